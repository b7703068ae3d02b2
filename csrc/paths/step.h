/* One date for a block of paths: the noise, the distribution given the lags, and the draw. */
#ifndef GSMAR_STEP_H
#define GSMAR_STEP_H

#include <string.h>

#include "../kernel/moments.h"
#include "streams.h"

/* Loops over a row, a vector at a time. */
#define ACROSS(i) UNROLL for (int i = 0; i < ROW; i += LANES)

/* A block of paths in progress. paths_layout describes its arrays. */
typedef struct {
    const gsmar_process *process;
    int d, n, regimes;
    int has_student; /* 1 or 0: the extra row of normals that the chi-squares need */
    double *normals, *uniforms, *errors, *mapped, *error_scales, *weights, *spare, *error;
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
    s->mapped = scratch + at.mapped;
    s->error_scales = scratch + at.error_scales;
    s->weights = scratch + at.weights;
    s->spare = scratch + at.spare;
    s->error = scratch + at.error;
}

static int paths_stopped(const gsmar_process *process) {
    return process->stop && __atomic_load_n(process->stop, __ATOMIC_RELAXED);
}

/* Everything random about a date. It does not depend on the lags, so shocked paths share it. */
static void draw_noise(stepper *s) {
    int d = s->d;
    int width = s->random.width;
    double *chi_squares = s->spare + 3 * ROW;
    for (int j = 0; j < d + s->has_student; j += 2)
        draw_normal_pair(&s->random, s->normals + j * ROW);
    draw_uniforms(&s->random, s->uniforms);
    if (s->has_student) draw_uniforms(&s->random, s->uniforms + ROW);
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

#define TILE_VECTORS (LANES == 8 ? 4 : 2)

/* to = shifts + loadings lags, for `rows` rows whose entries past `cols` are zero. */
INLINE void map_tile(int rows, int n, int cols, const double *loadings, const double *shifts,
                     const double *lags, double *to) {
    for (int i = 0; i < ROW; i += TILE_VECTORS * LANES) {
        vec sum[TILE][TILE_VECTORS];
        UNROLL for (int r = 0; r < rows; r++) UNROLL
            for (int v = 0; v < TILE_VECTORS; v++) sum[r][v] = splat(shifts[r]);
        for (int j = 0; j < cols; j++) UNROLL
            for (int r = 0; r < rows; r++) UNROLL
                for (int v = 0; v < TILE_VECTORS; v++)
                    sum[r][v] += loadings[r * n + j] * load(lags + j * ROW + i + v * LANES);
        UNROLL for (int r = 0; r < rows; r++) UNROLL
            for (int v = 0; v < TILE_VECTORS; v++) store(to + r * ROW + i + v * LANES, sum[r][v]);
    }
}

/* Finds a regime's conditional mean, the scale of its error, and its log weight before
 * normalisation. */
static void condition_regime(const stepper *s, int m, const double *lags) {
    int n = s->n;
    int size = n + s->d;
    const double *loadings = s->process->loadings + m * size * n;
    const double *shifts = s->process->shifts + m * size;
    double *mapped = s->mapped + m * size * ROW;
    double *logs = s->weights + m * ROW;
    double *error_scales = s->error_scales + m * ROW;
#define CALL(rows)                                                                               \
    map_tile(rows, n, first + rows < n ? first + rows : n, loadings + first * n, shifts + first, \
             lags, mapped + first * ROW)
    FOR_ROW_TILES(first, size, CALL);
#undef CALL
    double df = s->process->df[m];
    double constant = s->process->constants[m];
    vec squares[ROW / LANES] = {0};
    for (int j = 0; j < n; j++)
        ACROSS(i) squares[i / LANES] += load(mapped + j * ROW + i) * load(mapped + j * ROW + i);
    if (df == INFINITY) {
        ACROSS(i) store(logs + i, constant - 0.5 * squares[i / LANES]);
        ACROSS(i) store(error_scales + i, splat(1));
        return;
    }
    double shrink = 1 / (df - 2);
    for (int i = 0; i < ROW; i += LANES) {
        vec ratio = shrink * squares[i / LANES];
        store(logs + i, constant - 0.5 * (df + n) * log_one_plus(ratio, reciprocal(1.0 + ratio)));
        store(error_scales + i, square_root(df - 2 + squares[i / LANES]));
    }
}

/* Finds the mixing weights and each regime's conditional mean and scale. */
static void condition_on_lags(const stepper *s, const double *lags) {
    int regimes = s->regimes;
    double *weights = s->weights;
    for (int m = 0; m < regimes; m++) condition_regime(s, m, lags);
    for (int i = 0; i < ROW; i += LANES) {
        vec largest = load(weights + i);
        vec sum = splat(0);
        for (int m = 1; m < regimes; m++) largest = larger(largest, load(weights + m * ROW + i));
        for (int m = 0; m < regimes; m++) {
            vec weight = exp_nonpositive(load(weights + m * ROW + i) - largest);
            store(weights + m * ROW + i, weight);
            sum += weight;
        }
        vec share = reciprocal(sum);
        for (int m = 0; m < regimes; m++)
            store(weights + m * ROW + i, share * load(weights + m * ROW + i));
    }
}

INLINE const double *regime_mean(const stepper *s, int m) {
    return s->mapped + (m * (s->n + s->d) + s->n) * ROW;
}

/* Picks each path's regime (kept in the first spare row), and pushes its value onto the lags. */
static void advance(const stepper *s, double *lags) {
    int d = s->d;
    int regimes = s->regimes;
    double *picked = s->spare;
    double *error = s->error;
    for (int j = s->n - 1; j >= d; j--)
        ACROSS(i) store(lags + j * ROW + i, load(lags + (j - d) * ROW + i));
    ACROSS(i) {
        vec rest = load(s->uniforms + i);
        vec regime = splat(0);
        for (int m = 0; m < regimes - 1; m++) {
            rest -= load(s->weights + m * ROW + i);
            regime += (vec)((vec_bits)(rest > splat(0)) & (vec_bits)splat(1));
        }
        store(picked + i, regime);
    }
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

#endif
