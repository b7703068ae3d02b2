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

/* Values are measured from `center`, which is added to the simulated ones. */
typedef struct {
    int d, p, regimes;
    gsmar_isa isa;
    uint64_t key[2];
    const double *center;   /* d */
    const double *loadings; /* M x (n + d) x n: the lower-triangular whitener of the lags, then A */
    const double *shifts;   /* M x (n + d): added to give the whitened lags, then the mean */
    const double *roots;    /* M x d x d: any root of Omega */
    const double *constants; /* M: log(weight x the constant of the density of the lags) */
    const double *df;        /* M: infinite when Gaussian */
    const int *stop;         /* may be null; once it is set, calls return unfinished */
} gsmar_process;

typedef struct {
    ptrdiff_t first, count; /* of the paths; `first` is a multiple of GSMAR_PATH_BLOCK */
    ptrdiff_t steps;
    const double *lags;    /* n for each path, newest first */
    ptrdiff_t lags_stride; /* n, or 0 where all paths share them */
    double *y;             /* count x steps x d */
    double *weights;       /* count x steps x M */
    int8_t *regimes;       /* count x steps */
} gsmar_simulation;

/* Antithetic pairs of paths after one history, each run without a shock and with each shock. */
typedef struct {
    uint64_t history;
    ptrdiff_t first, count; /* of the pairs; `first` is a multiple of GSMAR_PAIR_BLOCK */
    int horizon, shocks;
    const double *lags;       /* n, newest first */
    const double *impacts;    /* shocks x d: their columns of B_t */
    const double *extractors; /* shocks x d: their rows of the inverse of B_t */
    const double *sizes;      /* shocks */
    const int8_t *cumulative; /* d: 1 where a variable's response is summed over the horizons */
    /* (horizon + 1) x (d + M) x shocks: over the pairs, of their mean response and its square. */
    double *sums, *squares;
} gsmar_response;

/* `scratch` holds this many doubles of any content. Simulation has 0 shocks and horizon 0. */
size_t gsmar_paths_doubles(const gsmar_process *process, int shocks, int horizon);

void gsmar_simulate(const gsmar_process *process, const gsmar_simulation *job, double *scratch);
void gsmar_respond(const gsmar_process *process, const gsmar_response *job, double *scratch);

#endif
