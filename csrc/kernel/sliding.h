/* The dates of a model with long lags, at a cost that is linear in the lags.
 *
 * Let e be the whitened error of a date given the p before it, and g that of the oldest of those
 * given the p after it. The quadratic form of the p + 1 dates splits either way, so the form q of
 * the lags gains |e|^2 - |g|^2 from one date to the next. Only the first q of a run of dates needs
 * the whitener. docs/architecture.md has the gradient. */
#ifndef GSMAR_SLIDING_H
#define GSMAR_SLIDING_H

#include "moments.h"
#include "regime.h"

/* A run ends once q has fallen by this factor, since the rounding errors of its peak remain. */
#define MAX_FALL 64

/* The first row of the series that the block from `start` reads, in any array shaped like them. */
INLINE strip dates_from(const gsmar_workspace *work, const double *series, ptrdiff_t start,
                        int length) {
    return (strip){(double *)series + start, work->stride, 1, length + work->model.p};
}

/* `rows` of a regime's filters from `first`, as p + 1 matrices. */
INLINE matrices filter_rows(const regime_state *state, int first, int rows) {
    matrices filters = matrices_of(state->filters);
    filters.at += first * filters.row;
    filters.rows = rows;
    return filters;
}

/* z = W x for `rows` vectors x of lags, which are finite up to the next multiple of MAX_LANES. */
static void whiten_rows(const gsmar_workspace *work, const regime_state *state, int rows,
                        const double *x, double *z) {
    ptrdiff_t ld = work->ld;
    for (int j = 0; j < work->n; j++)
        for (int i = 0; i < rows; i++)
            z[i * ld + j] = dot(round_up(j + 1, MAX_LANES), state->whitener + j * ld, x + i * ld);
}

/* x = W' z likewise, which makes it Sigma^-1 times the first x. */
static void unwhiten_rows(const gsmar_workspace *work, const regime_state *state, int rows,
                          const double *z, double *x) {
    ptrdiff_t ld = work->ld;
    for (int j = 0; j < work->n; j += 2 * LANES)
        multiply(ld, rows, work->n - j, work->n - j > LANES ? 2 * LANES : LANES, z + j, ld, 1,
                 state->whitener + j * ld + j, x + j);
}

/* Whitens the lags of one date, and returns where they are. */
static const double *whitened_lags(const gsmar_workspace *work, const regime_state *state,
                                   ptrdiff_t date) {
    double *lags = work->square[0], *whitened = work->square[1];
    clear_rows(work->ld, 1, (int)work->ld, lags);
    clear_rows(work->ld, 1, (int)work->ld, whitened);
    for (int lag = 0; lag < work->n; lag += work->d)
        for (int i = 0; i < work->d; i++)
            lags[lag + i] = work->columns[lag + i][date] - state->mean[i];
    whiten_rows(work, state, 1, lags, whitened);
    return whitened;
}

/* Subtracts their offsets from d rows of errors, and returns the sum of their squares. */
INLINE vec centre_errors(const gsmar_workspace *work, const regime_state *state, int first, int t) {
    vec sum = splat(0);
    for (int i = first; i < first + work->d; i++) {
        double *at = state->whitened + i * work->block + t;
        vec error = load(at) - state->offset[i];
        store(at, error);
        sum += error * error;
    }
    return sum;
}

/* Leaves the quadratic forms as `quadratic_forms` does, and notes where the runs start. */
static void slide_over_block(gsmar_workspace *work, regime_state *state, ptrdiff_t start,
                             int length) {
    int d = work->d, n = work->n;
    double *forms = state->mixing_weights;
    convolve((strip){state->whitened, work->block, 1, length}, OVERWRITE,
             filter_rows(state, 0, 3 * d), dates_from(work, first_row(work), start, length),
             work->model.p);
    for (int t = 0; t < length; t += LANES) {
        store(state->responsibilities + t, centre_errors(work, state, 0, t));
        store(forms + t, centre_errors(work, state, 2 * d, t) - centre_errors(work, state, d, t));
    }
    state->runs = 0;
    for (int t = 0; t < length;) {
        const double *whitened = whitened_lags(work, state, start + t);
        double form = dot((int)work->ld, whitened, whitened);
        double peak = form;
        state->run_starts[state->runs++] = t;
        do {
            double change = forms[t];
            forms[t++] = form;
            form += change;
            peak = form > peak ? form : peak;
        } while (t < length && peak < MAX_FALL * (form + n));
    }
}

