/* Likelihood and maximisation of Gaussian and Student's t mixture autoregressions.
 *
 * Sizes: d series, p lags, n = d p, M = gaussian + student regimes (Gaussian first) and
 * dates = rows - p likelihood terms. Nothing here allocates memory or keeps global state, so calls
 * on different workspaces may run at the same time.
 *
 * A point has three forms:
 *   params  the public parameter vector, in the units of the user's data;
 *   values  for each regime: mean (d), [A_1 ... A_p] (d x n, by rows), Omega (d x d),
 *           log weight, degrees of freedom (unread when Gaussian), in standardised units;
 *   genes   for each regime: mean, [A_1 ... A_p], the Cholesky factor of the scale matrix (by
 *           rows, logs on the diagonal), logit, an angle for the degrees of freedom.
 * In a structural model, values and genes end with the standardised W and the lambdas.
 */
#ifndef GSMAR_H
#define GSMAR_H

#include <stddef.h>
#include <stdint.h>

#define GSMAR_PADDING 8 /* finite numbers that must follow each series */
#define GSMAR_MAX_REGIMES 24
#define GSMAR_MIN_DF 2.0001 /* the search keeps the degrees of freedom within these two */
#define GSMAR_MAX_DF 1e6

typedef enum { GSMAR_BASELINE, GSMAR_AVX2, GSMAR_AVX512 } gsmar_isa;

/* The entries of a constraint map that fill one part of the full vector. */
typedef struct {
    int restricted; /* 0: the part is free (the impact: absent), and the rest is unread */
    int first_entry, entries, first_column, columns;
} gsmar_block;

/* full = offset + S params, where `full` is the vector of the unconstrained model. A structural
 * model appends W (d x d, by rows) and the lambdas ((M - 1) x d), which replace each vech Omega. */
typedef struct {
    int n_params; /* 0: there are no constraints, and the rest is unread */
    int entries;  /* of the sparse S, sorted by column */
    const int64_t *row, *column;
    const double *value, *offset;
    gsmar_block means, ar, impact; /* `impact` covers W and the lambdas */
    const int64_t *signs;          /* d x d: 1 or -1 where W has a sign, otherwise 0 */
    int restricts_lambdas, fixes_weights;
} gsmar_constraints;

typedef struct {
    int d, p, gaussian, student;
    int conditional;      /* 0: the first term includes the density of the p initial rows */
    int holds_means;      /* params has means where it otherwise has intercepts */
    gsmar_isa isa;        /* at most gsmar_best_isa() */
    ptrdiff_t rows;       /* more than p */
    const double *series; /* d x (rows + GSMAR_PADDING): (data - center) / scale */
    const double *center; /* d */
    const double *scale;  /* d */
    gsmar_constraints constraints;
} gsmar_model;

typedef struct gsmar_workspace gsmar_workspace;

/* Optional results of an evaluation; a null pointer skips one. */
typedef struct {
    double *terms;         /* dates */
    double *weights;       /* M x dates: mixing weights */
    double *probabilities; /* M x dates: regime probabilities given the date's value too */
} gsmar_by_date;

gsmar_isa gsmar_best_isa(void);
int gsmar_params_size(const gsmar_model *model);
int gsmar_full_size(const gsmar_model *model);
int gsmar_values_size(const gsmar_model *model);
int gsmar_genes_size(const gsmar_model *model);

/* `memory` holds gsmar_workspace_bytes bytes of any content and alignment. The size is bounded in
 * `rows`. `stop` may be null; once another thread sets it, evaluations return -inf. */
size_t gsmar_workspace_bytes(const gsmar_model *model);
gsmar_workspace *gsmar_workspace_init(const gsmar_model *model, void *memory, const int *stop);
void gsmar_request_stop(int *stop);

/* The log-likelihood, or -inf outside the parameter space, where the other outputs are undefined.
 * `gradient` (sized as the point) and `by_date` may be null. */
double gsmar_params_loglik(gsmar_workspace *work, const double *params, double *gradient,
                           const gsmar_by_date *by_date);
double gsmar_values_loglik(gsmar_workspace *work, const double *values, double *gradient,
                           const gsmar_by_date *by_date);

/* Writes the n x n stationary covariance of a regime's lags. Returns 0 where there is none. */
int gsmar_lag_covariance(gsmar_workspace *work, const double *values, int regime, double *sigma);

void gsmar_genes_to_values(const gsmar_model *model, const double *genes, double *values);
/* Returns 0 unless each Omega is positive definite. */
int gsmar_values_to_genes(const gsmar_model *model, const double *values, double *genes);

typedef enum {
    GSMAR_CONVERGED,
    GSMAR_UNFINISHED, /* out of iterations, or no step gains although the gradient is not zero */
    GSMAR_COLLAPSED,  /* a regime's covariance became singular, or it lost its dates */
    GSMAR_STOPPED,
    GSMAR_INFEASIBLE /* the start has no finite likelihood; the outputs are undefined */
} gsmar_status;

typedef struct {
    const double *residuals;    /* d x dates: the linear VAR's residuals, whitened */
    const double *residual_cov; /* d x d: their covariance before whitening */
    double collapse_ratio;      /* a climb ends below this multiple of residual_cov */
    double tolerance;           /* and when it expects to gain less than this */
    double thin_count;          /* and when a regime stays below this many dates for long */
    int max_iterations;
} gsmar_search;

typedef struct {
    double loglik; /* of the standardised series */
    gsmar_status status;
    int evaluations;
    double counts[GSMAR_MAX_REGIMES]; /* each regime's summed mixing weights */
} gsmar_summit;

/* `scratch` holds gsmar_search_doubles doubles of any content. */
size_t gsmar_search_doubles(const gsmar_model *model);

/* Moves `genes` to the nearest point that meets the constraints, keeping its W. */
void gsmar_conform(gsmar_workspace *work, double *genes);

/* Climbs from `genes`, which meet the constraints, and leaves the highest point reached there. */
gsmar_summit gsmar_climb(gsmar_workspace *work, const gsmar_search *search, double *genes,
                         double *scratch);

/* Writes a starting point that depends on `seed` and the parents alone. With no parents it comes
 * from the data; otherwise it is bred from `parents` (n_parents x genes, best first). */
void gsmar_propose(gsmar_workspace *work, const gsmar_search *search, uint64_t seed,
                   const double *parents, int n_parents, double *genes, double *scratch);

#endif
