# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False
"""The binding of csrc/gsmar.h. It checks sizes, lends memory and releases the GIL."""

from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free, malloc

cimport numpy as cnp
import numpy as np

cnp.import_array()


cdef extern from "gsmar.h" nogil:
    enum:
        GSMAR_PADDING
        GSMAR_MAX_REGIMES
    const double GSMAR_MIN_DF
    const double GSMAR_MAX_DF

    ctypedef enum gsmar_isa:
        pass

    ctypedef struct gsmar_block:
        int restricted, first_entry, entries, first_column, columns

    ctypedef struct gsmar_constraints:
        int n_params, entries, restricts_lambdas, fixes_weights
        const int64_t *row
        const int64_t *column
        const int64_t *signs
        const double *value
        const double *offset
        gsmar_block means, ar, impact

    ctypedef struct gsmar_model:
        gsmar_constraints constraints
        int d, p, gaussian, student, conditional, holds_means
        gsmar_isa isa
        ptrdiff_t rows
        const double *series
        const double *center
        const double *scale

    ctypedef struct gsmar_workspace:
        pass

    ctypedef struct gsmar_by_date:
        double *terms
        double *weights
        double *probabilities

    ctypedef struct gsmar_search:
        const double *residuals
        const double *residual_cov
        double collapse_ratio, tolerance, thin_count
        int max_iterations

    ctypedef struct gsmar_summit:
        double loglik
        int status, evaluations
        double *counts

    gsmar_isa gsmar_best_isa()
    int gsmar_params_size(const gsmar_model *)
    int gsmar_full_size(const gsmar_model *)
    int gsmar_values_size(const gsmar_model *)
    int gsmar_genes_size(const gsmar_model *)
    size_t gsmar_workspace_bytes(const gsmar_model *)
    gsmar_workspace *gsmar_workspace_init(const gsmar_model *, void *, const int *)
    void gsmar_request_stop(int *)
    double gsmar_params_loglik(gsmar_workspace *, const double *, double *, const gsmar_by_date *)
    int gsmar_lag_covariance(gsmar_workspace *, const double *, int, double *)
    void gsmar_genes_to_values(const gsmar_model *, const double *, double *)
    int gsmar_values_to_genes(const gsmar_model *, const double *, double *)
    size_t gsmar_search_doubles(const gsmar_model *)
    void gsmar_conform(gsmar_workspace *, double *)
    gsmar_summit gsmar_climb(gsmar_workspace *, const gsmar_search *, double *, double *)
    void gsmar_propose(
        gsmar_workspace *, const gsmar_search *, uint64_t, const double *, int, double *, double *
    )


cdef extern from "kernel/student.h" nogil:
    double gsmar_student_constant(double, int, double *)


def student_constant(double df, int dimension):
    """The log constant of Student's density less the normal one's, and its slope in df."""
    cdef double slope = NAN
    cdef double constant = gsmar_student_constant(df, dimension, &slope) if df > 2 else NAN
    return constant, slope


MAX_REGIMES = GSMAR_MAX_REGIMES
MIN_DF = GSMAR_MIN_DF
MAX_DF = GSMAR_MAX_DF
INSTRUCTION_SETS = ("baseline", "avx2", "avx512")[: <int>gsmar_best_isa() + 1]


# The sizes of a model, then of its constraints, then three blocks; the constraints' arrays follow.
cdef enum:
    HEADER_SIZE = 7 + 4 + 3 * 5


cdef gsmar_block unpack_block(const int64_t *numbers) noexcept nogil:
    return gsmar_block(
        restricted=numbers[0], first_entry=numbers[1], entries=numbers[2],
        first_column=numbers[3], columns=numbers[4],
    )


cdef gsmar_model unpack_model(const int64_t *header, const double *data) noexcept nogil:
    """A model travels as two plain arrays, so that it pickles and Numba can pass it."""
    cdef gsmar_model model
    model.d, model.p, model.gaussian, model.student = header[0], header[1], header[2], header[3]
    model.conditional, model.holds_means, model.rows = header[4], header[5], header[6]
    model.isa = gsmar_best_isa()
    model.center = data
    model.scale = data + model.d
    model.series = data + 2 * model.d
    cdef gsmar_constraints *limits = &model.constraints
    limits.n_params, limits.entries = header[7], header[8]
    limits.restricts_lambdas, limits.fixes_weights = header[9], header[10]
    limits.means = unpack_block(header + 11)
    limits.ar = unpack_block(header + 16)
    limits.impact = unpack_block(header + 21)
    limits.row = header + HEADER_SIZE
    limits.column = limits.row + limits.entries
    limits.signs = limits.column + limits.entries
    limits.value = model.series + model.d * (model.rows + GSMAR_PADDING)
    limits.offset = limits.value + limits.entries
    return model


