/* Projects a starting point onto the stable points that meet the constraints. Distance is
 * measured by the regimes' information, so the result is close to a constrained least-squares
 * fit. */
#include <string.h>

#include "breeder.h"
#include "subspace.h"

/* An entry of W with the wrong sign becomes a small one with the right sign. */
#define WRONG_SIGN_SHRINK 0.1
#define WRONG_SIGN_FLOOR 0.01
/* The fraction by which unstable AR matrices shrink at first, and its growth with each failure. */
#define FIRST_SHRINK 0.01
#define SHRINK_GROWTH 1.5
/* The factor by which the roots of a regime at the wall of instability retreat. */
#define RETREAT 0.99

/* Multiplying lag l by c^l multiplies every eigenvalue of the companion matrix by c. */
static void shrink_ar(const gsmar_workspace *work, double factor, shrinkage how, double *ar) {
    double power = 1;
    for (int j = 0; j < work->n; j++) {
        if (j == 0 || (how == SHRINK_BY_LAG && j % work->d == 0)) power *= factor;
        for (int i = 0; i < work->d; i++) ar[i * work->n + j] *= power;
    }
}

/* Returns the first regime that has no stationary distribution, or -1. */
static int prepare_regimes(gsmar_workspace *work, const double *genes) {
    gsmar_genes_to_values(&work->model, genes, work->values);
    for (int m = 0; m < work->regimes; m++)
        if (!work->routines->prepare(work, m, work->values + m * work->layout.size)) return m;
    return -1;
}

int gsmar_stabilise(gsmar_workspace *work, shrinkage how, double *genes) {
    regime_layout layout = genes_layout(&work->model);
    double shrink = FIRST_SHRINK;
    int previous = -1;
    while (!stop_requested(work)) {
        int unstable = prepare_regimes(work, genes);
        if (unstable < 0) return 1;
        if (unstable > previous) {
            shrink = FIRST_SHRINK;
            previous = unstable;
        }
        if (shrink > 1) break;
        for (int m = 0; m < work->regimes; m++)
            if (how == SHRINK_ALL_ALIKE || m == unstable)
                shrink_ar(work, 1 - shrink, how, genes + m * layout.size + layout.ar);
        shrink *= SHRINK_GROWTH;
    }
    return 0;
}

int gsmar_retreat(gsmar_workspace *work, const double *point, double *moved) {
    regime_layout layout = genes_layout(&work->model);
    int is_near = 0;
    for (int m = 0; m < work->regimes; m++) is_near |= is_at_wall(work->state + m);
    if (!is_near) return 0;
    memcpy(moved, point, (size_t)gsmar_genes_size(&work->model) * sizeof(double));
    for (int m = 0; m < work->regimes; m++) {
        double *ar = moved + m * layout.size + layout.ar;
        if (work->ar.block.restricted)
            shrink_ar(work, RETREAT, SHRINK_ALL_ALIKE, ar);
        else if (is_at_wall(work->state + m))
            shrink_ar(work, RETREAT, SHRINK_BY_LAG, ar);
    }
    return 1;
}

/* Replaces each of `count` vectors x with matrix x. The vectors start `stride` apart, and their
 * entries are `step` apart. */
static void multiply_vectors(gsmar_workspace *work, int size, const double *matrix, ptrdiff_t ld,
                             int count, ptrdiff_t stride, ptrdiff_t step, double *x) {
    double *product = work->square[1];
    for (int v = 0; v < count; v++, x += stride) {
        for (int i = 0; i < size; i++) {
            product[i] = 0;
            for (int j = 0; j < size; j++) product[i] += matrix[i * ld + j] * x[j * step];
        }
        for (int i = 0; i < size; i++) x[i * step] = product[i];
    }
}

