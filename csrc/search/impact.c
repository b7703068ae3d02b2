/* The coordinates of a structural model during a local optimisation. W and the lambdas decompose
 * the scale matrices. An entry of W with a sign is that sign times (z^2 + SIGN_MARGIN), so a
 * constraint that binds is an ordinary maximum at z = 0. A lambda is held by its log, unless it
 * is constrained. */
#include "../dense.h"
#include "subspace.h"

#define SIGN_MARGIN 1e-9
/* Equal lambdas say nothing about a rotation, and z = 0 nothing about z; these keep steps finite.
 */
#define ROTATION_INFORMATION 0.01
#define ROOT_FLOOR 0.02

static double regime_ratio(const gsmar_workspace *work, int regime) {
    regime = ratio_regime(&work->model, regime);
    return variance_ratio(work->values[regime * work->layout.size + work->layout.df]);
}

static double sign_of(const gsmar_workspace *work, int entry) {
    return (double)work->model.constraints.signs[entry];
}

void gsmar_impact_to_coordinates(gsmar_workspace *work, double *genes) {
    int d = work->d;
    double *structural = genes + work->regimes * genes_layout(&work->model).size;
    gsmar_genes_to_values(&work->model, genes, work->values);
    for (int i = 0; i < d * d; i++) {
        structural[i] /= sqrt(regime_ratio(work, 0));
        if (sign_of(work, i) != 0) structural[i] = sqrt(fabs(structural[i]));
    }
    if (work->model.constraints.restricts_lambdas) return;
    for (int i = 0; i < (work->regimes - 1) * d; i++)
        structural[d * d + i] =
            log(structural[d * d + i] * regime_ratio(work, 0) / regime_ratio(work, i / d + 1));
}

void gsmar_impact_from_coordinates(gsmar_workspace *work, double *point) {
    gsmar_genes_to_values(&work->model, point, work->values);
    gsmar_compose_omegas(work, point + work->regimes * genes_layout(&work->model).size);
    gsmar_values_to_genes(&work->model, work->values, point);
}

int gsmar_compose_omegas(gsmar_workspace *work, const double *coordinates) {
    int d = work->d;
    int positive = 1;
    double *impact = work->impact_matrix;
    double *variances = work->variances;
    for (int i = 0; i < d * d; i++) {
        double z = coordinates[i];
        double sign = sign_of(work, i);
        impact[i] = sign != 0 ? sign * (z * z + SIGN_MARGIN) : z;
    }
    for (int i = 0; i < work->regimes * d; i++) {
        double z = coordinates[d * d - d + i];
        if (i < d)
            variances[i] = 1;
        else
            variances[i] = work->model.constraints.restricts_lambdas ? z : exp(z);
        if (!(variances[i] > 0)) positive = 0;
    }
    double *structural = work->values + work->regimes * work->layout.size;
    for (int i = 0; i < d * d; i++) structural[i] = impact[i] * sqrt(regime_ratio(work, 0));
    for (int i = d; i < work->regimes * d; i++)
        structural[d * d - d + i] =
            variances[i] * (regime_ratio(work, i / d) / regime_ratio(work, 0));
    for (int m = 0; m < work->regimes; m++, variances += d) {
        double *omega = work->values + m * work->layout.size + work->layout.cov;
        double factor = regime_ratio(work, m);
        for (int i = 0; i < d; i++)
            for (int j = 0; j <= i; j++) {
                double entry = 0;
                for (int k = 0; k < d; k++)
                    entry += impact[i * d + k] * variances[k] * impact[j * d + k];
                omega[i * d + j] = omega[j * d + i] = factor * entry;
            }
    }
    return positive;
}

/* The prior's gradient in W and the lambdas, which follows that of the regimes. */
static const double *prior_gradient(const gsmar_workspace *work) {
    return work->values_gradient + work->regimes * work->layout.size;
}

double gsmar_impact_ratio_derivative(const gsmar_workspace *work, int regime) {
    int d = work->d;
    const double *structural = work->values + work->regimes * work->layout.size;
    double derivative = 0;
    for (int i = 0; i < impact_size(&work->model); i++) {
        /* W grows with the root of the first ratio, and a lambda with its own over the first. */
        double power = regime == 0 ? 0.5 : 0;
        if (i >= d * d)
            power = (ratio_regime(&work->model, i / d - d + 1) == regime) - (regime == 0);
        derivative += power * prior_gradient(work)[i] * structural[i];
    }
    return derivative;
}

