/* Numbers of about 32 digits as unevaluated sums of two doubles (Dekker 1971), in vectors. Unlike
 * the extended type of C, they have the same digits on every platform. */
#ifndef GSMAR_PAIRS_H
#define GSMAR_PAIRS_H

#include "vector.h"

#define LEADING_BITS 0xfffffffff8000000 /* 26 of them, whose products are exact */

typedef struct {
    vec high, low;
} pair;

INLINE pair load_pair(const double *high, const double *low) {
    return (pair){load(high), load(low)};
}

INLINE void store_pair(double *high, double *low, pair x) {
    store(high, x.high);
    store(low, x.low);
}

INLINE pair splat_pair(double high, double low) { return (pair){splat(high), splat(low)}; }

INLINE pair exact_sum(vec a, vec b) {
    vec sum = a + b;
    vec from_b = sum - a;
    return (pair){sum, (a - (sum - from_b)) + (b - from_b)};
}

INLINE pair exact_product(vec a, vec b) {
    volatile vec rounded = a * b; /* or the compiler would fuse it into a later sum */
    vec high = rounded;
#if LANES == 8
    return (pair){high, _mm512_fmsub_pd(a, b, high)};
#elif LANES == 4
    return (pair){high, _mm256_fmsub_pd(a, b, high)};
#else
    vec a_high = (vec)((vec_bits)a & LEADING_BITS), a_low = a - a_high;
    vec b_high = (vec)((vec_bits)b & LEADING_BITS), b_low = b - b_high;
    return (pair){high, a_high * b_high - high + a_high * b_low + a_low * b_high + a_low * b_low};
#endif
}

/* These two leave a low part that may be large after a cancellation; `normalised` mends that. */
INLINE pair pair_sum(pair a, pair b) {
    pair sum = exact_sum(a.high, b.high);
    return (pair){sum.high, a.low + (b.low + sum.low)};
}

INLINE pair pair_product(pair a, pair b) {
    pair product = exact_product(a.high, b.high);
    return (pair){product.high, product.low + (a.high * b.low + a.low * b.high)};
}

INLINE pair normalised(pair x) { return exact_sum(x.high, x.low); }

/* a - b c */
INLINE pair less_product(pair a, pair b, pair c) {
    return normalised(pair_sum(a, pair_product((pair){-b.high, -b.low}, c)));
}

/* 1 / sqrt(x), by a Newton step from the double. */
INLINE pair pair_inverse_root(pair x) {
    vec y = 1.0 / square_root(x.high);
    vec error = less_product(splat_pair(1, 0), x, exact_product(y, y)).high;
    return exact_sum(y, 0.5 * y * error);
}

#endif
