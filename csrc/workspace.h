/* The layout of a workspace, shared by the kernel, the parameter maps and the search. */
#ifndef GSMAR_WORKSPACE_H
#define GSMAR_WORKSPACE_H

#include <string.h>

#include "gsmar_bayes.h"
#include "gsmar_paths.h"

#define MAX_LANES 8 /* doubles in the widest vector */
#define SCRATCH_MATRICES 4
#define MAX_DOUBLINGS 44 /* enough for a root within 1e-11 of the unit circle */

#define STRIP_MARGIN (3 * MAX_LANES)
/* With long lags, doubling starts after so many times p impulse responses. */
#define PLAIN_SPANS 3

/* `count` matrices of `step` columns, side by side in rows of stride `ld`. Each row of a strip in
 * the workspace has STRIP_MARGIN zeros on either side. One in pairs of doubles has twice the rows,
 * with the low parts last. */
typedef struct {
    double *at;
    ptrdiff_t ld;
    int step, count;
} strip;

static inline void clear_margins(strip s, int rows) {
    int width = s.step * s.count;
    memset(s.at - STRIP_MARGIN, 0, STRIP_MARGIN * sizeof(double));
    for (int i = 0; i < rows; i++)
        memset(s.at + i * s.ld + width, 0, (size_t)(s.ld - width) * sizeof(double));
}

/* The scratch of the kernel's work on matrix polynomials, with the number of matrices. */
typedef struct {
    strip gamma, change; /* 2p + 1 */
    strip residuals;     /* p + 1 */
    /* With long lags. */
    strip source, right_side;                     /* p + 1 */
    strip first_psi, first_eta;                   /* (PLAIN_SPANS + 1) p */
    strip psi;                                    /* 2p */
    strip ar, power, image, product, eta, to_eta; /* p */
    strip slopes;                                 /* p + 1, of 2d rows */
    strip run_start;                              /* p, of one row */
    strip weighted_errors;                        /* one for each date of a block, of 2d rows */
} strip_scratch;

/* Where each part of one regime starts in `values` or in `genes`; the mean is at 0. */
typedef struct {
    int ar, cov, weight, df, size;
} regime_layout;

/* How a regime's Sigma was found, from the fastest way to the one that loses the fewest digits. */
typedef enum { BY_WINDOWS, BY_POWERS, BY_PRECISE_POWERS } doubling_method;

/* What an evaluation keeps about one regime. Every matrix has the workspace's row stride `ld`, and
 * m = n + d. */
typedef struct {
    const double *mean, *ar; /* among the values last evaluated */
    double *sigma;           /* n x n: stationary covariance of the lags */
    strip gamma;             /* the autocovariances from lag -p to p, if they are long or refined */
    double *whitener;        /* m x m, lower: turns centred (lags, value) into uncorrelated units */
    double *error_whitener;  /* d x d: its last diagonal block */
    double *mean_loading;    /* m x d, of stride d: the whitener times the stacked identity */
    double *powers;          /* n x n each: transposed powers 1, 2, 4, ... of the companion */

    /* With short lags, the dates are whitened in full. */
    double *sigma_root; /* n x n: the upper Cholesky factor of sigma */

    /* With long lags, they pass through three filters of d rows and p + 1 lags. These give the
     * errors e, the backward errors g, and e again as the lattice has it, whose rounding suits that
     * of g. */
    strip filters;
    strip responses, windows; /* of the impulse responses: the first ones, and 2p for each level */
    strip gamma_gradient;
    int levels;
    int is_transposed;     /* whether `ar` holds the transposed matrices, for the adjoint */
    int *run_starts, runs; /* in the block */

    /* One entry for each of the `whitened_rows`. */
    double *offset;  /* the effect of the mean */
    double *moments; /* weighted moments with the whitened dates (lower), or with the p + 1 dates */
    double *sums;    /* weighted sums; with long lags, the last d are those of the runs' starts */

    /* One entry for each date of a block. */
    double *whitened; /* whitened_rows */
    /* These two hold log densities first, and then the weights before their normalisation. */
    double *mixing_weights;
    double *responsibilities;
    /* The weights of the date in the moments of the lags and of the errors. */
    double *lag_weight;
    double *error_weight;
    /* Twice the derivative in df of the log density of the lags, and of (lags, value), without
     * their constants. */
    double *lag_df_derivative;
    double *joint_df_derivative;

    int doublings; /* the powers of the companion vanish before 2 to this */
    doubling_method method;
    double refined_for;          /* the condition of sigma if it needed refinement, otherwise 0 */
    double df;                   /* 0 when Gaussian */
    double mixing_constant;      /* log(weight x the constant of the density of the lags) */
    double conditional_constant; /* the log of the constant of the conditional density */
    double lag_constant_derivative;   /* in df */
    double joint_constant_derivative; /* in df */

    /* Sums over the dates, made along with the gradient. */
    double count;                /* of the mixing weights */
    double mixing_total;         /* the same, but an exact likelihood leaves out first dates */
    double responsibility_total; /* of the responsibilities */
    double df_gradient;
} regime_state;

