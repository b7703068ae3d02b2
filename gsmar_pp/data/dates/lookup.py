"""A date given as an argument: the stretch of time that it names, and the row that it means."""

import bisect
import datetime
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp.data.dates import parser
from gsmar_pp.data.dates.forms import MONTHS_IN_UNIT, DateForm, date_form
from gsmar_pp.data.dates.time_axis import TimeAxis
from gsmar_pp.data.dates.wording import label

_ISO_CLOCK = re.compile(r"\d{4}-\d\d?-\d\d?[ T][\d:]+", re.IGNORECASE)
# By the number of digits: 1959, 19591, 195903 and 19590301.
_NUMERAL_LENGTHS = {
    4: pd.DateOffset(years=1),
    5: pd.DateOffset(months=3),
    6: pd.DateOffset(months=1),
    8: pd.DateOffset(days=1),
}

Rows = range | np.ndarray


class TimeSpan(NamedTuple):
    """From `start` up to, but not including, `stop`: on the local clock, or else as numbers."""

    start: Any
    stop: Any

    @classmethod
    def at(cls, moment: Any) -> "TimeSpan":
        if isinstance(moment, pd.Timestamp):
            return cls(moment, moment + pd.Timedelta(1, "us").as_unit("us"))
        return cls(float(moment), float(np.nextafter(float(moment), np.inf)))


def spans_named(text: str, axis: TimeAxis) -> list[TimeSpan]:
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
    if re.fullmatch(r"\d{4}:0?[1-4]", text) and axis.is_quarterly:
        text = text.replace(":", "Q")
    form = date_form(text)
    if form is None or form.has_short_year or "zone" in form.words:
        return []
    written = parser.written_dates([text])
    starts = written.month_first
    if written.day_first is not None:
        starts = pd.unique(np.append(starts, written.day_first))
    return _spans(starts, _length(form))


def locate(axis: TimeAxis, date: Any, first: bool = False) -> int | None:
    """The position of a label, or of the one row in a period such as "1974Q4", or its first."""
    for rows in _candidate_rows(axis, date):
        if len(rows) == 1 or (first and len(rows)):
            return int(rows[0])
    return None


def rows_named(axis: TimeAxis, date: Any) -> range | None:
    """The rows that a label or a period overlaps, or None if it is not within the index.

    A day without a row, such as a holiday, gives an empty range at its place.
    """
    for rows in _candidate_rows(axis, _year_as_text(axis, date)):
        if len(rows):
            return range(rows[0], rows[-1] + 1)
    span = None if axis.dates is None else span_meant(axis, date)
    place = None if span is None else rows_overlapping(axis, span)
    return place if place is not None and place.start < len(axis) and place.stop > 0 else None


def rows_overlapping(axis: TimeAxis, span: TimeSpan) -> range | None:
    """It is empty at the span's place if there are none, and None if the rows have other times."""
    if not (axis.dates is not None if isinstance(span.start, pd.Timestamp) else _has_numbers(axis)):
        return None
    return range(_count_before(axis.clock_ends, span.start), _count_before(axis.clock, span.stop))


def rows_between(axis: TimeAxis, start: Any, end: Any) -> slice:
    """From the first row of the argument `start` to the last of `end`. None is an end of the index."""
    first = 0 if start is None else _rows_of("start", start, axis).start
    after = len(axis) if end is None else _rows_of("end", end, axis).stop
    if after <= first:
        raise InputError(f"There is no date from start, {start!r}, to end, {end!r}.")
    return slice(first, after)


def _rows_of(argument: str, date: Any, axis: TimeAxis) -> range:
    rows = None if isinstance(date, bool) else rows_named(axis, date)
    if rows is None:
        raise InputError(
            f"{argument} must be a date of the data, from {label(axis.labels[0])} to "
            f"{label(axis.labels[-1])}, not {date!r}."
        )
    return rows


def span_meant(axis: TimeAxis, date: Any) -> TimeSpan | None:
    """The time that a date stands for, whether or not the rows reach it."""
    if axis.dates is None:
        is_number = isinstance(date, int | float | np.number) and -(2**53) < date < 2**53
        return TimeSpan.at(date) if is_number and _has_numbers(axis) else None
    date = _year_as_text(axis, date)
    if isinstance(date, str):
        return next(iter(spans_named(date, axis)), None)
    if isinstance(date, datetime.date | np.datetime64) and not pd.isna(date):
        moment = pd.Timestamp(date).tz_localize(None)
        if moment != moment.normalize() and (axis.clock != axis.clock.normalize()).any():
            return TimeSpan.at(moment)
        date = pd.Period(moment, "D")
    return _span_of(date) if isinstance(date, pd.Period) else None


def _has_numbers(axis: TimeAxis) -> bool:
    return axis.dates is None and axis.times is not None and axis.times.dtype.kind in "iuf"


def _year_as_text(axis: TimeAxis, date: Any) -> Any:
    is_year = isinstance(date, int | np.integer) and axis.dates is not None
    return str(date) if is_year and date not in axis.labels else date


def _candidate_rows(axis: TimeAxis, date: Any) -> Iterator[Rows]:
    """The rows that a date may mean, the likeliest reading first."""
    index = axis.labels
    if axis.dates is None:
        yield _rows_labelled(index, date)
        if isinstance(index, pd.MultiIndex) and axis.times is not None:
            yield _rows_labelled(axis.times, date)
        return
    if isinstance(date, pd.Period):
        yield _rows_within(axis.clock, _span_of(date))
        return
    spans = spans_named(date, axis) if isinstance(date, str) else []
    if spans and _pandas_may_misread(date, axis):
        yield _rows_within(axis.clock, spans[0])
        return
    if not isinstance(index, pd.DatetimeIndex):
        yield _rows_labelled(index, date)
    if len(spans) == 2 and axis.day_first:
        warn(
            Code.ASSUMED_DATES,
            f"{date!r} was read with the month first, as {label(spans[0].start)}, though the index "
            f"has the day first. Write {label(spans[1].start)!r} if that is the date you mean.",
        )
    yield _rows_labelled(axis.bare_dates, date)
    if spans:
        yield _rows_within(axis.clock, spans[0])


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


def _rows_labelled(index: pd.Index, date: Any) -> Rows:
    try:
        found = index.get_loc(date)
    except (KeyError, TypeError, ValueError, OverflowError, pd.errors.InvalidIndexError):
        return range(0)
    if isinstance(found, slice):
        return range(len(index))[found]
    return np.flatnonzero(found) if np.asarray(found).dtype == bool else np.ravel(found)


def _rows_within(clock: pd.DatetimeIndex, span: TimeSpan) -> Rows:
    if clock.is_monotonic_increasing:
        return range(_count_before(clock, span.start), _count_before(clock, span.stop))
    return np.flatnonzero((clock >= span.start) & (clock < span.stop))


def _count_before(clock: pd.Index, moment: Any) -> int:
    """The clock runs back for an hour when summer time ends."""
    if clock.is_monotonic_increasing:
        return bisect.bisect_left(clock, moment)  # searchsorted refuses a moment of a finer unit
    return int((clock < moment).sum())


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
