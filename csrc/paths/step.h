/* One date for a block of paths: the noise, the distribution given the lags, and the draw. */
#ifndef GSMAR_STEP_H
#define GSMAR_STEP_H

#include <string.h>

#include "../kernel/moments.h"
#include "rows.h"
#include "streams.h"

/* A block of paths in progress. paths_layout describes its arrays. */
typedef struct {
    const gsmar_process *process;
    int d, n, regimes;
    int has_student; /* 1 or 0: the extra row of normals that the chi-squares need */
    double *normals, *uniforms, *errors, *means, *error_scales, *weights, *spare, *error;
    streams random;
} stepper;

static void start_stepper(stepper *s, const gsmar_process *process, paths_layout at,
                          double *scratch) {
    s->process = process;
    s->d = process->d;
    s->n = process->d * process->p;
    s->regimes = process->regimes;
    s->has_student = process->df[process->regimes - 1] < INFINITY;
    s->normals = scratch + at.normals;
    s->uniforms = scratch + at.uniforms;
    s->errors = scratch + at.errors;
    s->means = scratch + at.means;
    s->error_scales = scratch + at.error_scales;
    s->weights = scratch + at.weights;
    s->spare = scratch + at.spare;
    s->error = scratch + at.error;
}

static int paths_stopped(const gsmar_process *process) {
    return process->stop && __atomic_load_n(process->stop, __ATOMIC_RELAXED);
}

/* A date's d normals and the uniform that picks its regime, with one more of each if Student. */
INLINE void draw_numbers(stepper *s) {
    for (int j = 0; j < s->d + s->has_student; j += 2)
        draw_normal_pair(&s->random, s->normals + j * ROW);
    draw_uniforms(&s->random, s->uniforms);
    if (s->has_student) draw_uniforms(&s->random, s->uniforms + ROW);
}

/* Everything random about a date. It does not depend on the lags, so shocked paths share it. */
static void draw_noise(stepper *s) {
    int d = s->d;
    int width = s->random.width;
    double *chi_squares = s->spare + 3 * ROW;
    draw_numbers(s);
    for (int i = width; i < ROW; i += LANES) store(s->uniforms + i, load(s->uniforms + i - width));
    for (int m = 0; m < s->regimes; m++) {
        const double *root = s->process->roots + m * d * d;
        double df = s->process->df[m];
        if (df < INFINITY)
            draw_chi_squares(&s->random, df + s->n, s->normals + d * ROW, s->uniforms + ROW,
                             s->spare, chi_squares);
        for (int i = 0; i < width; i += LANES) {
            vec scale = df < INFINITY ? reciprocal(square_root(load(chi_squares + i))) : splat(1);
            for (int row = 0; row < d; row++) {
                vec sum = splat(0);
                double *error = s->errors + (m * d + row) * ROW + i;
                for (int j = 0; j < d; j++)
                    sum += root[row * d + j] * load(s->normals + j * ROW + i);
                store(error, scale * sum);
                if (width < ROW) store(error + width, -scale * sum);
            }
        }
    }
}

#define SLIDING_LAGS 7 /* the fewest at which sliding is faster */
#define SLIDING_RUN 64 /* dates, after which a form is found afresh */
#define MAX_PATH_FALL 64

#define TILE_VECTORS (LANES == 2 ? 2 : 4)

/* shifts + loadings lags, for `rows` rows whose entries past `cols` are zero. Their squares are
 * added to `squares`; if that is null, they are written to `to`. */
INLINE void map_tile(int rows, int n, int cols, const double *loadings, const double *shifts,
                     const double *lags, double *to, double *squares) {
    for (int i = 0; i < ROW; i += TILE_VECTORS * LANES) {
        vec sum[TILE][TILE_VECTORS];
        UNROLL for (int r = 0; r < rows; r++) UNROLL
            for (int v = 0; v < TILE_VECTORS; v++) sum[r][v] = splat(shifts[r]);
        for (int j = 0; j < cols; j++) UNROLL
            for (int v = 0; v < TILE_VECTORS; v++) {
                vec lag = load(lags + j * ROW + i + v * LANES);
                UNROLL for (int r = 0; r < rows; r++)
                    sum[r][v] += loadings[r * n + j] * lag;
            }
        UNROLL for (int v = 0; v < TILE_VECTORS; v++) {
            int at = i + v * LANES;
            vec total = squares ? load(squares + at) : splat(0);
            UNROLL for (int r = 0; r < rows; r++) {
                total += sum[r][v] * sum[r][v];
                if (!squares) store(to + r * ROW + at, sum[r][v]);
            }
            if (squares) store(squares + at, total);
        }
    }
}

/* Applies `count` of a regime's rows from `from`, as map_tile does. */
static void map_rows(const stepper *s, int m, int from, int count, const double *lags, double *to,
                     double *squares) {
    int n = s->n;
    const double *loadings = s->process->loadings + (m * (n + 2 * s->d) + from) * n;
    const double *shifts = s->process->shifts + m * (n + 2 * s->d) + from;
#define SQUARE(rows)                                                                            \
    map_tile(rows, n, from < n ? from + first + rows : n, loadings + first * n, shifts + first, \
             lags, NULL, squares)
#define WRITE(rows) \
    map_tile(rows, n, n, loadings + first * n, shifts + first, lags, to + first * ROW, NULL)
    if (squares)
        FOR_ROW_TILES(first, count, SQUARE);
    else
        FOR_ROW_TILES(first, count, WRITE);
#undef SQUARE
#undef WRITE
}

