/* Drives all of the public headers under the sanitizers, with buffers of exactly the stated
 * sizes that start out full of NaN. It checks gradients against differences, and that each local
 * optimisation gains. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gsmar_bayes.h"
#include "gsmar_paths.h"
#include "gsmar_series.h"
#include "packed.h"
#include "random.h"

static int passed, failed;
static void *owned[128];
static int n_owned;

#define CHECK(condition) check(condition, #condition, model)

static void check(int holds, const char *text, const gsmar_model *model) {
    if (!holds)
        printf("%s fails for d %d, p %d, rows %td, isa %d\n", text, model->d, model->p, model->rows,
               (int)model->isa);
    if (holds)
        passed++;
    else
        failed++;
}

/* Memory whose doubles are all NaN. main frees it after each model. */
static void *poisoned(size_t bytes) {
    void *memory = malloc(bytes);
    memset(memory, 0xff, bytes);
    owned[n_owned++] = memory;
    return memory;
}
static double *doubles(ptrdiff_t count) { return poisoned((size_t)count * sizeof(double)); }

static double *zeroed(ptrdiff_t count) {
    double *memory = doubles(count);
    memset(memory, 0, (size_t)count * sizeof(double));
    return memory;
}

static int64_t *integers(ptrdiff_t count) { return poisoned((size_t)count * sizeof(int64_t)); }

/* White noise whose volatility switches. */
static void make_data(gsmar_model *model, gsmar_search *search, random_stream *random) {
    ptrdiff_t d = model->d;
    ptrdiff_t stride = model->rows + GSMAR_PADDING;
    ptrdiff_t n_obs = model->rows - model->p;
    double *series = doubles(d * stride);
    double *center = doubles(d);
    double *scale = doubles(d);
    double *residuals = doubles(d * n_obs);
    double *cov = doubles(d * d);
    for (ptrdiff_t i = 0; i < d * stride; i++) {
        ptrdiff_t t = i % stride;
        double volatility = t % 50 < 20 ? 2 : 0.7;
        series[i] = t < model->rows ? random_normal(random) * volatility : 0;
    }
    for (ptrdiff_t i = 0; i < d * n_obs; i++)
        residuals[i] = series[i / n_obs * stride + model->p + i % n_obs];
    for (ptrdiff_t i = 0; i < d * d; i++) cov[i] = i / d == i % d ? 1 : 0;
    for (ptrdiff_t i = 0; i < d; i++) {
        center[i] = 0.1 * (double)i;
        scale[i] = 1 + 0.2 * (double)i;
    }
    model->series = series;
    model->center = center;
    model->scale = scale;
    *search = (gsmar_search){.residuals = residuals,
                             .residual_cov = cov,
                             .collapse_ratio = 1e-7,
                             .tolerance = 1e-8,
                             .thin_count = 5,
                             .least_weight = 0.05,
                             .farthest = 5,
                             .widest = 10,
                             .floor = -INFINITY,
                             .max_iterations = 15};
}

/* Every 7th and 8th term is left out, and so is the first of a long sample. */
static void add_mask(gsmar_model *model) {
    ptrdiff_t n_dates = model->rows - model->p;
    double *counts = zeroed(n_dates + GSMAR_PADDING);
    int64_t *starts = integers(n_dates);
    gsmar_mask *mask = &model->mask;
    for (ptrdiff_t t = n_dates > 100; t < n_dates; t++) {
        if (t % 8 >= 6) continue;
        counts[t] = 1;
        mask->n_obs++;
        if (t == 0 || counts[t - 1] == 0) starts[mask->n_stretches++] = t;
    }
    mask->counts = counts;
    mask->starts = starts;
}

