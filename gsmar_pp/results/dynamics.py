"""What the Monte Carlo methods need from a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..core.arrays import Array
from ..dynamics import linear
from ..dynamics.engine import Run
from ..dynamics.histories import Source
from ..dynamics.request import Request
from ..montecarlo import Forecasting
from .base import Point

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
