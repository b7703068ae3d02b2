/* Evaluations at the values: the kernel of the instruction set, and any prior. */
#include <math.h>

#include "workspace.h"

double gsmar_values_loglik(gsmar_workspace *work, const double *values, double *gradient,
                           const gsmar_by_date *by_date) {
    double loglik = work->routines->loglik(work, values, gradient, by_date);
    if (!work->model.prior || loglik == -INFINITY) return loglik;
    return loglik + gsmar_log_prior(work, values, gradient);
}

int gsmar_lag_covariance(gsmar_workspace *work, const double *values, int regime, double *sigma) {
    if (!work->routines->prepare(work, regime, values + regime * work->layout.size)) return 0;
    for (int i = 0; i < work->n; i++)
        for (int j = 0; j < work->n; j++)
            sigma[i * work->n + j] = work->state[regime].sigma[i * work->ld + j];
    return 1;
}
