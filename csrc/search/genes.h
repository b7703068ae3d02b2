/* The coordinates of the search, in which only stability restricts a point. */
#ifndef GSMAR_GENES_H
#define GSMAR_GENES_H

#include <math.h>

#include "../workspace.h"

/* genes.c explains the angle. Degrees of freedom outside the search's range are clipped. */
double gsmar_df_to_angle(const gsmar_model *model, double df);
double gsmar_angle_to_df(const gsmar_model *model, double angle);
/* The derivative of 2 / df in the angle. */
double gsmar_angle_slope(const gsmar_model *model, double angle);

/* The lower end of that range. */
static inline double lowest_df(const gsmar_model *model) {
    return fmax(GSMAR_MIN_DF, model->constraints.min_df);
}

/* The last weight is 1 less the others, so the parameter vector cannot hold a much smaller one. */
#define MIN_LOG_WEIGHT (-32.0)

/* Where entry (i, i) lies in a lower triangle that is stored by rows. */
static inline int packed_diagonal(int i) { return i * (i + 3) / 2; }

/* Writes a regime's d x d lower Cholesky factor of the scale matrix, with row stride ld. */
void gsmar_scale_root(int d, ptrdiff_t ld, const double *cov_genes, double *root);

/* Omega over the scale matrix. */
static inline double variance_ratio(double df) { return df < INFINITY ? df / (df - 2) : 1; }

/* Whose variance ratio multiplies a regime's scale matrix during a local optimisation.
 * Constraints on the lambdas hold between the Omegas, so there all regimes must share one. */
static inline int ratio_regime(const gsmar_model *model, int regime) {
    return model->constraints.restricts_lambdas ? 0 : regime;
}

/* objective.c: the log-likelihood of the regimes' genes alone, whatever the constraints. */
double gsmar_genes_loglik(gsmar_workspace *work, const double *genes, const gsmar_by_date *by_date);

/* The log-likelihood and its gradient as L-BFGS sees them. Its point is genes, with W and the
 * lambdas in the coordinates of impact.c. There the genes of the scale matrices are unused, and
 * their gradient is not written. */
double gsmar_objective(gsmar_workspace *work, const double *point, double *gradient);

/* impact.c: the coordinates of W and the lambdas. */
/* These two convert that part of a point in place. The second also renews its scale matrices. */
void gsmar_impact_to_coordinates(gsmar_workspace *work, double *genes);
void gsmar_impact_from_coordinates(gsmar_workspace *work, double *point);
/* Sets W, the lambdas and each Omega in the workspace's values. Returns 0 unless the lambdas are
 * positive. */
int gsmar_compose_omegas(gsmar_workspace *work, const double *coordinates);
/* Writes the gradient in the coordinates, from the workspace's gradient in the values. */
void gsmar_pull_back_impact(gsmar_workspace *work, const double *coordinates, double *gradient);
/* The derivative of the prior in the log of a regime's variance ratio, through W and the lambdas.
 */
double gsmar_impact_ratio_derivative(const gsmar_workspace *work, int regime);
/* Factorises the information about the coordinates last applied. */
void gsmar_update_impact_information(gsmar_workspace *work);

/* Whether the regime that was last evaluated has a root within about 1e-5 of the unit circle. */
static inline int is_at_wall(const regime_state *state) { return state->doublings > 22; }

/* project.c: writes the point with such regimes moved away from the unit root, within the
 * constraints. Returns 0, and writes nothing, if there are none. */
int gsmar_retreat(gsmar_workspace *work, const double *point, double *moved);

/* relabel.c: where a sign binds only because of how the shocks are ordered and signed, relabels
 * them so that it does not. `genes` is near a maximum. Returns whether it changed. */
int gsmar_release_signs(gsmar_workspace *work, double *genes);

/* precondition.c: an approximate inverse of the information matrix, within the constraints. */
/* These two take it at the point last evaluated. The second is slow, and needed only now and then.
 */
void gsmar_update_mean_information(gsmar_workspace *work);
void gsmar_update_ar_information(gsmar_workspace *work, int with_prior);
/* Likewise, about the coefficients of the regressors. */
void gsmar_update_exog_information(gsmar_workspace *work, const gsmar_search *search);
/* The number of iterations from one update of the AR information to the next. */
int gsmar_ar_update_period(const gsmar_workspace *work);
/* Multiplies `direction` by the inverse information at `point`. */
void gsmar_precondition(gsmar_workspace *work, const double *point, double *direction);

/* The number of observations that inform about a regime, kept away from 0. */
static inline double effective_n_obs(const regime_state *state) {
    return 1 + fmax(state->count, state->responsibility_total);
}

#endif
