/* Local optimisation by limited-memory BFGS (Liu and Nocedal 1989). It maximises, and its
 * initial matrix is not a multiple of the identity but the regimes' inverse information
 * (precondition.c), renewed at each step. */
#include "lbfgs.h"

#include <math.h>
#include <string.h>

#include "ending.h"
#include "subspace.h"

/* Of the past steps that are kept. Near a unit root a large share of all directions is stiff, and a
 * climb that forgets them takes several times the evaluations. */
#define MIN_MEMORY 32
#define LONG_CLIMB 200 /* evaluations; a shorter one uses the least memory */
#define TREND_RESIDUAL                                                         \
    0.003 /* the share of a trending series' variance that a linear VAR leaves \
           */
#define MAX_MEMORY 512
#define MAX_MEMORY_DOUBLES (1 << 18)
#define COST_PER_STEP_ENTRY 8
#define WORKING_VECTORS 7
#define FIRST_SCALE 0.5 /* of the initial matrix, before any step has shown a curvature */
/* A few stiff directions, as near a unit root, would shorten the steps in all the others. */
#define MIN_SCALE 0.25
#define EXOG_UPDATE_PERIOD 4 /* evaluations between updates of the regressors' information */

/* The line search. */
#define MAX_TRIALS 30
#define WOLFE_INCREASE 1e-4
#define WOLFE_CURVATURE 0.9
#define STEP_GROWTH 3
#define MIN_BACKTRACK 0.1
#define MAX_BACKTRACK 0.5
#define INFEASIBLE_BACKTRACK 0.4

/* When to stop. */
#define ROUNDING_PER_NUMBER 1e-14 /* of the log-likelihood, for each number in the data */
#define SMALL_STEPS_TO_CONVERGE 2
#define STALLED_TOLERANCE 1e3 /* the multiple of the tolerance that suffices when no step gains */
#define EVALUATIONS_PER_ITERATION 2 /* following the edge of stability would take 25 */
#define RETREAT_GAIN 0.5            /* since the last retreat, which earns another */
#define MAX_RELABELLINGS 8
#define RELABELLING_SLOPE 0.05 /* below it, a sign that will bind already does */

typedef struct {
    gsmar_workspace *work;
    int length; /* of each vector, padded with zeros */
    double *point, *gradient;
    double *trial, *trial_gradient;
    double *direction;
    double *spare;
    double *wall; /* the point from which it last retreated */
    /* The last steps, in a ring. */
    int memory;
    double *steps;                 /* s: the new point less the old */
    double *gradient_differences;  /* y: the old gradient less the new */
    double curvatures[MAX_MEMORY]; /* s'y */
    int long_climb;                /* the evaluations after which it uses them all */
    int stored;
    int newest;
    int evaluations;
    int relabellings;
    int may_retreat;
    double loglik_at_wall;
    double loglik; /* at `point` */
} lbfgs;

static int vector_length(const gsmar_model *model) {
    return round_up(gsmar_genes_size(model), MAX_LANES);
}

static int memory_for(int length) {
    int wanted = length <= MIN_MEMORY ? MIN_MEMORY : 3 * length;
    return (int)fmax(MIN_MEMORY, fmin(wanted, fmin(MAX_MEMORY, MAX_MEMORY_DOUBLES / length)));
}

/* Then every climb is a long one. */
static int has_trend(const gsmar_workspace *work, const gsmar_search *search) {
    for (int i = 0; i < work->d; i++)
        if (search->residual_cov[i * (work->d + 1)] < TREND_RESIDUAL) return 1;
    return 0;
}

size_t gsmar_lbfgs_doubles(const gsmar_model *model) {
    int length = vector_length(model);
    return (size_t)length * (size_t)(WORKING_VECTORS + 2 * memory_for(length)) + MAX_LANES;
}

static void copy(const lbfgs *opt, const double *from, double *to) {
    memcpy(to, from, (size_t)opt->length * sizeof(double));
}

