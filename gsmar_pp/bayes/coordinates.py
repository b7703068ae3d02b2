"""The coordinates in which the prior is standard normal, and the posterior density in them."""

from gsmar_pp._util.arrays import Array
from gsmar_pp.bayes.fold_header import NO_FOLD
from gsmar_pp.core._native import log_posterior
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.tape.program import ModelArrays

NO_STABLE_MAP = (
    "ar_matrix and ar_zeros leave no map onto the stable region, so the posterior ends at a wall of "
    "instability, where NUTS diverges."
)


class Coordinates:
    """A model's posterior as a density of z, the coordinates of its `PriorMap`.

    The parameters are those of `likelihood`, which is the user's model in its mean parametrization.
    """

    def __init__(self, penalised: Likelihood) -> None:
        self._map = penalised.prior_map
        self.likelihood = penalised.with_priors(None).respecified(parametrization="mean")
        self.size = self._map.size
        self.labels = self._map.labels
        self.always_stable = self._map.always_stable
        self.program = self._map.forwards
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
        return self._map.locate(standard)

    def log_density(self, points: Array) -> tuple[Array, Array]:
        """The log posterior density of each row, less the prior's constant, and its gradient."""
        log_densities, gradients, _ = log_posterior(*self.arrays, NO_FOLD, points)
        return log_densities, gradients
