/* Hamiltonian Monte Carlo with a random length (Neal 2011), for a large and nearly normal density.
 *
 * Under a standard normal, point and momentum circle in the time 2 pi, and have traded places after
 * a quarter of that. So a quarter turn gives an independent point. NUTS takes at least half a turn,
 * and the squares of the points that it picks stay correlated. */
#include <string.h>

#include "hamiltonian.h"

/* The range of a trajectory's time. It is mostly above pi / 2, for the few directions in which the
 * density is wider. A fixed one could resonate. */
#define SHORTEST 1.3
#define LONGEST 2.7

/* Returns the log density at the end of the steps, or -inf if they diverge. */
static double travel(const target_density *density, int steps, double initial_energy, end *front,
                     gsmar_transition *result) {
    double log_density = -INFINITY;
    for (int step = 0; step < steps; step++) {
        log_density = leapfrog(density, result->step_size, front);
        double error = energy_at(density->size, front, log_density) - initial_energy;
        result->n_steps++;
        if (!(error < DIVERGENT_ERROR)) {
            result->diverging = 1;
            return -INFINITY;
        }
        result->acceptance_rate += fmin(exp(-error), 1); /* of every step, as NUTS has it */
    }
    return log_density;
}

gsmar_transition gsmar_quarter_turns(const target_density *density, double step_size, int max_depth,
                                     int turns, random_stream *random, double *point,
                                     double *scratch) {
    int size = density->size;
    size_t bytes = (size_t)size * sizeof(double);
    gsmar_transition result = {.step_size = step_size};
    end front = take_end(size, &scratch);
    double *gradient = scratch;
    double log_density = density->evaluate(density->context, point, gradient);
    for (int turn = 0; turn < turns; turn++) {
        memcpy(front.point, point, bytes);
        memcpy(front.gradient, gradient, bytes);
        for (int i = 0; i < size; i++) front.momentum[i] = random_normal(random);
        result.energy = energy_at(size, &front, log_density);
        double wanted = round(random_between(random, SHORTEST, LONGEST) / step_size);
        int steps = (int)fmax(1, fmin(wanted, (1 << max_depth) / turns));
        double proposed = travel(density, steps, result.energy, &front, &result);
        double energy = energy_at(size, &front, proposed);
        if (!random_chance(random, exp(result.energy - energy))) continue;
        memcpy(point, front.point, bytes);
        memcpy(gradient, front.gradient, bytes);
        log_density = proposed;
        result.energy = energy;
    }
    result.acceptance_rate /= result.n_steps;
    result.tree_depth = ceil(log2(result.n_steps + 1));
    return result;
}
