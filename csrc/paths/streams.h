/* Random numbers for a block of paths: xoshiro256++ (Blackman and Vigna 2021), one for each path.
 */
#ifndef GSMAR_STREAMS_H
#define GSMAR_STREAMS_H

#include "../kernel/vector.h"
#include "../random.h"
#include "layout.h"

#define HALF_PI 1.5707963267948966
#define SMALLEST_ROOT 1e-100 /* a chi-square's cube root is rejected up to here, to have a log */

typedef struct {
    vec_bits words[ROW / LANES][4];
    int width; /* how many paths draw: half the block when the rest are antithetic */
} streams;

/* The mixing is one-to-one, so no two (history, path) start from the same state. */
static void seed_streams(streams *s, const uint64_t *key, uint64_t history, ptrdiff_t first,
                         int width) {
    s->width = width;
    for (int i = 0; i < width; i++) {
        uint64_t word = mix_bits(key[0] + history * GOLDEN_GAMMA);
        for (int k = 0; k < 4; k++) {
            s->words[i / LANES][k][i % LANES] = word;
            word = mix_bits((word ^ key[1]) + (k > 0 ? 1 : (uint64_t)(first + i)) * GOLDEN_GAMMA);
        }
    }
}

/* One step of xoshiro256++ in each lane. */
INLINE vec_bits next_bits(vec_bits *s) {
    vec_bits sum = s[0] + s[3];
    vec_bits result = ((sum << 23) | (sum >> 41)) + s[0];
    vec_bits shifted = s[1] << 17;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = (s[3] << 45) | (s[3] >> 19);
    return result;
}

/* In (0, 1), from the upper 52 bits. */
INLINE vec to_uniform(vec_bits bits) { return (vec)((bits >> 12) | BITS_OF_ONE) - (1 - 0x1p-53); }

static void draw_uniforms(streams *s, double *row) {
    for (int i = 0; i < s->width; i += LANES)
        store(row + i, to_uniform(next_bits(s->words[i / LANES])));
}

/* Two rows of normals by the method of Box and Muller (1958), which has no branches. It reaches
 * 8.5 standard deviations. */
static void draw_normal_pair(streams *s, double *rows) {
    for (int i = 0; i < s->width; i += LANES) {
        vec_bits *words = s->words[i / LANES];
        vec uniform = to_uniform(next_bits(words));
        vec radius = square_root(-2.0 * log_positive(uniform));
        vec_bits bits = next_bits(words);
        /* Half of an angle in the right half-plane; a spare bit mirrors it to the left. */
        vec x = (to_uniform(bits) - 0.5) * HALF_PI;
        vec x2 = x * x;
        vec sine = 1.0 / 362880 - x2 * (1.0 / 39916800 - x2 * (1.0 / 6227020800));
        vec cosine =
            1.0 / 40320 - x2 * (1.0 / 3628800 - x2 * (1.0 / 479001600 - x2 * (1.0 / 87178291200)));
        sine = x * (1.0 - x2 * (1.0 / 6 - x2 * (1.0 / 120 - x2 * (1.0 / 5040 - x2 * sine))));
        cosine = 1.0 - x2 * (1.0 / 2 - x2 * (1.0 / 24 - x2 * (1.0 / 720 - x2 * cosine)));
        store(rows + i, radius * 2.0 * sine * cosine);
        store(rows + ROW + i, (vec)((vec_bits)(radius * (1.0 - 2.0 * sine * sine)) ^ (bits << 63)));
    }
}

/* The method of Marsaglia and Tsang (2000), for df > 2. The first attempt uses the given rows,
 * which regimes can share because a path takes only one regime's draw. `spare` has three rows. */
static void draw_chi_squares(streams *s, double df, const double *normals, const double *uniforms,
                             double *spare, double *row) {
    double shape = 0.5 * df - 1.0 / 3;
    double spread = 1 / sqrt(9 * shape);
    for (int i = 0; i < s->width; i += LANES) store(row + i, splat(0));
    for (;;) {
        vec waiting = splat(0);
        for (int i = 0; i < s->width; i += LANES) {
            vec x = load(normals + i);
            vec root = larger(splat(SMALLEST_ROOT), 1.0 + spread * x);
            vec cube = root * root * root;
            vec bound = 0.5 * x * x + shape * (1.0 - cube + log_positive(cube));
            vec_bits accepted = (vec_bits)(log_positive(load(uniforms + i)) < bound) &
                                (vec_bits)(root > splat(SMALLEST_ROOT));
            /* A path keeps its first accepted draw; until then it holds 0. */
            vec_bits takes = accepted & (vec_bits)(load(row + i) == splat(0));
            vec kept = larger(load(row + i), (vec)(takes & (vec_bits)(2 * shape * cube)));
            store(row + i, kept);
            waiting += (vec)((vec_bits)(kept == splat(0)) & (vec_bits)splat(1));
        }
        if (lane_sum(waiting) == 0) return;
        draw_normal_pair(s, spare);
        draw_uniforms(s, spare + 2 * ROW);
        normals = spare;
        uniforms = spare + 2 * ROW;
    }
}

#endif