/* White noise too, so their moments are those of the identity. */
static void add_regressors(gsmar_model *model, gsmar_search *search, int k, random_stream *random) {
    ptrdiff_t size = k * (model->rows + GSMAR_PADDING);
    int lags = model->p + 1;
    double *series = doubles(size);
    double *numbers = doubles(k * (k + model->d));
    double *moments = zeroed(lags * lags * k * k + GSMAR_PADDING);
    for (ptrdiff_t i = 0; i < size; i++) series[i] = random_normal(random);
    for (int i = 0; i < k * (k + model->d); i++) numbers[i] = random_between(random, 0.1, 0.3);
    for (int i = 0; i < lags * k; i++) moments[i / k * (lags + 1) * k * k + i % k * (k + 1)] = 1;
    model->regressors = (gsmar_regressors){k, series, numbers, numbers, numbers + k * k};
    search->regressor_moments = moments;
}

static void make_params(const gsmar_model *model, random_stream *random, double *next) {
    int d = model->d;
    int regimes = model->gaussian + model->student;
    for (int m = 0; m < regimes; m++) {
        for (int i = 0; i < d + d * d * model->p; i++)
            *next++ = 0.2 * random_normal(random) / (d * model->p);
        for (int j = 0; j < d; j++)
            for (int i = j; i < d; i++) *next++ = i == j ? 1 + m : 0.05;
    }
    for (int m = 1; m < regimes; m++) *next++ = 1.0 / regimes;
    for (int m = 0; m < model->student; m++) *next++ = 4 + m;
    for (int i = 0; i < d * model->regressors.count; i++) *next++ = 0.1 * random_normal(random);
}

static void make_constrained_params(const gsmar_model *model, double *params);

static void exercise_params(const gsmar_model *model, gsmar_workspace *work,
                            random_stream *random) {
    ptrdiff_t size = gsmar_params_size(model);
    ptrdiff_t n_dates = model->rows - model->p;
    ptrdiff_t n_obs = model->mask.counts ? model->mask.n_obs : n_dates;
    ptrdiff_t cells = n_dates * (model->gaussian + model->student);
    ptrdiff_t k = random_index(random, size);
    double *params = doubles(size);
    double *gradient = doubles(size);
    double sum = 0;
    double weight = 0;
    gsmar_by_date by_date = {doubles(n_dates), doubles(cells), doubles(cells),
                             doubles(model->d * (model->rows + GSMAR_PADDING))};
    if (model->constraints.n_params)
        make_constrained_params(model, params);
    else
        make_params(model, random, params);
    double loglik = gsmar_params_loglik(work, params, gradient, &by_date);
    double kept = params[k];
    for (ptrdiff_t t = 0; t < n_dates; t++) sum += by_date.terms[t];
    for (ptrdiff_t i = 0; i < cells; i++) weight += by_date.weights[i] + by_date.probabilities[i];
    CHECK(model->prior ? sum > loglik : fabs(sum - loglik) < 1e-8);
    CHECK(fabs(weight - 2 * (double)n_obs) < 1e-8);
    double *value = (double *)(uintptr_t)model->series + model->p;
    *value += 1e-7;
    double in_value = (gsmar_params_loglik(work, params, NULL, NULL) - loglik) / 1e-7;
    *value -= 1e-7;
    CHECK(fabs(in_value - by_date.data_gradient[model->p] * model->scale[0]) < 1e-3);
    const double hostile[] = {NAN, INFINITY, -1e300, 1e-320, 0, 1};
    for (int i = 0; i < 6; i++) {
        params[k] = hostile[i];
        CHECK(gsmar_params_loglik(work, params, doubles(size), &by_date) < INFINITY);
    }
    params[k] = kept + 1e-6;
    double above = gsmar_params_loglik(work, params, NULL, NULL);
    params[k] = kept - 1e-6;
    double slope = (above - gsmar_params_loglik(work, params, NULL, NULL)) / 2e-6;
    CHECK(fabs(slope - gradient[k]) < 1e-4 * (1 + fabs(slope)));
}

