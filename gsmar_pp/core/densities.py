"""The stationary density, and the distribution of the next date given its past."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gsmar_pp._util.arrays import Array, row_blocks
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.whitening import Whitening, log_density, normalise_logs


def stationary_densities(regimes: Regimes, points: Array, chosen: list[int]) -> Array:
    """Each regime's weighted part of the stationary density of the chosen variables."""
    covariances = regimes.autocovariances[:, 0]
    logs = [
        log_density(points - mean[chosen], cov[np.ix_(chosen, chosen)], df)
        for mean, cov, df in zip(regimes.means, covariances, regimes.df, strict=True)
    ]
    return regimes.weights * np.exp(np.stack(logs, axis=-1))


@dataclass(frozen=True, eq=False)
class OneStepDistribution:
    """The mixture that the next date follows, after each of some histories.

    Regime m has the mixing weight alpha_mt, the mean mu_mt and the covariance omega_mt Omega_m. A
    Student regime has d p more degrees of freedom here than in its stationary distribution.
    """

    regimes: Regimes
    log_weights: Array  # (histories, M): log alpha_mt
    means: Array  # (histories, M, d): mu_mt
    variance_factors: Array  # (histories, M): omega_mt, which is 1 when Gaussian

    @classmethod
    def after(cls, regimes: Regimes, windows: Array) -> "OneStepDistribution":
        """`windows` is (histories, p, d), newest first."""
        whitening = Whitening.of(regimes)
        n = regimes.d * regimes.p
        log_weights = np.empty((len(windows), regimes.count))
        factors = np.empty_like(log_weights)
        means = np.empty((len(windows), regimes.count, regimes.d))
        for rows in row_blocks(len(windows), n):
            block_log_weights, block_factors = whitening.given_lags(windows[rows].reshape(-1, n))
            log_weights[rows] = block_log_weights.T
            factors[rows] = block_factors.T
            for m, mean in enumerate(regimes.means):
                deviations = (windows[rows] - mean).reshape(-1, n)
                means[rows, m] = mean + deviations @ regimes.stacked_ar[m].T
        return cls(regimes, log_weights, means, factors)

    def shifted(self, regressors: Array) -> "OneStepDistribution":
        """From that of y - Gamma z to that of y, for the next date's z after each history or all."""
        if not self.regimes.exog.size:
            return self
        return replace(self, means=self.means + (regressors @ self.regimes.exog.T)[..., None, :])

    @cached_property
    def weights(self) -> Array:
        return np.exp(self.log_weights)

    @property
    def df(self) -> Array:
        return self.regimes.df + self.regimes.d * self.regimes.p

    @property
    def mean(self) -> Array:
        return np.einsum("tm,tmi->ti", self.weights, self.means)

    @property
    def error_cov(self) -> Array:
        """The covariance of the error, which leaves out the spread between the regimes' means."""
        return np.einsum("tm,mij->tij", self.weights * self.variance_factors, self.regimes.cov)

    @property
    def cov(self) -> Array:
        deviations = self.means - self.mean[:, None]
        cov = self.error_cov
        cov += np.einsum("tm,tmi,tmj->tij", self.weights, deviations, deviations)
        return cov

    def log_density(self, value: Array, chosen: list[int]) -> Array:
        """Of the chosen variables of one value, after each history."""
        return np.logaddexp.reduce(self.log_parts(value, chosen))

    def log_parts(self, value: Array, chosen: list[int]) -> Array:
        """(M, histories): the log of each regime's weighted part of that density."""
        logs = []
        for m, df in enumerate(self.df):
            errors = (value - self.means[:, m])[:, chosen]
            cov = self.regimes.cov[m][np.ix_(chosen, chosen)]
            logs.append(log_density(errors, cov, df, self.variance_factors[:, m]))
        return self.log_weights.T + logs

    def regime_probabilities(self, values: Array) -> Array:
        """(histories, M): given the value that followed each history too."""
        return np.exp(normalise_logs(self.log_parts(values, list(range(self.regimes.d))))).T

    def cdf(self, values: Array) -> Array:
        """(histories, d): each variable's own distribution function, at a value for each history."""
        from scipy.special import ndtr, stdtr

        total = np.zeros(values.shape)
        for m, df in enumerate(self.df):
            variances = np.outer(self.variance_factors[:, m], np.diag(self.regimes.cov[m]))
            scores = (values - self.means[:, m]) / np.sqrt(variances * (1 - 2 / df))
            total += self.weights[:, m, None] * (
                ndtr(scores) if df == np.inf else stdtr(df, scores)
            )
        return total

    def draw(self, regimes: np.ndarray, random: np.random.Generator) -> Array:
        """A value after each history, from the regime that is listed for it."""
        histories = np.arange(len(regimes))
        variances = self.variance_factors[histories, regimes]
        df = self.df[regimes]
        student = np.isfinite(df)
        variances[student] *= (df[student] - 2) / random.chisquare(df[student])
        errors = np.sqrt(variances)[:, None] * random.standard_normal((len(df), self.regimes.d))
        roots = np.linalg.cholesky(self.regimes.cov)[regimes]
        return self.means[histories, regimes] + np.einsum("tij,tj->ti", roots, errors)
