/* The log-likelihood and its gradient: one walk over the dates, a cache-sized block at a time.
 *
 * regime.h prepares each regime. For each block, moments.h whitens the dates, mixture.h turns
 * them into densities and weights, and moments.h adds up their weighted moments. From those,
 * regime.h finds the gradient.
 *
 * The likelihood is that of Kalliovirta, Meitz and Saikkonen (2016) for Gaussian regimes, and of
 * Virolainen (2021, arXiv:2109.13648) for Student regimes. */
#include <string.h>

#include "regime.h"

#include "mixture.h"
#include "moments.h"

/* What a regime costs beside its matrix products: for each date, and once. */
#define COST_PER_DATE 200
#define COST_PER_REGIME 60000

/* The number of dates in the block that begins at `start`. */
static int block_n_obs(const gsmar_workspace *work, ptrdiff_t start) {
    return work->n_obs - start < work->block ? (int)(work->n_obs - start) : work->block;
}

static void clear_moments(const gsmar_workspace *work, double *moments, double *sums) {
    size_t size = (size_t)(work->n + work->d);
    memset(moments, 0, size * (size_t)work->ld * sizeof(double));
    memset(sums, 0, size * sizeof(double));
}

static void copy_weights(const gsmar_workspace *work, ptrdiff_t start, int count,
                         const gsmar_by_date *by_date) {
    for (int m = 0; m < work->regimes; m++) {
        const regime_state *state = work->state + m;
        ptrdiff_t at = m * work->n_obs + start;
        for (int t = 0; by_date->weights && t < count; t++)
            by_date->weights[at + t] = state->mixing_weights[t] * work->mixing_normaliser[t];
        for (int t = 0; by_date->probabilities && t < count; t++)
            by_date->probabilities[at + t] =
                state->responsibilities[t] * work->responsibility_normaliser[t];
    }
}

static void add_regime_moments(gsmar_workspace *work, regime_state *state, int length) {
    weigh_dates(work, state, length);
    for (int i = 0; i < work->n + work->d; i++) {
        work->block_rows[i] = state->whitened + i * work->block;
        work->block_weights[i] = i < work->n ? state->lag_weight : state->error_weight;
    }
    add_block_moments(work, length, state->moments, state->sums);
}

/* Returns the sum of a block's terms, and adds to the sums that the gradient needs. */
static double block_loglik(gsmar_workspace *work, ptrdiff_t start, int with_gradient,
                           const gsmar_by_date *by_date) {
    int count = block_n_obs(work, start);
    int length = round_up(count, LANES);
    double *terms = by_date && by_date->terms ? by_date->terms + start : NULL;
    double first_max = -INFINITY;
    for (int m = 0; m < work->regimes; m++) {
        whiten_block(work, work->state + m, start, length);
        log_densities(work, work->state + m, length);
        if (work->state[m].mixing_weights[0] > first_max)
            first_max = work->state[m].mixing_weights[0];
    }
    double total = mix_block(work, count, terms);
    if (by_date) copy_weights(work, start, count, by_date);
    if (start == 0 && !work->model.conditional) {
        /* The density of the initial rows cancels the first date's denominator. */
        double initial = first_max - log(work->mixing_normaliser[0]);
        total += initial;
        if (terms) terms[0] += initial;
        for (int m = 0; m < work->regimes; m++)
            work->state[m].count = work->state[m].mixing_weights[0] * work->mixing_normaliser[0];
        work->mixing_normaliser[0] = 0;
    }
    for (int m = work->regimes - 1; with_gradient && m >= 0; m--)
        add_regime_moments(work, work->state + m, length);
    return total;
}

static double loglik(gsmar_workspace *work, const double *values, double *gradient,
                     const gsmar_by_date *by_date) {
    int size = work->layout.size;
    for (int m = 0; m < work->regimes; m++) {
        regime_state *state = work->state + m;
        if (stop_requested(work)) return -INFINITY;
        int feasible = prepare_regime(work, m, values + m * size);
        if (!feasible) return -INFINITY;
        state->df_gradient = 0;
        state->responsibility_total = 0;
        state->mixing_total = 0;
        state->count = 0;
        if (gradient) clear_moments(work, state->moments, state->sums);
    }
    double width = work->n + work->d;
    work->cost +=
        work->regimes * (COST_PER_REGIME + (double)work->n_obs * (COST_PER_DATE + width * width));
    add_cost(work->n, work, 4 * work->regimes);
    long double total = 0;
    for (ptrdiff_t start = 0; start < work->n_obs; start += work->block) {
        if (stop_requested(work)) return -INFINITY;
        total += block_loglik(work, start, gradient != NULL, by_date);
    }
    int finite = isfinite((double)total);
    for (int m = 0; gradient && m < work->regimes; m++) {
        if (stop_requested(work)) return -INFINITY;
        regime_gradient(work, work->state + m, gradient + m * size);
        for (int i = 0; i < size; i++) finite &= fabs(gradient[m * size + i]) < INFINITY;
    }
    return finite ? (double)total : -INFINITY;
}

static void weighted_moments(gsmar_workspace *work, const double *weights, double *moments,
                             double *sums) {
    clear_moments(work, moments, sums);
    for (ptrdiff_t start = 0; start < work->n_obs && !stop_requested(work); start += work->block) {
        for (int i = 0; i < work->n + work->d; i++) {
            work->block_rows[i] = work->columns[i] + start;
            work->block_weights[i] = weights + start;
        }
        add_block_moments(work, round_up(block_n_obs(work, start), LANES), moments, sums);
    }
}