static void exercise_search(const gsmar_model *model, gsmar_workspace *work,
                            const gsmar_search *search, int *stop) {
    int size = gsmar_genes_size(model);
    int n = model->d * model->p;
    double *parents = doubles(2 * size);
    double *genes = doubles(size);
    double *sigma = doubles(n * n);
    double *values = doubles(gsmar_values_size(model));
    double *scratch = doubles((ptrdiff_t)gsmar_search_doubles(model));
    for (int round = 0; round < 12; round++) {
        uint64_t seed = (uint64_t)(round + 12 * model->rows);
        gsmar_propose(work, search, seed, parents, round < 2 ? 0 : 2, genes, scratch);
        gsmar_genes_to_values(model, genes, values);
        double start = gsmar_values_loglik(work, values, NULL, NULL);
        CHECK(gsmar_lag_covariance(work, values, 0, sigma) && sigma[n * n - 1] > 0);
        CHECK(gsmar_values_to_genes(model, values, genes));
        gsmar_optimum optimum = gsmar_optimise(work, search, genes, scratch);
        CHECK(optimum.status == GSMAR_COLLAPSED ||
              (optimum.status <= GSMAR_AT_EDGE && optimum.loglik > start - 1e-8));
        if (round < 2) memcpy(parents + round * size, genes, (size_t)size * sizeof(double));
    }
    gsmar_request_stop(stop);
    gsmar_propose(work, search, 0, parents, 2, genes, scratch);
    CHECK(gsmar_optimise(work, search, genes, scratch).status == GSMAR_INFEASIBLE);
}

/* Equal means and AR matrices, fixed weights, and a W with one zero and signs on its diagonal. */
static void add_constraints(gsmar_model *model) {
    gsmar_constraints *map = &model->constraints;
    model->holds_means = 1;
    map->fixes_weights = 1;
    map->impact.restricted = 1;
    int d = model->d;
    int regimes = model->gaussian + model->student;
    int levels_and_ar = d + d * d * model->p;
    int per_regime = levels_and_ar + d * (d + 1) / 2;
    int full = gsmar_full_size(model);
    int impact_start = regimes * (per_regime + 1) - 1 + model->student;
    int64_t *row = integers(full);
    int64_t *column = integers(full);
    int64_t *signs = integers(d * d);
    double *value = doubles(full);
    double *offset = zeroed(full);
    for (int i = 0; i < full; i++) value[i] = 1;
    for (int m = 1; m < regimes; m++) offset[regimes * per_regime + m - 1] = 1.0 / regimes;
    for (int i = 0; i < d * d; i++) signs[i] = i % (d + 1) == 0 ? 1 : 0;

    int entries = 0, columns = 0;
    for (; columns < levels_and_ar; columns++)
        for (int m = 0; m < regimes; m++, entries++) {
            row[entries] = m * per_regime + columns;
            column[entries] = columns;
        }
    map->means = (gsmar_block){.restricted = 1, .entries = regimes * d, .columns = d};
    map->ar = (gsmar_block){.restricted = 1,
                            .first_entry = regimes * d,
                            .entries = entries - regimes * d,
                            .first_column = d,
                            .columns = columns - d};
    map->impact.first_entry = entries;
    map->impact.first_column = columns;
    int exog_start = full - d * model->regressors.count;
    for (int i = impact_start; i < exog_start; i++) {
        if (d > 1 && i == impact_start + 1) continue; /* the zero */
        row[entries] = i;
        column[entries++] = columns++;
    }
    map->impact.entries = entries - map->impact.first_entry;
    map->impact.columns = columns - map->impact.first_column;
    for (int i = impact_start - model->student; i < full; i++) {
        if (i >= impact_start && i < exog_start) continue;
        row[entries] = i;
        column[entries++] = columns++;
    }
    map->n_params = columns;
    map->entries = entries;
    map->row = row;
    map->column = column;
    map->signs = signs;
    map->value = value;
    map->offset = offset;
}

