/* The operators of the genetic algorithm: new starting points from the data or from known
 * maxima.
 *
 * As in Dorsey and Mayer (1995), a genetic algorithm finds starting points for a gradient
 * method. It departs from theirs in three ways. Every child is optimised locally, so the
 * population holds local maxima. Parents are drawn by rank from those that the caller passes.
 * And the operators work on whole regimes and on the dates that belong to them, not on single
 * parameters. */
#include <string.h>

#include "breeder.h"
#include "lbfgs.h"

/* Sizes of `jitter`: one that only leaves the parent's maximum, and the range of those that reach
 * its neighbours. */
#define NUDGE 0.06
#define MIN_MUTATION 0.08
#define MAX_MUTATION 0.3
/* The same range for one regime, in its standard errors. */
#define MIN_REGIME_MUTATION 2
#define MAX_REGIME_MUTATION 7
/* In a long series, a regime moves by no more standard errors than this, or it only has to return.
 */
#define MAX_JITTER 4
/* The range of the log of the factor by which a regime's deviations grow or shrink. */
#define MIN_RESCALING 0.2
#define MAX_RESCALING 0.7
/* The range of the share of its distance from a random walk that an equation keeps. */
#define MIN_KEPT_REVERSION 0.003
#define MAX_KEPT_REVERSION 0.3
#define FEWEST_DATES 10 /* added to each regime's, so that none moves without bound */
/* The likeliest of this many candidates becomes the starting point. */
#define CANDIDATES_FROM_DATA 3
#define CANDIDATES_BRED 2
/* Degrees of freedom, as multiples of the lowest: the range of new ones, and the range to which
 * inherited ones are clipped. */
#define MIN_DRAWN_DF 1.5
#define MAX_DRAWN_DF 15
#define MIN_INHERITED_DF 1.1
#define MAX_INHERITED_DF 30
/* The range of the factor in differential evolution. */
#define MIN_DIFFERENCE_FACTOR 0.4
#define MAX_DIFFERENCE_FACTOR 1.2
/* In the distance between regimes: the most that a gap in means counts, and the weight of a squared
 * gap in log standard deviations. */
#define MAX_MEAN_GAP 2
#define LOG_SD_WEIGHT 4

typedef struct {
    const double *genes;
    int count;
} population;

static size_t genome_bytes(const breeder *b) {
    return (size_t)(b->work->regimes * b->layout.size) * sizeof(double);
}

/* The first of twelve is drawn 29% of the time, and the last 4%. */
static const double *select_parent(breeder *b, population parents) {
    double uniform = random_uniform(&b->random);
    ptrdiff_t chosen = (ptrdiff_t)(uniform * uniform * parents.count);
    return parents.genes + chosen * gsmar_genes_size(&b->work->model);
}

static void draw_df(breeder *b, int regime, double *genes) {
    const gsmar_model *model = &b->work->model;
    double df = lowest_df(model) * random_log_between(&b->random, MIN_DRAWN_DF, MAX_DRAWN_DF);
    genes[regime * b->layout.size + b->layout.df] = gsmar_df_to_angle(model, df);
}

static void swap_regimes(const breeder *b, int first, int second, double *genes) {
    for (int i = 0; i < b->layout.size; i++) {
        double kept = genes[first * b->layout.size + i];
        genes[first * b->layout.size + i] = genes[second * b->layout.size + i];
        genes[second * b->layout.size + i] = kept;
    }
}

/* By mean and log standard deviations, which tell regimes apart better than the noisy lags do. */
static double regime_distance(const breeder *b, const double *first, const double *second) {
    double sum = 0;
    for (int i = 0; i < b->work->d; i++) {
        int diagonal = b->layout.cov + packed_diagonal(i);
        double mean_gap = fmin(fabs(first[i] - second[i]), MAX_MEAN_GAP);
        double log_sd_gap = first[diagonal] - second[diagonal];
        sum += mean_gap * mean_gap + LOG_SD_WEIGHT * log_sd_gap * log_sd_gap;
    }
    return sum;
}

