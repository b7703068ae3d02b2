"""Mixture densities, and the moments of each date given its past."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gsmar_pp._util.arrays import Array, row_blocks
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.whitening import Whitening, log_constant, log_kernel, whitener


def weighted_densities(
    weights: Array, means: Array, covariances: Array, df: Array, points: Array, chosen: list[int]
) -> Array:
    """Each component's weighted density of the chosen variables: (points, M)."""
    logs = []
    for mean, cov, tails in zip(means, covariances, df, strict=True):
        matrix = whitener(cov[np.ix_(chosen, chosen)])
        with np.errstate(over="ignore"):
            squares = np.square((points - mean[chosen]) @ matrix.T).sum(axis=1)
        constant = np.log(np.diag(matrix)).sum() + log_constant(tails, len(chosen))
        logs.append(constant + log_kernel(squares, tails, len(chosen)))
    return weights * np.exp(np.stack(logs, axis=-1))


def stationary_densities(regimes: Regimes, points: Array, chosen: list[int]) -> Array:
    covariances = regimes.autocovariances[:, 0]
    return weighted_densities(
        regimes.weights, regimes.means, covariances, regimes.df, points, chosen
    )


@dataclass(frozen=True, eq=False)
class Conditional:
    """The distribution that follows each of some histories."""

    regimes: Regimes
    log_weights: Array  # (rows, M)
    means: Array  # (rows, M, d)
    factors: Array  # (rows, M), on each Omega

    @classmethod
    def after(cls, regimes: Regimes, windows: Array) -> "Conditional":
        """`windows` is (rows, p, d), newest first."""
        whitening, n = Whitening.of(regimes), regimes.d * regimes.p
        log_weights, factors = np.empty((2, len(windows), regimes.count))
        means = np.empty((len(windows), regimes.count, regimes.d))
        for rows in row_blocks(len(windows), n):
            log_weights[rows].T[:], factors[rows].T[:] = whitening.given_lags(
                windows[rows].reshape(-1, n)
            )
            for m, mean in enumerate(regimes.means):
                means[rows, m] = (
                    mean + (windows[rows] - mean).reshape(-1, n) @ regimes.stacked_ar[m].T
                )
        return cls(regimes, log_weights, means, factors)

    @cached_property
    def weights(self) -> Array:
        return np.exp(self.log_weights)

    @property
    def mean(self) -> Array:
        return np.einsum("tm,tmi->ti", self.weights, self.means)

    @property
    def error_cov(self) -> Array:
        """The covariance of the error, which leaves out the spread between the regimes' means."""
        return np.einsum("tm,mij->tij", self.weights * self.factors, self.regimes.cov)

    @property
    def cov(self) -> Array:
        gaps, cov = self.means - self.mean[:, None], self.error_cov
        cov += np.einsum("tm,tmi,tmj->tij", self.weights, gaps, gaps)
        return cov

    def impact_matrices(self, recursive: bool) -> Array:
        """B_t, a root of the error's covariance: (rows, variable, shock)."""
        if recursive:
            return np.linalg.cholesky(self.error_cov)
        impact, lambdas = self.regimes.decomposition
        return impact * np.sqrt((self.weights * self.factors) @ lambdas)[:, None]

    def log_density(self, value: Array, chosen: list[int]) -> Array:
        """Of the chosen variables of one value, after each history."""
        regimes, size, logs = self.regimes, len(chosen), []
        for m, df in enumerate(regimes.df + regimes.d * regimes.p):
            matrix, factors = whitener(regimes.cov[m][np.ix_(chosen, chosen)]), self.factors[:, m]
            squares = np.square((value - self.means[:, m])[:, chosen] @ matrix.T).sum(axis=1)
            constant = np.log(np.diag(matrix)).sum() + log_constant(df, size)
            logs.append(
                constant - size / 2 * np.log(factors) + log_kernel(squares / factors, df, size)
            )
        return np.logaddexp.reduce(self.log_weights.T + logs)

    def densities(self, row: int, points: Array, chosen: list[int]) -> Array:
        regimes = self.regimes
        covariances = self.factors[row, :, None, None] * regimes.cov
        df = regimes.df + regimes.d * regimes.p
        return weighted_densities(
            self.weights[row], self.means[row], covariances, df, points, chosen
        )
