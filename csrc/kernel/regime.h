/* The work done once for a regime: before the dates, its whitener and constants; after them, its
 * gradient from the weighted moments. docs/architecture.md has the formulas. */
#ifndef GSMAR_REGIME_H
#define GSMAR_REGIME_H

#include "lyapunov.h"
#include "student.h"

#define LOG_TWO_PI 1.8378770664093454836

/* Doubling loses about (largest power norm) x (condition of Sigma) rounding errors. */
#define REFINE_ABOVE 1e7
#define MAX_REFINEMENTS 4
/* Relative corrections of Sigma: one that ends the refinement, and the most that is accepted. */
#define REFINED 1e-10
#define MAX_LAST_CORRECTION 1e-6

#define MAX_WHITENED_MEAN 1e150 /* the square of a larger one could overflow */

/* A constant n lets the compiler unroll the tiny matrix products of the most common models. */
#define WITH_CONSTANT_SIZE(size, CALL) \
    switch (size) {                    \
    case 1: CALL(1); break;            \
    case 2: CALL(2); break;            \
    case 3: CALL(3); break;            \
    case 4: CALL(4); break;            \
    case 5: CALL(5); break;            \
    case 6: CALL(6); break;            \
    default: CALL(size); break;        \
    }

/* Writes the root of Sigma and the whitener of the lags. Returns log det Sigma, or NaN. */
INLINE double factorise_sigma(int n, ptrdiff_t ld, regime_state *state) {
    for (int j = 0; j < n; j += LANES)
        for (int i = 0; i < n; i++)
            store(state->sigma_root + i * ld + j, load(state->sigma + i * ld + j));
    return factorise(ld, n, state->sigma_root, state->whitener);
}

/* Returns 0 if Sigma has no correct digits even so. */
static int refine(gsmar_workspace *work, const regime_state *state, const double *ar,
                  const double *omega, double *sigma) {
    double correction = INFINITY;
    for (int step = 0; step < MAX_REFINEMENTS && correction > REFINED; step++)
        correction = refine_sigma(work, state, ar, omega, sigma);
    return correction < MAX_LAST_CORRECTION;
}

static double refine_and_factorise(gsmar_workspace *work, regime_state *state, const double *ar,
                                   const double *omega) {
    state->is_refined = 1;
    /* Better no likelihood than one without correct digits. */
    if (!refine(work, state, ar, omega, state->sigma)) return NAN;
    return factorise_sigma(work->n, work->ld, state);
}

/* Writes the stationary covariance of the lags, from the regime's powers. */
INLINE void solve_for_sigma(int n, gsmar_workspace *work, const regime_state *state,
                            const double *omega, double *sigma) {
    int d = work->d;
    clear_rows(work->ld, n, n, sigma);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < d; j++) sigma[i * work->ld + j] = omega[i * d + j];
    solve_forward(n, work, state, sigma);
}

static int covariance_with(gsmar_workspace *work, int regime, const double *ar, const double *omega,
                           double *sigma) {
    const regime_state *state = work->state + regime;
#define CALL(size) solve_for_sigma(size, work, state, omega, sigma)
    WITH_CONSTANT_SIZE(work->n, CALL)
#undef CALL
    return !state->is_refined || refine(work, state, ar, omega, sigma);
}

/* Finds Sigma and its factors. Returns log det Sigma, or NaN if the regime is not stable. */
INLINE double stationary_factors(int n, gsmar_workspace *work, regime_state *state,
                                 const double *ar, const double *omega) {
    ptrdiff_t ld = work->ld;
    double largest = find_powers(n, work, state, ar);
    if (isnan(largest)) return NAN;
    state->is_refined = 0;
    solve_for_sigma(n, work, state, omega, state->sigma);
    double log_det = factorise_sigma(n, ld, state);
    if (isnan(log_det)) return refine_and_factorise(work, state, ar, omega);
    double condition = 0;
    for (int i = 0; i < n; i++)
        condition +=
            state->sigma[i * ld + i] * state->whitener[i * ld + i] * state->whitener[i * ld + i];
    int accurate = largest * condition < REFINE_ABOVE;
    return accurate ? log_det : refine_and_factorise(work, state, ar, omega);
}

