"""The stationary density, and the moments of each date given its past."""

import numpy as np

from .arrays import Array, lag_windows, row_blocks
from .regimes import Regimes


def _whitener(cov: Array) -> Array:
    spread = np.sqrt(np.diag(cov))
    return np.linalg.inv(np.linalg.cholesky(cov / np.outer(spread, spread))) / spread


def _log_density(gaps: Array, cov: Array, df: float) -> Array:
    from scipy.special import betaln, gammaln

    size, whitener = len(cov), _whitener(cov)
    squares = np.square(gaps @ whitener.T).sum(axis=-1)
    log_root = np.log(np.diag(whitener)).sum()
    if np.isinf(df):
        return log_root - (size * np.log(2 * np.pi) + squares) / 2
    constant = gammaln(size / 2) - betaln(df / 2, size / 2) - size / 2 * np.log(np.pi * (df - 2))
    return log_root + constant - (df + size) / 2 * np.log1p(squares / (df - 2))


def stationary_densities(regimes: Regimes, points: Array, variables: list[int]) -> Array:
    """Each regime's weighted density of the chosen variables at one date: (points, M)."""
    covariances = regimes.autocovariances[:, 0][:, variables][:, :, variables]
    logs = [
        _log_density(points - mean[variables], cov, df)
        for mean, cov, df in zip(regimes.means, covariances, regimes.df, strict=True)
    ]
    return regimes.weights * np.exp(np.stack(logs, axis=-1))


def regime_moments(regimes: Regimes, series: Array) -> tuple[Array, Array]:
    """Each regime's conditional mean (dates, M, d) and the factor on its Omega (dates, M)."""
    windows, lagged = lag_windows(series, regimes.p), regimes.d * regimes.p
    means = np.empty((len(windows), regimes.count, regimes.d))
    factors = np.ones((len(windows), regimes.count))
    for regime, (mean, df) in enumerate(zip(regimes.means, regimes.df, strict=True)):
        ar, whitener = regimes.stacked_ar[regime], _whitener(regimes.lag_covariances[regime])
        for rows in row_blocks(len(windows), lagged):
            lags = (windows[rows] - mean).reshape(-1, lagged)
            means[rows, regime] = mean + lags @ ar.T
            if np.isfinite(df):
                squares = np.square(lags @ whitener.T).sum(axis=1)
                factors[rows, regime] = (df - 2 + squares) / (df - 2 + lagged)
    return means, factors


def mixture_mean(weights: Array, means: Array) -> Array:
    return np.einsum("tm,tmi->ti", weights, means)


def mixture_cov(regimes: Regimes, weights: Array, means: Array, factors: Array) -> Array:
    gaps = means - mixture_mean(weights, means)[:, None]
    cov = np.einsum("tm,mij->tij", weights * factors, regimes.cov)
    cov += np.einsum("tm,tmi,tmj->tij", weights, gaps, gaps)
    return cov
