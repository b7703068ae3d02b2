"""The few models that an automatic pool tries, and their weights.

They differ in ways that the data cannot settle, so that their errors partly cancel. Their weights are
nearly equal, since estimated ones forecast worse (Smith and Wallis 2009). Each rule was chosen on
the development series that docs/performance.md names.
"""

from typing import NamedTuple

import numpy as np

from gsmar_pp.data.transforms import Kinds
from gsmar_pp.estimation.automatic.traits import Reading

_MOST_LEVEL_WEIGHT = 6


class Recipe(NamedTuple):
    """One model, which is Student in each regime and has lags averaged over `spans`."""

    purpose: str
    weight: float
    kinds: Kinds
    spans: tuple[int, ...]
    regimes: int = 1
    window: int | None = None  # the last rows that it is estimated on
    tames: bool = True  # whether it sees the outliers cut down


def recipes(reading: Reading) -> list[Recipe]:
    series, rhythm = reading.series, reading.rhythm
    in_logs, plain = (
        tuple(own.kind(logs, not own.is_stationary) for own in series) for logs in (True, False)
    )
    long, usual, short = rhythm.spans, rhythm.spans[:-1], rhythm.spans[:2]
    years = {count: count * rhythm.year for count in (6, 10, 30)}
    whole = None
    if (period := reading.terms.period) and period <= long[-1]:
        # Seasons change and dummies do not. So the last cycle gets a lag of its own, and the distant
        # past is left out.
        long, usual = (
            tuple(sorted({*own, period - 1, period, period + 1})) for own in (long, usual)
        )
        whole, years[30] = years[10], 2 * years[10]
    found = [
        Recipe("the usual memory", 1, in_logs, usual, window=whole),
        Recipe("two regimes", 1, in_logs, usual, regimes=2, window=whole and years[30]),
        Recipe("a long memory, without logs", 1.5, plain, long, window=whole and years[30]),
        Recipe("a long memory, of recent decades", 1, in_logs, long, window=years[30]),
        Recipe("a short memory", 1, in_logs, short, window=whole),
        Recipe("the last few years", 0.7, in_logs, short, window=years[6]),
        # Few lags leave the errors few degrees of freedom, so these two carry the far tails.
        Recipe("rare large moves", 0.8, plain, (1,), window=whole, tames=False),
        Recipe("recent large moves", 1, plain, short, window=years[10], tames=False),
    ]
    reversion = np.mean([0 if own.is_stationary else own.reversion for own in series])
    if reversion:
        kinds = tuple(own.kind(not own.reversion, not own.reversion) for own in series)
        # A level needs its last two values apart, for its last change.
        spans = tuple(sorted({2, *usual}))
        found.append(Recipe("a return to the mean", _MOST_LEVEL_WEIGHT * reversion, kinds, spans))
    return found
