/* Drives all of gsmar.h under the sanitizers, with buffers of exactly the stated sizes that start
 * out full of NaN. It checks gradients against differences, and that each climb gains. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gsmar_bayes.h"
#include "gsmar_paths.h"
#include "search/random.h"

static int passed, failed;
static void *owned[96];
static int n_owned;

#define CHECK(condition) check(condition, #condition, model)

static void check(int holds, const char *text, const gsmar_model *model) {
    if (!holds)
        printf("%s fails for d %d, p %d, rows %td, isa %d\n", text, model->d, model->p, model->rows,
               (int)model->isa);
    passed += holds;
    failed += !holds;
}

static void *poisoned(size_t bytes) {
    return owned[n_owned++] = memset(malloc(bytes), 0xff, bytes);
}
static double *doubles(ptrdiff_t count) { return poisoned((size_t)count * sizeof(double)); }

static void make_data(gsmar_model *model, gsmar_search *search, random_stream *random) {
    ptrdiff_t d = model->d, stride = model->rows + GSMAR_PADDING, dates = model->rows - model->p;
    double *series = doubles(d * stride), *center = doubles(d), *scale = doubles(d);
    double *residuals = doubles(d * dates), *cov = doubles(d * d);
    for (ptrdiff_t i = 0; i < d * stride; i++)
        series[i] =
            i % stride < model->rows ? random_normal(random) * (i % stride % 50 < 20 ? 2 : 0.7) : 0;
    for (ptrdiff_t i = 0; i < d * dates; i++)
        residuals[i] = series[i / dates * stride + model->p + i % dates];
    for (ptrdiff_t i = 0; i < d * d; i++) cov[i] = i / d == i % d;
    for (ptrdiff_t i = 0; i < d; i++) center[i] = 0.1 * (double)i, scale[i] = 1 + 0.2 * (double)i;
    model->series = series, model->center = center, model->scale = scale;
    *search = (gsmar_search){residuals, cov, 1e-7, 1e-8, 5, 15};
}

static void make_params(const gsmar_model *model, random_stream *random, double *next) {
    int d = model->d, regimes = model->gaussian + model->student;
    for (int m = 0; m < regimes; m++) {
        for (int i = 0; i < d + d * d * model->p; i++)
            *next++ = 0.2 * random_normal(random) / (d * model->p);
        for (int j = 0; j < d; j++)
            for (int i = j; i < d; i++) *next++ = i == j ? 1 + m : 0.05;
    }
    for (int m = 1; m < regimes; m++) *next++ = 1.0 / regimes;
    for (int m = 0; m < model->student; m++) *next++ = 4 + m;
}

static void make_constrained_params(const gsmar_model *model, double *params);

static void exercise_params(const gsmar_model *model, gsmar_workspace *work,
                            random_stream *random) {
    ptrdiff_t size = gsmar_params_size(model), dates = model->rows - model->p;
    ptrdiff_t cells = dates * (model->gaussian + model->student), k = random_index(random, size);
    double *params = doubles(size), *gradient = doubles(size), sum = 0, weight = 0;
    gsmar_by_date by_date = {doubles(dates), doubles(cells), doubles(cells)};
    if (model->constraints.n_params)
        make_constrained_params(model, params);
    else
        make_params(model, random, params);
    double loglik = gsmar_params_loglik(work, params, gradient, &by_date), kept = params[k];
    for (ptrdiff_t t = 0; t < dates; t++) sum += by_date.terms[t];
    for (ptrdiff_t i = 0; i < cells; i++) weight += by_date.weights[i] + by_date.probabilities[i];
    CHECK(fabs(sum - loglik) < 1e-8 && fabs(weight - 2 * (double)dates) < 1e-8);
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
    int size = gsmar_genes_size(model), n = model->d * model->p;
    double *parents = doubles(2 * size), *genes = doubles(size), *sigma = doubles(n * n);
    double *values = doubles(gsmar_values_size(model));
    double *scratch = doubles((ptrdiff_t)gsmar_search_doubles(model));
    for (int round = 0; round < 12; round++) {
        uint64_t seed = (uint64_t)(round + 12 * model->rows);
        gsmar_propose(work, search, seed, parents, round < 2 ? 0 : 2, genes, scratch);
        gsmar_genes_to_values(model, genes, values);
        double start = gsmar_values_loglik(work, values, NULL, NULL);
        CHECK(gsmar_lag_covariance(work, values, 0, sigma) && sigma[n * n - 1] > 0);
        CHECK(gsmar_values_to_genes(model, values, genes));
        gsmar_summit summit = gsmar_climb(work, search, genes, scratch);
        CHECK(summit.status == GSMAR_COLLAPSED ||
              (summit.status <= GSMAR_UNFINISHED && summit.loglik > start - 1e-8));
        if (round < 2) memcpy(parents + round * size, genes, (size_t)size * sizeof(double));
    }
    gsmar_request_stop(stop);
    gsmar_propose(work, search, 0, parents, 2, genes, scratch);
    CHECK(gsmar_climb(work, search, genes, scratch).status == GSMAR_INFEASIBLE);
}

/* Equal means and AR matrices, fixed weights, and a W with one zero and signs on its diagonal. */
static void add_constraints(gsmar_model *model) {
    gsmar_constraints *map = &model->constraints;
    int d = model->d, regimes = model->gaussian + model->student,
        levels_and_ar = d + d * d * model->p;
    int per_regime = levels_and_ar + d * (d + 1) / 2, entries = 0, columns = 0;
    model->holds_means = map->fixes_weights = map->impact.restricted = 1;
    int full = gsmar_full_size(model), tail = regimes * (per_regime + 1) - 1 + model->student;
    int64_t *row = poisoned((size_t)full * 8), *column = poisoned((size_t)full * 8),
            *signs = poisoned((size_t)(d * d) * 8);
    double *value = doubles(full), *offset = doubles(full);
    for (int i = 0; i < full; i++) value[i] = 1, offset[i] = 0;
    for (int m = 1; m < regimes; m++) offset[regimes * per_regime + m - 1] = 1.0 / regimes;
    for (int i = 0; i < d * d; i++) signs[i] = i % (d + 1) == 0;
    for (; columns < levels_and_ar; columns++)
        for (int m = 0; m < regimes; m++, entries++)
            row[entries] = m * per_regime + columns, column[entries] = columns;
    map->means = (gsmar_block){1, 0, regimes * d, 0, d};
    map->ar = (gsmar_block){1, regimes * d, entries - regimes * d, d, columns - d};
    map->impact = (gsmar_block){1, entries, full - tail - (d > 1), columns, full - tail - (d > 1)};
    for (int i = tail; i < full; i++)
        if (d == 1 || i != tail + 1) row[entries] = i, column[entries++] = columns++;
    for (int i = tail - model->student; i < tail; i++)
        row[entries] = i, column[entries++] = columns++;
    map->n_params = columns, map->entries = entries;
    map->row = row, map->column = column, map->signs = signs, map->value = value,
    map->offset = offset;
}