/* A prior whose z is the product of the first regime's autocovariances and its AR matrices. */
static void add_prior(gsmar_model *model, const gsmar_search *search) {
    int d = model->d;
    int n = d * model->p;
    int sets = model->gaussian + model->student;
    int inputs = gsmar_values_size(model) + sets * d * n;
    gsmar_instruction *product = poisoned(sizeof *product);
    *product = (gsmar_instruction){.operation = GSMAR_PRODUCT,
                                   .out = inputs,
                                   .rows = d,
                                   .inner = n,
                                   .cols = d,
                                   .a = gsmar_values_size(model),
                                   .a_row = n,
                                   .a_col = 1,
                                   .b = d,
                                   .b_row = 1,
                                   .b_col = n};
    double *precisions = doubles(d * n);
    for (int i = 0; i < d * n; i++) precisions[i] = 1 + i;
    gsmar_prior *prior = poisoned(sizeof *prior);
    *prior = (gsmar_prior){.program = {.inputs = inputs,
                                       .outputs = d * d,
                                       .instructions = 1,
                                       .memory = inputs + d * d,
                                       .first_output = inputs,
                                       .code = product},
                           .ar_sets = sets,
                           .error_cov = search->residual_cov,
                           .mean_precisions = precisions,
                           .ar_precisions = precisions};
    model->prior = prior;
}

static void make_constrained_params(const gsmar_model *model, double *params) {
    const gsmar_constraints *map = &model->constraints;
    int d = model->d;
    int exog_start = gsmar_full_size(model) - d * model->regressors.count;
    int impact_start = exog_start - d * (d + model->gaussian + model->student - 1);
    for (int e = 0; e < map->entries; e++) {
        int64_t at = map->row[e] - impact_start;
        double *param = params + map->column[e];
        if (e < map->impact.first_entry || map->row[e] >= exog_start)
            *param = 0.1 / (d * model->p); /* a mean, or a coefficient of a lag or a regressor */
        else if (at < 0)
            *param = 5; /* degrees of freedom */
        else if (at >= d * d)
            *param = 2; /* a lambda */
        else
            *param = at % (d + 1) == 0 ? 1 : 0.05;
    }
}

/* The last variable is held at 2 by its own shock, in a replay whose errors are all zero. */
static void exercise_scenarios(const gsmar_model *model, const gsmar_process *process,
                               gsmar_simulation paths) {
    int d = process->d;
    int regimes = process->regimes;
    int shock = d - 1;
    double *cores = doubles(d * d * regimes);
    double *targets = doubles(2 * d);
    double *shares = doubles(2 * regimes);
    double *ranks = doubles(regimes * 4);
    for (int i = 0; i < d * d * regimes; i++) cores[i] = process->roots[i / regimes];
    for (int i = 0; i < 2 * d; i++) targets[i] = i % d == shock ? 2 : NAN;
    for (int i = 0; i < 2 * regimes; i++) shares[i] = 1.0 / regimes;
    for (int i = 0; i < regimes * 4; i++) ranks[i] = i % 4 == 0 ? 0 : 1;
    double *weights = zeroed(2 * regimes); /* unlike the replay's, so that its regimes change */
    weights[0] = weights[regimes] = 1;
    gsmar_intervention plan = {1, &shock, process->roots, process->roots, cores, targets, NULL, 0};
    gsmar_replay past = {weights, shares, shares, zeroed(2 * regimes * d * regimes), ranks, 2};
    paths.intervention = &plan;
    paths.replay = &past;
    paths.shocks = doubles(paths.count * 2);
    for (int is_blended = 0; is_blended < 2; is_blended++) {
        plan.columns = is_blended ? cores : NULL;
        plan.rank = d;
        gsmar_simulate(process, &paths, doubles((ptrdiff_t)gsmar_paths_doubles(process, 0, 0)));
        CHECK(fabs(paths.y[paths.count * 2 * d - 1] - 2) < 1e-12 &&
              paths.shocks[paths.count * 2 - 1] > 0);
    }
}

