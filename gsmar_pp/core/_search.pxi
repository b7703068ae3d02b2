# The binding of the search in csrc/gsmar.h, included by _native.pyx.

cdef extern from "gsmar.h" nogil:
    ctypedef struct gsmar_search:
        const double *residuals
        const double *residual_cov
        const double *regressor_moments
        const double *known
        const double *ridges
        double collapse_ratio, tolerance, thin_count, least_weight, farthest, widest, floor
        int max_iterations, n_known, n_ridges

    ctypedef struct gsmar_optimum:
        double loglik, cost
        int status, evaluations
        double *counts
        double *ordered_counts

    size_t gsmar_search_doubles(const gsmar_model *)
    void gsmar_project(gsmar_workspace *, double *)
    gsmar_optimum gsmar_optimise(gsmar_workspace *, const gsmar_search *, double *, double *)
    void gsmar_propose(
        gsmar_workspace *, const gsmar_search *, uint64_t, const double *, int, double *, double *
    )


cdef class LocalOptimiser:
    """Proposes starting points and runs L-BFGS from them, on any number of threads.

    The arguments are the fields of gsmar_search, but `residuals` is (n_dates, d). A result is the
    fields of gsmar_optimum, in their order, followed by the genes.
    """

    cdef Kernel kernel
    cdef gsmar_search search
    cdef cnp.ndarray residuals, residual_cov, regressor_moments
    cdef int stopping

    def __cinit__(
        self, Kernel kernel not None, residuals, residual_cov, regressor_moments, *,
        double collapse_ratio, double tolerance, double thin_count, double least_weight,
        double farthest, double widest, int max_iterations,
    ):
        cdef Py_ssize_t d = kernel.model.d
        self.kernel = kernel
        self.residuals = checked(residuals.T, d * (kernel.model.rows - kernel.model.p))
        self.residual_cov = checked(residual_cov, d * d)
        width = (kernel.model.p + 1) * kernel.model.regressors.count
        self.regressor_moments = _padded_rows(checked(regressor_moments, width**2).reshape(-1, 1))
        self.search.regressor_moments = doubles(self.regressor_moments)
        self.search.residuals = doubles(self.residuals)
        self.search.residual_cov = doubles(self.residual_cov)
        self.search.collapse_ratio = collapse_ratio
        self.search.tolerance = tolerance
        self.search.thin_count = thin_count
        self.search.least_weight = least_weight
        self.search.farthest = farthest
        self.search.widest = widest
        self.search.max_iterations = max_iterations
        self.search.floor = -INFINITY

    def stop(self):
        """Ends the optimisations that are running, and all later ones."""
        gsmar_request_stop(&self.stopping)

    def optimise(self, start):
        """The result from the genes `start`, once they are projected onto the constraints."""
        genes = checked(start, self.kernel.n_genes).reshape(1, -1).copy()
        return self.run(self.search, genes, None, None, None)[0]

    def breed_and_optimise(self, seeds, n_parents, parents, known, ridges, double floor):
        """One result for each seed, from a start bred from the first `n_parents[i]` of `parents`.

        With no parents, the start comes from the data. The last three are gsmar_search's.
        """
        genes = np.empty((len(seeds), self.kernel.n_genes))
        if len(n_parents) != len(seeds) or max(n_parents) > len(parents):
            raise ValueError("each seed needs a number of parents, at most those given")
        known = checked(known, len(known) * (1 + self.kernel.regimes))
        cdef gsmar_search search = self.search
        search.known = doubles(known)
        search.n_known = len(known)
        ridges = checked(ridges, len(ridges) * (1 + self.kernel.regimes))
        search.ridges = doubles(ridges)
        search.n_ridges = len(ridges)
        search.floor = floor
        parents = checked(parents, len(parents) * genes.shape[1])
        return self.run(search, genes, seeds, parents, n_parents)

    cdef list run(
        self, gsmar_search search, cnp.ndarray genes, const uint64_t[::1] seeds,
        cnp.ndarray parents, n_parents,
    ):
        """Optimises each row of `genes` in place. With `seeds`, the rows are bred first."""
        cdef const gsmar_model *model = &self.kernel.model
        cdef Py_ssize_t rounds = len(genes)
        cdef Py_ssize_t size = self.kernel.n_genes

        # NumPy owns the memory, so that an exception cannot leak it.
        memory = self.kernel.workspace_memory()
        scratch_array = np.empty(gsmar_search_doubles(model))
        optima_array = np.empty(rounds * sizeof(gsmar_optimum) // sizeof(double) + 1)
        cdef gsmar_workspace *work = gsmar_workspace_init(model, doubles(memory), &self.stopping)
        cdef double *scratch = doubles(scratch_array)
        cdef gsmar_optimum *optima = <gsmar_optimum *>doubles(optima_array)

        cdef const double *pool = NULL
        cdef const int64_t[::1] pool_sizes
        cdef bint breed = seeds is not None
        if breed:
            pool = doubles(parents)
            pool_sizes = np.array(n_parents, dtype=np.int64)

        cdef double *point = doubles(genes)
        cdef Py_ssize_t i
        with nogil:
            for i in range(rounds):
                if breed:
                    gsmar_propose(work, &search, seeds[i], pool, pool_sizes[i], point, scratch)
                else:
                    gsmar_project(work, point)
                optima[i] = gsmar_optimise(work, &search, point, scratch)
                point += size
        return [
            (
                optima[i].loglik,
                optima[i].status,
                optima[i].evaluations,
                optima[i].cost,
                [optima[i].counts[m] for m in range(self.kernel.regimes)],
                [optima[i].ordered_counts[m] for m in range(self.kernel.regimes)],
                genes[i],
            )
            for i in range(rounds)
        ]
