# The binding of csrc/gsmar_paths.h, included by _native.pyx.

from libc.stdint cimport int8_t, int32_t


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

    ctypedef struct gsmar_intervention:
        int count, rank
        const int *shocks
        const double *frame
        const double *inverse
        const double *cores
        const double *columns
        const double *targets

    ctypedef struct gsmar_replay:
        const double *weights
        const double *probabilities
        const double *squares
        const double *errors
        const double *ranks
        int nodes

    ctypedef struct gsmar_simulation:
        ptrdiff_t first, count, steps, lags_stride
        const double *lags
        double *y
        double *weights
        int8_t *regimes
        const gsmar_replay *replay
        const gsmar_intervention *intervention
        double *shocks

    ctypedef struct gsmar_response:
        uint64_t history
        ptrdiff_t histories, first, count
        int horizon, shocks
        const double *lags
        const double *impacts
        const double *extractors
        const double *sizes
        const int8_t *cumulative
        double *sums
        double *squares

    ctypedef struct gsmar_filter:
        ptrdiff_t steps
        int size
        const int8_t *kinds
        const double *lags
        const double *targets
        const double *whiteners
        const double *gains
        const double *constants
        const double *quadratics
        const double *linears
        const double *axes
        const double *roots
        const double *turns
        const double *curvatures

    ctypedef struct gsmar_island:
        uint64_t number
        ptrdiff_t size, count, steps
        double *y
        double *weights
        int8_t *regimes
        double *variances
        double *lags
        int32_t *founders
        double log_evidence, worth

    size_t gsmar_island_doubles(const gsmar_process *, ptrdiff_t, ptrdiff_t)
    void gsmar_run_island(
        const gsmar_process *, const gsmar_filter *, gsmar_island *, double *, int32_t *
    )
    size_t gsmar_paths_doubles(const gsmar_process *, int, int)
    void gsmar_simulate(const gsmar_process *, const gsmar_simulation *, double *)
    void gsmar_respond(const gsmar_process *, const gsmar_response *, double *)


PATH_BLOCK = GSMAR_PATH_BLOCK


cdef const double *held(list arrays, array, Py_ssize_t size) except NULL:
    """The address of `size` doubles, which `arrays` keeps alive."""
    array = checked(array, size)
    arrays.append(array)
    return doubles(array)