/* From the quadratic form of its lags, finds a regime's conditional mean, the scale of its error,
 * and its log weight before normalisation. */
static void condition_regime(const stepper *s, int m, const double *lags, const double *squares) {
    int n = s->n;
    double *logs = s->weights + m * ROW;
    double *error_scales = s->error_scales + m * ROW;
    map_rows(s, m, n, s->d, lags, s->means + m * s->d * ROW, NULL);
    double df = s->process->df[m];
    double constant = s->process->constants[m];
    if (df == INFINITY) {
        ACROSS(i) store(logs + i, constant - 0.5 * load(squares + i));
        fill_row(error_scales, 1);
        return;
    }
    double shrink = 1 / (df - 2);
    for (int i = 0; i < ROW; i += LANES) {
        vec ratio = shrink * load(squares + i);
        store(logs + i, constant - 0.5 * (df + n) * log_one_plus(ratio, reciprocal(1.0 + ratio)));
        store(error_scales + i, square_root(df - 2 + load(squares + i)));
    }
}

/* The same for all regimes, with the forms found afresh. */
static void condition_regimes(const stepper *s, const double *lags) {
    for (int m = 0; m < s->regimes; m++) {
        double squares[ROW];
        fill_row(squares, 0);
        map_rows(s, m, 0, s->n, lags, NULL, squares);
        condition_regime(s, m, lags, squares);
    }
}

/* Whether some path's form has fallen so far that it is mostly the rounding error of the last. */
INLINE int has_fallen(const stepper *s, const double *before, const double *after) {
    vec worst = splat(0);
    ACROSS(i) worst = larger(worst, load(before + i) - MAX_PATH_FALL * (load(after + i) + s->n));
    return !(lane_sum(worst) == 0);
}

/* The same at a cost that is linear in the lags. As in kernel/sliding.h, a form gains the newest
 * date's error and loses the oldest's. */
static void slide_regimes(const stepper *s, double *state, ptrdiff_t step) {
    int d = s->d, n = s->n;
    for (int m = 0; m < s->regimes; m++) {
        double *carried = state + (n + m) * ROW;
        double squares[ROW], oldest[ROW];
        fill_row(oldest, 0);
        map_rows(s, m, n - d, d, state, NULL, oldest);
        int is_afresh = step % SLIDING_RUN == 0;
        if (!is_afresh) {
            map_rows(s, m, n + d, d, state, NULL, carried);
            ACROSS(i) store(carried + i, load(carried + i) - load(oldest + i));
            is_afresh = has_fallen(s, oldest, carried);
        }
        if (is_afresh) {
            fill_row(carried, 0);
            map_rows(s, m, 0, n - d, state, NULL, carried);
        }
        ACROSS(i) store(squares + i, load(carried + i) + load(oldest + i));
        condition_regime(s, m, state, squares);
    }
}

/* Finds the mixing weights and each regime's conditional mean and scale. After step 0, the state
 * must have aged by one date since the last call. */
static void condition_on_state(const stepper *s, double *state, ptrdiff_t step) {
    if (s->process->p < SLIDING_LAGS)
        condition_regimes(s, state);
    else
        slide_regimes(s, state, step);
    normalise_rows(s->regimes, s->weights, NULL);
}

INLINE const double *regime_mean(const stepper *s, int m) { return s->means + m * s->d * ROW; }

/* Makes room for a newer date at the front of the lags. */
INLINE void age_lags(const stepper *s, double *lags) {
    for (int j = s->n - 1; j >= s->d; j--) copy_row(lags + j * ROW, lags + (j - s->d) * ROW);
}

/* Pushes onto the lags the value of each path's regime, which is in the first spare row. */
static void push_values(const stepper *s, double *lags) {
    int d = s->d;
    int regimes = s->regimes;
    const double *picked = s->spare;
    double *error = s->error;
    age_lags(s, lags);
    for (int m = 0; m < regimes; m++) {
        const double *means = regime_mean(s, m);
        const double *errors = s->errors + m * d * ROW;
        for (int i = 0; i < ROW; i += LANES) {
            vec_bits chosen = (vec_bits)(load(picked + i) == splat(m));
            vec error_scale = load(s->error_scales + m * ROW + i);
            for (int at = i; at < d * ROW; at += ROW) {
                vec drawn = error_scale * load(errors + at);
                vec value = load(means + at) + drawn;
                store(error + at, m > 0 ? blend(chosen, drawn, load(error + at)) : drawn);
                store(lags + at, m > 0 ? blend(chosen, value, load(lags + at)) : value);
            }
        }
    }
}

/* Picks each path's regime by its mixing weights, and pushes that regime's value. */
static void advance(const stepper *s, double *lags) {
    pick_by_shares(s->regimes, s->weights, s->uniforms, s->spare);
    push_values(s, lags);
}

#endif
