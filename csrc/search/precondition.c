/* The information that a regime would have if its dates were known, inverted block by block. It
 * costs far less than an evaluation, and makes a climb indifferent to correlated lags and series.
 */
#include <math.h>
#include <string.h>

#include "../dense.h"
#include "genes.h"

/* How much the mixing weights tell about a regime, relative to observing its lags. */
#define MIXING_INFORMATION 0.1
/* Typical information of one date about a logit and about the angle of the degrees of freedom. */
#define LOGIT_INFORMATION 0.1
#define ANGLE_INFORMATION 0.3

static void precondition_mean(gsmar_workspace *work, const regime_state *state, double count,
                              double *direction) {
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    const double *loading = state->mean_loading;
    double *information = work->square[0];
    double precision = count * (state->df != 0 ? state->df / (state->df - 2) : 1);
    double lag_share = work->regimes > 1 ? MIXING_INFORMATION : 1 / count;
    for (int i = 0; i < d; i++)
        for (int j = 0; j <= i; j++) {
            double lags = 0, errors = 0;
            for (int k = i; k < n; k++) lags += loading[k * ld + i] * loading[k * ld + j];
            for (int k = n; k < n + d; k++) errors += loading[k * ld + i] * loading[k * ld + j];
            information[i * d + j] = precision * (lag_share * lags + errors);
        }
    if (!gsmar_cholesky(d, d, information)) return;
    gsmar_solve_lower(d, d, information, direction);
    gsmar_solve_upper(d, d, information, direction);
}

/* Omega G Sigma^-1 / count */
static void precondition_ar(gsmar_workspace *work, const regime_state *state, const double *omega,
                            double count, double *direction) {
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    double *first = work->square[0], *second = work->square[1];
    memset(first, 0, (size_t)(n * ld) * sizeof(double));
    for (int i = 0; i < d; i++)
        for (int j = 0; j < n; j++) first[j * ld + i] = direction[i * n + j] / count;
    work->routines->multiply(ld, n, n, d, state->whitener, ld, 1, first, second);
    work->routines->multiply(ld, d, n, n, second, 1, ld, state->whitener, first);
    work->routines->multiply(ld, d, d, n, omega, d, 1, first, second);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < n; j++) direction[i * n + j] = second[i * ld + j];
}

/* For a root L (I + E) with E lower triangular, the entries of E are uncorrelated. */
static void precondition_cov(gsmar_workspace *work, const double *cov_genes, double count,
                             double *direction) {
    int d = work->d;
    double *root = work->square[0], *change = work->square[1];
    gsmar_scale_root(d, d, cov_genes, root);
    for (int i = 0; i < d; i++) direction[i * (i + 3) / 2] /= root[i * d + i];
    for (int i = 0; i < d; i++)
        for (int j = 0; j <= i; j++) {
            double entry = 0;
            for (int k = i; k < d; k++) entry += root[k * d + i] * direction[k * (k + 1) / 2 + j];
            change[i * d + j] = entry / (i == j ? 2 * count : count);
        }
    for (int i = 0; i < d; i++)
        for (int j = 0; j <= i; j++) {
            double entry = 0;
            for (int k = j; k <= i; k++) entry += root[i * d + k] * change[k * d + j];
            *direction++ = i == j ? entry / root[i * d + i] : entry;
        }
}

void gsmar_precondition(gsmar_workspace *work, const double *genes, double *direction) {
    regime_layout layout = genes_layout(&work->model);
    for (int m = 0; m < work->regimes; m++, genes += layout.size, direction += layout.size) {
        const regime_state *state = work->state + m;
        const double *omega = work->values + m * work->layout.size + work->layout.cov;
        double count = 1 + fmax(state->count, state->posterior_total);
        precondition_mean(work, state, count, direction);
        precondition_ar(work, state, omega, count, direction + layout.ar);
        precondition_cov(work, genes + layout.cov, count, direction + layout.cov);
        direction[layout.weight] /= LOGIT_INFORMATION * count;
        direction[layout.df] /= ANGLE_INFORMATION * count;
    }
}
