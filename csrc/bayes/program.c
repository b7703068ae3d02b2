/* Runs a program forwards, and backwards for its gradient (reverse-mode automatic
 * differentiation). The map onto the stable region is some hundred products of tiny matrices,
 * each of which would cost an array library a microsecond. */
#include <math.h>
#include <string.h>

#include "../dense.h"
#include "../workspace.h"

/* Products with this many multiplications go to the vector kernel. */
#define VECTOR_PRODUCT 27
#define PIECE 64 /* rows */

/* A matrix whose entry (i, j) is start[i * row + j * col]. */
typedef struct {
    const double *start;
    ptrdiff_t row, col;
} view;

static view transposed(view a) { return (view){a.start, a.col, a.row}; }

static int at_most(ptrdiff_t size, int limit) { return size < limit ? (int)size : limit; }

/* c += a b, where c has adjacent columns. A b that has none is copied, a piece at a time. */
static void add_large_product(int rows, int inner, int cols, view a, view b, double *c,
                              ptrdiff_t c_row) {
    const isa_routines *routines = gsmar_routines_for(gsmar_best_isa());
    if (b.col == 1 || cols == 1) {
        routines->add_product(rows, inner, cols, a.start, a.row, a.col, b.start, b.row, c, c_row);
        return;
    }
    _Alignas(64) double piece[PIECE * MAX_LANES];
    for (int first = 0; first < inner; first += PIECE)
        for (int j = 0; j < cols; j += MAX_LANES) {
            int height = at_most(inner - first, PIECE), width = at_most(cols - j, MAX_LANES);
            for (int col = 0; col < width; col++)
                for (int k = 0; k < height; k++)
                    piece[k * MAX_LANES + col] = b.start[(first + k) * b.row + (j + col) * b.col];
            routines->add_product(rows, height, width, a.start + first * a.col, a.row, a.col, piece,
                                  MAX_LANES, c + j, c_row);
        }
}

/* c += a b */
static inline void add_product(ptrdiff_t rows, ptrdiff_t inner, ptrdiff_t cols, view a, view b,
                               double *c, ptrdiff_t c_row, ptrdiff_t c_col) {
    int is_large = rows * inner * cols >= VECTOR_PRODUCT;
    /* Rows of c that overlap, as in the adjoint of a broadcast, must be added one by one. */
    if (is_large && c_col == 1 && (c_row >= cols || -c_row >= cols || rows == 1)) {
        add_large_product((int)rows, (int)inner, (int)cols, a, b, c, c_row);
        return;
    }
    if (is_large && c_row == 1 && (c_col >= rows || -c_col >= rows || cols == 1)) {
        add_large_product((int)cols, (int)inner, (int)rows, transposed(b), transposed(a), c, c_col);
        return;
    }
    for (ptrdiff_t i = 0; i < rows; i++)
        for (ptrdiff_t j = 0; j < cols; j++) {
            double sum = 0;
            for (ptrdiff_t k = 0; k < inner; k++)
                sum += a.start[i * a.row + k * a.col] * b.start[k * b.row + j * b.col];
            c[i * c_row + j * c_col] += sum;
        }
}

static void clear(double *start, ptrdiff_t count) {
    memset(start, 0, (size_t)count * sizeof(double));
}

/* Writes the inverse of the Cholesky factor of `a`, with NaN where there is none. */
static void run_whitener(int size, view a, double *out, double *root) {
    for (int i = 0; i < size; i++)
        for (int j = 0; j <= i; j++) root[i * size + j] = a.start[i * a.row + j * a.col];
    int definite = gsmar_cholesky(size, size, root);
    double one = definite ? 1 : NAN;
    for (int i = 0; i < size; i++) {
        clear(out + i * size, size);
        out[i * size + i] = one;
        gsmar_solve_upper(i + 1, size, root, out + i * size);
    }
}

/* With X the whitener, dX = -lower(X dA X') X, where lower() also halves the diagonal. */
static void pull_back_whitener(ptrdiff_t size, view x, view adjoint, double *to, ptrdiff_t to_row,
                               ptrdiff_t to_col, double *scratch) {
    double *inner = scratch;
    double *half = inner + size * size;
    clear(scratch, 2 * size * size);
    add_product(size, size, size, adjoint, transposed(x), inner, size, 1);
    for (ptrdiff_t i = 0; i < size; i++)
        for (ptrdiff_t j = 0; j <= i; j++)
            inner[i * size + j] = inner[j * size + i] = -0.5 * inner[i * size + j];
    add_product(size, size, size, (view){inner, size, 1}, x, half, size, 1);
    add_product(size, size, size, transposed(x), (view){half, size, 1}, to, to_row, to_col);
}

