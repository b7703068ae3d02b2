/* The coordinates of the search, in which only stability restricts a point. */
#ifndef GSMAR_GENES_H
#define GSMAR_GENES_H

#include "../workspace.h"

double gsmar_df_to_angle(double df);
double gsmar_angle_to_df(double angle);

/* Writes a regime's d x d lower Cholesky factor of the scale matrix, with row stride ld. */
void gsmar_scale_root(int d, ptrdiff_t ld, const double *cov_genes, double *root);

/* The log-likelihood at `genes`; `gradient` and `by_date` may be null. */
double gsmar_genes_loglik(gsmar_workspace *work, const double *genes, double *gradient,
                          const gsmar_by_date *by_date);

/* Multiplies `direction` by an approximate inverse of the information matrix at `genes`, which must
 * be the point last evaluated, with its gradient. */
void gsmar_precondition(gsmar_workspace *work, const double *genes, double *direction);

#endif
