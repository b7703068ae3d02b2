"""Observations taken one variable at a time, with derivatives in every parameter.

Stage j of an observation is its lags and the first j variables of its value. Quantile residuals need
every stage, and scores the first and the last. An observation depends on the parameters only through
each regime's whitening. So that small object is differenced once, and the chain rule gives the rest
for any number of observations.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from gsmar_pp._util.arrays import Array, lag_windows, runs
from gsmar_pp.core._native import student_constant
from gsmar_pp.core.parameters import Parameters
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.scaling import StandardData
from gsmar_pp.core.sensitivity import jacobian
from gsmar_pp.core.whitening import Whitening, log_kernel, normalise_logs

_BLOCK_NUMBERS = 2**20


@dataclass(frozen=True, eq=False)
class WhiteningJacobian:
    """The derivatives of one regime's whitening in the K parameters that move it."""

    columns: np.ndarray  # (K) positions of those parameters
    affine: Array  # (n + d, n + d + 1, K): the matrix, then the shift
    log_scales: Array  # (d + 1, K)
    df: Array  # (K)


def _flat_whitening(regimes: Regimes) -> Array:
    whitening = Whitening.of(regimes)
    shifts = -np.einsum("mij,mj->mi", whitening.matrices, np.tile(regimes.means, regimes.p + 1))
    affine = np.dstack([whitening.matrices, shifts]).reshape(regimes.count, -1)
    finite_df = np.where(np.isinf(regimes.df), 0, regimes.df)
    return np.column_stack([affine, whitening.log_scales, finite_df])


def whitening_jacobians(parameters: Parameters, point: Array) -> list[WhiteningJacobian]:
    """One for each regime."""
    d = parameters.spec.d
    width = d * (parameters.spec.p + 1)
    jacobians = []
    for m, changes in enumerate(jacobian(parameters, point, _flat_whitening)):
        moves_regime = [
            m in entry.regimes or entry.kind == "weights" or not entry.regimes
            for entry in parameters.entries
        ]
        columns = np.flatnonzero(moves_regime)
        affine, log_scales, df = np.split(changes[:, columns], [-d - 2, -1])
        affine = affine.reshape(width, width + 1, -1)
        jacobians.append(WhiteningJacobian(columns, affine, log_scales, df[0]))
    return jacobians


def stacked_rows(series: Array, p: int, dates: slice) -> Array:
    """(date, p + 1, column): the lags from the first to the last, and then the value."""
    return np.concatenate([lag_windows(series, p)[dates], series[p:][dates, None]], axis=1)


