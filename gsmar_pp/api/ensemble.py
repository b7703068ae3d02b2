"""What follows from many draws of the parameters, whether of a posterior or of a bootstrap."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import PATH, REGIME, TIME, VARIABLE
from gsmar_pp._util.memory import check_memory
from gsmar_pp.api.draws import Bands
from gsmar_pp.api.scenarios import Scenarios
from gsmar_pp.data.labelled import dataset
from gsmar_pp.dynamics.processes import ParameterDraws


class Ensemble(Scenarios):
    """The members that a Posterior and a Bootstrap share: the dynamics, and bands over the sample."""

    _draws: ParameterDraws

    def __init__(self, draws: ParameterDraws) -> None:
        super().__init__(draws.process(0), draws)

    @cached_property
    def mixing_weights(self) -> Bands:
        """The probability of each regime given the past, over the draws."""
        by_date = self._draws.likelihood.by_date
        return self._bands(
            "Mixing weights", "weights", lambda params: by_date(params).mixing_weights
        )

    @cached_property
    def regime_probabilities(self) -> Bands:
        """The probability of each regime given the date's value too, over the draws."""
        by_date = self._draws.likelihood.by_date
        return self._bands(
            "Regime probabilities", "weights", lambda params: by_date(params).regime_probabilities
        )

    @cached_property
    def quantile_residuals(self) -> Bands:
        """The quantile residuals, over the draws."""
        from gsmar_pp.diagnostics.residuals import observed_quantile_residuals

        likelihood = self._draws.likelihood

        def residuals(params: Array) -> Array:
            return observed_quantile_residuals(likelihood, likelihood.parameters.unpack(params))

        return self._bands("Quantile residuals", "y", residuals)

    def _errors_of_means(self) -> Array:
        """From quantiles, since draws near a unit root have means without bound."""
        means = np.array([drawn.regimes.means for drawn in self._draws.thinned_processes()])
        low, high = np.quantile(means, [0.16, 0.84], axis=0)
        return (high - low) / 2

    def _bands(self, title: str, part: str, by_date: Callable[[Array], Array]) -> Bands:
        """`by_date` gives the values for one draw: by variable for "y", by regime for "weights"."""
        likelihood = self._draws.likelihood
        spec = likelihood.spec
        vectors = self._draws.vectors[self._draws.thinned_draws]
        numbers = len(vectors) * len(likelihood.dates) * max(spec.d, spec.regimes)
        check_memory(2 * numbers, "Sample fewer draws.")
        values = np.array([likelihood.on_dates(by_date(params)) for params in vectors])
        coords: dict[str, Any] = {PATH: range(len(values)), TIME: likelihood.dates}
        if part == "y":
            coords[VARIABLE] = likelihood.variables
        else:
            coords[REGIME] = range(spec.regimes)
        draws = dataset(**{part: (values, coords)})
        return Bands(draws, likelihood.excluded_dates, title, spec.gaussian)
