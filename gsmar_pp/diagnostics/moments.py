"""The moment conditions of the residual tests, and the sums that their covariances need."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.core.parameters import Parameters
from gsmar_pp.core.sequential import Stages, blocks, regime_slopes, work_width
from gsmar_pp.core.whitening import Whitening
from gsmar_pp.diagnostics.residuals import QuantileResiduals

NORMALITY, AUTOCORRELATION, HETEROSKEDASTICITY = (
    "normality",
    "autocorrelation",
    "heteroskedasticity",
)


@dataclass(frozen=True, eq=False)
class Sums:
    """Over some dates: of 1, dg/dtheta', g s' and g g', for moments g and scores s."""

    dates: int
    slopes: Array
    with_scores: Array
    squares: Array

    def __add__(self, other: "Sums") -> "Sums":
        """Keeps the moments that both have, which are those of the first lags."""
        k = min(len(self.slopes), len(other.slopes))
        return Sums(
            self.dates + other.dates,
            self.slopes[:k] + other.slopes[:k],
            self.with_scores[:k] + other.with_scores[:k],
            self.squares[:k, :k] + other.squares[:k, :k],
        )


def _factors(test: str, residuals: Array) -> tuple[Array, Array, Array]:
    """A lag's moments are now_t past_{t-k}'. Gives now, past, and their slope in the residual."""
    if test == AUTOCORRELATION:
        return residuals, residuals, np.ones_like(residuals)
    squares = residuals**2
    return squares - 1, squares - (residuals.shape[1] > 1), 2 * residuals


def moments(test: str, residuals: Array, lags: int, first: int) -> Array:
    """g at each date from `first` on. Within a lag, the lagged variable changes slowest."""
    if test == NORMALITY:
        r = residuals[first:]
        return np.stack([r**2 - 1, r * r * r, (r * r) ** 2 - 3], axis=2).reshape(len(r), -1)
    now, past, _ = _factors(test, residuals)
    products = [past[first - k : -k, :, None] * now[first:, None] for k in range(1, lags + 1)]
    return np.stack(products, axis=1).reshape(len(now) - first, -1)


def _moment_slopes(test: str, residuals: Array, changes: Array, lags: int, first: int) -> Array:
    if test == NORMALITY:
        r = residuals[first:].T
        return np.stack([2 * r, 3 * r**2, 4 * r * r * r], axis=1) @ changes[first:].swapaxes(0, 1)
    now, past, slope = _factors(test, residuals)
    changes = changes * slope[..., None]
    return np.array(
        [
            np.tensordot(past[first - k : -k], changes[first:], (0, 0))
            + np.tensordot(now[first:], changes[first - k : -k], (0, 0)).swapaxes(0, 1)
            for k in range(1, lags + 1)
        ]
    )


def _sums(test: str, block: tuple[Array, Array, Array], lags: int, first: int) -> Sums:
    residuals, changes, scores = block
    g = moments(test, residuals, lags, first)
    slopes = _moment_slopes(test, residuals, changes, lags, first).reshape(g.shape[1], -1)
    return Sums(len(g), slopes, g.T @ scores[first:], g.T @ g)


class MomentSums:
    """One pass over a sample, which differentiates its residuals once for all tests and lags."""

    def __init__(
        self,
        parameters: Parameters,
        point: Array,
        series: Array,
        max_lag: int,
        progress: Callable[[int, int], None],
    ) -> None:
        self._spec, self._size, self._max_lag = parameters.spec, len(point), max_lag
        self._whitening = Whitening.of(parameters.unpack(point))
        self._slopes = regime_slopes(parameters, point)
        dates, width = (
            len(series) - self._spec.p,
            work_width(parameters) + max_lag * self._spec.d**2,
        )
        self.information = np.zeros((len(point), len(point)))
        self._totals: dict[str, Sums] = {}
        for start, rows in blocks(series, self._spec.p, width, max_lag):
            progress(start, dates)
            block, new = self._differentiate(rows), min(start, max_lag)
            if start == 0:
                self._head = (block[0][:max_lag], block[1][:max_lag], block[2][:max_lag])
            self.information += block[2][new:].T @ block[2][new:] / dates
            for test in (NORMALITY, AUTOCORRELATION, HETEROSKEDASTICITY)[: 3 if max_lag else 1]:
                sums = _sums(test, block, max_lag, new if test == NORMALITY else max_lag)
                self._totals[test] = self._totals[test] + sums if start else sums

    def _differentiate(self, rows: Array) -> tuple[Array, Array, Array]:
        stages = Stages(self._whitening, rows)
        residuals = QuantileResiduals(stages)
        changes, scores = (
            np.zeros((*residuals.values.shape, self._size)),
            np.zeros((len(rows), self._size)),
        )
        for m, slopes in enumerate(self._slopes):
            of_logs, of_errors = stages.derivatives(m, slopes)
            # Even in an exact likelihood, the residuals are conditional on the first p rows.
            stages.add_scores(m, of_logs, slopes.columns, scores, exact_first=False)
            residuals.add_derivatives(m, slopes, of_logs, of_errors, changes)
        return residuals.values, changes, scores

    def sums(self, test: str, lags: int) -> Sums:
        """A test with fewer lags than the most also has the first few dates."""
        if test == NORMALITY or lags == self._max_lag:
            return self._totals[test]
        return self._totals[test] + _sums(test, self._head, lags, lags)
