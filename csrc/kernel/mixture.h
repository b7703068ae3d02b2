/* From whitened dates to densities, mixing weights and the weights of the gradient. "Prior" is what
 * the lags alone imply; "posterior" takes the date's value into account too. */
#ifndef GSMAR_MIXTURE_H
#define GSMAR_MIXTURE_H

#include "../workspace.h"
#include "vector.h"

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

/* Leaves log(weight x density of the lags) in `prior` and the conditional log density in
 * `posterior`. The latter is never a difference of two joint densities, which an outlying lag would
 * rob of its digits. */
static void log_densities(const gsmar_workspace *work, const regime_state *shared, int length) {
    const regime_state s = *shared; /* a copy, which the stores below cannot alias */
    int d = work->d, n = work->n;
    sum_squares(n, s.whitened, work->block, length, s.prior);
    sum_squares(d, s.whitened + n * work->block, work->block, length, s.posterior);
    if (s.df == 0) {
        for (int t = 0; t < length; t += LANES) {
            store(s.prior + t, s.prior_constant - 0.5 * load(s.prior + t));
            store(s.posterior + t, s.conditional_constant - 0.5 * load(s.posterior + t));
        }
        return;
    }
    double shrink = 1 / (s.df - 2), lag_power = s.df + n, joint_power = s.df + n + d;
    /* Two short loops overlap their long chains of dependent steps better than one. */
    for (int t = 0; t < length; t += LANES) {
        vec q = shrink * load(s.prior + t), inverse = reciprocal(1.0 + q);
        store(s.prior_df_slope + t, log_one_plus(q, inverse));
        store(s.lag_weight + t, inverse);
    }
    for (int t = 0; t < length; t += LANES) {
        vec q = shrink * load(s.prior + t), r = shrink * load(s.posterior + t);
        vec lag_inverse = load(s.lag_weight + t), lag_log = load(s.prior_df_slope + t);
        vec joint_inverse = reciprocal(1.0 + q + r);
        vec error_log = log_one_plus(r * lag_inverse, (1.0 + q) * joint_inverse);
        vec lag_weight = lag_power * shrink * lag_inverse;
        vec error_weight = joint_power * shrink * joint_inverse;
        store(s.prior + t, s.prior_constant - 0.5 * lag_power * lag_log);
        store(s.posterior + t,
              s.conditional_constant - 0.5 * joint_power * error_log - 0.5 * d * lag_log);
        store(s.lag_weight + t, lag_weight);
        store(s.error_weight + t, error_weight);
        store(s.prior_df_slope + t, lag_weight * q - lag_log);
        store(s.posterior_df_slope + t, error_weight * (q + r) - (lag_log + error_log));
    }
}

/* Replaces each regime's log with its exponential relative to the peak, and returns their sum. */
INLINE vec exponentiate(int regimes, double *const *logs, int t, vec peak) {
    if (regimes == 2) { /* one of the two is the peak, which saves an exponential */
        vec first = load(logs[0] + t) - peak,
            other = exp_nonpositive(first + (load(logs[1] + t) - peak));
        vec_bits first_is_peak = (vec_bits)(first == splat(0));
        store(logs[0] + t, blend(first_is_peak, splat(1), other));
        store(logs[1] + t, blend(first_is_peak, other, splat(1)));
        return 1.0 + other;
    }
    vec sum = splat(0);
    for (int m = 0; m < regimes; m++) {
        vec weight = exp_nonpositive(load(logs[m] + t) - peak);
        store(logs[m] + t, weight);
        sum += weight;
    }
    return sum;
}

/* Replaces the log densities with unnormalised weights, stores what normalises them (zero past the
 * `count` real dates), and returns the sum of the conditional terms. `terms` may be null. */
INLINE double mix_regimes(int regimes, gsmar_workspace *work, int count, double *terms) {
    double *prior[GSMAR_MAX_REGIMES], *posterior[GSMAR_MAX_REGIMES];
    double *prior_scale = work->prior_scale, *posterior_scale = work->posterior_scale;
    for (int m = 0; m < regimes; m++) {
        prior[m] = work->state[m].prior;
        posterior[m] = work->state[m].posterior;
    }
    /* A ratio lies in [1 / M, M], so a block's product is in range and needs a single log. */
    vec peaks = splat(0), ratios = splat(1);
    for (int t = 0; t < count; t += LANES) {
        vec prior_peak = load(prior[0] + t), peak = splat(-INFINITY);
        for (int m = 1; m < regimes; m++) prior_peak = larger(prior_peak, load(prior[m] + t));
        for (int m = 0; m < regimes; m++) {
            vec joint = (load(prior[m] + t) - prior_peak) + load(posterior[m] + t);
            peak = larger(peak, joint);
            store(posterior[m] + t, joint);
        }
        vec prior_sum = exponentiate(regimes, prior, t, prior_peak);
        vec posterior_sum = exponentiate(regimes, posterior, t, peak);
        vec inverse = reciprocal(prior_sum * posterior_sum);
        vec to_prior = posterior_sum * inverse, to_posterior = prior_sum * inverse;
        vec ratio = posterior_sum * to_prior;
        if (t + LANES > count) {
            vec_bits real = first_lanes(count - t);
            to_prior = blend(real, to_prior, splat(0));
            to_posterior = blend(real, to_posterior, splat(0));
            peak = blend(real, peak, splat(0));
            ratio = blend(real, ratio, splat(1));
        }
        store(prior_scale + t, to_prior);
        store(posterior_scale + t, to_posterior);
        peaks += peak;
        ratios *= ratio;
        if (terms) {
            vec term = peak + log_positive(ratio);
            for (int lane = 0; lane < LANES && t + lane < count; lane++)
                terms[t + lane] = term[lane];
        }
    }
    /* The last part passes on a NaN, which log_positive would hide. */
    return lane_sum(peaks + log_positive(ratios) + 0.0 * ratios);
}

static double mix_block(gsmar_workspace *work, int count, double *terms) {
    switch (work->regimes) {
    case 2: return mix_regimes(2, work, count, terms);
    case 3: return mix_regimes(3, work, count, terms);
    default: return mix_regimes(work->regimes, work, count, terms);
    }
}

/* Sets the weights of the moments, and adds to the totals of the gradient. */
static void weigh_dates(const gsmar_workspace *work, regime_state *shared, int length) {
    const regime_state s = *shared;
    const double *prior_scale = work->prior_scale, *posterior_scale = work->posterior_scale;
    vec priors = splat(0), posteriors = splat(0), df_slopes = splat(0);
    for (int t = 0; t < length; t += LANES) {
        vec prior = load(s.prior + t) * load(prior_scale + t);
        vec posterior = load(s.posterior + t) * load(posterior_scale + t);
        priors += prior;
        posteriors += posterior;
        if (s.df != 0) {
            df_slopes +=
                posterior * load(s.posterior_df_slope + t) - prior * load(s.prior_df_slope + t);
            prior *= load(s.lag_weight + t);
            posterior *= load(s.error_weight + t);
        }
        store(s.lag_weight + t, posterior - prior);
        store(s.error_weight + t, posterior);
    }
    double prior_total = lane_sum(priors), posterior_total = lane_sum(posteriors);
    shared->count += prior_total;
    shared->prior_total += prior_total;
    shared->posterior_total += posterior_total;
    if (s.df != 0)
        shared->df_gradient += 0.5 * lane_sum(df_slopes) +
                               posterior_total * s.posterior_constant_slope -
                               prior_total * s.prior_constant_slope;
}

#endif
