/* From whitened dates to densities, mixing weights, responsibilities and the weights of the
 * gradient. A mixing weight is a regime's probability given the lags; a responsibility is its
 * probability given the date's value too. docs/architecture.md has the formulas, and q and r are
 * its quadratic forms over df - 2. */
#ifndef GSMAR_MIXTURE_H
#define GSMAR_MIXTURE_H

#include "../workspace.h"
#include "vector.h"

/* For each of `length` dates, the sum of the squares of `rows` rows. */
INLINE void sum_squares(int rows, const double *whitened, ptrdiff_t block, int length, double *to) {
    int t = 0;
    for (; t + 4 * LANES <= length; t += 4 * LANES) {
        vec sum[4] = {0};
        for (int i = 0; i < rows; i++) UNROLL
            for (int v = 0; v < 4; v++) {
                vec z = load(whitened + i * block + t + v * LANES);
                sum[v] += z * z;
            }
        UNROLL for (int v = 0; v < 4; v++)
            store(to + t + v * LANES, sum[v]);
    }
    for (; t < length; t += LANES) {
        vec sum = splat(0);
        for (int i = 0; i < rows; i++)
            sum += load(whitened + i * block + t) * load(whitened + i * block + t);
        store(to + t, sum);
    }
}

/* Leaves those of the lags in `mixing_weights`, and those of the errors in `responsibilities`. */
static void quadratic_forms(const gsmar_workspace *work, const regime_state *state, int length) {
    const double *errors = state->whitened + work->n * work->block;
    sum_squares(work->n, state->whitened, work->block, length, state->mixing_weights);
    sum_squares(work->d, errors, work->block, length, state->responsibilities);
}

/* Replaces the two forms with log(weight x density of the lags) and the conditional log density.
 * The latter is never a difference of two joint densities, which an outlying lag would rob of its
 * digits. */
static void log_densities(const gsmar_workspace *work, const regime_state *shared, int length) {
    const regime_state s = *shared; /* a copy, which the stores below cannot alias */
    int d = work->d, n = work->n;
    if (s.df == 0) {
        for (int t = 0; t < length; t += LANES) {
            store(s.mixing_weights + t, s.mixing_constant - 0.5 * load(s.mixing_weights + t));
            store(s.responsibilities + t,
                  s.conditional_constant - 0.5 * load(s.responsibilities + t));
        }
        return;
    }
    double shrink = 1 / (s.df - 2);
    double lag_power = s.df + n;
    double joint_power = s.df + n + d;
    /* Two short loops overlap their long chains of dependent steps better than one. */
    for (int t = 0; t < length; t += LANES) {
        vec q = shrink * load(s.mixing_weights + t);
        vec inverse = reciprocal(1.0 + q);
        store(s.lag_df_derivative + t, log_one_plus(q, inverse));
        store(s.lag_weight + t, inverse);
    }
    for (int t = 0; t < length; t += LANES) {
        vec q = shrink * load(s.mixing_weights + t);
        vec r = shrink * load(s.responsibilities + t);
        vec lag_inverse = load(s.lag_weight + t);
        vec lag_log = load(s.lag_df_derivative + t);
        vec joint_inverse = reciprocal(1.0 + q + r);
        vec error_log = log_one_plus(r * lag_inverse, (1.0 + q) * joint_inverse);
        vec lag_weight = lag_power * shrink * lag_inverse;
        vec error_weight = joint_power * shrink * joint_inverse;
        store(s.mixing_weights + t, s.mixing_constant - 0.5 * lag_power * lag_log);
        store(s.responsibilities + t,
              s.conditional_constant - 0.5 * joint_power * error_log - 0.5 * d * lag_log);
        store(s.lag_weight + t, lag_weight);
        store(s.error_weight + t, error_weight);
        store(s.lag_df_derivative + t, lag_weight * q - lag_log);
        store(s.joint_df_derivative + t, error_weight * (q + r) - (lag_log + error_log));
    }
}

/* Replaces each regime's log with its exponential relative to the largest, and returns their sum.
 */
INLINE vec exponentiate(int regimes, double *const *logs, int t, vec largest) {
    if (regimes == 2) { /* one of the two is the largest, which saves an exponential */
        vec first = load(logs[0] + t) - largest;
        vec other = exp_nonpositive(first + (load(logs[1] + t) - largest));
        vec_bits first_is_largest = (vec_bits)(first == splat(0));
        store(logs[0] + t, blend(first_is_largest, splat(1), other));
        store(logs[1] + t, blend(first_is_largest, other, splat(1)));
        return 1.0 + other;
    }
    vec sum = splat(0);
    for (int m = 0; m < regimes; m++) {
        vec weight = exp_nonpositive(load(logs[m] + t) - largest);
        store(logs[m] + t, weight);
        sum += weight;
    }
    return sum;
}

