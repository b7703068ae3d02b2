/* The log-likelihood of the unconstrained model, which constraints.c builds on. */
#ifndef GSMAR_PARAMS_H
#define GSMAR_PARAMS_H

#include "workspace.h"

/* As gsmar_params_loglik, at the vector of the unconstrained model. */
double gsmar_full_loglik(gsmar_workspace *work, const double *params, double *gradient,
                         const gsmar_by_date *by_date);

#endif
