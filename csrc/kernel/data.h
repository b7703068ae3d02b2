/* The gradient in the data, and the regressors, whose own gradient follows from it. */
#ifndef GSMAR_DATA_H
#define GSMAR_DATA_H

#include "moments.h"

/* The gradient in `rows` entries of (lags, value) from `first`, at `vectors` vectors of dates:
 * minus the transposed whitener times the weighted, whitened dates, summed over the regimes. */
INLINE void unwhiten_tile(int rows, int vectors, const gsmar_workspace *work, int first, int t) {
    ptrdiff_t ld = work->ld;
    ptrdiff_t block = work->block;
    vec sum[TILE][TILE] = {0};
    vec x[TILE];
    for (const regime_state *state = work->state; state < work->state + work->regimes; state++) {
        const double *whitener = state->whitener + first;
        const double *whitened = state->whitened + t;
        UNROLL for (int k = 0; k < rows; k++) {
            int i = first + k;
            UNROLL for (int v = 0; v < vectors; v++)
                x[v] = load(whitened + i * block + v * LANES);
            UNROLL for (int j = 0; j <= k; j++) UNROLL
                for (int v = 0; v < vectors; v++) sum[j][v] -= whitener[i * ld + j] * x[v];
        }
        for (int i = first + rows; i < work->n + work->d; i++) {
            UNROLL for (int v = 0; v < vectors; v++)
                x[v] = load(whitened + i * block + v * LANES);
            UNROLL for (int j = 0; j < rows; j++) UNROLL
                for (int v = 0; v < vectors; v++) sum[j][v] -= whitener[i * ld + j] * x[v];
        }
    }
    UNROLL for (int j = 0; j < rows; j++) UNROLL
        for (int v = 0; v < vectors; v++)
            store(work->column_gradients + (first + j) * block + t + v * LANES, sum[j][v]);
}

/* Multiplies a regime's whitened dates, which its moments no longer need, by their weights. */
static void weigh_whitened(const gsmar_workspace *work, const regime_state *state, int length) {
    for (int i = 0; i < work->n + work->d; i++) {
        const double *weights = i < work->n ? state->lag_weight : state->error_weight;
        double *row = state->whitened + i * work->block;
        for (int t = 0; t < length; t += LANES) store(row + t, load(row + t) * load(weights + t));
    }
}

/* Adds a block's part of the gradient in the series, once each regime has weighed its dates. */
static void add_data_gradient(const gsmar_workspace *work, ptrdiff_t start, int length,
                              double *gradient) {
    int size = work->n + work->d;
    for (int m = 0; m < work->regimes; m++) weigh_whitened(work, work->state + m, length);
    int t = 0;
#define WIDE(rows) unwhiten_tile(rows, TILE, work, first, t)
#define NARROW(rows) unwhiten_tile(rows, 1, work, first, t)
    for (; t + TILE * LANES <= length; t += TILE * LANES) FOR_ROW_TILES(first, size, WIDE);
    for (; t < length; t += LANES) FOR_ROW_TILES(first, size, NARROW);
#undef WIDE
#undef NARROW
    const double *first_row = work->columns[work->n] - work->model.p;
    for (int j = 0; j < size; j++) {
        const double *from = work->column_gradients + j * work->block;
        double *to = gradient + (work->columns[j] - first_row) + start;
        for (t = 0; t < length; t += LANES) store(to + t, load(to + t) + load(from + t));
    }
}

/* One series less its `coefficients` times the regressors, at `vectors` vectors of rows. */
INLINE void remove_tile(int vectors, const gsmar_workspace *work, int series,
                        const double *coefficients, ptrdiff_t row) {
    const double *x = work->model.regressors.series + row;
    ptrdiff_t at = series * work->stride + row;
    vec sum[2 * TILE];
    UNROLL for (int v = 0; v < vectors; v++)
        sum[v] = load(work->model.series + at + v * LANES);
    for (int a = 0; a < work->model.regressors.count; a++, x += work->stride) UNROLL
        for (int v = 0; v < vectors; v++) sum[v] -= coefficients[a] * load(x + v * LANES);
    UNROLL for (int v = 0; v < vectors; v++)
        store(work->adjusted + at + v * LANES, sum[v]);
}

static void remove_regressors(gsmar_workspace *work, const double *coefficients) {
    int k = work->model.regressors.count;
    ptrdiff_t row = 0;
    for (; row + 2 * TILE * LANES <= work->model.rows; row += 2 * TILE * LANES)
        for (int i = 0; i < work->d; i++) remove_tile(2 * TILE, work, i, coefficients + i * k, row);
    for (; row < work->model.rows; row += LANES)
        for (int i = 0; i < work->d; i++) remove_tile(1, work, i, coefficients + i * k, row);
}

/* The gradient in `count` coefficients of one series, from regressor `first` on. */
INLINE void coefficients_tile(int count, const gsmar_workspace *work, int first,
                              const double *in_series, double *gradient) {
    const double *x = work->model.regressors.series + first * work->stride;
    vec sum[TILE] = {0};
    for (ptrdiff_t row = 0; row < work->model.rows; row += LANES) UNROLL
        for (int a = 0; a < count; a++)
            sum[a] -= load(in_series + row) * load(x + a * work->stride + row);
    UNROLL for (int a = 0; a < count; a++)
        gradient[first + a] = lane_sum(sum[a]);
}

/* Writes the gradient in G from that in the series. */
static void coefficients_gradient(const gsmar_workspace *work, const double *data_gradient,
                                  double *gradient) {
    int k = work->model.regressors.count;
    for (int i = 0; i < work->d; i++) {
#define CALL(count) \
    coefficients_tile(count, work, first, data_gradient + i * work->stride, gradient + i * k)
        FOR_ROW_TILES(first, k, CALL);
#undef CALL
    }
}

#endif
