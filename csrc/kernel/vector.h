/* Vectors of LANES doubles, with exp and log. The including file defines LANES as 2, 4 or 8. */
#ifndef GSMAR_VECTOR_H
#define GSMAR_VECTOR_H

#include <stdint.h>

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")

typedef double vec __attribute__((vector_size(8 * LANES)));
typedef double unaligned_vec __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef uint64_t vec_bits __attribute__((vector_size(8 * LANES)));

INLINE vec load(const double *from) { return *(const unaligned_vec *)from; }
INLINE void store(double *to, vec x) { *(unaligned_vec *)to = x; }
/* For a vector that several products use: GCC would load it again for each, across cache lines. */
INLINE vec load_once(const double *from) {
    vec x = load(from);
#if LANES > 2
    __asm__("" : "+v"(x));
#endif
    return x;
}

/* x in every lane. */
INLINE vec splat(double x) { return x - (vec){0}; }

/* Lane by lane, mask ? yes : no. */
INLINE vec blend(vec_bits mask, vec yes, vec no) {
    return (vec)((mask & (vec_bits)yes) | (~mask & (vec_bits)no));
}

/* All ones in the lanes before `count`. */
INLINE vec_bits first_lanes(int count) {
    static const double lane_numbers[] = {0, 1, 2, 3, 4, 5, 6, 7};
    return (vec_bits)(load(lane_numbers) < splat(count));
}

/* These two touch only the first `count` doubles, 1 to LANES. The other lanes are 0. */
INLINE vec load_first(const double *from, int count) {
#if LANES == 8
    return _mm512_maskz_loadu_pd((__mmask8)((1u << count) - 1), from);
#elif LANES == 4
    return _mm256_maskload_pd(from, (__m256i)first_lanes(count));
#else
    return (vec){from[0], count > 1 ? from[1] : 0};
#endif
}

INLINE void store_first(double *to, int count, vec x) {
    if (count == LANES)
        store(to, x);
    else UNROLL
        for (int i = 0; i < LANES - 1; i++)
            if (i < count) to[i] = x[i];
}

/* Gives y where either is NaN. */
INLINE vec larger(vec x, vec y) {
#if LANES == 8
    return _mm512_max_pd(x, y);
#elif LANES == 4
    return _mm256_max_pd(x, y);
#else
    return blend((vec_bits)(x > y), x, y);
#endif
}

INLINE double lane_sum(vec x) {
#if LANES == 8
    return _mm512_reduce_add_pd(x);
#elif LANES == 4
    __m128d half = _mm256_castpd256_pd128(x) + _mm256_extractf128_pd(x, 1);
    return half[0] + half[1];
#else
    return x[0] + x[1];
#endif
}

INLINE vec reciprocal(vec x) {
#if LANES == 8
    /* Two Newton steps leave the slow divider to the logarithms. */
    vec y = _mm512_rcp14_pd(x);
    y += y * (1.0 - x * y);
    return y + y * (1.0 - x * y);
#else
    return 1.0 / x;
#endif
}

INLINE vec square_root(vec x) {
#if LANES == 8
    return _mm512_sqrt_pd(x);
#elif LANES == 4
    return _mm256_sqrt_pd(x);
#else
    return (vec){__builtin_sqrt(x[0]), __builtin_sqrt(x[1])};
#endif
}

/* log 2 in two parts, of which the first has an exact product with any exponent. */
#define LN2_HIGH 0x1.62e42fee00000p-1
#define LN2_LOW 0x1.a39ef35793c76p-33
#define LOG2_E 0x1.71547652b82fep0

/* The fields of a double. */
#define MANTISSA_BITS 52
#define MANTISSA_MASK 0x000fffffffffffff
#define EXPONENT_BIAS 1023
#define BITS_OF_ONE 0x3ff0000000000000
#define BITS_OF_ROOT_HALF 0x3fe6a09e667f3bcd
#define BITS_OF_TWO_TO_52 0x4330000000000000

/* exp(x) for x <= 0, and NaN for NaN: x = k log 2 + r, with Taylor's series for exp(r). Results
 * below 1e-282 become 0, since their products would be slow subnormal numbers. */
INLINE vec exp_nonpositive(vec x) {
    const double lowest = -650;
    const double round_to_integer = 0x1.8p52;
    vec_bits vanishes = (vec_bits)(x < splat(lowest));
    x = larger(splat(lowest), x);
    vec shifted = x * LOG2_E + round_to_integer;
    vec k = shifted - round_to_integer;
    vec r = (x - k * LN2_HIGH) - k * LN2_LOW;
    vec r2 = r * r;
    vec even = 1.0 / 3628800 + r2 * (1.0 / 479001600);
    vec odd = 1.0 / 362880 + r2 * (1.0 / 39916800);
    even = 1.0 / 2 + r2 * (1.0 / 24 + r2 * (1.0 / 720 + r2 * (1.0 / 40320 + r2 * even)));
    odd = 1.0 + r2 * (1.0 / 6 + r2 * (1.0 / 120 + r2 * (1.0 / 5040 + r2 * odd)));
    vec power_of_two = (vec)(~vanishes & (((vec_bits)shifted + EXPONENT_BIAS) << MANTISSA_BITS));
    return (1.0 + r * (odd + r * even)) * power_of_two;
}

/* log(x) for finite, positive, normal x: x = 2^k m with m near 1, and log m = 2 atanh s. */
INLINE vec log_positive(vec x) {
    vec_bits moved = (vec_bits)x + (BITS_OF_ONE - BITS_OF_ROOT_HALF);
    vec k = (vec)((moved >> MANTISSA_BITS) | BITS_OF_TWO_TO_52) - (0x1p52 + EXPONENT_BIAS);
    vec m = (vec)((moved & MANTISSA_MASK) + BITS_OF_ROOT_HALF);
    vec s = (m - 1.0) / (m + 1.0);
    vec s2 = s * s;
    vec s4 = s2 * s2;
    vec even = 2.0 / 3 + s4 * (2.0 / 7 + s4 * (2.0 / 11 + s4 * (2.0 / 15 + s4 * (2.0 / 19))));
    vec odd = 2.0 / 5 + s4 * (2.0 / 9 + s4 * (2.0 / 13 + s4 * (2.0 / 17)));
    return k * (LN2_HIGH + LN2_LOW) + s * (2.0 + s2 * (even + s2 * odd));
}

/* log(1 + z) for z >= 0, given 1 / (1 + z); NaN unless z is finite. */
INLINE vec log_one_plus(vec z, vec inverse) {
    vec sum = 1.0 + z;
    return log_positive(sum) + (z - (sum - 1.0)) * inverse;
}

#endif
