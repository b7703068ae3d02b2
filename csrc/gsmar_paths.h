/* Simulated, replayed and conditioned paths, and generalized impulse responses. Sizes and
 * conventions are those of gsmar.h.
 *
 * Paths advance in blocks of GSMAR_PATH_BLOCK. Each has a random stream of its own, set by the key,
 * its history's number and its own, so a result does not depend on how the work is divided.
 */
#ifndef GSMAR_PATHS_H
#define GSMAR_PATHS_H

#include "gsmar.h"

#define GSMAR_PATH_BLOCK 32
#define GSMAR_PAIR_BLOCK (GSMAR_PATH_BLOCK / 2)

/* A model at given parameters. All values and lags are measured from `center`. */
typedef struct {
    int d, p;
    int regimes;          /* M */
    gsmar_isa isa;        /* at most gsmar_best_isa() */
    uint64_t key[2];      /* the seed */
    const double *center; /* d: added to the simulated values */
    /* M x (n + 2d) x n: the lower-triangular whitener of the lags; A; and the whitened error of the
     * newest lag given the others. */
    const double *loadings;
    const double *shifts;    /* M x (n + 2d): added to those products */
    const double *roots;     /* M x d x d: any root of Omega */
    const double *constants; /* M: log(weight x the constant of the density of the lags) */
    const double *df;        /* M: infinite for the Gaussian regimes, which come first */
    const int *stop;         /* may be null; once it is set, calls return unfinished */
} gsmar_process;

/* Structural shocks that are changed at each date, once it has been drawn. The error is B_t e_t,
 * where B_t = F L_t, and L_t is the Cholesky factor of the sum of alpha_mt omega_mt C_m. In a
 * structural model F is W and C_m is Lambda_m; in a recursive one they are I and Omega_m.
 *
 * With `columns`, F and C_m are as in a recursive model, and B_t = L_t U_t. U_t is the orthonormal
 * polar factor of L_t^-1 times the sum of alpha_mt sqrt(omega_mt) B_m. */
typedef struct {
    int count;             /* of the named shocks, from 1 to their rank */
    const int *shocks;     /* count: their positions in e_t */
    const double *frame;   /* d x d: F */
    const double *inverse; /* d x d: its inverse */
    const double *cores;   /* d x d x M: C_m */
    /* steps x d: the values that the shocks must bring about, with NaN where free. They change as
     * little as they can. If this is null, they become zero. */
    const double *targets;
    const double *columns; /* rank x d x M: the columns of B_m; may be null */
    int rank;              /* their number, from 1 to d; unread without them */
} gsmar_intervention;

/* What the data say about the random numbers of their dates. Under regime m a date's error is its
 * scale, times the root of Omega_m, times v_m: a normal vector over the root of a chi-square, which
 * is 1 in a Gaussian regime. The scale is the root of (df + n - 2) omega_mt, or 1. */
typedef struct {
    const double *weights;       /* steps x M: the mixing weights after the data's own lags */
    const double *probabilities; /* steps x M: those given the date's value too */
    const double *squares;       /* steps x M: the squared length of v_m */
    const double *errors;        /* steps x M x d x M: at (k, m), the root of Omega_k times v_m */
    /* M x 2 x nodes: the log chi-square of each regime at some normal scores of its rank, and then
     * its slopes in the score. A Gaussian regime has the scores themselves. */
    const double *ranks;
    int nodes;
} gsmar_replay;

/* A range of paths to simulate, and where to write them. */
typedef struct {
    ptrdiff_t first;            /* the number of the first path: a multiple of GSMAR_PATH_BLOCK */
    ptrdiff_t count;            /* of the paths */
    ptrdiff_t steps;            /* the dates in each path */
    const double *lags;         /* n for each path, newest first */
    ptrdiff_t lags_stride;      /* n, or 0 where all paths share them */
    double *y;                  /* out: count x steps x d */
    double *weights;            /* out: count x steps x M mixing weights */
    int8_t *regimes;            /* out: count x steps, the regime that drew each value */
    const gsmar_replay *replay; /* null for fresh random numbers */
    const gsmar_intervention *intervention; /* may be null */
    double *shocks; /* out, with an intervention: count x steps x its count, as they end up */
} gsmar_simulation;

/* Antithetic pairs of paths, each run without a shock and with each shock. Pair k follows history k
 * modulo their count. The arrays from `lags` to `sizes` have each history in turn, and B_t is its
 * impact matrix. */
