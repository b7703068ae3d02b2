/* SplitMix64 (Steele, Lea and Flood 2014): ample for one starting point of the search, or one
 * chain. */
#ifndef GSMAR_RANDOM_H
#define GSMAR_RANDOM_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint64_t state;
} random_stream;

#define GOLDEN_GAMMA 0x9e3779b97f4a7c15
#define TWO_PI 6.283185307179586

/* One-to-one, and every bit of the result depends on every bit of z. */
static inline uint64_t mix_bits(uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}

/* In (0, 1). */
static inline double random_uniform(random_stream *stream) {
    stream->state += GOLDEN_GAMMA;
    return ((double)(mix_bits(stream->state) >> 12) + 0.5) * 0x1p-52;
}

static inline double random_between(random_stream *stream, double low, double high) {
    return low + (high - low) * random_uniform(stream);
}

/* Between low and high, and uniform in its log. */
static inline double random_log_between(random_stream *stream, double low, double high) {
    return low * pow(high / low, random_uniform(stream));
}

static inline int random_chance(random_stream *stream, double probability) {
    return random_uniform(stream) < probability;
}

/* In 0 ... count - 1. */
static inline ptrdiff_t random_index(random_stream *stream, ptrdiff_t count) {
    return (ptrdiff_t)(random_uniform(stream) * (double)count);
}

/* Writes 0 ... count - 1 in a random order. */
static inline void random_order(random_stream *stream, int count, int *order) {
    for (int i = 0; i < count; i++) {
        ptrdiff_t other = random_index(stream, i + 1);
        order[i] = i;
        order[i] = order[other];
        order[other] = i;
    }
}

/* By the method of Box and Muller (1958). */
static inline double random_normal(random_stream *stream) {
    double radius = sqrt(-2 * log(random_uniform(stream)));
    return radius * cos(TWO_PI * random_uniform(stream));
}

#endif
