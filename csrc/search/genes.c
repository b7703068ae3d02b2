/* The maps between genes and values.
 *
 * A Student regime is held by its scale matrix Omega (df - 2) / df, which stays finite as df
 * falls to 2, and by an angle with 2 / df = LOW + span sin^2(angle). The likelihood is smooth in
 * 2 / df up to both ends, so a maximum at either end is an ordinary one in the angle. */
#include "genes.h"

#include <math.h>

#define LOW (2 / GSMAR_MAX_DF)

static double span(const gsmar_model *model) { return 2 / lowest_df(model) - LOW; }

double gsmar_angle_slope(const gsmar_model *model, double angle) {
    return span(model) * sin(2 * angle);
}

double gsmar_angle_to_df(const gsmar_model *model, double angle) {
    double sine = sin(angle);
    return fmax(2 / (LOW + span(model) * sine * sine), lowest_df(model));
}

double gsmar_df_to_angle(const gsmar_model *model, double df) {
    double squared_sine = fmin(fmax((2 / df - LOW) / span(model), 0), 1);
    return asin(sqrt(squared_sine));
}

static double regime_df(const gsmar_model *model, int regime, double angle) {
    if (regime < model->gaussian) return INFINITY;
    double fixed = fixed_df(model, regime);
    return fixed ? fixed : gsmar_angle_to_df(model, angle);
}

void gsmar_scale_root(int d, ptrdiff_t ld, const double *cov_genes, double *root) {
    for (int i = 0; i < d; i++) {
        for (int j = 0; j < i; j++) root[i * ld + j] = *cov_genes++;
        root[i * ld + i] = exp(*cov_genes++);
        for (int j = i + 1; j < d; j++) root[i * ld + j] = 0;
    }
}

void gsmar_genes_to_values(const gsmar_model *model, const double *genes, double *values) {
    regime_layout from = genes_layout(model);
    regime_layout to = values_layout(model);
    int d = model->d;
    int regimes = regime_count(model);
    double largest = -INFINITY;
    double sum = 0;
    for (int m = 0; m < regimes; m++) largest = fmax(largest, genes[m * from.size + from.weight]);
    for (int m = 0; m < regimes; m++) sum += exp(genes[m * from.size + from.weight] - largest);
    double normaliser = largest + log(sum);
    for (int m = 0; m < regimes; m++, genes += from.size, values += to.size) {
        double *omega = values + to.cov;
        for (int i = 0; i < from.cov; i++) values[i] = genes[i];
        values[to.weight] = genes[from.weight] - normaliser;
        values[to.df] = regime_df(model, m, genes[from.df]);
        double factor = variance_ratio(values[to.df]);
        gsmar_scale_root(d, d, genes + from.cov, omega);
        /* In place: going backwards, an entry of the root is overwritten after its last use. */
        for (int i = d - 1; i >= 0; i--)
            for (int j = i; j >= 0; j--) {
                double entry = 0;
                for (int k = 0; k <= j; k++) entry += omega[i * d + k] * omega[j * d + k];
                omega[i * d + j] = omega[j * d + i] = factor * entry;
            }
    }
    for (int i = 0; i < impact_size(model) + exog_size(model); i++) values[i] = genes[i];
}

int gsmar_values_to_genes(const gsmar_model *model, const double *values, double *genes) {
    regime_layout from = values_layout(model);
    regime_layout to = genes_layout(model);
    int d = model->d;
    /* First, so that W and the lambdas are right even where a collapsed Omega has no root. */
    for (int i = 0; i < impact_size(model) + exog_size(model); i++)
        genes[regime_count(model) * to.size + i] = values[regime_count(model) * from.size + i];
    for (int m = 0; m < regime_count(model); m++, values += from.size, genes += to.size) {
        double df = m < model->gaussian ? INFINITY : values[from.df];
        double *root = genes + to.cov;
        for (int i = 0; i < from.cov; i++) genes[i] = values[i];
        genes[to.weight] = values[from.weight];
        genes[to.df] = gsmar_df_to_angle(model, df);
        for (int i = 0; i < d; i++) {
            double *row = root + i * (i + 1) / 2;
            for (int j = 0; j <= i; j++) {
                const double *above = root + j * (j + 1) / 2;
                double rest = values[from.cov + i * d + j] / variance_ratio(df);
                for (int k = 0; k < j; k++) rest -= row[k] * above[k];
                if (j == i && !(rest > 0)) return 0;
                row[j] = j < i ? rest / exp(above[j]) : 0.5 * log(rest);
            }
        }
    }
    return 1;
}
