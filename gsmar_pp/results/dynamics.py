"""Forecasts, and the other Monte Carlo methods with the data at hand."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..core import dates
from ..core.arguments import (
    Seed,
    whole_number,
)
from ..core.arrays import Array
from ..core.densities import Conditional
from ..draws import Forecast
from ..dynamics import linear, paths
from ..dynamics.engine import Run
from ..dynamics.histories import Source, last_window
from ..dynamics.request import Request
from ..montecarlo import MonteCarlo, path_dataset, running
from .base import Point

if TYPE_CHECKING:
    pass


class DynamicMembers(Point, MonteCarlo):
    @property
    def _source(self) -> Source:
        likelihood = self._likelihood
        return Source(self._regimes, likelihood.variables, likelihood.spec.shocks, likelihood.frame)

    def _bootstrap(self, regime: int, request: Request, count: int, run: Run) -> Array:
        _ = self._model._linear
        return linear.bootstrap_responses(
            self._likelihood, self._regimes, regime, request, count, run
        )

    def forecast(
        self,
        horizon: int,
        *,
        n_paths: int = 10_000,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Forecast:
        """Simulate the `horizon` dates after the data, taking the parameters as known."""
        horizon, n_paths = whole_number("horizon", horizon, 1), whole_number("n_paths", n_paths, 1)
        paths.check_size(self._regimes, horizon, n_paths)
        frame, window = self._likelihood.frame, last_window(self._source)
        with running("Forecasting", seed, jobs, progress) as run:
            simulated = paths.simulate_paths(self._regimes, window, horizon, n_paths, run)
        draws, visited = path_dataset(
            self._source, simulated, dates.following(frame.index, horizon)
        )
        return Forecast(draws, run.seed, visited, frame, Conditional.after(self._regimes, window))