/* Copies `source` with its regimes exchanged until they lie closest to those of `like`. */
static void copy_aligned(const breeder *b, const double *source, const double *like, double *copy) {
    int size = b->layout.size;
    int regimes = b->work->regimes;
    memcpy(copy, source, genome_bytes(b));
    for (int sweep = 1; sweep < regimes; sweep++)
        for (int i = 0; i < regimes; i++)
            for (int j = 0; j < i; j++) {
                double kept = regime_distance(b, like + i * size, copy + i * size) +
                              regime_distance(b, like + j * size, copy + j * size);
                double swapped = regime_distance(b, like + i * size, copy + j * size) +
                                 regime_distance(b, like + j * size, copy + i * size);
                if (swapped < kept) swap_regimes(b, i, j, copy);
            }
}

/* Splits the dates among the regimes at random, and fits each regime to its own. */
static void from_data(breeder *b, double *genes) {
    const gsmar_model *model = &b->work->model;
    /* The coefficients of any regressors stay 0, which is their estimate without regimes. */
    if (model->regressors.count)
        b->work->routines->remove_regressors(b->work, genes + genes_exog_start(model));
    gsmar_partition_dates(b);
    for (int m = 0; m < b->work->regimes; m++) {
        gsmar_fit_regime(b, m, genes);
        draw_df(b, m, genes);
    }
}

static double expected_dates(const gsmar_workspace *work, int regime) {
    double weight = exp(work->values[regime * work->layout.size + work->layout.weight]);
    return FEWEST_DATES + weight * (double)work->n_obs;
}

/* Moves a prepared regime by `size` times a draw whose spread is that of one date's information. */
static void jitter_regime(breeder *b, int regime, double size, double *genes) {
    gsmar_workspace *work = b->work;
    ptrdiff_t ld = work->ld;
    int d = work->d, n = work->n;
    const regime_state *state = work->state + regime;
    const gsmar_prior *prior = work->model.prior;
    double *root = work->square[0];
    double *noise = work->square[1];
    double *change = work->square[2];
    double to_omega = state->df != 0 ? sqrt(state->df / (state->df - 2)) : 1;
    double dates = expected_dates(work, regime);
    genes += regime * b->layout.size;
    gsmar_scale_root(d, d, genes + b->layout.cov, root);
    for (int i = 0; i < d * n; i++) {
        double shrink = prior ? sqrt(dates / (dates + prior->ar_precisions[i])) : 1;
        noise[i] = size * shrink * to_omega * random_normal(&b->random);
    }
    work->routines->multiply(ld, d, n, n, noise, n, 1, state->whitener, change);
    for (int k = 0; k < d; k++) {
        double shift = size * random_normal(&b->random) / to_omega;
        for (int i = k; i < d; i++) {
            for (int j = 0; j <= k; j++) /* the Cholesky factor of Sigma, from its inverse */
                genes[i] += shift * state->sigma[i * ld + j] * state->whitener[k * ld + j];
            for (int j = 0; j < n; j++)
                genes[b->layout.ar + i * n + j] += root[i * d + k] * change[k * ld + j];
        }
        genes[b->layout.cov + packed_diagonal(k)] += size * random_normal(&b->random);
    }
    genes[b->layout.weight] += 2 * size * random_normal(&b->random);
}

static void jitter(breeder *b, double size, double *genes) {
    if (!gsmar_stabilise(b->work, SHRINK_BY_LAG, genes)) return;
    for (int m = 0; m < b->work->regimes; m++)
        jitter_regime(b, m, fmin(size, MAX_JITTER / sqrt(expected_dates(b->work, m))), genes);
}

static void mutate(breeder *b, population parents, double *genes) {
    (void)parents;
    jitter(b, random_log_between(&b->random, MIN_MUTATION, MAX_MUTATION), genes);
}

/* Mostly the thinnest regime, which the data determine least and which has the most variants. */
static int draw_thin_regime(breeder *b) {
    int chosen = 0;
    double total = 0;
    for (int m = 0; m < b->work->regimes; m++) {
        double odds = 1 / expected_dates(b->work, m);
        total += odds;
        if (random_chance(&b->random, odds / total)) chosen = m;
    }
    return chosen;
}

static void mutate_regime(breeder *b, population parents, double *genes) {
    (void)parents;
    if (!gsmar_stabilise(b->work, SHRINK_BY_LAG, genes)) return;
    int chosen = draw_thin_regime(b);
    double errors = random_log_between(&b->random, MIN_REGIME_MUTATION, MAX_REGIME_MUTATION);
    jitter_regime(b, chosen, errors / sqrt(expected_dates(b->work, chosen)), genes);
}

