/* The log-likelihood at the unconstrained parameter vector: the map from that vector to
 * standardised values, and the chain rule back to it. */
#include <math.h>

#include "dense.h"
#include "params.h"

/* The mean of the standardised series is 0 where that of y - Gamma z is this. */
static const double *center_of(const gsmar_workspace *work) {
    return work->model.regressors.count ? work->effective_center : work->model.center;
}

/* Writes G and the effective center, from vec Gamma. */
static void read_exog(gsmar_workspace *work, const double *gamma, double *coefficients) {
    const gsmar_regressors *regressors = &work->model.regressors;
    int d = work->d, k = regressors->count;
    for (int i = 0; i < d; i++, coefficients += k) {
        double center = work->model.center[i];
        for (int a = 0; a < k; a++) {
            double change =
                (gamma[a * d + i] - regressors->origin[i * k + a]) / work->model.scale[i];
            center -= gamma[a * d + i] * regressors->center[a];
            coefficients[a] = 0;
            for (int b = 0; b <= a; b++) coefficients[b] += change * regressors->root[a * k + b];
        }
        work->effective_center[i] = center;
    }
}

/* The chain rule through read_exog. Lowering the center raises every standardised mean. */
static void write_exog_gradient(const gsmar_workspace *work, double *gradient) {
    const gsmar_regressors *regressors = &work->model.regressors;
    const double *in_coefficients = work->values_gradient + values_exog_start(&work->model);
    int d = work->d, k = regressors->count;
    for (int i = 0; i < d; i++, in_coefficients += k) {
        double in_means = 0;
        for (int m = 0; m < work->regimes; m++)
            in_means += work->values_gradient[m * work->layout.size + i];
        for (int a = 0; a < k; a++) {
            double sum = in_means * regressors->center[a];
            for (int b = 0; b <= a; b++) sum += in_coefficients[b] * regressors->root[a * k + b];
            gradient[a * d + i] = sum / work->model.scale[i];
        }
    }
}

/* Turns the intercept in `mean` into the standardised mean, and keeps the factors of I - sum A. */
static int intercept_to_mean(gsmar_workspace *work, int regime, const double *ar, double *mean) {
    const gsmar_model *model = &work->model;
    int d = work->d, n = work->n;
    int *pivots = work->lu_pivots + regime * d;
    double *level = work->lu_factors + regime * d * d;
    for (int i = 0; i < d; i++) {
        mean[i] /= model->scale[i];
        for (int j = 0; j < d; j++) {
            double entry = i == j ? 1 : 0;
            for (int k = j; k < n; k += d) entry -= ar[i * n + k];
            level[i * d + j] = entry;
            mean[i] -= entry * (center_of(work)[j] / model->scale[j]);
        }
    }
    if (!gsmar_lu(d, level, pivots)) return 0;
    gsmar_lu_solve(d, level, pivots, mean);
    return 1;
}

/* Writes a regime's standardised mean, A and Omega. Returns 0 where it has no mean. */
static int read_regime(gsmar_workspace *work, int regime, const double *params, double *values) {
    const double *center = center_of(work);
    const double *scale = work->model.scale;
    int d = work->d, n = work->n;
    double *ar = values + work->layout.ar;
    double *omega = values + work->layout.cov;
    const double *next_cov = params + work->layout.cov;
    for (int j = 0; j < d; j++)
        for (int i = 0; i < d; i++) {
            double ratio = scale[j] / scale[i];
            for (int k = j; k < n; k += d) ar[i * n + k] = params[d + k * d + i] * ratio;
            if (i >= j) {
                omega[i * d + j] = omega[j * d + i] = *next_cov / (scale[i] * scale[j]);
                next_cov++;
            }
        }
    for (int i = 0; i < d; i++)
        values[i] = work->model.holds_means ? (params[i] - center[i]) / scale[i] : params[i];
    if (work->model.holds_means) return 1;
    return intercept_to_mean(work, regime, ar, values);
}

