"""Bands that hold whole paths: the sup-t band of Montiel Olea and Plagborg-Moller (2019)."""

import math

import numpy as np

from gsmar_pp._util.arrays import Array

_ROUNDING = 1e-9  # relative to a path's largest value


def joint_bounds(draws: Array, axis: int, level: float, side: str) -> tuple[Array, bool]:
    """The narrowest pointwise band in which that share of the draws lies all along `axis`.

    It gives the lower and the upper bounds, and whether some band had to take in every draw.
    """
    from scipy.stats import rankdata

    count = len(draws)
    ordered = np.sort(draws, axis=0)
    # Rounding errors would rank the draws where they are all the same, as at a given impact.
    size = np.fmax.reduce(abs(ordered[[0, -1]]), axis=(0, axis), keepdims=True)
    varies = ordered[-1:] - ordered[:1] > _ROUNDING * size
    from_below = rankdata(draws, "max", axis=0) if side != "upper" else count
    from_above = rankdata(-draws, "max", axis=0) if side != "lower" else count
    depths = np.where(varies, np.minimum(from_below, from_above), count).min(axis, keepdims=True)
    outside = count - math.ceil(level * count - 1e-9)
    ranks = np.where(varies, np.sort(depths, axis=0)[outside : outside + 1], 1).astype(int)
    bounds = np.take_along_axis(ordered, np.concatenate([ranks - 1, count - ranks]), axis=0)
    return np.where(np.isnan(ordered[-1]), np.nan, bounds), bool((varies & (ranks == 1)).any())
