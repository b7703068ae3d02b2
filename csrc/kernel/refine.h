/* Iterative refinement of a regime's autocovariances, with the residuals of the Yule-Walker
 * equations in pairs of doubles. The corrections come from either method of doubling. */
#ifndef GSMAR_REFINE_H
#define GSMAR_REFINE_H

#include "autocovariances.h"
#include "pairs.h"

#define MAX_REFINEMENTS 24
#define FALL_MARGIN 1e3 /* on the guess that the error after one correction is its square */
/* Errors of gamma times its condition: one that ends the refinement, and the most accepted. */
#define REFINED 1e-12
#define MAX_REFINED_ERROR 1e-7
/* For each method. A larger correction shows that it would give a poor gradient too. */
static const double MAX_CORRECTION[] = {1e-7, 1e-3, 1e3};

/* Writes gamma_-p ... gamma_p from the first block row of Sigma. The last follows the recursion. */
static void autocovariances_of(const gsmar_workspace *work, const double *ar, const double *sigma,
                               strip gamma) {
    int d = work->d, p = work->model.p;
    copy_matrices(part(gamma, p, p), (matrices){sigma, d, work->ld, 1, p, d, d});
    convolve(part(gamma, 2 * p, 1), OVERWRITE, side_by_side(ar, d, p), gamma, 2 * p - 1);
    mirror_lags(gamma);
}

/* Writes the block Toeplitz matrix. */
static void sigma_of(const gsmar_workspace *work, strip gamma, double *sigma) {
    int d = work->d, n = work->n;
    for (int lag = 0; lag < n; lag += d)
        for (int i = 0; i < d; i++)
            for (int j = 0; j < n; j += LANES)
                store(sigma + (lag + i) * work->ld + j,
                      load(gamma.at + i * gamma.ld + n - lag + j));
}

/* The sum of A_l gamma_(h - l), less gamma_h, plus the right side: Omega at h = 0, or that of the
 * adjoint. */
static void find_residuals(gsmar_workspace *work, const double *ar, matrices right, strip gamma,
                           strip residuals) {
    int d = work->d, n = work->n;
    const double *high = gamma.at, *low = low_parts(gamma).at;
    work->cost += PAIR_COST * d * n * (double)work->ld;
    clear_strip(residuals);
    copy_matrices(residuals, right);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < n + d; j += LANES) {
            double *to = residuals.at + i * residuals.ld + j;
            ptrdiff_t at = i * gamma.ld + n + j;
            pair sum =
                pair_sum((pair){load(to), splat(0)}, (pair){-load(high + at), -load(low + at)});
            for (int lag = 0; lag < n; lag += d)
                for (int k = 0; k < d; k++) {
                    at = k * gamma.ld + n - d - lag + j;
                    vec coefficient = splat(ar[i * n + lag + k]);
                    pair term = exact_product(coefficient, load(high + at));
                    term.low += coefficient * load(low + at);
                    sum = pair_sum(sum, term);
                }
            store(to, blend(first_lanes(n + d - j), sum.high + sum.low, splat(0)));
        }
}

/* The change in gamma that removes the residuals, by the powers of the companion matrix. */
static void correct_by_powers(gsmar_workspace *work, const regime_state *state, strip residuals,
                              strip change) {
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    double *x = work->square[1];
    clear_rows(ld, n, n, x);
    for (int i = 0; i < d; i++) {
        const double *row = residuals.at + i * residuals.ld;
        for (int j = d; j < n; j++) x[i * ld + j] = x[j * ld + i] = row[j];
        for (int k = 0; k <= i; k++) {
            double corner = residuals.at[k * residuals.ld + i];
            for (int j = 0; j < n; j++) corner += row[d + j] * state->ar[k * n + j];
            x[i * ld + k] = x[k * ld + i] = corner;
        }
    }
#define CALL(size) solve_forward(size, work, state, x)
    WITH_CONSTANT_SIZE(n, CALL)
#undef CALL
    autocovariances_of(work, state->ar, x, change);
    for (int i = 0; i < d; i++)
        for (int k = 0; k < d; k++)
            change.at[i * change.ld + 2 * n + k] += residuals.at[i * residuals.ld + n + k];
    mirror_lags(change);
}

/* The same by the windows of impulse responses. */
static void correct_by_windows(gsmar_workspace *work, const regime_state *state, strip residuals,
                               strip change) {
    const strip_scratch *s = &work->strips;
    int p = work->model.p;
    copy_matrices(s->ar, transposed(reversed(side_by_side(state->ar, work->d, p))));
    copy_matrices(s->source, matrices_of(residuals));
    convolve(s->source, SUBTRACT, matrices_of(residuals), s->ar, p);
    solve_by_windows(work, state, s->source, change);
}

/* Corrects gamma, which is in pairs of doubles, and returns the relative size of the correction. */
static double refine_once(gsmar_workspace *work, const regime_state *state, matrices right,
                          strip gamma) {
    const strip_scratch *s = &work->strips;
    find_residuals(work, state->ar, right, gamma, s->residuals);
    if (state->method == BY_WINDOWS)
        correct_by_windows(work, state, s->residuals, s->change);
    else
        correct_by_powers(work, state, s->residuals, s->change);
    for (int i = 0; i < work->d; i++)
        for (int j = 0; j < gamma.count * gamma.step; j += LANES) {
            double *high = gamma.at + i * gamma.ld + j, *low = high + work->d * gamma.ld;
            vec change = load(s->change.at + i * s->change.ld + j);
            store_pair(high, low,
                       normalised(pair_sum(load_pair(high, low), (pair){change, splat(0)})));
        }
    return sqrt(strip_squared_norm(s->change) / strip_squared_norm(gamma));
}

/* Refines gamma, and leaves its further digits in its low parts. Returns the relative error that
 * remains, or infinity if another method should try. */
static double refine(gsmar_workspace *work, const regime_state *state, const double *omega,
                     strip gamma, double condition) {
    int is_own = gamma.at == state->gamma.at; /* the prior's has no other method to turn to */
    double error = INFINITY;
    clear_strip(low_parts(gamma));
    for (int step = 0; step < MAX_REFINEMENTS && error * condition > REFINED; step++) {
        if (stop_requested(work)) return INFINITY;
        double correction = refine_once(work, state, side_by_side(omega, work->d, 1), gamma);
        if (!(correction < MAX_CORRECTION[is_own ? state->method : BY_PRECISE_POWERS]))
            return INFINITY;
        /* Only a small first correction foretells the next, since slow ones fall unevenly. */
        error = step == 0 ? correction * fmin(FALL_MARGIN * correction, 1) : correction;
    }
    return error;
}

#endif