static void make_constrained_params(const gsmar_model *model, double *params) {
    const gsmar_constraints *map = &model->constraints;
    int d = model->d,
        tail = gsmar_full_size(model) - d * (d + model->gaussian + model->student - 1);
    for (int e = 0; e < map->entries; e++) {
        int64_t at = map->row[e] - tail;
        double structural = at < 0 ? 5 : at >= d * d ? 2 : at % (d + 1) == 0 ? 1 : 0.05;
        params[map->column[e]] = e < map->impact.first_entry ? 0.1 / (d * model->p) : structural;
    }
}

/* White noise with a unit root of Omega, so a unit shock moves its own variable and nothing else.
 */
static void exercise_paths(const gsmar_model *model) {
    int d = model->d, n = d * model->p, regimes = model->gaussian + model->student, horizon = 3;
    double *zeros = memset(doubles(regimes * (n + d) * n), 0, (size_t)(regimes * (n + d) * n) * 8);
    double *roots = doubles(regimes * d * d), *df = doubles(regimes), size = 1;
    for (int i = 0; i < regimes * d * d; i++) roots[i] = i % (d * d) % (d + 1) == 0;
    for (int m = 0; m < regimes; m++) df[m] = m < model->gaussian ? INFINITY : 2.5;
    gsmar_process process = {d,     model->p, regimes, model->isa, {1, 2}, zeros,
                             zeros, zeros,    roots,   zeros,      df,     NULL};
    ptrdiff_t count = 1 + model->rows % 70, outputs = (horizon + 1) * (d + regimes);
    gsmar_simulation paths = {0,
                              count,
                              2,
                              zeros,
                              0,
                              doubles(count * 2 * d),
                              doubles(count * 2 * regimes),
                              poisoned((size_t)count * 2)};
    gsmar_simulate(&process, &paths, doubles((ptrdiff_t)gsmar_paths_doubles(&process, 0, 0)));
    CHECK(isfinite(paths.y[count * 2 * d - 1]) &&
          fabs(paths.weights[count * 2 * regimes - 1] * regimes - 1) < 1e-12);
    int8_t *cumulative = memset(poisoned((size_t)d), 1, (size_t)d);
    gsmar_response job = {7,
                          16,
                          count,
                          horizon,
                          1,
                          zeros,
                          roots,
                          roots,
                          &size,
                          cumulative,
                          doubles(outputs),
                          doubles(outputs)};
    gsmar_respond(&process, &job, doubles((ptrdiff_t)gsmar_paths_doubles(&process, 1, horizon)));
    CHECK(fabs(job.sums[horizon * (d + regimes)] - (double)count) < 1e-9 &&
          job.squares[outputs - 1] == 0);
}