/* The first date is free, with a look-ahead that makes the weights uneven, and the second is 0. */
static void exercise_filter(const gsmar_model *model, const gsmar_process *process,
                            gsmar_simulation paths) {
    int d = process->d;
    int n = d * process->p;
    int size = n + d * (process->regimes % 2); /* with the sums, or without */
    int square = process->regimes * d * d;
    int8_t *kinds = poisoned(2 * (size_t)d);
    double *first = zeroed(2 * square);
    double *second = zeroed(2 * square);
    double *linears = zeroed(2 * size);
    double *zeros = zeroed(2 * (size * size + process->regimes * d));
    for (int i = 0; i < 2 * d; i++) kinds[i] = i < d ? GSMAR_FREE : GSMAR_FIXED;
    for (int i = 0; i < square; i++) first[i] = second[square + i] = process->roots[i];
    linears[0] = 3;
    gsmar_filter job = {2,     size,  zeros,   kinds, zeros, second, second,
                        zeros, zeros, linears, first, first, first,  zeros};
    gsmar_island island = {.size = 2 * GSMAR_PATH_BLOCK,
                           .count = paths.count,
                           .steps = 2,
                           .y = paths.y,
                           .weights = paths.weights,
                           .regimes = paths.regimes,
                           .variances = doubles(paths.count * 2),
                           .lags = doubles(paths.count * n),
                           .founders = poisoned((size_t)paths.count * sizeof(int32_t))};
    double *scratch = doubles((ptrdiff_t)gsmar_island_doubles(process, 2, island.size));
    gsmar_run_island(process, &job, &island, scratch,
                     poisoned(2 * (size_t)island.size * sizeof(int32_t)));
    CHECK(isfinite(island.log_evidence) && island.worth > 0.99 && island.worth < 65 &&
          paths.y[paths.count * 2 * d - 1] == 0 && island.founders[paths.count - 1] < island.size);
}

/* White noise with a unit root of Omega, so a unit shock moves its own variable and nothing else.
 */
static void exercise_paths(const gsmar_model *model) {
    int d = model->d;
    int n = d * model->p;
    int regimes = model->gaussian + model->student;
    int horizon = 3;
    double *zeros = zeroed(regimes * (n + 2 * d) * n);
    double *roots = doubles(regimes * d * d);
    double *df = doubles(regimes);
    double size = 1;
    for (int i = 0; i < regimes * d * d; i++) roots[i] = i % (d * d) % (d + 1) == 0 ? 1 : 0;
    for (int m = 0; m < regimes; m++) df[m] = m < model->gaussian ? INFINITY : 2.5;
    gsmar_process process = {.d = d,
                             .p = model->p,
                             .regimes = regimes,
                             .isa = model->isa,
                             .key = {1, 2},
                             .center = zeros,
                             .loadings = zeros,
                             .shifts = zeros,
                             .roots = roots,
                             .constants = zeros,
                             .df = df};
    ptrdiff_t count = 1 + model->rows % 70;
    ptrdiff_t outputs = (horizon + 1) * (d + regimes);
    gsmar_simulation paths = {.count = count,
                              .steps = 2,
                              .lags = zeros,
                              .y = doubles(count * 2 * d),
                              .weights = doubles(count * 2 * regimes),
                              .regimes = poisoned((size_t)count * 2)};
    gsmar_simulate(&process, &paths, doubles((ptrdiff_t)gsmar_paths_doubles(&process, 0, 0)));
    CHECK(isfinite(paths.y[count * 2 * d - 1]) &&
          fabs(paths.weights[count * 2 * regimes - 1] * regimes - 1) < 1e-12);
    exercise_scenarios(model, &process, paths);
    exercise_filter(model, &process, paths);
    int8_t *cumulative = poisoned((size_t)d);
    memset(cumulative, 1, (size_t)d);
    gsmar_response job = {.history = 7,
                          .histories = 1,
                          .first = GSMAR_PAIR_BLOCK,
                          .count = count,
                          .horizon = horizon,
                          .shocks = 1,
                          .lags = zeros,
                          .impacts = roots,
                          .extractors = roots,
                          .sizes = &size,
                          .cumulative = cumulative,
                          .sums = doubles(outputs),
                          .squares = doubles(outputs)};
    gsmar_respond(&process, &job, doubles((ptrdiff_t)gsmar_paths_doubles(&process, 1, horizon)));
    CHECK(fabs(job.sums[horizon * (d + regimes)] - (double)count) < 1e-9 &&
          job.squares[outputs - 1] == 0);
}

