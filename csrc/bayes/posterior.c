/* The posterior density, plain or with its modes folded onto one. Folding is this package's own
 * method; gsmar_bayes.h defines it. */
#include <math.h>
#include <string.h>

#include "../workspace.h"
#include "fold.h"

#define NEGLIGIBLE_MODE 1e-18 /* a smaller part of the density adds nothing to the gradient */

/* The scratch of gsmar_log_part: for the program, x, the gradient in x, and the shares. */
static size_t part_doubles(const gsmar_program *program, const gsmar_fold *fold) {
    int folding = fold->modes ? 2 * fold->ld + fold->modes * fold->copies * (fold->rank + 2) : 0;
    return 2 * (size_t)program->memory + (size_t)folding;
}

size_t gsmar_posterior_doubles(const gsmar_program *program, const gsmar_fold *fold) {
    return part_doubles(program, fold) + (size_t)(fold->modes * (program->inputs + 1));
}

double gsmar_program_loglik(gsmar_workspace *work, const gsmar_program *program,
                            const double *point, double *gradient, const gsmar_by_date *by_date,
                            double *memory) {
    double *adjoints = memory + program->memory;
    memcpy(memory, point, (size_t)program->inputs * sizeof(double));
    gsmar_run_program(program, memory);
    ptrdiff_t params = program->first_output;
    double loglik =
        gsmar_params_loglik(work, memory + params, gradient ? adjoints + params : NULL, by_date);
    if (!(loglik > -INFINITY)) return -INFINITY;
    if (!gradient) return loglik;
    gsmar_pull_back_program(program, memory, adjoints);
    for (int i = 0; i < program->inputs; i++) {
        gradient[i] = adjoints[i];
        if (!isfinite(gradient[i])) return -INFINITY;
    }
    return loglik;
}

/* The log-likelihood plus the log of a standard normal prior. */
static double unfolded_density(gsmar_workspace *work, const gsmar_program *program,
                               const double *point, double *gradient, double *memory) {
    double loglik = gsmar_program_loglik(work, program, point, gradient, NULL, memory);
    if (loglik == -INFINITY) return loglik;
    double squares = 0;
    for (int i = 0; i < program->inputs; i++) {
        squares += point[i] * point[i];
        if (gradient) gradient[i] -= point[i];
    }
    return loglik - 0.5 * squares;
}

double gsmar_log_sum_exp(int count, const double *logs) {
    double largest = -INFINITY;
    double sum = 0;
    for (int i = 0; i < count; i++) largest = fmax(largest, logs[i]);
    for (int i = 0; i < count; i++) sum += exp(logs[i] - largest);
    return largest > -INFINITY ? largest + log(sum) : largest;
}

/* Of the Student density j, at x. It writes x whitened, and the gradient's factor on that. */
static double log_student(const isa_routines *routines, const gsmar_fold *fold, int j,
                          const double *x, double *whitened, double *factor) {
    double squares = 0;
    for (int i = 0, row = j * fold->rank; i < fold->rank; i++, row++) {
        whitened[i] =
            fold->shifts[row] + routines->dot(fold->ld, fold->loadings + row * fold->ld, x);
        squares += whitened[i] * whitened[i];
    }
    *factor = (fold->df + fold->rank) / (fold->df + squares);
    return fold->constants[j] - 0.5 * (fold->df + fold->rank) * log1p(squares / fold->df);
}

double gsmar_log_student(const gsmar_workspace *work, const gsmar_fold *fold, int mode,
                         const double *x, double *scratch) {
    return log_student(work->routines, fold, mode * fold->copies, x, scratch + 1, scratch);
}

/* log r of a mode at x. Its gradient is added to `gradient`, unless that is null. */
static double log_share(const isa_routines *routines, const gsmar_fold *fold, int mode,
                        const double *x, double *gradient, double *scratch) {
    int count = fold->modes * fold->copies;
    int rank = fold->rank;
    int own = mode * fold->copies;
    double *logs = scratch;
    double *factors = logs + count;
    double *whitened = factors + count;
    if (count == 1) return 0;
    for (int j = 0; j < count; j++)
        logs[j] = log_student(routines, fold, j, x, whitened + j * rank, factors + j);
    double total = gsmar_log_sum_exp(count, logs);
    for (int j = 0; gradient && j < count; j++) {
        double share = exp(logs[j] - total);
        double factor = (j == own ? share - 1 : share) * factors[j];
        for (int i = j * rank; i < (j + 1) * rank; i++)
            routines->add_scaled(fold->ld, factor * whitened[i], fold->loadings + i * fold->ld,
                                 gradient);
    }
    return logs[own] - total;
}

/* Where the entries of column i of a root begin, in whole vectors. */
static int first_entry(const gsmar_fold *fold, int i) {
    return fold->is_triangular ? i / MAX_LANES * MAX_LANES : 0;
}

void gsmar_unfold(const gsmar_workspace *work, const gsmar_fold *fold, int size, int mode,
                  const double *z, double *x) {
    const double *root = fold->roots + (ptrdiff_t)mode * size * fold->ld;
    memcpy(x, fold->centers + mode * fold->ld, (size_t)fold->ld * sizeof(double));
    for (int i = 0; i < size; i++) {
        int first = first_entry(fold, i);
        work->routines->add_scaled(fold->ld - first, z[i], root + i * fold->ld + first, x + first);
    }
}

double gsmar_log_part(gsmar_workspace *work, const gsmar_program *program, const gsmar_fold *fold,
                      int mode, const double *z, double *gradient, double *scratch) {
    int size = program->inputs, ld = fold->ld;
    double *x = scratch + 2 * program->memory;
    double *in_x = gradient ? x + ld : NULL;
    gsmar_unfold(work, fold, size, mode, z, x);
    memset(x + ld, 0, (size_t)ld * sizeof(double));
    double log_part = unfolded_density(work, program, x, in_x, scratch);
    if (log_part == -INFINITY) return log_part;
    log_part += fold->log_dets[mode] + log_share(work->routines, fold, mode, x, in_x, x + 2 * ld);
    const double *root = fold->roots + (ptrdiff_t)mode * size * ld;
    for (int i = size - 1; gradient && i >= 0; i--) { /* the last columns are still in the cache */
        int first = first_entry(fold, i);
        gradient[i] = work->routines->dot(ld - first, root + i * ld + first, in_x + first);
    }
    return log_part;
}

double gsmar_log_posterior(gsmar_workspace *work, const gsmar_program *program,
                           const gsmar_fold *fold, const double *point, double *gradient,
                           double *parts, double *scratch) {
    if (!fold->modes) return unfolded_density(work, program, point, gradient, scratch);
    int size = program->inputs;
    double *logs = scratch + part_doubles(program, fold);
    double *by_mode = logs + fold->modes;
    for (int k = 0; k < fold->modes; k++) {
        double *of_mode = gradient ? by_mode + k * size : NULL;
        logs[k] = gsmar_log_part(work, program, fold, k, point, of_mode, scratch);
        if (parts) parts[k] = logs[k];
    }
    double total = gsmar_log_sum_exp(fold->modes, logs);
    if (!gradient) return total;
    memset(gradient, 0, (size_t)size * sizeof(double));
    for (int k = 0; k < fold->modes; k++) {
        double weight = exp(logs[k] - total);
        for (int i = 0; weight > NEGLIGIBLE_MODE && i < size; i++)
            gradient[i] += weight * by_mode[k * size + i];
    }
    return total;
}
