/* Guesses at which dates belong together. The mixing weights follow the level and spread of recent
 * values, so real regimes are close to splits by those, or by time. */
#include <string.h>

#include "breeder.h"

#define BINS 64

/* A random combination of the d rows of `source`; half of the time, a single row. */
static void project(breeder *b, const double *source, ptrdiff_t stride, double *feature) {
    ptrdiff_t dates = b->work->dates, d = b->work->d;
    ptrdiff_t only = random_chance(&b->random, 0.5) ? random_index(&b->random, d) : -1;
    memset(feature, 0, (size_t)dates * sizeof(double));
    for (ptrdiff_t i = 0; i < d; i++) {
        if (only >= 0 && i != only) continue;
        double loading = random_normal(&b->random);
        for (ptrdiff_t t = 0; t < dates; t++) feature[t] += loading * source[i * stride + t];
    }
}

/* Exponential smoothing forwards and then backwards, over a random span. */
static void smooth(breeder *b, double *feature, double shortest) {
    ptrdiff_t dates = b->work->dates;
    double keep = 1 - 1 / random_log_between(&b->random, shortest, 16), fresh = 1 - keep;
    for (ptrdiff_t t = 1; t < dates; t++) feature[t] = keep * feature[t - 1] + fresh * feature[t];
    for (ptrdiff_t t = dates - 2; t >= 0; t--)
        feature[t] = keep * feature[t + 1] + fresh * feature[t];
}

static void level(breeder *b, double *feature) {
    project(b, b->work->columns[0], b->work->model.rows + GSMAR_PADDING, feature);
    smooth(b, feature, 1);
}

static void distance_from_a_level(breeder *b, double *feature) {
    level(b, feature);
    double center = feature[random_index(&b->random, b->work->dates)];
    for (ptrdiff_t t = 0; t < b->work->dates; t++) feature[t] = fabs(feature[t] - center);
}

static void volatility(breeder *b, double *feature) {
    ptrdiff_t dates = b->work->dates;
    project(b, b->search->residuals, dates, feature);
    for (ptrdiff_t t = 0; t < dates; t++) feature[t] = fabs(feature[t]);
    if (random_chance(&b->random, 0.4))
        for (ptrdiff_t i = 0; i < b->work->d; i++)
            for (ptrdiff_t t = 0; t < dates; t++)
                feature[t] += fabs(b->search->residuals[i * dates + t]);
    smooth(b, feature, 1.5);
}

static void distance_from_a_date(breeder *b, double *feature) {
    double center = (double)random_index(&b->random, b->work->dates);
    for (ptrdiff_t t = 0; t < b->work->dates; t++) feature[t] = fabs((double)t - center);
}

/* The weighted quantile, from a histogram that is zoomed once: no sorting of a long series. */
static double quantile(ptrdiff_t dates, const double *feature, const double *weights,
                       double share) {
    double low = feature[0], high = feature[0], wanted = 0;
    for (ptrdiff_t t = 0; t < dates; t++) {
        low = feature[t] < low ? feature[t] : low;
        high = feature[t] > high ? feature[t] : high;
        wanted += share * weights[t];
    }
    for (int zoom = 0; zoom < 2 && high - low > 1e-100; zoom++) {
        double mass[BINS] = {0}, width = (high - low) / BINS, per_width = 1 / width;
        for (ptrdiff_t t = 0; t < dates; t++) {
            double position = (feature[t] - low) * per_width;
            if (position >= 0 && position < BINS) mass[(int)position] += weights[t];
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
    ptrdiff_t dates = b->work->dates;
    double *feature = b->by_date, *source = b->shares + from * dates,
           *target = b->shares + to * dates;
    features[random_index(&b->random, sizeof features / sizeof *features)](b, feature);
    double threshold = quantile(dates, feature, source, random_between(&b->random, 0.1, 0.9));
    int move_lower = random_chance(&b->random, 0.5);
    for (ptrdiff_t t = 0; t < dates; t++) {
        double moved = (feature[t] < threshold) == move_lower ? source[t] : 0;
        target[t] += moved;
        source[t] -= moved;
    }
}

void gsmar_partition_dates(breeder *b) {
    ptrdiff_t dates = b->work->dates;
    int regimes = b->work->regimes, order[GSMAR_MAX_REGIMES];
    random_order(&b->random, regimes, order);
    for (int m = 0; m < regimes; m++)
        for (ptrdiff_t t = 0; t < dates; t++) b->shares[order[m] * dates + t] = m == 0;
    for (int m = 1; m < regimes; m++) {
        /* The regime of a random date, so that large regimes are split more often. */
        ptrdiff_t date = random_index(&b->random, dates);
        int from = 0;
        while (b->shares[from * dates + date] == 0) from++;
        gsmar_split_regime(b, from, order[m]);
    }
}

void gsmar_reassign_stretch(breeder *b) {
    ptrdiff_t dates = b->work->dates;
    ptrdiff_t length = 1 + (ptrdiff_t)((double)dates * random_log_between(&b->random, 0.01, 0.25));
    ptrdiff_t start = random_index(&b->random, dates + length) - length;
    ptrdiff_t middle = start + length / 2;
    middle = middle < 0 ? 0 : middle < dates ? middle : dates - 1;
    int regimes = b->work->regimes, owner = 0;
    for (int m = 1; m < regimes; m++)
        if (b->shares[m * dates + middle] > b->shares[owner * dates + middle]) owner = m;
    int taker = other_regime(b, owner);
    for (int m = 0; m < regimes; m++)
        for (ptrdiff_t t = start < 0 ? 0 : start; t < start + length && t < dates; t++)
            b->shares[m * dates + t] = m == taker;
}