static double apply(int64_t operation, double x) {
    switch (operation) {
    case GSMAR_EXP: return exp(x);
    case GSMAR_SINH: return 0.5 * (exp(x) - exp(-x));
    case GSMAR_SOFTPLUS: return fmax(x, 0) + log1p(exp(-fabs(x)));
    case GSMAR_TANH: return 1 - 2 / (1 + exp(2 * x));
    case GSMAR_LOG: return log(x);
    case GSMAR_ARCSINH: return asinh(x);
    case GSMAR_INVERSE_SOFTPLUS: return x + log(-expm1(-x));
    default: return 1 / x;
    }
}

/* The derivative of an entrywise function at x, where it has that result. */
static double derivative(int64_t operation, double x, double result) {
    switch (operation) {
    case GSMAR_EXP: return result;
    case GSMAR_SINH: return sqrt(1 + result * result);
    case GSMAR_SOFTPLUS: return -expm1(-result);
    case GSMAR_TANH: return 1 - result * result;
    case GSMAR_LOG: return 1 / x;
    case GSMAR_ARCSINH: return 1 / sqrt(1 + x * x);
    case GSMAR_INVERSE_SOFTPLUS: return 1 + exp(-result);
    default: return -result * result;
    }
}

void gsmar_run_program(const gsmar_program *program, double *memory) {
    double *scratch = memory + program->first_output + program->outputs;
    for (const gsmar_instruction *s = program->code; s < program->code + program->instructions;
         s++) {
        double *out = memory + s->out;
        if (s->operation == GSMAR_AFFINE) {
            const int64_t *pairs = program->integers + s->a;
            const double *numbers = program->numbers + s->b;
            for (ptrdiff_t i = 0; i < s->rows; i++) out[i] = numbers[i];
            for (ptrdiff_t k = 0; k < s->inner; k++)
                out[pairs[2 * k]] += numbers[s->rows + k] * memory[pairs[2 * k + 1]];
            continue;
        }
        view a = {memory + s->a, s->a_row, s->a_col};
        view b = {memory + s->b, s->b_row, s->b_col};
        if (s->operation == GSMAR_PRODUCT) {
            clear(out, s->rows * s->cols);
            add_product(s->rows, s->inner, s->cols, a, b, out, s->cols, 1);
        } else if (s->operation == GSMAR_WHITENER) {
            run_whitener((int)s->rows, a, out, scratch);
        } else {
            for (ptrdiff_t i = 0; i < s->rows; i++)
                out[i] = s->operation == GSMAR_MULTIPLY ? a.start[i] * b.start[i]
                                                        : apply(s->operation, a.start[i]);
        }
    }
}

void gsmar_pull_back_program(const gsmar_program *program, const double *memory, double *adjoints) {
    double *scratch = adjoints + program->first_output + program->outputs;
    clear(adjoints, program->first_output);
    for (int step = program->instructions - 1; step >= 0; step--) {
        const gsmar_instruction *s = program->code + step;
        view adjoint = {adjoints + s->out, s->cols, 1};
        view out = {memory + s->out, s->cols, 1};
        if (s->operation == GSMAR_AFFINE) {
            const int64_t *pairs = program->integers + s->a;
            const double *coefficients = program->numbers + s->b + s->rows;
            for (ptrdiff_t k = 0; k < s->inner; k++)
                adjoints[pairs[2 * k + 1]] += coefficients[k] * adjoint.start[pairs[2 * k]];
            continue;
        }
        view a = {memory + s->a, s->a_row, s->a_col};
        view b = {memory + s->b, s->b_row, s->b_col};
        if (s->operation == GSMAR_PRODUCT) {
            add_product(s->rows, s->cols, s->inner, adjoint, transposed(b), adjoints + s->a,
                        s->a_row, s->a_col);
            add_product(s->inner, s->rows, s->cols, transposed(a), adjoint, adjoints + s->b,
                        s->b_row, s->b_col);
        } else if (s->operation == GSMAR_WHITENER) {
            pull_back_whitener(s->rows, out, adjoint, adjoints + s->a, s->a_row, s->a_col, scratch);
        } else if (s->operation == GSMAR_MULTIPLY) {
            for (ptrdiff_t i = 0; i < s->rows; i++) {
                adjoints[s->a + i] += adjoint.start[i] * b.start[i];
                adjoints[s->b + i] += adjoint.start[i] * a.start[i];
            }
        } else {
            for (ptrdiff_t i = 0; i < s->rows; i++)
                adjoints[s->a + i] +=
                    adjoint.start[i] * derivative(s->operation, a.start[i], out.start[i]);
        }
    }
}
