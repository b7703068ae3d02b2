/* A regime's stationary covariance Sigma of the lags and its whitener. Short lags use
 * lyapunov.h and a Cholesky factor, and long ones autocovariances.h and lattice.h. Both turn to
 * refine.h, and then to pairs of doubles for the lattice and the powers, as Sigma nears a singular
 * matrix. */
#ifndef GSMAR_STATIONARY_H
#define GSMAR_STATIONARY_H

#include "lattice.h"
#include "refine.h"

/* Doubling loses about (largest power norm) x (condition of Sigma) rounding errors. */
#define REFINE_ABOVE 1e7
/* A factorisation loses the condition alone, and its use the root of that. */
#define PAIRS_ABOVE 1e6
#define MAX_CONDITION 1e17
/* The relative gap between the determinant of Omega and the one that gamma implies. */
#define MAX_MISMATCH 1e-11

/* Writes Sigma for errors with the covariance `omega`, and for long lags also gamma. */
INLINE void solve_for_sigma(int n, gsmar_workspace *work, const regime_state *state,
                            const double *omega, strip gamma, double *sigma) {
    int d = work->d;
    if (state->method == BY_WINDOWS) {
        strip source = part(work->strips.source, 0, 1);
        copy_matrices(source, side_by_side(omega, d, 1));
        solve_by_windows(work, state, source, gamma);
        sigma_of(work, gamma, sigma);
        return;
    }
    clear_rows(work->ld, n, n, sigma);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < d; j++) sigma[i * work->ld + j] = omega[i * d + j];
    solve_forward(n, work, state, sigma);
    if (work->is_long) autocovariances_of(work, state->ar, sigma, gamma);
}

/* Refines what solve_for_sigma wrote, and returns the relative error that remains. */
static double refine_sigma(gsmar_workspace *work, const regime_state *state, const double *omega,
                           strip gamma, double *sigma, double condition) {
    if (!work->is_long) {
        clear_margins(gamma, 2 * work->d);
        clear_margins(work->strips.change, work->d);
        clear_margins(work->strips.residuals, work->d);
        autocovariances_of(work, state->ar, sigma, gamma);
    }
    double error = refine(work, state, omega, gamma, condition);
    sigma_of(work, gamma, sigma);
    return error;
}

static double lattice_in_doubles(gsmar_workspace *work, regime_state *state) {
    add_strip_cost(work, 6);
    return whiten_by_lattice(0, work, state);
}

/* Writes the whitener of the lags. Returns log det Sigma, or NaN. */
INLINE double factorise_sigma(int n, gsmar_workspace *work, regime_state *state) {
    ptrdiff_t ld = work->ld;
    if (work->is_long) return lattice_in_doubles(work, state);
    for (int j = 0; j < n; j += LANES)
        for (int i = 0; i < n; i++)
            store(state->sigma_root + i * ld + j, load(state->sigma + i * ld + j));
    return factorise(ld, n, state->sigma_root, state->whitener);
}

/* The same from gamma in pairs of doubles. */
static double factorise_precisely(gsmar_workspace *work, regime_state *state) {
    ptrdiff_t ld = work->ld;
    int n = work->n;
    add_strip_cost(work, 30);
    double log_det = whiten_by_lattice(1, work, state);
    if (work->is_long || isnan(log_det)) return log_det;
    /* Inverting the whitener loses half as many digits as multiplying Sigma by it. */
    clear_rows(ld, n, n, state->sigma_root);
    for (int i = 0; i < n; i++)
        for (int j = i; j < n; j++) {
            double *root = state->sigma_root + i * ld;
            double entry = i == j;
            for (int k = i; k < j; k++) entry -= state->whitener[j * ld + k] * root[k];
            root[j] = entry / state->whitener[j * ld + j];
        }
    return log_det;
}

INLINE double condition_of(int n, ptrdiff_t ld, const regime_state *state) {
    double condition = 0;
    for (int i = 0; i < n; i++)
        condition +=
            state->sigma[i * ld + i] * state->whitener[i * ld + i] * state->whitener[i * ld + i];
    return condition;
}

static double refine_and_factorise(gsmar_workspace *work, regime_state *state, const double *omega,
                                   double condition) {
    double error = refine_sigma(work, state, omega, state->gamma, state->sigma, condition);
    if (error == INFINITY) return NAN;
    double log_det = NAN;
    if (condition < PAIRS_ABOVE) log_det = factorise_sigma(work->n, work, state);
    if (isnan(log_det) || condition_of(work->n, work->ld, state) > PAIRS_ABOVE)
        log_det = factorise_precisely(work, state);
    if (isnan(log_det)) return NAN;
    double found = state->refined_for = condition_of(work->n, work->ld, state);
    if (found > MAX_CONDITION) return NAN;
    if (error * found < MAX_REFINED_ERROR) return log_det;
    /* Better no likelihood than one without correct digits, unless the first estimate misled. */
    return error * condition <= REFINED ? refine_and_factorise(work, state, omega, found) : NAN;
}

/* Whether the lattice has found the regime's own errors again. */
static int lattice_agrees(const gsmar_workspace *work, const regime_state *state) {
    double ratio = 1;
    for (int i = 0; i < work->d; i++)
        ratio *= work->lattice[i * work->ld] / state->error_whitener[i * work->ld + i];
    return fabs(ratio - 1) < MAX_MISMATCH;
}

/* Returns log det Sigma, or NaN if the regime's method does not give it. */
INLINE double factors_by_method(int n, gsmar_workspace *work, regime_state *state,
                                const double *omega, growth *seen) {
    *seen = state->method == BY_WINDOWS ? find_windows(work, state) : find_powers(n, work, state);
    if (!seen->is_stable) return NAN;
    state->doublings = seen->doublings;
    state->refined_for = 0;
    solve_for_sigma(n, work, state, omega, state->gamma, state->sigma);
    double log_det = factorise_sigma(n, work, state);
    if (isnan(log_det)) return refine_and_factorise(work, state, omega, PAIRS_ABOVE);
    double condition = condition_of(n, work->ld, state);
    int accurate =
        seen->largest * condition < REFINE_ABOVE && (!work->is_long || lattice_agrees(work, state));
    return accurate ? log_det : refine_and_factorise(work, state, omega, condition);
}

/* Finds Sigma and its whitener. Returns log det Sigma, or NaN if the regime is not stable. */
static double stationary_factors(gsmar_workspace *work, regime_state *state, const double *omega) {
    for (state->method = work->is_long ? BY_WINDOWS : BY_POWERS;; state->method++) {
        growth seen;
        double log_det;
#define CALL(size) log_det = factors_by_method(size, work, state, omega, &seen)
        WITH_CONSTANT_SIZE(work->n, CALL)
#undef CALL
        int is_explosive = !seen.is_stable && !seen.has_cluster;
        if (!isnan(log_det) || is_explosive || state->method == BY_PRECISE_POWERS) return log_det;
    }
}

static int covariance_with(gsmar_workspace *work, int regime, const double *omega, double *sigma) {
    const regime_state *state = work->state + regime;
    strip gamma = work->strips.gamma;
#define CALL(size) solve_for_sigma(size, work, state, omega, gamma, sigma)
    WITH_CONSTANT_SIZE(work->n, CALL)
#undef CALL
    double condition = state->refined_for;
    return !condition ||
           refine_sigma(work, state, omega, gamma, sigma, condition) < MAX_REFINED_ERROR;
}

#endif
