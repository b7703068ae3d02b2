"""Finds the few dates that lie so far out that each alone moves a series' variance."""

from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.data import dates

# An outlier lies this many deviations out, and adds this share to the sum of squares. The share
# raises the bar with the length of the sample faster than the extremes of fat tails grow.
_LEAST_DEVIATIONS = 9.5
_LEAST_SHARE = 1 / 3
# Changes have fatter tails than levels. Interest rates, above all, make leaps that last.
_LEAST_SHARE_OF_SPIKE = 1 / 2
_LEAST_SHARE_OF_LEAP = 1
# So many dates, or one in a hundred, are left out of the deviation. An outlier lies some times
# as far out as any of the rest, which the extremes of a volatile regime do not.
_FEW = 5
_LEAST_GAP = 2.5
# Of a standardised series. Below it the other dates are tied, and give no yardstick.
_LEAST_SPREAD = 1e-12


class Outlier(NamedTuple):
    """One value of one series, by its position in the likelihood's frame."""

    row: int
    column: int
    deviations: float  # its distance, in standard deviations of the other dates


def outliers(likelihood: Likelihood) -> list[Outlier]:
    """The gross outliers, the farthest first. They do not depend on the units or on the model."""
    positions = np.flatnonzero(likelihood.is_read)
    series = np.ascontiguousarray(likelihood.standard_data().series[positions].T)
    count = series.shape[1]
    few = min(max(_FEW, count // 100), count // 10)
    if not few:
        return []
    limit = max(_LEAST_DEVIATIONS, (_LEAST_SHARE * count) ** 0.5)
    levels, level_spreads = _distances(series, few)
    changes, change_spreads = _distances(np.diff(series), few)
    changes[:, np.diff(positions) > 1] = 0  # a series may move far during a gap
    found = []
    for column, values in enumerate(series):
        # A persistent series can leap without leaving its range, so its changes are judged.
        if _LEAST_SPREAD < change_spreads[column] < level_spreads[column] / 2:
            sizes = changes[column] / change_spreads[column]
            rows = _departures(values, sizes, limit)
        elif level_spreads[column] > _LEAST_SPREAD:
            sizes = levels[column] / level_spreads[column]
            rows = {row: sizes[row] for row in np.flatnonzero(sizes > limit).tolist()}
        else:
            continue
        found += [Outlier(int(positions[row]), column, float(size)) for row, size in rows.items()]
    return sorted(found, key=lambda outlier: -outlier.deviations)


def named_outliers(likelihood: Likelihood, found: list[Outlier]) -> str:
    """Such as "'ip' at 2020Q2 (11 standard deviations)", for any that `outliers` found."""
    index = likelihood.frame.index
    return join_words(
        f"{likelihood.variables[column]!r} at {dates.label(index[row])} "
        f"({deviations:,.0f}{'' if k else ' standard deviations'})"
        for k, (row, column, deviations) in enumerate(found)
    )


def _distances(series: Array, few: int) -> tuple[Array, Array]:
    """Those from each series' median that stand apart, or else 0, and the deviation of the rest."""
    middle = series.shape[1] // 2
    ordered = np.sort(series)
    distances = abs(series - (ordered[:, [middle]] + ordered[:, [-middle - 1]]) / 2)
    rest = np.sort(distances)[:, :-few]
    return distances * (distances > _LEAST_GAP * rest[:, -1:]), np.sqrt(
        np.square(rest).mean(axis=1)
    )


def _departures(values: Array, sizes: Array, limit: float) -> dict[int, float]:
    """The rows that the series leaps to, with the `sizes` of the leaps, but not its ways back."""
    rows: dict[int, float] = {}
    origin = None
    for before in np.flatnonzero(sizes > limit).tolist():
        start, end = values[before : before + 2]
        is_undone = (abs(values[before + 2 : before + 3] - start) < abs(end - start) / 4).any()
        share = _LEAST_SHARE_OF_SPIKE if is_undone else _LEAST_SHARE_OF_LEAP
        if sizes[before] ** 2 < share * len(values):
            continue
        is_recent = origin is not None and before - origin <= _FEW
        if is_recent and abs(end - values[origin]) < abs(start - values[origin]):
            continue
        if before == 0 and abs(end - np.median(values[: 2 * _FEW])) < abs(end - start) / 2:
            rows[0] = sizes[0]  # the sample starts on the outlier
            continue
        rows[before + 1] = sizes[before]
        origin = origin if is_recent else before
    return rows
