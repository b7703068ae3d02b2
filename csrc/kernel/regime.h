/* The work done once for a regime: before the dates, its whitener and constants; after them, its
 * gradient from the weighted moments. docs/architecture.md has the formulas. */
#ifndef GSMAR_REGIME_H
#define GSMAR_REGIME_H

#include "adjoint.h"
#include "stationary.h"
#include "student.h"

#define LOG_TWO_PI 1.8378770664093454836

#define MAX_WHITENED_MEAN 1e150 /* the square of a larger one could overflow */

/* Adds the rows that whiten the errors, and the effect of the mean on every row. */
static void complete_whitener(gsmar_workspace *work, regime_state *state) {
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    double *negated = work->square[0];
    double *error_rows = state->whitener + n * ld;
    clear_rows(ld, d, n, negated);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < n; j++) negated[i * ld + j] = -state->ar[i * n + j];
    multiply(ld, d, d, n, state->error_whitener, ld, 1, negated, error_rows);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < d; j++) error_rows[i * ld + n + j] = state->error_whitener[i * ld + j];
    for (int i = 0; i < n + d; i++) {
        double offset = 0;
        for (int j = 0; j < d; j++) {
            double loading = 0;
            for (int k = j; k <= i; k += d) loading += state->whitener[i * ld + k];
            state->mean_loading[i * d + j] = loading;
            offset += loading * state->mean[j];
        }
        state->offset[i] = offset;
    }
}

/* For long lags: takes the filters of g and of the lattice's own e, while the lattice holds them.
 */
static void keep_predictors(const gsmar_workspace *work, regime_state *state) {
    ptrdiff_t ld = work->ld;
    int d = work->d, size = work->n + d;
    for (int i = 0; i < d; i++) {
        double *backward = state->filters.at + (d + i) * state->filters.ld;
        double *forward = backward + d * state->filters.ld;
        memcpy(backward, state->whitener + (work->n + i) * ld, (size_t)size * sizeof(double));
        memset(forward, 0, (size_t)i * sizeof(double));
        memcpy(forward + i, work->lattice + i * ld, (size_t)(size - i) * sizeof(double));
    }
}

/* For long lags: adds the filter of e from the whitener, and makes the offsets the filters' own. */
static void complete_filters(const gsmar_workspace *work, regime_state *state) {
    int d = work->d, n = work->n;
    for (int i = 0; i < 3 * d; i++) {
        double *filter = state->filters.at + i * state->filters.ld;
        if (i < d) {
            const double *row = state->whitener + (n + i) * work->ld;
            memcpy(filter, row + n, (size_t)d * sizeof(double));
            memcpy(filter + d, row, (size_t)n * sizeof(double));
        }
        state->offset[i] = 0;
        for (int k = 0; k < d; k++) {
            double loading = 0;
            for (int j = k; j < n + d; j += d) loading += filter[j];
            state->offset[i] += loading * state->mean[k];
        }
    }
}

/* Fills a regime's state from its values. Returns 0 outside the parameter space. */
static int prepare_regime(gsmar_workspace *work, int regime, const double *values) {
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    regime_state *state = work->state + regime;
    const double *omega = values + work->layout.cov;

    double *omega_root = work->square[0];
    clear_rows(ld, d, d, omega_root);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < d; j++) omega_root[i * ld + j] = omega[i * d + j];
    double log_det_omega = factorise(ld, d, omega_root, state->error_whitener);
    if (isnan(log_det_omega)) return 0;
    state->mean = values;
    state->ar = values + work->layout.ar;
    double log_det_sigma = stationary_factors(work, state, omega);
    if (isnan(log_det_sigma)) return 0;
    if (work->is_long) keep_predictors(work, state);
    complete_whitener(work, state);
    for (int i = 0; i < n + d; i++)
        if (!(fabs(state->offset[i]) < MAX_WHITENED_MEAN)) return 0;
    if (work->is_long) complete_filters(work, state);

    state->mixing_constant = values[work->layout.weight] - 0.5 * (n * LOG_TWO_PI + log_det_sigma);
    state->conditional_constant = -0.5 * (d * LOG_TWO_PI + log_det_omega);
    state->df = 0;
    if (regime >= work->model.gaussian) {
        state->df = values[work->layout.df];
        if (!(state->df > 2 && state->df < INFINITY)) return 0;
        double lags = gsmar_student_constant(state->df, n, &state->lag_constant_derivative);
        double joint = gsmar_student_constant(state->df, n + d, &state->joint_constant_derivative);
        state->mixing_constant += lags;
        state->conditional_constant += joint - lags;
    }
    return isfinite(state->mixing_constant);
}

/* c = W' (moments - total I) W, for a lower-triangular block of the moments. */
static void unwhiten(gsmar_workspace *work, int size, double *moments, double total,
                     const double *whitener, double *c) {
    ptrdiff_t ld = work->ld;
    mirror_lower(ld, size, moments);
    for (int i = 0; i < size; i++) moments[i * ld + i] -= total;
    multiply(ld, size, size, size, moments, ld, 1, whitener, work->square[0]);
    multiply(ld, size, size, size, whitener, 1, ld, work->square[0], c);
}

/* For short lags: writes the gradient in a regime's mean, A and Omega, once all dates are in its
 * moments. */
static void whitened_gradient(gsmar_workspace *work, regime_state *state, double *gradient) {
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    double *scratch = work->square[0];
    double *adjoint = work->square[1];
    double *result = work->square[3];
    double *error_moments = state->moments + n * ld;
    double net_total = state->responsibility_total - state->mixing_total;

    /* In A. */
    multiply(ld, d, n, n, error_moments, ld, 1, state->sigma_root, scratch);
    multiply(ld, d, d, n, state->error_whitener, 1, ld, scratch, result);
    unwhiten(work, n, state->moments, net_total, state->whitener, adjoint);
    pull_back_sigma(work, state, state->sigma);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < n; j++) gradient[work->layout.ar + i * n + j] = result[i * ld + j];

    /* In Omega. */
    unwhiten(work, d, error_moments + n, state->responsibility_total, state->error_whitener,
             result);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < d; j++)
            gradient[work->layout.cov + i * d + j] =
                0.5 * result[i * ld + j] + 0.25 * (adjoint[i * ld + j] + adjoint[j * ld + i]);

    /* In the mean. */
    for (int j = 0; j < d; j++) {
        double sum = 0;
        for (int i = 0; i < n + d; i++) sum += state->sums[i] * state->mean_loading[i * d + j];
        gradient[j] = sum;
    }
}

#endif