/* Adds the gradient of a run's first q, in which the run has the weight `total`. */
static void add_run_start(gsmar_workspace *work, regime_state *state, ptrdiff_t date, double total,
                          double *data_gradient) {
    int d = work->d, n = work->n, p = work->model.p;
    double *solved = work->square[2];
    strip weighted = work->strips.run_start;
    unwhiten_rows(work, state, 1, whitened_lags(work, state, date), solved);
    for (int lag = 0; lag < n; lag += d)
        for (int i = 0; i < d; i++) {
            double slope = total * solved[lag + i];
            weighted.at[lag + i] = 0.5 * slope;
            state->sums[2 * d + i] += slope;
            if (data_gradient)
                data_gradient[work->columns[lag + i] - first_row(work) + date] -= slope;
        }
    correlate(state->gamma_gradient, ACCUMULATE, (matrices){solved, d, 1, 0, p, d, 1}, weighted,
              -p);
}

/* Writes e and g times their weights in the gradient, and adds to their sums. `later` is each
 * date's total weight in the later q of its run. */
static void weigh_errors(const gsmar_workspace *work, regime_state *state, const double *later,
                         strip weighted) {
    for (int i = 0; i < 2 * work->d; i++) {
        double *to = weighted.at + i * weighted.ld;
        vec sum = splat(0);
        for (int t = 0; t < weighted.count; t += LANES) {
            vec weight =
                i < work->d ? load(state->error_weight + t) + load(later + t) : -load(later + t);
            vec error = weight * load(state->whitened + i * work->block + t);
            store(to + t, error);
            sum += error;
        }
        state->sums[i] += lane_sum(sum);
        clear_rows(0, 1, STRIP_MARGIN, to + weighted.count);
    }
}

/* Adds the products of `rows` weighted errors with TILE entries of the dates, from `first`. */
INLINE void cross_tile(int rows, const gsmar_workspace *work, const double *errors, strip weighted,
                       int first, double *moments) {
    int size = work->n + work->d;
    const double *entries[TILE];
    vec sum[TILE][TILE] = {0};
    vec x[TILE];
    UNROLL for (int j = 0; j < TILE; j++)
        entries[j] = work->block_rows[first + j < size ? first + j : first];
    for (int t = 0; t < weighted.count; t += LANES) {
        UNROLL for (int j = 0; j < TILE; j++)
            x[j] = load_once(entries[j] + t);
        UNROLL for (int i = 0; i < rows; i++) {
            vec error = load_once(errors + i * weighted.ld + t);
            UNROLL for (int j = 0; j < TILE; j++)
                sum[i][j] += error * x[j];
        }
    }
    UNROLL for (int j = 0; j < TILE; j++) UNROLL
        for (int i = 0; i < rows; i++)
            if (first + j < size) moments[i * work->ld + first + j] += lane_sum(sum[i][j]);
}

INLINE void cross_rows(int rows, const gsmar_workspace *work, strip weighted, int row,
                       double *moments) {
    for (int j = 0; j < work->n + work->d; j += TILE)
        cross_tile(rows, work, weighted.at + row * weighted.ld, weighted, j,
                   moments + row * work->ld);
}

/* Adds a block to the moments of (e, g) with the p + 1 dates, and to `data_gradient` unless that is
 * null, once the regime has weighed its dates. */
