/* Why a local optimisation ends before it has converged. Each of these looks at the point last
 * evaluated. */
#ifndef GSMAR_ENDING_H
#define GSMAR_ENDING_H

#include "../workspace.h"

/* The number of evaluations at the last step that was free of each kind of trouble; 0 at first. */
typedef struct {
    int last_not_thin;
    int last_not_at_edge; /* or at which it had made a real gain there */
    double loglik_then;
} trouble;

/* Writes the optimum's counts in both orders. */
void gsmar_record_counts(const gsmar_workspace *work, gsmar_optimum *optimum);

/* Call it once a step. Returns 1, and sets the status, if the optimisation should be given up. */
int gsmar_is_hopeless(gsmar_workspace *work, const gsmar_search *search, trouble *so_far,
                      gsmar_optimum *optimum);

/* Returns 1, and makes the optimum that maximum, if it is about to reach a known one, or
 * sets its status if it is about to reach one below the floor. `slope` is
 * twice the gain that the next step is expected to make. */
int gsmar_ends_without_news(const gsmar_workspace *work, const gsmar_search *search, double slope,
                            gsmar_optimum *optimum);

#endif
