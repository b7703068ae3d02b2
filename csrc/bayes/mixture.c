/* The density of a series under a process that is given as arrays: from those to the parameter
 * vector of a model, and back with the gradient. */
#include <math.h>
#include <string.h>

#include "../params.h"
#include "series.h"

/* The exact likelihood in means, without data. */
static gsmar_model model_of(gsmar_mixture_sizes sizes, int gaussian) {
    return (gsmar_model){.d = sizes.d,
                         .p = sizes.p,
                         .gaussian = gaussian,
                         .student = sizes.regimes - gaussian,
                         .holds_means = 1,
                         .isa = gsmar_best_isa(),
                         .rows = sizes.rows};
}

/* The units, the parameters and their gradient, and the gradient in the series. */
static size_t own_doubles(const gsmar_model *model) {
    return (size_t)(2 * gsmar_values_size(model) + model->d * (2 + model->rows + GSMAR_PADDING));
}

size_t gsmar_mixture_bytes(gsmar_mixture_sizes sizes) {
    gsmar_model model = model_of(sizes, 0);
    return (own_doubles(&model) + gsmar_on_series_doubles(&model)) * sizeof(double) +
           gsmar_workspace_bytes(&model);
}

/* Writes the regimes' numbers with the Gaussian ones first, and returns how many those are. */
static int order_by_kind(int regimes, const double *df, int *order) {
    int gaussian = 0;
    for (int m = 0; m < regimes; m++)
        if (df[m] == INFINITY) order[gaussian++] = m;
    for (int m = 0, next = gaussian; m < regimes; m++)
        if (df[m] != INFINITY) order[next++] = m;
    return gaussian;
}

/* Any units give the same density, so they need no derivative. These keep the kernel's numbers
 * near 1, whatever the series. */
static void choose_units(gsmar_mixture_sizes sizes, const gsmar_mixture *mixture, double *center,
                         double *scale) {
    int d = sizes.d;
    int heaviest = 0;
    for (int m = 0; m < sizes.regimes; m++)
        if (mixture->weights[m] > mixture->weights[heaviest]) heaviest = m;
    for (int i = 0; i < d; i++) {
        center[i] = mixture->means[heaviest * d + i];
        scale[i] = sqrt(mixture->cov[(heaviest * d + i) * d + i]);
    }
}

/* Writes regime m's part of the parameter vector. Returns 0 if its covariance is not symmetric. */
static int pack_regime(gsmar_mixture_sizes sizes, const gsmar_mixture *from, int m, double *to) {
    int d = sizes.d;
    const double *cov = from->cov + m * d * d;
    for (int i = 0; i < d; i++) *to++ = from->means[m * d + i];
    for (int lag = m * sizes.p; lag < (m + 1) * sizes.p; lag++)
        for (int j = 0; j < d; j++)
            for (int i = 0; i < d; i++) *to++ = from->ar[(lag * d + i) * d + j];
    for (int j = 0; j < d; j++)
        for (int i = j; i < d; i++) {
            double allowed = GSMAR_MIXTURE_SLACK * sqrt(cov[i * d + i]) * sqrt(cov[j * d + j]);
            if (!(fabs(cov[i * d + j] - cov[j * d + i]) < allowed)) return 0;
            *to++ = (cov[i * d + j] + cov[j * d + i]) / 2;
        }
    return 1;
}

/* The chain rule through pack_regime. */
static void unpack_regime(gsmar_mixture_sizes sizes, const double *from, int m,
                          const gsmar_mixture *to) {
    int d = sizes.d;
    double *cov = to->cov + m * d * d;
    for (int i = 0; i < d; i++) to->means[m * d + i] = *from++;
    for (int lag = m * sizes.p; lag < (m + 1) * sizes.p; lag++)
        for (int j = 0; j < d; j++)
            for (int i = 0; i < d; i++) to->ar[(lag * d + i) * d + j] = *from++;
    for (int j = 0; j < d; j++)
        for (int i = j; i < d; i++) cov[i * d + j] = cov[j * d + i] = *from++ / (i == j ? 1 : 2);
}

