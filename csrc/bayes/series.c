/* A model's likelihood on data that come with the call. They are standardised and masked anew each
 * time, which costs a few percent of an evaluation. */
#include "series.h"

#include <math.h>
#include <string.h>

#include "../workspace.h"

/* Hands out consecutive pieces of memory. */
static double *take(double **next, ptrdiff_t count) {
    *next += count;
    return *next - count;
}

static void clear(double *start, ptrdiff_t count) {
    memset(start, 0, (size_t)count * sizeof(double));
}

/* Writes (rows - center) / scale by columns, each followed by the padding. Returns whether there
 * may be a NaN. */
static int transpose(ptrdiff_t rows, int cols, const double *from, const double *center,
                     const double *scale, double *to) {
    int has_nan = 0;
    for (int i = 0; i < cols; i++, to += rows + GSMAR_PADDING) {
        double shift = center[i];
        double factor = scale ? 1 / scale[i] : 1;
        for (ptrdiff_t t = 0; t < rows; t++) {
            double value = (from[t * cols + i] - shift) * factor;
            has_nan |= isnan(value);
            to[t] = value;
        }
        clear(to + rows, GSMAR_PADDING);
    }
    return has_nan;
}

/* Gives the model a mask, and zeros the gaps in `columns`: its series and then its regressors. */
static void mask_gaps(gsmar_model *model, double *columns, double *counts, int64_t *starts) {
    ptrdiff_t stride = model->rows + GSMAR_PADDING;
    ptrdiff_t complete = 0; /* rows in a row */
    gsmar_mask mask = {.counts = counts, .starts = starts};
    clear(counts, stride);
    for (ptrdiff_t t = 0; t < model->rows; t++) {
        complete++;
        for (int i = 0; i < model->d; i++)
            if (isnan(columns[i * stride + t])) complete = 0;
        for (int i = 0; !complete && i < model->d + model->regressors.count; i++)
            columns[i * stride + t] = 0;
        if (complete <= model->p) continue;
        counts[t - model->p] = 1;
        mask.n_obs++;
        if (complete == model->p + 1) starts[mask.n_stretches++] = t - model->p;
    }
    model->mask = mask;
}

size_t gsmar_on_series_doubles(const gsmar_model *model) {
    ptrdiff_t k = model->regressors.count;
    return (size_t)((model->d + k + 2) * (model->rows + GSMAR_PADDING) + (model->d + k) * k);
}

ptrdiff_t gsmar_put_on_series(gsmar_model *model, const gsmar_series *series, double *memory) {
    int d = model->d, k = model->regressors.count;
    ptrdiff_t rows = series->rows, stride = rows + GSMAR_PADDING;
    double *columns = take(&memory, (d + k) * stride);
    int has_gaps = transpose(rows, d, series->values, model->center, model->scale, columns);
    model->rows = rows;
    model->series = columns;
    model->mask.counts = NULL;
    if (k) {
        /* Only a search needs orthonormal regressors, so these are just centred. */
        double *root = take(&memory, (k + d) * k);
        clear(root, (k + d) * k);
        for (int a = 0; a < k; a++) root[a * k + a] = 1;
        transpose(rows, k, series->regressors, model->regressors.center, NULL,
                  columns + d * stride);
        model->regressors.series = columns + d * stride;
        model->regressors.root = root;
        model->regressors.origin = root + k * k;
    }
    if (!has_gaps) return rows - model->p;
    mask_gaps(model, columns, memory, (int64_t *)(memory + stride));
    return model->mask.n_obs;
}

void gsmar_write_by_rows(const gsmar_model *model, const double *columns, double *to) {
    for (int i = 0; i < model->d; i++, columns += model->rows + GSMAR_PADDING)
        for (ptrdiff_t t = 0; t < model->rows; t++) to[t * model->d + i] = columns[t];
}

size_t gsmar_series_bytes(const gsmar_model *model, const gsmar_program *program, ptrdiff_t rows) {
    gsmar_model moved = *model;
    moved.rows = rows;
    size_t own = (size_t)(2 * program->memory + model->d * (rows + GSMAR_PADDING));
    return (own + gsmar_on_series_doubles(&moved)) * sizeof(double) + gsmar_workspace_bytes(&moved);
}

static void keep_counted_terms(const gsmar_model *model, double *terms) {
    ptrdiff_t kept = 0;
    for (ptrdiff_t t = 0; t < model->rows - model->p; t++)
        if (date_counts(model, t)) terms[kept++] = terms[t];
}

double gsmar_series_loglik(const gsmar_model *model, const gsmar_program *program,
                           const double *point, const gsmar_series *series,
                           gsmar_series_results *results, void *memory) {
    gsmar_model moved = *model;
    moved.rows = series->rows;
    double *next = memory;
    double *program_memory = take(&next, 2 * program->memory);
    double *in_columns = take(&next, moved.d * (moved.rows + GSMAR_PADDING));
    double *data = take(&next, (ptrdiff_t)gsmar_on_series_doubles(&moved));
    results->n_obs = gsmar_put_on_series(&moved, series, data);

    gsmar_by_date by_date = {.terms = results->terms,
                             .data_gradient = results->series_gradient ? in_columns : NULL};
    double loglik = -INFINITY;
    if (results->n_obs)
        loglik = gsmar_program_loglik(gsmar_workspace_init(&moved, next, NULL), program, point,
                                      results->gradient, &by_date, program_memory);
    if (loglik == -INFINITY) {
        clear(results->gradient, program->inputs);
        clear(in_columns, moved.d * (moved.rows + GSMAR_PADDING));
        for (ptrdiff_t t = 0; results->terms && t < moved.rows - moved.p; t++)
            results->terms[t] = -INFINITY;
    }
    if (results->terms) keep_counted_terms(&moved, results->terms);
    if (results->series_gradient) gsmar_write_by_rows(&moved, in_columns, results->series_gradient);
    return loglik;
}
