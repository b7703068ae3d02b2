/* The posterior density, in coordinates that are standard normal under the prior. Sizes and
 * conventions are those of gsmar.h. */
#ifndef GSMAR_BAYES_H
#define GSMAR_BAYES_H

#include "gsmar.h"

/* A straight-line program on one array of doubles, which starts with its inputs and ends with its
 * outputs. Results are stored by rows from `out`; an operand's entry (i, j) is at
 * a + i * a_row + j * a_col. */
typedef enum {
    GSMAR_AFFINE,  /* `rows` constants at numbers + b, plus `inner` terms: their coefficients follow
                      the constants, and their (result, source) pairs are at integers + a */
    GSMAR_PRODUCT, /* (rows x inner) (inner x cols) */
    GSMAR_WHITENER, /* the inverse of the Cholesky factor of a symmetric rows x rows matrix */
    GSMAR_MULTIPLY, /* this and the rest work entry by entry, on `rows` adjacent entries */
    GSMAR_EXP,
    GSMAR_SINH,
    GSMAR_SOFTPLUS,
    GSMAR_RECIPROCAL,
    GSMAR_TANH
} gsmar_operation;

typedef struct {
    int64_t operation, out, rows, inner, cols, a, a_row, a_col, b, b_row, b_col;
} gsmar_instruction;

typedef struct {
    int inputs, outputs, instructions;
    ptrdiff_t memory; /* the length of the array, with room after the outputs for scratch */
    ptrdiff_t first_output;
    const gsmar_instruction *code;
    const int64_t *integers;
    const double *numbers;
} gsmar_program;

/* `memory` and `slopes` hold program->memory doubles each. Running fills `memory` from its inputs.
 * Pulling back then turns the slopes of the outputs into those of the inputs. */
void gsmar_run_program(const gsmar_program *program, double *memory);
void gsmar_pull_back_program(const gsmar_program *program, const double *memory, double *slopes);

/* The log-likelihood at a program's outputs, and its gradient in the inputs, which may be null.
 * `memory` holds 2 program->memory doubles. */
double gsmar_program_loglik(gsmar_workspace *work, const gsmar_program *program,
                            const double *point, double *gradient, double *memory);

/* K modes folded onto one: the density of z is the sum over k of p(x_k) |L_k| r_k(x_k), with
 * x_k = center_k + L_k z. The shares r sum to 1 over the modes and their relabelled copies, so
 * drawing k in proportion to its part gives a draw x_k from p. With inputs padded to `ld`: */
typedef struct {
    int modes;  /* 0: no folding, and the rest is unread */
    int copies; /* of each mode; the first is the mode itself */
    int rank;
    int ld;                  /* a multiple of 8 */
    double tails;            /* the degrees of freedom of the Student densities behind r */
    const double *centers;   /* K x ld */
    const double *roots;     /* K x inputs x ld: the transpose of each L */
    const double *log_dets;  /* K */
    const double *loadings;  /* K copies x rank x ld: with `shifts`, whitens x for each density */
    const double *shifts;    /* K copies x rank */
    const double *constants; /* K copies: the log of each density's constant and weight */
} gsmar_fold;

size_t gsmar_posterior_doubles(const gsmar_program *program, const gsmar_fold *fold);

/* The log density, without the prior's constant, and its gradient, which may be null. With folding,
 * `parts` (K, may be null) receives the log of each mode's part. */
double gsmar_log_posterior(gsmar_workspace *work, const gsmar_program *program,
                           const gsmar_fold *fold, const double *point, double *gradient,
                           double *parts, double *scratch);

#endif
