/* The coordinates of the search, in which only stability restricts a point. */
#ifndef GSMAR_GENES_H
#define GSMAR_GENES_H

#include <math.h>

#include "../workspace.h"

double gsmar_df_to_angle(double df);
double gsmar_angle_to_df(double angle);

/* Writes a regime's d x d lower Cholesky factor of the scale matrix, with row stride ld. */
void gsmar_scale_root(int d, ptrdiff_t ld, const double *cov_genes, double *root);

/* Omega over the scale matrix. */
static inline double inflation(double df) { return df < INFINITY ? df / (df - 2) : 1; }

/* Whose degrees of freedom inflate a regime's Omega during a climb. Constraints on the lambdas hold
 * between the Omegas, so there all must inflate alike. */
static inline int inflating_regime(const gsmar_model *model, int regime) {
    return model->constraints.restricts_lambdas ? 0 : regime;
}

/* The log-likelihood of the regimes' genes alone, whatever the constraints. */
double gsmar_genes_loglik(gsmar_workspace *work, const double *genes, const gsmar_by_date *by_date);

/* A climb's point is genes, with W and the lambdas in the coordinates of impact.c. There the genes
 * of the scale matrices are unused, and their gradient is not written. */
double gsmar_climb_loglik(gsmar_workspace *work, const double *point, double *gradient);

/* impact.c */
void gsmar_enter_impact(gsmar_workspace *work, double *genes);
void gsmar_leave_impact(gsmar_workspace *work, double *point);
/* Sets each Omega in the workspace's values. Returns 0 unless the lambdas are positive. */
int gsmar_apply_impact(gsmar_workspace *work, const double *coordinates);
void gsmar_pull_back_impact(gsmar_workspace *work, const double *coordinates, double *gradient);
/* Factorises the information about the coordinates last applied. */
void gsmar_measure_impact(gsmar_workspace *work);

/* precondition.c: an approximate inverse of the information matrix, within the constraints. */
/* These two take it at the point last evaluated. The second is slow, and needed only now and then.
 */
void gsmar_measure_means(gsmar_workspace *work);
void gsmar_measure_ar(gsmar_workspace *work);
int gsmar_ar_measuring_period(const gsmar_workspace *work);
void gsmar_precondition(gsmar_workspace *work, const double *point, double *direction);

/* The dates that inform about a regime. */
static inline double informing_dates(const regime_state *state) {
    return 1 + fmax(state->count, state->posterior_total);
}

#endif