cdef double evaluate(
    const gsmar_model *model, const double *params, double *gradient, const gsmar_by_date *by_date
) noexcept nogil:
    """NaN means that memory ran out. A workspace for each call keeps this safe on any thread."""
    cdef void *memory = malloc(gsmar_workspace_bytes(model))
    cdef double loglik = NAN
    if memory != NULL:
        loglik = gsmar_params_loglik(
            gsmar_workspace_init(model, memory, NULL), params, gradient, by_date
        )
        free(memory)
    if gradient != NULL and not loglik > -INFINITY:
        for i in range(gsmar_params_size(model)):
            gradient[i] = 0
    return loglik


cdef api double gsmar_op_loglik(
    const int64_t *header, const double *data, const double *params, double *gradient
) noexcept nogil:
    """The entry point of the Op under Numba, which has checked the length of `params`."""
    cdef gsmar_model model = unpack_model(header, data)
    return evaluate(&model, params, gradient, NULL)


cdef inline double *doubles(cnp.ndarray array) noexcept:
    return <double *>cnp.PyArray_DATA(array)


cdef cnp.ndarray checked(object array, Py_ssize_t size):
    cdef cnp.ndarray result = cnp.PyArray_FROM_OTF(array, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)
    if cnp.PyArray_SIZE(result) != size:
        raise ValueError(f"expected {size} numbers, got {cnp.PyArray_SIZE(result)}")
    return result


cdef gsmar_isa chosen_isa(name) except *:
    return gsmar_best_isa() if name is None else <gsmar_isa><int>INSTRUCTION_SETS.index(name)


