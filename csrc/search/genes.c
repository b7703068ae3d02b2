/* The maps between genes and values, and the log-likelihood and its gradient in the genes.
 *
 * A Student regime is held by its scale matrix Omega (df - 2) / df, which stays finite as df
 * falls to 2, and by an angle with 2 / df = LOW + span sin^2(angle). The likelihood is smooth in
 * 2 / df up to both ends, so a maximum at either end is an ordinary one in the angle. */
#include "genes.h"

#include <math.h>
#include <string.h>

#include "../dense.h"

/* Keeps roots about 1e-7 from the unit circle, where rounding cannot carry an estimate across. */
#define SEARCH_DOUBLINGS 28
#define LOW (2 / GSMAR_MAX_DF)

static double span(const gsmar_model *model) { return 2 / lowest_df(model) - LOW; }

double gsmar_angle_to_df(const gsmar_model *model, double angle) {
    double sine = sin(angle);
    return fmax(2 / (LOW + span(model) * sine * sine), lowest_df(model));
}

double gsmar_df_to_angle(const gsmar_model *model, double df) {
    double squared_sine = fmin(fmax((2 / df - LOW) / span(model), 0), 1);
    return asin(sqrt(squared_sine));
}

static double regime_df(const gsmar_model *model, int regime, double angle) {
    if (regime < model->gaussian) return INFINITY;
    double fixed = fixed_df(model, regime);
    return fixed ? fixed : gsmar_angle_to_df(model, angle);
}

void gsmar_scale_root(int d, ptrdiff_t ld, const double *cov_genes, double *root) {
    for (int i = 0; i < d; i++) {
        for (int j = 0; j < i; j++) root[i * ld + j] = *cov_genes++;
        root[i * ld + i] = exp(*cov_genes++);
        for (int j = i + 1; j < d; j++) root[i * ld + j] = 0;
    }
}

void gsmar_genes_to_values(const gsmar_model *model, const double *genes, double *values) {
    regime_layout from = genes_layout(model);
    regime_layout to = values_layout(model);
    int d = model->d;
    int regimes = regime_count(model);
    double largest = -INFINITY;
    double sum = 0;
    for (int m = 0; m < regimes; m++) largest = fmax(largest, genes[m * from.size + from.weight]);
    for (int m = 0; m < regimes; m++) sum += exp(genes[m * from.size + from.weight] - largest);
    double normaliser = largest + log(sum);
    for (int m = 0; m < regimes; m++, genes += from.size, values += to.size) {
        double *omega = values + to.cov;
        for (int i = 0; i < from.cov; i++) values[i] = genes[i];
        values[to.weight] = genes[from.weight] - normaliser;
        values[to.df] = regime_df(model, m, genes[from.df]);
        double factor = variance_ratio(values[to.df]);
        gsmar_scale_root(d, d, genes + from.cov, omega);
        /* In place: going backwards, an entry of the root is overwritten after its last use. */
        for (int i = d - 1; i >= 0; i--)
            for (int j = i; j >= 0; j--) {
                double entry = 0;
                for (int k = 0; k <= j; k++) entry += omega[i * d + k] * omega[j * d + k];
                omega[i * d + j] = omega[j * d + i] = factor * entry;
            }
    }
    for (int i = 0; i < impact_size(model) + exog_size(model); i++) values[i] = genes[i];
}

int gsmar_values_to_genes(const gsmar_model *model, const double *values, double *genes) {
    regime_layout from = values_layout(model);
    regime_layout to = genes_layout(model);
    int d = model->d;
    /* First, so that W and the lambdas are right even where a collapsed Omega has no root. */
    for (int i = 0; i < impact_size(model) + exog_size(model); i++)
        genes[regime_count(model) * to.size + i] = values[regime_count(model) * from.size + i];
    for (int m = 0; m < regime_count(model); m++, values += from.size, genes += to.size) {
        double df = m < model->gaussian ? INFINITY : values[from.df];
        double *root = genes + to.cov;
        for (int i = 0; i < from.cov; i++) genes[i] = values[i];
        genes[to.weight] = values[from.weight];
        genes[to.df] = gsmar_df_to_angle(model, df);
        for (int i = 0; i < d; i++) {
            double *row = root + i * (i + 1) / 2;
            for (int j = 0; j <= i; j++) {
                const double *above = root + j * (j + 1) / 2;
                double rest = values[from.cov + i * d + j] / variance_ratio(df);
                for (int k = 0; k < j; k++) rest -= row[k] * above[k];
                if (j == i && !(rest > 0)) return 0;
                row[j] = j < i ? rest / exp(above[j]) : 0.5 * log(rest);
            }
        }
    }
    return 1;
}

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
        gradient[to.df] = in_inverse * span(&work->model) * sin(2 * genes[to.df]);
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
