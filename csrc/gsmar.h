/* The likelihood of Gaussian and Student's t mixture autoregressions, and its maximisation.
 *
 * Sizes: d series, p lags, n = d p, M = gaussian + student regimes (Gaussian first), k regressors
 * and n_dates = rows - p dates, of which n_obs have a term in the likelihood. Matrices are stored
 * by rows.
 *
 * Nothing here allocates memory or keeps global state, so calls on different workspaces may run at
 * the same time. Nothing checks a size either, and a pointer may be null only where that is said.
 *
 * A point has four forms, and gsmar_<form>_size gives the length of each:
 *   params  the public parameter vector, in the units of the user's data;
 *   full    the same for the model without constraints: for each regime the intercept or mean (d),
 *           vec A_1 ... vec A_p and vech Omega; then M - 1 weights and the degrees of freedom;
 *   values  for each regime: mean (d), [A_1 ... A_p] (d x n), Omega (d x d), log weight and
 *           degrees of freedom (unread when Gaussian), in standardised units;
 *   genes   for each regime: mean, [A_1 ... A_p], the Cholesky factor of the scale matrix (by
 *           rows, logs on the diagonal), logit, and an angle for the degrees of freedom.
 * In a structural model, the last three go on with W (d x d) and the lambdas ((M - 1) x d). With
 * regressors, the first two end with vec Gamma, and the others with G (d x k) of gsmar_regressors.
 */
#ifndef GSMAR_H
#define GSMAR_H

#include <stddef.h>
#include <stdint.h>

#define GSMAR_PADDING 8 /* finite numbers that must follow each series */
#define GSMAR_MAX_REGIMES 24
#define GSMAR_MIN_DF 2.0001 /* the search keeps the degrees of freedom within these two */
#define GSMAR_MAX_DF 1e6

/* ---- The model ---- */

/* The instruction sets for which the kernel is compiled, from the narrowest. */
typedef enum { GSMAR_BASELINE, GSMAR_AVX2, GSMAR_AVX512 } gsmar_isa;

/* The entries and columns of a constraint map that fill one part of the full vector. */
typedef struct {
    int restricted; /* 0: the part is free (the impact: absent), and the rest is unread */
    int first_entry, entries;
    int first_column, columns;
} gsmar_block;

/* The constraint map: full = offset + S params, for a sparse S. In a structural model, each
 * vech Omega of the full vector is then computed from W and the lambdas. */
typedef struct {
    int n_params;       /* the columns of S; 0: there are no constraints, and all else is 0 too */
    int entries;        /* the nonzeros of S */
    const int64_t *row; /* entries */
    const int64_t *column; /* entries, in ascending order */
    const double *value;   /* entries */
    const double *offset;  /* gsmar_full_size */
    gsmar_block means;
    gsmar_block ar;
    gsmar_block impact;    /* W and the lambdas; restricted in every structural model */
    const int64_t *signs;  /* d x d: 1 or -1 where W has a sign, otherwise 0 */
    int restricts_lambdas; /* 1: the lambdas are fixed or linearly constrained */
    int fixes_weights;     /* 1: the weights are those in `offset` */
    /* The floor of the free degrees of freedom, or 0. Fixed ones are positive in `offset`. */
    double min_df;
} gsmar_constraints;

/* The dates whose terms count. Those that follow one another make a stretch. */
typedef struct {
    /* n_dates + GSMAR_PADDING: 1 where a term counts, otherwise 0. If it is null, all count and
     * the rest is unread. The rows that no such term reads must still be finite. */
    const double *counts;
    ptrdiff_t n_obs, n_stretches; /* each at least 1 */
    const int64_t *starts;        /* n_stretches, ascending: the first date of each */
} gsmar_mask;

/* The regressors z, where y - Gamma z follows the mixture. The kernel holds them as x, with
 * z = center + root x, and it holds the series less origin (z - center). What is left to remove
 * from the standardised series is G x, with G = (Gamma - origin) root / scale. */
typedef struct {
    int count;            /* k; 0: there are none, and the rest is unread */
    const double *series; /* k x (rows + GSMAR_PADDING): x */
    const double *center; /* k */
    const double *root;   /* k x k, lower triangular */
    const double *origin; /* d x k */
} gsmar_regressors;

/* A prior, which gsmar_bayes.h defines. */
typedef struct gsmar_prior gsmar_prior;

