/* The No-U-Turn sampler of Hoffman and Gelman (2014), with the multinomial choice of a point and
 * the criterion on summed momenta of Betancourt (2017, arXiv:1701.02434). */
#include <string.h>

#include "hamiltonian.h"

#define TREE_VECTORS 4

/* Consecutive steps of a trajectory. */
typedef struct {
    double *first, *last, *sum; /* of their momenta */
    double *chosen;             /* a point, picked in proportion to exp(-energy) */
    double energy;              /* there */
    double log_weight;          /* the log of the sum of exp(initial energy - energy) */
} tree;

typedef struct {
    const target_density *density;
    random_stream *random;
    double step; /* negative backwards in time */
    double initial_energy;
    end front, back;
    tree spare[GSMAR_MAX_DEPTH]; /* one of each depth */
    gsmar_transition result;
} trajectory;

size_t gsmar_nuts_doubles(int size) {
    return (size_t)size * (TREE_VECTORS * (GSMAR_MAX_DEPTH + 1) + 2 * END_VECTORS);
}

static void copy(const trajectory *path, const double *from, double *to) {
    memcpy(to, from, (size_t)path->density->size * sizeof(double));
}

/* Makes a tree of the front's point alone, whose log density is given. */
static void plant(const trajectory *path, double log_density, tree *leaf) {
    const double *momentum = path->front.momentum;
    leaf->energy = energy_at(path->density->size, &path->front, log_density);
    leaf->log_weight = path->initial_energy - leaf->energy;
    copy(path, momentum, leaf->first);
    copy(path, momentum, leaf->last);
    copy(path, momentum, leaf->sum);
    copy(path, path->front.point, leaf->chosen);
}

/* Whether steps whose momenta sum to a + b still lead apart at both ends. */
static int widens(int size, const double *a, const double *b, const double *first,
                  const double *last) {
    double at_first = 0, at_last = 0;
    for (int i = 0; i < size; i++) {
        at_first += (a[i] + b[i]) * first[i];
        at_last += (a[i] + b[i]) * last[i];
    }
    return at_first > 0 && at_last > 0;
}

/* Extends a tree by the one that follows it, and returns whether it has not turned back. At the top
 * the later tree is favoured, which moves the chain farther and keeps the density all the same. */
static int join(trajectory *path, tree *earlier, const tree *later, int is_top) {
    int size = path->density->size;
    double gap = later->log_weight - earlier->log_weight;
    if (random_chance(path->random, is_top ? exp(gap) : 1 / (1 + exp(-gap)))) {
        copy(path, later->chosen, earlier->chosen);
        earlier->energy = later->energy;
    }
    earlier->log_weight += fmax(gap, 0) + log1p(exp(-fabs(gap)));
    /* The last two catch a turn across the seam, which both halves would hide. */
    int goes_on = widens(size, earlier->sum, later->sum, earlier->first, later->last) &&
                  widens(size, earlier->sum, later->first, earlier->first, later->first) &&
                  widens(size, earlier->last, later->sum, earlier->last, later->last);
    for (int i = 0; i < size; i++) earlier->sum[i] += later->sum[i];
    copy(path, later->last, earlier->last);
    return goes_on;
}

/* Takes 2^depth steps. Returns 0 if they diverge or turn back, and the tree is then of no use. */
static int grow(trajectory *path, int depth, tree *grown) {
    if (depth > 0) {
        tree *later = path->spare + depth - 1;
        return grow(path, depth - 1, grown) && grow(path, depth - 1, later) &&
               join(path, grown, later, 0);
    }
    plant(path, leapfrog(path->density, path->step, &path->front), grown);
    path->result.n_steps++;
    if (!(grown->log_weight > -DIVERGENT_ERROR)) {
        path->result.diverging = 1;
        return 0;
    }
    path->result.acceptance_rate += fmin(exp(grown->log_weight), 1);
    return 1;
}

static void reverse(trajectory *path, tree *whole) {
    end front = path->front;
    path->front = path->back;
    path->back = front;
    double *first = whole->first;
    whole->first = whole->last;
    whole->last = first;
    path->step = -path->step;
}

static tree take_tree(ptrdiff_t size, double **next) {
    double *at = *next;
    *next += TREE_VECTORS * size;
    return (tree){.first = at, .last = at + size, .sum = at + 2 * size, .chosen = at + 3 * size};
}

gsmar_transition gsmar_nuts(const target_density *density, double step_size, int max_depth,
                            random_stream *random, double *point, double *scratch) {
    int size = density->size;
    trajectory path = {.density = density, .random = random, .step = step_size};
    path.front = take_end(size, &scratch);
    path.back = take_end(size, &scratch);
    tree whole = take_tree(size, &scratch);
    for (int depth = 0; depth < GSMAR_MAX_DEPTH; depth++)
        path.spare[depth] = take_tree(size, &scratch);

    copy(&path, point, path.front.point);
    for (int i = 0; i < size; i++) path.front.momentum[i] = random_normal(random);
    plant(&path, density->evaluate(density->context, point, path.front.gradient), &whole);
    memcpy(path.back.point, path.front.point, END_VECTORS * (size_t)size * sizeof(double));
    path.initial_energy = whole.energy;
    whole.log_weight = 0;

    for (int depth = 0; depth < max_depth; depth++) {
        if (random_chance(random, 0.5)) reverse(&path, &whole);
        path.result.tree_depth++;
        if (!grow(&path, depth, path.spare + depth) || !join(&path, &whole, path.spare + depth, 1))
            break;
    }
    copy(&path, whole.chosen, point);
    path.result.energy = whole.energy;
    path.result.step_size = step_size;
    path.result.acceptance_rate /= path.result.n_steps;
    return path.result;
}
