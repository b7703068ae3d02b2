/* Reads the header of a model as releases 0.1.0 and 0.2.0 wrote it. Their pickled graphs hold it as
 * a constant, which no unpickling hook can reach, so it is migrated where it is read. */
#ifndef GSMAR_PACKED_VERSION_1_H
#define GSMAR_PACKED_VERSION_1_H

#include "packed_headers.h"

typedef struct {
    int64_t d, p;
    int64_t gaussian, student;
    int64_t conditional, holds_means;
    int64_t rows;
    int64_t n_params, entries;
    int64_t restricts_lambdas;
    int64_t flags; /* a sum of those below */
    gsmar_block_header means, ar, impact;
} gsmar_header_1;

/* With the last, n_obs, n_stretches and regressors stand between the signs and the starts. */
enum { GSMAR_FIXES_WEIGHTS = 1, GSMAR_HAS_MIN_DF = 2, GSMAR_HAS_SAMPLE_SIZES = 4 };

static inline gsmar_model_integers gsmar_read_version_1(const int64_t *integers) {
    const gsmar_header_1 *old = (const gsmar_header_1 *)integers;
    gsmar_model_integers read = {
        .header = {.d = old->d,
                   .p = old->p,
                   .gaussian = old->gaussian,
                   .student = old->student,
                   .conditional = old->conditional,
                   .holds_means = old->holds_means,
                   .rows = old->rows,
                   .constraints = {.n_params = old->n_params,
                                   .entries = old->entries,
                                   .restricts_lambdas = old->restricts_lambdas,
                                   .fixes_weights = (old->flags & GSMAR_FIXES_WEIGHTS) != 0,
                                   .has_min_df = (old->flags & GSMAR_HAS_MIN_DF) != 0,
                                   .means = old->means,
                                   .ar = old->ar,
                                   .impact = old->impact}},
        .of_constraints = (const int64_t *)(old + 1)};
    if (old->flags & GSMAR_HAS_SAMPLE_SIZES) {
        const int64_t *sizes = read.of_constraints + gsmar_constraint_integers(&read.header);
        read.header.n_obs = sizes[0];
        read.header.n_stretches = sizes[1];
        read.header.regressors = sizes[2];
        read.starts = sizes + 3;
    }
    return read;
}

#endif
