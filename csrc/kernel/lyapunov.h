/* The Lyapunov equation Sigma = F Sigma F' + diag(Omega, 0) and its adjoint, by doubling (Smith
 * 1968): X += F^k X F^k', then F^k is squared. Both equations use the same powers of the
 * companion matrix F, and powers that vanish prove that F is stable. */
#ifndef GSMAR_LYAPUNOV_H
#define GSMAR_LYAPUNOV_H

#include "../workspace.h"
#include "matrix.h"

/* Once the squared norm of F^k is below this, the terms after its own are below rounding error. */
#define LAST_POWER_NORM 1e-9
/* Above this, F counts as explosive. */
#define EXPLOSIVE_POWER_NORM 1e30
#define EXTENDED_COST 24.0 /* of one multiplication in extended precision */

/* Counts so many products of n x n matrices. */
INLINE void add_cost(int n, gsmar_workspace *work, int products) {
    work->cost += (double)products * n * n * round_up(n, MAX_LANES);
}

/* Stores the powers. Returns the largest of their squared norms, or NaN if they do not vanish. */
INLINE double find_powers(int n, gsmar_workspace *work, regime_state *state, const double *ar) {
    ptrdiff_t ld = work->ld;
    int d = work->d;
    double *power = state->powers;
    double largest = 1;
    clear_rows(ld, n, n, power);
    for (int j = 0; j < n; j++) {
        for (int i = 0; i < d; i++) power[j * ld + i] = ar[i * n + j];
        if (j + d < n) power[j * ld + j + d] = 1;
    }
    for (int k = 1;; k++, power += n * ld) {
        double norm = squared_norm(ld, n, power);
        if (norm > largest) largest = norm;
        state->doublings = k;
        add_cost(n, work, 1);
        if (norm < LAST_POWER_NORM) return largest;
        if (k == MAX_DOUBLINGS || !(norm < EXPLOSIVE_POWER_NORM)) return NAN;
        product(OVERWRITE, ld, n, n, n, power, ld, 1, power, power + n * ld);
    }
}

/* Replaces x with the solution of X = F X F' + x. */
INLINE void solve_forward(int n, gsmar_workspace *work, const regime_state *state, double *x) {
    ptrdiff_t ld = work->ld;
    double *half = work->square[0];
    add_cost(n, work, 2 * state->doublings);
    for (int k = 0; k < state->doublings; k++) {
        const double *transposed = state->powers + k * n * ld;
        product(OVERWRITE, ld, n, n, n, x, ld, 1, transposed, half);
        product(ACCUMULATE, ld, n, n, n, transposed, 1, ld, half, x);
    }
}

/* Replaces x with the solution of X = F' X F + x, and leaves F in `power`. */
INLINE void solve_adjoint(int n, gsmar_workspace *work, const regime_state *state, double *x,
                          double *power) {
    ptrdiff_t ld = work->ld;
    double *half = work->square[0];
    add_cost(n, work, 2 * state->doublings);
    clear_rows(ld, n, n, power);
    for (int k = state->doublings - 1; k >= 0; k--) {
        const double *transposed = state->powers + k * n * ld;
        transpose(ld, n, transposed, power);
        product(OVERWRITE, ld, n, n, n, x, ld, 1, power, half);
        product(ACCUMULATE, ld, n, n, n, transposed, ld, 1, half, x);
    }
}

/* One step of iterative refinement, with the residual in extended precision. Returns the size of
 * the correction relative to Sigma. */
static double refine_sigma(gsmar_workspace *work, const regime_state *state, const double *ar,
                           const double *omega, double *sigma) {
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    double *residual = work->square[1];
    long double *row = work->extended_row;
    work->cost += EXTENDED_COST * d * n * n;
    mirror_lower(ld, n, sigma);
    clear_rows(ld, n, n, residual);
    /* The first d columns of the residual involve A. In the others, F only shifts the lags. */
    for (int i = 0; i < d; i++) {
        for (int j = 0; j < n; j++) {
            long double entry = 0;
            for (int l = 0; l < n; l++) entry += (long double)ar[i * n + l] * sigma[j * ld + l];
            row[j] = entry;
            if (j + d < n) residual[(j + d) * ld + i] = (double)(entry - sigma[(j + d) * ld + i]);
        }
        for (int k = 0; k <= i; k++) {
            long double corner = (long double)omega[i * d + k] - sigma[i * ld + k];
            for (int j = 0; j < n; j++) corner += row[j] * ar[k * n + j];
            residual[i * ld + k] = (double)corner;
        }
    }
    for (int i = d; i < n; i++)
        for (int j = d; j <= i; j++)
            residual[i * ld + j] = sigma[(i - d) * ld + j - d] - sigma[i * ld + j];
    mirror_lower(ld, n, residual);
    solve_forward(n, work, state, residual);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) sigma[i * ld + j] += residual[i * ld + j];
    return sqrt(squared_norm(ld, n, residual) / squared_norm(ld, n, sigma));
}

#endif
