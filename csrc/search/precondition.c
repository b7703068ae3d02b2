/* The preconditioner of L-BFGS: the information that a regime would have if its dates were
 * known, inverted block by block. It costs far less than an evaluation, and makes the
 * optimisation indifferent to correlated lags and series. */
#include <math.h>
#include <string.h>

#include "../dense.h"
#include "subspace.h"

/* How much the mixing weights tell about a regime, relative to observing its lags. */
#define MIXING_INFORMATION 0.1
/* Typical information of one date about a logit and about the angle of the degrees of freedom. */
#define LOGIT_INFORMATION 0.1
#define ANGLE_INFORMATION 0.3
#define MAX_SKIPPED_UPDATES 100

/* What a regime's dates tell about a shift of one whitened error. */
static double level_precision(const regime_state *state) {
    return effective_n_obs(state) * (state->df != 0 ? variance_ratio(state->df) : 1);
}

/* What they tell about a shift of one whitened lag, as a share of that. */
static double lag_share(const gsmar_workspace *work, const regime_state *state) {
    return work->regimes > 1 ? MIXING_INFORMATION : 1 / effective_n_obs(state);
}

/* Writes the d x d information about a regime's mean. */
static void find_mean_information(gsmar_workspace *work, const regime_state *state,
                                  double *information) {
    int d = work->d, n = work->n;
    const double *loading = state->mean_loading;
    double precision = level_precision(state);
    double share = lag_share(work, state);
    for (int i = 0; i < d; i++)
        for (int j = 0; j <= i; j++) {
            double lags = 0, errors = 0;
            for (int k = i; k < n; k++) lags += loading[k * d + i] * loading[k * d + j];
            for (int k = n; k < n + d; k++) errors += loading[k * d + i] * loading[k * d + j];
            information[i * d + j] = information[j * d + i] = precision * (share * lags + errors);
        }
}

/* Replaces an information matrix with its Cholesky factor. If it has none, the information becomes
 * infinite, which holds those parameters still. */
static void factorise_or_hold(int size, double *information) {
    if (gsmar_cholesky(size, size, information)) return;
    for (int i = 0; i < size * size; i++) information[i] = i % (size + 1) == 0 ? INFINITY : 0;
}

static void solve_with_factor(int size, const double *factor, double *direction) {
    gsmar_solve_lower(size, size, factor, direction);
    gsmar_solve_upper(size, size, factor, direction);
}

static double mean_information_entry(const gsmar_workspace *work, const gene_entry *a,
                                     const gene_entry *b) {
    return a->regime == b->regime
               ? work->mean_information[(a->regime * work->d + a->row) * work->d + b->row]
               : 0;
}

static double ar_information_entry(const gsmar_workspace *work, const gene_entry *a,
                                   const gene_entry *b) {
    if (a->regime != b->regime) return 0;
    return work->error_information[(a->regime * work->d + a->row) * work->d + b->row] *
           work->state[a->regime].sigma[a->col * work->ld + b->col];
}

/* With a prior that is taken for independent normals, in units of the errors' deviations. */
static double ar_posterior_entry(const gsmar_workspace *work, const gene_entry *a,
                                 const gene_entry *b) {
    double information = ar_information_entry(work, a, b);
    if (a->gene != b->gene) return information;
    const gsmar_prior *prior = work->model.prior;
    int d = work->d;
    double units = prior->error_cov[a->col % d * (d + 1)] / prior->error_cov[a->row * (d + 1)];
    return information + units * prior->ar_precisions[a->row * work->n + a->col];
}

void gsmar_update_mean_information(gsmar_workspace *work) {
    int d = work->d;
    for (int m = 0; m < work->regimes; m++) {
        double *information = work->mean_information + m * d * d;
        find_mean_information(work, work->state + m, information);
        for (int i = 0; work->model.prior && i < d; i++)
            information[i * (d + 1)] += work->model.prior->mean_precisions[i];
        if (!work->means.block.restricted) factorise_or_hold(d, information);
    }
    if (work->means.block.restricted)
        gsmar_factor_subspace(work, &work->means, mean_information_entry);
}

