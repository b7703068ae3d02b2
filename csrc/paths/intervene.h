/* Changes some structural shocks of the date that was just drawn: see gsmar_intervention. */
#ifndef GSMAR_INTERVENE_H
#define GSMAR_INTERVENE_H

#include "step.h"

/* The rows that an intervention works in. */
typedef struct {
    double *root, *inverses; /* d x d and d: L_t, and the inverses of its diagonal */
    double *shocks;          /* d: all of e_t */
    double *impacts;         /* d x count: the named columns of B_t */
    double *basis;           /* d x count: the fixed variables' rows of those */
    double *turn;            /* rank x d: the columns of U_t */
    double *gap, *product;   /* from a fixed variable to its target; of two rows of the basis */
    double *changes;         /* count: in the named shocks */
    double *factors;         /* M: alpha_mt omega_mt */
    double *blends;          /* M: alpha_mt sqrt(omega_mt) */
} intervener;

static intervener start_intervener(const stepper *s, double *rows) {
    ptrdiff_t line = s->d * ROW;
    ptrdiff_t square = s->d * line;
    double *lines = rows + 4 * square;
    return (intervener){.root = rows,
                        .impacts = rows + square,
                        .basis = rows + 2 * square,
                        .turn = rows + 3 * square,
                        .inverses = lines,
                        .shocks = lines + line,
                        .changes = lines + 2 * line,
                        .gap = lines + 3 * line,
                        .product = lines + 3 * line + ROW,
                        .factors = lines + 3 * line + 2 * ROW,
                        .blends = lines + 3 * line + (2 + s->regimes) * ROW};
}

/* Finds L_t, and the shocks of F L_t. */
static void whiten_error(const stepper *s, const gsmar_intervention *plan, const intervener *w) {
    int d = s->d;
    for (int m = 0; m < s->regimes; m++) {
        double df = s->process->df[m];
        double unit = df < INFINITY ? 1 / (df + s->n - 2) : 1;
        const double *scales = s->error_scales + m * ROW;
        ACROSS(i) {
            vec omega = unit * load(scales + i) * load(scales + i);
            store(w->factors + m * ROW + i, load(s->weights + m * ROW + i) * omega);
        }
    }
    for (int j = 0; j < d; j++) {
        for (int k = 0; k <= j; k++) {
            double *entry = w->root + (j * d + k) * ROW;
            fill_row(entry, 0);
            add_combination(entry, s->regimes, plan->cores + (j * d + k) * s->regimes, w->factors);
        }
        fill_row(w->shocks + j * ROW, 0);
        add_combination(w->shocks + j * ROW, d, plan->inverse + j * d, s->error);
    }
    factor_rows(d, w->root, w->inverses);
    solve_lower_rows(d, d, w->root, w->inverses, w->shocks);
}

/* The named columns of F L_t. */
static void take_columns(int d, const gsmar_intervention *plan, const intervener *w) {
    for (int j = 0; j < d; j++)
        for (int c = 0; c < plan->count; c++) {
            double *impact = w->impacts + (j * plan->count + c) * ROW;
            fill_row(impact, 0);
            for (int k = plan->shocks[c]; k < d; k++)
                add_combination(impact, 1, plan->frame + j * d + k,
                                w->root + (k * d + plan->shocks[c]) * ROW);
        }
}

/* Turns the shocks by U_t, and takes the named columns of L_t U_t. */
static void turn_columns(const stepper *s, const gsmar_intervention *plan, const intervener *w) {
    int d = s->d;
    ptrdiff_t line = d * ROW;
    for (int m = 0; m < s->regimes * ROW; m += ROW) {
        ACROSS(i) {
            vec square = load(w->factors + m + i) * load(s->weights + m + i);
            store(w->blends + m + i, square_root(square));
        }
    }
    for (int k = 0; k < plan->rank * d; k++) {
        fill_row(w->turn + k * ROW, 0);
        add_combination(w->turn + k * ROW, s->regimes, plan->columns + k * s->regimes, w->blends);
    }
    for (int c = 0; c < plan->rank; c++)
        solve_lower_rows(d, d, w->root, w->inverses, w->turn + c * line);
    orthonormalise_rows(plan->rank, d, w->turn, w->basis, w->impacts);

    double *white = w->changes; /* which is not yet in use */
    memcpy(white, w->shocks, (size_t)line * sizeof(double));
    for (int c = 0; c < plan->count; c++) {
        const double *column = w->turn + plan->shocks[c] * line;
        double *shock = w->shocks + plan->shocks[c] * ROW;
        fill_row(shock, 0);
        add_products(shock, 1, d, column, white);
        for (int j = 0; j < d; j++) {
            double *impact = w->impacts + (j * plan->count + c) * ROW;
            fill_row(impact, 0);
            add_products(impact, 1, j + 1, w->root + j * line, column);
        }
    }
}

/* The smallest changes that close the gaps. Gram and Schmidt's method makes the rows of the
 * equations orthonormal, which keeps more digits than the normal equations would. */
static void meet_targets(int d, int count, const double *targets, const double *values,
                         const intervener *w) {
    int fixed = 0;
    for (int c = 0; c < count; c++) fill_row(w->changes + c * ROW, 0);
    for (int j = 0; j < d; j++) {
        if (isnan(targets[j])) continue;
        double *row = w->basis + fixed * count * ROW;
        double *product = w->product;
        double *gap = w->gap;
        memcpy(row, w->impacts + j * count * ROW, (size_t)count * ROW * sizeof(double));
        ACROSS(i) store(gap + i, targets[j] - load(values + j * ROW + i));
        add_products(gap, -1, count, row, w->changes);
        for (int k = 0; k < fixed; k++) {
            const double *earlier = w->basis + k * count * ROW;
            fill_row(product, 0);
            add_products(product, 1, count, row, earlier);
            for (int c = 0; c < count; c++)
                add_products(row + c * ROW, -1, 1, product, earlier + c * ROW);
        }
        fill_row(product, 0);
        add_products(product, 1, count, row, row);
        for (int i = 0; i < ROW; i += LANES) {
            vec inverse = reciprocal(square_root(load(product + i)));
            for (int at = i; at < count * ROW; at += ROW) {
                store(row + at, inverse * load(row + at));
                store(w->changes + at,
                      load(w->changes + at) + inverse * load(gap + i) * load(row + at));
            }
        }
        fixed++;
    }
}

/* Moves the newest values among the lags, and leaves the shocks that they then have. */
static void intervene(const stepper *s, const gsmar_intervention *plan, const intervener *w,
                      ptrdiff_t step, double *lags) {
    int count = plan->count;
    whiten_error(s, plan, w);
    if (plan->columns) {
        turn_columns(s, plan, w);
    } else {
        take_columns(s->d, plan, w);
    }
    if (plan->targets) {
        meet_targets(s->d, count, plan->targets + step * s->d, lags, w);
    } else {
        for (int c = 0; c < count; c++)
            ACROSS(i) store(w->changes + c * ROW + i, -load(w->shocks + plan->shocks[c] * ROW + i));
    }
    for (int j = 0; j < s->d; j++)
        add_products(lags + j * ROW, 1, count, w->impacts + j * count * ROW, w->changes);
    for (int c = 0; c < count; c++) {
        double *shock = w->shocks + plan->shocks[c] * ROW;
        ACROSS(i) store(shock + i, load(shock + i) + load(w->changes + c * ROW + i));
    }
}

#endif
