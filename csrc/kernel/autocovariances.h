/* The autocovariances of a regime with long lags, by doubling in O(d n^2).
 *
 * With psi the impulse responses and W_-h = W_h', they and their adjoint are sums X_h of psi_(k + h
 * - c) W_c psi_k' over k and c. The sum over k < 2K is that over k < K plus its image under F^K, as
 * in lyapunov.h. But the partial sums are Toeplitz up to the last responses, and F^K follows from a
 * window of 2p responses, so no n x n matrix is formed. docs/architecture.md has the formulas.
 *
 * Rounding errors compound from level to level where roots lie close together near the unit circle.
 * stationary.h notices that, and turns to lyapunov.h.
 *
 * Responses run from the newest to the oldest, and the AR matrices from A_p to A_1. A name that
 * ends in _t holds transposed matrices. */
#ifndef GSMAR_AUTOCOVARIANCES_H
#define GSMAR_AUTOCOVARIANCES_H

#include "lyapunov.h"
#include "strips.h"

/* A product of two strips of p matrices costs this beside its multiplications. */
#define COST_PER_STRIP_PRODUCT 3000

INLINE void add_strip_cost(gsmar_workspace *work, double products) {
    double n = round_up(work->n, MAX_LANES);
    work->cost += products * (COST_PER_STRIP_PRODUCT + 1.5 * fmax(work->d, 3) * n * n);
}

/* psi_(K - 1) ... psi_(K - 2p), for K = PLAIN_SPANS p 2^level. */
INLINE strip window_of(const gsmar_workspace *work, const regime_state *state, int level) {
    return part(state->windows, 2 * work->model.p * level, 2 * work->model.p);
}

/* Runs the AR recursion from the oldest response of the strip. The others must hold what still
 * older ones contribute to them. */
static void continue_responses(strip responses, strip ar) {
    for (int at = responses.count - 1; at > 0; at--) {
        int reach = at < ar.count ? at : ar.count;
        correlate(part(responses, at - reach, reach), ACCUMULATE,
                  matrices_of(part(responses, at, 1)), ar, ar.count - reach);
    }
}

/* Stores the first responses and the windows. */
static growth find_windows(gsmar_workspace *work, regime_state *state) {
    const strip_scratch *s = &work->strips;
    int d = work->d, p = work->model.p;
    strip first = state->responses;
    growth seen = {.largest = 1, .doublings = ilogb(1.5 * PLAIN_SPANS * p)};
    copy_matrices(s->ar, reversed(side_by_side(state->ar, d, p)));
    clear_strip(first);
    for (int i = 0; i < d; i++) part(first, first.count - 1, 1).at[i * first.ld + i] = 1;
    continue_responses(first, s->ar);
    copy_matrices(part(window_of(work, state, 0), p, p), matrices_of(part(first, 2 * p, p)));
    for (state->levels = 1;; state->levels++) {
        /* The recursion gives the newer half, since powers of F alone would drift from it. */
        strip window = window_of(work, state, state->levels - 1);
        convolve(s->power, OVERWRITE, matrices_of(part(window, p, p)), s->ar, 0);
        copy_matrices(window, matrices_of(s->power));
        continue_responses(part(window, 0, p), s->ar);
        if (is_last_power(&seen, p * strip_squared_norm(s->power))) break;
        correlate(part(window_of(work, state, state->levels), p, p), OVERWRITE,
                  reversed(matrices_of(s->power)), window, 0);
    }
    add_strip_cost(work, 2 * PLAIN_SPANS + 3 * state->levels);
    return seen;
}

/* One equation. X is the sum of eta_k psi_(k - h)', and of its mirror image if W has lags. */
typedef struct {
    const regime_state *state;
    int has_lags;
    matrices to_eta_t; /* turns psi_t into eta_t, from lag 0 */
} equation;

/* The stored responses are always those of the regime itself. */
INLINE matrices responses_t(const equation *e, matrices a) {
    return e->state->is_transposed ? a : transposed(a);
}

