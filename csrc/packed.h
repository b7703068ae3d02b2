/* A model, a program and a fold as plain arrays, which is how they are pickled and how Numba passes
 * them. Each starts with one of the headers below. Pickles hold these bytes, so they cannot change.
 */
#ifndef GSMAR_PACKED_H
#define GSMAR_PACKED_H

#include "gsmar_bayes.h"

/* The fields of each header are those of the struct that it unpacks to. */

/* BlockHeader in gsmar_pp/core/constraint_map.py. */
typedef struct {
    int64_t restricted;
    int64_t first_entry, entries;
    int64_t first_column, columns;
} gsmar_block_header;

/* ConstraintsHeader in gsmar_pp/core/constraint_map.py; all zeros without constraints,
 * but for the last flag. */
typedef struct {
    int64_t n_params, entries;
    int64_t restricts_lambdas;
    int64_t flags; /* a sum of those below */
    gsmar_block_header means, ar, impact;
} gsmar_constraints_header;

enum { GSMAR_FIXES_WEIGHTS = 1, GSMAR_HAS_MIN_DF = 2, GSMAR_HAS_SAMPLE_HEADER = 4 };

/* Only a model with a mask or regressors has this. */
typedef struct {
    int64_t n_obs, n_stretches; /* 0 without a mask */
    int64_t regressors;
} gsmar_sample_header;

typedef struct {
    int64_t d, p;
    int64_t gaussian, student;
    int64_t conditional, holds_means;
    int64_t rows;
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
    double padding[3];
} gsmar_fold_header;

_Static_assert(sizeof(gsmar_constraints_header) == 19 * sizeof(int64_t), "the layout is fixed");
_Static_assert(sizeof(gsmar_model_header) == 26 * sizeof(int64_t), "the layout is fixed");
_Static_assert(sizeof(gsmar_sample_header) == 3 * sizeof(int64_t), "the layout is fixed");
_Static_assert(sizeof(gsmar_program_header) == 5 * sizeof(int64_t), "the layout is fixed");
_Static_assert(sizeof(gsmar_instruction) == 11 * sizeof(int64_t), "the layout is fixed");
_Static_assert(sizeof(gsmar_fold_header) == 8 * sizeof(double), "the layout is fixed");

static inline gsmar_block gsmar_unpack_block(const gsmar_block_header *header) {
    return (gsmar_block){
        .restricted = (int)header->restricted,
        .first_entry = (int)header->first_entry,
        .entries = (int)header->entries,
        .first_column = (int)header->first_column,
        .columns = (int)header->columns,
    };
}

/* Views what follows the constraints in a model's doubles as its mask and regressors. */
static inline void gsmar_unpack_sample(const gsmar_sample_header *header, const double *data,
                                       gsmar_model *model) {
    if (header->n_stretches) {
        model->mask = (gsmar_mask){.counts = data,
                                   .n_obs = (ptrdiff_t)header->n_obs,
                                   .n_stretches = (ptrdiff_t)header->n_stretches,
                                   .starts = (const int64_t *)(header + 1)};
        data += model->rows - model->p + GSMAR_PADDING;
    }
    gsmar_regressors *regressors = &model->regressors;
    regressors->series = data;
    regressors->center = data + regressors->count * (model->rows + GSMAR_PADDING);
    regressors->root = regressors->center + regressors->count;
    regressors->origin = regressors->root + regressors->count * regressors->count;
}

/* Views two arrays as a model on the best instruction set.
 *
 * @param integers  a gsmar_model_header; with constraints, then their row, column and signs; then
 *                  any gsmar_sample_header, and the mask's starts
 * @param data      center, scale and series; with constraints, then their value, offset and any
 *                  min_df; then any mask's counts; then the arrays of any regressors
 */
static inline gsmar_model gsmar_unpack_model(const int64_t *integers, const double *data) {
    const gsmar_model_header *header = (const gsmar_model_header *)integers;
    gsmar_model model;
    model.d = (int)header->d;
    model.p = (int)header->p;
    model.gaussian = (int)header->gaussian;
    model.student = (int)header->student;
    model.conditional = (int)header->conditional;
    model.holds_means = (int)header->holds_means;
    model.isa = gsmar_best_isa();
    model.rows = (ptrdiff_t)header->rows;
    model.center = data;
    model.scale = model.center + model.d;
    model.series = model.scale + model.d;

    gsmar_constraints *map = &model.constraints;
    map->n_params = (int)header->constraints.n_params;
    map->entries = (int)header->constraints.entries;
    map->restricts_lambdas = (int)header->constraints.restricts_lambdas;
    map->fixes_weights = (header->constraints.flags & GSMAR_FIXES_WEIGHTS) != 0;
    map->means = gsmar_unpack_block(&header->constraints.means);
    map->ar = gsmar_unpack_block(&header->constraints.ar);
    map->impact = gsmar_unpack_block(&header->constraints.impact);
    map->row = (const int64_t *)(header + 1);
    map->column = map->row + map->entries;
    map->signs = map->column + map->entries;
    map->value = model.series + model.d * (model.rows + GSMAR_PADDING);
    map->offset = map->value + map->entries;

    const gsmar_sample_header *sample = NULL;
    if (header->constraints.flags & GSMAR_HAS_SAMPLE_HEADER)
        sample =
            (const gsmar_sample_header *)(map->signs + (map->n_params ? model.d * model.d : 0));
    model.mask.counts = NULL;
    model.regressors.count = sample ? (int)sample->regressors : 0;
    const double *next = map->offset + (map->n_params ? gsmar_full_size(&model) : 0);
    map->min_df = header->constraints.flags & GSMAR_HAS_MIN_DF ? *next++ : 0;
    if (sample) gsmar_unpack_sample(sample, next, &model);
    model.prior = NULL;
    return model;
}

/* Views two arrays as a program.
 *
 * @param code     a gsmar_program_header, the instructions, and the program's integers
 * @param numbers  the program's numbers
 */
static inline gsmar_program gsmar_unpack_program(const int64_t *code, const double *numbers) {
    const gsmar_program_header *header = (const gsmar_program_header *)code;
    gsmar_program program;
    program.inputs = (int)header->inputs;
    program.outputs = (int)header->outputs;
    program.instructions = (int)header->instructions;
    program.memory = (ptrdiff_t)header->memory;
    program.first_output = (ptrdiff_t)header->first_output;
    program.code = (const gsmar_instruction *)(header + 1);
    program.integers = (const int64_t *)(program.code + program.instructions);
    program.numbers = numbers;
    return program;
}

/* Views an array as a fold.
 *
 * @param numbers  a gsmar_fold_header, then centers, roots, loadings, shifts, constants, log_dets
 * @param inputs   of the program whose posterior is folded
 */
static inline gsmar_fold gsmar_unpack_fold(const double *numbers, int inputs) {
    const gsmar_fold_header *header = (const gsmar_fold_header *)numbers;
    gsmar_fold fold;
    fold.modes = (int)header->modes;
    fold.copies = (int)header->copies;
    fold.rank = (int)header->rank;
    fold.ld = (int)header->ld;
    fold.df = header->df;
    int densities = fold.modes * fold.copies;
    fold.centers = (const double *)(header + 1);
    fold.roots = fold.centers + fold.modes * fold.ld;
    fold.loadings = fold.roots + (ptrdiff_t)fold.modes * inputs * fold.ld;
    fold.shifts = fold.loadings + densities * fold.rank * fold.ld;
    fold.constants = fold.shifts + densities * fold.rank;
    fold.log_dets = fold.constants + densities;
    return fold;
}

#endif
