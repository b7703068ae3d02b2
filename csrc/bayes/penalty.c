/* The prior as a penalty on the likelihood, so that the search for its maxima finds the
 * posterior's modes. gsmar_bayes.h defines it. */
#include <math.h>
#include <string.h>

#include "../workspace.h"

#define COST_PER_ADDRESS 250 /* of the program, forwards and backwards */

/* Where the rows of one set's covariance start among the program's inputs. */
static int sigma_address(const gsmar_workspace *work, int set) {
    return gsmar_values_size(&work->model) + set * work->d * work->n;
}

static double *sigma_of(const gsmar_workspace *work, int set) {
    return work->prior_sigmas + set * work->n * work->ld;
}

static int write_inputs(gsmar_workspace *work, const double *values) {
    const gsmar_prior *prior = work->model.prior;
    memcpy(work->prior_memory, values, (size_t)gsmar_values_size(&work->model) * sizeof(double));
    for (int m = 0; m < prior->ar_sets; m++) {
        double *sigma = sigma_of(work, m);
        if (!work->routines->covariance_with(work, m, prior->error_cov, sigma)) return 0;
        for (int i = 0; i < work->d; i++)
            memcpy(work->prior_memory + sigma_address(work, m) + i * work->n, sigma + i * work->ld,
                   (size_t)work->n * sizeof(double));
    }
    return 1;
}

/* From the gradient in the program's inputs. Returns 0 unless the result is finite. */
static int add_gradient(gsmar_workspace *work, const double *adjoints, double *gradient) {
    regime_layout layout = work->layout;
    int d = work->d;
    int impact_start = work->regimes * layout.size;
    for (int m = 0; m < work->regimes; m++) {
        const double *from = adjoints + m * layout.size;
        double *to = gradient + m * layout.size;
        for (int i = 0; i < layout.cov; i++) to[i] += from[i];
        for (int i = 0; i < d; i++)
            for (int j = 0; j < d; j++)
                to[layout.cov + i * d + j] +=
                    0.5 * (from[layout.cov + i * d + j] + from[layout.cov + j * d + i]);
        to[layout.weight] += from[layout.weight];
        to[layout.df] += from[layout.df];
        if (m < work->model.prior->ar_sets)
            work->routines->pull_back_covariance(work, m, sigma_of(work, m),
                                                 adjoints + sigma_address(work, m), to + layout.ar);
    }
    int finite = 1;
    for (int i = 0; i < gsmar_values_size(&work->model); i++) {
        if (i >= values_exog_start(&work->model))
            gradient[i] += adjoints[i];
        else if (i >= impact_start)
            gradient[i] = adjoints[i];
        finite &= fabs(gradient[i]) < INFINITY;
    }
    return finite;
}

double gsmar_log_prior(gsmar_workspace *work, const double *values, double *gradient) {
    const gsmar_program *program = &work->model.prior->program;
    double *memory = work->prior_memory;
    double *adjoints = memory + program->memory;
    work->cost += COST_PER_ADDRESS * (double)program->memory;
    if (!write_inputs(work, values)) return -INFINITY;
    gsmar_run_program(program, memory);
    double squares = 0;
    for (ptrdiff_t i = program->first_output; i < program->first_output + program->outputs; i++) {
        squares += memory[i] * memory[i];
        adjoints[i] = -memory[i];
    }
    if (!(squares < INFINITY)) return -INFINITY;
    if (gradient) {
        gsmar_pull_back_program(program, memory, adjoints);
        if (!add_gradient(work, adjoints, gradient)) return -INFINITY;
    }
    return -0.5 * squares;
}