/* The chain rule through read_regime. */
static void write_regime_gradient(const gsmar_workspace *work, int regime, double *gradient) {
    const double *center = center_of(work);
    const double *scale = work->model.scale;
    const double *mean = work->values + regime * work->layout.size;
    const double *values_gradient = work->values_gradient + regime * work->layout.size;
    const double *ar = values_gradient + work->layout.ar;
    const double *omega = values_gradient + work->layout.cov;
    int d = work->d, n = work->n;
    int holds_means = work->model.holds_means;
    double *next_cov = gradient + work->layout.cov;
    for (int i = 0; i < d; i++) gradient[i] = values_gradient[i];
    if (!holds_means)
        gsmar_lu_solve_transposed(d, work->lu_factors + regime * d * d,
                                  work->lu_pivots + regime * d, gradient);
    for (int i = 0; i < d; i++) gradient[i] /= scale[i];
    for (int j = 0; j < d; j++)
        for (int i = 0; i < d; i++) {
            double ratio = scale[j] / scale[i];
            /* At a fixed intercept, A moves the mean too. */
            double through_mean = holds_means ? 0 : gradient[i] * (center[j] + scale[j] * mean[j]);
            for (int k = j; k < n; k += d)
                gradient[d + k * d + i] = ar[i * n + k] * ratio + through_mean;
            if (i >= j) *next_cov++ = (i == j ? 1 : 2) * omega[i * d + j] / (scale[i] * scale[j]);
        }
}

/* Standardising multiplied each density by the product of the scales. */
static double restore_units(const gsmar_workspace *work, double loglik,
                            const gsmar_by_date *by_date) {
    double per_row = 0;
    for (int i = 0; i < work->d; i++) per_row += log(work->model.scale[i]);
    double initial = work->model.p * per_row;
    ptrdiff_t n_initial = initial_terms(&work->model);
    if (by_date && by_date->terms) {
        for (ptrdiff_t t = 0; t < work->n_dates; t++)
            if (date_counts(&work->model, t)) by_date->terms[t] -= per_row;
        for (ptrdiff_t s = 0; s < n_initial; s++)
            by_date->terms[work->model.mask.starts[s]] -= initial;
    }
    if (by_date && by_date->data_gradient)
        for (ptrdiff_t at = 0; at < work->d * work->stride; at++)
            by_date->data_gradient[at] /= work->model.scale[at / work->stride];
    return loglik - (double)n_initial * initial - (double)work->n_obs * per_row;
}

double gsmar_full_loglik(gsmar_workspace *work, const double *params, double *gradient,
                         const gsmar_by_date *by_date) {
    regime_layout layout = work->layout;
    int last = work->regimes - 1;
    int per_regime = full_regime_size(&work->model);
    int first_weight = work->regimes * per_regime;
    /* A Student regime m has its degrees of freedom at df_offset + m. */
    int df_offset = first_weight + last - work->model.gaussian;
    int first_exog = gsmar_full_size(&work->model) - exog_size(&work->model);
    int has_regressors = work->model.regressors.count > 0;
    if (has_regressors)
        read_exog(work, params + first_exog, work->values + values_exog_start(&work->model));
    double rest = 1; /* becomes the last regime's weight */
    for (int m = 0; m <= last; m++) {
        double *values = work->values + m * layout.size;
        double weight = m < last ? params[first_weight + m] : rest;
        if (!(weight > 0)) return -INFINITY;
        int has_mean = read_regime(work, m, params + m * per_regime, values);
        if (!has_mean) return -INFINITY;
        if (m < last) rest -= weight;
        values[layout.weight] = log(weight);
        values[layout.df] = m < work->model.gaussian ? INFINITY : params[df_offset + m];
    }
    double loglik =
        gsmar_values_loglik(work, work->values, gradient ? work->values_gradient : NULL, by_date);
    if (loglik == -INFINITY) return loglik;
    for (int m = 0; gradient && m <= last; m++) {
        const double *values_gradient = work->values_gradient + m * layout.size;
        write_regime_gradient(work, m, gradient + m * per_regime);
        if (m < last)
            gradient[first_weight + m] =
                values_gradient[layout.weight] / params[first_weight + m] -
                work->values_gradient[last * layout.size + layout.weight] / rest;
        if (m >= work->model.gaussian) gradient[df_offset + m] = values_gradient[layout.df];
    }
    if (gradient && has_regressors) write_exog_gradient(work, gradient + first_exog);
    return restore_units(work, loglik, by_date);
}