/* Matches the initial matrix to the curvature along the last step. */
static double initial_scale(lbfgs *opt) {
    if (opt->stored == 0) return FIRST_SCALE;
    const double *difference = opt->gradient_differences + opt->newest * opt->length;
    copy(opt, difference, opt->spare);
    gsmar_precondition(opt->work, opt->point, opt->spare);
    return opt->curvatures[opt->newest] /
           opt->work->routines->dot(opt->length, opt->spare, difference);
}

/* Sets the direction by the two-loop recursion, and returns the directional derivative. */
static double choose_direction(lbfgs *opt) {
    const isa_routines *routines = opt->work->routines;
    double alphas[MAX_MEMORY];
    int used =
        opt->stored > MIN_MEMORY && opt->evaluations < opt->long_climb ? MIN_MEMORY : opt->stored;
    opt->work->cost += COST_PER_STEP_ENTRY * fmax(used - MIN_MEMORY, 0) * opt->length;
    copy(opt, opt->gradient, opt->direction);
    for (int age = 0; age < used; age++) {
        int k = (opt->newest - age + opt->memory) % opt->memory;
        alphas[k] = routines->dot(opt->length, opt->steps + k * opt->length, opt->direction) /
                    opt->curvatures[k];
        routines->add_scaled(opt->length, -alphas[k], opt->gradient_differences + k * opt->length,
                             opt->direction);
    }
    gsmar_precondition(opt->work, opt->point, opt->direction);
    double scale = fmax(initial_scale(opt), MIN_SCALE);
    for (int i = 0; i < opt->length; i++) opt->direction[i] *= scale;
    for (int age = used - 1; age >= 0; age--) {
        int k = (opt->newest - age + opt->memory) % opt->memory;
        double beta = routines->dot(opt->length, opt->gradient_differences + k * opt->length,
                                    opt->direction) /
                      opt->curvatures[k];
        routines->add_scaled(opt->length, alphas[k] - beta, opt->steps + k * opt->length,
                             opt->direction);
    }
    return routines->dot(opt->length, opt->gradient, opt->direction);
}

/* Evaluates `trial` = point + step x direction, and returns its log-likelihood. */
static double try_step(lbfgs *opt, double step) {
    copy(opt, opt->point, opt->trial);
    opt->work->routines->add_scaled(opt->length, step, opt->direction, opt->trial);
    opt->evaluations++;
    return gsmar_objective(opt->work, opt->trial, opt->trial_gradient);
}

/* Looks for a step that gains and flattens the slope (the weak Wolfe conditions), backing out of
 * unstable points. Returns the log-likelihood at `trial`, or -inf if no step gains. */
static double line_search(lbfgs *opt, double slope) {
    double low = 0;
    double high = INFINITY;
    double step = 1;
    for (int trial = 0; trial < MAX_TRIALS && !stop_requested(opt->work); trial++) {
        double loglik = try_step(opt, step);
        double gain = loglik - opt->loglik;
        if (gain >= WOLFE_INCREASE * step * slope) {
            double new_slope =
                opt->work->routines->dot(opt->length, opt->trial_gradient, opt->direction);
            if (new_slope <= WOLFE_CURVATURE * slope || high < INFINITY) return loglik;
            low = step;
            step *= STEP_GROWTH;
        } else if (low > 0) {
            if (high < INFINITY) break;
            high = step;
            step = 0.5 * (low + high);
        } else {
            high = step;
            /* The maximum of the parabola through what is known, as a fraction of the step. */
            double parabola = 0.5 * slope * step / (slope * step - gain);
            step *= loglik == -INFINITY ? INFEASIBLE_BACKTRACK
                                        : fmin(fmax(parabola, MIN_BACKTRACK), MAX_BACKTRACK);
        }
    }
    return low > 0 ? try_step(opt, low) : -INFINITY;
}

