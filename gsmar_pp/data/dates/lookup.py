"""A date given as an argument: the stretch of time that it names, and the row that it means."""

import datetime
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gsmar_pp._util.errors import InputError, warn
from gsmar_pp.data.dates import parser
from gsmar_pp.data.dates.forms import MONTHS_IN_UNIT, DateForm, date_form
from gsmar_pp.data.dates.index_labels import TimeAxis
from gsmar_pp.data.dates.spacing import last_days, month_steps
from gsmar_pp.data.dates.time_axis import time_axis
from gsmar_pp.data.dates.wording import label

_ISO_CLOCK = re.compile(r"\d{4}-\d\d?-\d\d?[ T][\d:]+", re.IGNORECASE)
# By the number of digits: 1959, 19591, 195903 and 19590301.
_NUMERAL_LENGTHS = {
    4: pd.DateOffset(years=1),
    5: pd.DateOffset(months=3),
    6: pd.DateOffset(months=1),
    8: pd.DateOffset(days=1),
}


class TimeSpan(NamedTuple):
    """From `start` up to, but not including, `stop`, on the local clock."""

    start: pd.Timestamp
    stop: pd.Timestamp


def spans_named(text: str, dates: pd.DatetimeIndex) -> list[TimeSpan]:
    """What text may mean among these dates: nothing, one span, or two with the month-first first.

    The dates settle only whether 1959:3 is a quarter or a month.
    """
    text = text.strip()
    if _ISO_CLOCK.fullmatch(text):  # the hour alone will do here
        try:
            return [_span_of(pd.Period(text.upper()))]
        except ValueError:
            return []
    if text.isdecimal() and len(text) in _NUMERAL_LENGTHS:
        if len(text) == 4:
            starts = parser.calendar_dates(np.array([int(text)]), np.array([1]))
        else:
            starts = parser.numeral_dates([text])
        return _spans(starts, _NUMERAL_LENGTHS[len(text)])
    if re.fullmatch(r"\d{4}:0?[1-4]", text) and _is_quarterly(dates):
        text = text.replace(":", "Q")
    form = date_form(text)
    if form is None or form.has_short_year or "zone" in form.words:
        return []
    written = parser.written_dates([text])
    starts = written.month_first
    if written.day_first is not None:
        starts = pd.unique(np.append(starts, written.day_first))
    return _spans(starts, _length(form))


def locate(index: pd.Index, date: Any, first: bool = False) -> int | None:
    """The position of a label, or of the one row in a period such as "1974Q4", or its first."""
    for rows in _candidate_rows(index, date):
        if len(rows) == 1 or (first and len(rows)):
            return int(rows[0])
    return None


def rows_named(index: pd.Index, date: Any) -> range | None:
    """The rows that a label or a period overlaps, or None if it is not within the index.

    A day without a row, such as a holiday, gives an empty range at its place.
    """
    dates = time_axis(index).dates
    if dates is not None and isinstance(date, int | np.integer) and date not in index:
        date = str(date)  # a year
    for rows in _candidate_rows(index, date):
        if len(rows):
            return range(rows[0], rows[-1] + 1)
    if dates is None or (span := _span_meant(date, dates)) is None:
        return None
    clock = dates.tz_localize(None)
    first = int((last_days(clock) < span.start).sum())
    after = int((clock < span.stop).sum())
    return range(first, after) if first < len(index) and after > 0 else None


def rows_between(index: pd.Index, start: Any, end: Any) -> slice:
    """From the first row of the argument `start` to the last of `end`. None is an end of the index."""
    first = 0 if start is None else _rows_of("start", start, index).start
    after = len(index) if end is None else _rows_of("end", end, index).stop
    if after <= first:
        raise InputError(f"There is no date from start, {start!r}, to end, {end!r}.")
    return slice(first, after)


def _rows_of(argument: str, date: Any, index: pd.Index) -> range:
    rows = None if isinstance(date, bool) else rows_named(index, date)
    if rows is None:
        raise InputError(
            f"{argument} must be a date of the data, from {label(index[0])} to "
            f"{label(index[-1])}, not {date!r}."
        )
    return rows


