/* One date for a block of paths that must go through known values: see gsmar_filter. Given its
 * regime and its chi-square, a date is normal, and stays so when it is tilted by the look-ahead. */
#ifndef GSMAR_GUIDE_H
#define GSMAR_GUIDE_H

#include "step.h"

#define FACTORS_IN_A_LOG 8 /* more could overflow their product */

/* The rows that a date works in. */
typedef struct {
    double *known;     /* d: the values, where a path has them */
    double *gaps;      /* d: those less a regime's mean */
    double *slopes;    /* d: the look-ahead's linear term in the date's values */
    double *pull;      /* d: its gradient at a regime's mean */
    double *draws;     /* d: a regime's error, on its axes */
    double *values;    /* M x d: each regime's draw */
    double *logs;      /* M: each regime's part of the weight */
    double *variances; /* M: the factor on each regime's covariance */
    double *level;     /* the look-ahead's log where the date's values are zero */
    double *total, *first, *second;
} guide;

static guide start_guide(const stepper *s, double *rows) {
    ptrdiff_t line = s->d * ROW;
    double *by_regime = rows + (5 + s->regimes) * line;
    double *singles = by_regime + 2 * s->regimes * ROW;
    return (guide){.known = rows,
                   .gaps = rows + line,
                   .slopes = rows + 2 * line,
                   .pull = rows + 3 * line,
                   .draws = rows + 4 * line,
                   .values = rows + 5 * line,
                   .logs = by_regime,
                   .variances = by_regime + s->regimes * ROW,
                   .level = singles,
                   .total = singles + ROW,
                   .first = singles + 2 * ROW,
                   .second = singles + 3 * ROW};
}

/* The look-ahead as a function of the date's values alone, at a state that has been aged. */
static void aim(const stepper *s, const guide *g, int n, const double *quadratic,
                const double *linear, const double *lags) {
    int d = s->d;
    for (int j = 0; j < d; j++) {
        fill_row(g->slopes + j * ROW, linear[j]);
        add_combination(g->slopes + j * ROW, n - d, quadratic + j * n + d, lags + d * ROW);
    }
    fill_row(g->level, 0);
    for (int j = d; j < n; j++) {
        const double *lag = lags + j * ROW;
        ACROSS(i) store(g->first + i, linear[j] + 0.5 * quadratic[j * n + j] * load(lag + i));
        add_combination(g->first, j - d, quadratic + j * n + d, lags + d * ROW);
        add_products(g->level, 1, 1, g->first, lag);
    }
}

/* Adds to `sum` the log of the look-ahead at those values, and leaves its gradient in `pull`. */
static void add_look_ahead(const stepper *s, const guide *g, int n, const double *quadratic,
                           const double *values, double *sum) {
    for (int j = 0; j < s->d; j++) {
        copy_row(g->pull + j * ROW, g->slopes + j * ROW);
        add_combination(g->pull + j * ROW, s->d, quadratic + j * n, values);
    }
    add_products(sum, 0.5, s->d, g->slopes, values);
    add_products(sum, 0.5, s->d, g->pull, values);
}

/* Weighs regime m by the known values. Leaves its mean and variance factor given them. */
static void observe(stepper *s, const guide *g, const gsmar_filter *job, ptrdiff_t step, int m) {
    int d = s->d;
    ptrdiff_t at = step * s->regimes + m;
    const double *means = regime_mean(s, m);
    double *logs = g->logs + m * ROW;
    double *variances = g->variances + m * ROW;
    double *squares = g->first;
    int count = 0;
    fill_row(squares, 0);
    for (int j = 0; j < d; j++) {
        ACROSS(i)
        store(g->gaps + j * ROW + i, load(g->known + j * ROW + i) - load(means + j * ROW + i));
        int8_t kind = job->kinds[step * d + j];
        if (kind == GSMAR_FREE || kind == GSMAR_APART) continue;
        count++;
        fill_row(g->second, 0);
        add_combination(g->second, j + 1, job->whiteners + (at * d + j) * d, g->gaps);
        add_products(squares, 1, 1, g->second, g->second);
    }
    for (int j = 0; j < d; j++) {
        double *value = g->values + (m * d + j) * ROW;
        copy_row(value, means + j * ROW);
        add_combination(value, d, job->gains + (at * d + j) * d, g->gaps);
    }
    double df = s->process->df[m] + s->n;
    if (df == INFINITY) {
        ACROSS(i) store(logs + i, load(logs + i) + job->constants[at] - 0.5 * load(squares + i));
        fill_row(variances, 1);
        return;
    }
    draw_chi_squares(&s->random, df + count, s->normals + d * ROW, s->uniforms + ROW, s->spare,
                     variances);
    for (int i = 0; i < ROW; i += LANES) {
        vec spread = load(s->error_scales + m * ROW + i) * load(s->error_scales + m * ROW + i);
        store(variances + i, (spread + load(squares + i)) / load(variances + i));
        if (count == 0) continue;
        vec ratio = load(squares + i) / spread;
        vec density = job->constants[at] - 0.5 * count * log_positive(spread * (1 / (df - 2))) -
                      0.5 * (df + count) * log_one_plus(ratio, reciprocal(1.0 + ratio));
        store(logs + i, load(logs + i) + density);
    }
}

