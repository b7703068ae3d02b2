"""The likelihood as the search sees it, and the maxima on it."""

import enum
from dataclasses import dataclass, field

import numpy as np

from ..core import parameters
from ..core._native import Climber
from ..core.arrays import Array
from ..core.likelihood import Likelihood
from ..core.regimes import Regimes
from . import soundness
from .linear import LinearFit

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


@dataclass(frozen=True, eq=False)
class Summit:
    """Where one climb ended."""

    height: float  # the log-likelihood of the standardised series
    status: int
    evaluations: int
    counts: list[float]
    genes: Array = field(repr=False)


class Landscape:
    def __init__(self, likelihood: Likelihood, linear: LinearFit) -> None:
        self.likelihood, self.linear, self.spec = likelihood, linear, likelihood.spec
        # Other units give a standardised series that differs in its last bits, which a chaotic
        # search would amplify. On a grid far finer than the noise, it sees the same numbers.
        self._grid = 2.0 ** (np.floor(np.log2(np.diag(linear.residual_root))) - _GRID_BITS)
        series = self._snapped(likelihood.standard_series())
        self.kernel = likelihood.kernel_on(series, likelihood.center, likelihood.scale)
        residuals = linear.whitened_residuals(series, self.spec.p)
        self.climber = Climber(
            self.kernel,
            residuals.astype(np.float32),
            linear.residual_cov,
            collapse_ratio=soundness.SINGULAR / 10,
            tolerance=_TOLERANCE,
            max_iterations=_MAX_ITERATIONS,
        )

    def _snapped(self, series: Array) -> Array:
        series /= self._grid
        np.round(series, out=series)
        series *= self._grid
        return series

    def climb_from(self, regimes: Regimes) -> Summit:
        standard = regimes.standardised(self.likelihood.center, self.likelihood.scale)
        return Summit(*self.climber.climb(self.kernel.genes_from(standard.to_values())))

    def _standard_regimes(self, summit: Summit) -> Regimes:
        return Regimes.from_values(self.kernel.values_from(summit.genes), self.spec.d, self.spec.p)

    def flaws(self, summit: Summit) -> list[str]:
        regimes = self._standard_regimes(summit)
        order = regimes.standard_order()
        counts = np.array(summit.counts)[order]
        found = soundness.flaws(self.spec, self.linear, regimes.reordered(order), counts)
        # A climb towards a unit root has no maximum to converge to, and earns only a warning.
        if summit.status != Status.CONVERGED and abs(regimes.roots).max() < _BOUNDARY_ROOT:
            found.append("the climb did not converge")
        return found

    def params(self, summit: Summit) -> Array:
        regimes = self._standard_regimes(summit)
        standard = parameters.pack(self.spec, regimes.reordered(regimes.standard_order()))
        return self.likelihood.units.to_user(standard)