def _span_meant(date: Any, dates: pd.DatetimeIndex) -> TimeSpan | None:
    if isinstance(date, str):
        return next(iter(spans_named(date, dates)), None)
    if isinstance(date, datetime.date | np.datetime64) and not pd.isna(date):
        date = pd.Period(pd.Timestamp(date).tz_localize(None), "D")
    return _span_of(date) if isinstance(date, pd.Period) else None


def _candidate_rows(index: pd.Index, date: Any) -> Iterator[np.ndarray]:
    """The rows that a date may mean, the likeliest reading first."""
    axis = time_axis(index)
    dates = axis.dates
    if dates is None:
        yield _rows_labelled(index, date)
        if isinstance(index, pd.MultiIndex) and axis.times is not None:
            yield _rows_labelled(axis.times, date)
        return
    if isinstance(date, pd.Period):
        yield _rows_within(dates, _span_of(date))
        return
    spans = spans_named(date, dates) if isinstance(date, str) else []
    if spans and _pandas_may_misread(date, axis):
        yield _rows_within(dates, spans[0])
        return
    if not isinstance(index, pd.DatetimeIndex):
        yield _rows_labelled(index, date)
    if len(spans) == 2 and axis.day_first:
        warn(
            f"{date!r} was read with the month first, as {label(spans[0].start)}, though the index "
            f"has the day first. Write {label(spans[1].start)!r} if that is the date you mean."
        )
    # With a frequency, pandas would count the quarters of 3Q04 from its first month.
    yield _rows_labelled(pd.DatetimeIndex(dates, freq=None), date)
    if spans:
        yield _rows_within(dates, spans[0])


def _pandas_may_misread(text: str, axis: TimeAxis) -> bool:
    """Quarters, which it counts as the index's frequency does, and 200407, which is a day to it."""
    form = date_form(text.strip())
    if form is None:
        return len(text.strip()) == 6
    if _are_fiscal_quarters(axis.times) and form.digits["year"].start > 0:
        return False  # among fiscal quarters, 3Q2004 is the period of that name
    return form.words.get("unit") == "q"


def _are_fiscal_quarters(times: pd.Index | None) -> bool:
    if not isinstance(times, pd.PeriodIndex):
        return False
    return times.freqstr.startswith("Q") and times.freqstr != "Q-DEC"


def _rows_labelled(index: pd.Index, date: Any) -> np.ndarray:
    try:
        found = index.get_loc(date)
    except (KeyError, TypeError, ValueError, OverflowError, pd.errors.InvalidIndexError):
        return np.array([], int)
    return np.ravel(np.arange(len(index))[found])


def _rows_within(dates: pd.DatetimeIndex, span: TimeSpan) -> np.ndarray:
    clock = dates.tz_localize(None)
    return np.flatnonzero((clock >= span.start) & (clock < span.stop))


def _is_quarterly(dates: pd.DatetimeIndex) -> bool:
    return len(dates) > 1 and abs(month_steps(dates)).min() == 3


def _span_of(period: pd.Period) -> TimeSpan:
    return TimeSpan(period.start_time, (period + 1).start_time)


def _spans(starts: np.ndarray, length: pd.DateOffset) -> list[TimeSpan]:
    known = map(pd.Timestamp, starts[~np.isnat(starts)])
    return [TimeSpan(start, _end(start, length)) for start in known]


def _end(start: pd.Timestamp, length: pd.DateOffset) -> pd.Timestamp:
    try:
        return start + length
    except (ValueError, OverflowError):  # after the year 9999
        return start + pd.Timedelta(days=366).as_unit("us")


def _length(form: DateForm) -> pd.DateOffset:
    unit = form.words.get("unit", "m")
    if "decimals" in form.digits:
        return pd.DateOffset(microseconds=1)
    if "second" in form.digits:
        return pd.DateOffset(seconds=1)
    if "minute" in form.digits:
        return pd.DateOffset(minutes=1)
    if "day" in form.digits:
        return pd.DateOffset(days=1)
    if unit == "w":
        return pd.DateOffset(weeks=1)
    return pd.DateOffset(months=MONTHS_IN_UNIT[unit])