/* Replaces the log densities with unnormalised weights, stores what normalises them (zero past the
 * `count` real dates, and where `mask` is), and returns the sum of the conditional terms. `mask`
 * and `terms` may be null. */
INLINE double mix_regimes(int regimes, gsmar_workspace *work, int count, const double *mask,
                          double *terms) {
    double *mixing_weights[GSMAR_MAX_REGIMES], *responsibilities[GSMAR_MAX_REGIMES];
    double *mixing_normaliser = work->mixing_normaliser;
    double *responsibility_normaliser = work->responsibility_normaliser;
    for (int m = 0; m < regimes; m++) {
        mixing_weights[m] = work->state[m].mixing_weights;
        responsibilities[m] = work->state[m].responsibilities;
    }
    /* A ratio lies in [1 / M, M], so a block's product is in range and needs a single log. */
    vec largest_sum = splat(0);
    vec ratios = splat(1);
    for (int t = 0; t < count; t += LANES) {
        vec mixing_max = load(mixing_weights[0] + t);
        vec largest = splat(-INFINITY);
        for (int m = 1; m < regimes; m++)
            mixing_max = larger(mixing_max, load(mixing_weights[m] + t));
        for (int m = 0; m < regimes; m++) {
            vec joint = (load(mixing_weights[m] + t) - mixing_max) + load(responsibilities[m] + t);
            largest = larger(largest, joint);
            store(responsibilities[m] + t, joint);
        }
        vec mixing_sum = exponentiate(regimes, mixing_weights, t, mixing_max);
        vec responsibility_sum = exponentiate(regimes, responsibilities, t, largest);
        vec inverse = reciprocal(mixing_sum * responsibility_sum);
        vec to_mixing = responsibility_sum * inverse;
        vec to_responsibility = mixing_sum * inverse;
        vec ratio = responsibility_sum * to_mixing;
        if (mask || t + LANES > count) {
            vec_bits real = mask ? (vec_bits)(load(mask + t) != splat(0)) : first_lanes(count - t);
            to_mixing = blend(real, to_mixing, splat(0));
            to_responsibility = blend(real, to_responsibility, splat(0));
            largest = blend(real, largest, splat(0));
            ratio = blend(real, ratio, splat(1));
        }
        store(mixing_normaliser + t, to_mixing);
        store(responsibility_normaliser + t, to_responsibility);
        largest_sum += largest;
        ratios *= ratio;
        if (terms) {
            vec term = largest + log_positive(ratio);
            for (int lane = 0; lane < LANES && t + lane < count; lane++)
                terms[t + lane] = term[lane];
        }
    }
    /* The last part passes on a NaN, which log_positive would hide. */
    return lane_sum(largest_sum + log_positive(ratios) + 0.0 * ratios);
}

/* mix_regimes, unrolled for the usual numbers of regimes. */
static double mix_block(gsmar_workspace *work, int count, const double *mask, double *terms) {
    switch (work->regimes) {
    case 2: return mix_regimes(2, work, count, mask, terms);
    case 3: return mix_regimes(3, work, count, mask, terms);
    default: return mix_regimes(work->regimes, work, count, mask, terms);
    }
}

/* Sets the weights of the moments, and adds to the totals of the gradient. */
static void weigh_dates(const gsmar_workspace *work, regime_state *shared, int length) {
    const regime_state s = *shared;
    const double *mixing_normaliser = work->mixing_normaliser;
    const double *responsibility_normaliser = work->responsibility_normaliser;
    vec mixing_sum = splat(0);
    vec responsibility_sum = splat(0);
    vec df_gradient = splat(0);
    for (int t = 0; t < length; t += LANES) {
        vec mixing_weights = load(s.mixing_weights + t) * load(mixing_normaliser + t);
        vec responsibilities = load(s.responsibilities + t) * load(responsibility_normaliser + t);
        mixing_sum += mixing_weights;
        responsibility_sum += responsibilities;
        if (s.df != 0) {
            df_gradient += responsibilities * load(s.joint_df_derivative + t) -
                           mixing_weights * load(s.lag_df_derivative + t);
            mixing_weights *= load(s.lag_weight + t);
            responsibilities *= load(s.error_weight + t);
        }
        store(s.lag_weight + t, responsibilities - mixing_weights);
        store(s.error_weight + t, responsibilities);
    }
    double mixing_total = lane_sum(mixing_sum);
    double responsibility_total = lane_sum(responsibility_sum);
    shared->count += mixing_total;
    shared->mixing_total += mixing_total;
    shared->responsibility_total += responsibility_total;
    if (s.df != 0)
        shared->df_gradient += 0.5 * lane_sum(df_gradient) +
                               responsibility_total * s.joint_constant_derivative -
                               mixing_total * s.lag_constant_derivative;
}

#endif
