/* What the rest of the search needs to know about the local optimisation. */
#ifndef GSMAR_LBFGS_H
#define GSMAR_LBFGS_H

#include "../workspace.h"

/* The scratch that gsmar_optimise needs. */
size_t gsmar_lbfgs_doubles(const gsmar_model *model);

#endif
