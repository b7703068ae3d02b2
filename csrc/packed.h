/* A model, a program and a fold as plain arrays, which is how they are pickled and how Numba passes
 * them. Each starts with a header. */
#ifndef GSMAR_PACKED_H
#define GSMAR_PACKED_H

#include "packed_headers.h"
#include "packed_version_1.h"

static inline gsmar_model_integers gsmar_read_integers(const int64_t *integers) {
    const gsmar_model_header *header = (const gsmar_model_header *)integers;
    if (header->version >= 0) return gsmar_read_version_1(integers);
    const int64_t *arrays = (const int64_t *)(header + 1);
    return (gsmar_model_integers){*header, arrays, arrays + gsmar_constraint_integers(header)};
}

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
static inline void gsmar_unpack_sample(const gsmar_model_integers *read, const double *data,
                                       gsmar_model *model) {
    const gsmar_model_header *header = &read->header;
    model->mask.counts = NULL;
    if (header->n_stretches) {
        model->mask = (gsmar_mask){.counts = data,
                                   .n_obs = (ptrdiff_t)header->n_obs,
                                   .n_stretches = (ptrdiff_t)header->n_stretches,
                                   .starts = read->starts};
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
 *                  the starts of any mask
 * @param data      center, scale and series; with constraints, then their value, offset and any
 *                  min_df; then any mask's counts; then the arrays of any regressors
 */
static inline gsmar_model gsmar_unpack_model(const int64_t *integers, const double *data) {
    const gsmar_model_integers read = gsmar_read_integers(integers);
    const gsmar_model_header *header = &read.header;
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
    map->fixes_weights = (int)header->constraints.fixes_weights;
    map->means = gsmar_unpack_block(&header->constraints.means);
    map->ar = gsmar_unpack_block(&header->constraints.ar);
    map->impact = gsmar_unpack_block(&header->constraints.impact);
    map->row = read.of_constraints;
    map->column = map->row + map->entries;
    map->signs = map->column + map->entries;
    map->value = model.series + model.d * (model.rows + GSMAR_PADDING);
    map->offset = map->value + map->entries;

    model.regressors.count = (int)header->regressors;
    const double *next = map->offset + (map->n_params ? gsmar_full_size(&model) : 0);
    map->min_df = header->constraints.has_min_df ? *next++ : 0;
    gsmar_unpack_sample(&read, next, &model);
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
    fold.is_triangular = header->is_triangular != 0;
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