/* A specification and its data. The arrays must outlive every workspace of the model. */
typedef struct {
    int d, p;              /* each at least 1 */
    int gaussian, student; /* the regimes of each kind: 1 to GSMAR_MAX_REGIMES in all */
    int conditional;       /* 0: the first term of a stretch includes the density of its lags */
    int holds_means;       /* 1: params has means where it otherwise has intercepts */
    gsmar_isa isa;         /* at most gsmar_best_isa() */
    ptrdiff_t rows;        /* more than p */
    const double *series;  /* d x (rows + GSMAR_PADDING): (data - center) / scale */
    const double *center;  /* d */
    const double *scale;   /* d, positive */
    gsmar_mask mask;
    gsmar_regressors regressors;
    gsmar_constraints constraints;
    /* Null, or a prior whose log density is added to every log-likelihood, though not its terms. */
    const gsmar_prior *prior;
} gsmar_model;

/* Returns the widest instruction set that this processor has. */
gsmar_isa gsmar_best_isa(void);

/* Each returns the number of doubles in one form of a point of `model`. */
int gsmar_params_size(const gsmar_model *model);
int gsmar_full_size(const gsmar_model *model);
int gsmar_values_size(const gsmar_model *model);
int gsmar_genes_size(const gsmar_model *model);

/* ---- Workspaces ---- */

/* The memory in which one thread at a time evaluates a model. */
typedef struct gsmar_workspace gsmar_workspace;

/* Returns the bytes that a workspace of `model` needs. Without regressors they are bounded in the
 * number of rows. */
size_t gsmar_workspace_bytes(const gsmar_model *model);

/* Lays out a workspace.
 *
 * @param model   copied, but its arrays are not
 * @param memory  gsmar_workspace_bytes bytes of any content and alignment
 * @param stop    a flag for gsmar_request_stop that starts at 0, or null
 * @return        a pointer into `memory`; freeing that memory is all the cleaning up there is
 */
gsmar_workspace *gsmar_workspace_init(const gsmar_model *model, void *memory, const int *stop);

/* Ends the calls that watch a flag, from any thread. Their evaluations return -inf from then on.
 *
 * @param stop  the flag of a workspace or of a gsmar_process
 */
void gsmar_request_stop(int *stop);

/* ---- The likelihood ---- */

/* Optional results of an evaluation; a null pointer skips one. At a date that does not count, the
 * first three are 0. */
typedef struct {
    double *terms;   /* n_dates: the terms of the log-likelihood */
    double *weights; /* M x n_dates: mixing weights, the regimes' probabilities given the lags */
    double *probabilities; /* M x n_dates: responsibilities, given the date's value too */
    /* d x (rows + GSMAR_PADDING): the gradient in the data. It needs the other gradient too. */
    double *data_gradient;
} gsmar_by_date;

/* Evaluates the log-likelihood of the data in the user's units.
 *
 * @param work      a workspace of the model
 * @param params    gsmar_params_size
 * @param gradient  out: gsmar_params_size, or null
 * @param by_date   out, or null
 * @return          the log-likelihood. It is -inf outside the parameter space and after a stop,
 *                  and the other outputs are then undefined.
 */
double gsmar_params_loglik(gsmar_workspace *work, const double *params, double *gradient,
                           const gsmar_by_date *by_date);

/* Evaluates the log-likelihood of the standardised series, whatever the constraints.
 *
 * @param work      a workspace of the model
 * @param values    gsmar_values_size; only a prior reads W and the lambdas
 * @param gradient  out: gsmar_values_size, or null; only a prior writes that of W and the lambdas
 * @param by_date   out, or null
 * @return          as gsmar_params_loglik
 */
double gsmar_values_loglik(gsmar_workspace *work, const double *values, double *gradient,
                           const gsmar_by_date *by_date);

/* Finds the stationary covariance of a regime's p stacked lags.
 *
 * @param work    a workspace of the model
 * @param values  gsmar_values_size
 * @param regime  0 to M - 1
 * @param sigma   out: n x n
 * @return        1, or 0 if the regime is outside the parameter space
 */
int gsmar_lag_covariance(gsmar_workspace *work, const double *values, int regime, double *sigma);

/* ---- The search ---- */

/* Converts genes to values.
 *
 * @param model   gives the sizes
 * @param genes   gsmar_genes_size
 * @param values  out: gsmar_values_size
 */
void gsmar_genes_to_values(const gsmar_model *model, const double *genes, double *values);