void gsmar_pull_back_impact(gsmar_workspace *work, const double *coordinates, double *gradient) {
    int d = work->d;
    const double *impact = work->impact_matrix;
    int has_prior = work->model.prior != NULL;
    for (int i = 0; i < d * d; i++)
        gradient[i] = has_prior ? prior_gradient(work)[i] * sqrt(regime_ratio(work, 0)) : 0;
    for (int m = 0; m < work->regimes; m++) {
        const double *omega_gradient =
            work->values_gradient + m * work->layout.size + work->layout.cov;
        double factor = regime_ratio(work, m);
        for (int k = 0; k < d; k++) {
            double variance = work->variances[m * d + k];
            double in_variance = 0;
            for (int i = 0; i < d; i++) {
                double entry = 0;
                for (int j = 0; j < d; j++)
                    entry += factor * omega_gradient[i * d + j] * impact[j * d + k];
                gradient[i * d + k] += 2 * entry * variance;
                in_variance += entry * impact[i * d + k];
            }
            if (m == 0) continue;
            int at = d * (d + m - 1) + k;
            if (has_prior) in_variance += prior_gradient(work)[at] * factor / regime_ratio(work, 0);
            gradient[at] = in_variance * (work->model.constraints.restricts_lambdas ? 1 : variance);
        }
    }
    for (int i = 0; i < d * d; i++)
        if (sign_of(work, i) != 0) gradient[i] *= 2 * sign_of(work, i) * coordinates[i];
    for (int i = 0; i < d * d; i++)
        work->impact_jacobian[i] =
            sign_of(work, i) != 0 ? 2 * sign_of(work, i) * coordinates[i] : 1;
}

/* With B the inverse of W, a change in W or a log lambda changes a whitened Omega by a matrix of
 * rank two or one, whose inner products are these. */
static double impact_information_entry(const gsmar_workspace *work, const gene_entry *a,
                                       const gene_entry *b) {
    int d = work->d;
    const double *inverse = work->impact_inverse; /* transposed */
    if (a->regime == 0 && b->regime != 0) return impact_information_entry(work, b, a);
    if (a->regime != 0) {
        if (a->col != b->col) return 0;
        double unit = work->model.constraints.restricts_lambdas
                          ? 1 / work->variances[a->regime * d + a->col]
                          : 1;
        double count = effective_n_obs(work->state + a->regime) * unit;
        if (b->regime != 0) return a->regime == b->regime ? 0.5 * count * unit : 0;
        return count * inverse[b->row * d + b->col] * work->impact_jacobian[b->row * d + b->col];
    }
    double sum = 0;
    double jacobian =
        work->impact_jacobian[a->row * d + a->col] * work->impact_jacobian[b->row * d + b->col];
    for (int m = 0; m < work->regimes; m++) {
        const double *variances = work->variances + m * d;
        double aligned = 0;
        if (a->col == b->col) {
            for (int k = 0; k < d; k++)
                aligned += inverse[a->row * d + k] * inverse[b->row * d + k] * variances[a->col] /
                           variances[k];
        }
        sum += effective_n_obs(work->state + m) *
               ((1 + ROTATION_INFORMATION) * aligned +
                inverse[a->row * d + b->col] * inverse[b->row * d + a->col]);
    }
    if (a == b && sign_of(work, a->row * d + a->col) != 0)
        jacobian += ROOT_FLOOR *
                    sqrt(work->values[work->layout.cov + a->row * (d + 1)] / regime_ratio(work, 0));
    return sum * jacobian;
}

void gsmar_update_impact_information(gsmar_workspace *work) {
    int d = work->d;
    double *factors = work->lu_factors;
    double *inverse = work->impact_inverse;
    for (int i = 0; i < d * d; i++) {
        factors[i] = work->impact_matrix[i];
        inverse[i] = identity_entry(d, i);
    }
    work->impact.factored = 0;
    int invertible = gsmar_lu(d, factors, work->lu_pivots);
    if (!invertible) return;
    for (int i = 0; i < d; i++) gsmar_lu_solve(d, factors, work->lu_pivots, inverse + i * d);
    gsmar_factor_subspace(work, &work->impact, impact_information_entry);
}
