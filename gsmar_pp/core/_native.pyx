# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False
"""The binding of the C kernel. It checks sizes, lends memory and releases the GIL.

This file binds csrc/gsmar.h, which defines the sizes and a point's forms: params, values and genes.
"""

from libc.math cimport INFINITY, NAN, isnan
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free, malloc

cimport numpy as cnp
import numpy as np

cnp.import_array()


cdef extern from "gsmar_bayes.h" nogil:
    ctypedef struct gsmar_program:
        int inputs, outputs
        ptrdiff_t memory, first_output


cdef extern from "gsmar.h" nogil:
    enum:
        GSMAR_PADDING
        GSMAR_MAX_REGIMES
    const double GSMAR_MIN_DF
    const double GSMAR_MAX_DF

    ctypedef enum gsmar_isa:
        pass

    ctypedef struct gsmar_prior:
        gsmar_program program
        int ar_sets
        const double *error_cov
        const double *mean_precisions
        const double *ar_precisions

    ctypedef struct gsmar_constraints:
        int n_params, entries
        double min_df

    ctypedef struct gsmar_mask:
        const double *counts

    ctypedef struct gsmar_regressors:
        int count

    ctypedef struct gsmar_model:
        gsmar_mask mask
        gsmar_regressors regressors
        const gsmar_prior *prior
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
        double *data_gradient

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


cdef extern from "packed.h" nogil:
    enum:
        GSMAR_HEADER_VERSION

    ctypedef struct gsmar_constraints_header:
        pass

    ctypedef struct gsmar_header_1:
        pass

    ctypedef struct gsmar_model_header:
        int64_t d, p, version, gaussian, student, conditional, holds_means, rows
        int64_t n_obs, n_stretches, regressors

    ctypedef struct gsmar_model_integers:
        gsmar_model_header header

    gsmar_model_integers gsmar_read_integers(const int64_t *)
    gsmar_model gsmar_unpack_model(const int64_t *, const double *)
    gsmar_program gsmar_unpack_program(const int64_t *, const double *)


cdef extern from "kernel/student.h" nogil:
    double gsmar_student_constant(double, int, double *)


def student_constant(double df, int dimension):
    """The log constant of Student's density less the normal one's, and its derivative in df."""
    cdef double constant = NAN
    cdef double derivative = NAN
    if df > 2:
        constant = gsmar_student_constant(df, dimension, &derivative)
    return constant, derivative


MAX_REGIMES = GSMAR_MAX_REGIMES
MIN_DF = GSMAR_MIN_DF
MAX_DF = GSMAR_MAX_DF
INSTRUCTION_SETS = ("baseline", "avx2", "avx512")[: <int>gsmar_best_isa() + 1]

cdef enum:
    # Of regimes x (d (p + 1))^2. Beyond it, an index into the workspace could overflow an int.
    MAX_MATRIX_ENTRIES = 1 << 27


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
    cdef gsmar_model model = gsmar_unpack_model(header, data)
    return evaluate(&model, params, gradient, NULL)


cdef inline double *doubles(cnp.ndarray array) noexcept:
    return <double *>cnp.PyArray_DATA(array)


cdef inline int64_t *integers(cnp.ndarray array) noexcept:
    return <int64_t *>cnp.PyArray_DATA(array)


cdef cnp.ndarray checked(object array, Py_ssize_t size):
    """The array as contiguous doubles, of which there must be `size`."""
    cdef cnp.ndarray result = cnp.PyArray_FROM_OTF(array, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)
    if cnp.PyArray_SIZE(result) != size:
        raise ValueError(f"expected {size} numbers, got {cnp.PyArray_SIZE(result)}")
    return result


cdef gsmar_isa chosen_isa(name) except *:
    if name is None:
        return gsmar_best_isa()
    return <gsmar_isa><int>INSTRUCTION_SETS.index(name)


cdef check_sizes(cnp.ndarray header):
    """Refuses the header of a model that is empty, or too large for the kernel."""
    version = header[2] if len(header) > 2 else 0
    if version < GSMAR_HEADER_VERSION:
        raise ValueError("this model was pickled by a later release of gsmar_pp")
    if header.nbytes < (sizeof(gsmar_model_header) if version < 0 else sizeof(gsmar_header_1)):
        raise ValueError("the header of a model is too short")
    cdef gsmar_model_header sizes = gsmar_read_integers(integers(header)).header
    # Python's integers, which cannot overflow.
    cdef object d = sizes.d, p = sizes.p, rows = sizes.rows
    cdef object gaussian = sizes.gaussian, student = sizes.student
    regimes = gaussian + student
    if min(d, p, rows - p, regimes) < 1 or min(gaussian, student) < 0:
        raise ValueError("the sizes of a model must be positive")
    if regimes > GSMAR_MAX_REGIMES or regimes * (d * (p + 1)) ** 2 > MAX_MATRIX_ENTRIES:
        raise ValueError("the model is too large")


