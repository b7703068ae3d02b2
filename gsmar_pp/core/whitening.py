"""Each regime as one triangular map from (lags, value) to uncorrelated units.

Densities, conditional moments and residuals all follow from the whitened dates. Stage j of a date is
its lags and the first j variables of its value, so stage 0 gives the mixing weights.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caching import Caching
from gsmar_pp._util.linalg import whitener
from gsmar_pp.core._native import student_constant
from gsmar_pp.core.regimes import Regimes


def log_constant(df: float, size: int) -> float:
    """The constant of the log density of a normal or Student vector with unit covariance."""
    excess = student_constant(df, size)[0] if np.isfinite(df) else 0
    return excess - size / 2 * np.log(2 * np.pi)


def log_kernel(squares: Array, df: float, sizes: np.ndarray | int) -> Array:
    """The rest of that log density, given the squared length of the point."""
    if np.isinf(df):
        return -squares / 2
    return -(df + sizes) / 2 * np.log1p(squares / (df - 2))


def log_density(
    errors: Array, cov: Array, df: float, variance_factors: Array | float = 1.0
) -> Array:
    """Of each row, when it is normal (infinite df) or Student with covariance factor * cov."""
    size = len(cov)
    matrix = whitener(cov)
    constant = np.log(np.diag(matrix)).sum() + log_constant(df, size)
    with np.errstate(over="ignore"):
        squares = np.square(errors @ matrix.T).sum(axis=1) / variance_factors
    return constant - size / 2 * np.log(variance_factors) + log_kernel(squares, df, size)


def normalise_logs(logs: Array) -> Array:
    """Log weights that sum to 1 along the first axis."""
    shifted = logs - logs.max(axis=0)
    return shifted - np.log(np.exp(shifted).sum(axis=0))


@dataclass(frozen=True, eq=False)
class Whitening(Caching):
    """The maps of all regimes. n = d p is the number of lagged values."""

    regimes: Regimes
    matrices: Array  # (M, n + d, n + d)
    log_scales: Array  # (M, d + 1): log weight + log determinant, at each stage

    @classmethod
    @lru_cache(maxsize=8)  # densities and paths ask for the same one in turn, on a few threads
    def of(cls, regimes: Regimes) -> "Whitening":
        n = regimes.d * regimes.p
        matrices = np.zeros((regimes.count, n + regimes.d, n + regimes.d))
        for m, matrix in enumerate(matrices):
            matrix[:n, :n] = whitener(regimes.lag_covariances[m])
            matrix[n:, n:] = whitener(regimes.cov[m])
            matrix[n:, :n] = -matrix[n:, n:] @ regimes.stacked_ar[m]
        log_dets = np.log(np.einsum("mii->mi", matrices)).cumsum(axis=1)[:, n - 1 :]
        return cls(regimes, matrices, log_dets + np.log(regimes.weights)[:, None])

    @property
    def sizes(self) -> np.ndarray:
        """The dimension at each stage."""
        return self.regimes.d * self.regimes.p + np.arange(self.regimes.d + 1)

    @cached_property
    def log_constants(self) -> Array:
        """(M, d + 1): all of a regime's log weighted density but its `log_kernel`."""
        constants = [[log_constant(df, size) for size in self.sizes] for df in self.regimes.df]
        return self.log_scales + constants

    def whiten(self, regime: int, stacked: Array) -> Array:
        """Rows of stacked lags, newest first, with or without the value after them."""
        width = stacked.shape[1]
        means = np.tile(self.regimes.means[regime], width // self.regimes.d)
        return (stacked - means) @ self.matrices[regime, :width, :width].T

    def given_lags(self, lags: Array) -> tuple[Array, Array]:
        """The log mixing weights and the factors on each Omega: (M, rows) each."""
        regimes = self.regimes
        n = lags.shape[1]
        constants = self.log_constants[:, 0]
        logs = np.empty((regimes.count, len(lags)))
        factors = np.ones_like(logs)
        for m, df in enumerate(regimes.df):
            squares = np.square(self.whiten(m, lags)).sum(axis=1)
            logs[m] = constants[m] + log_kernel(squares, df, n)
            if np.isfinite(df):
                factors[m] = (df - 2 + squares) / (df - 2 + n)
        return normalise_logs(logs), factors

    def given_values(self, stacked: Array) -> tuple[Array, Array]:
        """The regimes' probabilities (M, rows), and their whitened errors over the root of omega_mt.

        It does the work of `Observed` in a few steps, for callers that repeat it for every draw.
        """
        df, n = self.regimes.df, self.sizes[0]
        means = np.tile(self.regimes.means, self.regimes.p + 1)
        white = (stacked - means[:, None]) @ self.matrices.swapaxes(1, 2)
        lags, errors = white[..., :n], white[..., n:]
        of_lags = np.einsum("mti,mti->mt", lags, lags)
        squares = of_lags + np.einsum("mti,mti->mt", errors, errors)
        kernels = [log_kernel(own, df[m], self.sizes[-1]) for m, own in enumerate(squares)]
        probabilities = np.exp(normalise_logs(self.log_constants[:, -1:] + kernels))
        factors = 1 + (of_lags - n) / (df[:, None] - 2 + n)
        return probabilities, errors / np.sqrt(factors)[..., None]
