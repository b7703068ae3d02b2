/* The two matrix products that run along a block of dates, in tiles that fit the registers. */
#ifndef GSMAR_MOMENTS_H
#define GSMAR_MOMENTS_H

#include "../workspace.h"
#include "vector.h"

/* AVX-512 has twice the registers of the others. */
#define TILE (LANES == 8 ? 4 : 3)

/* Calls CALL(rows) for each tile of rows from `first`, with `rows` a constant. */
#define FOR_ROW_TILES(first, size, CALL)                        \
    do {                                                        \
        int first = 0;                                          \
        for (; first + TILE <= size; first += TILE) CALL(TILE); \
        if (size - first == 1) CALL(1);                         \
        if (size - first == 2) CALL(2);                         \
        if (TILE > 3 && size - first == 3) CALL(3);             \
    } while (0)

/* `rows` rows of the lower-triangular whitener, from `first`, times `vectors` vectors of dates. */
INLINE void whiten_tile(int rows, int vectors, const gsmar_workspace *work,
                        const regime_state *state, int first, ptrdiff_t date, double *to) {
    ptrdiff_t ld = work->ld;
    ptrdiff_t block = work->block;
    const double *whitener = state->whitener + first * ld;
    vec sum[TILE][TILE], x[TILE];
    UNROLL for (int i = 0; i < rows; i++) UNROLL
        for (int v = 0; v < vectors; v++) sum[i][v] = splat(-state->offset[first + i]);
    for (int j = 0; j < first; j++) {
        UNROLL for (int v = 0; v < vectors; v++)
            x[v] = load_once(work->columns[j] + date + v * LANES);
        UNROLL for (int i = 0; i < rows; i++) UNROLL
            for (int v = 0; v < vectors; v++) sum[i][v] += whitener[i * ld + j] * x[v];
    }
    UNROLL for (int j = 0; j < rows; j++) {
        UNROLL for (int v = 0; v < vectors; v++)
            x[v] = load_once(work->columns[first + j] + date + v * LANES);
        UNROLL for (int i = j; i < rows; i++) UNROLL
            for (int v = 0; v < vectors; v++) sum[i][v] += whitener[i * ld + first + j] * x[v];
    }
    UNROLL for (int i = 0; i < rows; i++) UNROLL
        for (int v = 0; v < vectors; v++) store(to + (first + i) * block + v * LANES, sum[i][v]);
}

/* Whitens `length` dates from `start`; the length is a multiple of LANES. */
static void whiten_block(const gsmar_workspace *work, regime_state *state, ptrdiff_t start,
                         int length) {
    int size = work->n + work->d;
    int t = 0;
#define WIDE(rows) whiten_tile(rows, TILE, work, state, first, start + t, state->whitened + t)
#define NARROW(rows) whiten_tile(rows, 1, work, state, first, start + t, state->whitened + t)
    for (; t + TILE * LANES <= length; t += TILE * LANES) FOR_ROW_TILES(first, size, WIDE);
    for (; t < length; t += LANES) FOR_ROW_TILES(first, size, NARROW);
#undef WIDE
#undef NARROW
}

/* A tile on the diagonal fills its lower triangle, and the sums too. */
INLINE void moments_tile(int rows, int on_diagonal, int length, const double *const *weights,
                         const double *const *left, const double *const *right, ptrdiff_t ld,
                         double *moments, double *sums) {
    vec sum[TILE][TILE] = {0};
    vec total[TILE] = {0};
    vec x[TILE];
    int cols = on_diagonal ? rows : TILE;
    for (int t = 0; t < length; t += LANES) {
        UNROLL for (int j = 0; j < cols; j++)
            x[j] = load_once(right[j] + t);
        UNROLL for (int i = 0; i < rows; i++) {
            vec weighted = load(weights[i] + t) * (on_diagonal ? x[i] : load(left[i] + t));
            if (on_diagonal) total[i] += weighted;
            UNROLL for (int j = 0; j < cols; j++)
                if (!on_diagonal || j <= i) sum[i][j] += weighted * x[j];
        }
    }
    UNROLL for (int i = 0; i < rows; i++) {
        if (on_diagonal) sums[i] += lane_sum(total[i]);
        UNROLL for (int j = 0; j < cols; j++)
            if (!on_diagonal || j <= i) moments[i * ld + j] += lane_sum(sum[i][j]);
    }
}

INLINE void moments_rows(int rows, const gsmar_workspace *work, int first, int length,
                         double *moments, double *sums) {
    const double *const *weights = work->block_weights + first;
    const double *const *z = work->block_rows;
    moments += first * work->ld;
    for (int j = 0; j < first; j += TILE)
        moments_tile(rows, 0, length, weights, z + first, z + j, work->ld, moments + j, NULL);
    moments_tile(rows, 1, length, weights, z + first, z + first, work->ld, moments + first,
                 sums + first);
}

/* Adds w_i z_i z_j (j <= i) and w_i z_i over a block, with z in block_rows and w in block_weights.
 */
static void add_block_moments(const gsmar_workspace *work, int length, double *moments,
                              double *sums) {
    int size = work->n + work->d;
#define CALL(rows) moments_rows(rows, work, first, length, moments, sums)
    FOR_ROW_TILES(first, size, CALL);
#undef CALL
}

#endif