/* Weighs regime m by the look-ahead's mean, and draws its free values in proportion to that. */
static void tilt(const stepper *s, const guide *g, const gsmar_filter *job, ptrdiff_t step, int m) {
    int d = s->d;
    ptrdiff_t at = step * s->regimes + m;
    double *values = g->values + m * d * ROW;
    double *logs = g->logs + m * ROW;
    double *pull = g->first;
    double *noise = g->second;
    double *product = g->total;
    add_look_ahead(s, g, job->size, job->quadratics + step * job->size * job->size, values, logs);
    fill_row(product, 1);
    for (int k = 0; k < d; k++) {
        fill_row(pull, 0);
        fill_row(noise, 0);
        add_combination(pull, d, job->axes + (at * d + k) * d, g->pull);
        add_combination(noise, d, job->turns + (at * d + k) * d, s->normals);
        for (int i = 0; i < ROW; i += LANES) {
            vec variance = load(g->variances + m * ROW + i);
            vec narrowing = 1.0 + job->curvatures[at * d + k] * variance;
            variance *= reciprocal(narrowing);
            vec shift = variance * load(pull + i);
            vec sum = load(logs + i) + 0.5 * shift * load(pull + i);
            narrowing *= load(product + i);
            if (k == d - 1 || (k + 1) % FACTORS_IN_A_LOG == 0) {
                sum -= 0.5 * log_positive(narrowing);
                narrowing = splat(1);
            }
            store(product + i, narrowing);
            store(logs + i, sum);
            store(g->draws + k * ROW + i, shift + square_root(variance) * load(noise + i));
        }
    }
    for (int j = 0; j < d; j++)
        add_combination(values + j * ROW, d, job->roots + (at * d + j) * d, g->draws);
}

/* Advances a block. `state` has its n lags, its d sums of free values and the log of its last
 * look-ahead; `record` gets its d values, its M mixing weights, its regime and its variance factor.
 */
static void guide_block(stepper *s, const guide *g, const gsmar_filter *job, ptrdiff_t step,
                        double *state, double *log_weights, double *record) {
    int d = s->d;
    int regimes = s->regimes;
    const int8_t *kinds = job->kinds + step * d;
    const double *quadratic = job->quadratics + step * job->size * job->size;
    double *sums = state + s->n * ROW;
    double *look_ahead = sums + d * ROW;
    double *picked = record + (d + regimes) * ROW;

    condition_regimes(s, state);
    memcpy(g->logs, s->weights, (size_t)regimes * ROW * sizeof(double));
    normalise_rows(regimes, s->weights, g->total);
    memcpy(record + d * ROW, s->weights, (size_t)regimes * ROW * sizeof(double));
    ACROSS(i) store(log_weights + i, load(log_weights + i) - load(g->total + i));

    for (int j = 0; j < d; j++) {
        double share = kinds[j] == GSMAR_SUM ? 1 : 0;
        double target = job->targets[step * d + j];
        ACROSS(i) store(g->known + j * ROW + i, target - share * load(sums + j * ROW + i));
    }
    age_lags(s, state);
    aim(s, g, job->size, quadratic, job->linears + step * job->size, state);
    draw_numbers(s);
    for (int m = 0; m < regimes; m++) {
        observe(s, g, job, step, m);
        tilt(s, g, job, step, m);
    }
    normalise_rows(regimes, g->logs, g->total);
    pick_by_shares(regimes, g->logs, s->uniforms, picked);
    ACROSS(i) {
        vec gain = load(g->total + i) + load(g->level + i) - load(look_ahead + i);
        store(log_weights + i, load(log_weights + i) + gain);
    }

    memcpy(state, g->values, (size_t)d * ROW * sizeof(double));
    copy_row(picked + ROW, g->variances);
    for (int m = 1; m < regimes; m++) {
        copy_where(picked, m, d, state, g->values + m * d * ROW);
        copy_where(picked, m, 1, picked + ROW, g->variances + m * ROW);
    }
    for (int j = 0; j < d; j++) {
        double *sum = sums + j * ROW;
        double share = kinds[j] == GSMAR_FREE ? 1 : 0;
        ACROSS(i) store(sum + i, share * (load(sum + i) + load(state + j * ROW + i)));
    }
    memcpy(record, state, (size_t)d * ROW * sizeof(double));
    copy_row(look_ahead, g->level);
    add_look_ahead(s, g, job->size, quadratic, state, look_ahead);
}

#endif
