/* Products of matrix polynomials, which are all the arithmetic that long lags need. A strip
 * (workspace.h) holds a sequence of matrices side by side, so that a vector runs across several. */
#ifndef GSMAR_STRIPS_H
#define GSMAR_STRIPS_H

#include <string.h>

#include "matrix.h"

#define STRIP_ROWS 4
#define STRIP_VECTORS 3 /* at most STRIP_MARGIN doubles */

#define SLIDING_COUNT (4 * LANES) /* the fewest matrices for which loads are reused */

/* A view of `count` matrices, of which number l has entry (i, k) at l block + i row + k col. */
typedef struct {
    const double *at;
    ptrdiff_t block, row, col;
    int count, rows, cols;
} matrices;

INLINE strip part(strip whole, int first, int count) {
    return (strip){whole.at + first * whole.step, whole.ld, whole.step, count};
}

/* The square matrices of a strip. */
INLINE matrices matrices_of(strip s) {
    return (matrices){s.at, s.step, s.ld, 1, s.count, s.step, s.step};
}

/* A_1 ... A_p, or Omega alone, as the values hold them. */
INLINE matrices side_by_side(const double *at, int d, int count) {
    return (matrices){at, d, d * count, 1, count, d, d};
}

INLINE matrices transposed(matrices a) {
    return (matrices){a.at, a.block, a.col, a.row, a.count, a.cols, a.rows};
}

INLINE matrices reversed(matrices a) {
    return (matrices){
        a.at + (a.count - 1) * a.block, -a.block, a.row, a.col, a.count, a.rows, a.cols};
}

/* The first matrices of `to` become those of `from`. */
static void copy_matrices(strip to, matrices from) {
    for (int i = 0; i < from.rows; i++) {
        double *row = to.at + i * to.ld;
        if (from.col == 1 && from.block == to.step) {
            memcpy(row, from.at + i * from.row, (size_t)(from.count * to.step) * sizeof(double));
            continue;
        }
        for (int k = 0; k < from.cols; k++)
            for (int l = 0; l < from.count; l++)
                row[l * to.step + k] = from.at[l * from.block + i * from.row + k * from.col];
    }
}

INLINE void clear_strip(strip s) {
    for (int i = 0; i < s.step; i++)
        memset(s.at + i * s.ld, 0, (size_t)(s.count * s.step) * sizeof(double));
}

/* Of the entries of a strip of square matrices. */
static double strip_squared_norm(strip s) {
    int width = s.count * s.step;
    vec sum = splat(0);
    for (int i = 0; i < s.step; i++)
        for (int j = 0; j < width; j += LANES) {
            vec x = blend(first_lanes(width - j), load(s.at + i * s.ld + j), splat(0));
            sum += x * x;
        }
    return lane_sum(sum);
}

/* Adds the products of one row of `b`, whose matrices are single columns. A vector that was loaded
 * for one lag serves again LANES lags later, and most loads straddle two cache lines. */
INLINE void add_sliding_products(int rows, vec sum[][STRIP_VECTORS], const matrices *a,
                                 const double *left, const double *right, int count) {
    ptrdiff_t a_row = a->row, a_block = a->block;
    for (int phase = 0; phase < LANES; phase++) {
        vec x[STRIP_VECTORS];
        UNROLL for (int v = 1; v < STRIP_VECTORS; v++)
            x[v] = load(right + phase + (v - 1) * LANES);
        for (int l = phase; l < count; l += LANES) {
            UNROLL for (int v = 1; v < STRIP_VECTORS; v++)
                x[v - 1] = x[v];
            x[STRIP_VECTORS - 1] = load_once(right + l + (STRIP_VECTORS - 1) * LANES);
            UNROLL for (int i = 0; i < rows; i++) UNROLL
                for (int v = 0; v < STRIP_VECTORS; v++)
                    sum[i][v] += left[l * a_block + i * a_row] * x[v];
        }
    }
}

/* One tile of `correlate`: `a` holds the matrices that meet it, and `width` of its columns count.
 */