static double total_weight(int regimes, const double *weights) {
    double total = 0;
    for (int m = 0; m < regimes; m++) total += weights[m];
    return total;
}

/* Returns whether the arrays describe a parameter vector at all. */
static int pack(const gsmar_model *model, gsmar_mixture_sizes sizes, const gsmar_mixture *from,
                const int *order, double *params) {
    double total = total_weight(sizes.regimes, from->weights);
    int is_valid = fabs(total - 1) < GSMAR_MIXTURE_SLACK;
    for (int m = 0; m < sizes.regimes; m++, params += full_regime_size(model))
        is_valid &= from->weights[m] > 0 && pack_regime(sizes, from, order[m], params);
    for (int m = 0; m < sizes.regimes - 1; m++) *params++ = from->weights[order[m]] / total;
    for (int m = model->gaussian; m < sizes.regimes; m++) *params++ = from->df[order[m]];
    return is_valid;
}

/* The chain rule through pack. */
static void unpack(const gsmar_model *model, gsmar_mixture_sizes sizes, const double *weights,
                   const int *order, const double *gradient, const gsmar_mixture *to) {
    int last = sizes.regimes - 1;
    for (int m = 0; m <= last; m++, gradient += full_regime_size(model))
        unpack_regime(sizes, gradient, order[m], to);
    double total = total_weight(sizes.regimes, weights);
    double average = 0;
    for (int m = 0; m < last; m++) average += gradient[m] * weights[order[m]] / total;
    for (int m = 0; m <= last; m++)
        to->weights[order[m]] = ((m < last ? *gradient++ : 0) - average) / total;
    for (int m = 0; m <= last; m++) to->df[order[m]] = m < model->gaussian ? 0 : *gradient++;
}

static void clear_gradient(gsmar_mixture_sizes sizes, const gsmar_mixture *gradient) {
    size_t per_regime = (size_t)sizes.regimes * sizeof(double), d = (size_t)sizes.d;
    memset(gradient->weights, 0, per_regime);
    memset(gradient->means, 0, per_regime * d);
    memset(gradient->ar, 0, per_regime * (size_t)sizes.p * d * d);
    memset(gradient->cov, 0, per_regime * d * d);
    memset(gradient->df, 0, per_regime);
    memset(gradient->values, 0, (size_t)sizes.rows * d * sizeof(double));
}

double gsmar_mixture_loglik(gsmar_mixture_sizes sizes, const gsmar_mixture *mixture,
                            const gsmar_mixture *gradient, void *memory) {
    int order[GSMAR_MAX_REGIMES];
    gsmar_model model = model_of(sizes, order_by_kind(sizes.regimes, mixture->df, order));
    double *center = memory;
    double *scale = center + sizes.d;
    double *params = scale + sizes.d;
    double *in_params = params + gsmar_values_size(&model);
    gsmar_by_date by_date = {.data_gradient = in_params + gsmar_values_size(&model)};
    double *data = center + own_doubles(&model);

    choose_units(sizes, mixture, center, scale);
    model.center = center;
    model.scale = scale;
    gsmar_series series = {.rows = sizes.rows, .values = mixture->values};
    double loglik = -INFINITY;
    if (pack(&model, sizes, mixture, order, params) && gsmar_put_on_series(&model, &series, data)) {
        void *rest = data + gsmar_on_series_doubles(&model);
        gsmar_workspace *work = gsmar_workspace_init(&model, rest, NULL);
        loglik = gsmar_params_loglik(work, params, in_params, &by_date);
    }
    if (!(loglik > -INFINITY)) {
        clear_gradient(sizes, gradient);
        return -INFINITY;
    }
    unpack(&model, sizes, mixture->weights, order, in_params, gradient);
    gsmar_write_by_rows(&model, by_date.data_gradient, gradient->values);
    return loglik;
}
