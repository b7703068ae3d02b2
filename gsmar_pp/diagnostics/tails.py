"""Logs of the normal and Student distribution functions, accurate however far out."""

from collections.abc import Callable

import numpy as np
from scipy import special

from gsmar_pp._util.arrays import Array
from gsmar_pp.core.whitening import log_constant

Function = Callable[[Array, float], Array]

_UNDERFLOWS = 1e-280


def log_density(z: Array, df: float) -> Array:
    """Of the standard normal, or of Student's t with unit scale."""
    if np.isinf(df):
        return log_constant(df, 1) - z**2 / 2
    return log_constant(df, 1) + np.log1p(-2 / df) / 2 - (df + 1) / 2 * np.log1p(z**2 / df)


def log_smaller_tail(z: Array, df: float) -> Array:
    if np.isinf(df):
        return special.log_ndtr(-abs(z))
    tail = special.stdtr(df, -abs(z))
    logs = np.log(np.maximum(tail, _UNDERFLOWS))
    far = tail < _UNDERFLOWS
    if far.any():
        # Mills' ratio as a hypergeometric series. Here z^2 > 1200, so eight terms are exact.
        z = abs(z[far])
        term = series = np.ones_like(z)
        for k in range(1, 9):
            term = -term * (2 * k - 1) * df / (df + 2 * k) / z**2
            series = series + term
        logs[far] = log_density(z, df) + np.log(series * (1 / z + z / df))
    return logs


def log_below(z: Array, smaller_tail: Array) -> Array:
    """log P(Z < z), from the log of the smaller tail."""
    return np.where(z < 0, smaller_tail, np.log1p(-np.exp(smaller_tail)))
