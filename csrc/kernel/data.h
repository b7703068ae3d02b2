/* The gradient in the data, and the regressors, whose own gradient follows from it. */
#ifndef GSMAR_DATA_H
#define GSMAR_DATA_H

#include "moments.h"

/* Row i of a regime's whitened dates from t on, times their weights in its moments. */
INLINE void load_weighted(int vectors, const gsmar_workspace *work, const regime_state *state,
                          int i, int t, vec *x) {
    const double *weights = (i < work->n ? state->lag_weight : state->error_weight) + t;
    const double *whitened = state->whitened + i * work->block + t;
    UNROLL for (int v = 0; v < vectors; v++)
        x[v] = load(weights + v * LANES) * load(whitened + v * LANES);
}

/* The gradient in `rows` entries of (lags, value) from `first`, at `vectors` vectors of dates:
 * minus the transposed whitener times the weighted, whitened dates, summed over the regimes. */
INLINE void unwhiten_tile(int rows, int vectors, const gsmar_workspace *work, int first, int t) {
    ptrdiff_t ld = work->ld;
    ptrdiff_t block = work->block;
    vec sum[TILE][TILE] = {0};
    vec x[TILE];
    for (const regime_state *state = work->state; state < work->state + work->regimes; state++) {
        const double *whitener = state->whitener + first;
        UNROLL for (int k = 0; k < rows; k++) {
            int i = first + k;
            load_weighted(vectors, work, state, i, t, x);
            UNROLL for (int j = 0; j <= k; j++) UNROLL
                for (int v = 0; v < vectors; v++) sum[j][v] -= whitener[i * ld + j] * x[v];
        }
        for (int i = first + rows; i < work->n + work->d; i++) {
            load_weighted(vectors, work, state, i, t, x);
            UNROLL for (int j = 0; j < rows; j++) UNROLL
                for (int v = 0; v < vectors; v++) sum[j][v] -= whitener[i * ld + j] * x[v];
        }
    }
    UNROLL for (int j = 0; j < rows; j++) UNROLL
        for (int v = 0; v < vectors; v++)
            store(work->column_gradients + (first + j) * block + t + v * LANES, sum[j][v]);
}

/* Adds a block's part of the gradient in the series, once each regime has weighed its dates. */
static void add_data_gradient(const gsmar_workspace *work, ptrdiff_t start, int length,
                              double *gradient) {
    int size = work->n + work->d;
    int t = 0;
#define WIDE(rows) unwhiten_tile(rows, TILE, work, first, t)
#define NARROW(rows) unwhiten_tile(rows, 1, work, first, t)
    for (; t + TILE * LANES <= length; t += TILE * LANES) FOR_ROW_TILES(first, size, WIDE);
    for (; t < length; t += LANES) FOR_ROW_TILES(first, size, NARROW);
#undef WIDE
#undef NARROW
    for (int j = 0; j < size; j++) {
        const double *from = work->column_gradients + j * work->block;
        double *to = gradient + (work->columns[j] - first_row(work)) + start;
        for (t = 0; t < length; t += LANES) store(to + t, load(to + t) + load(from + t));
    }
}

/* `count` series from `first`, less G times the regressors, at `vectors` vectors of rows. */
INLINE void remove_tile(int count, int vectors, const gsmar_workspace *work,
                        const double *coefficients, int first, ptrdiff_t row) {
    ptrdiff_t stride = work->stride;
    ptrdiff_t at = first * stride + row;
    int k = work->model.regressors.count;
    vec sum[TILE][TILE], x[TILE];
    UNROLL for (int i = 0; i < count; i++) UNROLL
        for (int v = 0; v < vectors; v++)
            sum[i][v] = load(work->model.series + at + i * stride + v * LANES);
    for (int a = 0; a < k; a++) {
        UNROLL for (int v = 0; v < vectors; v++)
            x[v] = load(work->model.regressors.series + a * stride + row + v * LANES);
        UNROLL for (int i = 0; i < count; i++) UNROLL
            for (int v = 0; v < vectors; v++) sum[i][v] -= coefficients[(first + i) * k + a] * x[v];
    }
    UNROLL for (int i = 0; i < count; i++) UNROLL
        for (int v = 0; v < vectors; v++)
            store(work->adjusted + at + i * stride + v * LANES, sum[i][v]);
}

static void remove_regressors(gsmar_workspace *work, const double *coefficients) {
    ptrdiff_t rows = work->model.rows;
    ptrdiff_t row = 0;
#define WIDE(count) remove_tile(count, TILE, work, coefficients, first, row)
#define NARROW(count) remove_tile(count, 1, work, coefficients, first, row)
    for (; row + TILE * LANES <= rows; row += TILE * LANES) FOR_ROW_TILES(first, work->d, WIDE);
    for (; row < rows; row += LANES) FOR_ROW_TILES(first, work->d, NARROW);
#undef WIDE
#undef NARROW
}

/* The gradient in the coefficients of `count` series and `width` regressors, from the first of
 * each.
 */
INLINE void coefficients_tile(int count, int width, const gsmar_workspace *work,
                              const double *in_series, const double *regressors, double *gradient) {
    ptrdiff_t stride = work->stride;
    vec sum[TILE][TILE] = {0};
    vec x[TILE];
    for (ptrdiff_t row = 0; row < work->model.rows; row += LANES) {
        UNROLL for (int a = 0; a < width; a++)
            x[a] = load(regressors + a * stride + row);
        UNROLL for (int i = 0; i < count; i++) UNROLL
            for (int a = 0; a < width; a++) sum[i][a] -= load(in_series + i * stride + row) * x[a];
    }
    UNROLL for (int i = 0; i < count; i++) UNROLL
        for (int a = 0; a < width; a++)
            gradient[i * work->model.regressors.count + a] = lane_sum(sum[i][a]);
}

INLINE void coefficients_rows(int count, const gsmar_workspace *work, const double *in_series,
                              double *gradient) {
    const gsmar_regressors *all = &work->model.regressors;
#define CALL(width) \
    coefficients_tile(count, width, work, in_series, all->series + a * work->stride, gradient + a)
    FOR_ROW_TILES(a, all->count, CALL);
#undef CALL
}

/* Writes the gradient in G from that in the series. */
static void coefficients_gradient(const gsmar_workspace *work, const double *data_gradient,
                                  double *gradient) {
    int k = work->model.regressors.count;
#define CALL(count) \
    coefficients_rows(count, work, data_gradient + first * work->stride, gradient + first * k)
    FOR_ROW_TILES(first, work->d, CALL);
#undef CALL
}

#endif
