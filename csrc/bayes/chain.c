/* A Markov chain on the pair (k, z), whose density is mode k's part of the folded density at z.
 *
 * NUTS on the folded density would evaluate every mode at each of its steps. Here it moves within
 * one mode, and three cheap moves change the mode. Each keeps the density of the pair. */
#include <string.h>

#include "../workspace.h"
#include "fold.h"
#include "hamiltonian.h"

/* The log step size follows Robbins and Monro (1951), with gains GAIN / (visits + LAG)^DECAY. */
#define GAIN 2.0
#define LAG 5.0
#define DECAY 0.7
/* Of the transitions that could be quarter turns. NUTS goes on where the density is wider. */
#define NUTS_SHARE 0.125

typedef struct {
    gsmar_workspace *work;
    const gsmar_sampler *sampler;
    random_stream random;
    int size;
    int mode;
    double *z;
    double log_part; /* at those two */
    double *spare;   /* fold.ld */
    double *logs;    /* K */
    double *of_parts, *of_nuts;
} walker;

size_t gsmar_chain_doubles(const gsmar_sampler *sampler) {
    return (size_t)(sampler->fold.ld + sampler->fold.modes) +
           gsmar_posterior_doubles(&sampler->program, &sampler->fold) +
           gsmar_nuts_doubles(sampler->program.inputs);
}

static double log_part(walker *walk, int mode, const double *z, double *gradient) {
    return gsmar_log_part(walk->work, &walk->sampler->program, &walk->sampler->fold, mode, z,
                          gradient, walk->of_parts);
}

static double within_mode(void *context, const double *z, double *gradient) {
    walker *walk = context;
    return log_part(walk, walk->mode, z, gradient);
}

/* A mode with probabilities proportional to exp(logs), or the current one if all are 0. */
static int pick(walker *walk, const double *logs) {
    int modes = walk->sampler->fold.modes;
    double total = gsmar_log_sum_exp(modes, logs);
    double rest = random_uniform(&walk->random);
    for (int k = 0; k < modes; k++)
        if ((rest -= exp(logs[k] - total)) < 0) return k;
    return walk->mode;
}

/* Draws the mode given the unfolded point x. Where modes overlap, x can then travel on. */
static void switch_at_x(walker *walk) {
    const gsmar_fold *fold = &walk->sampler->fold;
    double *x = walk->spare;
    gsmar_unfold(walk->work, fold, walk->size, walk->mode, walk->z, x);
    for (int k = 0; k < fold->modes; k++)
        walk->logs[k] = gsmar_log_student(walk->work, fold, k, x, walk->of_parts);
    walk->mode = pick(walk, walk->logs);
    const double *row =
        walk->sampler->inverse_roots + (ptrdiff_t)walk->mode * walk->size * walk->size;
    const double *center = fold->centers + walk->mode * fold->ld;
    for (int i = 0; i < walk->size; i++, row += walk->size) {
        walk->z[i] = 0;
        for (int j = 0; j < walk->size; j++) walk->z[i] += row[j] * (x[j] - center[j]);
    }
}

/* Draws the mode given z, which carries x to the like place in another mode. */
static void switch_at_z(walker *walk) {
    for (int k = 0; k < walk->sampler->fold.modes; k++)
        walk->logs[k] = log_part(walk, k, walk->z, NULL);
    walk->mode = pick(walk, walk->logs);
    walk->log_part = walk->logs[walk->mode];
}

/* Of a jump to that pair, less a constant. */
static double log_proposal(const walker *walk, int mode, const double *z) {
    double df = walk->sampler->fold.df;
    double squares = 0;
    for (int i = 0; i < walk->size; i++) squares += z[i] * z[i];
    return walk->sampler->log_jump_weights[mode] - 0.5 * (df + walk->size) * log1p(squares / df);
}

/* A Metropolis-Hastings step to an independent mode and Student z (Tierney 1994). */
static void jump(walker *walk) {
    double df = walk->sampler->fold.df;
    double chi_square = 0;
    for (int i = 0; i < df; i += 2) chi_square -= 2 * log(random_uniform(&walk->random));
    double *z = walk->spare;
    for (int i = 0; i < walk->size; i++)
        z[i] = random_normal(&walk->random) * sqrt(df / chi_square);
    int mode = pick(walk, walk->sampler->log_jump_weights);

    double proposed = log_part(walk, mode, z, NULL);
    double log_ratio = proposed - log_proposal(walk, mode, z) - walk->log_part +
                       log_proposal(walk, walk->mode, walk->z);
    if (!random_chance(&walk->random, exp(log_ratio))) return;
    walk->mode = mode;
    walk->log_part = proposed;
    memcpy(walk->z, z, (size_t)walk->size * sizeof(double));
}

static gsmar_transition move_within_mode(walker *walk, double step_size, int tunes) {
    const gsmar_sampler *sampler = walk->sampler;
    target_density density = {.size = walk->size, .evaluate = within_mode, .context = walk};
    if (!sampler->turns || random_chance(&walk->random, NUTS_SHARE))
        return gsmar_nuts(&density, step_size, sampler->max_depth, &walk->random, walk->z,
                          walk->of_nuts);
    return gsmar_quarter_turns(&density, step_size, sampler->max_depth, tunes ? 1 : sampler->turns,
                               &walk->random, walk->z, walk->of_nuts);
}

static void tune(const gsmar_sampler *sampler, gsmar_chain *chain, int mode, double acceptance) {
    double gain = GAIN / pow(chain->visits[mode]++ + LAG, DECAY);
    chain->step_sizes[mode] *= exp(gain * (acceptance - sampler->target_accept));
}

gsmar_transition gsmar_advance(gsmar_workspace *work, const gsmar_sampler *sampler,
                               gsmar_chain *chain, int tunes, double *scratch) {
    const gsmar_fold *fold = &sampler->fold;
    walker walk = {.work = work,
                   .sampler = sampler,
                   .random = {chain->random_state},
                   .size = sampler->program.inputs,
                   .mode = chain->mode,
                   .z = chain->z,
                   .spare = scratch,
                   .logs = scratch + fold->ld};
    walk.of_parts = walk.logs + fold->modes;
    walk.of_nuts = walk.of_parts + gsmar_posterior_doubles(&sampler->program, fold);

    if (fold->modes > 1) switch_at_x(&walk);
    if (fold->modes > 1 || sampler->jumps) switch_at_z(&walk);
    for (int i = 0; i < sampler->jumps; i++) jump(&walk);
    gsmar_transition transition = move_within_mode(&walk, chain->step_sizes[walk.mode], tunes);
    if (tunes) tune(sampler, chain, walk.mode, transition.acceptance_rate);
    chain->mode = walk.mode;
    chain->random_state = walk.random.state;
    return transition;
}
