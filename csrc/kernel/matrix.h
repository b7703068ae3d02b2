/* Small dense matrices, stored by rows with stride ld. Rows are handled in whole vectors, so the
 * entries up to the next multiple of LANES are read and written too; they never reach a result. */
#ifndef GSMAR_MATRIX_H
#define GSMAR_MATRIX_H

#include <math.h>
#include <stddef.h>

#include "../workspace.h"
#include "vector.h"

/* The range within which a product of pivots is kept. */
#define MIN_PIVOT_PRODUCT 1e-200
#define MAX_PIVOT_PRODUCT 1e200

/* What a product does with its target. */
enum { OVERWRITE, ACCUMULATE, SUBTRACT };

/* A product of positive numbers. One logarithm serves many, as long as it stays in range. */
typedef struct {
    double log, rest;
} log_product;

INLINE void multiply_into(log_product *product, double factor) {
    if (product->rest * factor > MIN_PIVOT_PRODUCT && product->rest * factor < MAX_PIVOT_PRODUCT)
        product->rest *= factor;
    else
        product->log += log(factor);
}

INLINE double log_of(log_product product) { return product.log + log(product.rest); }

INLINE void clear_rows(ptrdiff_t ld, int rows, int cols, double *a) {
    for (int j = 0; j < cols; j += LANES)
        for (int i = 0; i < rows; i++) store(a + i * ld + j, splat(0));
}

/* Up to 4 rows by 2 vectors of a product, summed in registers. */
INLINE void product_tile(int rows, int vectors, int accumulate, ptrdiff_t ld, int inner,
                         const double *a, ptrdiff_t a_row, ptrdiff_t a_col, const double *b,
                         double *c) {
    vec sum[4][2];
    UNROLL for (int i = 0; i < rows; i++) UNROLL
        for (int v = 0; v < vectors; v++)
            sum[i][v] = accumulate ? load(c + i * ld + v * LANES) : splat(0);
    for (int k = 0; k < inner; k++, a += a_col, b += ld) {
        vec x[2];
        UNROLL for (int v = 0; v < vectors; v++)
            x[v] = load_once(b + v * LANES);
        UNROLL for (int i = 0; i < rows; i++) UNROLL
            for (int v = 0; v < vectors; v++) sum[i][v] += a[i * a_row] * x[v];
    }
    UNROLL for (int i = 0; i < rows; i++) UNROLL
        for (int v = 0; v < vectors; v++) store(c + i * ld + v * LANES, sum[i][v]);
}

/* All rows of a product, for 1 or 2 vectors of columns. */
INLINE void product_strip(int vectors, int accumulate, ptrdiff_t ld, int rows, int inner,
                          const double *a, ptrdiff_t a_row, ptrdiff_t a_col, const double *b,
                          double *c) {
    for (; rows >= 4; rows -= 4, a += 4 * a_row, c += 4 * ld)
        product_tile(4, vectors, accumulate, ld, inner, a, a_row, a_col, b, c);
    if (rows == 3) product_tile(3, vectors, accumulate, ld, inner, a, a_row, a_col, b, c);
    if (rows == 2) product_tile(2, vectors, accumulate, ld, inner, a, a_row, a_col, b, c);
    if (rows == 1) product_tile(1, vectors, accumulate, ld, inner, a, a_row, a_col, b, c);
}

/* c = a b or c += a b. Callers that know the sizes inline it; the others use the two below. */
INLINE void product(int accumulate, ptrdiff_t ld, int rows, int inner, int cols, const double *a,
                    ptrdiff_t a_row, ptrdiff_t a_col, const double *b, double *c) {
    int j = 0;
    for (; j + LANES < cols; j += 2 * LANES)
        product_strip(2, accumulate, ld, rows, inner, a, a_row, a_col, b + j, c + j);
    if (j < cols) product_strip(1, accumulate, ld, rows, inner, a, a_row, a_col, b + j, c + j);
}

/* c = a b, where a's entry (i, k) is a[i * a_row + k * a_col], so that a may be a transpose. */
static void multiply(ptrdiff_t ld, int rows, int inner, int cols, const double *a, ptrdiff_t a_row,
                     ptrdiff_t a_col, const double *b, double *c) {
    product(OVERWRITE, ld, rows, inner, cols, a, a_row, a_col, b, c);
}

/* c += a b */
static void multiply_add(ptrdiff_t ld, int rows, int inner, int cols, const double *a,
                         ptrdiff_t a_row, ptrdiff_t a_col, const double *b, double *c) {
    product(ACCUMULATE, ld, rows, inner, cols, a, a_row, a_col, b, c);
}

