/* The sizes of a point, the division of one piece of memory into a workspace, and the choice of
 * instruction set. */
#include "workspace.h"

#include <string.h>

#define ALIGNMENT 64  /* bytes in a cache line */
#define MAX_BLOCK 512 /* dates */

gsmar_isa gsmar_best_isa(void) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        int wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
        return wide ? GSMAR_AVX512 : GSMAR_AVX2;
    }
#endif
    return GSMAR_BASELINE;
}

const isa_routines *gsmar_routines_for(gsmar_isa isa) {
#ifdef __x86_64__
    if (isa == GSMAR_AVX512) return &gsmar_avx512_routines;
    if (isa == GSMAR_AVX2) return &gsmar_avx2_routines;
#endif
    (void)isa;
    return &gsmar_baseline_routines;
}

int gsmar_full_size(const gsmar_model *model) {
    return full_impact_start(model) + impact_size(model) + exog_size(model);
}

int gsmar_params_size(const gsmar_model *model) {
    return model->constraints.n_params ? model->constraints.n_params : gsmar_full_size(model);
}

int gsmar_values_size(const gsmar_model *model) {
    return values_exog_start(model) + exog_size(model);
}

int gsmar_genes_size(const gsmar_model *model) {
    return genes_exog_start(model) + exog_size(model);
}

/* With a null base the arena only measures. */
typedef struct {
    char *base;
    size_t used;
} arena;

