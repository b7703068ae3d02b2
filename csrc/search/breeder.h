/* What the parts of the genetic algorithm share while they make one starting point. */
#ifndef GSMAR_BREEDER_H
#define GSMAR_BREEDER_H

#include "../random.h"
#include "genes.h"

typedef struct {
    gsmar_workspace *work;
    const gsmar_search *search;
    random_stream random;
    regime_layout layout; /* of the genes */
    double *memberships;  /* M x n_dates: how much of each date belongs to each regime */
    double *by_date;      /* n_dates + GSMAR_PADDING of scratch */
    double *relatives[2]; /* genes */
} breeder;

/* Draws a regime other than the given one. */
static inline int other_regime(breeder *b, int regime) {
    int regimes = b->work->regimes;
    return (regime + 1 + (int)random_index(&b->random, regimes - 1)) % regimes;
}

/* partition.c: ways to share the dates among the regimes. */
void gsmar_partition_dates(breeder *b);
/* Moves some of the dates of regime `from` to regime `to`, by level, volatility or time. */
void gsmar_split_regime(breeder *b, int from, int to);
/* Gives a stretch of dates to one regime. */
void gsmar_reassign_stretch(breeder *b);

/* regression.c: regimes from their dates. */
/* Sets a regime's genes, the angle aside, by weighted least squares on its memberships. */
void gsmar_fit_regime(breeder *b, int regime, double *genes);

/* project.c: points that meet the constraints. */
typedef enum {
    SHRINK_BY_LAG,   /* only the unstable regime, and its longer lags more */
    SHRINK_ALL_ALIKE /* every coefficient by one factor, which keeps any linear constraint */
} shrinkage;

/* Shrinks the AR matrices until each regime is stable, and leaves the regimes prepared. Returns 0
 * on failure. */
int gsmar_stabilise(gsmar_workspace *work, shrinkage how, double *genes);

/* decompose.c */
/* Sets W and the lambdas from the regimes' covariances, in an order that suits the constraints. */
void gsmar_guess_impact(breeder *b, double *genes);

#endif
