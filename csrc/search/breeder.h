/* What the parts of the genetic algorithm share while they make one starting point. */
#ifndef GSMAR_BREEDER_H
#define GSMAR_BREEDER_H

#include "genes.h"
#include "random.h"

typedef struct {
    gsmar_workspace *work;
    const gsmar_search *search;
    random_stream random;
    regime_layout layout; /* of the genes */
    double *shares;       /* M x dates: how much of each date belongs to each regime */
    double *by_date;      /* dates + GSMAR_PADDING of scratch */
    double *relatives[2]; /* genes */
} breeder;

/* partition.c: ways to share the dates among the regimes. */
void gsmar_partition_dates(breeder *b);
/* Moves some of the dates of regime `from` to regime `to`, by level, volatility or time. */
void gsmar_split_regime(breeder *b, int from, int to);
/* Gives a stretch of dates to one regime. */
void gsmar_reassign_stretch(breeder *b);

/* regression.c: regimes from their dates. */
/* Sets a regime's genes, the angle aside, by weighted least squares on its shares. */
void gsmar_fit_regime(breeder *b, int regime, double *genes);
/* Shrinks the roots of any unstable regime until it is stable. */
void gsmar_stabilise(breeder *b, double *genes);

#endif