def date_blocks(n_dates: int, width: int, overlap: int = 0) -> Iterator[tuple[int, slice]]:
    """Each block's first date, and its dates with `overlap` more before them.

    `width` is how many numbers the work on one date takes.
    """
    step = max(_BLOCK_NUMBERS // width, 32, 4 * overlap)
    for start in range(0, n_dates, step):
        yield start, slice(max(start - overlap, 0), start + step)


def derivative_width(parameters: Parameters) -> int:
    """About how many numbers the derivatives of one observation take."""
    spec = parameters.spec
    return (
        spec.regime_min_obs**2
        + (spec.p + 1) * spec.regressors
        + 4 * (spec.d + 1) * parameters.map.size
    )


class SequentialConditionals:
    """The distribution of each variable given the lags and the variables before it, for one block.

    Arrays are (regime, observation, stage or variable), with the parameter last in derivatives.
    """

    def __init__(self, whitening: Whitening, series: Array, dates: slice) -> None:
        """`series` is y - Gamma z."""
        self.regimes = whitening.regimes
        self.sizes = whitening.sizes
        rows = stacked_rows(series, self.regimes.p, dates)
        stacked = rows.reshape(len(rows), -1)
        self._stacked = stacked
        self._matrices = whitening.matrices
        self._n = self.sizes[0]
        self._whitened = np.array([whitening.whiten(m, stacked) for m in range(self.regimes.count)])
        # A product, since NumPy is slow to accumulate along a short axis.
        self._squares = np.square(self._whitened) @ (
            np.arange(stacked.shape[1])[:, None] < self.sizes
        )
        kernels = [
            log_kernel(self._squares[m], df, self.sizes) for m, df in enumerate(self.regimes.df)
        ]
        self.log_weights = normalise_logs(whitening.log_constants[:, None] + kernels)

    @cached_property
    def _precisions(self) -> Array:
        """(df + size) / (df - 2 + squares), which is 1 when Gaussian."""
        inverse_df = 1 / self.regimes.df[:, None, None]
        return (1 + self.sizes * inverse_df) / (1 + (self._squares - 2) * inverse_df)

    @cached_property
    def errors(self) -> Array:
        """Given its stage, each is standard normal or Student with df + size degrees of freedom."""
        return self._whitened[:, :, self._n :] * np.sqrt(self._precisions[:, :, :-1])

    def derivatives(
        self, m: int, jacobian: WhiteningJacobian, regressors: Array
    ) -> tuple[Array, Array]:
        """Of regime m's log weighted density at each stage, and of its errors.

        `regressors` are the `stacked_rows` of the standardised regressors.
        """
        n = self._n
        whitened = self._whitened[m]
        precisions = self._precisions[m][..., None]
        inputs = np.column_stack([self._stacked, np.ones(len(whitened))])
        products = (whitened[:, :n, None] * inputs[:, None]).reshape(len(inputs), -1)
        of_lags = products @ jacobian.affine[:n].reshape(products.shape[1], -1)
        of_whitened = np.tensordot(inputs, jacobian.affine[n:], (1, 1))
        if count := self.regimes.exog.size:  # their coefficients are last, and move the data
            by_lag = self._matrices[m].reshape(-1, self.regimes.p + 1, self.regimes.d)
            in_lags = np.tensordot(whitened[:, :n], by_lag[:n], 1)
            of_lags[:, -count:] = -(regressors.swapaxes(1, 2) @ in_lags).reshape(-1, count)
            of_values = regressors.swapaxes(1, 2)[:, None] @ by_lag[n:]
            of_whitened[..., -count:] = -of_values.reshape(len(whitened), -1, count)
        weighted = np.concatenate([of_lags[:, None], whitened[:, n:, None] * of_whitened], axis=1)
        for stage in range(self.regimes.d):
            weighted[:, stage + 1] += weighted[:, stage]
        weighted *= precisions
        of_logs = jacobian.log_scales - weighted
        of_errors = of_whitened * np.sqrt(precisions[:, :-1])
        df = self.regimes.df[m]
        if np.isfinite(df):
            ratios = self._squares[m] / (df - 2)
            constants = [student_constant(df, size)[1] for size in self.sizes]
            in_df = constants + (precisions[..., 0] * ratios - np.log1p(ratios)) / 2
            of_logs += in_df[..., None] * jacobian.df
            relative = ((1 - precisions) / 2 * jacobian.df - weighted) / (df + self.sizes)[:, None]
            of_errors += self.errors[m][..., None] * relative[:, :-1]
        return of_logs, of_errors

    def add_scores(
        self,
        m: int,
        of_logs: Array,
        columns: np.ndarray,
        scores: Array,
        is_joint: ArrayLike = False,
    ) -> None:
        """Adds regime m's part of the derivative of each likelihood term.

        Where `is_joint`, the term is the joint density of its lags and value.
        """
        mixing_weights = np.where(is_joint, 0, np.exp(self.log_weights[m, :, 0]))
        responsibilities = np.exp(self.log_weights[m, :, -1])
        part = responsibilities[:, None] * of_logs[:, -1] - mixing_weights[:, None] * of_logs[:, 0]
        add_to_columns(scores, columns, part)


def add_to_columns(total: Array, columns: np.ndarray, part: Array) -> None:
    """total[..., columns] += part for rising columns, by slices, which are several times faster."""
    cuts = [0, *(np.flatnonzero(np.diff(columns) > 1) + 1), len(columns)]
    for first, after in pairwise(cuts):
        total[..., columns[first] : columns[after - 1] + 1] += part[..., first:after]


def score_products(parameters: Parameters, point: Array, data: StandardData) -> Array:
    """The sum over the likelihood's terms of score times score'."""
    spec = parameters.spec
    regimes = parameters.unpack(point)
    whitening = Whitening.of(regimes)
    jacobians = whitening_jacobians(parameters, point)
    series = data.less_regressors(regimes.exog)
    is_joint = np.zeros_like(data.counted)
    is_joint[runs(data.counted)[:, 0]] = not spec.conditional
    total = np.zeros((len(point), len(point)))
    for _, dates in date_blocks(len(data.counted), derivative_width(parameters)):
        conditionals = SequentialConditionals(whitening, series, dates)
        regressors = stacked_rows(data.regressors, spec.p, dates)
        scores = np.zeros((len(regressors), len(point)))
        for m, regime_jacobian in enumerate(jacobians):
            of_logs, _ = conditionals.derivatives(m, regime_jacobian, regressors)
            conditionals.add_scores(m, of_logs, regime_jacobian.columns, scores, is_joint[dates])
        scores = scores[data.counted[dates]]
        total += scores.T @ scores
    return total
