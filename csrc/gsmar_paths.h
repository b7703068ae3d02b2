/* Simulated paths and generalized impulse responses. Sizes and conventions are those of gsmar.h.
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
    int regimes;            /* M */
    gsmar_isa isa;          /* at most gsmar_best_isa() */
    uint64_t key[2];        /* the seed */
    const double *center;   /* d: added to the simulated values */
    const double *loadings; /* M x (n + d) x n: the lower-triangular whitener of the lags, then A */
    const double *shifts;   /* M x (n + d): added to give the whitened lags, then the mean */
    const double *roots;    /* M x d x d: any root of Omega */
    const double *constants; /* M: log(weight x the constant of the density of the lags) */
    const double *df;        /* M: infinite for the Gaussian regimes, which come first */
    const int *stop;         /* may be null; once it is set, calls return unfinished */
} gsmar_process;

/* A range of paths to simulate, and where to write them. */
typedef struct {
    ptrdiff_t first;       /* the number of the first path: a multiple of GSMAR_PATH_BLOCK */
    ptrdiff_t count;       /* of the paths */
    ptrdiff_t steps;       /* the dates in each path */
    const double *lags;    /* n for each path, newest first */
    ptrdiff_t lags_stride; /* n, or 0 where all paths share them */
    double *y;             /* out: count x steps x d */
    double *weights;       /* out: count x steps x M mixing weights */
    int8_t *regimes;       /* out: count x steps, the regime that drew each value */
} gsmar_simulation;

/* Antithetic pairs of paths after one history, each run without a shock and with each shock. B_t is
 * the impact matrix at that history. */
typedef struct {
    uint64_t history;         /* its number, which selects the random streams */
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
 * @param job      which paths; its y, weights and regimes are written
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

#endif
