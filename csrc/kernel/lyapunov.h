/* The Lyapunov equation Sigma = F Sigma F' + diag(Omega, 0) and its adjoint, by doubling (Smith
 * 1968): X += F^k X F^k', then F^k is squared. Both equations use the same powers of the
 * companion matrix F, and powers that vanish prove that F is stable. */
#ifndef GSMAR_LYAPUNOV_H
#define GSMAR_LYAPUNOV_H

#include "../workspace.h"
#include "matrix.h"
#include "pairs.h"

/* Once the squared norm of F^k is below this, the terms after its own are below rounding error. */
#define LAST_POWER_NORM 1e-9
/* Above this, F counts as explosive. */
#define EXPLOSIVE_POWER_NORM 1e30
/* A norm that is this large, and yet grew by less in one squaring, comes from roots close together,
 * unless that growth is about the square of the last, as it is under one explosive root. */
#define CLUSTER_NORM 1e4
#define CLUSTER_GROWTH 1e3
#define PAIR_COST 10 /* of one multiplication in pairs of doubles */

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

/* Counts so many products of n x n matrices. */
INLINE void add_cost(int n, gsmar_workspace *work, int products) {
    work->cost += (double)products * n * n * round_up(n, MAX_LANES);
}

/* What the squared norms of the powers have shown. */
typedef struct {
    double largest, last, last_growth;
    int doublings;
    int has_cluster; /* then rounding alone can make the powers explode */
    int is_stable;
} growth;

INLINE int is_last_power(growth *seen, double norm) {
    if (norm > seen->largest) seen->largest = norm;
    double grown = norm / seen->last;
    if (norm > CLUSTER_NORM && grown < CLUSTER_GROWTH)
        seen->has_cluster |= grown < seen->last_growth * sqrt(seen->last_growth);
    seen->last_growth = grown;
    seen->last = norm;
    seen->is_stable = norm < LAST_POWER_NORM;
    return ++seen->doublings == MAX_DOUBLINGS || seen->is_stable || !(norm < EXPLOSIVE_POWER_NORM);
}

/* Makes power k from the one before, in pairs of doubles. Their low parts take turns. */
static void square_in_pairs(gsmar_workspace *work, int k, const double *last, double *power) {
    ptrdiff_t ld = work->ld;
    int n = work->n;
    double *low = work->low_powers + k % 2 * n * ld;
    double *last_low = work->low_powers + (k - 1) % 2 * n * ld;
    add_cost(n, work, PAIR_COST);
    if (k == 1) clear_rows(ld, n, n, last_low);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j += LANES) {
            pair sum = splat_pair(0, 0);
            for (int l = 0; l < n; l++)
                sum = pair_sum(sum,
                               pair_product(splat_pair(last[i * ld + l], last_low[i * ld + l]),
                                            load_pair(last + l * ld + j, last_low + l * ld + j)));
            store_pair(power + i * ld + j, low + i * ld + j, normalised(sum));
        }
}

/* Makes the transposed power 2^k of F, after the one before. Long lags keep only the last two. */
INLINE const double *make_power(int n, gsmar_workspace *work, const regime_state *state, int k) {
    ptrdiff_t ld = work->ld;
    int d = work->d;
    double *power = state->powers + (work->is_long ? k % 2 : k) * n * ld;
    add_cost(n, work, 1);
    if (k > 0) {
        const double *last = work->is_long && k % 2 == 0 ? power + n * ld : power - n * ld;
        if (state->method == BY_PRECISE_POWERS)
            square_in_pairs(work, k, last, power);
        else
            product(OVERWRITE, ld, n, n, n, last, ld, 1, last, power);
        return power;
    }
    clear_rows(ld, n, n, power);
    for (int j = 0; j < n; j++) {
        for (int i = 0; i < d; i++) power[j * ld + i] = state->ar[i * n + j];
        if (j + d < n) power[j * ld + j + d] = 1;
    }
    return power;
}

static const double *make_power_again(gsmar_workspace *work, const regime_state *state, int k) {
    return make_power(work->n, work, state, k);
}

INLINE const double *power_of(int n, gsmar_workspace *work, const regime_state *state, int k) {
    return work->is_long ? make_power_again(work, state, k) : state->powers + k * n * work->ld;
}

INLINE growth find_powers(int n, gsmar_workspace *work, const regime_state *state) {
    growth seen = {.largest = 1};
    while (!is_last_power(&seen,
                          squared_norm(work->ld, n, make_power(n, work, state, seen.doublings))))
        continue;
    return seen;
}

/* Replaces x with the solution of X = F X F' + x. */
INLINE void solve_forward(int n, gsmar_workspace *work, const regime_state *state, double *x) {
    ptrdiff_t ld = work->ld;
    double *half = work->square[0];
    add_cost(n, work, 2 * state->doublings);
    for (int k = 0; k < state->doublings; k++) {
        const double *transposed = power_of(n, work, state, k);
        product(OVERWRITE, ld, n, n, n, x, ld, 1, transposed, half);
        product(ACCUMULATE, ld, n, n, n, transposed, 1, ld, half, x);
    }
}

/* For short lags: replaces x with the solution of X = F' X F + x, and leaves F in `power`. */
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

#endif
