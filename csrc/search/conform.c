/* Moves a starting point to a stable one that meets the constraints. "Nearest" is by the regimes'
 * information, so the result is close to a constrained least-squares fit. */
#include <string.h>

#include "breeder.h"
#include "subspace.h"

#define WRONG_SIGN_SHRINK 0.1

/* Multiplying lag l by c^l multiplies every eigenvalue of the companion matrix by c. */
static void shrink_ar(const gsmar_workspace *work, double factor, int by_lag, double *ar) {
    double power = 1;
    for (int j = 0; j < work->n; j++) {
        if (j == 0 || (by_lag && j % work->d == 0)) power *= factor;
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

int gsmar_stabilise(gsmar_workspace *work, int in_subspace, double *genes) {
    regime_layout layout = genes_layout(&work->model);
    double shrink = 0.01;
    for (int previous = -1; !stop_requested(work); shrink *= 1.5) {
        int unstable = prepare_regimes(work, genes);
        if (unstable < 0) return 1;
        if (unstable > previous) shrink = 0.01, previous = unstable;
        if (shrink > 1) break;
        for (int m = 0; m < work->regimes; m++)
            if (in_subspace || m == unstable)
                shrink_ar(work, 1 - shrink, !in_subspace, genes + m * layout.size + layout.ar);
    }
    return 0;
}

/* Replaces each of `count` vectors x, `stride` apart, with matrix x. */
static void apply(gsmar_workspace *work, int size, const double *matrix, ptrdiff_t ld, int count,
                  ptrdiff_t stride, ptrdiff_t step, double *x) {
    double *product = work->square[1];
    for (int v = 0; v < count; v++, x += stride) {
        for (int i = 0; i < size; i++) {
            product[i] = 0;
            for (int j = 0; j < size; j++) product[i] += matrix[i * ld + j] * x[j * step];
        }
        for (int i = 0; i < size; i++) x[i * step] = product[i];
    }
}

static void project_means_and_ar(gsmar_workspace *work, double *genes) {
    regime_layout layout = genes_layout(&work->model);
    int d = work->d, n = work->n;
    for (int m = 0; m < work->regimes; m++) {
        double weight = exp(work->values[m * work->layout.size + work->layout.weight]);
        work->state[m].count = work->state[m].posterior_total = weight * (double)work->dates;
    }
    gsmar_measure_means(work);
    gsmar_measure_ar(work);
    for (int m = 0; m < work->regimes; m++) {
        double *mean = genes + m * layout.size, *ar = mean + layout.ar;
        if (work->means.block.restricted)
            apply(work, d, work->mean_information + m * d * d, d, 1, 0, 1, mean);
        if (!work->ar.block.restricted) continue;
        apply(work, d, work->error_information + m * d * d, d, n, 1, n, ar);
        apply(work, n, work->state[m].sigma, work->ld, d, n, 1, ar);
    }
    if (work->means.block.restricted) gsmar_solve_subspace(work, &work->means, genes);
    if (work->ar.block.restricted) gsmar_solve_subspace(work, &work->ar, genes);
}

/* Entries of W as they are, and the lambdas relative to their size. */
static double relative_closeness(const gsmar_workspace *work, const gene_entry *a,
                                 const gene_entry *b) {
    double size = a->regime ? work->variances[a->regime * work->d + a->col] : 1;
    return a->gene == b->gene ? 1 / (size * size) : 0;
}

/* Returns whether the lambdas came out positive. */
static int project_impact(gsmar_workspace *work, double *genes, double *tail) {
    const gsmar_model *model = &work->model;
    int d = work->d, size = impact_size(model), positive = 1;
    for (int i = d * d; i < size; i++) {
        work->variances[i - d * d + d] = tail[i];
        tail[i] = 1 / tail[i];
    }
    gsmar_factor_subspace(work, &work->impact, relative_closeness);
    gsmar_solve_subspace(work, &work->impact, genes);
    for (int i = d * d; i < size; i++) {
        tail[i] += model->constraints.offset[gsmar_full_size(model) - size + i];
        positive &= tail[i] > 0;
    }
    return positive;
}

static void conform_impact(gsmar_workspace *work, double *genes) {
    int d = work->d;
    double *tail = genes + work->regimes * genes_layout(&work->model).size;
    if (!project_impact(work, genes, tail)) {
        for (int i = d * d; i < impact_size(&work->model); i++) tail[i] = 1;
        project_impact(work, genes, tail);
    }
    for (int i = 0; i < d * d; i++) {
        double sign = (double)work->model.constraints.signs[i];
        if (sign != 0 && !(sign * tail[i] > 0))
            tail[i] = sign * WRONG_SIGN_SHRINK * (fabs(tail[i]) + 0.01);
    }
    /* The round trip makes the regimes' covariances those of W and the lambdas. */
    gsmar_enter_impact(work, genes);
    gsmar_leave_impact(work, genes);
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

void gsmar_conform(gsmar_workspace *work, double *genes) {
    gsmar_find_subspaces(work);
    if (is_structural(&work->model)) conform_impact(work, genes);
    if (!gsmar_stabilise(work, 0, genes)) {
        genes[0] = NAN; /* or a climb might start outside the constraints */
        return;
    }
    if (work->means.block.restricted || work->ar.block.restricted) {
        project_means_and_ar(work, genes);
        gsmar_stabilise(work, 1, genes);
    }
    if (work->model.constraints.fixes_weights) fix_weights(work, genes);
}
