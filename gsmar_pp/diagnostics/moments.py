"""The moment conditions of the residual tests, and the sums that their covariances need.

A date whose term does not count has residuals of NaN. Every product with one of them is taken as
zero, which keeps its mean at zero in a true model, and no lag spans a gap.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.blas import one_blas_thread
from gsmar_pp.core.parameters import Parameters
from gsmar_pp.core.scaling import StandardData
from gsmar_pp.core.sequential import (
    SequentialConditionals,
    date_blocks,
    derivative_width,
    stacked_rows,
    whitening_jacobians,
)
from gsmar_pp.core.whitening import Whitening
from gsmar_pp.diagnostics.residuals import QuantileResiduals
from gsmar_pp.dynamics.engine import Run

NORMALITY = "normality"
AUTOCORRELATION = "autocorrelation"
HETEROSKEDASTICITY = "heteroskedasticity"
TESTS_WITH_LAGS = (AUTOCORRELATION, HETEROSKEDASTICITY)


class _Block(NamedTuple):
    """Some consecutive dates, with the parameter last in derivatives."""

    residuals: Array
    residual_jacobians: Array
    scores: Array


@dataclass(frozen=True, eq=False)
class Sums:
    """Sums over n_obs observations, for the moments g of one test and the scores s."""

    n_obs: int
    jacobian: Array  # of dg/dtheta'
    with_scores: Array  # of g s'
    squares: Array  # of g g'

    @property
    def n_moments(self) -> int:
        return len(self.jacobian)

    def __add__(self, other: "Sums") -> "Sums":
        """Keeps the moments that both have, which are those of the first lags."""
        k = min(self.n_moments, other.n_moments)
        return Sums(
            self.n_obs + other.n_obs,
            self.jacobian[:k] + other.jacobian[:k],
            self.with_scores[:k] + other.with_scores[:k],
            self.squares[:k, :k] + other.squares[:k, :k],
        )


def count_present(residuals: Array) -> int:
    return int((~np.isnan(residuals[:, 0])).sum())


def _factors(test: str, residuals: Array) -> tuple[Array, Array, Array]:
    """A lag's moments are now_t past_{t-k}'. Gives now, past, and their derivative in the residual."""
    is_present = ~np.isnan(residuals)
    residuals = np.where(is_present, residuals, 0)
    if test == AUTOCORRELATION:
        return residuals, residuals, is_present * 1.0
    squares = residuals**2
    # The test of several series centres the lagged squares too, and that of one series does not.
    past = squares - is_present if residuals.shape[1] > 1 else squares
    return squares - is_present, past, 2 * residuals


def moments(test: str, residuals: Array, lags: int, first: int) -> Array:
    """g at each date from `first` on. Within a lag, the lagged variable changes slowest."""
    if test == NORMALITY:
        r = residuals[first:]
        powers = np.stack([r**2 - 1, r * r * r, (r * r) ** 2 - 3], axis=2)
        return np.nan_to_num(powers, copy=False).reshape(len(r), -1)
    now, past, _ = _factors(test, residuals)
    products = [past[first - k : -k, :, None] * now[first:, None] for k in range(1, lags + 1)]
    return np.stack(products, axis=1).reshape(len(now) - first, -1)


def _summed_jacobian(test: str, block: _Block, lags: int, first: int) -> Array:
    residuals = block.residuals
    changes = block.residual_jacobians
    if test == NORMALITY:
        r = np.nan_to_num(residuals[first:].T)
        return np.stack([2 * r, 3 * r**2, 4 * r * r * r], axis=1) @ changes[first:].swapaxes(0, 1)
    now, past, derivative = _factors(test, residuals)
    changes = changes * derivative[..., None]
    # For each lag, what multiplies a date's change: the factor before it, and the one after it.
    before, after = np.zeros((2, lags, past.shape[1], len(past)))
    for k in range(1, lags + 1):
        before[k - 1, :, first:] = past[first - k : -k].T
        after[k - 1, :, first - k : -k] = now[first:].T
    return np.tensordot(before, changes, 1) + np.tensordot(after, changes, 1).swapaxes(1, 2)


def _sums(test: str, block: _Block, lags: int, first: int) -> Sums:
    g = moments(test, block.residuals, lags, first)
    jacobian = _summed_jacobian(test, block, lags, first).reshape(g.shape[1], -1)
    return Sums(
        count_present(block.residuals[first:]), jacobian, g.T @ block.scores[first:], g.T @ g
    )


class MomentSums:
    """One pass over a sample, which differentiates its residuals once for all tests and lags."""

    def __init__(
        self,
        parameters: Parameters,
        point: Array,
        data: StandardData,
        max_lag: int,
        run: Run,
    ) -> None:
        spec = parameters.spec
        self._n_params = len(point)
        self._max_lag = max_lag
        regimes = parameters.unpack(point)
        self._data = data
        self._series = data.less_regressors(regimes.exog)
        self._whitening = Whitening.of(regimes)
        self._jacobians = whitening_jacobians(parameters, point)
        self._totals: dict[str, Sums] = {}
        self.information = np.zeros((len(point), len(point)))  # the mean of s s'

        n_obs = data.counted.sum()

        def merge(result: tuple[_Block, Array, dict[str, Sums]]) -> None:
            head, information, sums = result
            if not self._totals:
                self._head = head
            self.information += information / n_obs
            for test, part in sums.items():
                self._totals[test] = self._totals[test] + part if test in self._totals else part

        width = derivative_width(parameters) + max_lag * spec.d**2
        blocks = list(date_blocks(len(data.counted), width, overlap=max_lag))
        with one_blas_thread():
            run.execute(MomentSums._of_block, self, iter(blocks), len(blocks), merge)

    def _of_block(self, start: int, dates: slice) -> tuple[_Block, Array, dict[str, Sums]]:
        """Its first dates, its sum of s s', and its sums for each test."""
        max_lag = self._max_lag
        block = self._differentiate(dates)
        first_new = min(start, max_lag)
        sums = {NORMALITY: _sums(NORMALITY, block, max_lag, first_new)}
        for test in TESTS_WITH_LAGS if max_lag else ():
            sums[test] = _sums(test, block, max_lag, max_lag)
        head = _Block(*(part[:max_lag].copy() for part in block))
        return head, block.scores[first_new:].T @ block.scores[first_new:], sums

    def _differentiate(self, dates: slice) -> _Block:
        conditionals = SequentialConditionals(self._whitening, self._series, dates)
        regressors = stacked_rows(self._data.regressors, conditionals.regimes.p, dates)
        residuals = QuantileResiduals(conditionals)
        residual_jacobians = np.zeros((*residuals.values.shape, self._n_params))
        scores = np.zeros((len(regressors), self._n_params))
        for m, jacobian in enumerate(self._jacobians):
            of_logs, of_errors = conditionals.derivatives(m, jacobian, regressors)
            # Even in an exact likelihood, the residuals are conditional on the first p rows.
            conditionals.add_scores(m, of_logs, jacobian.columns, scores)
            residuals.add_derivatives(m, jacobian, of_logs, of_errors, residual_jacobians)
        is_absent = ~self._data.counted[dates]
        scores[is_absent] = 0
        values = np.where(is_absent[:, None], np.nan, residuals.values)
        return _Block(values, residual_jacobians, scores)

    def sums(self, test: str, lags: int) -> Sums:
        """A test with fewer lags than the most also has the first few observations."""
        if test == NORMALITY or lags == self._max_lag:
            return self._totals[test]
        return self._totals[test] + _sums(test, self._head, lags, lags)
