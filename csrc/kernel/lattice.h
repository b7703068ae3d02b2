/* The whitener of p + 1 dates from their autocovariances, in O(d n^2): Whittle's (1963) recursion
 * as the circular lattice of Sakai (1982), which takes one series at a time and needs no matrices.
 *
 * The dates are stacked from the newest. For the entries c ... c + j of that vector, `forward` is
 * the whitened error of the first given the others, and `backward` that of the last. Each array
 * has its coefficients up to index j, and from there its covariances with the later entries, as in
 * Schur's algorithm. Only c < d is needed, since the pattern repeats. */
#ifndef GSMAR_LATTICE_H
#define GSMAR_LATTICE_H

#include "pairs.h"
#include "strips.h"

/* The low halves of all the arrays follow the high ones. */
typedef struct {
    double *forward, *backward;
    ptrdiff_t ld, low;
    int d, size;
} lattice;

/* A backward array moves to the next c and one place to the left, rather than being copied. */
INLINE double *backward_of(const lattice *l, int slot, int order) {
    return l->backward + (2 * slot + 1) * l->ld - order;
}

INLINE void start_lattice(int precise, const lattice *l, strip gamma) {
    memset(l->forward, 0, (size_t)((precise ? 2 : 1) * l->low) * sizeof(double));
    for (int c = 0; c < l->d; c++) {
        ptrdiff_t at = c * gamma.ld + l->size - l->d + c;
        const double *high = gamma.at + at, *low = low_parts(gamma).at + at;
        double *arrays[] = {l->forward + c * l->ld, backward_of(l, c, 0)};
        pair scale =
            precise ? pair_inverse_root(splat_pair(*high, *low)) : splat_pair(1 / sqrt(*high), 0);
        for (int a = 0; a < 2; a++) {
            double *to = arrays[a];
            for (int k = 0; k < l->size - c; k += LANES)
                if (precise)
                    store_pair(to + k, to + l->low + k,
                               pair_product(scale, load_pair(high + k, low + k)));
                else
                    store(to + k, scale.high * load(high + k));
            *to = scale.high[0];
            if (precise) to[l->low] = scale.low[0];
        }
    }
}

/* A hyperbolic rotation, in the mixed form that is stable (Bojanczyk et al. 1987). */
INLINE void rotate(int length, int order, double *forward, double *backward) {
    double correlation = forward[order] * backward[order];
    double root = sqrt((1 - correlation) * (1 + correlation));
    double stretch = 1 / root;
    int own = order / LANES * LANES;
    vec_bits is_own = first_lanes(order - own + 1) & ~first_lanes(order - own);
    for (int k = 0; k < length; k += LANES) {
        vec f = load(forward + k), b = load(backward + k);
        if (k == own) f = blend(is_own, splat(0), f); /* a covariance becomes a coefficient */
        f = stretch * (f - correlation * b);
        store(forward + k, f);
        store(backward + k, root * b - correlation * f);
    }
}

static void rotate_pairs(int length, int order, double *forward, double *backward, ptrdiff_t low) {
    pair correlation = pair_product(splat_pair(forward[order], forward[low + order]),
                                    splat_pair(backward[order], backward[low + order]));
    pair stretch = pair_inverse_root(less_product(splat_pair(1, 0), correlation, correlation));
    forward[order] = forward[low + order] = 0;
    for (int k = 0; k < length; k += LANES) {
        pair f = load_pair(forward + k, forward + low + k);
        pair b = load_pair(backward + k, backward + low + k);
        store_pair(forward + k, forward + low + k,
                   pair_product(stretch, less_product(f, correlation, b)));
        store_pair(backward + k, backward + low + k,
                   pair_product(stretch, less_product(b, correlation, f)));
    }
}

/* Writes all n + d rows of the whitener, of which the last d are the backward predictor, and leaves
 * the forward one in the first d rows of the lattice. Returns log det Sigma, or NaN. */
INLINE double whiten_by_lattice(int precise, gsmar_workspace *work, regime_state *state) {
    int d = work->d, size = work->n + d;
    ptrdiff_t ld = work->ld;
    lattice l = {work->lattice, work->lattice + d * ld, ld, 3 * d * ld, d, size};
    log_product inverse_roots = {0, 1};
    start_lattice(precise, &l, state->gamma);
    for (int order = 0, first_slot = 0; order < size; order++) {
        for (int c = 0, slot = first_slot; order > 0 && c < d && c + order < size; c++) {
            double *backward = backward_of(&l, slot, order);
            if (precise)
                rotate_pairs(size - c, order, l.forward + c * ld, backward, l.low);
            else
                rotate(size - c, order, l.forward + c * ld, backward);
            if (++slot == d) slot = 0;
        }
        const double *row = backward_of(&l, first_slot, order);
        if (!(row[order] > 0 && row[order] < INFINITY)) return NAN;
        if (order < work->n) multiply_into(&inverse_roots, row[order]);
        for (int k = 0; k < ld; k += LANES)
            store(state->whitener + order * ld + k,
                  k > order ? splat(0)
                            : blend(first_lanes(order + 1 - k), load(row + k), splat(0)));
        if (++first_slot == d) first_slot = 0;
    }
    return -2 * log_of(inverse_roots);
}

#endif
