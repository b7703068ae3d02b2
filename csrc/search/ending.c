/* Most of a search would go into rounds that can tell it nothing new: those that creep up a spike,
 * crawl along a ridge towards an edge, or refine a maximum that is already known or far too low.
 * They end here. */
#include "ending.h"

#include <math.h>

#include "../dense.h"
#include "genes.h"

#define VANISHED_COUNT 1e-3
/* Runs of evaluations; shorter ones may be a detour on the way to a sound maximum. */
#define MAX_WHILE_THIN 70
#define MAX_WHILE_THIN_IF_LONG 30 /* with long lags, where regimes need many dates */
#define MAX_AT_EDGE 40
/* A climb that still gains this much in such a run may leave the edge again. */
#define EDGE_GAIN 0.5

/* A known maximum is about to be reached if the slope is below the first of these, the gap to it is
 * at most the second times the slope, and the counts agree to within the others. */
#define REPEAT_SLOPE 0.05
#define REPEAT_GAP 5
#define REPEAT_COUNT 0.3
#define REPEAT_COUNT_SHARE 0.01

/* After this many evaluations, a point that is this close below a known ridge is on it. */
#define RIDGE_EVALUATIONS 80
#define RIDGE_GAP 2

void gsmar_record_counts(const gsmar_workspace *work, gsmar_optimum *optimum) {
    double *ordered = optimum->ordered_counts;
    for (int m = 0; m < work->regimes; m++) {
        double count = work->state[m].count;
        int first = m < work->model.gaussian ? 0 : work->model.gaussian;
        int place = m;
        for (; place > first && ordered[place - 1] > count; place--)
            ordered[place] = ordered[place - 1];
        ordered[place] = count;
        optimum->counts[m] = count;
    }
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
        if (work->state[m].count < VANISHED_COUNT) return 1;
        int definite = gsmar_cholesky(d, d, margin);
        if (!definite) return 1;
    }
    return 0;
}

/* These are the rules of gsmar_pp/estimation/soundness.py, which gives the reasons. */
static int is_near_edge(const gsmar_workspace *work, const gsmar_search *search) {
    int d = work->d;
    double weights[GSMAR_MAX_REGIMES];
    for (int m = 0; m < work->regimes; m++) {
        const regime_state *state = work->state + m;
        weights[m] = exp(work->values[m * work->layout.size + work->layout.weight]);
        if (weights[m] * (double)work->n_obs < search->least_weight * state->count) return 1;
        if (is_at_wall(state)) return 1;
    }
    for (int i = 0; i < d; i++) {
        double mean = 0;
        double second_moment = 0;
        for (int m = 0; m < work->regimes; m++) {
            const double *values = work->values + m * work->layout.size;
            double to_scale = 1 - 2 / values[work->layout.df];
            double variance = to_scale * work->state[m].sigma[i * work->ld + i];
            mean += weights[m] * values[i];
            second_moment += weights[m] * (variance + values[i] * values[i]);
        }
        if (fabs(mean) > search->farthest || sqrt(second_moment - mean * mean) > search->widest)
            return 1;
    }
    return 0;
}

/* `known` is a row of gsmar_search. */
static int has_counts_of(const gsmar_workspace *work, const gsmar_optimum *optimum,
                         const double *known) {
    for (int m = 0; m < work->regimes; m++)
        if (fabs(optimum->ordered_counts[m] - known[1 + m]) >
            REPEAT_COUNT + REPEAT_COUNT_SHARE * known[1 + m])
            return 0;
    return 1;
}

static int is_on_known_ridge(const gsmar_workspace *work, const gsmar_search *search,
                             const gsmar_optimum *optimum) {
    for (int k = 0; optimum->evaluations > RIDGE_EVALUATIONS && k < search->n_ridges; k++) {
        const double *ridge = search->ridges + k * (1 + work->regimes);
        double gap = ridge[0] - optimum->loglik;
        if (gap > 0 && gap < RIDGE_GAP && has_counts_of(work, optimum, ridge)) return 1;
    }
    return 0;
}

int gsmar_is_hopeless(gsmar_workspace *work, const gsmar_search *search, trouble *so_far,
                      gsmar_optimum *optimum) {
    int thin = 0;
    for (int m = 0; m < work->regimes; m++) thin |= work->state[m].count < search->thin_count;
    int now = optimum->evaluations;
    if (!thin) so_far->last_not_thin = now;
    int near_edge = is_near_edge(work, search);
    if (!near_edge || now == 1 || optimum->loglik > so_far->loglik_then + EDGE_GAIN) {
        so_far->last_not_at_edge = now;
        so_far->loglik_then = optimum->loglik;
    }
    if (now - so_far->last_not_thin > (work->is_long ? MAX_WHILE_THIN_IF_LONG : MAX_WHILE_THIN))
        optimum->status = GSMAR_COLLAPSED;
    else if (has_collapsed(work, search)) /* a mean that is far away makes up for a tiny scale */
        optimum->status =
            (near_edge && !thin) || work->regimes == 1 ? GSMAR_AT_EDGE : GSMAR_COLLAPSED;
    else if (now - so_far->last_not_at_edge > MAX_AT_EDGE ||
             is_on_known_ridge(work, search, optimum))
        optimum->status = GSMAR_AT_EDGE;
    else
        return 0;
    return 1;
}

int gsmar_ends_without_news(const gsmar_workspace *work, const gsmar_search *search, double slope,
                            gsmar_optimum *optimum) {
    if (!(slope > 0 && slope < REPEAT_SLOPE)) return 0;
    /* From the lowest, so that of two close maxima the nearer one is taken. */
    for (int k = search->n_known - 1; k >= 0; k--) {
        const double *known = search->known + k * (1 + work->regimes);
        double gap = known[0] - optimum->loglik;
        if (gap > REPEAT_GAP * slope) break;
        if (gap < 0 || !has_counts_of(work, optimum, known)) continue;
        optimum->status = GSMAR_REPEATED;
        optimum->loglik = known[0];
        for (int m = 0; m < work->regimes; m++) optimum->ordered_counts[m] = known[1 + m];
        return 1;
    }
    if (optimum->loglik >= search->floor) return 0;
    optimum->status = GSMAR_OUTCLASSED;
    return 1;
}
