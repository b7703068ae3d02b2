# The binding of csrc/gsmar_series.h, included by _native.pyx. Each evaluation has an entry point for
# Numba and one for Python. Their callers have checked the shapes, and NaN means that memory ran out.


cdef extern from "gsmar_series.h" nogil:
    const double GSMAR_MIXTURE_SLACK

    ctypedef struct gsmar_series:
        ptrdiff_t rows
        const double *values
        const double *regressors

    ctypedef struct gsmar_series_results:
        double *gradient
        double *terms
        double *series_gradient
        ptrdiff_t n_obs

    ctypedef struct gsmar_mixture_sizes:
        int regimes, p, d
        ptrdiff_t rows

    ctypedef struct gsmar_mixture:
        double *weights
        double *means
        double *ar
        double *cov
        double *df
        double *values

    size_t gsmar_series_bytes(const gsmar_model *, const gsmar_program *, ptrdiff_t)
    double gsmar_series_loglik(
        const gsmar_model *, const gsmar_program *, const double *, const gsmar_series *,
        gsmar_series_results *, void *,
    )
    size_t gsmar_mixture_bytes(gsmar_mixture_sizes)
    double gsmar_mixture_loglik(
        gsmar_mixture_sizes, const gsmar_mixture *, const gsmar_mixture *, void *
    )


MIXTURE_SLACK = GSMAR_MIXTURE_SLACK


cdef api double gsmar_op_series_loglik(
    const int64_t *header, const double *data, const int64_t *code, const double *numbers,
    const double *point, const double *values, const double *regressors, int64_t rows,
    int by_date, int in_series, double *gradient, double *terms, double *series_gradient,
    int64_t *n_obs,
) noexcept nogil:
    """`terms` is written only with `by_date`, and `series_gradient` only with `in_series`."""
    cdef gsmar_model model = gsmar_unpack_model(header, data)
    cdef gsmar_program program = gsmar_unpack_program(code, numbers)
    cdef gsmar_series series = gsmar_series(rows, values, regressors)
    cdef gsmar_series_results results = gsmar_series_results(gradient, NULL, NULL, 0)
    if by_date:
        results.terms = terms
    if in_series:
        results.series_gradient = series_gradient
    cdef void *memory = malloc(gsmar_series_bytes(&model, &program, rows))
    if memory == NULL:
        return NAN
    cdef double loglik = gsmar_series_loglik(&model, &program, point, &series, &results, memory)
    free(memory)
    n_obs[0] = results.n_obs
    return loglik


def series_loglik(
    cnp.ndarray header, cnp.ndarray data, cnp.ndarray code, cnp.ndarray numbers, point, values,
    regressors, bint by_date, bint in_series,
):
    """The log-likelihood, its gradient, its terms and its gradient in the values, and n_obs.

    The third and the fourth have no rows unless they are asked for.
    """
    cdef gsmar_model model = gsmar_unpack_model(integers(header), doubles(data))
    cdef cnp.npy_intp size = gsmar_unpack_program(integers(code), doubles(numbers)).inputs
    cdef cnp.npy_intp rows = len(values)
    point = checked(point, size)
    values = checked(values, rows * model.d)
    regressors = checked(regressors, rows * model.regressors.count)
    cdef cnp.npy_intp[2] shape = [rows * in_series, model.d]
    cdef cnp.npy_intp n_terms = rows * by_date
    gradient = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
    terms = cnp.PyArray_EMPTY(1, &n_terms, cnp.NPY_DOUBLE, 0)
    series_gradient = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
    cdef int64_t n_obs = 0
    cdef double loglik = gsmar_op_series_loglik(
        integers(header), doubles(data), integers(code), doubles(numbers), doubles(point),
        doubles(values), doubles(regressors), rows, by_date, in_series, doubles(gradient),
        doubles(terms), doubles(series_gradient), &n_obs,
    )
    return loglik, gradient, terms, series_gradient, n_obs


cdef api double gsmar_op_mixture_loglik(
    int regimes, int p, int d, int64_t rows,
    double *weights, double *means, double *ar, double *cov, double *df, double *values,
    double *in_weights, double *in_means, double *in_ar, double *in_cov, double *in_df,
    double *in_values,
) noexcept nogil:
    cdef gsmar_mixture_sizes sizes = gsmar_mixture_sizes(regimes, p, d, rows)
    cdef gsmar_mixture mixture = gsmar_mixture(weights, means, ar, cov, df, values)
    cdef gsmar_mixture gradient = gsmar_mixture(
        in_weights, in_means, in_ar, in_cov, in_df, in_values
    )
    cdef void *memory = malloc(gsmar_mixture_bytes(sizes))
    if memory == NULL:
        return NAN
    cdef double loglik = gsmar_mixture_loglik(sizes, &mixture, &gradient, memory)
    free(memory)
    return loglik


def mixture_loglik(weights, means, ar, cov, df, values):
    """The log-likelihood, and a list of its gradients in the arguments."""
    regimes, p, d, _ = ar.shape
    rows = len(values)
    given = [
        checked(weights, regimes), checked(means, regimes * d), checked(ar, regimes * p * d * d),
        checked(cov, regimes * d * d), checked(df, regimes), checked(values, rows * d),
    ]
    found = [np.empty(array.shape) for array in given]
    cdef double loglik = gsmar_op_mixture_loglik(
        regimes, p, d, rows,
        doubles(given[0]), doubles(given[1]), doubles(given[2]), doubles(given[3]),
        doubles(given[4]), doubles(given[5]),
        doubles(found[0]), doubles(found[1]), doubles(found[2]), doubles(found[3]),
        doubles(found[4]), doubles(found[5]),
    )
    return loglik, found
