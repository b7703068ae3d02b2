"""The spacing of an index: the periods that it skips, and the dates that follow it."""

from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp.data.dates.index_levels import are_years
from gsmar_pp.data.dates.time_axis import TimeAxis, month_steps

_DAY = 86_400e6  # microseconds
_LONGEST_CLOSURE = 14 * _DAY
_RECENT_ROWS = 30
_MONDAY_TO_FRIDAY = np.arange(7) < 5


def is_daily(dates: pd.DatetimeIndex | None) -> bool:
    return dates is not None and len(dates) > 1 and np.median(_steps(dates)) == _DAY


def rows_after_gaps(axis: TimeAxis) -> list[int]:
    """Where an otherwise regular calendar jumps. Trading days may skip up to two weeks."""
    if axis.times is None or len(axis.times) < 4:
        return []
    dates = axis.dates
    regular_share = 0.5
    if dates is not None:
        steps = month_steps(dates)
    elif are_years(axis.times):
        steps = np.diff(np.asarray(axis.times))
    else:
        return []
    if dates is not None and steps.min() == 0:
        # Whole days are counted on the local calendar, and hours across its changes of the clock.
        whole_days = (dates == dates.normalize()).all()
        steps = _steps(dates.tz_localize(None) if whole_days else dates)
        if steps.min() <= 4 * _DAY:
            regular_share = 0.9  # four of five steps between working days are one day long
    step = steps.min()
    if step == 0 or (steps % step).any() or np.mean(steps == step) <= regular_share:
        if not is_daily(dates):
            return []
        step = _LONGEST_CLOSURE
    return (np.flatnonzero(steps > step) + 1).tolist()


def following(axis: TimeAxis, count: int) -> pd.Index:
    """The next labels of an index; the steps ahead, from 1, where it has no regular spacing."""
    steps = pd.RangeIndex(1, count + 1)
    times = axis.times
    # A saved model may hold rows that are out of order.
    if times is None or len(times) < 2 or not times.is_monotonic_increasing:
        return steps
    if isinstance(times, pd.PeriodIndex):
        ordinals = times[-1].ordinal + steps * np.diff(times.asi8).min()
        return pd.PeriodIndex.from_ordinals(ordinals, freq=times.freq)
    dates = axis.dates
    if dates is not None:
        ahead = _following_dates(dates, count)
        return steps if ahead is None else ahead
    if isinstance(times, pd.MultiIndex):
        return steps
    numbers = np.array(times if times.dtype.kind == "m" else times.tolist())
    step = np.median(np.diff(numbers)).astype(numbers.dtype)
    return pd.Index(numbers[-1] + np.array(steps) * step)


def _steps(dates: pd.DatetimeIndex) -> np.ndarray:
    return np.diff(dates.as_unit("us").asi8)


def _following_dates(dates: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex | None:
    frequency = _frequency(dates)
    if frequency is None:
        return None
    try:
        ahead = pd.date_range(dates[-1], periods=count + 1, freq=frequency, unit=dates.unit)
    except (OverflowError, ValueError):  # past the last date that pandas can hold
        return None
    # The range leaves out a last date that is off the calendar, such as a special session.
    return ahead[1:] if ahead[0] == dates[-1] else ahead[:-1]


def _frequency(dates: pd.DatetimeIndex) -> Any:
    """Judged by the last dates, since gaps may have been dropped earlier."""
    if dates.freq is not None:
        return dates.freq
    recent = dates[-_RECENT_ROWS:]
    if is_daily(recent):
        return working_week(recent)
    if (frequency := _inferred_frequency(recent)) is not None:
        return frequency
    if _keeps_to_some_weekdays(recent):
        return working_week(recent)
    if (frequency := _inferred_frequency(dates[-3:])) is not None:
        return frequency
    months = int(month_steps(recent).min())
    return pd.DateOffset(months=months) if months > 0 else None


def _inferred_frequency(dates: pd.DatetimeIndex) -> Any:
    return pd.DatetimeIndex(dates, freq="infer").freq


def _weekday_counts(dates: pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray]:
    """How often each weekday has a row, and how often it falls within the span of the dates."""
    days = dates.tz_localize(None).normalize().unique()
    span = (days[-1] - days[0]).days + 1
    weeks, rest = divmod(span, 7)
    in_rest = (np.arange(7) - days[0].day_of_week) % 7 < rest
    return np.bincount(days.day_of_week, minlength=7), weeks + in_rest


def _keeps_to_some_weekdays(dates: pd.DatetimeIndex) -> bool:
    """Whether there is a row on two or more days of nearly every week, and on no other days."""
    seen, chances = _weekday_counts(dates)
    used = seen > 0
    one_row_a_day = seen.sum() == len(dates)
    is_regular = chances.min() >= 3 and (seen[used] >= 0.75 * chances[used]).all()
    return bool(one_row_a_day and used.sum() > 1 and is_regular)


def working_days(dates: pd.DatetimeIndex) -> np.ndarray:
    """Whether each weekday usually has a row, so that holidays and special sessions do not count."""
    seen, chances = _weekday_counts(dates)
    # Too short a sample cannot tell a holiday from a day of rest, and gets the usual week.
    if seen[~_MONDAY_TO_FRIDAY].any():
        return (3 * seen >= chances) | (chances < 2)
    return _MONDAY_TO_FRIDAY & ((3 * seen >= chances) | (chances < 3))


def working_week(dates: pd.DatetimeIndex) -> Any:
    """The frequency of `working_days`."""
    working = working_days(dates)
    if working.all() or not working.any():
        return "D"
    if (working == _MONDAY_TO_FRIDAY).all():
        return "B"
    return pd.offsets.CustomBusinessDay(weekmask="".join(str(int(day)) for day in working))
