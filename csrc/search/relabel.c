/* A sign in W can bind although the process just beyond it meets the pattern too, with its shocks
 * in another order or with other signs. Such a point is no maximum of the model, so the shocks are
 * relabelled and the optimisation goes on. */
#include <string.h>

#include "subspace.h"

/* Entries of W, relative to the deviation of their variable's error: below the first a sign binds,
 * and the second is just beyond it. */
#define BINDING 5e-4
#define BEYOND 1e-2

typedef struct {
    int d;
    const double *flips; /* d x d: the sign with which a column can be a shock, or 0 */
    double *visited;     /* d */
    int *shocks;         /* d: the shock of each column, or -1 */
} matching;

/* Finds a column for the shock, moving others to make room (Kuhn's augmenting path). */
static int assign(matching *match, int shock) {
    for (int turn = 0; turn < match->d; turn++) {
        int column = (shock + turn) % match->d;
        if (match->flips[column * match->d + shock] == 0 || match->visited[column] != 0) continue;
        match->visited[column] = 1;
        if (match->shocks[column] < 0 || assign(match, match->shocks[column])) {
            match->shocks[column] = shock;
            return 1;
        }
    }
    return 0;
}

static int meets(const gsmar_workspace *work, const double *impact, const double *is_free,
                 int column, double flip, int shock) {
    int d = work->d;
    if (work->model.constraints.restricts_lambdas && column != shock) return 0;
    for (int i = 0; i < d; i++) {
        double entry = flip * impact[i * d + column];
        double sign = (double)work->model.constraints.signs[i * d + shock];
        if (is_free[i * d + shock] == 0 ? entry != 0 : sign != 0 && !(sign * entry > 0)) return 0;
    }
    return 1;
}

/* Relabels W and the lambdas so that they meet the pattern. Returns 0 if no labelling does. */
static int relabel(gsmar_workspace *work, double *structural) {
    int d = work->d;
    double *is_free = work->square[0];
    double *flips = work->square[1];
    double *row = work->square[2];
    matching match = {.d = d, .flips = flips, .visited = row, .shocks = work->lu_pivots};
    gsmar_find_free_impacts(work, is_free);
    for (int column = 0; column < d; column++) {
        match.shocks[column] = -1;
        for (int shock = 0; shock < d; shock++)
            flips[column * d + shock] = meets(work, structural, is_free, column, 1, shock)
                                            ? 1
                                            : -meets(work, structural, is_free, column, -1, shock);
    }
    for (int shock = 0; shock < d; shock++) {
        memset(match.visited, 0, (size_t)d * sizeof(double));
        if (!assign(&match, shock)) return 0;
    }
    for (int i = 0; i < d + work->regimes - 1; i++, structural += d) {
        memcpy(row, structural, (size_t)d * sizeof(double));
        for (int column = 0; column < d; column++) {
            int shock = match.shocks[column];
            structural[shock] = row[column] * (i < d ? flips[column * d + shock] : 1);
        }
    }
    return 1;
}

int gsmar_release_signs(gsmar_workspace *work, double *genes) {
    int d = work->d;
    double *impact = genes + work->regimes * genes_layout(&work->model).size;
    for (int at = 0; at < d * d; at++) {
        double sign = (double)work->model.constraints.signs[at];
        double kept = impact[at];
        double deviation = 0;
        for (int k = at / d * d; k < at / d * d + d; k++) deviation = hypot(deviation, impact[k]);
        if (sign == 0 || fabs(kept) > BINDING * deviation) continue;
        impact[at] = -sign * BEYOND * deviation;
        if (relabel(work, impact)) return 1;
        impact[at] = kept;
    }
    return 0;
}
