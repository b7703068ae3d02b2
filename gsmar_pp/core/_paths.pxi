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
    """Advances paths of one process, on any number of threads."""

    cdef gsmar_process process
    cdef list arrays
    cdef int stopping

    def __cinit__(self, key, center, loadings, shifts, roots, constants, df, instruction_set=None):
        regimes, size, n = loadings.shape
        d = size - n
        sizes = [d, regimes * size * n, regimes * size, regimes * d * d, regimes, regimes]
        given = [center, loadings, shifts, roots, constants, df]
        self.arrays = [checked(array, count) for array, count in zip(given, sizes)]
        self.process.d, self.process.p, self.process.regimes = d, n // d, regimes
        self.process.isa = chosen_isa(instruction_set)
        self.process.key[0], self.process.key[1] = key
        self.process.center = doubles(self.arrays[0])
        self.process.loadings = doubles(self.arrays[1])
        self.process.shifts = doubles(self.arrays[2])
        self.process.roots = doubles(self.arrays[3])
        self.process.constants = doubles(self.arrays[4])
        self.process.df = doubles(self.arrays[5])
        self.process.stop = &self.stopping

    def __reduce__(self):
        key = (self.process.key[0], self.process.key[1])
        return PathEngine, (key, *self.arrays)

    def stop(self):
        gsmar_request_stop(&self.stopping)

    def simulate(
        self, first, lags, double[:, :, ::1] y, double[:, :, ::1] weights, int8_t[:, ::1] regimes
    ):
        """Fills the arrays with the paths from number `first`; `lags` has one row, or one each."""
        cdef gsmar_simulation job
        cdef int d = self.process.d, n = d * self.process.p
        job.first, job.count, job.steps = first, regimes.shape[0], regimes.shape[1]
        if (y.size, weights.size) != (regimes.size * d, regimes.size * self.process.regimes):
            raise ValueError("the outputs differ in size")
        job.lags_stride = 0 if len(lags) == 1 else n
        lags = checked(lags, n if len(lags) == 1 else job.count * n)
        job.lags, job.y, job.weights = doubles(lags), &y[0, 0, 0], &weights[0, 0, 0]
        job.regimes = &regimes[0, 0]
        scratch = np.empty(gsmar_paths_doubles(&self.process, 0, 0))
        cdef double *spare = doubles(scratch)
        with nogil:
            gsmar_simulate(&self.process, &job, spare)

    def respond(
        self, range histories, range pairs, int horizon, lags, impacts, extractors, sizes,
        const int8_t[::1] cumulative,
    ):
        """The sums and squares, (2, history, horizon, d + M, shock), given arrays by history."""
        cdef gsmar_response job
        cdef Py_ssize_t i, count = len(histories), d = self.process.d, shocks = len(sizes)
        cdef Py_ssize_t n = d * self.process.p, outputs = d + self.process.regimes
        cdef Py_ssize_t stride = (horizon + 1) * outputs * shocks
        if len(cumulative) != d:
            raise ValueError("cumulative needs a flag for each variable")
        lags, sizes = checked(lags, count * n), checked(sizes, shocks)
        impacts = checked(impacts, count * shocks * d)
        extractors = checked(extractors, count * shocks * d)
        totals = np.empty((2, count, horizon + 1, outputs, shocks))
        scratch = np.empty(gsmar_paths_doubles(&self.process, shocks, horizon))
        cdef double *spare = doubles(scratch)
        job.history, job.first, job.count = histories.start, pairs.start, len(pairs)
        job.horizon, job.shocks, job.cumulative = horizon, shocks, &cumulative[0]
        job.lags, job.sizes = doubles(lags), doubles(sizes)
        job.impacts, job.extractors = doubles(impacts), doubles(extractors)
        job.sums, job.squares = doubles(totals), doubles(totals) + count * stride
        with nogil:
            for i in range(count):
                gsmar_respond(&self.process, &job, spare)
                job.history += 1
                job.lags += n
                job.impacts += shocks * d
                job.extractors += shocks * d
                job.sums += stride
                job.squares += stride
        return totals
