/* Limited-memory BFGS whose initial matrix is the regimes' inverse information, renewed each step.
 */
#include "climb.h"

#include <math.h>
#include <string.h>

#include "../dense.h"
#include "subspace.h"

#define MEMORY 32
#define MAX_TRIALS 30
#define SUFFICIENT_GAIN 1e-4
#define FLATTENED 0.9
#define EVALUATIONS_PER_ITERATION 2 /* a climb along the edge of stability would take 25 */
#define VANISHED_COUNT 1e-3
#define MAX_THIN_STEPS 150 /* by then it is creeping up a spike, for thousands of steps more */

typedef struct {
    gsmar_workspace *work;
    int length; /* of each vector, padded with zeros */
    double *point, *gradient, *trial, *trial_gradient, *direction, *spare;
    double *steps, *falls; /* MEMORY past steps, and the fall of the gradient over each */
    double curvatures[MEMORY];
    int stored, newest, evaluations;
    double loglik;
} climber;

size_t gsmar_climb_doubles(const gsmar_model *model) {
    return (size_t)round_up(gsmar_genes_size(model), MAX_LANES) * (6 + 2 * MEMORY) + MAX_LANES;
}

static void copy(const climber *c, const double *from, double *to) {
    memcpy(to, from, (size_t)c->length * sizeof(double));
}

/* Matches the initial matrix to the curvature along the last step. */
static double initial_scale(climber *c) {
    if (c->stored == 0) return 0.5;
    const double *fall = c->falls + c->newest * c->length;
    copy(c, fall, c->spare);
    gsmar_precondition(c->work, c->point, c->spare);
    return c->curvatures[c->newest] / c->work->routines->dot(c->length, c->spare, fall);
}

/* Sets the direction and returns the slope along it. */
static double choose_direction(climber *c) {
    const isa_routines *routines = c->work->routines;
    double shares[MEMORY];
    copy(c, c->gradient, c->direction);
    for (int age = 0; age < c->stored; age++) {
        int k = (c->newest - age + MEMORY) % MEMORY;
        shares[k] =
            routines->dot(c->length, c->steps + k * c->length, c->direction) / c->curvatures[k];
        routines->add_scaled(c->length, -shares[k], c->falls + k * c->length, c->direction);
    }
    gsmar_precondition(c->work, c->point, c->direction);
    double scale = initial_scale(c);
    for (int i = 0; i < c->length; i++) c->direction[i] *= scale;
    for (int age = c->stored - 1; age >= 0; age--) {
        int k = (c->newest - age + MEMORY) % MEMORY;
        double back =
            routines->dot(c->length, c->falls + k * c->length, c->direction) / c->curvatures[k];
        routines->add_scaled(c->length, shares[k] - back, c->steps + k * c->length, c->direction);
    }
    return routines->dot(c->length, c->gradient, c->direction);
}

static double try_step(climber *c, double step) {
    copy(c, c->point, c->trial);
    c->work->routines->add_scaled(c->length, step, c->direction, c->trial);
    c->evaluations++;
    return gsmar_climb_loglik(c->work, c->trial, c->trial_gradient);
}

/* Looks for a step that gains and flattens the slope (the weak Wolfe conditions), backing out of
 * unstable points. Returns the log-likelihood at `trial`, or -inf if no step gains. */
static double search_line(climber *c, double slope) {
    double low = 0, high = INFINITY, step = 1;
    for (int trial = 0; trial < MAX_TRIALS && !stop_requested(c->work); trial++) {
        double loglik = try_step(c, step), gain = loglik - c->loglik;
        if (gain >= SUFFICIENT_GAIN * step * slope) {
            double new_slope = c->work->routines->dot(c->length, c->trial_gradient, c->direction);
            if (new_slope <= FLATTENED * slope || high < INFINITY) return loglik;
            low = step;
            step *= 3;
        } else if (low > 0) {
            if (high < INFINITY) break;
            high = step;
            step = 0.5 * (low + high);
        } else {
            high = step;
            double parabola = 0.5 * slope * step / (slope * step - gain);
            step *= loglik == -INFINITY ? 0.4 : fmin(fmax(parabola, 0.1), 0.5);
        }
    }
    return low > 0 ? try_step(c, low) : -INFINITY;
}