static void *take(arena *from, size_t bytes) {
    void *start = from->base ? from->base + from->used : NULL;
    from->used += (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    return start;
}

static double *take_doubles(arena *from, ptrdiff_t count) {
    return take(from, (size_t)count * sizeof(double));
}

/* Short lags seldom use their strips, so stationary.h clears the margins of those when it does. */
static strip take_strip(const gsmar_workspace *work, arena *from, int rows, int step, int count) {
    ptrdiff_t ld = round_up(step * count + STRIP_MARGIN, MAX_LANES) | MAX_LANES;
    double *start = take_doubles(from, STRIP_MARGIN + rows * ld);
    if (!start) return (strip){0};
    strip taken = {start + STRIP_MARGIN, ld, step, count};
    if (work->is_long) clear_margins(taken, rows);
    return taken;
}

static void carve_strips(gsmar_workspace *work, arena *from) {
    strip_scratch *s = &work->strips;
    int d = work->d, p = work->model.p;
    s->gamma = take_strip(work, from, 2 * d, d, 2 * p + 1);
    s->change = take_strip(work, from, d, d, 2 * p + 1);
    s->residuals = take_strip(work, from, d, d, p + 1);
    if (!work->is_long) return;
    s->source = take_strip(work, from, d, d, p + 1);
    s->right_side = take_strip(work, from, d, d, p + 1);
    work->transposed_ar = take_doubles(from, d * work->n);
    s->first_psi = take_strip(work, from, d, d, (PLAIN_SPANS + 1) * p);
    s->first_eta = take_strip(work, from, d, d, (PLAIN_SPANS + 1) * p);
    s->psi = take_strip(work, from, d, d, 2 * p);
    strip *of_p[] = {&s->ar, &s->power, &s->image, &s->product, &s->eta, &s->to_eta};
    for (size_t i = 0; i < sizeof of_p / sizeof *of_p; i++)
        *of_p[i] = take_strip(work, from, d, d, p);
    s->slopes = take_strip(work, from, 2 * d, d, p + 1);
    s->run_start = take_strip(work, from, 1, d, p);
    s->weighted_errors = take_strip(work, from, 2 * d, 1, work->block);
}

static void carve_long_regime(const gsmar_workspace *work, arena *from, regime_state *state) {
    int d = work->d, p = work->model.p;
    state->is_transposed = 0;
    state->filters = take_strip(work, from, 3 * d, d, p + 1);
    state->responses = take_strip(work, from, d, d, (PLAIN_SPANS + 1) * p);
    state->gamma_gradient = take_strip(work, from, 2 * d, d, 2 * p + 1);
    state->run_starts = take(from, (size_t)work->block * sizeof(int));
    state->windows = take_strip(work, from, d, d, 2 * p * MAX_DOUBLINGS);
}

static void carve_regime(const gsmar_workspace *work, arena *from, regime_state *state) {
    ptrdiff_t d = work->d, n = work->n;
    ptrdiff_t m = n + d;
    ptrdiff_t ld = work->ld;
    ptrdiff_t rows = whitened_rows(work);
    state->sigma = take_doubles(from, n * ld);
    state->gamma = take_strip(work, from, 2 * work->d, work->d, 2 * work->model.p + 1);
    state->whitener = take_doubles(from, m * ld);
    state->error_whitener = take_doubles(from, d * ld);
    state->mean_loading = take_doubles(from, m * d);
    state->offset = take_doubles(from, m + rows);
    state->moments = take_doubles(from, rows * ld);
    state->sums = take_doubles(from, rows);
    state->whitened = take_doubles(from, rows * work->block);
    state->mixing_weights = take_doubles(from, work->block);
    state->responsibilities = take_doubles(from, work->block);
    state->lag_weight = take_doubles(from, work->block);
    state->error_weight = take_doubles(from, work->block);
    state->lag_df_derivative = take_doubles(from, work->block);
    state->joint_df_derivative = take_doubles(from, work->block);
    if (work->is_long) {
        carve_long_regime(work, from, state);
        state->powers = take_doubles(from, 2 * n * ld);
    } else {
        state->sigma_root = take_doubles(from, n * ld);
        state->powers = take_doubles(from, MAX_DOUBLINGS * n * ld);
    }
}

static subspace carve_subspace(arena *from, gsmar_block block) {
    subspace space = {.block = block};
    if (!block.restricted) return space;
    space.entries = take(from, (size_t)block.entries * sizeof(gene_entry));
    space.factor = take_doubles(from, (ptrdiff_t)block.columns * block.columns);
    space.reduced = take_doubles(from, block.columns);
    return space;
}

static void carve_constraints(const gsmar_model *model, arena *from, gsmar_workspace *work) {
    int d = model->d;
    int regimes = regime_count(model);
    work->full = take_doubles(from, gsmar_full_size(model));
    work->full_gradient = take_doubles(from, gsmar_full_size(model));
    work->mean_information = take_doubles(from, regimes * d * d);
    work->error_information = take_doubles(from, regimes * d * d);
    work->impact_matrix = take_doubles(from, d * d);
    work->impact_inverse = take_doubles(from, d * d);
    work->impact_jacobian = take_doubles(from, d * d);
    work->variances = take_doubles(from, regimes * d);
    work->means = carve_subspace(from, model->constraints.means);
    work->ar = carve_subspace(from, model->constraints.ar);
    work->impact = carve_subspace(from, model->constraints.impact);
}

static void carve_regressors(const gsmar_model *model, arena *from, gsmar_workspace *work) {
    int count = model->regressors.count;
    work->adjusted = take_doubles(from, model->d * work->stride);
    work->adjusted_gradient = take_doubles(from, model->d * work->stride);
    work->effective_center = take_doubles(from, model->d);
    work->exog_information = take_doubles(from, exog_size(model) * exog_size(model));
    work->exog_block = take_doubles(from, round_up(count * count, MAX_LANES));
}

/* Without a mask, all dates are one stretch. */
static gsmar_mask completed_mask(const gsmar_model *model) {
    static const int64_t first_date = 0;
    if (model->mask.counts) return model->mask;
    return (gsmar_mask){.n_obs = model->rows - model->p, .n_stretches = 1, .starts = &first_date};
}

/* Blocks of equal length, an odd number of cache lines so that their rows spread over the cache.
 * A narrow model has few sums to finish after each block, and gains from blocks that fit in L1. */
static int block_length(ptrdiff_t n_dates, int width) {
    ptrdiff_t longest = width <= MAX_LANES ? MAX_BLOCK / 2 : MAX_BLOCK;
    ptrdiff_t blocks = (n_dates + longest - 1) / longest;
    int length = round_up((int)((n_dates + blocks - 1) / blocks), MAX_LANES);
    return length | MAX_LANES;
}

/* Where the two methods were measured to take the same time: 12 lags of one series, and 5 of four.
 */
static int has_long_lags(const gsmar_model *model) {
    return model->p >= 4 && model->d * (2 * model->p - 5) >= 19;
}

/* Sets the sizes in `work`, and takes each of its arrays from the arena. */
static void carve(const gsmar_model *model, arena *from, gsmar_workspace *work) {
    int d = model->d;
    int m = d * (model->p + 1);
    int regimes = regime_count(model);
    work->model = *model;
    work->model.mask = completed_mask(model);
    work->routines = gsmar_routines_for(model->isa);
    work->d = d;
    work->n = m - d;
    work->regimes = regimes;
    work->is_long = has_long_lags(model);
    work->ld = round_up(m, MAX_LANES);
    work->n_dates = model->rows - model->p;
    work->n_obs = work->model.mask.n_obs;
    work->stride = model->rows + GSMAR_PADDING;
    work->block = block_length(work->n_dates, m);
    work->layout = values_layout(model);
    work->state = take(from, (size_t)regimes * sizeof(regime_state));
    work->columns = take(from, (size_t)m * sizeof(double *));
    work->block_rows = take(from, (size_t)m * sizeof(double *));
    work->block_weights = take(from, (size_t)m * sizeof(double *));
    work->mixing_normaliser = take_doubles(from, work->block);
    work->responsibility_normaliser = take_doubles(from, work->block);
    work->initial_logs = take_doubles(from, work->block);
    for (int i = 0; i < SCRATCH_MATRICES; i++) work->square[i] = take_doubles(from, m * work->ld);
    work->low_powers = take_doubles(from, 2 * work->n * work->ld);
    work->lattice = take_doubles(from, 6 * d * work->ld);
    carve_strips(work, from);
    work->values = take_doubles(from, gsmar_values_size(model));
    work->values_gradient = take_doubles(from, gsmar_values_size(model));
    work->lu_factors = take_doubles(from, regimes * d * d);
    work->lu_pivots = take(from, (size_t)(regimes * d) * sizeof(int));
    carve_constraints(model, from, work);
    if (model->regressors.count) carve_regressors(model, from, work);
    if (model->prior) {
        work->prior_memory = take_doubles(from, 2 * model->prior->program.memory);
        work->prior_information = take_doubles(from, regimes * d * work->n);
        work->prior_sigmas = take_doubles(from, model->prior->ar_sets * work->n * work->ld);
    }
    regime_state unused;
    for (int r = 0; r < regimes; r++)
        carve_regime(work, from, from->base ? work->state + r : &unused);
    if (!work->is_long) work->column_gradients = take_doubles(from, m * work->block);
}

size_t gsmar_workspace_bytes(const gsmar_model *model) {
    arena measure = {NULL, 0};
    gsmar_workspace unused;
    take(&measure, sizeof unused);
    carve(model, &measure, &unused);
    return measure.used + ALIGNMENT;
}

gsmar_workspace *gsmar_workspace_init(const gsmar_model *model, void *memory, const int *stop) {
    arena from = {(char *)memory + (ALIGNMENT - (uintptr_t)memory % ALIGNMENT), 0};
    gsmar_workspace *work = take(&from, sizeof *work);
    carve(model, &from, work);
    work->stop = stop;
    work->cost = 0;
    const double *series = model->regressors.count ? work->adjusted : model->series;
    for (int i = 0; i < model->d; i++) {
        const double *now = series + i * work->stride + model->p;
        if (model->regressors.count)
            memset(work->adjusted + i * work->stride + model->rows, 0,
                   GSMAR_PADDING * sizeof(double));
        for (int lag = 1; lag <= model->p; lag++)
            work->columns[(lag - 1) * model->d + i] = now - lag;
        work->columns[work->n + i] = now;
    }
    return work;
}

void gsmar_request_stop(int *stop) { __atomic_store_n(stop, 1, __ATOMIC_RELAXED); }
