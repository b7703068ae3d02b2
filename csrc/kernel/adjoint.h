/* The chain rule from a regime's stationary covariance back to its A and Omega. */
#ifndef GSMAR_ADJOINT_H
#define GSMAR_ADJOINT_H

#include "refine.h"

#define MAX_ADJOINT_STEPS 6
#define ADJOINT_CORRECTION 1e-9 /* relative; a smaller one is the last */

/* For short lags. From twice the gradient in Sigma, in square[1], leaves twice the Lambda of the
 * formulas there, and adds the gradient in A to the first d rows of square[3]. */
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

/* The regime with each A_l transposed, whose forward equation is the adjoint one. */
static regime_state transposed_regime(gsmar_workspace *work, const regime_state *state) {
    regime_state other = *state;
    strip ar = {work->transposed_ar, work->n, work->d, work->model.p};
    copy_matrices(ar, transposed(side_by_side(state->ar, work->d, ar.count)));
    other.ar = ar.at;
    other.is_transposed = 1;
    return other;
}

/* Writes X for the W in `source`. Its partial sums are far larger than X itself, so where gamma
 * needed refinement, X needs it too. */
static void solve_transposed(gsmar_workspace *work, const regime_state *state, strip source,
                             strip x) {
    regime_state other = transposed_regime(work, state);
    strip right = work->strips.right_side;
    int by_windows = state->method == BY_WINDOWS;
    int steps = !by_windows ? MAX_ADJOINT_STEPS : state->refined_for ? 1 : 0;
    if (steps)
        convolve(right, OVERWRITE, matrices_of(source), state->responses,
                 state->responses.count - 1);
    if (steps) clear_strip(low_parts(x));
    if (by_windows)
        solve_by_windows(work, &other, source, x);
    else
        clear_strip(x);
    for (int step = 0; step < steps; step++)
        if (refine_once(work, &other, matrices_of(right), x) < ADJOINT_CORRECTION) break;
}

/* For long lags. From a gradient in gamma_-p ... gamma_p, which is spoilt, adds that in A to
 * `ar_gradient`. Writes that in the errors' covariance, unless `omega_gradient` is null. */
static void pull_back_gamma(gsmar_workspace *work, const regime_state *state, strip gamma,
                            strip gradient, double *ar_gradient, double *omega_gradient) {
    const strip_scratch *s = &work->strips;
    int d = work->d, p = work->model.p, n = work->n;
    /* Twice the symmetric part, transposed. */
    copy_matrices(s->source, reversed(matrices_of(part(gradient, 0, p + 1))));
    for (int i = 0; i < d; i++)
        for (int k = 0; k < d; k++)
            for (int j = 0; j <= n; j += d)
                s->source.at[i * s->source.ld + j + k] += gradient.at[k * gradient.ld + n + j + i];
    strip x = gradient;
    solve_transposed(work, state, s->source, x);
    for (int i = 0; omega_gradient && i < d; i++)
        for (int k = 0; k < d; k++) omega_gradient[i * d + k] = 0.5 * x.at[i * x.ld + n + k];
    /* The positive lags of X are a polynomial times psi, which makes the sum over them finite. */
    clear_strip(part(x, 0, p + 1));
    copy_matrices(s->product, matrices_of(part(x, p + 1, p)));
    convolve(s->product, SUBTRACT, transposed(side_by_side(state->ar, d, p)), part(x, p + 1, p),
             -1);
    convolve(s->image, OVERWRITE, transposed(matrices_of(s->product)), gamma, p);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < n; j++) ar_gradient[i * n + j] += s->image.at[i * s->image.ld + j];
}

static void pull_back_covariance(gsmar_workspace *work, int regime, const double *sigma,
                                 const double *sigma_gradient, double *ar_gradient) {
    const regime_state *state = work->state + regime;
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n, p = work->model.p;
    if (work->is_long) {
        strip gradient = state->gamma_gradient; /* which the likelihood is done with */
        autocovariances_of(work, state->ar, sigma, work->strips.gamma);
        clear_strip(gradient);
        copy_matrices(part(gradient, p, p), side_by_side(sigma_gradient, d, p));
        pull_back_gamma(work, state, work->strips.gamma, gradient, ar_gradient, NULL);
        return;
    }
    double *symmetric = work->square[1];
    clear_rows(ld, n, n, symmetric);
    clear_rows(ld, d, n, work->square[3]);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < n; j++) {
            symmetric[i * ld + j] += sigma_gradient[i * n + j];
            symmetric[j * ld + i] += sigma_gradient[i * n + j];
        }
    pull_back_sigma(work, state, sigma);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < n; j++) ar_gradient[i * n + j] += work->square[3][i * ld + j];
}

#endif