/* Writes the lower triangle of the information about a shift of (lags, value), over all regimes. */
static void find_shift_information(const gsmar_workspace *work, double *information) {
    ptrdiff_t ld = work->ld;
    int size = work->n + work->d;
    memset(information, 0, (size_t)(size * ld) * sizeof(double));
    for (const regime_state *state = work->state; state < work->state + work->regimes; state++)
        for (int row = 0; row < size; row++) {
            const double *whitener = state->whitener + row * ld;
            double weight = level_precision(state) * (row < work->n ? lag_share(work, state) : 1);
            for (int i = 0; i <= row; i++)
                for (int j = 0; j <= i; j++)
                    information[i * ld + j] += weight * whitener[i] * whitener[j];
        }
}

/* G shifts each lag by that lag's regressors. So persistent series tell little about a trend, and
 * much about a season. */
void gsmar_update_exog_information(gsmar_workspace *work, const gsmar_search *search) {
    const gsmar_prior *prior = work->model.prior;
    ptrdiff_t ld = work->ld;
    int d = work->d, k = work->model.regressors.count;
    int width = work->n + d;
    int size = exog_size(&work->model);
    int length = round_up(k * k, MAX_LANES);
    double *of_shifts = work->square[0];
    find_shift_information(work, of_shifts);
    for (int i = 0; i < d; i++)
        for (int j = 0; j <= i; j++) {
            const double *moments = search->regressor_moments;
            memset(work->exog_block, 0, (size_t)length * sizeof(double));
            for (int row = i; row < width; row += d)
                for (int col = j; col < width; col += d, moments += k * k) {
                    double entry = of_shifts[row > col ? row * ld + col : col * ld + row];
                    work->routines->add_scaled(length, entry, moments, work->exog_block);
                }
            for (int a = 0; a < k; a++)
                memcpy(work->exog_information + (i * k + a) * size + j * k,
                       work->exog_block + a * k, (size_t)k * sizeof(double));
        }
    for (int i = 0; prior && i < size; i++)
        work->exog_information[i * (size + 1)] += prior->mean_precisions[i / k];
    factorise_or_hold(size, work->exog_information);
}

/* Writes the lower Cholesky factor of a regime's Omega, with whole rows of the workspace. */
static void find_error_root(const gsmar_workspace *work, int regime, double *root) {
    ptrdiff_t ld = work->ld;
    int d = work->d;
    const double *omega = work->values + regime * work->layout.size + work->layout.cov;
    const double *whitener = work->state[regime].error_whitener;
    memset(root, 0, (size_t)(d * ld) * sizeof(double));
    for (int i = 0; i < d; i++)
        for (int j = 0; j <= i; j++)
            for (int k = 0; k <= j; k++)
                root[i * ld + j] += omega[i * d + k] * whitener[j * ld + k];
}

/* Between whitened lags and errors, the coefficients are close to the partial autocorrelations. But
 * the prior whitens with its own error covariance, so its precisions change units. */
static void update_prior_information(gsmar_workspace *work, int regime) {
    const gsmar_prior *prior = work->model.prior;
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    const double *whitener = work->state[regime].whitener;
    const double *sigma =
        regime < prior->ar_sets ? work->prior_sigmas + regime * n * ld : work->state[regime].sigma;
    double *half = work->square[0];
    double *lag_units = work->square[1];
    double *root = work->square[2];
    double *prior_root = work->square[3];
    work->routines->multiply(ld, n, n, n, whitener, ld, 1, sigma, half);
    for (int j = 0; j < n; j++) {
        lag_units[j] = 0;
        for (int k = 0; k <= j; k++) lag_units[j] += half[j * ld + k] * whitener[j * ld + k];
    }
    find_error_root(work, regime, root);
    memcpy(prior_root, prior->error_cov, (size_t)(d * d) * sizeof(double));
    gsmar_cholesky(d, d, prior_root);
    for (int i = 0; i < d; i++) {
        double *column = half;
        double error_units = 0;
        for (int k = 0; k < d; k++) column[k] = root[k * ld + i];
        gsmar_solve_lower(d, d, prior_root, column);
        for (int k = 0; k < d; k++) error_units += column[k] * column[k];
        for (int j = 0; j < n; j++)
            work->prior_information[(regime * d + i) * n + j] =
                prior->ar_precisions[i * n + j] * error_units * fabs(lag_units[j]);
    }
}

