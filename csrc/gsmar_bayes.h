/* The posterior density, in coordinates that are standard normal under the prior. Sizes and
 * conventions are those of gsmar.h. */
#ifndef GSMAR_BAYES_H
#define GSMAR_BAYES_H

#include "gsmar.h"

/* ---- The map from the prior's coordinates to the parameters ---- */

/* What an instruction computes. */
typedef enum {
    GSMAR_AFFINE,  /* `rows` constants at numbers + b, plus `inner` terms: their coefficients follow
                      the constants, and their (result, source) pairs are at integers + a */
    GSMAR_PRODUCT, /* a (rows x inner) times b (inner x cols) */
    GSMAR_WHITENER, /* the inverse of the Cholesky factor of the symmetric a (rows x rows) */
    GSMAR_MULTIPLY, /* a b; this and the rest work entry by entry, on `rows` adjacent entries */
    GSMAR_EXP,
    GSMAR_SINH,
    GSMAR_SOFTPLUS,
    GSMAR_RECIPROCAL,
    GSMAR_TANH,
    GSMAR_LOG,
    GSMAR_ARCSINH,
    GSMAR_INVERSE_SOFTPLUS
} gsmar_operation;

/* One step of a program. An address is an index into the program's memory. */
typedef struct {
    int64_t operation;         /* a gsmar_operation */
    int64_t out;               /* the address from which the result is stored, by rows */
    int64_t rows, inner, cols; /* as the operation says */
    int64_t a, a_row, a_col;   /* the first operand has entry (i, j) at a + i a_row + j a_col */
    int64_t b, b_row, b_col;   /* the second operand likewise */
} gsmar_instruction;

/* A straight-line program on one array of doubles, its memory. That starts with the inputs, and
 * ends with the outputs and then scratch: twice the entries of the largest whitener. */
typedef struct {
    int inputs, outputs, instructions; /* the number of each */
    ptrdiff_t memory;                  /* the length of the array */
    ptrdiff_t first_output;            /* its address */
    const gsmar_instruction *code;     /* instructions */
    const int64_t *integers;           /* what the affine instructions point into */
    const double *numbers;             /* likewise */
} gsmar_program;

/* Runs a program.
 *
 * @param program  what to run
 * @param memory   program->memory. In: the inputs. Out: every result, the outputs included.
 */
void gsmar_run_program(const gsmar_program *program, double *memory);

/* Applies the chain rule backwards through a program.
 *
 * @param program   what was run
 * @param memory    as gsmar_run_program left it
 * @param adjoints  program->memory, with the same addresses. In: the gradient of some function in
 *                  the outputs. Out: its gradient in the inputs.
 */
void gsmar_pull_back_program(const gsmar_program *program, const double *memory, double *adjoints);

/* Evaluates the log-likelihood at a program's outputs.
 *
 * @param work      a workspace of the model
 * @param program   its outputs are the model's params
 * @param point     program->inputs
 * @param gradient  out: program->inputs, or null
 * @param by_date   out, or null
 * @param memory    2 program->memory, of any content
 * @return          the log-likelihood, or -inf where it or the gradient is not finite; the
 *                  gradient is then undefined
 */
double gsmar_program_loglik(gsmar_workspace *work, const gsmar_program *program,
                            const double *point, double *gradient, const gsmar_by_date *by_date,
                            double *memory);

/* ---- The prior as a penalty ---- */

/* The log density of the prior's coordinates z, less its constant, is -z'z / 2. Added to the
 * log-likelihood as a function of the values, it gives the posterior's modes in z. */
struct gsmar_prior {
    /* Its outputs are z. Its inputs are the values, and then for each of `ar_sets` the first d rows
     * of the stationary covariance of the lags, for errors with `error_cov`. */
    gsmar_program program;
    int ar_sets;             /* 0 to M: that many regimes, from the first */
    const double *error_cov; /* d x d */
    /* The search takes its steps as if the prior were normal with these precisions. */
    const double *mean_precisions; /* d; they serve each row of G too */
    const double *ar_precisions;   /* d x n: of the partial autocorrelations */
};

