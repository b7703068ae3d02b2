/* The posterior density, plain or with its modes folded onto one. */
#include <math.h>
#include <string.h>

#include "../gsmar_bayes.h"
#include "../workspace.h"

size_t gsmar_posterior_doubles(const gsmar_program *program, const gsmar_fold *fold) {
    int densities = fold->modes * fold->copies;
    int folding =
        fold->modes ? (2 + fold->modes) * fold->ld + densities * (fold->rank + 2) + fold->modes : 0;
    return 2 * (size_t)program->memory + (size_t)folding;
}

double gsmar_program_loglik(gsmar_workspace *work, const gsmar_program *program,
                            const double *point, double *gradient, double *memory) {
    double *slopes = memory + program->memory;
    memcpy(memory, point, (size_t)program->inputs * sizeof(double));
    gsmar_run_program(program, memory);
    ptrdiff_t params = program->first_output;
    double loglik =
        gsmar_params_loglik(work, memory + params, gradient ? slopes + params : NULL, NULL);
    if (!(loglik > -INFINITY)) return -INFINITY;
    if (!gradient) return loglik;
    gsmar_pull_back_program(program, memory, slopes);
    for (int i = 0; i < program->inputs; i++) {
        gradient[i] = slopes[i];
        if (!isfinite(gradient[i])) return -INFINITY;
    }
    return loglik;
}

static double plain(gsmar_workspace *work, const gsmar_program *program, const double *point,
                    double *gradient, double *memory) {
    double loglik = gsmar_program_loglik(work, program, point, gradient, memory), squares = 0;
    if (loglik == -INFINITY) return loglik;
    for (int i = 0; i < program->inputs; i++) {
        squares += point[i] * point[i];
        if (gradient) gradient[i] -= point[i];
    }
    return loglik - 0.5 * squares;
}

static double log_sum(int count, const double *logs) {
    double peak = -INFINITY, sum = 0;
    for (int i = 0; i < count; i++) peak = fmax(peak, logs[i]);
    for (int i = 0; i < count; i++) sum += exp(logs[i] - peak);
    return peak > -INFINITY ? peak + log(sum) : peak;
}

/* log r of a mode at x. Its gradient is added to `gradient`. */
static double log_share(const isa_routines *routines, const gsmar_fold *fold, int mode,
                        const double *x, double *gradient, double *scratch) {
    int count = fold->modes * fold->copies, rank = fold->rank, own = mode * fold->copies;
    double *logs = scratch, *pulls = logs + count, *whitened = pulls + count;
    if (count == 1) return 0;
    for (int j = 0; j < count; j++) {
        double squares = 0;
        for (int i = j * rank; i < (j + 1) * rank; i++) {
            whitened[i] =
                fold->shifts[i] + routines->dot(fold->ld, fold->loadings + i * fold->ld, x);
            squares += whitened[i] * whitened[i];
        }
        logs[j] = fold->constants[j] - 0.5 * (fold->tails + rank) * log1p(squares / fold->tails);
        pulls[j] = (fold->tails + rank) / (fold->tails + squares);
    }
    double total = log_sum(count, logs);
    for (int j = 0; j < count; j++) {
        double factor = (exp(logs[j] - total) - (j == own)) * pulls[j];
        for (int i = j * rank; i < (j + 1) * rank; i++)
            routines->add_scaled(fold->ld, factor * whitened[i], fold->loadings + i * fold->ld,
                                 gradient);
    }
    return logs[own] - total;
}

double gsmar_log_posterior(gsmar_workspace *work, const gsmar_program *program,
                           const gsmar_fold *fold, const double *point, double *gradient,
                           double *parts, double *scratch) {
    if (!fold->modes) return plain(work, program, point, gradient, scratch);
    const isa_routines *routines = work->routines;
    int size = program->inputs, ld = fold->ld;
    double *x = scratch + 2 * program->memory, *slopes = x + 2 * ld,
           *logs = slopes + fold->modes * ld;
    for (int k = 0; k < fold->modes; k++) {
        const double *root = fold->roots + (ptrdiff_t)k * size * ld;
        double *slope = memset(slopes + k * ld, 0, (size_t)ld * sizeof(double));
        memcpy(x, fold->centers + k * ld, (size_t)ld * sizeof(double));
        for (int i = 0; i < size; i++) routines->add_scaled(ld, point[i], root + i * ld, x);
        logs[k] = plain(work, program, x, gradient ? slope : NULL, scratch);
        if (logs[k] > -INFINITY)
            logs[k] +=
                fold->log_dets[k] + log_share(routines, fold, k, x, slope, logs + fold->modes);
        if (parts) parts[k] = logs[k];
    }
    double total = log_sum(fold->modes, logs);
    if (gradient) memset(gradient, 0, (size_t)size * sizeof(double));
    for (int k = 0; gradient && k < fold->modes; k++) {
        const double *root = fold->roots + (ptrdiff_t)k * size * ld;
        double weight = exp(logs[k] - total);
        for (int i = 0; weight > 1e-18 && i < size; i++)
            gradient[i] += weight * routines->dot(ld, root + i * ld, slopes + k * ld);
    }
    return total;
}