/* What is compiled once for each instruction set. */
typedef struct {
    /* As gsmar_values_loglik. */
    double (*loglik)(gsmar_workspace *, const double *values, double *gradient,
                     const gsmar_by_date *);
    /* Fills a regime's state from its values. Returns 0 outside the parameter space. */
    int (*prepare)(gsmar_workspace *, int regime, const double *values);
    /* For a prepared regime: its stationary covariance of the lags (n x ld) if its errors had the
     * covariance `omega`. Returns 0 if that has no correct digits. */
    int (*covariance_with)(gsmar_workspace *, int regime, const double *omega, double *sigma);
    /* Adds to the gradient in that regime's A what follows from one in the first d rows of sigma.
     */
    void (*pull_back_covariance)(gsmar_workspace *, int regime, const double *sigma,
                                 const double *sigma_gradient, double *ar_gradient);
    /* Makes the workspace's columns those of the series less G x. */
    void (*remove_regressors)(gsmar_workspace *, const double *coefficients);
    /* Sums of w z z' (lower triangle) and of w z over the dates, for z = (lags, value). The weights
     * are followed by GSMAR_PADDING zeros. */
    void (*weighted_moments)(gsmar_workspace *, const double *weights, double *moments,
                             double *sums);
    /* c = a b, where a's entry (i, k) is a[i * a_row + k * a_col]. */
    void (*multiply)(ptrdiff_t ld, int rows, int inner, int cols, const double *a, ptrdiff_t a_row,
                     ptrdiff_t a_col, const double *b, double *c);
    /* c += a b likewise, where b and c have their own strides and no padding. */
    void (*add_product)(int rows, int inner, int cols, const double *a, ptrdiff_t a_row,
                        ptrdiff_t a_col, const double *b, ptrdiff_t b_row, double *c,
                        ptrdiff_t c_row);
    /* These two take lengths that are multiples of MAX_LANES. */
    double (*dot)(int length, const double *x, const double *y);
    void (*add_scaled)(int length, double factor, const double *x, double *y);
    /* As gsmar_simulate, gsmar_respond and gsmar_run_island, with aligned scratch. */
    void (*simulate)(const gsmar_process *, const gsmar_simulation *, double *scratch);
    void (*respond)(const gsmar_process *, const gsmar_response *, double *scratch);
    void (*filter)(const gsmar_process *, const gsmar_filter *, gsmar_island *, double *scratch,
                   int32_t *parents);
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
    int factored;    /* 0: the information is singular */
} subspace;

struct gsmar_workspace {
    gsmar_model model;
    const isa_routines *routines;
    const int *stop;
    int d, n, regimes;
    int is_long;  /* whether the lags are many enough for the methods that are linear in them */
    int block;    /* the number of dates that are processed at a time */
    ptrdiff_t ld; /* the row stride of matrices: n + d, rounded up to whole vectors */
    ptrdiff_t n_dates, n_obs;
    ptrdiff_t stride;             /* from one series to the next */
    regime_layout layout;         /* of the values */
    regime_state *state;          /* M */
    const double **columns;       /* n + d: each entry of (lags, value) at the first date */
    const double **block_rows;    /* n + d: the rows whose moments are taken */
    const double **block_weights; /* n + d: the weights of each row */
    double *mixing_normaliser;    /* block: the factor that normalises each date's mixing weights */
    double *responsibility_normaliser; /* block: the same for its responsibilities */
    double *initial_logs; /* block: at the start of a stretch, the largest log weighted density */
    double *column_gradients;         /* (n + d) x block: the gradient in each of `columns` */
    double *square[SCRATCH_MATRICES]; /* (n + d) x ld each; any call may overwrite them */
    double *low_powers;               /* 2 x n x ld */
    double *transposed_ar;            /* d x n */
    double *lattice;                  /* 6d x ld */
    strip_scratch strips;

    /* The point last evaluated, and the gradient there. */
    double *values, *values_gradient;
    double *lu_factors; /* M x d x d: LU factors of I - sum A; scratch during a search */
    double *full, *full_gradient;

    double cost; /* of all evaluations so far, as in gsmar_optimum */

    /* With regressors. */
    double *adjusted, *adjusted_gradient; /* d x stride each: the series less G x, and in that */
    double *effective_center;             /* d: the data's center less Gamma times that of z */
    double *exog_information;             /* dk x dk: the Cholesky factor of that about G */
    double *exog_block;                   /* k x k, in whole vectors: scratch */