/* Accepts the trial, and remembers the step if it keeps the matrix positive definite. */
static void move_to_trial(lbfgs *opt, double loglik) {
    for (int i = 0; i < opt->length; i++) {
        opt->direction[i] = opt->trial[i] - opt->point[i];
        opt->spare[i] = opt->gradient[i] - opt->trial_gradient[i];
    }
    double curvature = opt->work->routines->dot(opt->length, opt->direction, opt->spare);
    if (curvature > 0) {
        opt->newest = (opt->newest + 1) % opt->memory;
        if (opt->stored < opt->memory) opt->stored++;
        opt->curvatures[opt->newest] = curvature;
        copy(opt, opt->direction, opt->steps + opt->newest * opt->length);
        copy(opt, opt->spare, opt->gradient_differences + opt->newest * opt->length);
    }
    copy(opt, opt->trial, opt->point);
    copy(opt, opt->trial_gradient, opt->gradient);
    opt->loglik = loglik;
}

/* Forgets the past steps, and evaluates the point. */
static void restart(lbfgs *opt) {
    opt->stored = 0;
    opt->loglik = try_step(opt, 0);
    copy(opt, opt->trial_gradient, opt->gradient);
}

/* Returns whether a binding sign of W has been released, which moves the point. */
static int release_signs(lbfgs *opt) {
    gsmar_workspace *work = opt->work;
    if (!is_structural(&work->model) || opt->relabellings == MAX_RELABELLINGS) return 0;
    copy(opt, opt->point, opt->spare);
    gsmar_impact_from_coordinates(work, opt->spare);
    if (!gsmar_release_signs(work, opt->spare)) return 0;
    gsmar_impact_to_coordinates(work, opt->spare);
    copy(opt, opt->spare, opt->point);
    opt->relabellings++;
    return 1;
}

/* At a unit root every step is cut short, so the other parameters cannot move either, and the point
 * may be far from the best along that wall. Returns whether it tried a step back to free them. */
static int retreat(lbfgs *opt, const gsmar_search *search) {
    gsmar_workspace *work = opt->work;
    double counts[GSMAR_MAX_REGIMES];
    if (!opt->may_retreat || !(opt->loglik > opt->loglik_at_wall + RETREAT_GAIN)) return 0;
    for (int m = 0; m < work->regimes; m++) {
        counts[m] = work->state[m].count;
        if (counts[m] < search->thin_count) return 0; /* a spike stays one */
    }
    if (!gsmar_retreat(work, opt->point, opt->spare)) return 0;
    /* A regime whose mean is far away reaches its dates only through its root, and must stay. */
    int keeps_dates = gsmar_objective(work, opt->spare, opt->trial_gradient) > -INFINITY;
    for (int m = 0; m < work->regimes; m++) keeps_dates &= work->state[m].count > counts[m] / 2;
    opt->may_retreat = keeps_dates;
    if (!keeps_dates) return 1;
    opt->loglik_at_wall = opt->loglik;
    copy(opt, opt->point, opt->wall);
    copy(opt, opt->spare, opt->point);
    return 1;
}

/* On trending data, a retreat may only lead to a lower part of the same wall. Returns whether it
 * did, and then goes back for good. */
static int undo_retreat(lbfgs *opt, gsmar_status status) {
    if (status != GSMAR_AT_EDGE && status != GSMAR_UNFINISHED) return 0;
    if (opt->loglik >= opt->loglik_at_wall) return 0;
    opt->may_retreat = 0;
    copy(opt, opt->wall, opt->point);
    restart(opt);
    return 1;
}

