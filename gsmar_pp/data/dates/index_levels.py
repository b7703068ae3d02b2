"""The time axis of a MultiIndex: which levels tell the time, and which tell series apart."""

import datetime
import re

import numpy as np
import pandas as pd

from gsmar_pp.data import headings
from gsmar_pp.data.dates import parser
from gsmar_pp.data.dates.forms import is_date
from gsmar_pp.data.dates.index_labels import ParsedLabels, read_labels, unknown_order

_TIME_WORDS = re.compile(
    r".*(year|half|semester|season|quarter|month|week|day|hour|minute|second|time|period|session)s?"
    r"|(day|week|hour|month)of.*|t|h|hr|min|sec|wk|doy|step|slot|tick|bar"
)
_SERIES_WORDS = re.compile(
    r"(id|symbol|ticker|permno|gvkey|firm|company|bank|country|ccode|state|region|area|entity|unit"
    r"|individual|household|sector|industry|asset|series|variable|panel)(id|code|no)?"
)
_PERIOD_CODE = re.compile(r"(fy|[qmhsw])? ?\d+([-/]\d+)?", re.IGNORECASE)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?")


def read_levels(index: pd.MultiIndex) -> ParsedLabels:
    """The time axis of a MultiIndex that has no missing date."""
    levels = [_with_blanks_as_text(index.get_level_values(k)) for k in range(index.nlevels)]
    levels = _with_calendar_joined(levels)
    # A lone symbol or vintage says nothing about time.
    levels = [level for level in levels if level.nunique() > 1] or levels[-1:]
    axes = [_read_level(level) for level in levels]
    if len(levels) == 1:
        return axes[0]
    dated = [k for k, axis in enumerate(axes) if axis.dates is not None or are_years(axis.times)]
    if not dated:
        return _read_undated(levels, axes)
    main = max(dated, key=lambda k: (axes[k].dates is not None, levels[k].nunique()))
    if levels[main].is_unique:
        return axes[main]
    return _read_repeated_dates(levels, axes, main)


def are_years(times: pd.Index | None) -> bool:
    if times is None or times.dtype.kind not in "iu":
        return False
    return bool(times.min() >= 1000 and times.max() < 3000)


def _with_blanks_as_text(level: pd.Index) -> pd.Index:
    return pd.Index(_texts(level), name=level.name) if level.hasnans else level


def _is_named(level: pd.Index, *words: re.Pattern[str]) -> bool:
    name = level.name
    return isinstance(name, str) and any(headings.is_named(name, pattern) for pattern in words)


def _has_time_name(level: pd.Index) -> bool:
    return _is_named(level, _TIME_WORDS, headings.QUARTER, headings.MONTH, headings.DAY)


def _texts(level: pd.Index) -> list[str]:
    """Without the .0 of whole numbers that are held as floats."""
    return [str(value).strip().removesuffix(".0") for value in level]


def _holds_years(level: pd.Index) -> bool:
    return all(re.fullmatch(r"[12]\d{3}", text) for text in _texts(level.unique()[:3000]))


def _with_calendar_joined(levels: list[pd.Index]) -> list[pd.Index]:
    """The levels, with one of dates in place of a year, its quarter or month, and any day."""
    year = next((level for level in levels if _holds_years(level)), None)
    if year is None:
        return levels
    others = [level for level in levels if level is not year]
    for part in others:
        rest = [level for level in others if level is not part]
        day = next((level for level in rest if _is_day(level, part)), None)
        dates = _joined_dates(year, part, day)
        if dates is not None:
            return [dates, *(level for level in rest if level is not day)]
    return levels


def _is_day(level: pd.Index, month: pd.Index) -> bool:
    if level.name is None and month.name is None and level.dtype.kind in "iu":
        return bool(level.min() >= 1 and 28 <= level.max() <= 31)
    return _is_named(level, headings.DAY)


def _joined_dates(year: pd.Index, part: pd.Index, day: pd.Index | None) -> pd.Index | None:
    if part.nunique() > 60 or _is_named(part, _SERIES_WORDS):
        return None
    codes = _texts(part)
    if all(map(str.isdecimal, codes)):
        unit = _unit_counted(part, max(map(int, codes)))
        if unit is None:
            return None
        if day is None:
            codes = [unit + code for code in codes]
    columns = [_texts(year), codes]
    if day is not None:
        columns.append(_texts(day))
    cells = list(map("-".join, zip(*columns, strict=True)))
    dates = parser.written_dates(cells).month_first
    if np.isnat(dates).any():
        return None
    # Without a name to say so, M1 and M2 are months only if they fill the year.
    if not (_has_time_name(part) or parser.is_evenly_spaced(dates) or part.nunique() > 3):
        return None
    return pd.DatetimeIndex(dates)


