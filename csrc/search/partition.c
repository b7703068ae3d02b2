/* Guesses at which dates belong together. The mixing weights follow the level and spread of recent
 * values, so real regimes are close to splits by those, or by time. */
#include <string.h>

#include "breeder.h"

/* The histogram that finds a quantile. */
#define BINS 64
#define MIN_RANGE 1e-100
#define MAX_SMOOTHING_SPAN 16 /* dates */
#define ALL_SERIES_CHANCE 0.4 /* that a volatility includes the residuals of every series */
/* The least share of a regime that a split leaves on either side, and the most that it becomes. */
#define MIN_SPLIT 0.1
#define EVEN_SPLIT 0.4
/* The length of a stretch that changes its regime, as a fraction of the sample. */
#define MIN_STRETCH 0.01
#define MAX_STRETCH 0.25

/* A random combination of the d rows of `source`; half of the time, a single row. */
static void random_combination(breeder *b, const double *source, ptrdiff_t stride,
                               double *feature) {
    ptrdiff_t n_dates = b->work->n_dates;
    ptrdiff_t d = b->work->d;
    ptrdiff_t only = -1;
    if (random_chance(&b->random, 0.5)) only = random_index(&b->random, d);
    memset(feature, 0, (size_t)n_dates * sizeof(double));
    for (ptrdiff_t i = 0; i < d; i++) {
        if (only >= 0 && i != only) continue;
        double loading = random_normal(&b->random);
        for (ptrdiff_t t = 0; t < n_dates; t++) feature[t] += loading * source[i * stride + t];
    }
}

/* Exponential smoothing forwards and then backwards, over a random span. */
static void smooth(breeder *b, double *feature, double shortest) {
    ptrdiff_t n_dates = b->work->n_dates;
    double keep = 1 - 1 / random_log_between(&b->random, shortest, MAX_SMOOTHING_SPAN);
    double fresh = 1 - keep;
    for (ptrdiff_t t = 1; t < n_dates; t++) feature[t] = keep * feature[t - 1] + fresh * feature[t];
    for (ptrdiff_t t = n_dates - 2; t >= 0; t--)
        feature[t] = keep * feature[t + 1] + fresh * feature[t];
}

/* The next four each write a feature: one number for each date, by which a regime can be split. */
static void level(breeder *b, double *feature) {
    random_combination(b, b->work->columns[0], b->work->stride, feature);
    smooth(b, feature, 1);
}

static void distance_from_a_level(breeder *b, double *feature) {
    level(b, feature);
    double center = feature[random_index(&b->random, b->work->n_dates)];
    for (ptrdiff_t t = 0; t < b->work->n_dates; t++) feature[t] = fabs(feature[t] - center);
}

static void volatility(breeder *b, double *feature) {
    ptrdiff_t n_dates = b->work->n_dates;
    random_combination(b, b->search->residuals, n_dates, feature);
    for (ptrdiff_t t = 0; t < n_dates; t++) feature[t] = fabs(feature[t]);
    if (random_chance(&b->random, ALL_SERIES_CHANCE))
        for (ptrdiff_t i = 0; i < b->work->d; i++)
            for (ptrdiff_t t = 0; t < n_dates; t++)
                feature[t] += fabs(b->search->residuals[i * n_dates + t]);
    smooth(b, feature, 1.5);
}

static void distance_from_a_date(breeder *b, double *feature) {
    double center = (double)random_index(&b->random, b->work->n_dates);
    for (ptrdiff_t t = 0; t < b->work->n_dates; t++) feature[t] = fabs((double)t - center);
}

/* The weighted quantile of the dates that count, from a histogram that is zoomed once: no sorting
 * of a long series. */
static double quantile(const gsmar_workspace *work, const double *feature, const double *weights,
                       double share) {
    ptrdiff_t n_dates = work->n_dates;
    double low = feature[0];
    double high = feature[0];
    double wanted = 0;
    for (ptrdiff_t t = 0; t < n_dates; t++) {
        low = feature[t] < low ? feature[t] : low;
        high = feature[t] > high ? feature[t] : high;
        if (date_counts(&work->model, t)) wanted += share * weights[t];
    }
    for (int zoom = 0; zoom < 2 && high - low > MIN_RANGE; zoom++) {
        double mass[BINS] = {0};
        double width = (high - low) / BINS;
        double per_width = 1 / width;
        for (ptrdiff_t t = 0; t < n_dates; t++) {
            double position = (feature[t] - low) * per_width;
            if (position >= 0 && position < BINS && date_counts(&work->model, t))
                mass[(int)position] += weights[t];
        }
        int bin = 0;
        for (; bin < BINS - 1 && mass[bin] < wanted; bin++) wanted -= mass[bin];
        low += bin * width;
        high = low + width;
    }
    return high;
}

void gsmar_split_regime(breeder *b, int from, int to) {
    static void (*const features[])(breeder *, double *) = {
        level, level, distance_from_a_level, volatility, volatility, distance_from_a_date};
    ptrdiff_t n_dates = b->work->n_dates;
    double *feature = b->by_date;
    double *source = b->memberships + from * n_dates;
    double *target = b->memberships + to * n_dates;
    ptrdiff_t chosen = random_index(&b->random, sizeof features / sizeof *features);
    features[chosen](b, feature);
    /* With long lags, a regime that starts with too few dates seldom gains enough. */
    double least =
        fmin(fmax(MIN_SPLIT, b->search->thin_count / (double)b->work->n_obs), EVEN_SPLIT);
    double share = random_between(&b->random, least, 1 - least);
    double threshold = quantile(b->work, feature, source, share);
    int move_lower = random_chance(&b->random, 0.5);
    for (ptrdiff_t t = 0; t < n_dates; t++) {
        double moved = (feature[t] < threshold) == move_lower ? source[t] : 0;
        target[t] += moved;
        source[t] -= moved;
    }
}

void gsmar_partition_dates(breeder *b) {
    ptrdiff_t n_dates = b->work->n_dates;
    int regimes = b->work->regimes;
    int order[GSMAR_MAX_REGIMES];
    random_order(&b->random, regimes, order);
    for (int m = 0; m < regimes; m++)
        for (ptrdiff_t t = 0; t < n_dates; t++)
            b->memberships[order[m] * n_dates + t] = m == 0 ? 1 : 0;
    for (int m = 1; m < regimes; m++) {
        /* The regime of a random date, so that large regimes are split more often. */
        ptrdiff_t date = random_index(&b->random, n_dates);
        int from = 0;
        while (b->memberships[from * n_dates + date] == 0) from++;
        gsmar_split_regime(b, from, order[m]);
    }
}

void gsmar_reassign_stretch(breeder *b) {
    ptrdiff_t n_dates = b->work->n_dates;
    double fraction = random_log_between(&b->random, MIN_STRETCH, MAX_STRETCH);
    ptrdiff_t length = 1 + (ptrdiff_t)((double)n_dates * fraction);
    ptrdiff_t start = random_index(&b->random, n_dates + length) - length;
    ptrdiff_t middle = start + length / 2;
    if (middle < 0) middle = 0;
    if (middle >= n_dates) middle = n_dates - 1;
    int regimes = b->work->regimes;
    int owner = 0;
    for (int m = 1; m < regimes; m++)
        if (b->memberships[m * n_dates + middle] > b->memberships[owner * n_dates + middle])
            owner = m;
    int taker = other_regime(b, owner);
    for (int m = 0; m < regimes; m++)
        for (ptrdiff_t t = start < 0 ? 0 : start; t < start + length && t < n_dates; t++)
            b->memberships[m * n_dates + t] = m == taker ? 1 : 0;
}
