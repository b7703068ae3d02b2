"""Keeps an automatic forecast from exploding.

A model is stationary in its own units. Only the exponential of a sum of heavy-tailed log changes can
run away.
"""

import numpy as np

from gsmar_pp._util.arrays import Array, history_windows
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data.sample import Sample
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.paths import simulate_paths

_TRIAL_PATHS = 1000
_TRIAL_STEPS = (8, 24)  # the fewest and the most; otherwise twice the lags
_WIDEST_TAIL = 2  # from the median to the 99% quantile, in ranges of the data and of the median
_HIGHEST = 20  # times the larger of the data's highest value and the median


def explosion(regimes: Regimes, sample: Sample) -> str:
    """Why the fan of its levels after the data is beyond belief, or nothing."""
    levels = sample.levels
    if levels is None or not levels.logged.any():
        return ""
    start = sample.forecast_start
    window = history_windows(sample.less_regressors(regimes.exog)[:start], regimes.p)[-1:]
    steps = int(np.clip(2 * regimes.p, *_TRIAL_STEPS))
    paths = simulate_paths(regimes, window, steps, _TRIAL_PATHS, Run(0)).y
    with np.errstate(over="ignore", invalid="ignore"):
        middle, high = np.quantile(levels.restore(paths, start)[:, -1], [0.5, 0.99], axis=0)
        ranges = np.ptp(np.vstack([levels.values[:start], middle]), axis=0)
        explodes = levels.logged & ~(high - middle <= np.maximum(_WIDEST_TAIL * ranges, middle))
    return f"its fan of {levels.names[explodes.argmax()]!r} explodes" if explodes.any() else ""


def capped(paths: Array, past: Array) -> Array:
    """Paths of levels, of which the rare one that runs away is held at a ceiling."""
    ceiling = _HIGHEST * np.maximum(np.nanmax(past, axis=0), np.median(paths, axis=0))
    return np.minimum(paths, np.where(np.nanmin(past, axis=0) > 0, ceiling, np.inf))
