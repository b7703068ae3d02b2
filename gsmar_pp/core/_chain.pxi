# The binding of the sampler in csrc/gsmar_bayes.h, included by _native.pyx.


cdef extern from "gsmar_bayes.h" nogil:
    enum:
        GSMAR_MAX_DEPTH

    ctypedef struct gsmar_sampler:
        gsmar_program program
        gsmar_fold fold
        const double *inverse_roots
        const double *log_jump_weights
        int jumps, turns, max_depth
        double target_accept

    ctypedef struct gsmar_chain:
        uint64_t random_state
        int mode
        double *z
        double *step_sizes
        double *visits

    ctypedef struct gsmar_transition:
        pass

    size_t gsmar_chain_doubles(const gsmar_sampler *)
    gsmar_transition gsmar_advance(
        gsmar_workspace *, const gsmar_sampler *, gsmar_chain *, int, double *
    )


cdef class Sampler:
    """Runs chains on a folded posterior, on any number of threads."""

    cdef Kernel kernel
    cdef gsmar_sampler sampler
    cdef list arrays  # that `sampler` points into
    cdef int stopping
    cdef readonly Py_ssize_t transitions  # of all chains so far, roughly

    def __cinit__(
        self, Kernel kernel, const int64_t[::1] code, const double[::1] numbers,
        const double[::1] folding, inverse_roots, log_jump_weights, int jumps, int turns,
        int max_depth, double target_accept,
    ):
        self.kernel = kernel
        self.sampler.program = gsmar_unpack_program(&code[0], &numbers[0])
        self.sampler.fold = gsmar_unpack_fold(&folding[0], self.sampler.program.inputs)
        cdef Py_ssize_t size = self.sampler.program.inputs
        inverse_roots = checked(inverse_roots, self.sampler.fold.modes * size * size)
        log_jump_weights = checked(log_jump_weights, self.sampler.fold.modes)
        self.arrays = [code, numbers, folding, inverse_roots, log_jump_weights]
        self.sampler.inverse_roots = doubles(inverse_roots)
        self.sampler.log_jump_weights = doubles(log_jump_weights)
        self.sampler.jumps = jumps
        self.sampler.turns = turns
        self.sampler.max_depth = min(max(max_depth, 1), GSMAR_MAX_DEPTH)
        self.sampler.target_accept = target_accept

    def stop(self):
        """Ends every chain, from any thread."""
        gsmar_request_stop(&self.stopping)

    def run(self, uint64_t seed, int mode, start, double step_size, Py_ssize_t tune, Py_ssize_t count):
        """One chain's draws of z after the tuning, and a row of gsmar_transition for each."""
        cdef Py_ssize_t size = self.sampler.program.inputs
        if not 0 <= mode < self.sampler.fold.modes:
            raise IndexError(mode)
        z = checked(start, size).copy()
        step_sizes = np.full(self.sampler.fold.modes, step_size)
        visits = np.zeros(self.sampler.fold.modes)
        cdef gsmar_chain chain = gsmar_chain(
            seed, mode, doubles(z), doubles(step_sizes), doubles(visits)
        )
        draws = np.empty((count, size))
        statistics = np.empty((count, sizeof(gsmar_transition) // sizeof(double)))
        memory = self.kernel.workspace_memory()
        scratch = np.empty(gsmar_chain_doubles(&self.sampler))

        cdef gsmar_workspace *work = gsmar_workspace_init(
            &self.kernel.model, doubles(memory), &self.stopping
        )
        cdef double *free_doubles = doubles(scratch)
        cdef double *rows = doubles(draws)
        cdef gsmar_transition *kept = <gsmar_transition *>doubles(statistics)
        cdef gsmar_transition transition
        cdef Py_ssize_t i
        with nogil:
            for i in range(-tune, count):
                if self.stopping:
                    break
                transition = gsmar_advance(work, &self.sampler, &chain, i < 0, free_doubles)
                self.transitions += 1
                if i >= 0:
                    kept[i] = transition
                    memcpy(rows + i * size, chain.z, size * sizeof(double))
        return draws, statistics
