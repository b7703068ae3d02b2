/* What series.c shares with mixture.c. */
#ifndef GSMAR_BAYES_SERIES_H
#define GSMAR_BAYES_SERIES_H

#include "../gsmar_series.h"

/* The memory that gsmar_put_on_series needs, for a series as long as the model's. */
size_t gsmar_on_series_doubles(const gsmar_model *model);

/* Points the model at a standardised copy of the series. Returns how many terms count. */
ptrdiff_t gsmar_put_on_series(gsmar_model *model, const gsmar_series *series, double *memory);

/* From the kernel's layout of the series, d x (rows + GSMAR_PADDING), to rows x d. */
void gsmar_write_by_rows(const gsmar_model *model, const double *columns, double *to);

#endif
