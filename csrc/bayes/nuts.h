/* One transition of the No-U-Turn sampler, on any density whose spread is about 1. */
#ifndef GSMAR_NUTS_H
#define GSMAR_NUTS_H

#include "../gsmar_bayes.h"
#include "../random.h"

typedef struct {
    int size;
    /* Returns -inf or the log density, and then writes its gradient. */
    double (*evaluate)(void *context, const double *point, double *gradient);
    void *context;
} nuts_density;

size_t gsmar_nuts_doubles(int size);

/* Moves `point`, at which the density must be positive. `scratch` has gsmar_nuts_doubles. */
gsmar_transition gsmar_nuts(const nuts_density *density, double step_size, int max_depth,
                            random_stream *random, double *point, double *scratch);

#endif