INLINE void correlation_tile(int rows, int vectors, int how, double *out, ptrdiff_t ld, int width,
                             const matrices *a, const double *a_at, const strip *b,
                             const double *b_at, int count) {
    vec sum[STRIP_ROWS][STRIP_VECTORS] = {0};
    vec x[STRIP_VECTORS];
    ptrdiff_t a_row = a->row, a_block = a->block, step = b->step;
    for (int k = 0; k < a->cols; k++) {
        const double *left = a_at + k * a->col;
        const double *right = b_at + k * b->ld;
        if (vectors == STRIP_VECTORS && step == 1 && count >= SLIDING_COUNT) {
            add_sliding_products(rows, sum, a, left, right, count);
            continue;
        }
        for (int l = 0; l < count; l++, left += a_block, right += step) {
            UNROLL for (int v = 0; v < vectors; v++)
                x[v] = rows > 1 ? load_once(right + v * LANES) : load(right + v * LANES);
            UNROLL for (int i = 0; i < rows; i++) UNROLL
                for (int v = 0; v < vectors; v++) sum[i][v] += left[i * a_row] * x[v];
        }
    }
    vec_bits inside = first_lanes(width - (vectors - 1) * LANES);
    UNROLL for (int i = 0; i < rows; i++) UNROLL
        for (int v = 0; v < vectors; v++) {
            double *to = out + i * ld + v * LANES;
            vec entries = sum[i][v];
            if (how != OVERWRITE) entries = load(to) + (how == SUBTRACT ? -entries : entries);
            store(to, v == vectors - 1 ? blend(inside, entries, load(to)) : entries);
        }
}

/* Some rows of `correlate`, in tiles that skip the matrices of `a` that would meet only zeros. */
INLINE void correlation_rows(int rows, int how, const strip *out, const matrices *a, int first_row,
                             const strip *b, int first) {
    int step = b->step;
    int total = out->count * step;
    for (int j = 0, width; j < total; j += width) {
        width = total - j < STRIP_VECTORS * LANES ? total - j : STRIP_VECTORS * LANES;
        int column = j + first * step;
        int begin = column + width > 0 ? 0 : -(column + width) / step + 1;
        int end = a->count;
        if (column + (end - 1) * step >= b->count * step)
            end = (b->count * step - column + step - 1) / step;
        const double *left = a->at + first_row * a->row + begin * a->block;
        const double *right = b->at + column + begin * step;
        double *to = out->at + first_row * out->ld + j;
#define CALL(vectors) \
    correlation_tile(rows, vectors, how, to, out->ld, width, a, left, b, right, end - begin)
        if (width > 2 * LANES)
            CALL(3);
        else if (width > LANES)
            CALL(2);
        else
            CALL(1);
#undef CALL
    }
}

/* out[j] becomes, gains or loses the sum over l of a[l] b[j + first + l]. Where that leaves `b`,
 * its margin supplies the zeros. */
static void correlate(strip out, int how, matrices a, strip b, int first) {
    for (int row = 0, rows; row < a.rows; row += rows) {
        int left = a.rows - row;
        rows = left <= STRIP_ROWS ? left : left <= 6 ? 3 : STRIP_ROWS;
        switch (rows) {
        case 1: correlation_rows(1, how, &out, &a, row, &b, first); break;
        case 2: correlation_rows(2, how, &out, &a, row, &b, first); break;
        case 3: correlation_rows(3, how, &out, &a, row, &b, first); break;
        default: correlation_rows(4, how, &out, &a, row, &b, first); break;
        }
    }
}

/* The same with b[j + first - l]. */
INLINE void convolve(strip out, int how, matrices a, strip b, int first) {
    correlate(out, how, reversed(a), b, first - a.count + 1);
}

/* The low parts of a strip in pairs of doubles. */
INLINE strip low_parts(strip s) { return (strip){s.at + s.step * s.ld, s.ld, s.step, s.count}; }

/* Completes X_-p ... X_p from its later half, by X_-h = X_h'. */
static void mirror_lags(strip x) {
    int p = x.count / 2;
    double *middle = part(x, p, 1).at;
    for (int i = 1; i < x.step; i++)
        for (int k = 0; k < i; k++)
            middle[i * x.ld + k] = middle[k * x.ld + i] =
                0.5 * (middle[i * x.ld + k] + middle[k * x.ld + i]);
    copy_matrices(x, reversed(transposed(matrices_of(part(x, p + 1, p)))));
}

#endif
