/* The constraint map in terms of genes, and the linear systems within its subspaces. */
#include "subspace.h"

#include <string.h>

#include "../dense.h"

/* Finds the gene that an entry of the constraint map moves, and by how much. */
static gene_entry translate(const gsmar_workspace *work, int entry, int first_column) {
    const gsmar_model *model = &work->model;
    regime_layout layout = genes_layout(model);
    int d = work->d;
    int row = (int)model->constraints.row[entry];
    int past_regimes = row - full_impact_start(model);
    gene_entry to = {.column = (int)model->constraints.column[entry] - first_column,
                     .value = model->constraints.value[entry]};
    if (past_regimes >= 0) {
        to.gene = work->regimes * layout.size + past_regimes;
        to.regime = past_regimes < d * d ? 0 : past_regimes / d - d + 1;
        to.row = to.regime > 0 ? past_regimes % d : past_regimes / d;
        to.col = past_regimes % d;
        return to;
    }
    int within = row % layout.weight;
    to.regime = row / layout.weight;
    to.row = within % d;
    to.gene = to.regime * layout.size + within;
    if (within >= layout.ar) {
        to.col = within / d - 1;
        to.gene = to.regime * layout.size + layout.ar + to.row * work->n + to.col;
        to.value *= model->scale[to.col % d] / model->scale[to.row];
    }
    return to;
}

void gsmar_find_subspaces(gsmar_workspace *work) {
    subspace *spaces[] = {&work->means, &work->ar, &work->impact};
    for (int i = 0; i < (int)(sizeof spaces / sizeof *spaces); i++) {
        gsmar_block block = spaces[i]->block;
        if (!block.restricted) continue;
        for (int e = 0; e < block.entries; e++)
            spaces[i]->entries[e] = translate(work, block.first_entry + e, block.first_column);
    }
}

void gsmar_find_free_impacts(const gsmar_workspace *work, double *is_free) {
    memset(is_free, 0, (size_t)(work->d * work->d) * sizeof(double));
    for (const gene_entry *e = work->impact.entries;
         e < work->impact.entries + work->impact.block.entries; e++)
        if (e->regime == 0) is_free[e->row * work->d + e->col] = 1;
}

void gsmar_factor_subspace(const gsmar_workspace *work, subspace *space,
                           information_entry information) {
    ptrdiff_t size = space->block.columns;
    const gene_entry *first = space->entries;
    const gene_entry *end = first + space->block.entries;
    memset(space->factor, 0, (size_t)(size * size) * sizeof(double));
    for (const gene_entry *a = first; a < end && !stop_requested(work); a++)
        for (const gene_entry *b = first; b < end && b->column <= a->column; b++)
            space->factor[a->column * size + b->column] +=
                a->value * b->value * information(work, a, b);
    space->factored = gsmar_cholesky((int)size, size, space->factor);
}

/* Sets the genes that a subspace covers to zero. */
static void clear_block(const gsmar_workspace *work, const subspace *space, double *genes) {
    regime_layout layout = genes_layout(&work->model);
    if (space == &work->impact) {
        memset(genes + work->regimes * layout.size, 0,
               (size_t)impact_size(&work->model) * sizeof(double));
        return;
    }
    int first = space == &work->ar ? layout.ar : 0;
    int end = space == &work->ar ? layout.cov : layout.ar;
    for (int m = 0; m < work->regimes; m++)
        memset(genes + m * layout.size + first, 0, (size_t)(end - first) * sizeof(double));
}

void gsmar_solve_subspace(const gsmar_workspace *work, subspace *space, double *genes) {
    int size = space->block.columns;
    const gene_entry *end = space->entries + space->block.entries;
    memset(space->reduced, 0, (size_t)size * sizeof(double));
    for (const gene_entry *e = space->entries; e < end; e++)
        space->reduced[e->column] += e->value * genes[e->gene];
    clear_block(work, space, genes);
    if (!space->factored) return;
    gsmar_solve_lower(size, size, space->factor, space->reduced);
    gsmar_solve_upper(size, size, space->factor, space->reduced);
    for (const gene_entry *e = space->entries; e < end; e++)
        genes[e->gene] += e->value * space->reduced[e->column];
}