void gsmar_update_ar_information(gsmar_workspace *work, int with_prior) {
    ptrdiff_t ld = work->ld;
    int d = work->d;
    if (!work->ar.block.restricted) {
        for (int m = 0; with_prior && m < work->regimes; m++) update_prior_information(work, m);
        return;
    }
    for (int m = 0; m < work->regimes; m++) {
        const double *whitener = work->state[m].error_whitener;
        work->routines->multiply(ld, d, d, d, whitener, 1, ld, whitener, work->square[0]);
        for (int i = 0; i < d * d; i++)
            work->error_information[m * d * d + i] =
                effective_n_obs(work->state + m) * work->square[0][i / d * ld + i % d];
    }
    gsmar_factor_subspace(work, &work->ar, with_prior ? ar_posterior_entry : ar_information_entry);
}

/* Keeps the cost of an update near that of the evaluations in between. */
int gsmar_ar_update_period(const gsmar_workspace *work) {
    double entries = work->ar.block.entries;
    double columns = work->ar.block.columns;
    /* Rough costs, in one unit. */
    double evaluation = (double)work->n_dates * work->regimes * (100 + date_products(work)) / 20;
    double update = entries * entries + columns * columns * columns / 6;
    return 1 + (int)fmin(MAX_SKIPPED_UPDATES, update / evaluation);
}

/* Adds the prior's information to the count. `whitened` is n x d, and has its lags whitened. */
static void weigh_by_prior(gsmar_workspace *work, int regime, double count, double *whitened) {
    const regime_state *state = work->state + regime;
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    double *root = work->square[2];
    double *both = work->square[3];
    find_error_root(work, regime, root);
    work->routines->multiply(ld, n, d, d, whitened, ld, 1, root, both);
    for (int j = 0; j < n; j++)
        for (int i = 0; i < d; i++)
            both[j * ld + i] *= count / (count + work->prior_information[(regime * d + i) * n + j]);
    work->routines->multiply(ld, n, d, d, both, ld, 1, state->error_whitener, whitened);
}

/* Replaces the gradient G in A with Omega G Sigma^-1 / count. */
static void precondition_ar(gsmar_workspace *work, const regime_state *state, const double *omega,
                            double count, double *direction) {
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    double *first = work->square[0];
    double *second = work->square[1];
    memset(first, 0, (size_t)(n * ld) * sizeof(double));
    for (int i = 0; i < d; i++)
        for (int j = 0; j < n; j++) first[j * ld + i] = direction[i * n + j] / count;
    work->routines->multiply(ld, n, n, d, state->whitener, ld, 1, first, second);
    if (work->model.prior) weigh_by_prior(work, (int)(state - work->state), count, second);
    work->routines->multiply(ld, d, n, n, second, 1, ld, state->whitener, first);
    work->routines->multiply(ld, d, d, n, omega, d, 1, first, second);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < n; j++) direction[i * n + j] = second[i * ld + j];
}

/* For a root L (I + E) with E lower triangular, the entries of E are uncorrelated. */
static void precondition_cov(gsmar_workspace *work, const double *cov_genes, double count,
                             double *direction) {
    int d = work->d;
    double *root = work->square[0];
    double *change = work->square[1];
    gsmar_scale_root(d, d, cov_genes, root);
    for (int i = 0; i < d; i++) direction[packed_diagonal(i)] /= root[i * d + i];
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

void gsmar_precondition(gsmar_workspace *work, const double *point, double *direction) {
    regime_layout layout = genes_layout(&work->model);
    int d = work->d;
    if (work->means.block.restricted) gsmar_solve_subspace(work, &work->means, direction);
    if (work->ar.block.restricted) gsmar_solve_subspace(work, &work->ar, direction);
    if (is_structural(&work->model)) gsmar_solve_subspace(work, &work->impact, direction);
    if (work->model.regressors.count)
        solve_with_factor(exog_size(&work->model), work->exog_information,
                          direction + genes_exog_start(&work->model));
    for (int m = 0; m < work->regimes; m++, point += layout.size, direction += layout.size) {
        const regime_state *state = work->state + m;
        const double *omega = work->values + m * work->layout.size + work->layout.cov;
        double count = effective_n_obs(state);
        if (!work->means.block.restricted)
            solve_with_factor(d, work->mean_information + m * d * d, direction);
        if (!work->ar.block.restricted)
            precondition_ar(work, state, omega, count, direction + layout.ar);
        if (!is_structural(&work->model))
            precondition_cov(work, point + layout.cov, count, direction + layout.cov);
        direction[layout.weight] *=
            work->model.constraints.fixes_weights ? 0 : 1 / (LOGIT_INFORMATION * count);
        direction[layout.df] /= ANGLE_INFORMATION * count;
    }
}