cdef class Kernel:
    """The likelihood of one model on one standardised data set."""

    cdef gsmar_model model
    cdef readonly cnp.ndarray header, data
    cdef readonly int n_params, n_values, n_genes
    cdef int regimes

    def __cinit__(self, header, data, instruction_set=None):
        self.header = np.array(header, dtype=np.int64)
        d, p, gaussian, student, _, _, rows = self.header[:7].tolist()
        self.regimes = gaussian + student
        if min(d, p, rows - p, self.regimes) < 1 or min(gaussian, student) < 0:
            raise ValueError("the sizes of a model must be positive")
        if self.regimes > GSMAR_MAX_REGIMES or self.regimes * (d * (p + 1)) ** 2 > 2**27:
            raise ValueError("the model is too large")
        self.data = checked(data, len(data))
        self.model = unpack_model(<int64_t *>cnp.PyArray_DATA(self.header), doubles(self.data))
        cdef gsmar_constraints limits = self.model.constraints
        mapped = limits.entries + gsmar_full_size(&self.model) if limits.n_params else 0
        checked(data, d * (2 + rows + GSMAR_PADDING) + mapped)
        self.model.isa = chosen_isa(instruction_set)
        self.n_params = gsmar_params_size(&self.model)
        self.n_values = gsmar_values_size(&self.model)
        self.n_genes = gsmar_genes_size(&self.model)

    @staticmethod
    def build(
        series, center, scale, *, p, gaussian, student, conditional=True, holds_means=True,
        constraints=None,
    ):
        rows, d = series.shape
        integers, floats = constraints or ([0] * (HEADER_SIZE - 7), [])
        end = d * (2 + rows + GSMAR_PADDING)
        data = np.zeros(end + len(floats))
        data[:d], data[d : 2 * d], data[end:] = center, scale, floats
        data[2 * d : end].reshape(d, -1)[:, :rows] = series.T
        return Kernel([d, p, gaussian, student, conditional, holds_means, rows, *integers], data)

    def __reduce__(self):
        return Kernel, (self.header, self.data)

    cdef double run(self, params, double *gradient, const gsmar_by_date *by_date) except? -1:
        cdef cnp.ndarray point = checked(params, self.n_params)
        cdef const double *start = doubles(point)
        cdef double loglik
        with nogil:
            loglik = evaluate(&self.model, start, gradient, by_date)
        if loglik != loglik:
            raise MemoryError("no memory for the workspace of the likelihood")
        return loglik

    def loglik(self, params):
        return self.run(params, NULL, NULL)

    def loglik_and_gradient(self, params):
        cdef cnp.npy_intp size = self.n_params
        cdef cnp.ndarray gradient = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
        return self.run(params, doubles(gradient), NULL), gradient

    def by_date(self, params):
        dates = self.model.rows - self.model.p
        terms = np.empty(dates)
        weights, probabilities = np.empty((self.regimes, dates)), np.empty((self.regimes, dates))
        cdef gsmar_by_date outputs
        outputs.terms = doubles(terms)
        outputs.weights = doubles(weights)
        outputs.probabilities = doubles(probabilities)
        if self.run(params, NULL, &outputs) == -INFINITY:
            raise ValueError("the parameters are outside the parameter space")
        return terms, weights.T, probabilities.T

    cdef cnp.ndarray workspace_memory(self):
        return np.empty(gsmar_workspace_bytes(&self.model) // 8 + 1)

    def lag_covariance(self, values, int regime):
        if not 0 <= regime < self.regimes:
            raise IndexError(regime)
        point, memory = checked(values, self.n_values), self.workspace_memory()
        sigma = np.empty((self.model.d * self.model.p,) * 2)
        cdef gsmar_workspace *work = gsmar_workspace_init(&self.model, doubles(memory), NULL)
        return sigma if gsmar_lag_covariance(work, doubles(point), regime, doubles(sigma)) else None

    def genes_from(self, values):
        point, genes = checked(values, self.n_values), np.empty(self.n_genes)
        if not gsmar_values_to_genes(&self.model, doubles(point), doubles(genes)):
            raise ValueError("a covariance matrix is not positive definite")
        return genes

    def values_from(self, genes):
        point, values = checked(genes, self.n_genes), np.empty(self.n_values)
        gsmar_genes_to_values(&self.model, doubles(point), doubles(values))
        return values


cdef class LocalOptimiser:
    """Proposes starting points and climbs from them, on any number of threads."""

    cdef Kernel kernel
    cdef gsmar_search search
    cdef cnp.ndarray residuals, residual_cov
    cdef int stopping

    def __cinit__(
        self, Kernel kernel not None, residuals, residual_cov, *,
        double collapse_ratio, double tolerance, double thin_count, int max_iterations,
    ):
        cdef Py_ssize_t d = kernel.model.d
        self.kernel = kernel
        self.residuals = checked(residuals.T, d * (kernel.model.rows - kernel.model.p))
        self.residual_cov = checked(residual_cov, d * d)
        self.search.residuals = doubles(self.residuals)
        self.search.residual_cov = doubles(self.residual_cov)
        self.search.collapse_ratio = collapse_ratio
        self.search.tolerance = tolerance
        self.search.thin_count = thin_count
        self.search.max_iterations = max_iterations

    def stop(self):
        gsmar_request_stop(&self.stopping)

    def optimise(self, start):
        genes = checked(start, self.kernel.n_genes).reshape(1, -1).copy()
        return self.run(genes, None, None, None)[0]

    def breed_and_optimise(self, seeds, parents, n_parents):
        genes = np.empty((len(seeds), self.kernel.n_genes))
        if len(n_parents) != len(seeds) or max(n_parents) > len(parents):
            raise ValueError("each seed needs a number of parents, at most those given")
        return self.run(genes, seeds, checked(parents, len(parents) * genes.shape[1]), n_parents)

    cdef list run(self, cnp.ndarray genes, const uint64_t[::1] seeds, cnp.ndarray parents, n_parents):
        cdef const gsmar_model *model = &self.kernel.model
        cdef Py_ssize_t i, rounds = len(genes), size = self.kernel.n_genes
        memory, scratch = self.kernel.workspace_memory(), np.empty(gsmar_search_doubles(model))
        records = np.empty(rounds * sizeof(gsmar_summit) // 8 + 1)
        cdef gsmar_workspace *work = gsmar_workspace_init(model, doubles(memory), &self.stopping)
        cdef gsmar_summit *summits = <gsmar_summit *>doubles(records)
        cdef double *points = doubles(genes)
        cdef double *spare = doubles(scratch)
        cdef const double *pool = NULL
        cdef const int64_t[::1] pool_sizes
        cdef bint breed = seeds is not None
        if breed:
            pool, pool_sizes = doubles(parents), np.array(n_parents, dtype=np.int64)
        with nogil:
            for i in range(rounds):
                if breed:
                    gsmar_propose(
                        work, &self.search, seeds[i], pool, pool_sizes[i], points + i * size, spare
                    )
                else:
                    gsmar_conform(work, points + i * size)
                summits[i] = gsmar_climb(work, &self.search, points + i * size, spare)
        return [
            (
                summits[i].loglik,
                summits[i].status,
                summits[i].evaluations,
                [summits[i].counts[m] for m in range(self.kernel.regimes)],
                genes[i],
            )
            for i in range(rounds)
        ]


include "_paths.pxi"
include "_bayes.pxi"