cdef class PathEngine:
    """Advances paths of one process, on any number of threads.

    The arguments are the fields of gsmar_process.
    """

    cdef gsmar_process process
    cdef cnp.ndarray center, loadings, shifts, roots, constants, df
    cdef int stopping

    def __cinit__(self, key, center, loadings, shifts, roots, constants, df, instruction_set=None):
        regimes, size, n = loadings.shape
        d = (size - n) // 2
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
        self, first, lags, double[:, :, ::1] y, double[:, :, ::1] weights, int8_t[:, ::1] regimes,
        double[:, :, ::1] shocks=None, intervention=None, replay=None,
    ):
        """Fills the arrays with the paths from number `first`; `lags` has one row, or one each.

        `intervention` and `replay` have the fields of the structs of those names.
        """
        cdef int d = self.process.d
        cdef int count = self.process.regimes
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
        job.intervention = NULL
        job.replay = NULL

        arrays = []
        cdef gsmar_intervention plan
        cdef const int[::1] named
        if intervention is not None:
            named = np.array(intervention.shocks, np.intc)
            plan.rank = d if intervention.columns is None else len(intervention.columns)
            if not set(named) <= set(range(plan.rank)) or not 0 < len(named) <= plan.rank <= d:
                raise ValueError("the shocks are out of range")
            if shocks.size != regimes.size * len(named):
                raise ValueError("the outputs differ in size")
            plan.count = len(named)
            plan.shocks = &named[0]
            plan.frame = held(arrays, intervention.frame, d * d)
            plan.inverse = held(arrays, intervention.inverse, d * d)
            plan.cores = held(arrays, intervention.cores, d * d * count)
            plan.columns = NULL
            if intervention.columns is not None:
                plan.columns = held(arrays, intervention.columns, plan.rank * d * count)
            plan.targets = NULL
            if intervention.targets is not None:
                plan.targets = held(arrays, intervention.targets, job.steps * d)
            job.intervention = &plan
            job.shocks = &shocks[0, 0, 0]

        cdef gsmar_replay past
        if replay is not None:
            past.weights = held(arrays, replay.weights, job.steps * count)
            past.probabilities = held(arrays, replay.probabilities, job.steps * count)
            past.squares = held(arrays, replay.squares, job.steps * count)
            past.errors = held(arrays, replay.errors, job.steps * count * d * count)
            past.nodes = replay.ranks.shape[2]
            past.ranks = held(arrays, replay.ranks, count * 2 * past.nodes)
            job.replay = &past

        scratch_array = np.empty(gsmar_paths_doubles(&self.process, 0, 0))
        cdef double *scratch = doubles(scratch_array)
        with nogil:
            gsmar_simulate(&self.process, &job, scratch)

    def filter(
        self, guide, number, size, double[:, :, ::1] y, double[:, :, ::1] weights,
        int8_t[:, ::1] regimes, double[:, ::1] variances, double[:, ::1] lags, int32_t[::1] founders,
    ):
        """Fills the arrays of a gsmar_island, and gives its log evidence and its worth.

        `guide` has the fields of gsmar_filter.
        """
        cdef Py_ssize_t d = self.process.d
        cdef Py_ssize_t n = d * self.process.p
        cdef const int8_t[:, ::1] kinds = guide.kinds
        cdef Py_ssize_t steps = kinds.shape[0]
        cdef Py_ssize_t parts = steps * self.process.regimes
        cdef Py_ssize_t cells = regimes.size
        if (y.size, weights.size, variances.size) != (cells * d, cells * self.process.regimes, cells):
            raise ValueError("the outputs differ in size")
        if not lags.size == len(founders) * n == regimes.shape[0] * n > 0:
            raise ValueError("the outputs differ in size")
        if kinds.shape[1] != d or steps < max(regimes.shape[1], 1):
            raise ValueError("the guide does not cover the paths")
        if size % GSMAR_PATH_BLOCK or not 0 < size < 2**31:
            raise ValueError("an island needs whole blocks of particles")

        arrays = []
        cdef gsmar_filter job
        job.steps = steps
        job.size = n + d if guide.linears.shape[1] > n else n
        job.kinds = &kinds[0, 0]
        job.lags = held(arrays, guide.lags, n)
        job.targets = held(arrays, guide.targets, steps * d)
        job.whiteners = held(arrays, guide.whiteners, parts * d * d)
        job.gains = held(arrays, guide.gains, parts * d * d)
        job.constants = held(arrays, guide.constants, parts)
        job.quadratics = held(arrays, guide.quadratics, steps * job.size * job.size)
        job.linears = held(arrays, guide.linears, steps * job.size)
        job.axes = held(arrays, guide.axes, parts * d * d)
        job.roots = held(arrays, guide.roots, parts * d * d)
        job.turns = held(arrays, guide.turns, parts * d * d)
        job.curvatures = held(arrays, guide.curvatures, parts * d)

        cdef gsmar_island island
        island.number = number
        island.size = size
        island.count = regimes.shape[0]
        island.steps = regimes.shape[1]
        island.y = &y[0, 0, 0] if cells else NULL
        island.weights = &weights[0, 0, 0] if cells else NULL
        island.regimes = &regimes[0, 0] if cells else NULL
        island.variances = &variances[0, 0] if cells else NULL
        island.lags = &lags[0, 0]
        island.founders = &founders[0]
        island.worth = 0

        scratch_array = np.empty(gsmar_island_doubles(&self.process, steps, size))
        cdef double *scratch = doubles(scratch_array)
        cdef int32_t[::1] parents = np.empty(steps * size, np.int32)
        with nogil:
            gsmar_run_island(&self.process, &job, &island, scratch, &parents[0])
        return island.log_evidence, island.worth

    def respond(
        self, range rows, range pairs, int horizon, lags, impacts, extractors, sizes,
        const int8_t[::1] cumulative,
    ):
        """The sums and squares of gsmar_response, as (2, row, horizon, d + M, shock).

        `lags`, `impacts`, `extractors` and `sizes` have one entry for each history. Each row has
        one history, or a single row has them all.
        """
        cdef Py_ssize_t count = len(rows)
        cdef Py_ssize_t histories = len(lags)
        cdef Py_ssize_t shocks = sizes.shape[1]
        cdef Py_ssize_t d = self.process.d
        cdef Py_ssize_t n = d * self.process.p
        cdef Py_ssize_t outputs = d + self.process.regimes
        cdef Py_ssize_t stride = (horizon + 1) * outputs * shocks
        if len(cumulative) != d:
            raise ValueError("cumulative needs a flag for each variable")
        if histories < 1 or count not in (1, histories):
            raise ValueError("the rows do not match the histories")
        lags = checked(lags, histories * n)
        sizes = checked(sizes, histories * shocks)
        impacts = checked(impacts, histories * shocks * d)
        extractors = checked(extractors, histories * shocks * d)
        totals = np.empty((2, count, horizon + 1, outputs, shocks))

        cdef gsmar_response job
        job.history = rows.start
        job.histories = histories // count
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
                job.sizes += shocks
                job.sums += stride
                job.squares += stride
        return totals