/* The fold has 2 modes and 3 inputs, and each of its roots is 0.3 I. */
static void exercise_chain(const gsmar_model *model, gsmar_workspace *work,
                           const gsmar_program *program, const gsmar_fold *fold) {
    double *inverse_roots = zeroed(2 * 9);
    for (int i = 0; i < 6; i++) inverse_roots[3 * i + i % 3] = 1 / 0.3;
    gsmar_sampler sampler = {*program, *fold, inverse_roots, zeroed(2), 2, 0, GSMAR_MAX_DEPTH, 0.8};
    sampler.fold.df = 6;
    double step_sizes[] = {1e-4, 50}; /* the deepest tree, and a divergence */
    gsmar_chain chain = {1, 0, zeroed(3), step_sizes, zeroed(2)};
    double *scratch = doubles((ptrdiff_t)gsmar_chain_doubles(&sampler));
    for (int i = 0; i < 16; i++) {
        sampler.turns = i < 12 ? 0 : 2;
        gsmar_transition step = gsmar_advance(work, &sampler, &chain, 1, scratch);
        CHECK(isfinite(step.energy) && step.n_steps >= 1 && step.n_steps <= 1 << GSMAR_MAX_DEPTH);
    }
}

/* The program gives one Gaussian AR(1) regime. Its series has two stretches, of 2 terms and 1. */
static void exercise_series(const gsmar_model *model, const gsmar_program *program) {
    double values[] = {0.5, -1, 0.25, NAN, 2, 1};
    gsmar_series series = {.rows = 6, .values = values};
    gsmar_series_results results = {doubles(3), doubles(5), doubles(6), 0};
    void *memory = poisoned(gsmar_series_bytes(model, program, 6));
    double loglik = gsmar_series_loglik(model, program, zeroed(3), &series, &results, memory);
    CHECK(results.n_obs == 3 && results.series_gradient[3] == 0);
    CHECK(fabs(results.terms[0] + results.terms[1] + results.terms[2] - loglik) < 1e-12);

    /* Two equal regimes of white noise, one of them nearly Gaussian. */
    double weights[] = {0.5, 0.5}, cov[] = {1, 1}, df[] = {1e12, INFINITY};
    gsmar_mixture_sizes sizes = {.regimes = 2, .p = 1, .d = 1, .rows = 6};
    gsmar_mixture mixture = {weights, zeroed(2), zeroed(2), cov, df, values};
    gsmar_mixture in = {doubles(2), doubles(2), doubles(2), doubles(2), doubles(2), doubles(6)};
    loglik = gsmar_mixture_loglik(sizes, &mixture, &in, poisoned(gsmar_mixture_bytes(sizes)));
    CHECK(fabs(loglik + 2.5 * log(TWO_PI) + 6.3125 / 2) < 1e-9 && fabs(in.values[4] + 2) < 1e-9);
}

/* A program with each kind of step maps three inputs to (intercept, ar, variance), under two modes.
 */
