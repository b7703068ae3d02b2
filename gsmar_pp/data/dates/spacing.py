"""The spacing of an index: the periods that it skips, and the dates that follow it."""

from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp.data.dates.index_levels import are_years
from gsmar_pp.data.dates.sessions import DAY, Sessions
from gsmar_pp.data.dates.time_axis import TimeAxis, month_steps

_LONGEST_CLOSURE = 14 * DAY
_MONTH = 30.44 * DAY
_RECENT_ROWS = 30
_MONDAY_TO_FRIDAY = np.arange(7) < 5


def is_daily(dates: pd.DatetimeIndex | None) -> bool:
    return dates is not None and len(dates) > 1 and np.median(_steps(dates)) == DAY


def sessions_of(dates: pd.DatetimeIndex) -> Sessions | None:
    is_intraday = len(dates) > 3 and 0 < np.median(_steps(dates)) < DAY
    return Sessions.of(dates, working_days(dates)) if is_intraday else None


def trading_hours(dates: pd.DatetimeIndex) -> Sessions | None:
    """The sessions of rows that pause at night or at the weekend."""
    sessions = sessions_of(dates) if np.ptp(_steps(dates)) else None
    return sessions if sessions and sessions.closes.any() else None


def has_holidays(dates: pd.DatetimeIndex) -> bool:
    """Whether a date without a row may be no gap."""
    return bool(trading_hours(dates)) or (is_daily(dates) and not working_days(dates).all())


def regular_clock(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """In local time if the rows keep to that across its changes, as days do and hours do not."""
    local = dates.tz_localize(None)
    clocks = [local, dates] if usual_step(_steps(local)) >= DAY else [dates, local]  # for a tie
    return max(clocks, key=lambda clock: (_steps(clock) == usual_step(_steps(clock))).sum())


def usual_step(steps: np.ndarray) -> Any:
    return np.sort(steps)[(len(steps) - 1) // 2]


def rows_after_gaps(axis: TimeAxis) -> list[int]:
    """Where a calendar jumps. It is a regular pattern with a few exceptions, such as a moved date.

    Trading days and hours may skip up to two weeks.
    """
    if axis.times is None or len(axis.times) < 4:
        return []
    dates = axis.dates
    if dates is None:
        return _jumps(np.diff(np.asarray(axis.times))) if are_years(axis.times) else []
    if usual_step(months := month_steps(dates)) > 0 and np.median(_steps(dates)) > 0.75 * _MONTH:
        return _jumps(months if months.min() > 0 else np.round(_steps(dates) / _MONTH))
    steps = _steps(regular_clock(dates))
    is_long = steps > _LONGEST_CLOSURE
    if hours := trading_hours(dates):
        return (np.flatnonzero(is_long | hours.skips_within(dates)) + 1).tolist()
    if usual_step(steps) > 4 * DAY:
        return _jumps(steps)
    # Four of five steps between working days are one day long.
    return _jumps(steps, 0.9) or (np.flatnonzero(is_long & is_daily(dates)) + 1).tolist()


def _jumps(steps: np.ndarray, regular_share: float = 0.5) -> list[int]:
    """Those that are nearer two usual steps than one, if over that share of the steps are usual."""
    step = usual_step(steps)
    if step <= 0 or np.mean(steps == step) <= regular_share:
        return []
    # A date that was moved, as for a holiday, makes one step as much longer as the next is shorter.
    is_moved = np.pad(steps[:-1] + steps[1:] == 2 * step, 1)
    return (np.flatnonzero((steps > 1.5 * step) & ~is_moved[:-1] & ~is_moved[1:]) + 1).tolist()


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
    if dates.freq is None and (hours := trading_hours(dates)):
        return hours.dates_at(hours.places(dates[-1:]) + np.arange(1, count + 1), dates)
    frequency = _frequency(dates)
    if frequency is None:
        return _after_moved_dates(dates[-_RECENT_ROWS:], count)
    try:
        ahead = pd.date_range(dates[-1], periods=count + 1, freq=frequency, unit=dates.unit)
    except (OverflowError, ValueError):  # past the last date that pandas can hold
        return None
    # The range leaves out a last date that is off the calendar, such as a special session.
    return ahead[1:] if ahead[0] == dates[-1] else ahead[:-1]


def dates_after(dates: pd.DatetimeIndex, rows: np.ndarray, counts: np.ndarray) -> pd.DatetimeIndex:
    """So many at the usual step after each of those rows, from where it would have been if it was moved."""
    clock = regular_clock(dates)
    times = clock.as_unit("us").asi8
    step = usual_step(np.diff(times))
    phases, seen = np.unique(times % step, return_counts=True)
    moved = (times[rows] - phases[seen.argmax()] + step // 2) % step - step // 2
    ahead = step * np.concatenate([np.arange(1, count + 1) for count in counts])
    ahead -= moved.repeat(counts) * (2 * seen.max() > len(times))
    found = (clock[rows.repeat(counts)] + pd.to_timedelta(ahead, "us")).as_unit(dates.unit)
    return found if clock.tz else found.tz_localize(dates.tz, ahead > 0, "shift_forward")


def _after_moved_dates(dates: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex | None:
    steps = _steps(regular_clock(dates))
    is_regular = len(steps) > 3 and np.mean(steps == usual_step(steps)) > 0.5
    return dates_after(dates, np.array([-1]), np.array([count])) if is_regular else None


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
