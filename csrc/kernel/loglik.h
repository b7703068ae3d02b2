/* The log-likelihood and its gradient: one walk over the dates, a cache-sized block at a time.
 *
 * regime.h prepares each regime. For each block, moments.h whitens the dates, mixture.h turns
 * them into densities and weights, and moments.h adds up their weighted moments. From those,
 * regime.h finds the gradient. data.h removes any regressors first, and finds the gradient in the
 * data. With long lags, sliding.h does the work of moments.h and finds both gradients.
 *
 * The likelihood is that of Kalliovirta, Meitz and Saikkonen (2016) for Gaussian regimes, and of
 * Virolainen (2021, arXiv:2109.13648) for Student regimes. */
#include <string.h>

#include "regime.h"

#include "data.h"
#include "mixture.h"
#include "moments.h"
#include "sliding.h"

/* What a regime costs beside its matrix products: for each date, and once. */
#define COST_PER_DATE 200
#define COST_PER_REGIME 60000

#define SMALLEST_PRODUCT 1e-200 /* of normalisers, which are each at least 1 / M */

/* The number of dates in the block that begins at `start`. */
static int block_n_dates(const gsmar_workspace *work, ptrdiff_t start) {
    return work->n_dates - start < work->block ? (int)(work->n_dates - start) : work->block;
}

static void clear_moments(const gsmar_workspace *work, int rows, double *moments, double *sums) {
    memset(moments, 0, (size_t)(rows * work->ld) * sizeof(double));
    memset(sums, 0, (size_t)rows * sizeof(double));
}

static void copy_weights(const gsmar_workspace *work, ptrdiff_t start, int count,
                         const gsmar_by_date *by_date) {
    for (int m = 0; m < work->regimes; m++) {
        const regime_state *state = work->state + m;
        ptrdiff_t at = m * work->n_dates + start;
        for (int t = 0; by_date->weights && t < count; t++)
            by_date->weights[at + t] = state->mixing_weights[t] * work->mixing_normaliser[t];
        for (int t = 0; by_date->probabilities && t < count; t++)
            by_date->probabilities[at + t] =
                state->responsibilities[t] * work->responsibility_normaliser[t];
    }
}

static void add_whitened_moments(gsmar_workspace *work, regime_state *state, int length) {
    for (int i = 0; i < work->n + work->d; i++) {
        work->block_rows[i] = state->whitened + i * work->block;
        work->block_weights[i] = i < work->n ? state->lag_weight : state->error_weight;
    }
    add_block_moments(work, length, state->moments, state->sums);
}

/* The first dates of the stretches that begin in a block, if their terms are exact. */
typedef struct {
    const int64_t *first, *end;
} initial_dates;

/* Those of the block of `count` dates from `start`, given those of the block before. */
static initial_dates next_initial_dates(const gsmar_workspace *work, initial_dates before,
                                        ptrdiff_t start, int count) {
    const int64_t *last = work->model.mask.starts + initial_terms(&work->model);
    initial_dates next = {before.end, before.end};
    while (next.end < last && *next.end < start + count) next.end++;
    return next;
}

/* Keeps what add_initial_densities needs of the log densities, which the mixing overwrites. */
static void keep_initial_logs(gsmar_workspace *work, ptrdiff_t start, initial_dates dates) {
    for (const int64_t *date = dates.first; date < dates.end; date++) {
        ptrdiff_t t = *date - start;
        double largest = -INFINITY;
        for (int m = 0; m < work->regimes; m++)
            if (work->state[m].mixing_weights[t] > largest)
                largest = work->state[m].mixing_weights[t];
        work->initial_logs[t] = largest;
    }
}

/* The density of a stretch's initial rows cancels the denominator of its first date's mixing
 * weights. Returns the sum of those log densities. */
static double add_initial_densities(gsmar_workspace *work, ptrdiff_t start, initial_dates dates,
                                    double *terms) {
    double total = 0;
    double normalisers = 1; /* their product, so that one log serves many stretches */
    for (const int64_t *date = dates.first; date < dates.end; date++) {
        ptrdiff_t t = *date - start;
        double normaliser = work->mixing_normaliser[t];
        total += work->initial_logs[t];
        normalisers *= normaliser;
        if (normalisers < SMALLEST_PRODUCT) {
            total -= log(normalisers);
            normalisers = 1;
        }
        if (terms) terms[t] += work->initial_logs[t] - log(normaliser);
        for (int m = 0; m < work->regimes; m++)
            work->state[m].count += work->state[m].mixing_weights[t] * normaliser;
        work->mixing_normaliser[t] = 0;
    }
    return total - log(normalisers);
}

/* Returns the sum of a block's terms, and leaves the weights that the gradient needs. */
static double block_loglik(gsmar_workspace *work, ptrdiff_t start, initial_dates initial,
                           const gsmar_by_date *by_date) {
    int count = block_n_dates(work, start);
    int length = round_up(count, LANES);
    const double *mask = work->model.mask.counts ? work->model.mask.counts + start : NULL;
    double *terms = by_date && by_date->terms ? by_date->terms + start : NULL;
    for (int m = 0; m < work->regimes; m++) {
        if (work->is_long) {
            slide_over_block(work, work->state + m, start, length);
        } else {
            whiten_block(work, work->state + m, start, length);
            quadratic_forms(work, work->state + m, length);
        }
        log_densities(work, work->state + m, length);
    }
    keep_initial_logs(work, start, initial);
    double total = mix_block(work, count, mask, terms);
    if (by_date) copy_weights(work, start, count, by_date);
    if (initial.first < initial.end) total += add_initial_densities(work, start, initial, terms);
    return total;
}

