"""Paths through rows of which some values are known, as where data end in missing values.

It is a fully adapted particle filter (Pitt and Shephard 1999). At each date the paths are resampled
by the density of the known values, and then draw their regime and their other values given those.
So a later value moves the earlier dates too.
"""

from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array, draw_columns
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.whitening import normalise_logs
from gsmar_pp.dynamics.paths import Paths

_FEWEST_PARTICLES = 500  # the filter's bias falls with their number, whatever is asked for


class Conditioned(NamedTuple):
    """Paths over the last of the rows, and where they leave off."""

    paths: Paths
    windows: Array  # (path, p, d), newest first
    effective_paths: float  # at the date whose weights were the most uneven


def conditioned_paths(
    regimes: Regimes, rows: Array, sums: Array, kept: int, count: int, random: np.random.Generator
) -> Conditioned:
    """Through `rows`, which has NaN where free and starts with p complete ones.

    Where `sums` is not NaN, it is the sum of the free values of that series since its last known
    value or sum. The paths hold the `kept` last rows.
    """
    size = max(count, _FEWEST_PARTICLES)
    p = regimes.p
    windows = np.broadcast_to(rows[:p][::-1], (size, p, regimes.d))
    paths = Paths.empty(regimes, kept, size)
    sums_so_far = np.zeros((size, regimes.d))
    effective_paths = float(count)
    for t in range(p, len(rows)):
        known = np.where(np.isnan(rows[t]), sums[t] - sums_so_far, rows[t])
        is_free = np.isnan(known[0])
        one_step = OneStepDistribution.after(regimes, windows)
        logs = one_step.log_weights.T
        parents = np.arange(size)
        if not is_free.all():
            logs = one_step.log_parts(known, np.flatnonzero(~is_free).tolist())
            weights = np.exp(normalise_logs(np.logaddexp.reduce(logs)))
            effective_paths = min(effective_paths, 1 / np.square(weights).sum())
            parents = _resampled(weights, random)
        visited = draw_columns(np.exp(normalise_logs(logs)).T[parents], random)
        values = one_step.draw(parents, visited, known[parents], random)
        windows = np.concatenate([values[:, None], windows[parents, :-1]], axis=1)
        sums_so_far = np.where(is_free, sums_so_far[parents] + values, 0)
        if (step := t - (len(rows) - kept)) >= 0:
            paths = paths.take(parents)
            paths.y[:, step] = values
            paths.weights[:, step] = one_step.weights[parents]
            paths.regimes[:, step] = visited
    picked = random.permutation(size)[:count]
    return Conditioned(paths.take(picked), windows[picked], effective_paths)


def _resampled(weights: Array, random: np.random.Generator) -> np.ndarray:
    """Systematic resampling, which keeps every path where the weights are equal."""
    places = (np.arange(len(weights)) + random.random()) / len(weights)
    return np.searchsorted(weights.cumsum()[:-1], places)
