/* Regimes fitted by weighted least squares to the dates that belong to them. */
#include <string.h>

#include "../dense.h"
#include "breeder.h"

/* Every date lends each regime a little weight, this many dates in all, so that none is singular.
 */
#define BORROWED_DATES 1.0
#define RIDGE 1e-12

/* Leaves the lower Cholesky factor of the weighted covariance of (lags, value) in `moments`, and
 * their mean in `mean`. Returns the sum of the weights, or 0 if the factorisation fails. */
static double factor_moments(breeder *b, int regime, double *moments, double *mean) {
    gsmar_workspace *work = b->work;
    ptrdiff_t ld = work->ld;
    ptrdiff_t n_dates = work->n_dates;
    int d = work->d, n = work->n;
    double *weights = b->by_date;
    double *sums = work->square[2];
    double total = 0;
    double borrowed = BORROWED_DATES / (double)work->n_obs;
    for (ptrdiff_t t = 0; t < n_dates; t++) {
        double membership = b->memberships[regime * n_dates + t];
        weights[t] = date_counts(&work->model, t) ? membership + borrowed : 0;
        total += weights[t];
    }
    memset(weights + n_dates, 0, GSMAR_PADDING * sizeof(double));
    work->routines->weighted_moments(work, weights, moments, sums);
    for (int i = 0; i < d; i++) mean[i] = sums[n + i] / total;
    for (int i = 0; i < n + d; i++) {
        double mean_i = mean[i % d];
        for (int j = 0; j <= i; j++) {
            double mean_j = mean[j % d];
            double crossed = mean_i * sums[j] + mean_j * sums[i];
            moments[i * ld + j] = (moments[i * ld + j] - crossed) / total + mean_i * mean_j;
        }
        moments[i * ld + i] += RIDGE;
    }
    int definite = gsmar_cholesky(n + d, ld, moments);
    return definite ? total : 0;
}

/* Shrinks the coefficients of the whitened lags after the first as the prior would, and adds what
 * they no longer explain to the errors' covariance. Returns 0 if that cannot be factorised. */
static int shrink_longer_lags(gsmar_workspace *work, double total, double *root) {
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    double *rows = root + n * ld;
    double *unexplained = work->square[0];
    for (int i = 0; i < d; i++) {
        memset(unexplained + i * ld, 0, (size_t)ld * sizeof(double));
        for (int j = d; j < n; j++) {
            double precision = work->model.prior->ar_precisions[i * n + j];
            unexplained[i * ld + j] = rows[i * ld + j] * precision / (total + precision);
            rows[i * ld + j] -= unexplained[i * ld + j];
        }
        for (int j = n; j <= n + i; j++) unexplained[i * ld + j] = rows[i * ld + j];
        for (int k = 0; k <= i; k++)
            rows[i * ld + n + k] =
                work->routines->dot((int)ld, unexplained + i * ld, unexplained + k * ld);
    }
    return gsmar_cholesky(d, ld, rows + n);
}

void gsmar_fit_regime(breeder *b, int regime, double *genes) {
    ptrdiff_t ld = b->work->ld;
    int d = b->work->d, n = b->work->n;
    double *root = b->work->square[3];
    genes += regime * b->layout.size;
    double total = factor_moments(b, regime, root, genes);
    double *cov = genes + b->layout.cov;
    if (total == 0 || (b->work->model.prior && !shrink_longer_lags(b->work, total, root))) {
        memset(genes, 0, (size_t)b->layout.df * sizeof(double));
        return;
    }
    for (int i = 0; i < d; i++) {
        double *coefficients = genes + b->layout.ar + i * n;
        const double *row = root + (n + i) * ld;
        memcpy(coefficients, row, (size_t)n * sizeof(double));
        gsmar_solve_upper(n, ld, root, coefficients);
        for (int j = 0; j < i; j++) *cov++ = row[n + j];
        *cov++ = log(row[n + i]);
    }
    genes[b->layout.weight] = log(total / (double)b->work->n_obs);
}
