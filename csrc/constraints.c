/* The log-likelihood under constraints: from the free parameters to the unconstrained vector,
 * and back with the gradient. */
#include <math.h>
#include <string.h>

#include "params.h"

/* Writes each vech Omega = W Lambda W'. Returns 0 if W breaks a sign or a lambda is not positive.
 */
static int compose_covariances(const gsmar_model *model, double *full) {
    regime_layout layout = genes_layout(model);
    int d = model->d;
    const double *impact = full + full_impact_start(model);
    for (int i = 0; i < impact_size(model); i++) {
        double sign = i < d * d ? (double)model->constraints.signs[i] : 1;
        if (sign != 0 && !(sign * impact[i] > 0)) return 0;
    }
    for (int m = 0; m < regime_count(model); m++) {
        const double *lambda = impact + d * (d + m - 1);
        double *next = full + m * layout.weight + layout.cov;
        for (int j = 0; j < d; j++)
            for (int i = j; i < d; i++, next++)
                for (int k = 0; k < d; k++)
                    *next += impact[i * d + k] * impact[j * d + k] * (m > 0 ? lambda[k] : 1);
    }
    return 1;
}

/* The chain rule through compose_covariances: writes the gradient in W and the lambdas. */
static void pull_back_covariances(const gsmar_model *model, const double *full, double *gradient) {
    regime_layout layout = genes_layout(model);
    int d = model->d;
    int impact_start = full_impact_start(model);
    const double *impact = full + impact_start;
    double *impact_gradient = gradient + impact_start;
    memset(impact_gradient, 0, (size_t)impact_size(model) * sizeof(double));
    for (int m = 0; m < regime_count(model); m++) {
        const double *next = gradient + m * layout.weight + layout.cov;
        for (int j = 0; j < d; j++)
            for (int i = j; i < d; i++, next++)
                for (int k = 0; k < d; k++) {
                    int at = d * (d + m - 1) + k;
                    double scaled = *next * (m > 0 ? impact[at] : 1);
                    impact_gradient[i * d + k] += scaled * impact[j * d + k];
                    impact_gradient[j * d + k] += scaled * impact[i * d + k];
                    if (m > 0) impact_gradient[at] += *next * impact[i * d + k] * impact[j * d + k];
                }
    }
}

static int respects_min_df(const gsmar_model *model, const double *full) {
    const double *df = full + full_impact_start(model) - model->student;
    for (int m = 0; m < model->student; m++)
        if (df[m] < model->constraints.min_df && !fixed_df(model, model->gaussian + m)) return 0;
    return 1;
}

double gsmar_params_loglik(gsmar_workspace *work, const double *params, double *gradient,
                           const gsmar_by_date *by_date) {
    const gsmar_model *model = &work->model;
    const gsmar_constraints *map = &model->constraints;
    if (!map->n_params) return gsmar_full_loglik(work, params, gradient, by_date);
    memcpy(work->full, map->offset, (size_t)gsmar_full_size(model) * sizeof(double));
    for (int e = 0; e < map->entries; e++)
        work->full[map->row[e]] += map->value[e] * params[map->column[e]];
    if (is_structural(model)) {
        int feasible = compose_covariances(model, work->full);
        if (!feasible) return -INFINITY;
    }
    if (!respects_min_df(model, work->full)) return -INFINITY;
    /* A prior reads W and the lambdas, which follow the regimes in the values too. */
    int structural = model->prior ? impact_size(model) : 0;
    int in_full = full_impact_start(model);
    int in_values = work->regimes * work->layout.size;
    memcpy(work->values + in_values, work->full + in_full, (size_t)structural * sizeof(double));
    for (int i = 0; structural && i < work->d * work->d; i++)
        work->values[in_values + i] /= model->scale[i / work->d];
    double loglik =
        gsmar_full_loglik(work, work->full, gradient ? work->full_gradient : NULL, by_date);
    if (!gradient || loglik == -INFINITY) return loglik;
    if (is_structural(model)) pull_back_covariances(model, work->full, work->full_gradient);
    for (int i = 0; i < structural; i++)
        work->full_gradient[in_full + i] += work->values_gradient[in_values + i] /
                                            (i < work->d * work->d ? model->scale[i / work->d] : 1);
    memset(gradient, 0, (size_t)map->n_params * sizeof(double));
    for (int e = 0; e < map->entries; e++)
        gradient[map->column[e]] += map->value[e] * work->full_gradient[map->row[e]];
    return loglik;
}