/* ---- The posterior ---- */

/* K modes of a density p folded onto one: the density of z is the sum over k of
 * p(x_k) |L_k| r_k(x_k), with x_k = center_k + L_k z. The shares r are ratios of Student densities
 * and sum to 1 over the modes and their relabelled copies, so drawing k in proportion to its part
 * gives a draw x_k from p. */
typedef struct {
    int modes;  /* K; 0: no folding, and the rest is unread */
    int copies; /* of each mode; the first is the mode itself */
    int rank;   /* the dimension of the Student densities */
    int ld;     /* the program's inputs rounded up to a multiple of 8; rows are padded with zeros */
    double df;  /* of the Student densities */
    int is_triangular;       /* 1: every L is lower triangular, and its zeros are skipped */
    const double *centers;   /* K x ld */
    const double *roots;     /* K x inputs x ld: the transpose of each L */
    const double *log_dets;  /* K: log |L| */
    const double *loadings;  /* K copies x rank x ld: with `shifts`, whitens x for each density */
    const double *shifts;    /* K copies x rank */
    const double *constants; /* K copies: the log of each density's constant and weight */
} gsmar_fold;

/* Returns the doubles of scratch that gsmar_log_posterior needs for `program` and `fold`. */
size_t gsmar_posterior_doubles(const gsmar_program *program, const gsmar_fold *fold);

/* Evaluates the log posterior density, without the prior's constant.
 *
 * @param work      a workspace of the model
 * @param program   its inputs are standard normal under the prior, and its outputs are params
 * @param fold      with no modes, the density is the posterior itself
 * @param point     program->inputs
 * @param gradient  out: program->inputs, or null
 * @param parts     out: K, the log of each mode's part of the density; or null
 * @param scratch   gsmar_posterior_doubles, of any content
 * @return          the log density; where it is -inf, the gradient is undefined
 */
double gsmar_log_posterior(gsmar_workspace *work, const gsmar_program *program,
                           const gsmar_fold *fold, const double *point, double *gradient,
                           double *parts, double *scratch);

/* ---- Sampling ---- */

#define GSMAR_MAX_DEPTH 10

/* What the chains on one folded posterior share. */
typedef struct {
    gsmar_program program;
    gsmar_fold fold;                /* with at least one mode, and an even df */
    const double *inverse_roots;    /* K x inputs x inputs: the inverse of each L */
    const double *log_jump_weights; /* K: how often a jump proposes each mode */
    int jumps;                      /* in each transition */
    int turns;                      /* short trajectories in most transitions; 0: all are NUTS */
    int max_depth;        /* 1 to GSMAR_MAX_DEPTH: a trajectory doubles at most so often */
    double target_accept; /* the mean acceptance rate that tuning aims at */
} gsmar_sampler;

/* The state of a chain. That mode's part of the density must be positive at z. */
typedef struct {
    uint64_t random_state; /* any number at first */
    int mode;
    double *z;          /* program.inputs */
    double *step_sizes; /* K, positive */
    double *visits;     /* K: the transitions that have tuned each step size; 0 at first */
} gsmar_chain;

/* The statistics of a transition, by ArviZ's names. All are doubles, to make one row. */
typedef struct {
    double diverging, energy, step_size, n_steps, tree_depth, acceptance_rate;
} gsmar_transition;

/* Returns the doubles of scratch that gsmar_advance needs. */
size_t gsmar_chain_doubles(const gsmar_sampler *sampler);

/* Makes one transition of a chain whose z has the folded density.
 *
 * @param work     a workspace of the model. After a stop, the chain is of no use.
 * @param sampler  the density and the settings
 * @param chain    in and out
 * @param tunes    1: it adapts a step size, so that the result is not yet a draw
 * @param scratch  gsmar_chain_doubles, of any content
 */
gsmar_transition gsmar_advance(gsmar_workspace *work, const gsmar_sampler *sampler,
                               gsmar_chain *chain, int tunes, double *scratch);

#endif