/* Adds the rows that whiten the errors, and the effect of the mean on every row. */
static void complete_whitener(gsmar_workspace *work, regime_state *state, const double *mean,
                              const double *ar) {
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    double *negated = work->square[0];
    double *error_rows = state->whitener + n * ld;
    clear_rows(ld, d, n, negated);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < n; j++) negated[i * ld + j] = -ar[i * n + j];
    multiply(ld, d, d, n, state->error_whitener, ld, 1, negated, error_rows);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < d; j++) error_rows[i * ld + n + j] = state->error_whitener[i * ld + j];
    for (int i = 0; i < n + d; i++) {
        double offset = 0;
        for (int j = 0; j < d; j++) {
            double loading = 0;
            for (int k = j; k <= i; k += d) loading += state->whitener[i * ld + k];
            state->mean_loading[i * ld + j] = loading;
            offset += loading * mean[j];
        }
        state->offset[i] = offset;
    }
}

/* Fills a regime's state from its values. Returns 0 outside the parameter space. */
static int prepare_regime(gsmar_workspace *work, int regime, const double *values) {
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    regime_state *state = work->state + regime;
    const double *ar = values + work->layout.ar;
    const double *omega = values + work->layout.cov;

    double *omega_root = work->square[0];
    clear_rows(ld, d, d, omega_root);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < d; j++) omega_root[i * ld + j] = omega[i * d + j];
    double log_det_omega = factorise(ld, d, omega_root, state->error_whitener);
    if (isnan(log_det_omega)) return 0;
    double log_det_sigma;
#define CALL(size) log_det_sigma = stationary_factors(size, work, state, ar, omega)
    WITH_CONSTANT_SIZE(n, CALL)
#undef CALL
    if (isnan(log_det_sigma)) return 0;
    complete_whitener(work, state, values, ar);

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
    for (int i = 0; i < n + d; i++)
        if (!(fabs(state->offset[i]) < MAX_WHITENED_MEAN)) return 0;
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

/* From twice the gradient in Sigma, in square[1], leaves twice the Lambda of the formulas there,
 * and adds the gradient in A to the first d rows of square[3]. */
static void pull_back_sigma(gsmar_workspace *work, const regime_state *state, const double *sigma) {
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    double *adjoint = work->square[1];
    double *companion = work->square[2];
#define CALL(size) solve_adjoint(size, work, state, adjoint, companion)
    WITH_CONSTANT_SIZE(n, CALL)
#undef CALL
    multiply(ld, d, n, n, adjoint, ld, 1, companion, work->square[0]);
    multiply_add(ld, d, n, n, work->square[0], ld, 1, sigma, work->square[3]);
}

static void pull_back_covariance(gsmar_workspace *work, int regime, const double *sigma,
                                 const double *sigma_gradient, double *ar_gradient) {
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    double *symmetric = work->square[1];
    clear_rows(ld, n, n, symmetric);
    clear_rows(ld, d, n, work->square[3]);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < n; j++) {
            symmetric[i * ld + j] += sigma_gradient[i * n + j];
            symmetric[j * ld + i] += sigma_gradient[i * n + j];
        }
    pull_back_sigma(work, work->state + regime, sigma);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < n; j++) ar_gradient[i * n + j] += work->square[3][i * ld + j];
}

/* Writes the gradient in a regime's values, once all dates are in its moments. */
static void regime_gradient(gsmar_workspace *work, regime_state *state, double *gradient) {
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

    /* In the mean, the log weight and the degrees of freedom. */
    for (int j = 0; j < d; j++) {
        double sum = 0;
        for (int i = 0; i < n + d; i++) sum += state->sums[i] * state->mean_loading[i * ld + j];
        gradient[j] = sum;
    }
    gradient[work->layout.weight] = net_total;
    gradient[work->layout.df] = state->df_gradient;
}

#endif
