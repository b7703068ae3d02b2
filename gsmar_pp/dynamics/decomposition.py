"""The historical decomposition of Wong (2017), which takes the regimes as they came."""

from collections.abc import Callable

import numpy as np

from gsmar_pp._util.arrays import Array, full_windows, lag_windows
from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data.sample import Sample

_NUMBERS_AT_ONCE = 2**22


def shock_parts(draws: list[Regimes], sample: Sample, recursive: bool) -> Array:
    """(draw, date, variable, shock) for the dates after the first p.

    It is NaN where a row or its lags have a missing value, and then starts again from zero.
    """
    d, p = draws[0].d, draws[0].p
    is_known = full_windows(sample.complete, p + 1)
    parts = np.zeros((len(draws), p + len(is_known), d, d))
    batch = max(1, _NUMBERS_AT_ONCE // (len(is_known) * draws[0].count))
    for first in range(0, len(draws), batch):
        chosen = slice(first, first + batch)
        _accumulate(draws[chosen], sample, is_known, recursive, parts[chosen])
    parts[:, p:][:, ~is_known] = np.nan
    return parts[:, p:]


def _accumulate(
    draws: list[Regimes], sample: Sample, is_known: np.ndarray, recursive: bool, parts: Array
) -> None:
    """Fills `parts`, which comes with zeros for all the rows. The draws advance together."""
    d, p, count = draws[0].d, draws[0].p, draws[0].count
    probabilities = np.zeros((len(draws), len(is_known), 1, count))
    for k, regimes in enumerate(draws):
        series = sample.less_regressors(regimes.exog)
        values = series[p:][is_known]
        one_step = OneStepDistribution.after(regimes, lag_windows(series, p)[is_known])
        chances = one_step.regime_probabilities(values)
        impacts = one_step.impact_matrices(recursive)
        shocks = one_step.structural_shocks(values, chances, impacts)
        probabilities[k, is_known, 0] = chances
        parts[k, p:][is_known] = impacts * shocks[:, None]
    # (draw, regime and equation, lagged value), with the oldest lag first as the rows have it.
    ar = np.array([regimes.ar[:, ::-1].swapaxes(1, 2) for regimes in draws])
    ar = ar.reshape(len(draws), count * d, p * d)
    for t in np.flatnonzero(is_known):
        by_regime = ar @ parts[:, t : t + p].reshape(len(draws), p * d, d)
        carried = probabilities[:, t] @ by_regime.reshape(len(draws), count, d * d)
        parts[:, t + p] += carried.reshape(len(draws), d, d)


def baseline_warnings(
    draws: list[Regimes], sample: Sample, parts: Array, errors_of_means: Callable[[], Array]
) -> list[Caveat]:
    """The baseline heads for the regimes' means, and the shocks' parts make up for any error in those.

    The errors can take a Hessian, so they are asked for only if a baseline strays.
    """
    series = sample.less_regressors(np.mean([regimes.exog for regimes in draws], axis=0))
    center, spread = series[sample.usable].mean(axis=0), series[sample.usable].std(axis=0)
    baseline = series[draws[0].p :] - parts.sum(axis=3).mean(axis=0)
    # It starts at the data, and may stay as far out as those.
    distances = abs(baseline - center)
    is_known = ~np.isnan(distances[:, 0])
    if not is_known.any():
        return []
    strays = distances[is_known].max(axis=0) > np.maximum(distances[is_known][0], spread)
    if not strays.any():
        return []
    errors = errors_of_means().max(axis=0)
    names = sample.frame.columns[strays & ~(errors < spread)]
    if names.empty:
        return []
    text = (
        f"The baseline of {join_words(map(repr, names))} heads for a regime's mean that the data do "
        "not determine to within a standard deviation of the series, and the shocks' parts make up "
        "for it. Read only their changes over short spans, or use differences or a tighter prior "
        "(fit_map)."
    )
    return [Caveat(Code.UNDETERMINED_BASELINE, text)]
