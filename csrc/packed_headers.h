/* The headers of the arrays in packed.h. Pickles hold these bytes, so a change needs a new version,
 * and a reader for the old one. */
#ifndef GSMAR_PACKED_HEADERS_H
#define GSMAR_PACKED_HEADERS_H

#include "gsmar_bayes.h"

/* The fields of each header are those of the struct that it unpacks to. */

/* BlockHeader in gsmar_pp/core/constraint_map.py. */
typedef struct {
    int64_t restricted;
    int64_t first_entry, entries;
    int64_t first_column, columns;
} gsmar_block_header;

/* ConstraintsHeader in gsmar_pp/core/constraint_map.py; all zeros without constraints. */
typedef struct {
    int64_t n_params, entries;
    int64_t restricts_lambdas, fixes_weights, has_min_df;
    gsmar_block_header means, ar, impact;
} gsmar_constraints_header;

/* Versions count downwards, since the first had a number of regimes in that place. */
enum { GSMAR_HEADER_VERSION = -2 };

typedef struct {
    int64_t d, p; /* first in every version, for compiled graphs */
    int64_t version;
    int64_t gaussian, student;
    int64_t conditional, holds_means;
    int64_t rows;
    int64_t n_obs, n_stretches; /* 0 without a mask */
    int64_t regressors;
    gsmar_constraints_header constraints;
} gsmar_model_header;

typedef struct {
    int64_t inputs, outputs, instructions;
    int64_t memory, first_output;
} gsmar_program_header;

/* A fold is a single array of doubles, so its sizes are doubles too. */
typedef struct {
    double modes, copies, rank, ld;
    double df;
    double is_triangular;
    double padding[2];
} gsmar_fold_header;

_Static_assert(sizeof(gsmar_model_header) == 31 * sizeof(int64_t), "the layout is fixed");
_Static_assert(sizeof(gsmar_program_header) == 5 * sizeof(int64_t), "the layout is fixed");
_Static_assert(sizeof(gsmar_instruction) == 11 * sizeof(int64_t), "the layout is fixed");
_Static_assert(sizeof(gsmar_fold_header) == 8 * sizeof(double), "the layout is fixed");

/* A model's integers, whatever their version. */
typedef struct {
    gsmar_model_header header;
    const int64_t *of_constraints; /* their row, column and signs */
    const int64_t *starts;         /* of the mask */
} gsmar_model_integers;

static inline int64_t gsmar_constraint_integers(const gsmar_model_header *header) {
    const gsmar_constraints_header *map = &header->constraints;
    return map->n_params ? 2 * map->entries + header->d * header->d : 0;
}

#endif
