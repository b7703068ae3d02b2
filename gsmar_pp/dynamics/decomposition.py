"""The historical decomposition of Wong (2017), which takes the regimes as they came."""

from collections.abc import Callable

import numpy as np

from gsmar_pp._util.arrays import Array, full_windows
from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.identification import Identification
from gsmar_pp.core.observed import Observed
from gsmar_pp.data.sample import Sample
from gsmar_pp.dynamics.processes import LabelledProcess

_NUMBERS_AT_ONCE = 2**22


def shock_parts(draws: list[LabelledProcess], sample: Sample, n_parts: int) -> Array:
    """(draw, date, variable, part) for the dates after the first p.

    Each shock has a part, and any further one is that of the shocks which are not identified. It is
    NaN where a row or its lags have a missing value, and then starts again from zero.
    """
    first_regimes = draws[0].regimes
    d, p = first_regimes.d, first_regimes.p
    is_known = full_windows(sample.complete, p + 1)
    parts = np.zeros((len(draws), p + len(is_known), d, n_parts))
    batch = max(1, _NUMBERS_AT_ONCE // (len(is_known) * first_regimes.count))
    for first in range(0, len(draws), batch):
        chosen = slice(first, first + batch)
        _accumulate(draws[chosen], sample, is_known, parts[chosen])
    parts[:, p:][:, ~is_known] = np.nan
    return parts[:, p:]


def _instant_parts(identification: Identification, observed: Observed) -> Array:
    errors = observed.errors
    impacts = identification.impacts(observed.one_step)
    parts = impacts * identification.shocks(observed.one_step, impacts, errors)[:, None]
    if parts.shape[2] == identification.regimes.d:
        return parts
    return np.dstack([parts, errors - parts.sum(axis=2)])


def _accumulate(
    draws: list[LabelledProcess], sample: Sample, is_known: np.ndarray, parts: Array
) -> None:
    """Fills `parts`, which comes with zeros for all the rows. The draws advance together."""
    count, p, d, _ = draws[0].regimes.ar.shape
    probabilities = np.zeros((len(draws), len(is_known), 1, count))
    for k, process in enumerate(draws):
        observed = Observed.in_sample(process.regimes, sample, is_known)
        probabilities[k, is_known, 0] = observed.probabilities
        parts[k, p:][is_known] = _instant_parts(process.identification, observed)
    # (draw, regime and equation, lagged value), with the oldest lag first as the rows have it.
    ar = np.array([process.regimes.ar[:, ::-1].swapaxes(1, 2) for process in draws])
    ar = ar.reshape(len(draws), count * d, p * d)
    for t in np.flatnonzero(is_known):
        by_regime = ar @ parts[:, t : t + p].reshape(len(draws), p * d, -1)
        carried = probabilities[:, t] @ by_regime.reshape(len(draws), count, -1)
        parts[:, t + p] += carried.reshape(len(draws), d, -1)


def baseline_warnings(
    draws: list[LabelledProcess], sample: Sample, parts: Array, errors_of_means: Callable[[], Array]
) -> list[Caveat]:
    """The baseline heads for the regimes' means, and the shocks' parts make up for any error in those.

    The errors can take a Hessian, so they are asked for only if a baseline strays.
    """
    series = sample.less_regressors(np.mean([drawn.regimes.exog for drawn in draws], axis=0))
    center, spread = series[sample.usable].mean(axis=0), series[sample.usable].std(axis=0)
    baseline = series[draws[0].regimes.p :] - parts.sum(axis=3).mean(axis=0)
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
