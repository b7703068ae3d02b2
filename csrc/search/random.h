/* SplitMix64 (Steele, Lea and Flood 2014): ample for the choices of one starting point. */
#ifndef GSMAR_RANDOM_H
#define GSMAR_RANDOM_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint64_t state;
} random_stream;

/* In (0, 1). */
static inline double random_uniform(random_stream *stream) {
    uint64_t z = stream->state += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return ((double)((z ^ (z >> 31)) >> 12) + 0.5) * 0x1p-52;
}

static inline double random_between(random_stream *stream, double low, double high) {
    return low + (high - low) * random_uniform(stream);
}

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

static inline double random_normal(random_stream *stream) {
    double radius = sqrt(-2 * log(random_uniform(stream)));
    return radius * cos(6.283185307179586 * random_uniform(stream));
}

#endif