/* x becomes S (S'FS)^-1 S'F x, in the notation of subspace.h. */
static void project_means_and_ar(gsmar_workspace *work, double *genes) {
    regime_layout layout = genes_layout(&work->model);
    int d = work->d, n = work->n;
    for (int m = 0; m < work->regimes; m++) {
        double weight = exp(work->values[m * work->layout.size + work->layout.weight]);
        work->state[m].responsibility_total = weight * (double)work->n_obs;
        work->state[m].count = work->state[m].responsibility_total;
    }
    gsmar_update_mean_information(work);
    gsmar_update_ar_information(work, 0);
    for (int m = 0; m < work->regimes; m++) {
        double *mean = genes + m * layout.size;
        double *ar = mean + layout.ar;
        if (work->means.block.restricted)
            multiply_vectors(work, d, work->mean_information + m * d * d, d, 1, 0, 1, mean);
        if (!work->ar.block.restricted) continue;
        multiply_vectors(work, d, work->error_information + m * d * d, d, n, 1, n, ar);
        multiply_vectors(work, n, work->state[m].sigma, work->ld, d, n, 1, ar);
    }
    if (work->means.block.restricted) gsmar_solve_subspace(work, &work->means, genes);
    if (work->ar.block.restricted) gsmar_solve_subspace(work, &work->ar, genes);
}

/* The metric in which entries of W count as they are, and the lambdas relative to their size. */
static double relative_metric(const gsmar_workspace *work, const gene_entry *a,
                              const gene_entry *b) {
    double size = a->regime ? work->variances[a->regime * work->d + a->col] : 1;
    return a->gene == b->gene ? 1 / (size * size) : 0;
}

/* Returns whether the lambdas came out positive. */
static int project_impact_linearly(gsmar_workspace *work, double *genes, double *structural) {
    const gsmar_model *model = &work->model;
    int d = work->d;
    int size = impact_size(model);
    int positive = 1;
    for (int i = d * d; i < size; i++) {
        work->variances[i - d * d + d] = structural[i];
        structural[i] = 1 / structural[i];
    }
    gsmar_factor_subspace(work, &work->impact, relative_metric);
    gsmar_solve_subspace(work, &work->impact, genes);
    for (int i = d * d; i < size; i++) {
        structural[i] += model->constraints.offset[full_impact_start(model) + i];
        if (!(structural[i] > 0)) positive = 0;
    }
    return positive;
}

static void project_impact(gsmar_workspace *work, double *genes) {
    int d = work->d;
    double *structural = genes + work->regimes * genes_layout(&work->model).size;
    int positive = project_impact_linearly(work, genes, structural);
    if (!positive) {
        for (int i = d * d; i < impact_size(&work->model); i++) structural[i] = 1;
        project_impact_linearly(work, genes, structural);
    }
    for (int i = 0; i < d * d; i++) {
        double sign = (double)work->model.constraints.signs[i];
        if (sign != 0 && !(sign * structural[i] > 0))
            structural[i] = sign * WRONG_SIGN_SHRINK * (fabs(structural[i]) + WRONG_SIGN_FLOOR);
    }
    /* The round trip makes the regimes' covariances those of W and the lambdas. */
    gsmar_impact_to_coordinates(work, genes);
    gsmar_impact_from_coordinates(work, genes);
}

static void fix_weights(const gsmar_workspace *work, double *genes) {
    regime_layout layout = genes_layout(&work->model);
    const double *weights = work->model.constraints.offset + work->regimes * layout.weight;
    double rest = 1;
    for (int m = 0; m < work->regimes; m++) {
        double weight = m < work->regimes - 1 ? weights[m] : rest;
        genes[m * layout.size + layout.weight] = log(weight);
        rest -= weight;
    }
}

/* Once the regimes are prepared. */
static void raise_vanished_weights(const gsmar_workspace *work, double *genes) {
    regime_layout layout = genes_layout(&work->model);
    for (int m = 0; m < work->regimes; m++) {
        double log_weight = work->values[m * work->layout.size + work->layout.weight];
        genes[m * layout.size + layout.weight] += fmax(MIN_LOG_WEIGHT + 1 - log_weight, 0);
    }
}

void gsmar_project(gsmar_workspace *work, double *genes) {
    gsmar_find_subspaces(work);
    if (is_structural(&work->model)) project_impact(work, genes);
    int stable = gsmar_stabilise(work, SHRINK_BY_LAG, genes);
    if (!stable) {
        genes[0] = NAN; /* or L-BFGS might start outside the constraints */
        return;
    }
    if (work->means.block.restricted || work->ar.block.restricted) {
        project_means_and_ar(work, genes);
        gsmar_stabilise(work, SHRINK_ALL_ALIKE, genes);
    }
    if (work->model.constraints.fixes_weights)
        fix_weights(work, genes);
    else
        raise_vanished_weights(work, genes);
}