/* Adds a block to each regime's moments, and to `data_gradient` unless that is null. */
static void add_block_gradient(gsmar_workspace *work, ptrdiff_t start, double *data_gradient) {
    int count = block_n_dates(work, start);
    int length = round_up(count, LANES);
    for (int m = work->regimes - 1; m >= 0; m--) {
        regime_state *state = work->state + m;
        weigh_dates(work, state, length);
        if (work->is_long)
            add_sliding_moments(work, state, start, count, data_gradient);
        else
            add_whitened_moments(work, state, length);
    }
    if (data_gradient && !work->is_long) add_data_gradient(work, start, length, data_gradient);
}

/* Returns the sum of all terms, or NaN after a stop. With `with_gradient` it fills each regime's
 * moments, and `data_gradient` unless that is null. */
static double walk_dates(gsmar_workspace *work, int with_gradient, double *data_gradient,
                         const gsmar_by_date *by_date) {
    initial_dates initial = {work->model.mask.starts, work->model.mask.starts};
    pair total = splat_pair(0, 0);
    if (data_gradient) memset(data_gradient, 0, (size_t)(work->d * work->stride) * sizeof(double));
    for (ptrdiff_t start = 0; start < work->n_dates; start += work->block) {
        if (stop_requested(work)) return NAN;
        initial = next_initial_dates(work, initial, start, block_n_dates(work, start));
        total = pair_sum(total, splat_pair(block_loglik(work, start, initial, by_date), 0));
        if (with_gradient) add_block_gradient(work, start, data_gradient);
    }
    return total.high[0] + total.low[0];
}

static void count_cost(gsmar_workspace *work) {
    double n_dates = (double)work->n_dates;
    double products = date_products(work);
    work->cost += work->regimes * (COST_PER_REGIME + n_dates * (COST_PER_DATE + products));
    if (work->is_long)
        add_strip_cost(work, 8 * work->regimes);
    else
        add_cost(work->n, work, 4 * work->regimes);
    if (work->model.regressors.count)
        work->cost += n_dates * (work->regimes * products / 2 + 2 * exog_size(&work->model));
}

static void start_sums(const gsmar_workspace *work, regime_state *state, int with_gradient) {
    state->df_gradient = 0;
    state->responsibility_total = 0;
    state->mixing_total = 0;
    state->count = 0;
    if (!with_gradient) return;
    clear_moments(work, whitened_rows(work), state->moments, state->sums);
    if (work->is_long) clear_strip(state->gamma_gradient);
}

static void regime_gradient(gsmar_workspace *work, regime_state *state, double *gradient) {
    if (work->is_long)
        sliding_gradient(work, state, gradient);
    else
        whitened_gradient(work, state, gradient);
    gradient[work->layout.weight] = state->responsibility_total - state->mixing_total;
    gradient[work->layout.df] = state->df_gradient;
}

static double loglik(gsmar_workspace *work, const double *values, double *gradient,
                     const gsmar_by_date *by_date) {
    int size = work->layout.size;
    for (int m = 0; m < work->regimes; m++) {
        regime_state *state = work->state + m;
        if (stop_requested(work)) return -INFINITY;
        int feasible = prepare_regime(work, m, values + m * size);
        if (!feasible) return -INFINITY;
        start_sums(work, state, gradient != NULL);
    }
    count_cost(work);
    int n_exog = exog_size(&work->model);
    int first_exog = values_exog_start(&work->model);
    double *data_gradient = by_date ? by_date->data_gradient : NULL;
    if (n_exog) remove_regressors(work, values + first_exog);
    if (n_exog && gradient && !data_gradient) data_gradient = work->adjusted_gradient;

    double total = walk_dates(work, gradient != NULL, data_gradient, by_date);
    int finite = isfinite(total);
    for (int m = 0; gradient && m < work->regimes; m++) {
        if (stop_requested(work)) return -INFINITY;
        regime_gradient(work, work->state + m, gradient + m * size);
        for (int i = 0; i < size; i++) finite &= fabs(gradient[m * size + i]) < INFINITY;
    }
    if (n_exog && gradient) {
        coefficients_gradient(work, data_gradient, gradient + first_exog);
        for (int i = 0; i < n_exog; i++) finite &= fabs(gradient[first_exog + i]) < INFINITY;
    }
    return finite ? total : -INFINITY;
}

static void weighted_moments(gsmar_workspace *work, const double *weights, double *moments,
                             double *sums) {
    clear_moments(work, work->n + work->d, moments, sums);
    for (ptrdiff_t start = 0; start < work->n_dates && !stop_requested(work);
         start += work->block) {
        for (int i = 0; i < work->n + work->d; i++) {
            work->block_rows[i] = work->columns[i] + start;
            work->block_weights[i] = weights + start;
        }
        add_block_moments(work, round_up(block_n_dates(work, start), LANES), moments, sums);
    }
}
