/* The parts of a folded density, which posterior.c adds up and chain.c samples. */
#ifndef GSMAR_FOLD_H
#define GSMAR_FOLD_H

#include "../gsmar_bayes.h"

/* The log of the sum of the exponentials. */
double gsmar_log_sum_exp(int count, const double *logs);

/* Writes x = center + L z of a mode, padded with zeros to fold->ld. */
void gsmar_unfold(const gsmar_workspace *work, const gsmar_fold *fold, int size, int mode,
                  const double *z, double *x);

/* The log of a mode's weighted Student density at x, under its own labels. */
double gsmar_log_student(const gsmar_workspace *work, const gsmar_fold *fold, int mode,
                         const double *x, double *scratch);

/* The log of a mode's part of the density at z. The other arguments are as in gsmar_log_posterior.
 */
double gsmar_log_part(gsmar_workspace *work, const gsmar_program *program, const gsmar_fold *fold,
                      int mode, const double *z, double *gradient, double *scratch);

#endif
