/* Arithmetic on rows, which hold one number for each path of a block. A matrix of rows is one small
 * matrix for each path, with entry (i, j) at row i * size + j. */
#ifndef GSMAR_ROWS_H
#define GSMAR_ROWS_H

#include "../kernel/vector.h"
#include "layout.h"

/* Loops over a row, a vector at a time. */
#define ACROSS(i) UNROLL for (int i = 0; i < ROW; i += LANES)

INLINE void fill_row(double *row, double value) { ACROSS(i) store(row + i, splat(value)); }

INLINE void copy_row(double *to, const double *from) { ACROSS(i) store(to + i, load(from + i)); }

/* to += the sum of factors[j] times row j of `rows`. */
INLINE void add_combination(double *to, int count, const double *factors, const double *rows) {
    vec sum[ROW / LANES];
    ACROSS(i) sum[i / LANES] = load(to + i);
    for (int j = 0; j < count; j++)
        if (factors[j] != 0) ACROSS(i) sum[i / LANES] += factors[j] * load(rows + j * ROW + i);
    ACROSS(i) store(to + i, sum[i / LANES]);
}

/* to += factor times the sum of the products of `count` rows of a and of b. */
INLINE void add_products(double *to, double factor, int count, const double *a, const double *b) {
    for (int j = 0; j < count * ROW; j += ROW)
        ACROSS(i) store(to + i, load(to + i) + factor * load(a + j + i) * load(b + j + i));
}

/* Overwrites x with the solution of L x = x. L is as factor_rows leaves it. */
static void solve_lower_rows(int count, int size, const double *lower, const double *inverses,
                             double *x) {
    for (int j = 0; j < count; j++) {
        add_products(x + j * ROW, -1, j, lower + j * size * ROW, x);
        ACROSS(i) store(x + j * ROW + i, load(x + j * ROW + i) * load(inverses + j * ROW + i));
    }
}

/* Overwrites a lower triangle with its Cholesky factor, whose diagonal has those `inverses`. */
static void factor_rows(int size, double *matrix, double *inverses) {
    for (int j = 0; j < size; j++) {
        double *row = matrix + j * size * ROW;
        double *pivot = row + j * ROW;
        solve_lower_rows(j, size, matrix, inverses, row);
        add_products(pivot, -1, j, row, row);
        ACROSS(i) {
            store(pivot + i, square_root(load(pivot + i)));
            store(inverses + j * ROW + i, reciprocal(load(pivot + i)));
        }
    }
}

/* Overwrites `count` columns of `size` rows with the orthonormal factor of their polar form, by
 * Newton and Schulz's iteration (Higham 2008, section 8.3). No singular value may exceed 1. Each
 * step raises a small one by half, so the limit on the steps is met only by one of about 1e-16.
 * `gram` has count x count rows and `next` as many as the columns. */
static void orthonormalise_rows(int count, int size, double *columns, double *gram, double *next) {
    ptrdiff_t column = size * ROW;
    for (int step = 0, is_close = 0; step < 100 && !is_close; step++) {
        is_close = 1;
        for (int a = 0; a < count; a++)
            for (int b = 0; b < count; b++) {
                double *excess = gram + (a * count + b) * ROW;
                fill_row(excess, a == b ? -1 : 0);
                add_products(excess, 1, size, columns + a * column, columns + b * column);
                /* This step then squares what is left. */
                for (int i = 0; i < ROW; i++) is_close &= !(fabs(excess[i]) > 1e-8);
            }
        memcpy(next, columns, (size_t)(count * column) * sizeof(double));
        for (int a = 0; a < count; a++)
            for (int b = 0; b < count; b++)
                for (int j = 0; j < size; j++)
                    add_products(next + a * column + j * ROW, -0.5, 1,
                                 columns + b * column + j * ROW, gram + (a * count + b) * ROW);
        memcpy(columns, next, (size_t)(count * column) * sizeof(double));
    }
}

/* Turns `count` rows of logs into shares that sum to 1. Unless `total` is null, it gets the log of
 * the sum of their exponentials. */
INLINE void normalise_rows(int count, double *rows, double *total) {
    for (int i = 0; i < ROW; i += LANES) {
        vec largest = load(rows + i);
        vec sum = splat(0);
        for (int m = 1; m < count; m++) largest = larger(largest, load(rows + m * ROW + i));
        for (int m = 0; m < count; m++) {
            vec weight = exp_nonpositive(load(rows + m * ROW + i) - largest);
            store(rows + m * ROW + i, weight);
            sum += weight;
        }
        vec share = reciprocal(sum);
        for (int m = 0; m < count; m++) store(rows + m * ROW + i, share * load(rows + m * ROW + i));
        if (total) store(total + i, largest + log_positive(sum));
    }
}

/* For each path, the number of the one of `count` shares in which its uniform number falls. */
INLINE void pick_by_shares(int count, const double *shares, const double *uniforms,
                           double *picked) {
    ACROSS(i) {
        vec rest = load(uniforms + i);
        vec number = splat(0);
        for (int m = 0; m < count - 1; m++) {
            rest -= load(shares + m * ROW + i);
            number += (vec)((vec_bits)(rest > splat(0)) & (vec_bits)splat(1));
        }
        store(picked + i, number);
    }
}

/* Copies `count` rows, for the paths that have picked that number. */
INLINE void copy_where(const double *picked, int number, int count, double *to,
                       const double *from) {
    for (int i = 0; i < ROW; i += LANES) {
        vec_bits chosen = (vec_bits)(load(picked + i) == splat(number));
        for (int at = i; at < count * ROW; at += ROW)
            store(to + at, blend(chosen, load(from + at), load(to + at)));
    }
}

#endif