def _padded_rows(series):
    """The columns of a (rows, count) array in turn, each followed by the padding."""
    padded = np.zeros((series.shape[1], len(series) + GSMAR_PADDING))
    padded[:, : len(series)] = series.T
    return padded.ravel()


def _packed_sample(counted, regressors):
    """The starts of any mask's stretches, and the doubles of that mask and of any regressors."""
    starts = np.empty(0, np.int64)
    parts = [np.empty(0)]
    if counted is not None:
        if not counted.any():
            raise ValueError("no term counts")
        starts = np.flatnonzero(np.diff(counted.astype(int), prepend=0) > 0)
        parts.append(_padded_rows(counted[:, None]))
    if regressors is not None:
        series, *others = regressors
        parts += [_padded_rows(series), *map(np.ravel, others)]
    return starts, np.concatenate(parts)


cdef Py_ssize_t packed_doubles(const gsmar_model *model) noexcept:
    cdef Py_ssize_t stride = model.rows + GSMAR_PADDING
    cdef Py_ssize_t k = model.regressors.count
    cdef Py_ssize_t size = model.d * (2 + stride) + k * (stride + 1 + k + model.d)
    if model.constraints.n_params:
        size += model.constraints.entries + gsmar_full_size(model)
        size += model.constraints.min_df > 0
    if model.mask.counts != NULL:
        size += stride - model.p
    return size


