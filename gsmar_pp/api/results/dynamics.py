"""What the Monte Carlo methods need from a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gsmar_pp._util.arrays import Array
from gsmar_pp.api.montecarlo import Forecasting
from gsmar_pp.api.results.base import Point
from gsmar_pp.dynamics import linear
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.histories import Source
from gsmar_pp.dynamics.request import Request

if TYPE_CHECKING:
    pass


class DynamicMembers(Point, Forecasting):
    @property
    def _source(self) -> Source:
        likelihood = self._likelihood
        return Source(self._regimes, likelihood.variables, likelihood.spec.shocks, likelihood.frame)

    def _linear_draws(self, regime: int, request: Request, n_boot: int, run: Run) -> Array:
        _ = self._model._linear
        return linear.bootstrap_responses(
            self._likelihood, self._regimes, regime, request, n_boot, run
        )
