/* A date's random numbers given the data, in place of fresh ones: see gsmar_replay. */
#ifndef GSMAR_REPLAY_H
#define GSMAR_REPLAY_H

#include "step.h"

/* The rows that a replay works in. */
typedef struct {
    double *shares;      /* M: the probabilities of the regimes, given the data */
    double *waits;       /* M: exponential numbers */
    double *source;      /* the regime that made the data */
    double *chi_squares; /* that regime's, given its error */
    double *drawn;       /* a regime's chi-squares, for all the paths */
    double *factors;     /* the root of the source's chi-square over the picked regime's */
    double *fresh;       /* 3: for drawing chi-squares */
} replayer;

static replayer start_replayer(const stepper *s, double *rows) {
    double *singles = rows + 2 * s->regimes * ROW;
    return (replayer){.shares = rows,
                      .waits = rows + s->regimes * ROW,
                      .source = singles,
                      .chi_squares = singles + ROW,
                      .drawn = singles + 2 * ROW,
                      .factors = singles + 3 * ROW,
                      .fresh = singles + 4 * ROW};
}

/* The highest log weight plus Gumbel number is the first to arrive in a race of exponential waits
 * over the weights. Given the winner, the others still have a fresh exponential wait to go. */
static void race_again(stepper *s, const replayer *w, const double *actual_weights) {
    for (int m = 0; m < s->regimes; m++) {
        double *waits = w->waits + m * ROW;
        draw_uniforms(&s->random, waits);
        ACROSS(i) store(waits + i, -log_positive(load(waits + i)));
    }
    for (int i = 0; i < ROW; i += LANES) {
        vec picked = load(w->source + i);
        vec finish = splat(0);
        vec highest = splat(0);
        for (int m = 0; m < s->regimes; m++)
            finish = blend((vec_bits)(picked == splat(m)), load(w->waits + m * ROW + i), finish);
        for (int m = 0; m < s->regimes; m++) {
            vec_bits won = (vec_bits)(load(w->source + i) == splat(m));
            vec rest = blend(won, splat(0), load(w->waits + m * ROW + i));
            vec speed = load(s->weights + m * ROW + i) / (actual_weights[m] * finish + rest);
            picked = blend((vec_bits)(speed > highest), splat(m), picked);
            highest = larger(speed, highest);
        }
        store(s->spare + i, picked);
    }
}

/* From one regime's table to the value of equal rank in another's, by Hermite's cubic. Beyond the
 * ends the two are almost proportional. */
static double equal_rank(int nodes, const double *from, const double *to, double x) {
    const double *from_slopes = from + nodes;
    const double *to_slopes = to + nodes;
    int low = 0;
    for (int width = nodes - 1; width > 1; width -= width / 2)
        low += from[low + width / 2] <= x ? width / 2 : 0;
    double step = from[low + 1] - from[low];
    double t = (x - from[low]) / step;
    double first = step * to_slopes[low] / from_slopes[low];
    double last = step * to_slopes[low + 1] / from_slopes[low + 1];
    double rise = to[low + 1] - to[low];
    if (t < 0) return to[low] + t * first;
    if (t > 1) return to[low + 1] + (t - 1) * last;
    return to[low] + t * (rise + (1 - t) * ((1 - t) * (first - rise) + t * (rise - last)));
}

/* Only a path that has changed its regime needs the chi-squares: otherwise they cancel. */
static void carry_chi_squares(stepper *s, const gsmar_replay *past, const replayer *w,
                              const double *squares) {
    const double *df = s->process->df;
    const double *picked = s->spare;
    int changed[ROW];
    int count = 0;
    for (int i = 0; i < ROW; i++) {
        changed[count] = i;
        count += picked[i] != w->source[i];
    }
    if (count == 0) return;
    draw_normal_pair(&s->random, s->normals);
    draw_uniforms(&s->random, s->uniforms + ROW);
    fill_row(w->chi_squares, 1);
    for (int m = 0; m < s->regimes; m++) {
        if (df[m] == INFINITY) continue;
        draw_chi_squares(&s->random, df[m] + s->n + s->d, s->normals, s->uniforms + ROW, w->fresh,
                         w->drawn);
        ACROSS(i) store(w->drawn + i, load(w->drawn + i) * (1 / (1 + squares[m])));
        copy_where(w->source, m, 1, w->chi_squares, w->drawn);
    }
    double *logs = w->chi_squares;
    ACROSS(i) store(logs + i, log_positive(load(logs + i)));
    for (int k = 0; k < count; k++) {
        int i = changed[k];
        int source = (int)w->source[i];
        int regime = (int)picked[i];
        double other = 0;
        if (df[regime] < INFINITY) {
            double own = df[source] < INFINITY ? logs[i] : s->normals[ROW + i];
            other = equal_rank(past->nodes, past->ranks + 2 * source * past->nodes,
                               past->ranks + 2 * regime * past->nodes, own);
        }
        w->factors[i] = exp(0.5 * (logs[i] - other));
    }
}

/* After condition_on_state: picks each path's regime, and sets the errors as draw_noise would. */
static void replay_noise(stepper *s, const gsmar_replay *past, const replayer *w, ptrdiff_t step) {
    int d = s->d;
    int regimes = s->regimes;
    for (int m = 0; m < regimes; m++)
        fill_row(w->shares + m * ROW, past->probabilities[step * regimes + m]);
    draw_uniforms(&s->random, s->uniforms);
    pick_by_shares(regimes, w->shares, s->uniforms, w->source);
    race_again(s, w, past->weights + step * regimes);
    fill_row(w->factors, 1);
    if (s->has_student) carry_chi_squares(s, past, w, past->squares + step * regimes);
    /* The shares become each path's factor under its source, and zero under the others. */
    for (int m = 0; m < regimes; m++) {
        fill_row(w->shares + m * ROW, 0);
        copy_where(w->source, m, 1, w->shares + m * ROW, w->factors);
    }
    const double *errors = past->errors + step * regimes * d * regimes;
    for (int j = 0; j < regimes * d; j++) {
        fill_row(s->errors + j * ROW, 0);
        add_combination(s->errors + j * ROW, regimes, errors + j * regimes, w->shares);
    }
}

#endif
