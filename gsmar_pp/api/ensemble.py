"""What follows from many draws of the parameters, whether of a posterior or of a bootstrap."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from gsmar_pp._util.arguments import Seed
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import PATH, REGIME, TIME, VARIABLE, dataset
from gsmar_pp._util.memory import check_memory
from gsmar_pp.api.draws import Bands
from gsmar_pp.api.forecast import Forecast
from gsmar_pp.api.montecarlo import MonteCarlo
from gsmar_pp.dynamics.processes import ParameterDraws


class Ensemble(MonteCarlo):
    """The members that a Posterior and a Bootstrap share: forecasts, and bands over the sample."""

    _draws: ParameterDraws

    def __init__(self, draws: ParameterDraws) -> None:
        super().__init__(draws.process(0), draws)

    def forecast(
        self,
        horizon: int,
        *,
        exog: Any = None,
        n_paths: int = 10_000,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Forecast:
        """Simulate the next `horizon` dates, with the uncertainty about the parameters.

        Parameters
        ----------
        horizon : int
            The number of dates after the last complete row. The paths go through whatever is known
            of any incomplete rows after it.
        exog : DataFrame, Series or array, optional
            The future values of the model's `exog`: under their dates, or with a row for each date
            ahead. A trend and seasons go on by themselves.
        n_paths : int, default 10000
            The number of simulated paths. The error of a quantile falls with its square root.
        seed : int or Generator, optional
            The same seed gives the same result.
        jobs : int, optional
            The number of threads. The default is all the available cores.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        Forecast
            Paths by future date and variable, with their quantiles and a fan chart.

        Notes
        -----
        The paths are divided evenly among up to 1,000 draws of the parameters.
        """
        return self._forecast(horizon, exog, n_paths, seed, jobs, progress)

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

    def _bands(self, title: str, part: str, by_date: Callable[[Array], Array]) -> Bands:
        """`by_date` gives the values for one draw: by variable for "y", by regime for "weights"."""
        likelihood = self._draws.likelihood
        spec = likelihood.spec
        vectors = self._draws.thinned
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
