"""The coordinates in which the prior is standard normal, and the posterior density in them."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.bayes.fold_header import NO_FOLD
from gsmar_pp.core._native import log_posterior
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.tape.program import ModelArrays

# Up to this many parameters, some thousand draws can map a mode with its tails.
_SMALL_MODEL = 40
_ROWS_PER_THREAD = 100

NO_STABLE_MAP = (
    "ar_matrix, ar_zeros and har leave no map onto the stable region, so the posterior ends at a wall of "
    "instability, where NUTS diverges."
)


class Coordinates:
    """A model's posterior as a density of z, the coordinates of its `PriorMap`.

    The parameters are those of `likelihood`, which is the user's model in its mean parametrization.
    """

    def __init__(self, penalised: Likelihood, jobs: int = 1) -> None:
        self._jobs = jobs
        self.prior_map = penalised.prior_map
        self.likelihood = penalised.with_priors(None).respecified(parametrization="mean")
        self.size = self.prior_map.size
        self.is_small = self.size <= _SMALL_MODEL
        self.labels = self.prior_map.labels
        self.always_stable = self.prior_map.always_stable
        self.program = self.prior_map.forwards
        kernel = self.likelihood.kernel
        self.arrays = ModelArrays(
            kernel.header, kernel.data, self.program.code, self.program.numbers
        )

    def params(self, points: Array) -> Array:
        """The parameters of each row, in the user's units."""
        return self.program.run(points)

    def regimes(self, point: Array) -> Regimes:
        """The standardised regimes of one point."""
        return self.likelihood.standard_regimes(self.params(point[None])[0])

    def locate(self, standard: Regimes) -> Array:
        """The inverse of `regimes`."""
        return self.prior_map.locate(standard)

    def log_density(self, points: Array, with_gradient: bool = True) -> tuple[Array, Array]:
        """The log posterior density of each row, less the prior's constant, and its gradient."""
        log_densities, gradients, _ = self.evaluate(NO_FOLD, points, with_gradient)
        return log_densities, gradients

    def evaluate(self, fold: Array, points: Array, with_gradient: bool) -> tuple[Array, ...]:
        """`log_posterior` under a packed fold, on threads where the points are many."""
        of_rows = partial(log_posterior, *self.arrays, fold, with_gradient=with_gradient)
        jobs = min(self._jobs, len(points) // _ROWS_PER_THREAD)
        if jobs < 2:
            return of_rows(points)
        with ThreadPoolExecutor(jobs) as pool:
            parts = pool.map(of_rows, np.array_split(points, jobs))
            return tuple(map(np.concatenate, zip(*parts, strict=True)))
