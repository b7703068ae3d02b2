/* The two things done with blocks of paths: recording them, and averaging responses over them.
 * The generalized impulse response is that of Koop, Pesaran and Potter (1996), estimated from
 * antithetic pairs whose runs with and without a shock share their random numbers. */
#ifndef GSMAR_RUNS_H
#define GSMAR_RUNS_H

#include "intervene.h"
#include "replay.h"

/* Copies the newest date of `count` paths to the job's outputs. */
static void record_step(const stepper *s, const gsmar_simulation *job, const double *lags,
                        ptrdiff_t first, int count, ptrdiff_t step) {
    for (int i = 0; i < count; i++) {
        ptrdiff_t at = (first + i) * job->steps + step;
        for (int j = 0; j < s->d; j++)
            job->y[at * s->d + j] = s->process->center[j] + lags[j * ROW + i];
        for (int m = 0; m < s->regimes; m++)
            job->weights[at * s->regimes + m] = s->weights[m * ROW + i];
        job->regimes[at] = (int8_t)s->spare[i];
    }
}

static void record_shocks(const gsmar_simulation *job, const double *shocks, ptrdiff_t first,
                          int count, ptrdiff_t step) {
    const gsmar_intervention *plan = job->intervention;
    for (int i = 0; i < count; i++)
        for (int c = 0; c < plan->count; c++)
            job->shocks[((first + i) * job->steps + step) * plan->count + c] =
                shocks[plan->shocks[c] * ROW + i];
}

static void simulate(const gsmar_process *process, const gsmar_simulation *job, double *scratch) {
    paths_layout at = lay_out_paths(process, 0, 0);
    double *lags = scratch + at.lags;
    stepper s;
    start_stepper(&s, process, at, scratch);
    intervener changing = start_intervener(&s, scratch + at.intervention);
    replayer replaying = start_replayer(&s, scratch + at.replay);
    for (ptrdiff_t first = 0; first < job->count; first += ROW) {
        int count = job->count - first < ROW ? (int)(job->count - first) : ROW;
        seed_streams(&s.random, process->key, 0, job->first + first, ROW);
        /* An incomplete block is filled up with the history of its first path. */
        for (int i = 0; i < ROW; i++)
            for (int j = 0; j < s.n; j++)
                lags[j * ROW + i] = job->lags[(first + (i < count ? i : 0)) * job->lags_stride + j];
        for (ptrdiff_t step = 0; step < job->steps; step++) {
            if (paths_stopped(process)) return;
            condition_on_state(&s, lags, step);
            if (job->replay) {
                replay_noise(&s, job->replay, &replaying, step);
                push_values(&s, lags);
            } else {
                draw_noise(&s);
                advance(&s, lags);
            }
            if (job->intervention) {
                intervene(&s, job->intervention, &changing, step, lags);
                record_shocks(job, changing.shocks, first, count, step);
            }
            record_step(&s, job, lags, first, count, step);
        }
    }
}

/* The conditional mean and the weights. Averaging these in place of the draws removes noise. */
static void conditional_expectation(const stepper *s, double *to) {
    for (int j = 0; j < s->d; j++) {
        vec sum[ROW / LANES] = {0};
        for (int m = 0; m < s->regimes; m++) {
            ACROSS(i) {
                sum[i / LANES] +=
                    load(s->weights + m * ROW + i) * load(regime_mean(s, m) + j * ROW + i);
            }
        }
        ACROSS(i) store(to + j * ROW + i, sum[i / LANES]);
    }
    for (int m = 0; m < s->regimes; m++)
        ACROSS(i) store(to + (s->d + m) * ROW + i, load(s->weights + m * ROW + i));
}

/* A response in progress. paths_layout gives the sizes of its arrays. */
typedef struct {
    const gsmar_response *job;
    double *lags, *baseline, *shocked, *running, *impulse, *totals;
    ptrdiff_t histories[ROW / 2]; /* of each pair in this block */
    int pairs;                    /* in this block */
} responder;

/* Adds the difference between `shocked` and `baseline` to the totals of a shock and horizon. */
static void add_response(const stepper *s, const responder *r, int shock, int horizon) {
    int outputs = s->d + s->regimes;
    for (int j = 0; j < outputs; j++) {
        ptrdiff_t cell = ((ptrdiff_t)horizon * outputs + j) * r->job->shocks + shock;
        double *total = r->totals + cell * 2 * MAX_LANES;
        const double *shocked = r->shocked + j * ROW;
        const double *baseline = r->baseline + j * ROW;
        vec sum = load(total);
        vec square = load(total + MAX_LANES);
        UNROLL for (int i = 0; i < ROW / 2; i += LANES) {
            vec mean = 0.5 * ((load(shocked + i) - load(baseline + i)) +
                              (load(shocked + ROW / 2 + i) - load(baseline + ROW / 2 + i)));
            if (j < s->d && r->job->cumulative[j]) {
                double *running = r->running + (shock * s->d + j) * ROW + i;
                if (horizon > 0) mean += load(running);
                store(running, mean);
            }
            if (r->pairs < ROW / 2) mean = blend(first_lanes(r->pairs - i), mean, splat(0));
            sum += mean;
            square += mean * mean;
        }
        store(total, sum);
        store(total + MAX_LANES, square);
    }
}