cdef class Kernel:
    """The likelihood of one model on one standardised data set, for any number of threads.

    It is held in two plain arrays, `header` and `data`, so that it pickles and Numba can pass it.
    csrc/packed.h gives their layout, and `build` writes them.
    """

    cdef gsmar_model model
    cdef readonly cnp.ndarray header, data
    cdef readonly int n_params, n_values, n_genes
    cdef int regimes
    cdef gsmar_prior prior
    cdef tuple prior_arguments

    def __cinit__(self, header, data, instruction_set=None):
        self.header = np.array(header, dtype=np.int64)
        check_sizes(self.header)
        self.data = checked(data, len(data))
        self.model = gsmar_unpack_model(integers(self.header), doubles(self.data))
        self.regimes = self.model.gaussian + self.model.student
        checked(data, packed_doubles(&self.model))
        self.model.isa = chosen_isa(instruction_set)
        self.n_params = gsmar_params_size(&self.model)
        self.n_values = gsmar_values_size(&self.model)
        self.n_genes = gsmar_genes_size(&self.model)

    @staticmethod
    def build(
        series, center, scale, *, p, gaussian, student, conditional=True, holds_means=True,
        constraints=None, counted=None, regressors=None,
    ):
        """The kernel of `series`, (rows, d), which is (data - center) / scale.

        `constraints` comes from `ConstraintMap.for_kernel`. `counted` says of each date whether its
        term counts. `regressors` holds the arrays of gsmar_regressors, but the first is (rows, k).
        """
        rows, d = series.shape
        if constraints is None:
            map_integers = np.zeros(sizeof(gsmar_constraints_header) // sizeof(int64_t), np.int64)
            map_doubles = np.empty(0)
        else:
            map_integers, map_doubles = constraints
        starts, sample_doubles = _packed_sample(counted, regressors)
        map_integers = np.append(map_integers, starts)
        map_doubles = np.append(map_doubles, sample_doubles)

        # The model's header ends with that of its constraints, with which their integers begin.
        cdef size_t own_bytes = sizeof(gsmar_model_header) - sizeof(gsmar_constraints_header)
        header = np.zeros(own_bytes // sizeof(int64_t) + len(map_integers), np.int64)
        header[own_bytes // sizeof(int64_t) :] = map_integers
        cdef gsmar_model_header *sizes = <gsmar_model_header *>integers(header)
        sizes.d = d
        sizes.p = p
        sizes.version = GSMAR_HEADER_VERSION
        sizes.gaussian = gaussian
        sizes.student = student
        sizes.conditional = int(conditional)
        sizes.holds_means = int(holds_means)
        sizes.rows = rows
        sizes.n_obs = 0 if counted is None else np.count_nonzero(counted)
        sizes.n_stretches = len(starts)
        sizes.regressors = 0 if regressors is None else regressors[0].shape[1]

        series_end = d * (2 + rows + GSMAR_PADDING)
        data = np.zeros(series_end + len(map_doubles))
        data[:d] = center
        data[d : 2 * d] = scale
        data[2 * d : series_end].reshape(d, -1)[:, :rows] = series.T
        data[series_end:] = map_doubles
        return Kernel(header, data)

    def with_prior(self, code, numbers, int ar_sets, error_cov, mean_precisions, ar_precisions):
        """A kernel that adds the log density of a gsmar_prior, whose program is the first two."""
        cdef Kernel other = Kernel(self.header, self.data, INSTRUCTION_SETS[<int>self.model.isa])
        cdef Py_ssize_t d = self.model.d, ar_size = d * d * self.model.p
        code = np.ascontiguousarray(code, np.int64)
        numbers = checked(numbers, len(numbers))
        error_cov = checked(error_cov, d * d)
        mean_precisions = checked(mean_precisions, d)
        ar_precisions = checked(ar_precisions, ar_size)
        other.prior_arguments = (code, numbers, ar_sets, error_cov, mean_precisions, ar_precisions)
        other.prior.program = gsmar_unpack_program(integers(code), doubles(numbers))
        inputs = self.n_values + ar_sets * ar_size
        if not 0 <= ar_sets <= self.regimes or other.prior.program.inputs != inputs:
            raise ValueError("the prior is of another model")
        other.prior.ar_sets = ar_sets
        other.prior.error_cov = doubles(error_cov)
        other.prior.mean_precisions = doubles(mean_precisions)
        other.prior.ar_precisions = doubles(ar_precisions)
        other.model.prior = &other.prior
        return other

    def __reduce__(self):
        if self.prior_arguments:
            return Kernel.with_prior, (Kernel(self.header, self.data), *self.prior_arguments)
        return Kernel, (self.header, self.data)

    cdef double run(self, params, double *gradient, const gsmar_by_date *by_date) except? -1:
        cdef cnp.ndarray point = checked(params, self.n_params)
        cdef const double *start = doubles(point)
        cdef double loglik
        with nogil:
            loglik = evaluate(&self.model, start, gradient, by_date)
        if isnan(loglik):
            raise MemoryError("no memory for the workspace of the likelihood")
        return loglik

    def loglik(self, params):
        """The log-likelihood, or -inf outside the parameter space."""
        return self.run(params, NULL, NULL)

    def loglik_and_gradient(self, params):
        """The log-likelihood and its gradient; outside the parameter space, -inf and zeros."""
        cdef cnp.npy_intp size = self.n_params
        cdef cnp.ndarray gradient = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
        cdef double loglik = self.run(params, doubles(gradient), NULL)
        return loglik, gradient

    def by_date(self, params):
        """The terms (n_dates), then the mixing weights and the responsibilities (n_dates, M)."""
        n_dates = self.model.rows - self.model.p
        terms = np.empty(n_dates)
        weights = np.empty((self.regimes, n_dates))
        probabilities = np.empty((self.regimes, n_dates))
        cdef gsmar_by_date outputs = gsmar_by_date(
            doubles(terms), doubles(weights), doubles(probabilities), NULL
        )
        cdef double loglik = self.run(params, NULL, &outputs)
        if loglik == -INFINITY:
            raise ValueError("the parameters are outside the parameter space")
        return terms, weights.T, probabilities.T

    def loglik_and_gradients(self, params):
        """As `loglik_and_gradient`, and then the gradient in the data: (rows, d)."""
        gradient = np.empty(self.n_params)
        in_data = np.empty((self.model.d, self.model.rows + GSMAR_PADDING))
        cdef gsmar_by_date outputs = gsmar_by_date(NULL, NULL, NULL, doubles(in_data))
        cdef double loglik = self.run(params, doubles(gradient), &outputs)
        if loglik == -INFINITY:
            in_data[:] = 0
        return loglik, gradient, in_data[:, : self.model.rows].T

    cdef cnp.ndarray workspace_memory(self):
        return np.empty(gsmar_workspace_bytes(&self.model) // sizeof(double) + 1)

    def lag_covariance(self, values, int regime):
        """The stationary covariance of a regime's stacked lags, or None where it has none."""
        if not 0 <= regime < self.regimes:
            raise IndexError(regime)
        point = checked(values, self.n_values)
        memory = self.workspace_memory()
        n = self.model.d * self.model.p
        sigma = np.empty((n, n))
        cdef gsmar_workspace *work = gsmar_workspace_init(&self.model, doubles(memory), NULL)
        cdef bint found = gsmar_lag_covariance(work, doubles(point), regime, doubles(sigma))
        return sigma if found else None

    def genes_from(self, values):
        """The point in the coordinates of the search."""
        point = checked(values, self.n_values)
        genes = np.empty(self.n_genes)
        cdef bint definite = gsmar_values_to_genes(&self.model, doubles(point), doubles(genes))
        if not definite:
            raise ValueError("a covariance matrix is not positive definite")
        return genes

    def values_from(self, genes):
        """The regimes' standardised values at a point of the search."""
        point = checked(genes, self.n_genes)
        values = np.empty(self.n_values)
        gsmar_genes_to_values(&self.model, doubles(point), doubles(values))
        return values


include "_search.pxi"
include "_paths.pxi"
include "_bayes.pxi"
include "_chain.pxi"
include "_series.pxi"