/* A wider regime takes the dates at its border, and a narrower one gives them up. */
static void rescale_regime(breeder *b, population parents, double *genes) {
    (void)parents;
    if (!gsmar_stabilise(b->work, SHRINK_BY_LAG, genes)) return;
    int chosen = draw_thin_regime(b);
    jitter_regime(b, chosen, 1 / sqrt(expected_dates(b->work, chosen)), genes);
    double log_factor = random_between(&b->random, MIN_RESCALING, MAX_RESCALING);
    if (random_chance(&b->random, 0.5)) log_factor = -log_factor;
    double *root = genes + chosen * b->layout.size + b->layout.cov;
    for (int i = 0; i < b->work->d; i++) {
        for (int j = 0; j < i; j++) *root++ *= exp(log_factor);
        *root++ += log_factor;
    }
}

/* Makes one series of a regime more like a random walk. A regime that was tied to one level, such
 * as a lower bound, can then take the quiet dates at every level. */
static void add_persistence(breeder *b, population parents, double *genes) {
    (void)parents;
    if (!gsmar_stabilise(b->work, SHRINK_BY_LAG, genes)) return;
    int n = b->work->n;
    double *regime = genes + draw_thin_regime(b) * b->layout.size;
    ptrdiff_t series = random_index(&b->random, b->work->d);
    double kept = random_log_between(&b->random, MIN_KEPT_REVERSION, MAX_KEPT_REVERSION);
    double *equation = regime + b->layout.ar + series * n;
    for (int j = 0; j < n; j++) equation[j] *= kept;
    equation[series] += 1 - kept;
    regime[series] *= kept;
}

/* Differential evolution (Storn and Price 1997): the parent plus part of the difference between two
 * others. */
static void add_difference(breeder *b, population parents, double *genes) {
    double factor = random_between(&b->random, MIN_DIFFERENCE_FACTOR, MAX_DIFFERENCE_FACTOR);
    for (int k = 0; k < 2; k++) copy_aligned(b, select_parent(b, parents), genes, b->relatives[k]);
    for (int i = 0; i < b->work->regimes * b->layout.size; i++)
        if (i % b->layout.size != b->layout.df)
            genes[i] += factor * (b->relatives[0][i] - b->relatives[1][i]);
    jitter(b, NUDGE, genes);
}

/* Crossover: one regime is replaced by its counterpart in another parent. */
static void crossover(breeder *b, population parents, double *genes) {
    ptrdiff_t at = random_index(&b->random, b->work->regimes) * b->layout.size;
    copy_aligned(b, select_parent(b, parents), genes, b->relatives[0]);
    memcpy(genes + at, b->relatives[0] + at, (size_t)b->layout.size * sizeof(double));
    jitter(b, NUDGE, genes);
}

/* The same regimes in other roles: two exchange their df, or the constraints that bind them. */
static void change_roles(breeder *b, population parents, double *genes) {
    (void)parents;
    const gsmar_model *model = &b->work->model;
    int regimes = b->work->regimes;
    if (model->constraints.n_params && regimes > 1) {
        int first = (int)random_index(&b->random, regimes);
        int second = other_regime(b, first);
        swap_regimes(b, first, second, genes);
    } else if (model->gaussian && model->student) {
        int gaussian = (int)random_index(&b->random, model->gaussian);
        int student = model->gaussian + (int)random_index(&b->random, model->student);
        swap_regimes(b, gaussian, student, genes);
    }
    for (int m = 0; m < b->work->regimes; m++) draw_df(b, m, genes);
    jitter(b, NUDGE, genes);
}

/* Sets the memberships to the responsibilities. Returns 0 where there are none to change. */
static int find_memberships(breeder *b, const double *genes) {
    gsmar_by_date by_date = {.probabilities = b->memberships};
    if (b->work->regimes <= 1) return 0;
    return gsmar_genes_loglik(b->work, genes, &by_date) > -INFINITY;
}

/* Gives one or more stretches of dates to other regimes, and fits all regimes again. */
static void move_dates(breeder *b, population parents, double *genes) {
    (void)parents;
    if (!find_memberships(b, genes)) return;
    do {
        gsmar_reassign_stretch(b);
    } while (random_chance(&b->random, 0.5));
    for (int m = 0; m < b->work->regimes; m++) gsmar_fit_regime(b, m, genes);
}