/* Writes the sum over the first responses, and sets the equation's to_eta_t. */
static void sum_first_responses(gsmar_workspace *work, equation *e, strip source, strip x) {
    const strip_scratch *s = &work->strips;
    int d = work->d, p = work->model.p;
    int length = PLAIN_SPANS * p;
    strip sums = part(x, p, p + 1);
    if (e->has_lags)
        for (int i = 0; i < d; i++)
            for (int k = 0; k < d; k++) source.at[i * source.ld + k] *= 0.5;
    copy_matrices(s->first_psi, responses_t(e, matrices_of(e->state->responses)));
    convolve(s->first_eta, OVERWRITE, matrices_of(source), s->first_psi, p);
    correlate(sums, OVERWRITE, transposed(matrices_of(part(s->first_eta, 0, length))), s->first_psi,
              p);
    e->to_eta_t = matrices_of(source);
    if (!e->has_lags) return;
    correlate(sums, ACCUMULATE, transposed(matrices_of(part(s->first_psi, p, length))),
              s->first_eta, 0);
    /* Those eta are sums of later responses. In a window they are sums of earlier ones. */
    convolve(s->to_eta, OVERWRITE, matrices_of(part(s->first_eta, length, p)), s->ar, 0);
    for (int i = 0; i < d; i++)
        for (int k = 0; k < d; k++)
            part(s->to_eta, p - 1, 1).at[i * s->to_eta.ld + k] += source.at[i * source.ld + k];
    e->to_eta_t = reversed(matrices_of(s->to_eta));
}

/* Takes from `image` the part of the Toeplitz matrix that lies beyond the partial sum. */
static void remove_overhang(const strip_scratch *s, strip left_t, strip right_t) {
    int last = s->power.count - 1;
    strip loadings_t = part(s->product, 0, last);
    convolve(loadings_t, OVERWRITE, matrices_of(part(left_t, 0, last)), s->power, 0);
    correlate(s->image, SUBTRACT, transposed(matrices_of(loadings_t)), right_t, -last);
}

/* Extends the sum in x from K responses to 2K. */
static void double_sum(gsmar_workspace *work, const equation *e, int level, strip x) {
    const strip_scratch *s = &work->strips;
    int p = work->model.p;
    copy_matrices(s->psi, responses_t(e, matrices_of(window_of(work, e->state, level))));
    /* The first block row of F^K, times the partial sum. */
    convolve(s->power, OVERWRITE, matrices_of(s->ar), s->psi, 0);
    correlate(s->image, OVERWRITE, transposed(matrices_of(s->power)), x, 1);
    correlate(s->eta, OVERWRITE, e->to_eta_t, s->psi, 0);
    remove_overhang(s, s->eta, s->psi);
    if (e->has_lags) remove_overhang(s, s->psi, s->eta);
    /* That, times the transpose of F^K. */
    convolve(s->product, OVERWRITE, matrices_of(s->image), s->ar, 0);
    convolve(part(x, p, p + 1), ACCUMULATE, matrices_of(s->product), s->psi, p - 1);
    mirror_lags(x);
}

/* Writes X_-p ... X_p for `source`, which holds W_0 or W_0 ... W_p and is spoilt. */
static void solve_by_windows(gsmar_workspace *work, const regime_state *state, strip source,
                             strip x) {
    equation e = {.state = state, .has_lags = source.count > 1};
    copy_matrices(work->strips.ar,
                  transposed(reversed(side_by_side(state->ar, work->d, work->model.p))));
    sum_first_responses(work, &e, source, x);
    mirror_lags(x);
    for (int level = 0; level < state->levels; level++) double_sum(work, &e, level, x);
    add_strip_cost(work, e.has_lags ? 3 * PLAIN_SPANS + 7 * state->levels
                                    : PLAIN_SPANS + 5 * state->levels);
}

#endif
