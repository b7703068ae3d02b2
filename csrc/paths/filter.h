/* One island of a particle filter: its weights, its resampling and its lines of descent. Particle k
 * is at place k % ROW in the rows of block k / ROW. */
#ifndef GSMAR_FILTER_H
#define GSMAR_FILTER_H

#include "guide.h"

#define RESAMPLE_BELOW 0.5 /* the share of the particles that their weights are worth */

INLINE ptrdiff_t place_of(ptrdiff_t particle, ptrdiff_t rows) {
    return particle / ROW * rows * ROW + particle % ROW;
}

/* Writes the weights, of which the largest is 1. Gives their sum, and how many they are worth. */
static double weigh(ptrdiff_t size, const double *logs, double *weights, double *largest,
                    double *worth) {
    vec top = splat(-INFINITY);
    for (ptrdiff_t k = 0; k < size; k += LANES) top = larger(load(logs + k), top);
    *largest = top[0];
    for (int i = 1; i < LANES; i++) *largest = fmax(*largest, top[i]);
    vec sum = splat(0);
    vec squares = splat(0);
    for (ptrdiff_t k = 0; k < size; k += LANES) {
        vec weight = exp_nonpositive(load(logs + k) - *largest);
        store(weights + k, weight);
        sum += weight;
        squares += weight * weight;
    }
    *worth = lane_sum(sum) * lane_sum(sum) / lane_sum(squares);
    return lane_sum(sum);
}

/* Systematic resampling (Kitagawa 1996). It keeps the order, so relatives stay side by side. */
static void resample(ptrdiff_t size, const double *weights, double sum, double uniform,
                     ptrdiff_t count, int32_t *parents) {
    double reached = -uniform;
    double scale = (double)count / sum;
    ptrdiff_t next = 0;
    /* Each particle marks where its children begin, without a branch that could not be foreseen. */
    memset(parents, 0, (size_t)count * sizeof(int32_t));
    for (ptrdiff_t k = 0; k < size && next < count; k++) {
        parents[next] = (int32_t)k;
        reached += scale * weights[k];
        next = reached < (double)count ? (ptrdiff_t)(reached + 1) : count;
    }
    for (ptrdiff_t k = 1; k < count; k++)
        parents[k] = parents[k] > parents[k - 1] ? parents[k] : parents[k - 1];
}

static void inherit(ptrdiff_t size, int rows, const int32_t *parents, const double *from,
                    double *to) {
    for (ptrdiff_t k = 0; k < size; k++) {
        const double *parent = from + place_of(parents[k], rows);
        double *child = to + place_of(k, rows);
        for (int j = 0; j < rows; j++) child[j * ROW] = parent[j * ROW];
    }
}

/* Follows the kept particles back to the first date, and writes their paths. */
static void trace_back(const stepper *s, const gsmar_filter *job, const gsmar_island *out,
                       const double *records, const int32_t *parents) {
    int d = s->d;
    int rows = d + s->regimes + 2;
    for (ptrdiff_t step = job->steps - 1; step >= 0; step--) {
        ptrdiff_t date = step - (job->steps - out->steps);
        for (ptrdiff_t k = 0; k < out->count; k++) {
            if (step < job->steps - 1)
                out->founders[k] = parents[step * out->size + out->founders[k]];
            if (date < 0) continue;
            const double *record =
                records + step * out->size * rows + place_of(out->founders[k], rows);
            ptrdiff_t at = k * out->steps + date;
            for (int j = 0; j < d; j++)
                out->y[at * d + j] = s->process->center[j] + record[j * ROW];
            for (int m = 0; m < s->regimes; m++)
                out->weights[at * s->regimes + m] = record[(d + m) * ROW];
            out->regimes[at] = (int8_t)record[(rows - 2) * ROW];
            out->variances[at] = record[(rows - 1) * ROW];
        }
    }
}

/* One over the sum of the squared shares of the families that descend from the first date. */
static double worth_of_families(const gsmar_filter *job, ptrdiff_t size, const int32_t *parents,
                                double *weights, double *spare) {
    for (ptrdiff_t step = job->steps - 2; step >= 0; step--) {
        memset(spare, 0, (size_t)size * sizeof(double));
        for (ptrdiff_t k = 0; k < size; k++) spare[parents[step * size + k]] += weights[k];
        double *emptied = weights;
        weights = spare;
        spare = emptied;
    }
    double sum = 0;
    double squares = 0;
    for (ptrdiff_t k = 0; k < size; k++) {
        sum += weights[k];
        squares += weights[k] * weights[k];
    }
    return sum * sum / squares;
}

static void filter(const gsmar_process *process, const gsmar_filter *job, gsmar_island *out,
                   double *scratch, int32_t *parents) {
    island_layout at = lay_out_island(process, job->steps, out->size);
    ptrdiff_t size = out->size;
    stepper s;
    start_stepper(&s, process, at.block, scratch);
    seed_streams(&s.random, process->key, 1 + out->number, 0, ROW);
    guide g = start_guide(&s, scratch + at.guide);
    int state_rows = s.n + s.d + 1;
    int record_rows = s.d + s.regimes + 2;
    double *states = scratch + at.states;
    double *others = states + size * state_rows;
    double *logs = scratch + at.weights;
    double *weights = logs + size;

    for (ptrdiff_t first = 0; first < size; first += ROW) {
        fill_row(logs + first, 0);
        for (int j = 0; j < state_rows; j++)
            fill_row(states + first * state_rows + j * ROW, j < s.n ? job->lags[j] : 0);
    }
    out->log_evidence = 0;
    for (ptrdiff_t step = 0; step < job->steps; step++) {
        if (paths_stopped(process)) return;
        double *records = scratch + at.records + step * size * record_rows;
        for (ptrdiff_t first = 0; first < size; first += ROW)
            guide_block(&s, &g, job, step, states + first * state_rows, logs + first,
                        records + first * record_rows);
        double largest, worth;
        double sum = weigh(size, logs, weights, &largest, &worth);
        int is_last = step == job->steps - 1;
        int32_t *own = parents + step * size;
        if (!is_last && !(worth < RESAMPLE_BELOW * (double)size)) {
            for (ptrdiff_t k = 0; k < size; k++) own[k] = (int32_t)k;
            continue;
        }
        out->log_evidence += largest + log(sum / (double)size);
        draw_uniforms(&s.random, s.uniforms);
        if (is_last) {
            resample(size, weights, sum, s.uniforms[0], out->count, out->founders);
            break;
        }
        resample(size, weights, sum, s.uniforms[0], size, own);
        inherit(size, state_rows, own, states, others);
        double *emptied = states;
        states = others;
        others = emptied;
        memset(logs, 0, (size_t)size * sizeof(double));
    }
    for (ptrdiff_t k = 0; k < out->count; k++)
        for (int j = 0; j < s.n; j++)
            out->lags[k * s.n + j] = states[place_of(out->founders[k], state_rows) + j * ROW];
    trace_back(&s, job, out, scratch + at.records, parents);
    out->worth = worth_of_families(job, size, parents, weights, logs);
}

#endif