static void add_sliding_moments(gsmar_workspace *work, regime_state *state, ptrdiff_t start,
                                int count, double *data_gradient) {
    int d = work->d, n = work->n;
    strip weighted = part(work->strips.weighted_errors, 0, round_up(count, LANES));
    double *later = state->lag_weight;
    for (int run = state->runs - 1, t = weighted.count - 1; run >= 0; run--) {
        double total = 0;
        for (; t >= state->run_starts[run]; t--) {
            double weight = later[t];
            later[t] = total;
            total += weight;
        }
        add_run_start(work, state, start + t + 1, total, data_gradient);
    }
    weigh_errors(work, state, later, weighted);
    for (int j = 0; j < n + d; j++)
        work->block_rows[j] = work->columns[j < d ? n + j : j - d] + start;
#define CALL(rows) cross_rows(rows, work, weighted, row, state->moments)
    FOR_ROW_TILES(row, 2 * d, CALL);
#undef CALL
    if (data_gradient)
        correlate(dates_from(work, data_gradient, start, count), SUBTRACT,
                  transposed(filter_rows(state, 0, 2 * d)), weighted, -work->model.p);
}

/* Writes the d x d moments of e (from row 0) or g (from row d) with itself. */
static void own_moments(const gsmar_workspace *work, const regime_state *state, int first,
                        double *to) {
    ptrdiff_t ld = work->ld;
    for (int i = 0; i < work->d; i++)
        for (int k = 0; k < work->d; k++)
            to[i * ld + k] = dot((int)ld, state->moments + (first + i) * ld,
                                 state->filters.at + (first + k) * state->filters.ld);
}

/* Adds to the gradient in gamma what comes through g and through log det Sigma. The latter needs
 * the block diagonal sums of Sigma^-1, which the two predictors give (Gohberg and Heinig 1974). */
static void add_predictor_gradient(gsmar_workspace *work, regime_state *state, double net_total) {
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    strip slopes = work->strips.slopes;
    double *whitened = work->square[0], *solved = work->square[1], *own = work->square[2];
    whiten_rows(work, state, d, state->moments + d * ld, whitened);
    unwhiten_rows(work, state, d, whitened, solved);
    own_moments(work, state, d, own);
    for (int i = 0; i < d; i++) {
        const double *backward = state->filters.at + (d + i) * state->filters.ld;
        const double *forward = backward + d * state->filters.ld;
        double *in_backward = slopes.at + i * slopes.ld, *in_forward = in_backward + d * slopes.ld;
        for (int lag = 0, j = 0; lag <= work->model.p; lag++)
            for (int k = 0; k < d; k++, j++) {
                in_backward[j] =
                    (j < n ? solved[i * ld + j] : 0) - 0.5 * net_total * lag * backward[j];
                in_forward[j] = 0.5 * net_total * lag * forward[j];
            }
        for (int k = 0; k < d; k++) own[i * ld + k] *= 0.5;
    }
    add_product(d, d, n + d, own, ld, 1, state->filters.at + d * state->filters.ld,
                state->filters.ld, slopes.at, slopes.ld);
    correlate(state->gamma_gradient, ACCUMULATE, transposed(filter_rows(state, d, 2 * d)), slopes,
              -work->model.p);
}

/* Writes the gradient in a regime's mean, A and Omega, once all dates are in its moments. */
static void sliding_gradient(gsmar_workspace *work, regime_state *state, double *gradient) {
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    double *in_ar = gradient + work->layout.ar, *in_omega = gradient + work->layout.cov;
    double *own = work->square[2], *result = work->square[3];
    for (int k = 0; k < d; k++) gradient[k] = state->sums[2 * d + k];
    for (int i = 0; i < 2 * d; i++)
        for (int lag = 0; lag <= n; lag += d)
            for (int k = 0; k < d; k++) {
                state->moments[i * ld + lag + k] -= state->sums[i] * state->mean[k];
                gradient[k] += state->sums[i] * state->filters.at[i * state->filters.ld + lag + k];
            }

    multiply(ld, d, d, n + d, state->error_whitener, 1, ld, state->moments, result);
    for (int i = 0; i < d; i++)
        memcpy(in_ar + i * n, result + i * ld + d, (size_t)n * sizeof(double));
    add_predictor_gradient(work, state, state->responsibility_total - state->mixing_total);
    pull_back_gamma(work, state, state->gamma, state->gamma_gradient, in_ar, in_omega);

    own_moments(work, state, 0, own);
    unwhiten(work, d, own, state->responsibility_total, state->error_whitener, result);
    for (int i = 0; i < d; i++)
        for (int k = 0; k < d; k++) in_omega[i * d + k] += 0.5 * result[i * ld + k];
}

#endif