static void move_to_trial(climber *c, double loglik) {
    for (int i = 0; i < c->length; i++) {
        c->direction[i] = c->trial[i] - c->point[i];
        c->spare[i] = c->gradient[i] - c->trial_gradient[i];
    }
    double curvature = c->work->routines->dot(c->length, c->direction, c->spare);
    if (curvature > 0) {
        c->newest = (c->newest + 1) % MEMORY;
        c->stored += c->stored < MEMORY;
        c->curvatures[c->newest] = curvature;
        copy(c, c->direction, c->steps + c->newest * c->length);
        copy(c, c->spare, c->falls + c->newest * c->length);
    }
    copy(c, c->trial, c->point);
    copy(c, c->trial_gradient, c->gradient);
    c->loglik = loglik;
}

/* The likelihood is unbounded as a covariance turns singular, and flat once a regime is unused. */
static int has_collapsed(gsmar_workspace *work, const gsmar_search *search) {
    int d = work->d;
    double *margin = work->square[0];
    for (int m = 0; m < work->regimes; m++) {
        const double *values = work->values + m * work->layout.size;
        double to_scale = 1 - 2 / values[work->layout.df];
        for (int i = 0; i < d * d; i++)
            margin[i] = to_scale * values[work->layout.cov + i] -
                        search->collapse_ratio * search->residual_cov[i];
        if (work->state[m].count < VANISHED_COUNT || !gsmar_cholesky(d, d, margin)) return 1;
    }
    return 0;
}

static gsmar_status iterate(climber *c, const gsmar_search *search, double *counts) {
    /* Gains below the rounding error of the log-likelihood cannot be seen. */
    double tolerance = fmax(search->tolerance, 1e-14 * (double)(c->work->dates * c->work->d));
    int small_steps = 0, thin_steps = 0, ar_period = gsmar_ar_measuring_period(c->work);
    for (int iteration = 0;; iteration++) {
        int thin = 0;
        for (int m = 0; m < c->work->regimes; m++) {
            counts[m] = c->work->state[m].count;
            thin |= counts[m] < search->thin_count;
        }
        thin_steps = thin ? thin_steps + 1 : 0;
        if (thin_steps > MAX_THIN_STEPS || has_collapsed(c->work, search)) return GSMAR_COLLAPSED;
        if (iteration == search->max_iterations ||
            c->evaluations > EVALUATIONS_PER_ITERATION * search->max_iterations)
            return GSMAR_UNFINISHED;
        gsmar_measure_means(c->work);
        if (is_structural(&c->work->model)) gsmar_measure_impact(c->work);
        if (iteration % ar_period == 0) gsmar_measure_ar(c->work);
        double slope = choose_direction(c);
        small_steps = fabs(slope) < tolerance ? small_steps + 1 : 0;
        if (small_steps == 2) return GSMAR_CONVERGED;
        double loglik = slope > 0 ? search_line(c, slope) : -INFINITY;
        if (loglik > -INFINITY) {
            move_to_trial(c, loglik);
            continue;
        }
        if (stop_requested(c->work)) return GSMAR_STOPPED;
        if (c->stored == 0)
            return fabs(slope) < 1e3 * tolerance ? GSMAR_CONVERGED : GSMAR_UNFINISHED;
        c->stored = 0;
        if (try_step(c, 0) == -INFINITY)
            return stop_requested(c->work) ? GSMAR_STOPPED : GSMAR_UNFINISHED;
    }
}

gsmar_summit gsmar_climb(gsmar_workspace *work, const gsmar_search *search, double *genes,
                         double *scratch) {
    size_t bytes = (size_t)gsmar_genes_size(&work->model) * sizeof(double);
    climber c = {.work = work, .length = round_up(gsmar_genes_size(&work->model), MAX_LANES)};
    scratch += MAX_LANES - (uintptr_t)scratch / sizeof(double) % MAX_LANES;
    double **vectors[] = {&c.point,          &c.gradient,  &c.trial,
                          &c.trial_gradient, &c.direction, &c.spare};
    for (int i = 0; i < 6; i++, scratch += c.length)
        *vectors[i] = memset(scratch, 0, (size_t)c.length * sizeof(double));
    c.steps = scratch;
    c.falls = scratch + MEMORY * c.length;

    memcpy(c.point, genes, bytes);
    gsmar_find_subspaces(work);
    if (is_structural(&work->model)) gsmar_enter_impact(work, c.point);
    c.loglik = try_step(&c, 0);
    copy(&c, c.trial_gradient, c.gradient);
    gsmar_summit summit = {.status = GSMAR_INFEASIBLE};
    if (c.loglik > -INFINITY) summit.status = iterate(&c, search, summit.counts);
    if (is_structural(&work->model)) gsmar_leave_impact(work, c.point);
    memcpy(genes, c.point, bytes);
    summit.loglik = c.loglik;
    summit.evaluations = c.evaluations;
    return summit;
}
