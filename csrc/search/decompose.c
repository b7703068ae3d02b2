/* A starting W: the matrix that diagonalises two regimes' covariances at once, with its columns
 * dealt to the shocks whose constraints they come closest to meeting. */
#include <string.h>

#include "../dense.h"
#include "breeder.h"
#include "subspace.h"

/* The spread of the noise on log misfits, which lets less obvious orders be tried too. */
#define MISFIT_NOISE 1.5
/* The range of what is added to each misfit, so that at times the noise outweighs a perfect fit. */
#define MIN_MISFIT_FLOOR 1e-3
#define MAX_MISFIT_FLOOR 0.3
#define LAMBDA_MISFIT_WEIGHT 0.25

/* Adds `share` times root^-1 Omega root^-T to `sum`, for a regime's Omega. */
static void add_whitened(gsmar_workspace *work, int regime, const double *root, double share,
                         double *sum) {
    int d = work->d;
    double *half = work->impact_inverse;
    double *row = work->impact_jacobian;
    memcpy(half, work->values + regime * work->layout.size + work->layout.cov,
           (size_t)(d * d) * sizeof(double));
    for (int i = 0; i < d; i++) gsmar_solve_lower(d, d, root, half + i * d);
    for (int i = 0; i < d; i++) {
        for (int j = 0; j < d; j++) row[j] = half[j * d + i];
        gsmar_solve_lower(d, d, root, row);
        for (int j = 0; j < d; j++) sum[i * d + j] += share * row[j];
    }
}

/* Leaves W in the workspace's impact_matrix and the lambdas in its variances. */
static int diagonalise_regimes(breeder *b) {
    gsmar_workspace *work = b->work;
    int d = work->d;
    size_t bytes = (size_t)(d * d) * sizeof(double);
    double *root = work->square[0];
    double *blend = work->square[1];
    double *vectors = work->square[2];
    memcpy(root, work->values + work->layout.cov, bytes);
    memset(blend, 0, bytes);
    int definite = gsmar_cholesky(d, d, root);
    if (!definite) return 0;
    for (int m = 1; m < work->regimes; m++)
        add_whitened(work, m, root, random_uniform(&b->random), blend);
    /* One regime leaves the rotation open, so it is drawn at random. */
    if (work->regimes == 1) {
        for (int i = 0; i < d; i++)
            for (int j = 0; j <= i; j++)
                blend[i * d + j] = blend[j * d + i] = random_normal(&b->random);
    }
    gsmar_diagonalise(d, blend, vectors);
    for (int i = 0; i < d * d; i++) {
        work->impact_matrix[i] = 0;
        for (int k = 0; k <= i / d; k++)
            work->impact_matrix[i] += root[i / d * d + k] * vectors[k * d + i % d];
    }
    for (int m = 1; m < work->regimes; m++) {
        memset(blend, 0, bytes);
        add_whitened(work, m, root, 1, blend);
        for (int k = 0; k < d; k++) {
            double variance = 0;
            for (int i = 0; i < d * d; i++)
                variance += vectors[i / d * d + k] * blend[i] * vectors[i % d * d + k];
            work->variances[m * d + k] = variance;
        }
    }
    return 1;
}

/* How far `flip` times a column of W is from the constraints of a shock. */
static double misfit(const gsmar_workspace *work, const double *is_free, int column, double flip,
                     int shock) {
    const gsmar_model *model = &work->model;
    int d = work->d;
    const double *fixed = model->constraints.offset + full_impact_start(model) + d * (d - 1);
    double sum = 0;
    for (int i = 0; i < d; i++) {
        double entry = flip * work->impact_matrix[i * d + column];
        if (is_free[i * d + shock] == 0 ||
            (double)model->constraints.signs[i * d + shock] * entry < 0)
            sum += entry * entry / work->values[work->layout.cov + i * (d + 1)];
    }
    for (int m = 1; m < work->regimes; m++)
        if (fixed[m * d + shock] > 0)
            sum += LAMBDA_MISFIT_WEIGHT *
                   pow(log(work->variances[m * d + column] / fixed[m * d + shock]), 2);
    return sum;
}

void gsmar_guess_impact(breeder *b, double *genes) {
    gsmar_workspace *work = b->work;
    int d = work->d;
    int *shocks = work->lu_pivots;
    double *structural = genes + work->regimes * b->layout.size;
    gsmar_genes_to_values(&work->model, genes, work->values);
    int found = diagonalise_regimes(b);
    if (!found) {
        structural[0] = NAN;
        return;
    }
    double *is_free = work->square[0]; /* d x d: 1 where W is not fixed at zero */
    double *taken = work->square[1];   /* d: 1 where a column has its shock */
    memset(taken, 0, (size_t)d * sizeof(double));
    gsmar_find_subspaces(work);
    gsmar_find_free_impacts(work, is_free);
    random_order(&b->random, d, shocks);
    double least_misfit = random_log_between(&b->random, MIN_MISFIT_FLOOR, MAX_MISFIT_FLOOR);
    for (int turn = 0; turn < d; turn++) {
        int shock = shocks[turn];
        int best = 0;
        double least = INFINITY;
        double best_flip = 1;
        /* Each column with each sign. */
        for (int choice = 0; choice < 2 * d; choice++) {
            int column = choice / 2;
            double flip = choice % 2 ? -1 : 1;
            double noise = exp(MISFIT_NOISE * random_normal(&b->random));
            double cost = (misfit(work, is_free, column, flip, shock) + least_misfit) * noise;
            if (taken[column] == 0 && cost < least) {
                least = cost;
                best = column;
                best_flip = flip;
            }
        }
        taken[best] = 1;
        for (int i = 0; i < d; i++)
            structural[i * d + shock] = best_flip * work->impact_matrix[i * d + best];
        for (int m = 1; m < work->regimes; m++)
            structural[d * (d + m - 1) + shock] = work->variances[m * d + best];
    }
}
