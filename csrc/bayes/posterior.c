/* The posterior density, plain or with its modes folded onto one. Folding is this package's own
 * method; gsmar_bayes.h defines it. */
#include <math.h>
#include <string.h>

#include "../gsmar_bayes.h"
#include "../workspace.h"

#define NEGLIGIBLE_MODE 1e-18 /* a smaller part of the density adds nothing to the gradient */

size_t gsmar_posterior_doubles(const gsmar_program *program, const gsmar_fold *fold) {
    int folding = 0;
    if (fold->modes) {
        int densities = fold->modes * fold->copies;
        folding = (2 + fold->modes) * fold->ld + densities * (fold->rank + 2) + fold->modes;
    }
    return 2 * (size_t)program->memory + (size_t)folding;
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

static double log_sum_exp(int count, const double *logs) {
    double largest = -INFINITY;
    double sum = 0;
    for (int i = 0; i < count; i++) largest = fmax(largest, logs[i]);
    for (int i = 0; i < count; i++) sum += exp(logs[i] - largest);
    return largest > -INFINITY ? largest + log(sum) : largest;
}

/* log r of a mode at x. Its gradient is added to `gradient`. */
static double log_share(const isa_routines *routines, const gsmar_fold *fold, int mode,
                        const double *x, double *gradient, double *scratch) {
    int count = fold->modes * fold->copies;
    int rank = fold->rank;
    int own = mode * fold->copies;
    double *logs = scratch;
    double *student_weights = logs + count;
    double *whitened = student_weights + count;
    if (count == 1) return 0;
    for (int j = 0; j < count; j++) {
        double squares = 0;
        for (int i = j * rank; i < (j + 1) * rank; i++) {
            whitened[i] =
                fold->shifts[i] + routines->dot(fold->ld, fold->loadings + i * fold->ld, x);
            squares += whitened[i] * whitened[i];
        }
        logs[j] = fold->constants[j] - 0.5 * (fold->df + rank) * log1p(squares / fold->df);
        student_weights[j] = (fold->df + rank) / (fold->df + squares);
    }
    double total = log_sum_exp(count, logs);
    for (int j = 0; j < count; j++) {
        double share = exp(logs[j] - total);
        double factor = (j == own ? share - 1 : share) * student_weights[j];
        for (int i = j * rank; i < (j + 1) * rank; i++)
            routines->add_scaled(fold->ld, factor * whitened[i], fold->loadings + i * fold->ld,
                                 gradient);
    }
    return logs[own] - total;
}

double gsmar_log_posterior(gsmar_workspace *work, const gsmar_program *program,
                           const gsmar_fold *fold, const double *point, double *gradient,
                           double *parts, double *scratch) {
    if (!fold->modes) return unfolded_density(work, program, point, gradient, scratch);
    const isa_routines *routines = work->routines;
    int size = program->inputs;
    int ld = fold->ld;
    double *x = scratch + 2 * program->memory;
    double *mode_gradients = x + 2 * ld;
    double *logs = mode_gradients + fold->modes * ld;
    for (int k = 0; k < fold->modes; k++) {
        const double *root = fold->roots + (ptrdiff_t)k * size * ld;
        double *mode_gradient = mode_gradients + k * ld;
        memset(mode_gradient, 0, (size_t)ld * sizeof(double));
        memcpy(x, fold->centers + k * ld, (size_t)ld * sizeof(double));
        for (int i = 0; i < size; i++) routines->add_scaled(ld, point[i], root + i * ld, x);
        logs[k] = unfolded_density(work, program, x, gradient ? mode_gradient : NULL, scratch);
        if (logs[k] > -INFINITY)
            logs[k] += fold->log_dets[k] +
                       log_share(routines, fold, k, x, mode_gradient, logs + fold->modes);
        if (parts) parts[k] = logs[k];
    }
    double total = log_sum_exp(fold->modes, logs);
    if (!gradient) return total;
    memset(gradient, 0, (size_t)size * sizeof(double));
    for (int k = 0; k < fold->modes; k++) {
        const double *root = fold->roots + (ptrdiff_t)k * size * ld;
        double weight = exp(logs[k] - total);
        if (!(weight > NEGLIGIBLE_MODE)) continue;
        for (int i = 0; i < size; i++)
            gradient[i] += weight * routines->dot(ld, root + i * ld, mode_gradients + k * ld);
    }
    return total;
}