def _unit_counted(part: pd.Index, highest: int) -> str | None:
    if _is_named(part, headings.QUARTER):
        return "Q"
    if _is_named(part, headings.MONTH):
        return "M"
    if part.name is None or _is_named(part, headings.PERIOD):
        return {4: "Q", 12: "M"}.get(highest)
    return None


def _read_level(level: pd.Index) -> ParsedLabels:
    """As an index of its own, save that times of day count too."""
    if isinstance(level[0], datetime.time | str) and _CLOCK.fullmatch(str(level[0])):
        clocks = [_CLOCK.fullmatch(str(value)) for value in level]
        if all(clocks):
            seconds = [_seconds(clock) for clock in clocks if clock]
            return ParsedLabels(pd.to_timedelta(seconds, unit="s"))
    return read_labels(level)


def _seconds(clock: re.Match[str]) -> int:
    hour, minute, second = map(int, clock.groups("0"))
    return 3600 * hour + 60 * minute + second


def _sort_keys(axes: list[ParsedLabels]) -> pd.MultiIndex | None:
    """The levels' times side by side, if they all have them."""
    times = [axis.times for axis in axes if axis.times is not None]
    if len(times) < len(axes):
        return None
    return pd.MultiIndex.from_arrays([level.get_level_values(0) for level in times])


def _read_repeated_dates(
    levels: list[pd.Index], axes: list[ParsedLabels], main: int
) -> ParsedLabels:
    """Rows that share a date are stacked series, unless the other levels divide the date."""
    by_year = _holds_years(levels[main])
    others = [k for k in range(len(levels)) if k != main]
    is_certain = True
    for k in others:
        level, axis = levels[k], axes[k]
        if level.is_unique and axis.times is not None:
            return axis  # a count of the rows
        if not _varies_within(level, levels[main]) or _divides_dates(level, axis, by_year):
            continue
        # A number after the date may be an hour as well as a firm.
        may_be_time = k > main and axis.times is not None and axis.dates is None
        if _is_named(level, _SERIES_WORDS) or not may_be_time:
            return ParsedLabels(None, stacked_by=level)
        if not (by_year and level.name is None):
            is_certain = False
    keys = _sort_keys([axes[main], *(axes[k] for k in others)])
    if keys is not None and is_certain:
        return ParsedLabels(keys)
    return ParsedLabels(keys, _no_single_date(levels).warning)


def _divides_dates(level: pd.Index, axis: ParsedLabels, by_year: bool) -> bool:
    if _has_time_name(level) or isinstance(axis.times, pd.TimedeltaIndex):
        return True
    return by_year and axis.times is None and _holds_period_codes(level)


def _varies_within(level: pd.Index, dates: pd.Index) -> bool:
    return pd.MultiIndex.from_arrays([dates, level]).nunique() > dates.nunique()


def _holds_period_codes(level: pd.Index) -> bool:
    texts = _texts(level.unique())
    return all(_PERIOD_CODE.fullmatch(text) or is_date(f"2000-{text}") for text in texts)


def _read_undated(levels: list[pd.Index], axes: list[ParsedLabels]) -> ParsedLabels:
    """Levels without dates, such as (day, hour) or (country, row number)."""
    for level, axis in zip(levels, axes, strict=True):
        if level.is_unique and axis.times is not None and axis.times.is_monotonic_increasing:
            return ParsedLabels(_sort_keys([axis]))
    has_times = any(axis.times is not None for axis in axes)
    for k, (level, axis) in enumerate(zip(levels, axes, strict=True)):
        holds_names = axis.times is None and not _holds_period_codes(level)
        names_series = holds_names and has_times and not _has_time_name(level)
        rest_repeats = pd.MultiIndex.from_arrays(levels[:k] + levels[k + 1 :]).has_duplicates
        if rest_repeats and (names_series or _is_named(level, _SERIES_WORDS)):
            return ParsedLabels(None, stacked_by=level)
    keys = _sort_keys(axes)
    return _no_single_date(levels) if keys is None else ParsedLabels(keys)


def _no_single_date(levels: list[pd.Index]) -> ParsedLabels:
    return unknown_order(f"the {len(levels)} levels of the index do not give each row its own date")
