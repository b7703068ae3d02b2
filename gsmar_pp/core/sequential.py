"""A block of dates taken one variable at a time, with derivatives in every parameter.

A date depends on the parameters only through each regime's whitening. So that small object is
differenced once, and the chain rule gives the rest for any number of dates.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gsmar_pp._util.arrays import Array, lag_windows
from gsmar_pp.core._native import student_constant
from gsmar_pp.core.parameters import Parameters
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.sensitivity import jacobian
from gsmar_pp.core.whitening import Whitening, log_kernel, normalise_logs

_BLOCK_NUMBERS = 2**19


@dataclass(frozen=True, eq=False)
class RegimeSlopes:
    """The derivatives of one regime's whitening in the parameters that move it."""

    columns: np.ndarray  # (K) positions of those parameters
    affine: Array  # (n + d, n + d + 1, K): the matrix, then the shift
    log_scales: Array  # (d + 1, K)
    df: Array  # (K)


def _flattened(regimes: Regimes) -> Array:
    whitening = Whitening.of(regimes)
    shifts = -np.einsum("mij,mj->mi", whitening.matrices, np.tile(regimes.means, regimes.p + 1))
    affine = np.dstack([whitening.matrices, shifts]).reshape(regimes.count, -1)
    return np.column_stack(
        [affine, whitening.log_scales, np.where(np.isinf(regimes.df), 0, regimes.df)]
    )


def regime_slopes(parameters: Parameters, point: Array) -> list[RegimeSlopes]:
    d, width, slopes = parameters.spec.d, parameters.spec.d * (parameters.spec.p + 1), []
    for m, changes in enumerate(jacobian(parameters, point, _flattened)):
        moved = [m in e.regimes or e.kind == "weights" or not e.regimes for e in parameters.entries]
        columns = np.flatnonzero(moved)
        affine, log_scales, df = np.split(changes[:, columns], [-d - 2, -1])
        slopes.append(
            RegimeSlopes(columns, affine.reshape(width, width + 1, -1), log_scales, df[0])
        )
    return slopes


def blocks(series: Array, p: int, width: int, overlap: int = 0) -> Iterator[tuple[int, Array]]:
    """Each block's first date and its rows of (lags, value), with `overlap` dates before them.

    `width` is how many numbers the work on one date takes.
    """
    windows, step = lag_windows(series, p), max(_BLOCK_NUMBERS // width, 32, 4 * overlap)
    for start in range(0, len(windows), step):
        rows = slice(max(start - overlap, 0), start + step)
        lags = windows[rows]
        yield start, np.hstack([lags.reshape(len(lags), -1), series[p:][rows]])


class Stages:
    """Arrays here are (regime, date, stage or variable), with the parameter last in derivatives."""

    def __init__(self, whitening: Whitening, stacked: Array) -> None:
        self.regimes, self.sizes, self._stacked = whitening.regimes, whitening.sizes, stacked
        self._n, df = self.sizes[0], self.regimes.df
        self._whitened = np.array([whitening.whiten(m, stacked) for m in range(len(df))])
        self._squares = np.square(self._whitened).cumsum(axis=2)[:, :, self._n - 1 :]
        kernels = [log_kernel(self._squares[m], df[m], self.sizes) for m in range(len(df))]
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

    def derivatives(self, m: int, slopes: RegimeSlopes) -> tuple[Array, Array]:
        """Of regime m's log weighted density at each stage, and of its errors."""
        n, whitened, precisions = self._n, self._whitened[m], self._precisions[m][..., None]
        inputs = np.column_stack([self._stacked, np.ones(len(whitened))])
        products = (whitened[:, :n, None] * inputs[:, None]).reshape(len(inputs), -1)
        of_lags = products @ slopes.affine[:n].reshape(products.shape[1], -1)
        of_errors = np.tensordot(inputs, slopes.affine[n:], (1, 1))
        half_squares = np.concatenate([of_lags[:, None], whitened[:, n:, None] * of_errors], axis=1)
        weighted = precisions * half_squares.cumsum(axis=1)
        of_logs, of_errors = slopes.log_scales - weighted, of_errors * np.sqrt(precisions[:, :-1])
        if np.isfinite(df := self.regimes.df[m]):
            ratios, powers = self._squares[m] / (df - 2), (df + self.sizes)[:, None]
            constants = [student_constant(df, size)[1] for size in self.sizes]
            in_df = constants + (precisions[..., 0] * ratios - np.log1p(ratios)) / 2
            of_logs += in_df[..., None] * slopes.df
            relative = ((1 - precisions) / 2 * slopes.df - weighted) / powers
            of_errors += self.errors[m][..., None] * relative[:, :-1]
        return of_logs, of_errors

    def add_scores(
        self, m: int, of_logs: Array, columns: np.ndarray, scores: Array, exact_first: bool
    ) -> None:
        """Adds regime m's part of the derivative of each likelihood term."""
        prior, posterior = np.exp(self.log_weights[m, :, 0]), np.exp(self.log_weights[m, :, -1])
        prior[0] *= not exact_first
        scores[:, columns] += posterior[:, None] * of_logs[:, -1] - prior[:, None] * of_logs[:, 0]


def score_products(parameters: Parameters, point: Array, series: Array) -> Array:
    """The sum over the likelihood's terms of score times score'."""
    spec, total = parameters.spec, np.zeros((len(point), len(point)))
    whitening, slopes = Whitening.of(parameters.unpack(point)), regime_slopes(parameters, point)
    for start, rows in blocks(series, spec.p, work_width(parameters)):
        stages, scores = Stages(whitening, rows), np.zeros((len(rows), len(point)))
        for m, regime in enumerate(slopes):
            of_logs, _ = stages.derivatives(m, regime)
            stages.add_scores(
                m, of_logs, regime.columns, scores, start == 0 and not spec.conditional
            )
        total += scores.T @ scores
    return total


def work_width(parameters: Parameters) -> int:
    spec = parameters.spec
    return spec.regime_min_obs**2 + 4 * (spec.d + 1) * parameters.map.size
