/* The log-likelihood and its gradient in the genes. */
#include <math.h>
#include <string.h>

#include "genes.h"

/* Keeps roots about 1e-7 from the unit circle, where rounding cannot carry an estimate across. */
#define SEARCH_DOUBLINGS 28

/* Writes the gradient in the genes of a regime's scale matrix. */
static void pull_back_root(gsmar_workspace *work, int regime, const double *cov_genes,
                           double *next) {
    int d = work->d;
    int at = regime * work->layout.size;
    const double *omega_gradient = work->values_gradient + at + work->layout.cov;
    double *root = work->square[0];
    double factor = variance_ratio(work->values[at + work->layout.df]);
    gsmar_scale_root(d, d, cov_genes, root);
    for (int i = 0; i < d; i++)
        for (int j = 0; j <= i; j++) {
            double entry = 0;
            for (int k = j; k < d; k++) entry += omega_gradient[i * d + k] * root[k * d + j];
            *next++ = 2 * factor * entry * (i == j ? root[i * d + i] : 1);
        }
}

/* The derivative in the log of a regime's variance ratio, through each Omega that it multiplies. */
static double log_ratio_derivative(const gsmar_workspace *work, int regime) {
    double derivative = 0;
    for (int m = 0; m < work->regimes; m++) {
        if (ratio_regime(&work->model, m) != regime) continue;
        int at = m * work->layout.size + work->layout.cov;
        for (int i = 0; i < work->d * work->d; i++)
            derivative += work->values_gradient[at + i] * work->values[at + i];
    }
    if (work->model.prior && is_structural(&work->model))
        derivative += gsmar_impact_ratio_derivative(work, regime);
    return derivative;
}

/* The chain rule from a regime's values to its genes. */
static void pull_back_regime(gsmar_workspace *work, int regime, const double *genes,
                             double *gradient) {
    regime_layout from = work->layout;
    regime_layout to = genes_layout(&work->model);
    const double *values = work->values + regime * from.size;
    const double *values_gradient = work->values_gradient + regime * from.size;
    double df = values[from.df];
    for (int i = 0; i < from.cov; i++) gradient[i] = values_gradient[i];
    if (!is_structural(&work->model))
        pull_back_root(work, regime, genes + to.cov, gradient + to.cov);
    /* The derivatives in the log weights sum to 0, or to 1 for each stretch when exact. */
    ptrdiff_t n_initial = initial_terms(&work->model);
    gradient[to.weight] = values_gradient[from.weight] -
                          (n_initial ? (double)n_initial * exp(values[from.weight]) : 0);
    gradient[to.df] = 0;
    if (df < INFINITY && !fixed_df(&work->model, regime)) {
        /* In 2 / df. */
        double in_inverse = log_ratio_derivative(work, regime) * variance_ratio(df) -
                            0.5 * df * df * values_gradient[from.df];
        gradient[to.df] = in_inverse * gsmar_angle_slope(&work->model, genes[to.df]);
    }
}

double gsmar_genes_loglik(gsmar_workspace *work, const double *genes,
                          const gsmar_by_date *by_date) {
    gsmar_genes_to_values(&work->model, genes, work->values);
    return gsmar_values_loglik(work, work->values, NULL, by_date);
}

double gsmar_objective(gsmar_workspace *work, const double *point, double *gradient) {
    int size = genes_layout(&work->model).size;
    int impact_start = work->regimes * size;
    gsmar_genes_to_values(&work->model, point, work->values);
    for (int m = 0; m < work->regimes && !work->model.constraints.fixes_weights; m++)
        if (work->values[m * work->layout.size + work->layout.weight] < MIN_LOG_WEIGHT)
            return -INFINITY;
    if (is_structural(&work->model)) {
        int positive = gsmar_compose_omegas(work, point + impact_start);
        if (!positive) return -INFINITY;
    }
    double loglik = gsmar_values_loglik(work, work->values, work->values_gradient, NULL);
    if (loglik == -INFINITY) return loglik;
    for (int m = 0; m < work->regimes; m++) {
        if (work->state[m].doublings > SEARCH_DOUBLINGS) return -INFINITY;
        pull_back_regime(work, m, point + m * size, gradient + m * size);
    }
    if (is_structural(&work->model))
        gsmar_pull_back_impact(work, point + impact_start, gradient + impact_start);
    memcpy(gradient + genes_exog_start(&work->model),
           work->values_gradient + values_exog_start(&work->model),
           (size_t)exog_size(&work->model) * sizeof(double));
    return loglik;
}
