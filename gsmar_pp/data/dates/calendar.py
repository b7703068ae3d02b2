"""The calendar behind an index: the dates that it skips, and where another index lies on it."""

import numpy as np
import pandas as pd

from gsmar_pp._util.memory import check_memory
from gsmar_pp.data.dates import spacing
from gsmar_pp.data.dates.time_axis import TimeAxis, month_steps, time_axis

_FARTHEST_ROWS = 2000  # between two samples that do not overlap
_SAME_STEP = 1.25  # months, and days with a change of the clock, differ by less than this factor


def with_skipped_dates(axis: TimeAxis) -> tuple[TimeAxis, np.ndarray]:
    """The index without jumps, and for each of its rows the old position, or -1 if it is new.

    If there were jumps, labels that only spell their dates are replaced by the dates.
    """
    after_gaps = spacing.rows_after_gaps(axis)
    if not after_gaps:
        return axis, np.arange(len(axis))
    times = axis.plain_labels
    whole = times.append(_skipped(times, after_gaps)).sort_values()
    return time_axis(whole.rename(axis.labels.name)), times.get_indexer(whole)


def _skipped(times: pd.Index, after_gaps: list[int]) -> list[pd.Index]:
    if isinstance(times, pd.DatetimeIndex):
        return _skipped_dates(times, after_gaps)
    numbers = times.asi8 if isinstance(times, pd.PeriodIndex) else times.to_numpy()
    step = spacing.usual_step(np.diff(numbers))
    _check_size((numbers[-1] - numbers[0]) // step)
    skipped = np.concatenate(
        [np.arange(numbers[row - 1] + step, numbers[row], step) for row in after_gaps]
    )
    if isinstance(times, pd.PeriodIndex):
        return [pd.PeriodIndex.from_ordinals(skipped, freq=times.freq)]
    return [pd.Index(skipped)]


def _skipped_dates(dates: pd.DatetimeIndex, after_gaps: list[int]) -> list[pd.Index]:
    months = month_steps(dates)
    if (step := int(spacing.usual_step(months))) and months.min():
        day = 31 if dates.is_month_end.all() else None  # an offset stops at a month's last day
        skipped = [
            dates[row - 1] + pd.DateOffset(months=ahead, day=day)
            for row in after_gaps
            for ahead in range(step, months[row - 1], step)
        ]
        return [pd.DatetimeIndex(skipped).as_unit(dates.unit)]
    lengths = np.diff(spacing.regular_clock(dates).as_unit("us").asi8)
    counts = np.round(lengths / spacing.usual_step(lengths)).astype(int)
    _check_size(counts.sum())
    rows = np.subtract(after_gaps, 1)
    if hours := spacing.trading_hours(dates):
        places = hours.places(dates)
        return [hours.dates_at(np.arange(places[row] + 1, places[row + 1]), dates) for row in rows]
    found = spacing.dates_after(dates, rows, counts[rows] - 1)
    if spacing.is_daily(dates):
        found = found[spacing.working_days(dates)[found.day_of_week]]
    return [found]


def _check_size(rows: int) -> None:
    check_memory(8 * int(rows), 'The gaps in the dates are that long; use missing="drop".')


def positions_in(axis: TimeAxis, other: TimeAxis) -> np.ndarray:
    """The row of `axis` that has each of the other's dates, in whatever form, or else -1."""
    if axis.labels.equals(other.labels):
        return np.arange(len(axis))
    index, wanted = _in_one_form(axis, other)
    if not index.is_unique:
        return np.full(len(wanted), -1)
    return index.to_flat_index().get_indexer(wanted.to_flat_index())


def _in_one_form(*axes: TimeAxis) -> list[pd.Index]:
    """As periods if either has them, so that a quarter matches its last day as well as its first."""
    dates = [axis.dates for axis in axes if axis.dates is not None]
    if len(dates) < 2:
        # Decimal years that were continued differ in their last bits from those that were read.
        labels = [axis.labels for axis in axes]
        return [pd.Index(np.round(one, 9)) if one.dtype.kind == "f" else one for one in labels]
    periods = [axis.times for axis in axes if isinstance(axis.times, pd.PeriodIndex)]
    if periods:
        return [one.tz_localize(None).to_period(periods[0].freq) for one in dates]
    if (dates[0].tz is None) != (dates[1].tz is None):
        return [one.tz_localize(None) for one in dates]
    return list(dates)


def frequencies_differ(first: TimeAxis, second: TimeAxis) -> bool:
    """Whether both have dates, and the usual steps between them are not alike."""
    steps = [_usual_step(axis.dates) for axis in (first, second)]
    return min(steps) > 0 and max(steps) > _SAME_STEP * min(steps)


def _usual_step(dates: pd.DatetimeIndex | None) -> float:
    """In microseconds, or 0 if there is none to judge by."""
    if dates is None or len(dates) < 3:
        return 0
    steps = np.sort(np.diff(np.sort(dates.as_unit("us").asi8)))
    return float(steps[(len(steps) - 1) // 4])  # a few are shorter where a date was moved


def rows_later(axis: TimeAxis, other: TimeAxis) -> int | None:
    """How many rows after `axis` the other one starts, on their common calendar; None without one."""
    if frequencies_differ(axis, other):
        return None
    for first, second, sign in [(axis, other, 1), (other, axis, -1)]:
        row = positions_in(first, second)[0]
        if row < 0 and first.times is not None:
            ahead = positions_in(time_axis(spacing.following(first, _FARTHEST_ROWS)), second)[0]
            row = len(first) + ahead if ahead >= 0 else -1
        if row >= 0:
            return sign * int(row)
    return None