/* Fills `count` rows with what each path's history has at `from`, which has that stride. */
static void spread_over_paths(const responder *r, const double *from, ptrdiff_t stride, int count,
                              double *rows) {
    for (int j = 0; j < count; j++) {
        double *row = rows + j * ROW;
        if (r->job->histories == 1)
            fill_row(row, from[j]);
        else
            for (int i = 0; i < ROW / 2; i++)
                row[i] = row[ROW / 2 + i] = from[r->histories[i] * stride + j];
    }
}

/* Replaces one structural shock in the error that was drawn with the given size. */
static void impose_shock(const stepper *s, const responder *r, int shock) {
    const gsmar_response *job = r->job;
    int d = s->d;
    double *impact = r->impulse, *extractor = impact + d * ROW, *size = extractor + d * ROW;
    double *lags = r->lags + (1 + shock) * state_rows(s->process) * ROW;
    spread_over_paths(r, job->impacts + shock * d, job->shocks * d, d, impact);
    spread_over_paths(r, job->extractors + shock * d, job->shocks * d, d, extractor);
    spread_over_paths(r, job->sizes + shock, job->shocks, 1, size);
    memcpy(lags, r->lags, (size_t)state_rows(s->process) * ROW * sizeof(double));
    for (int i = 0; i < ROW; i += LANES) {
        vec change = load(size + i);
        for (int at = i; at < d * ROW; at += ROW)
            change -= load(extractor + at) * load(s->error + at);
        for (int at = i; at < d * ROW; at += ROW) {
            store(r->shocked + at, load(impact + at) * change);
            store(lags + at, load(lags + at) + load(impact + at) * change);
        }
    }
    add_response(s, r, shock, 0);
}

/* Runs one block of pairs through all horizons, and adds its responses to the totals. */
static void respond_block(stepper *s, const responder *r) {
    const gsmar_response *job = r->job;
    spread_over_paths(r, job->lags, s->n, s->n, r->lags);
    draw_noise(s);
    condition_on_state(s, r->lags, 0);
    advance(s, r->lags);
    memset(r->baseline, 0, 2 * (size_t)(s->d + s->regimes) * ROW * sizeof(double));
    for (int shock = 0; shock < job->shocks; shock++) impose_shock(s, r, shock);
    for (int horizon = 1; horizon <= job->horizon && !paths_stopped(s->process); horizon++) {
        if (horizon < job->horizon) draw_noise(s);
        /* Number -1 is the run without a shock. */
        for (int shock = -1; shock < job->shocks; shock++) {
            double *lags = r->lags + (1 + shock) * state_rows(s->process) * ROW;
            condition_on_state(s, lags, horizon);
            conditional_expectation(s, shock < 0 ? r->baseline : r->shocked);
            if (shock >= 0) add_response(s, r, shock, horizon);
            if (horizon < job->horizon) advance(s, lags);
        }
    }
}

static void respond(const gsmar_process *process, const gsmar_response *job, double *scratch) {
    paths_layout at = lay_out_paths(process, job->shocks, job->horizon);
    stepper s;
    start_stepper(&s, process, at, scratch);
    double *expected = scratch + at.expected;
    responder r = {
        .job = job,
        .lags = scratch + at.lags,
        .baseline = expected,
        .shocked = expected + (s.d + s.regimes) * ROW,
        .running = scratch + at.running,
        .impulse = scratch + at.impulse,
        .totals = scratch + at.totals,
        .pairs = 0,
    };
    memset(r.totals, 0, (at.end - at.totals) * sizeof(double));
    for (ptrdiff_t first = 0; first < job->count && !paths_stopped(process); first += ROW / 2) {
        r.pairs = job->count - first < ROW / 2 ? (int)(job->count - first) : ROW / 2;
        for (int i = 0; i < ROW / 2; i++)
            r.histories[i] = (job->first + first + i) % job->histories;
        seed_streams(&s.random, process->key, job->history, job->first + first, ROW / 2);
        respond_block(&s, &r);
    }
    for (size_t k = 0; k < (at.end - at.totals) / (2 * MAX_LANES); k++) {
        job->sums[k] = lane_sum(load(r.totals + 2 * k * MAX_LANES));
        job->squares[k] = lane_sum(load(r.totals + (2 * k + 1) * MAX_LANES));
    }
}

#endif
