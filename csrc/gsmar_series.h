/* The likelihood of series that come with each call, as they do in a PyMC model. Sizes and
 * conventions are those of gsmar.h. */
#ifndef GSMAR_SERIES_H
#define GSMAR_SERIES_H

#include "gsmar_bayes.h"

/* ---- A model on other data ---- */

/* Data in the user's units. A row with a NaN is a gap, and the terms that read it do not count. */
typedef struct {
    ptrdiff_t rows;           /* more than p */
    const double *values;     /* rows x d */
    const double *regressors; /* rows x k; those of a gap are unread */
} gsmar_series;

/* What an evaluation on a series gives. At a log-likelihood of -inf, the gradients are zeros and
 * the terms are -inf. */
typedef struct {
    double *gradient;        /* program->inputs */
    double *terms;           /* rows - p, or null: those that count come first, in their order */
    double *series_gradient; /* rows x d, or null */
    ptrdiff_t n_obs;         /* the number of terms that count */
} gsmar_series_results;

/* Returns the bytes of memory that gsmar_series_loglik needs for these arguments. */
size_t gsmar_series_bytes(const gsmar_model *model, const gsmar_program *program, ptrdiff_t rows);

/* Evaluates the log-likelihood at a program's outputs, on other data than the model's.
 *
 * @param model    gives the specification and the units; its own series and mask are unread
 * @param program  its outputs are the model's params
 * @param point    program->inputs
 * @param series   the data
 * @param results  out
 * @param memory   gsmar_series_bytes bytes of any content, aligned for doubles
 * @return         the log-likelihood: -inf outside the parameter space, or if no term counts
 */
double gsmar_series_loglik(const gsmar_model *model, const gsmar_program *program,
                           const double *point, const gsmar_series *series,
                           gsmar_series_results *results, void *memory);

/* ---- A process as a distribution ---- */

/* The sizes of a process and its series. */
typedef struct {
    int regimes, p, d;
    ptrdiff_t rows; /* more than p */
} gsmar_mixture_sizes;

/* A process and a series in the user's units, or a gradient in those. */
typedef struct {
    double *weights; /* M; they are divided by their sum */
    double *means;   /* M x d */
    double *ar;      /* M x p x d x d */
    double *cov;     /* M x d x d; each is averaged with its transpose */
    double *df;      /* M, infinite for a Gaussian regime; the kinds may come in any order */
    double *values;  /* rows x d, with gaps as in gsmar_series */
} gsmar_mixture;

/* How far the weights' sum may be from 1, and a correlation from its mirror image. That admits
 * rounding and finite differences, but not a Cholesky factor in place of a covariance. */
#define GSMAR_MIXTURE_SLACK 0.01

/* Returns the bytes of memory that gsmar_mixture_loglik needs. */
size_t gsmar_mixture_bytes(gsmar_mixture_sizes sizes);

/* Evaluates the exact log-likelihood of a series under a process.
 *
 * @param sizes     of the next two
 * @param mixture   it is only read
 * @param gradient  out: zeros where the log-likelihood is -inf
 * @param memory    gsmar_mixture_bytes bytes of any content, aligned for doubles
 * @return          as gsmar_series_loglik
 */
double gsmar_mixture_loglik(gsmar_mixture_sizes sizes, const gsmar_mixture *mixture,
                            const gsmar_mixture *gradient, void *memory);

#endif