/* A program with each kind of step maps three inputs to (intercept, ar, variance), under two modes.
 */
static void exercise_posterior(gsmar_isa isa, random_stream *random) {
    gsmar_model one = {.d = 1, .p = 1, .gaussian = 1, .isa = isa, .rows = 40}, *model = &one;
    gsmar_search unused;
    make_data(model, &unused, random);
    const gsmar_instruction code[] = {{GSMAR_SINH, 3, 1, 1, 1, 0, 0, 0, 0, 0, 0},
                                      {GSMAR_EXP, 4, 1, 1, 1, 1, 0, 0, 0, 0, 0},
                                      {GSMAR_SOFTPLUS, 5, 1, 1, 1, 2, 0, 0, 0, 0, 0},
                                      {GSMAR_PRODUCT, 6, 1, 2, 1, 4, 2, 1, 4, 1, 1},
                                      {GSMAR_WHITENER, 7, 1, 1, 1, 6, 1, 1, 0, 0, 0},
                                      {GSMAR_RECIPROCAL, 8, 1, 1, 1, 7, 0, 0, 0, 0, 0},
                                      {GSMAR_MULTIPLY, 9, 1, 1, 1, 3, 0, 0, 7, 0, 0},
                                      {GSMAR_AFFINE, 10, 3, 3, 1, 0, 0, 0, 0, 0, 0}};
    const int64_t pairs[] = {0, 2, 1, 9, 2, 8};
    const double numbers[] = {0, 0, 0.1, 1, 0.2, 1}, log_dets[] = {0, 0.1},
                 shifts[] = {0.3, -0.2, 0, 0.5};
    double *centers = memset(doubles(16), 0, 16 * 8), *rows = memset(doubles(48), 0, 48 * 8);
    for (int i = 0; i < 6; i++) rows[8 * i + i % 3] = 0.3, centers[i / 3 * 8 + i % 3] = 0.1 * i;
    gsmar_program program = {3, 3, 8, 15, 10, code, pairs, numbers};
    gsmar_fold fold = {2, 2, 1, 8, 5, centers, rows, log_dets, rows, shifts, shifts};
    gsmar_workspace *work =
        gsmar_workspace_init(model, poisoned(gsmar_workspace_bytes(model)), NULL);
    double *scratch = doubles((ptrdiff_t)gsmar_posterior_doubles(&program, &fold)),
           *gradient = doubles(3);
    double point[] = {0.2, -0.3, 0.4}, center = gsmar_log_posterior(work, &program, &fold, point,
                                                                    gradient, doubles(2), scratch);
    for (int i = 0; i < 3; i++) {
        point[i] += 1e-7;
        double moved = gsmar_log_posterior(work, &program, &fold, point, NULL, NULL, scratch);
        point[i] -= 1e-7;
        CHECK(fabs((moved - center) / 1e-7 - gradient[i]) < 1e-4);
    }
}

int main(void) {
    random_stream random = {1};
    for (int isa = 0; isa <= (int)gsmar_best_isa(); isa++)
        for (int trial = 0; trial < 40; trial++) {
            gsmar_model model = {.d = 1 + trial % 5,
                                 .p = 1 + trial % 7,
                                 .gaussian = trial % 3,
                                 .student = trial % 3 ? trial / 3 % 3 : 1 + trial % 2,
                                 .conditional = trial / 2 % 2,
                                 .holds_means = trial / 4 % 2,
                                 .isa = (gsmar_isa)isa};
            model.rows = model.p + (trial < 5 ? 1 + trial : 150 + 13 * trial);
            gsmar_search search;
            int stop = 0;
            make_data(&model, &search, &random);
            if (trial % 4 == 1) add_constraints(&model);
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