/* Merges one regime into another, and makes it anew from a part of any regime. */
static void merge_and_split(breeder *b, population parents, double *genes) {
    (void)parents;
    if (!find_memberships(b, genes)) return;
    ptrdiff_t n_dates = b->work->n_dates;
    int regimes = b->work->regimes;
    int freed = (int)random_index(&b->random, regimes);
    int merged = other_regime(b, freed);
    int split = other_regime(b, freed);
    for (ptrdiff_t t = 0; t < n_dates; t++) {
        b->memberships[merged * n_dates + t] += b->memberships[freed * n_dates + t];
        b->memberships[freed * n_dates + t] = 0;
    }
    gsmar_split_regime(b, split, freed);
    for (int m = 0; m < regimes; m++) gsmar_fit_regime(b, m, genes);
    draw_df(b, freed, genes);
}

typedef void (*breeding_operator)(breeder *, population, double *);

static breeding_operator choose_operator(breeder *b) {
    /* The odds follow how often each found a higher maximum in macroeconomic data. */
    int labels_matter = b->work->model.student || b->work->model.constraints.n_params;
    const struct {
        breeding_operator change;
        int odds;
    } operators[] = {
        {rescale_regime, 4}, {mutate, 3},          {mutate_regime, 3},
        {add_difference, 3}, {add_persistence, 3}, {crossover, 1},
        {move_dates, 1},     {merge_and_split, 1}, {change_roles, labels_matter},
    };
    int total = 0;
    for (size_t i = 0; i < sizeof operators / sizeof *operators; i++) total += operators[i].odds;
    ptrdiff_t drawn = random_index(&b->random, total);
    size_t chosen = 0;
    for (; drawn >= operators[chosen].odds; chosen++) drawn -= operators[chosen].odds;
    return operators[chosen].change;
}

static void from_parents(breeder *b, breeding_operator change, population parents, double *genes) {
    const gsmar_model *model = &b->work->model;
    const double *parent = select_parent(b, parents);
    memcpy(genes, parent, genome_bytes(b));
    memcpy(genes + genes_exog_start(model), parent + genes_exog_start(model),
           (size_t)exog_size(model) * sizeof(double));
    change(b, parents, genes);
    /* At either end of its range the angle has no gradient, and would stay there for good. */
    for (int m = 0; m < b->work->regimes; m++) {
        double *angle = genes + m * b->layout.size + b->layout.df;
        double multiple = gsmar_angle_to_df(model, *angle) / lowest_df(model);
        multiple = fmin(fmax(multiple, MIN_INHERITED_DF), MAX_INHERITED_DF);
        *angle = gsmar_df_to_angle(model, multiple * lowest_df(model));
    }
}

size_t gsmar_search_doubles(const gsmar_model *model) {
    size_t breeding = (size_t)(regime_count(model) + 1) * (size_t)model->rows + GSMAR_PADDING +
                      3 * (size_t)gsmar_genes_size(model);
    size_t optimising = gsmar_lbfgs_doubles(model);
    return breeding > optimising ? breeding : optimising;
}

void gsmar_propose(gsmar_workspace *work, const gsmar_search *search, uint64_t seed,
                   const double *parents, int n_parents, double *genes, double *scratch) {
    int size = gsmar_genes_size(&work->model);
    breeder b = {
        .work = work, .search = search, .random = {seed}, .layout = genes_layout(&work->model)};
    double *candidate = scratch;
    double best = -INFINITY;
    memset(candidate, 0, (size_t)size * sizeof(double));
    b.relatives[0] = scratch + size;
    b.relatives[1] = scratch + 2 * size;
    b.memberships = scratch + 3 * size;
    b.by_date = b.memberships + work->regimes * work->n_dates;
    /* Candidates share an operator, or the one that changes least would always win. */
    breeding_operator change = choose_operator(&b);
    int n_candidates = n_parents ? CANDIDATES_BRED : CANDIDATES_FROM_DATA;
    for (int attempt = 0; attempt < n_candidates; attempt++) {
        if (n_parents > 0)
            from_parents(&b, change, (population){parents, n_parents}, candidate);
        else
            from_data(&b, candidate);
        if (is_structural(&work->model)) gsmar_guess_impact(&b, candidate);
        gsmar_project(work, candidate);
        double loglik = gsmar_genes_loglik(work, candidate, NULL);
        if (attempt == 0 || loglik > best) {
            best = loglik;
            memcpy(genes, candidate, (size_t)size * sizeof(double));
        }
    }
}