/* Converts values to genes, clipping the degrees of freedom to the search's range.
 *
 * @param model   gives the sizes
 * @param values  gsmar_values_size
 * @param genes   out: gsmar_genes_size
 * @return        1, or 0 if an Omega is not positive definite
 */
int gsmar_values_to_genes(const gsmar_model *model, const double *values, double *genes);

/* What a search needs beside the model, in standardised units. */
typedef struct {
    const double *residuals;    /* d x n_dates: the linear VAR's residuals, whitened */
    const double *residual_cov; /* d x d: their covariance before whitening */
    /* (p + 1) x (p + 1) x k x k: the mean over the terms of x_{t-l} x_{t-h}', for the lags l and h
     * in the order 1 ... p, 0. It is followed by GSMAR_PADDING finite numbers. */
    const double *regressor_moments;
    double collapse_ratio; /* a regime collapses below this multiple of residual_cov */
    double tolerance;      /* convergence: the next step is expected to gain less than this */
    double thin_count;     /* a regime collapses if its count stays below this for long */
    /* An optimisation that stays beyond one of these three is heading for an edge. */
    double least_weight; /* of a regime, over its mean mixing weight */
    double farthest;     /* the process's mean from 0 */
    double widest;       /* its standard deviation, with scale matrices for covariances */
    int max_iterations;
    /* Rows of a log-likelihood and M ordered counts: of maxima, highest first, and of ridges. */
    int n_known, n_ridges;
    const double *known, *ridges;
    double floor; /* a maximum with a lower log-likelihood is not refined */
} gsmar_search;

/* How a local optimisation ended. */
typedef enum {
    GSMAR_CONVERGED,
    GSMAR_UNFINISHED, /* out of iterations, or no step gains although the gradient is not zero */
    GSMAR_AT_EDGE,    /* on its way to an edge of the parameter space */
    GSMAR_REPEATED,   /* about to reach a known maximum, whose log-likelihood and counts it has */
    GSMAR_OUTCLASSED, /* about to reach a maximum below the floor */
    GSMAR_COLLAPSED,  /* a regime's covariance became singular, or it lost its dates */
    GSMAR_STOPPED,    /* by gsmar_request_stop */
    GSMAR_INFEASIBLE  /* the start has no finite likelihood; the outputs are undefined */
} gsmar_status;

/* The result of a local optimisation. */
typedef struct {
    double loglik; /* of the standardised series */
    gsmar_status status;
    int evaluations; /* of the log-likelihood and its gradient */
    double cost;     /* their multiplications, roughly: a measure of time that repeats exactly */
    double counts[GSMAR_MAX_REGIMES]; /* each regime's summed mixing weights */
    /* The same, ascending within each kind of regime, so that relabelling does not change them. */
    double ordered_counts[GSMAR_MAX_REGIMES];
} gsmar_optimum;

/* Returns the doubles of scratch that gsmar_propose and gsmar_optimise need for `model`. */
size_t gsmar_search_doubles(const gsmar_model *model);

/* Makes a starting point that meets the constraints. On a given model it depends on the seed and
 * the parents alone.
 *
 * @param work       a workspace of the model
 * @param search     gives the residuals
 * @param seed       any number
 * @param parents    n_parents x gsmar_genes_size, best first; the first are chosen more often
 * @param n_parents  0 makes the point from the data, and leaves `parents` unread
 * @param genes      out: gsmar_genes_size
 * @param scratch    gsmar_search_doubles, of any content
 */
void gsmar_propose(gsmar_workspace *work, const gsmar_search *search, uint64_t seed,
                   const double *parents, int n_parents, double *genes, double *scratch);

/* Projects a point onto the constraints, and shrinks its AR matrices until they are stable. The
 * columns of W keep their order.
 *
 * @param work   a workspace of the model
 * @param genes  in and out: gsmar_genes_size. On failure it has no finite likelihood.
 */
void gsmar_project(gsmar_workspace *work, double *genes);

/* Maximises the log-likelihood locally, by L-BFGS within the constraints.
 *
 * @param work     a workspace of the model
 * @param search   says when to stop
 * @param genes    gsmar_genes_size. In: a start that meets the constraints. Out: the best point.
 * @param scratch  gsmar_search_doubles, of any content
 * @return         the log-likelihood at that point, and how the optimisation ended
 */
gsmar_optimum gsmar_optimise(gsmar_workspace *work, const gsmar_search *search, double *genes,
                             double *scratch);

#endif
