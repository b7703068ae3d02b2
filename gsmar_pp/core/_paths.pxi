# The binding of csrc/gsmar_paths.h, included by _native.pyx.

from libc.stdint cimport int8_t


cdef extern from "gsmar_paths.h" nogil:
    enum:
        GSMAR_PATH_BLOCK

    ctypedef struct gsmar_process:
        int d, p, regimes
        gsmar_isa isa
        uint64_t key[2]
        const double *center
        const double *loadings
        const double *shifts
        const double *roots
        const double *constants
        const double *df
        const int *stop

    ctypedef struct gsmar_simulation:
        ptrdiff_t first, count, steps, lags_stride
        const double *lags
        double *y
        double *weights
        int8_t *regimes

    ctypedef struct gsmar_response:
        uint64_t history
        ptrdiff_t first, count
        int horizon, shocks
        const double *lags
        const double *impacts
        const double *extractors
        const double *sizes
        const int8_t *cumulative
        double *sums
        double *squares

    size_t gsmar_paths_doubles(const gsmar_process *, int, int)
    void gsmar_simulate(const gsmar_process *, const gsmar_simulation *, double *)
    void gsmar_respond(const gsmar_process *, const gsmar_response *, double *)


PATH_BLOCK = GSMAR_PATH_BLOCK


cdef class PathEngine:
    """Advances paths of one process, on any number of threads.

    The arguments are the fields of gsmar_process.
    """

    cdef gsmar_process process
    cdef cnp.ndarray center, loadings, shifts, roots, constants, df
    cdef int stopping

    def __cinit__(self, key, center, loadings, shifts, roots, constants, df, instruction_set=None):
        regimes, size, n = loadings.shape
        d = size - n
        self.center = checked(center, d)
        self.loadings = checked(loadings, regimes * size * n)
        self.shifts = checked(shifts, regimes * size)
        self.roots = checked(roots, regimes * d * d)
        self.constants = checked(constants, regimes)
        self.df = checked(df, regimes)
        self.process.d = d
        self.process.p = n // d
        self.process.regimes = regimes
        self.process.isa = chosen_isa(instruction_set)
        self.process.key[0], self.process.key[1] = key
        self.process.center = doubles(self.center)
        self.process.loadings = doubles(self.loadings)
        self.process.shifts = doubles(self.shifts)
        self.process.roots = doubles(self.roots)
        self.process.constants = doubles(self.constants)
        self.process.df = doubles(self.df)
        self.process.stop = &self.stopping

    def __reduce__(self):
        key = (self.process.key[0], self.process.key[1])
        arrays = (self.center, self.loadings, self.shifts, self.roots, self.constants, self.df)
        return PathEngine, (key, *arrays)

    def stop(self):
        """Makes the calls that are running, and all later ones, return unfinished."""
        gsmar_request_stop(&self.stopping)

    def simulate(
        self, first, lags, double[:, :, ::1] y, double[:, :, ::1] weights, int8_t[:, ::1] regimes
    ):
        """Fills the arrays with the paths from number `first`; `lags` has one row, or one each."""
        cdef int d = self.process.d
        cdef int n = d * self.process.p
        if y.size != regimes.size * d or weights.size != regimes.size * self.process.regimes:
            raise ValueError("the outputs differ in size")

        cdef gsmar_simulation job
        job.first = first
        job.count = regimes.shape[0]
        job.steps = regimes.shape[1]
        if len(lags) == 1:
            lags = checked(lags, n)
            job.lags_stride = 0
        else:
            lags = checked(lags, job.count * n)
            job.lags_stride = n
        job.lags = doubles(lags)
        job.y = &y[0, 0, 0]
        job.weights = &weights[0, 0, 0]
        job.regimes = &regimes[0, 0]

        scratch_array = np.empty(gsmar_paths_doubles(&self.process, 0, 0))
        cdef double *scratch = doubles(scratch_array)
        with nogil:
            gsmar_simulate(&self.process, &job, scratch)

    def respond(
        self, range histories, range pairs, int horizon, lags, impacts, extractors, sizes,
        const int8_t[::1] cumulative,
    ):
        """The sums and squares of gsmar_response, as (2, history, horizon, d + M, shock).

        `lags`, `impacts` and `extractors` have one entry for each history.
        """
        cdef Py_ssize_t count = len(histories)
        cdef Py_ssize_t shocks = len(sizes)
        cdef Py_ssize_t d = self.process.d
        cdef Py_ssize_t n = d * self.process.p
        cdef Py_ssize_t outputs = d + self.process.regimes
        cdef Py_ssize_t stride = (horizon + 1) * outputs * shocks
        if len(cumulative) != d:
            raise ValueError("cumulative needs a flag for each variable")
        lags = checked(lags, count * n)
        sizes = checked(sizes, shocks)
        impacts = checked(impacts, count * shocks * d)
        extractors = checked(extractors, count * shocks * d)
        totals = np.empty((2, count, horizon + 1, outputs, shocks))

        cdef gsmar_response job
        job.history = histories.start
        job.first = pairs.start
        job.count = len(pairs)
        job.horizon = horizon
        job.shocks = shocks
        job.lags = doubles(lags)
        job.impacts = doubles(impacts)
        job.extractors = doubles(extractors)
        job.sizes = doubles(sizes)
        job.cumulative = &cumulative[0]
        job.sums = doubles(totals)
        job.squares = job.sums + count * stride

        scratch_array = np.empty(gsmar_paths_doubles(&self.process, shocks, horizon))
        cdef double *scratch = doubles(scratch_array)
        cdef Py_ssize_t i
        with nogil:
            for i in range(count):
                gsmar_respond(&self.process, &job, scratch)
                job.history += 1
                job.lags += n
                job.impacts += shocks * d
                job.extractors += shocks * d
                job.sums += stride
                job.squares += stride
        return totals
