/* Where things lie in the scratch memory of the path engine. A row is one number for each path of a
 * block. */
#ifndef GSMAR_PATHS_LAYOUT_H
#define GSMAR_PATHS_LAYOUT_H

#include "../workspace.h"

#define ROW GSMAR_PATH_BLOCK

/* A path's state is its n lags, and each regime's quadratic form of all but the newest date. */
static inline int state_rows(const gsmar_process *process) {
    return process->d * process->p + process->regimes;
}

/* Offsets, in doubles. */
typedef struct {
    size_t normals;      /* d + 2 rows */
    size_t uniforms;     /* 2 rows: one picks the regime, one serves the chi-squares */
    size_t errors;       /* M x d rows: each regime's error, before its scaling by the lags */
    size_t means;        /* M x d rows: each regime's conditional mean */
    size_t error_scales; /* M rows: that scaling */
    size_t weights;      /* M rows */
    size_t spare;        /* 4 rows: for drawing chi-squares, and then the regime that was drawn */
    size_t error;        /* d rows: the error that was drawn */
    size_t lags;         /* (1 + shocks) x state_rows */
    size_t expected;     /* 2 x (d + M) rows: the mean and weights without a shock, and with one */
    size_t running;      /* shocks x d rows: cumulative responses */
    size_t impulse;      /* 2 d + 1 rows: a shock's impact, its extractor and its size */
    size_t intervention; /* 4 d^2 + 3 d + 2 + 2 M rows: see intervener */
    size_t replay;       /* 2 M + 7 rows: see replayer */
    size_t totals;       /* (horizon + 1) x (d + M) x shocks x 2 vectors */
    size_t end;
} paths_layout;

static inline size_t take_rows(size_t *used, size_t rows) {
    size_t start = *used;
    *used += rows * ROW;
    return start;
}

static inline paths_layout lay_out_paths(const gsmar_process *process, int shock_count,
                                         int horizon) {
    size_t d = (size_t)process->d;
    size_t regimes = (size_t)process->regimes;
    size_t shocks = (size_t)shock_count;
    size_t used = 0;
    paths_layout at;
    at.normals = take_rows(&used, d + 2);
    at.uniforms = take_rows(&used, 2);
    at.errors = take_rows(&used, regimes * d);
    at.means = take_rows(&used, regimes * d);
    at.error_scales = take_rows(&used, regimes);
    at.weights = take_rows(&used, regimes);
    at.spare = take_rows(&used, 4);
    at.error = take_rows(&used, d);
    at.lags = take_rows(&used, (1 + shocks) * (size_t)state_rows(process));
    at.expected = take_rows(&used, 2 * (d + regimes));
    at.running = take_rows(&used, shocks * d);
    at.impulse = take_rows(&used, shocks ? 2 * d + 1 : 0);
    at.intervention = take_rows(&used, shocks ? 0 : 4 * d * d + 3 * d + 2 + 2 * regimes);
    at.replay = take_rows(&used, shocks ? 0 : 2 * regimes + 7);
    at.totals = used;
    at.end = used + ((size_t)horizon + 1) * (d + regimes) * shocks * 2 * MAX_LANES;
    return at;
}

/* The same for an island of a particle filter, whose arrays have all of its blocks. */
typedef struct {
    paths_layout block;
    size_t guide;   /* (5 + M) d + 2 M + 4 rows: see guide */
    size_t weights; /* 2 x size: their logs, and themselves */
    size_t states;  /* 2 x size x (n + d + 1): before and after resampling */
    size_t records; /* steps x size x (d + M + 2) */
    size_t end;
} island_layout;

static inline island_layout lay_out_island(const gsmar_process *process, ptrdiff_t steps,
                                           ptrdiff_t size) {
    size_t d = (size_t)process->d;
    size_t regimes = (size_t)process->regimes;
    size_t blocks = (size_t)size / ROW;
    island_layout at = {.block = lay_out_paths(process, 0, 0)};
    size_t used = at.block.end;
    at.guide = take_rows(&used, (5 + regimes) * d + 2 * regimes + 4);
    at.weights = take_rows(&used, 2 * blocks);
    at.states = take_rows(&used, 2 * blocks * (d * (size_t)process->p + d + 1));
    at.records = take_rows(&used, (size_t)steps * blocks * (d + regimes + 2));
    at.end = used;
    return at;
}

#endif
