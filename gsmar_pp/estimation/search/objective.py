"""The likelihood as the search sees it, and the maxima on it."""

import enum
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array, frozen
from gsmar_pp.core._native import LocalOptimiser
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.linear_var import LinearFit
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.estimation import soundness

_TOLERANCE = 1e-8
_MAX_ITERATIONS = 2000
_BOUNDARY_ROOT = 0.9999
_GRID_BITS = 24


class Status(enum.IntEnum):
    """gsmar_status in csrc/gsmar.h."""

    CONVERGED = 0
    UNFINISHED = 1
    COLLAPSED = 2
    STOPPED = 3
    INFEASIBLE = 4


class Summit(NamedTuple):
    """Where one climb ended."""

    height: float  # the log-likelihood of the standardised series
    status: int
    evaluations: int
    counts: list[float]
    genes: Array


@dataclass(frozen=True, eq=False)
class Maximum:
    params: Array
    loglik: float
    hits: int
    reason: str  # why it is unsound; empty if sound


class Landscape:
    def __init__(
        self, likelihood: Likelihood, linear: LinearFit, like: Regimes | None = None
    ) -> None:
        """Structural maxima keep the order and signs of the shocks of `like`, where it has any."""
        self._arguments = (likelihood, linear, like)
        has_shocks = like is not None and like.impact is not None
        self._like = likelihood.standardised(like) if like and has_shocks else None
        self.likelihood, self.linear, self.spec = likelihood, linear, likelihood.spec
        # Other units give a standardised series that differs in its last bits, which a chaotic
        # search would amplify. On a grid far finer than the noise, it sees the same numbers.
        self._grid = 2.0 ** (np.floor(np.log2(np.diag(linear.residual_root))) - _GRID_BITS)
        series = self._snapped(likelihood.standard_series())
        self.kernel = likelihood.kernel_on(series)
        residuals = linear.whitened_residuals(series, self.spec.p)
        self.climber = LocalOptimiser(
            self.kernel,
            residuals.astype(np.float32),
            linear.residual_cov,
            collapse_ratio=soundness.SINGULAR / 10,
            tolerance=_TOLERANCE,
            thin_count=soundness.THIN * self.spec.regime_min_obs,
            max_iterations=_MAX_ITERATIONS,
        )

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Landscape, self._arguments

    def _snapped(self, series: Array) -> Array:
        series /= self._grid
        np.round(series, out=series)
        series *= self._grid
        return series

    def climb_from(self, regimes: Regimes) -> Summit:
        standard = self.likelihood.standardised(regimes)
        return Summit(
            *self.climber.optimise(self.kernel.genes_from(standard.to_values(self.spec.structural)))
        )

    def regimes(self, summit: Summit) -> Regimes:
        """Standardised, and in the order that the climb had them."""
        values = self.kernel.values_from(summit.genes)
        return Regimes.from_values(values, self.spec.regimes, self.spec.d, self.spec.p)

    def describe(self, summit: Summit) -> Maximum | None:
        """None if rounding carries a point on the very edge out of the parameter space."""
        units = self.likelihood.units
        regimes, order = units.standard.arranged(self.regimes(summit), self._like)
        flaws = soundness.flaws(self.spec, self.linear, regimes, np.array(summit.counts)[order])
        # A climb towards a unit root has no maximum to converge to, and earns only a warning.
        if summit.status != Status.CONVERGED and abs(regimes.roots).max() < _BOUNDARY_ROOT:
            flaws.append("the climb did not converge")
        params = units.to_user(units.standard.pack(regimes))
        loglik = self.likelihood.kernel.loglik(params)
        return Maximum(frozen(params), loglik, 1, "; ".join(flaws)) if loglik > -np.inf else None