/* The main loop. It keeps the optimum's log-likelihood and counts up to date. */
static gsmar_status iterate(lbfgs *opt, const gsmar_search *search, gsmar_optimum *optimum) {
    /* Gains below the rounding error of the log-likelihood cannot be seen. */
    double tolerance =
        fmax(search->tolerance, ROUNDING_PER_NUMBER * (double)(opt->work->n_obs * opt->work->d));
    int small_steps = 0;
    int next_exog_update = 0;
    trouble so_far = {opt->evaluations - 1, opt->evaluations - 1, opt->loglik};
    int ar_period = gsmar_ar_update_period(opt->work);
    for (int iteration = 0; opt->loglik > -INFINITY; iteration++) {
        optimum->loglik = opt->loglik;
        optimum->evaluations = opt->evaluations;
        gsmar_record_counts(opt->work, optimum);
        if (retreat(opt, search)) {
            restart(opt);
            so_far = (trouble){opt->evaluations, opt->evaluations, opt->loglik};
            continue;
        }
        if (gsmar_is_hopeless(opt->work, search, &so_far, optimum)) return optimum->status;
        if (iteration == search->max_iterations ||
            opt->evaluations > EVALUATIONS_PER_ITERATION * search->max_iterations)
            return GSMAR_UNFINISHED;
        gsmar_update_mean_information(opt->work);
        if (is_structural(&opt->work->model)) gsmar_update_impact_information(opt->work);
        if (iteration % ar_period == 0)
            gsmar_update_ar_information(opt->work, opt->work->model.prior != NULL);
        if (opt->work->model.regressors.count && opt->evaluations >= next_exog_update) {
            gsmar_update_exog_information(opt->work, search);
            next_exog_update = opt->evaluations + EXOG_UPDATE_PERIOD;
        }
        double slope = choose_direction(opt);
        if (slope < RELABELLING_SLOPE && release_signs(opt)) {
            restart(opt);
            continue;
        }
        if (gsmar_ends_without_news(opt->work, search, slope, optimum)) return optimum->status;
        small_steps = fabs(slope) < tolerance ? small_steps + 1 : 0;
        if (small_steps == SMALL_STEPS_TO_CONVERGE) return GSMAR_CONVERGED;
        double loglik = slope > 0 ? line_search(opt, slope) : -INFINITY;
        if (loglik > -INFINITY) {
            move_to_trial(opt, loglik);
            continue;
        }
        if (stop_requested(opt->work)) return GSMAR_STOPPED;
        if (opt->stored == 0)
            return fabs(slope) < STALLED_TOLERANCE * tolerance ? GSMAR_CONVERGED : GSMAR_UNFINISHED;
        restart(opt); /* which also returns the workspace from the failed trials */
    }
    return stop_requested(opt->work) && opt->evaluations > 1 ? GSMAR_STOPPED : GSMAR_INFEASIBLE;
}

gsmar_optimum gsmar_optimise(gsmar_workspace *work, const gsmar_search *search, double *genes,
                             double *scratch) {
    lbfgs opt = {.work = work,
                 .long_climb = has_trend(work, search) ? 0 : LONG_CLIMB,
                 .may_retreat = 1,
                 .loglik_at_wall = -INFINITY,
                 .length = vector_length(&work->model)};
    opt.memory = memory_for(opt.length);
    scratch = align_scratch(scratch);
    double **vectors[WORKING_VECTORS] = {
        &opt.point,     &opt.gradient, &opt.trial, &opt.trial_gradient,
        &opt.direction, &opt.spare,    &opt.wall};
    for (int i = 0; i < WORKING_VECTORS; i++) {
        memset(scratch, 0, (size_t)opt.length * sizeof(double));
        *vectors[i] = scratch;
        scratch += opt.length;
    }
    opt.steps = scratch;
    opt.gradient_differences = scratch + opt.memory * opt.length;

    size_t bytes = (size_t)gsmar_genes_size(&work->model) * sizeof(double);
    double cost_before = work->cost;
    memcpy(opt.point, genes, bytes);
    gsmar_find_subspaces(work);
    if (is_structural(&work->model)) gsmar_impact_to_coordinates(work, opt.point);
    restart(&opt);
    gsmar_optimum optimum = {.loglik = -INFINITY};
    optimum.status = iterate(&opt, search, &optimum);
    if (undo_retreat(&opt, optimum.status)) optimum.status = iterate(&opt, search, &optimum);
    if (is_structural(&work->model)) gsmar_impact_from_coordinates(work, opt.point);
    memcpy(genes, opt.point, bytes);
    optimum.evaluations = opt.evaluations;
    optimum.cost = work->cost - cost_before;
    return optimum;
}