    /* With a prior. */
    double *prior_memory;      /* of its program, and then the adjoints */
    double *prior_sigmas;      /* ar_sets x n x ld */
    double *prior_information; /* M x d x n: about the AR coefficients between whitened lags and
                                  errors */

    /* The search's preconditioner. */
    subspace means, ar, impact;
    double *mean_information;  /* M x d x d; its Cholesky factor where the means are free */
    double *error_information; /* M x d x d: the inverse of Omega times the observations */
    double *impact_matrix, *impact_inverse; /* d x d each: W, and its inverse transposed */
    double *impact_jacobian; /* d x d: the derivative of each entry of W in its coordinate */
    double *variances;       /* M x d: the lambdas, which are 1 in regime 0 */
    int *lu_pivots;          /* M x d: the row exchanges of the LU factors */
};

static inline int round_up(int size, int unit) { return (size + unit - 1) / unit * unit; }

static inline int regime_count(const gsmar_model *model) {
    return model->gaussian + model->student;
}

static inline regime_layout layout_with(const gsmar_model *model, int cov_size) {
    int cov = model->d + model->d * model->d * model->p;
    int weight = cov + cov_size;
    return (regime_layout){
        .ar = model->d, .cov = cov, .weight = weight, .df = weight + 1, .size = weight + 2};
}

static inline regime_layout values_layout(const gsmar_model *model) {
    return layout_with(model, model->d * model->d);
}

static inline regime_layout genes_layout(const gsmar_model *model) {
    return layout_with(model, model->d * (model->d + 1) / 2);
}

/* The length of a regime's level, AR coefficients and vech Omega in the full vector. */
static inline int full_regime_size(const gsmar_model *model) { return genes_layout(model).weight; }

static inline int is_structural(const gsmar_model *model) {
    return model->constraints.impact.restricted;
}

/* The length of W and the lambdas, where a point has them. */
static inline int impact_size(const gsmar_model *model) {
    return is_structural(model) ? model->d * (model->d + regime_count(model) - 1) : 0;
}

/* Where they start in the full vector. */
static inline int full_impact_start(const gsmar_model *model) {
    return regime_count(model) * (full_regime_size(model) + 1) - 1 + model->student;
}

/* The number of the regressors' coefficients, with which a point ends. */
static inline int exog_size(const gsmar_model *model) { return model->d * model->regressors.count; }

static inline int values_exog_start(const gsmar_model *model) {
    return regime_count(model) * values_layout(model).size + impact_size(model);
}

static inline int genes_exog_start(const gsmar_model *model) {
    return regime_count(model) * genes_layout(model).size + impact_size(model);
}

/* The number of terms that include the density of their lags. */
static inline ptrdiff_t initial_terms(const gsmar_model *model) {
    return model->conditional ? 0 : model->mask.n_stretches;
}

static inline int date_counts(const gsmar_model *model, ptrdiff_t date) {
    return !model->mask.counts || model->mask.counts[date] != 0;
}

/* A Student regime's degrees of freedom where the constraints fix them, and otherwise 0. */
static inline double fixed_df(const gsmar_model *model, int regime) {
    if (!model->constraints.n_params) return 0;
    int first = regime_count(model) * (full_regime_size(model) + 1) - 1;
    return model->constraints.offset[first + regime - model->gaussian];
}

/* The rows that each date is turned into. */
static inline int whitened_rows(const gsmar_workspace *work) {
    return work->is_long ? 3 * work->d : work->n + work->d;
}

#define SLIDING_PRODUCTS 5 /* three filters, and the moments of two */

/* The multiplications that a regime's gradient spends on each date. */
static inline double date_products(const gsmar_workspace *work) {
    double width = work->n + work->d;
    return work->is_long ? SLIDING_PRODUCTS * work->d * width : width * width;
}

/* The first row of the first series that the likelihood reads. */
static inline const double *first_row(const gsmar_workspace *work) {
    return work->columns[work->n] - work->model.p;
}

/* bayes/penalty.c: the prior's log density at the values last evaluated, or -inf. Its gradient is
 * added to that of the regimes, and written for W and the lambdas. */
double gsmar_log_prior(gsmar_workspace *work, const double *values, double *gradient);

/* The first address after `scratch` that is aligned for the widest vector. */
static inline double *align_scratch(double *scratch) {
    return scratch + MAX_LANES - (uintptr_t)scratch / sizeof(double) % MAX_LANES;
}

static inline int stop_requested(const gsmar_workspace *work) {
    return work->stop && __atomic_load_n(work->stop, __ATOMIC_RELAXED);
}

#endif