/* `rows` rows and `width` columns of add_product. */
INLINE void unpadded_tile(int rows, int width, int inner, const double *a, ptrdiff_t a_row,
                          ptrdiff_t a_col, const double *b, ptrdiff_t b_row, double *c,
                          ptrdiff_t c_row) {
    vec sum[4] = {0};
    for (int k = 0; k < inner; k++) {
        vec x = load_first(b + k * b_row, width);
        UNROLL for (int i = 0; i < rows; i++)
            sum[i] += a[i * a_row + k * a_col] * x;
    }
    UNROLL for (int i = 0; i < rows; i++)
        sum[i] += load_first(c + i * c_row, width);
    UNROLL for (int i = 0; i < rows; i++)
        store_first(c + i * c_row, width, sum[i]);
}

/* c += a b, for rows of b and c that have their own strides and no padding. */
static void add_product(int rows, int inner, int cols, const double *a, ptrdiff_t a_row,
                        ptrdiff_t a_col, const double *b, ptrdiff_t b_row, double *c,
                        ptrdiff_t c_row) {
    for (int j = 0; j < cols; j += LANES) {
        int width = cols - j < LANES ? cols - j : LANES;
#define CALL(count)                                                               \
    unpadded_tile(count, width, inner, a + i * a_row, a_row, a_col, b + j, b_row, \
                  c + i * c_row + j, c_row)
        int i = 0;
        for (; i + 4 <= rows; i += 4) CALL(4);
        if (rows - i == 3) CALL(3);
        if (rows - i == 2) CALL(2);
        if (rows - i == 1) CALL(1);
#undef CALL
    }
}

INLINE void transpose(ptrdiff_t ld, int size, const double *restrict a, double *restrict to) {
    for (int i = 0; i < size; i++)
        for (int j = 0; j < size; j++) to[i * ld + j] = a[j * ld + i];
}

INLINE void mirror_lower(ptrdiff_t ld, int size, double *a) {
    for (int i = 1; i < size; i++)
        for (int j = 0; j < i; j++) a[j * ld + i] = a[i * ld + j];
}

/* The entries past `size` in each row must be zero. */
INLINE double squared_norm(ptrdiff_t ld, int size, const double *a) {
    vec sum = splat(0);
    for (int i = 0; i < size; i++) {
        vec row = splat(0);
        for (int j = 0; j < size; j += LANES) row += load(a + i * ld + j) * load(a + i * ld + j);
        sum += row;
    }
    return lane_sum(sum);
}

/* Overwrites the symmetric `a` with its upper Cholesky factor U and writes the inverse of U', both
 * in one elimination. Returns log det a, or NaN unless a is positive definite. */
INLINE double factorise(ptrdiff_t ld, int size, double *a, double *inverse) {
    log_product det = {0, 1};
    for (int i = 0; i < size; i++)
        for (int j = 0; j < size; j += LANES) {
            vec_bits on_diagonal = first_lanes(i - j + 1) & ~first_lanes(i - j);
            store(inverse + i * ld + j, (vec)(on_diagonal & (vec_bits)splat(1)));
        }
    for (int k = 0; k < size; k++) {
        double *row = a + k * ld;
        double *inverse_row = inverse + k * ld;
        double pivot = row[k];
        if (!(pivot > 0 && pivot < INFINITY)) return NAN;
        double shrink = 1 / pivot;
        double root = sqrt(shrink);
        int diagonal = k / LANES * LANES;
        for (int j = diagonal; j < size; j += LANES) {
            vec scaled = shrink * load(row + j);
            for (int i = k + 1; i < size; i++)
                store(a + i * ld + j, load(a + i * ld + j) - row[i] * scaled);
        }
        for (int j = 0; j <= k; j += LANES) {
            vec entries = load(inverse_row + j);
            vec scaled = shrink * entries;
            for (int i = k + 1; i < size; i++)
                store(inverse + i * ld + j, load(inverse + i * ld + j) - row[i] * scaled);
            store(inverse_row + j, root * entries);
        }
        for (int j = 0; j < size; j += LANES)
            store(row + j, (vec)(~first_lanes(k - j) & (vec_bits)(root * load(row + j))));
        multiply_into(&det, pivot);
    }
    return log_of(det);
}

static double dot(int length, const double *x, const double *y) {
    vec sum[MAX_LANES / LANES] = {0};
    for (int i = 0; i < length; i += MAX_LANES) UNROLL
        for (int v = 0; v < MAX_LANES / LANES; v++)
            sum[v] += load(x + i + v * LANES) * load(y + i + v * LANES);
    UNROLL for (int v = 1; v < MAX_LANES / LANES; v++)
        sum[0] += sum[v];
    return lane_sum(sum[0]);
}

static void add_scaled(int length, double factor, const double *x, double *y) {
    for (int i = 0; i < length; i += LANES) store(y + i, load(y + i) + factor * load(x + i));
}

#endif