static void exercise_posterior(gsmar_isa isa, random_stream *random) {
    gsmar_model one = {.d = 1, .p = 1, .gaussian = 1, .isa = isa, .rows = 40};
    gsmar_model *model = &one;
    gsmar_search unused;
    make_data(model, &unused, random);
    const gsmar_instruction code[] = {
        {.operation = GSMAR_SINH, .out = 3, .rows = 1, .a = 0},
        {.operation = GSMAR_EXP, .out = 4, .rows = 1, .a = 1},
        {.operation = GSMAR_SOFTPLUS, .out = 5, .rows = 1, .a = 2},
        {.operation = GSMAR_PRODUCT,
         .out = 6,
         .rows = 1,
         .inner = 2,
         .cols = 1,
         .a = 4,
         .a_row = 2,
         .a_col = 1,
         .b = 4,
         .b_row = 1,
         .b_col = 1},
        {.operation = GSMAR_WHITENER,
         .out = 7,
         .rows = 1,
         .cols = 1,
         .a = 6,
         .a_row = 1,
         .a_col = 1},
        {.operation = GSMAR_RECIPROCAL, .out = 8, .rows = 1, .a = 7},
        {.operation = GSMAR_MULTIPLY, .out = 9, .rows = 1, .a = 3, .b = 7},
        {.operation = GSMAR_AFFINE, .out = 10, .rows = 3, .inner = 3, .a = 0, .b = 0}};
    const int64_t pairs[] = {0, 2, 1, 9, 2, 8};
    const double numbers[] = {0, 0, 0.1, 1, 0.2, 1};
    const double log_dets[] = {0, 0.1};
    const double shifts[] = {0.3, -0.2, 0, 0.5};
    double *centers = zeroed(16);
    double *rows = zeroed(48);
    for (int i = 0; i < 6; i++) {
        rows[8 * i + i % 3] = 0.3;
        centers[i / 3 * 8 + i % 3] = 0.1 * i;
    }
    gsmar_program program = {.inputs = 3,
                             .outputs = 3,
                             .instructions = 8,
                             .memory = 15,
                             .first_output = 10,
                             .code = code,
                             .integers = pairs,
                             .numbers = numbers};
    gsmar_fold fold = {.modes = 2,
                       .copies = 2,
                       .rank = 1,
                       .ld = 8,
                       .df = 5,
                       .centers = centers,
                       .roots = rows,
                       .log_dets = log_dets,
                       .loadings = rows,
                       .shifts = shifts,
                       .constants = shifts};
    gsmar_workspace *work =
        gsmar_workspace_init(model, poisoned(gsmar_workspace_bytes(model)), NULL);
    double *scratch = doubles((ptrdiff_t)gsmar_posterior_doubles(&program, &fold));
    double *gradient = doubles(3);
    double point[] = {0.2, -0.3, 0.4};
    double center =
        gsmar_log_posterior(work, &program, &fold, point, gradient, doubles(2), scratch);
    for (int i = 0; i < 3; i++) {
        point[i] += 1e-7;
        double moved = gsmar_log_posterior(work, &program, &fold, point, NULL, NULL, scratch);
        point[i] -= 1e-7;
        CHECK(fabs((moved - center) / 1e-7 - gradient[i]) < 1e-4);
    }
    exercise_chain(model, work, &program, &fold);
    exercise_series(model, &program);
}