typedef struct {
    uint64_t history;         /* a number that selects the random streams */
    ptrdiff_t histories;      /* their count */
    ptrdiff_t first;          /* the number of the first pair: a multiple of GSMAR_PAIR_BLOCK */
    ptrdiff_t count;          /* of the pairs */
    int horizon;              /* the last one; the shock arrives at horizon 0 */
    int shocks;               /* their number */
    const double *lags;       /* n, newest first */
    const double *impacts;    /* shocks x d: their columns of B_t */
    const double *extractors; /* shocks x d: their rows of the inverse of B_t */
    const double *sizes;      /* shocks */
    const int8_t *cumulative; /* d: 1 where a variable's response is summed over the horizons */
    /* Out, (horizon + 1) x (d + M) x shocks each: the sum over the pairs of a pair's mean response,
     * and of its square. The d variables come before the M mixing weights. */
    double *sums;
    double *squares;
} gsmar_response;

/* What is known of a value: nothing, itself, or its sum with the free values just before it. One
 * that is apart is unknown too, but no sum includes it or any value before it. */
typedef enum { GSMAR_FREE, GSMAR_FIXED, GSMAR_SUM, GSMAR_APART } gsmar_kind;

/* Paths through known values. After each date, a path with the state z looks ahead to the later
 * ones through exp(q'z + z'Hz / 2), where H is negative semidefinite, and zero with q at the last
 * date. The state has the n lags, and may go on with each series' sum of its free values since its
 * last known one, up to the date before.
 *
 * A regime's matrices are d x d, with zeros where they do not apply. With a root C of the
 * covariance of its free errors given the known ones, V has the eigenvectors of -C'HC, in H's first
 * d rows. */
typedef struct {
    ptrdiff_t steps;
    int size;                 /* of the state: n, or n + d */
    const double *lags;       /* n, newest first: before the first date */
    const int8_t *kinds;      /* steps x d: a gsmar_kind */
    const double *targets;    /* steps x d: the values or sums, and 0 where free */
    const double *whiteners;  /* steps x M matrices: lower triangular, of the known errors */
    const double *gains;      /* steps x M matrices: the regression of all errors on those */
    const double *constants;  /* steps x M: the log of the constant of their density */
    const double *quadratics; /* steps x size x size: H */
    const double *linears;    /* steps x size: q */
    const double *axes;       /* steps x M matrices: (CV)' */
    const double *roots;      /* steps x M matrices: CV */
    const double *turns;      /* steps x M matrices: V', so that no draw depends on which V it is */
    const double *curvatures; /* steps x M x d: the eigenvalues */
} gsmar_filter;

/* One run of the particle filter, and some equally likely paths from it. */
typedef struct {
    uint64_t number;     /* selects the random streams */
    ptrdiff_t size;      /* of the particles: a multiple of GSMAR_PATH_BLOCK, below 2^31 */
    ptrdiff_t count;     /* of the paths */
    ptrdiff_t steps;     /* the last dates that they hold */
    double *y;           /* out: count x steps x d */
    double *weights;     /* out: count x steps x M mixing weights */
    int8_t *regimes;     /* out: count x steps */
    double *variances;   /* out: count x steps, the factor on the regime's Omega */
    double *lags;        /* out: count x n, after the last date */
    int32_t *founders;   /* out: count, each path's particle at the first date, in rising order */
    double log_evidence; /* out: the log of an unbiased estimate of the known values' density */
    double worth;        /* out: how many independent draws of the first date the particles are */
} gsmar_island;

/* Gives the size of the scratch for a job.
 *
 * @param process  gives the sizes
 * @param shocks   that of the gsmar_response, or 0 for a simulation
 * @param horizon  that of the gsmar_response, or 0 for a simulation
 * @return         a number of doubles, which does not depend on the number of paths
 */
size_t gsmar_paths_doubles(const gsmar_process *process, int shocks, int horizon);

/* Simulates paths.
 *
 * @param process  what to simulate
 * @param job      which paths; its outputs are written
 * @param scratch  gsmar_paths_doubles, of any content and one for each thread
 */
void gsmar_simulate(const gsmar_process *process, const gsmar_simulation *job, double *scratch);

/* Sums generalized impulse responses over pairs of paths.
 *
 * @param process  what to simulate
 * @param job      which history, pairs and shocks; its sums and squares are overwritten
 * @param scratch  gsmar_paths_doubles, of any content and one for each thread
 */
void gsmar_respond(const gsmar_process *process, const gsmar_response *job, double *scratch);

/* Gives the size of the scratch for an island.
 *
 * @param process  gives the sizes
 * @param steps    that of the gsmar_filter
 * @param size     that of the gsmar_island
 * @return         a number of doubles
 */
size_t gsmar_island_doubles(const gsmar_process *process, ptrdiff_t steps, ptrdiff_t size);

/* Runs a particle filter.
 *
 * @param process  what to simulate
 * @param job      the known values, and the look-ahead
 * @param island   which run; its outputs are written
 * @param scratch  gsmar_island_doubles, of any content and one for each thread
 * @param parents  more scratch: the job's steps x the island's size
 */
void gsmar_run_island(const gsmar_process *process, const gsmar_filter *job, gsmar_island *island,
                      double *scratch, int32_t *parents);

#endif
