/* Transitions of Hamiltonian Monte Carlo, on any density whose spread is about 1. The mass matrix
 * is the identity, since the maps of a fold have whitened the density. */
#ifndef GSMAR_HAMILTONIAN_H
#define GSMAR_HAMILTONIAN_H

#include "../gsmar_bayes.h"
#include "../random.h"

#define DIVERGENT_ERROR 1000 /* in the energy */

typedef struct {
    int size;
    /* Returns -inf or the log density, and then writes its gradient. */
    double (*evaluate)(void *context, const double *point, double *gradient);
    void *context;
} target_density;

/* Where a trajectory can go on. */
typedef struct {
    double *point, *momentum, *gradient;
} end;

#define END_VECTORS 3

static inline end take_end(ptrdiff_t size, double **next) {
    double *at = *next;
    *next += END_VECTORS * size;
    return (end){.point = at, .momentum = at + size, .gradient = at + 2 * size};
}

static inline double energy_at(int size, const end *front, double log_density) {
    double energy = -log_density;
    for (int i = 0; i < size; i++) energy += 0.5 * front->momentum[i] * front->momentum[i];
    return energy;
}

/* Returns the log density at the new front. */
static inline double leapfrog(const target_density *density, double step, end *front) {
    for (int i = 0; i < density->size; i++) {
        front->momentum[i] += 0.5 * step * front->gradient[i];
        front->point[i] += step * front->momentum[i];
    }
    double log_density = density->evaluate(density->context, front->point, front->gradient);
    for (int i = 0; log_density > -INFINITY && i < density->size; i++)
        front->momentum[i] += 0.5 * step * front->gradient[i];
    return log_density;
}

/* The scratch of either transition. */
size_t gsmar_nuts_doubles(int size);

/* Both move `point`, at which the density must be positive. */
gsmar_transition gsmar_nuts(const target_density *density, double step_size, int max_depth,
                            random_stream *random, double *point, double *scratch);
gsmar_transition gsmar_quarter_turns(const target_density *density, double step_size, int max_depth,
                                     int turns, random_stream *random, double *point,
                                     double *scratch);

#endif