/* Pickled Ops hold these arrays, so each number must keep its place. */
static void exercise_packing(void) {
    int64_t *numbers = integers(26 + 2 * 9);
    for (int i = 0; i < 26; i++) numbers[i] = i + 1;
    numbers[10] = GSMAR_FIXES_WEIGHTS;
    double *data = zeroed(256);
    gsmar_model unpacked = gsmar_unpack_model(numbers, data);
    const gsmar_model *model = &unpacked;
    const gsmar_constraints *map = &model->constraints;
    CHECK(model->d == 1 && model->p == 2 && model->gaussian == 3 && model->student == 4);
    CHECK(model->conditional == 5 && model->holds_means == 6 && model->rows == 7);
    CHECK(map->n_params == 8 && map->entries == 9 && map->row == numbers + 26);
    CHECK(map->restricts_lambdas == 10 && map->fixes_weights == 1 && map->min_df == 0);
    CHECK(map->means.restricted == 12 && map->means.first_entry == 13 && map->means.entries == 14);
    CHECK(map->means.first_column == 15 && map->ar.columns == 21 && map->impact.columns == 26);

    CHECK(model->mask.counts == NULL && model->regressors.count == 0);

    /* No constraints, 4 of 5 terms in 2 stretches, and 3 regressors. */
    const int64_t sampled[26 + 5] = {1,        2, 1, 0, 1, 1, 7, [10] = GSMAR_HAS_SAMPLE_SIZES,
                                     [26] = 4, 2, 3, 0, 3};
    unpacked = gsmar_unpack_model(sampled, data);
    CHECK(model->mask.n_obs == 4 && model->mask.n_stretches == 2 && model->mask.starts[1] == 3);
    CHECK(model->mask.counts == data + 17 && model->regressors.series == data + 30);
    CHECK(model->regressors.count == 3 && model->regressors.origin == data + 87);

    /* The same in the present version. */
    const int64_t present[31 + 2] = {1, 2, GSMAR_HEADER_VERSION, 1, 0, 1, 1, 7, 4, 2, 3, [32] = 3};
    unpacked = gsmar_unpack_model(present, data);
    CHECK(model->mask.n_obs == 4 && model->mask.n_stretches == 2 && model->mask.starts[1] == 3);
    CHECK(model->gaussian == 1 && model->regressors.origin == data + 87);

    numbers[2] = 1; /* one instruction */
    gsmar_program program = gsmar_unpack_program(numbers, data);
    CHECK(program.inputs == 1 && program.outputs == 2 && program.memory == 4);
    CHECK(program.first_output == 5 && program.code->operation == 6);
    CHECK(program.integers == numbers + 16);

    const double sizes[] = {1, 2, 3, 4, 5};
    memcpy(data, sizes, sizeof sizes);
    gsmar_fold fold = gsmar_unpack_fold(data, 1);
    CHECK(fold.modes == 1 && fold.copies == 2 && fold.rank == 3 && fold.ld == 4 && fold.df == 5);
    CHECK(fold.centers == data + 8 && fold.log_dets == data + 48);
}

int main(void) {
    exercise_packing();
    random_stream random = {1};
    for (int isa = 0; isa <= (int)gsmar_best_isa(); isa++)
        for (int trial = 0; trial < 40; trial++) {
            gsmar_model model = {.d = 1 + trial % 5,
                                 .p = trial % 10 == 5 ? 13 : 1 + trial % 7,
                                 .gaussian = trial % 3,
                                 .student = trial % 3 ? trial / 3 % 3 : 1 + trial % 2,
                                 .conditional = trial / 2 % 2,
                                 .holds_means = trial / 4 % 2,
                                 .isa = (gsmar_isa)isa};
            model.rows = model.p + (trial < 5 ? 1 + trial : 150 + 13 * trial);
            gsmar_search search;
            int stop = 0;
            make_data(&model, &search, &random);
            if (trial % 5 < 2) add_mask(&model);
            if (trial % 7 < 3) add_regressors(&model, &search, 1 + trial % 6, &random);
            if (trial % 4 == 1) add_constraints(&model);
            if (trial % 3 == 2 && model.d * model.p <= 12) add_prior(&model, &search);
            exercise_paths(&model);
            if (trial == 0) exercise_posterior(model.isa, &random);
            char *memory = poisoned(gsmar_workspace_bytes(&model) + 1);
            gsmar_workspace *work = gsmar_workspace_init(&model, memory + 1, &stop);
            exercise_params(&model, work, &random);
            if (trial >= 5) exercise_search(&model, work, &search, &stop);
            while (n_owned) free(owned[--n_owned]);
        }
    printf("%d passed, %d failed\n", passed, failed);
    return failed != 0;
}
