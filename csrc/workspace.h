/* The layout of a workspace, shared by the kernel, the parameter maps and the search. */
#ifndef GSMAR_WORKSPACE_H
#define GSMAR_WORKSPACE_H

#include "gsmar_paths.h"

#define MAX_LANES 8
#define MAX_DOUBLINGS 44 /* enough for a root within 1e-11 of the unit circle */

/* Where each part of one regime starts in `values` or in `genes`; the mean is at 0. */
typedef struct {
    int ar, cov, weight, df, size;
} regime_layout;

/* Every matrix has the workspace's row stride `ld`. With m = n + d: */
typedef struct {
    double *powers;     /* MAX_DOUBLINGS x n x n: transposed powers 1, 2, 4, ... of the companion */
    double *sigma;      /* n x n: stationary covariance of the lags */
    double *sigma_root; /* n x n: its upper Cholesky factor */
    double *whitener;   /* m x m, lower: turns centred (lags, value) into uncorrelated units */
    double *error_whitener; /* d x d: its last diagonal block */
    double *mean_loading;   /* m x d: the whitener times the stacked identity */
    double *offset;         /* m: the whitened mean */
    double *moments;        /* m x m, lower: weighted second moments of the whitened dates */
    double *sums;           /* m: their weighted sums */

    /* One entry for each date of a block. */
    double *whitened;          /* m rows */
    double *prior, *posterior; /* log densities first, then unnormalised weights */
    double *lag_weight, *error_weight;
    double *prior_df_slope, *posterior_df_slope;

    int doublings;
    double df; /* 0 when Gaussian */
    double prior_constant, conditional_constant;
    double prior_constant_slope, posterior_constant_slope;
    double count, prior_total, posterior_total, df_gradient;
} regime_state;

/* What is compiled once for each instruction set. */
typedef struct {
    double (*loglik)(gsmar_workspace *, const double *values, double *gradient,
                     const gsmar_by_date *);
    /* Fills a regime's state from its values. Returns 0 outside the parameter space. */
    int (*prepare)(gsmar_workspace *, int regime, const double *values);
    /* Sums of w z z' (lower triangle) and of w z over the dates, for z = (lags, value). The weights
     * are followed by GSMAR_PADDING zeros. */
    void (*weighted_moments)(gsmar_workspace *, const double *weights, double *moments,
                             double *sums);
    /* c = a b, where a's entry (i, k) is a[i * a_row + k * a_col]. */
    void (*multiply)(ptrdiff_t ld, int rows, int inner, int cols, const double *a, ptrdiff_t a_row,
                     ptrdiff_t a_col, const double *b, double *c);
    /* These two take lengths that are multiples of MAX_LANES. */
    double (*dot)(int length, const double *x, const double *y);
    void (*add_scaled)(int length, double factor, const double *x, double *y);
    void (*simulate)(const gsmar_process *, const gsmar_simulation *, double *scratch);
    void (*respond)(const gsmar_process *, const gsmar_response *, double *scratch);
} isa_routines;

extern const isa_routines gsmar_baseline_routines, gsmar_avx2_routines, gsmar_avx512_routines;
const isa_routines *gsmar_routines_for(gsmar_isa isa);

/* An entry of the constraint map as the search sees it: it moves one gene, in standardised units.
 * That gene is (row, col) of a regime's A or of W (regime 0), or entry `row` of a mean or lambda.
 */
typedef struct {
    int gene, column, regime, row, col;
    double value;
} gene_entry;

/* The genes that one block of constraints leaves free to move. */
typedef struct {
    gsmar_block block;
    gene_entry *entries;
    double *factor;  /* columns x columns: Cholesky factor of the information in the block */
    double *reduced; /* columns */
    int factored;
} subspace;

struct gsmar_workspace {
    gsmar_model model;
    const isa_routines *routines;
    const int *stop;
    int d, n, regimes, block;
    ptrdiff_t ld, dates;
    regime_layout layout;
    regime_state *state;
    const double **columns; /* n + d: each entry of (lags, value) at the first date */
    const double **block_rows, **block_weights; /* n + d each */
    double *prior_scale, *posterior_scale;      /* block each: what normalises the weights */
    double *square[4];                          /* (n + d) x (n + d) scratch matrices */
    double *values, *values_gradient;
    double *level_factors; /* M x d x d: I - sum of A, factorised */
    double *full, *full_gradient;
    subspace means, ar, impact;
    double *mean_information, *error_information;          /* M x d x d each */
    double *impact_matrix, *impact_inverse, *impact_slope; /* d x d each */
    double *variances;                                     /* M x d: the lambdas, from regime 0 */
    int *level_pivots;                                     /* M x d */
};

static inline int round_up(int size, int unit) { return (size + unit - 1) / unit * unit; }

static inline int regime_count(const gsmar_model *model) {
    return model->gaussian + model->student;
}

static inline regime_layout layout_with(const gsmar_model *model, int cov_size) {
    int cov = model->d + model->d * model->d * model->p;
    return (regime_layout){model->d, cov, cov + cov_size, cov + cov_size + 1, cov + cov_size + 2};
}

static inline regime_layout values_layout(const gsmar_model *model) {
    return layout_with(model, model->d * model->d);
}

static inline regime_layout genes_layout(const gsmar_model *model) {
    return layout_with(model, model->d * (model->d + 1) / 2);
}

static inline int is_structural(const gsmar_model *model) {
    return model->constraints.impact.restricted;
}

/* The length of W and the lambdas, where a point ends with them. */
static inline int impact_size(const gsmar_model *model) {
    return is_structural(model) ? model->d * (model->d + regime_count(model) - 1) : 0;
}

static inline int stop_requested(const gsmar_workspace *work) {
    return work->stop && __atomic_load_n(work->stop, __ATOMIC_RELAXED);
}

#endif
