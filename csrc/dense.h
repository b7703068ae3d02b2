/* Scalar linear algebra for the small systems outside the kernel. Matrices are stored by rows. */
#ifndef GSMAR_DENSE_H
#define GSMAR_DENSE_H

#include <stddef.h>

/* Entry number `at` of the size x size identity matrix. */
static inline double identity_entry(int size, int at) { return at % (size + 1) == 0 ? 1 : 0; }

/* Overwrites the lower triangle with its Cholesky factor. Returns 0 unless positive definite. */
int gsmar_cholesky(int size, ptrdiff_t ld, double *a);
/* Overwrite x with the solution of L x = x, and of L' x = x. */
void gsmar_solve_lower(int size, ptrdiff_t ld, const double *lower, double *x);
void gsmar_solve_upper(int size, ptrdiff_t ld, const double *lower, double *x);

/* LU factors of a size x size matrix, with row exchanges. Returns 0 if it is singular. */
int gsmar_lu(int size, double *a, int *pivots);
/* Overwrite x with the solution of A x = x, and of A' x = x. */
void gsmar_lu_solve(int size, const double *lu, const int *pivots, double *x);
void gsmar_lu_solve_transposed(int size, const double *lu, const int *pivots, double *x);

/* Turns the symmetric `a` diagonal by Jacobi rotations, whose product is written to `vectors`. */
void gsmar_diagonalise(int size, double *a, double *vectors);

#endif
