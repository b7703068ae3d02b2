/* Cholesky and LU factorisations and Jacobi's eigenvalue method, for small matrices. */
#include "dense.h"

#include <math.h>

#define MAX_JACOBI_SWEEPS 30
#define NEGLIGIBLE_SQUARE 1e-26 /* of an off-diagonal entry, relative to the diagonal */

static void swap(double *a, double *b) {
    double kept = *a;
    *a = *b;
    *b = kept;
}

int gsmar_cholesky(int size, ptrdiff_t ld, double *a) {
    for (int i = 0; i < size; i++) {
        double *row = a + i * ld;
        double pivot = row[i];
        gsmar_solve_lower(i, ld, a, row);
        for (int k = 0; k < i; k++) pivot -= row[k] * row[k];
        if (!(pivot > 0 && pivot < INFINITY)) return 0;
        row[i] = sqrt(pivot);
    }
    return 1;
}

void gsmar_solve_lower(int size, ptrdiff_t ld, const double *lower, double *x) {
    for (int i = 0; i < size; i++) {
        double rest = x[i];
        for (int k = 0; k < i; k++) rest -= lower[i * ld + k] * x[k];
        x[i] = rest / lower[i * ld + i];
    }
}

void gsmar_solve_upper(int size, ptrdiff_t ld, const double *lower, double *x) {
    for (int i = size - 1; i >= 0; i--) {
        x[i] /= lower[i * ld + i];
        for (int k = 0; k < i; k++) x[k] -= lower[i * ld + k] * x[i];
    }
}

int gsmar_lu(int size, double *a, int *pivots) {
    for (int k = 0; k < size; k++) {
        int best = k;
        for (int i = k + 1; i < size; i++)
            if (fabs(a[i * size + k]) > fabs(a[best * size + k])) best = i;
        pivots[k] = best;
        for (int j = 0; j < size; j++) swap(a + k * size + j, a + best * size + j);
        if (!(fabs(a[k * size + k]) > 0)) return 0;
        for (int i = k + 1; i < size; i++) {
            double factor = a[i * size + k] / a[k * size + k];
            a[i * size + k] = factor;
            for (int j = k + 1; j < size; j++) a[i * size + j] -= factor * a[k * size + j];
        }
    }
    return 1;
}

void gsmar_lu_solve(int size, const double *lu, const int *pivots, double *x) {
    for (int i = 0; i < size; i++) {
        swap(x + i, x + pivots[i]);
        for (int k = 0; k < i; k++) x[i] -= lu[i * size + k] * x[k];
    }
    for (int i = size - 1; i >= 0; i--) {
        for (int k = i + 1; k < size; k++) x[i] -= lu[i * size + k] * x[k];
        x[i] /= lu[i * size + i];
    }
}

void gsmar_lu_solve_transposed(int size, const double *lu, const int *pivots, double *x) {
    for (int i = 0; i < size; i++) {
        for (int k = 0; k < i; k++) x[i] -= lu[k * size + i] * x[k];
        x[i] /= lu[i * size + i];
    }
    for (int i = size - 1; i >= 0; i--)
        for (int k = i + 1; k < size; k++) x[i] -= lu[k * size + i] * x[k];
    for (int i = size - 1; i >= 0; i--) swap(x + i, x + pivots[i]);
}

/* Applies a plane rotation to the vectors x and y. */
static void rotate(int size, ptrdiff_t stride, double cosine, double sine, double *x, double *y) {
    for (ptrdiff_t k = 0; k < size * stride; k += stride) {
        double kept = x[k];
        x[k] = cosine * kept - sine * y[k];
        y[k] = sine * kept + cosine * y[k];
    }
}

void gsmar_diagonalise(int size, double *a, double *vectors) {
    for (int i = 0; i < size * size; i++) vectors[i] = identity_entry(size, i);
    int turned = 1;
    for (int sweep = 0; turned && sweep < MAX_JACOBI_SWEEPS; sweep++) {
        turned = 0;
        for (int i = 0; i < size; i++)
            for (int j = i + 1; j < size; j++) {
                double first = a[i * size + i];
                double second = a[j * size + j];
                double off = a[i * size + j];
                if (!(off * off > NEGLIGIBLE_SQUARE * fabs(first * second))) continue;
                double angle = 0.5 * atan(2 * off / (second - first));
                double cosine = cos(angle);
                double sine = sin(angle);
                rotate(size, 1, cosine, sine, a + i * size, a + j * size);
                rotate(size, size, cosine, sine, a + i, a + j);
                rotate(size, size, cosine, sine, vectors + i, vectors + j);
                turned = 1;
            }
    }
}
