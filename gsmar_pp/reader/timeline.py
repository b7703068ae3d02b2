"""Which columns of a table give its dates, and which only number its rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gsmar_pp._util.caveats import Code, warn
from gsmar_pp.data import headings
from gsmar_pp.data.dates.forms import is_date
from gsmar_pp.data.dates.parser import (
    MOMENT,
    is_evenly_spaced,
    numeral_dates,
    serial_dates,
    written_dates,
)
from gsmar_pp.reader import labels
from gsmar_pp.reader.dates import check_dates, check_order, period_starts, read_written_dates
from gsmar_pp.reader.frequencies import stacked_frequencies
from gsmar_pp.reader.messages import quoted
from gsmar_pp.reader.numbers import (
    bare_numerals,
    is_missing,
    is_number,
    values_of,
    without_zero_decimals,
)
from gsmar_pp.reader.periods import (
    PERIODS_OF_A_YEAR,
    codes_among,
    is_period,
    means_whole_year,
    period_code,
    period_codes,
    starts_with_years,
    with_years_carried,
    year_of,
)
from gsmar_pp.reader.table import Column, DataColumns, find_column

# A column without a telling name passes for dates only if it keeps time for this long.
_ROWS_TO_PROVE_DATES = 8
# Larger numbers that skip may be dates in an unknown code, which must not vanish.
_FIRST_CODE = 1000
_YEAR_IN = re.compile(r"(?<![0-9])(1[89]|20)[0-9]{2}")
_WHOLE = re.compile(r"([0-9]{1,9})(?:[.,]0+)?")


@dataclass(frozen=True)
class DateCells:
    """Each row's date as text, and the columns that gave it."""

    cells: Sequence[str]
    columns: list[Column]


@dataclass(frozen=True)
class RowDates:
    """The start of each row's period, in the file's order, and the columns that gave it."""

    dates: NDArray
    columns: list[Column]
    frequencies: NDArray | None = None  # of each row, if the file stacks several


def find_date_cells(table: DataColumns, date_column: str | None) -> DateCells | None:
    if table.is_reshaped:
        return DateCells(table.columns[0].cells, table.columns[:1])
    if date_column is not None:
        column: Column | None = find_column(date_column, table.columns, "date_column")
    else:
        column = _column_of_dates(table)
    if column and (in_words := _with_periods_in_words(column, table)):
        return in_words
    if column and headings.is_named(column.name, headings.YEAR):
        return _with_parts_of_year(column, table)
    if column in (None, table.columns[0]) and (in_parts := _unnamed_year_and_period(table)):
        return in_parts
    first = column or table.columns[0]
    if not all(map(is_date, first.cells[:12])) and (carried := with_years_carried(first.cells)):
        return DateCells(carried, [first])
    return DateCells(column.cells, [column]) if column else None


def find_timeline(
    table: DataColumns, date_column: str | None, dayfirst: bool | None
) -> RowDates | None:
    found = find_date_cells(table, date_column)
    if found is None:
        return None
    name = found.columns[0].name or "date"
    frequencies = stacked_frequencies(found.cells)
    if frequencies is None:
        dates = _read_dates(name, found.cells, table.lines, dayfirst, table.in_any_order)
        return RowDates(dates, found.columns)
    dates = np.empty(len(frequencies), MOMENT)
    for frequency in pd.unique(frequencies):
        rows = np.flatnonzero(frequencies == frequency).tolist()
        cells = [year_of(found.cells[row]) or found.cells[row] for row in rows]
        lines = [table.lines[row] for row in rows]
        dates[rows] = _read_dates(name, cells, lines, dayfirst, table.in_any_order)
    return RowDates(dates, found.columns, frequencies)


def _read_dates(
    name: str, cells: Sequence[str], lines: Sequence[int], dayfirst: bool | None, any_order: bool
) -> NDArray:
    if 2 * sum(map(is_date, cells[:200])) >= len(cells[:200]):
        dates = read_written_dates(cells, lines, dayfirst)
    else:
        dates = _numerals_or_serials(name, cells)
    check_dates(name, dates, cells, lines)
    if not any_order:
        check_order(dates, cells, lines)
    order = np.argsort(dates)
    dates[order] = period_starts(dates[order])
    return dates


def numbers_the_rows(column: Column, table: DataColumns) -> bool:
    if len(table.columns) == 1 or not labels.may_head_row_numbers(column.name):
        return False
    is_first = column is table.columns[0]
    has_header = any(other.name for other in table.columns)
    if not (has_header or is_first):
        return False
    wholes = list(takewhile(bool, map(_WHOLE.fullmatch, bare_numerals(column.cells))))
    if len(wholes) < len(column.cells):
        return False
    counts = np.array([int(whole[1]) for whole in wholes if whole])
    steps = np.diff(counts)
    if is_first and has_header and not column.name:
        # R and pandas keep the old numbers of rows that were filtered or reversed.
        is_small = counts.min() < _FIRST_CODE or (np.abs(steps) == 1).all()
        return bool(is_small and ((steps > 0).all() or (steps < 0).all()))
    if table.written_dates and counts[-1] <= 1 and (steps == -1).all():
        return True
    return bool(counts[0] <= 1 and (steps == 1).all())


def repeats_the_dates(column: Column, timeline: RowDates | None) -> bool:
    """Whether a column of numbers is only the year, quarter or month of each date."""
    if timeline is None:
        return False
    year, month = np.divmod(timeline.dates.astype("datetime64[M]").astype(int), 12)
    for words, part in (
        (headings.YEAR, year + 1970),
        (headings.QUARTER, month // 3 + 1),
        (headings.MONTH, month + 1),
    ):
        if headings.is_named(column.name, words):
            return [cell.lstrip("0") for cell in column.cells] == list(map(str, part))
    if _is_decimal_date(column, timeline.dates):
        return True
    if not labels.may_head_dates(column.name):
        return False
    readings = _numeral_dates(column.cells), serial_dates(bare_numerals(column.cells))
    return any((abs(one - timeline.dates) < np.timedelta64(366, "D")).all() for one in readings)


def _is_decimal_date(column: Column, dates: NDArray) -> bool:
    """Whether each value is a time within its row's month, as 2001.0417 is."""
    starts = 1970 + dates.astype("datetime64[M]").astype(int) / 12
    times = (max(values_of(cell), default=0) for cell in column.cells)
    are_within = (-0.005 < time - start < 0.089 for time, start in zip(times, starts, strict=True))
    return len(dates) >= _ROWS_TO_PROVE_DATES and all(are_within)


def lost_date(table: DataColumns) -> str | None:
    """For a table that got none, a cell of a column or of a top row that may hold dates."""
    for column in table.columns:
        texts = [cell for cell in column.cells[:200] if not (is_number(cell) or is_missing(cell))]
        has_dates = any(is_date(cell) or is_period(cell) or _YEAR_IN.search(cell) for cell in texts)
        if len(set(texts)) > 1 and (has_dates or labels.may_head_dates(column.name)):
            return texts[0]
    runs = [[one.name for one in table.columns], [one.cells[0] for one in table.columns]]
    runs += [list(column.cells[:200]) for column in table.columns]
    return next((cells[1] for cells in runs if _hold_a_run_of_years(cells)), None)


def _hold_a_run_of_years(cells: Sequence[str]) -> bool:
    years = np.array([int(found[0]) for cell in cells if (found := _YEAR_IN.search(cell))])
    if len(years) < max(_ROWS_TO_PROVE_DATES, 0.8 * len(cells)):
        return False
    steps = np.diff(years)[np.diff(years) != 0]
    return len(steps) > 0 and np.unique(steps, return_counts=True)[1].max() + 2 > 0.9 * len(steps)


def _column_of_dates(table: DataColumns) -> Column | None:
    written = table.written_dates
    if written and len(set(written.cells[:200])) == len(written.cells[:200]):
        return written
    numerals = _column_of_numerals(table)
    if written is None or numerals is None:
        return written or numerals
    # The day of the last update repeats itself more than the years of the observations do.
    return numerals if len(set(numerals.cells)) > len(set(written.cells)) else written


def _column_of_numerals(table: DataColumns) -> Column | None:
    """Numbers pass for dates by the name above them or, in the first column, by their spacing."""
    named = [column for column in table.columns if labels.may_head_dates(column.name)]
    # A date or time says more than the year beside it.
    for column in sorted(named, key=lambda column: headings.is_named(column.name, headings.YEAR)):
        dates = _numeral_dates(column.cells)
        if headings.is_named(column.name, labels.DATE) or headings.is_named(
            column.name, headings.YEAR
        ):
            if _is_mostly_known(dates):
                return column
        elif _is_mostly_known(dates) and _keeps_time(dates):
            return column
        elif headings.plain(column.name) == "time" and is_evenly_spaced(dates):
            return column  # of a long table, which may be in any order
    for column in named:
        if headings.is_named(column.name, labels.DATE) and not numbers_the_rows(column, table):
            return column
    for column in table.columns[:2]:
        is_row_label = not column.name and any(other.name for other in table.columns)
        is_long = len(column.cells) >= _ROWS_TO_PROVE_DATES
        if len(table.columns) > 1 and (is_row_label or is_long):
            # A glance at the top spares reading a long column of values twice.
            top = _numeral_dates(column.cells[:1000])
            if _is_mostly_known(top) and _keeps_time(top):
                return column
        if not numbers_the_rows(column, table):
            break
    return None


def _numeral_dates(cells: Sequence[str]) -> NDArray:
    return numeral_dates(bare_numerals(cells))


def _is_mostly_known(dates: NDArray) -> bool:
    return bool(np.isnat(dates).mean() < 0.5)


def _keeps_time(dates: NDArray) -> bool:
    """Whether most steps go one way, by the same usual period. A few may be typing errors."""
    known = dates[~np.isnat(dates)]
    days = np.diff(known) / np.timedelta64(1, "D")
    if not days.size:
        return False
    typical = np.sort(days)[len(days) // 2]
    at = int(np.argmax(days == typical))
    slack = 3 if abs(typical) > 1 else 2
    steady = (np.abs(days - typical) <= slack) & (days * typical > 0)
    return is_evenly_spaced(known[at : at + 2]) and bool(steady.mean() >= 0.7)


def _numerals_or_serials(name: str, written: Sequence[str]) -> NDArray:
    cells = bare_numerals(written)
    numerals = numeral_dates(cells)
    serials = serial_dates(cells)
    if _is_mostly_known(numerals) and _keeps_time(numerals):
        return numerals
    if np.isnat(serials).sum() >= np.isnat(numerals).sum():
        return numerals
    if not np.isnat(serials).any():
        # Stata, SAS and R count their days from other years, and the file does not say which.
        warn(
            Code.ASSUMED_DATES,
            f"column {quoted(name)} was read as a spreadsheet's day numbers, "
            f"{written[0]} being {serials[0].astype('datetime64[D]')}; "
            "if that is wrong, export the dates as text",
        )
    return serials


def _with_parts_of_year(year: Column, table: DataColumns) -> DateCells:
    """Join a year to the month and day, or the quarter, in columns of their own."""
    month = _column_named(table, headings.MONTH)
    quarter = _column_named(table, headings.QUARTER)
    day = _column_named(table, headings.DAY)
    period = _column_named(table, headings.PERIOD)
    # In annual data, a column named q or m is a series.
    if len(set(year.cells)) == len(year.cells):
        return DateCells(year.cells, [year])
    if month and _holds_codes(month):
        parts = [year, month, day] if day and _holds_codes(day) else [year, month]
    elif quarter and _holds_codes(quarter):
        codes = (period_code(cell) or f"Q{cell.lstrip('Qq')}" for cell in _wholes(quarter))
        return DateCells(list(map(_date_of_parts, _wholes(year), codes)), [year, quarter])
    elif period:
        parts = [year, period]
    else:
        return _unnamed_year_and_period(table) or DateCells(year.cells, [year])
    return DateCells(list(map(_date_of_parts, *map(_wholes, parts))), parts)


def _with_periods_in_words(year: Column, table: DataColumns) -> DateCells | None:
    """Years beside a column, of any name, that spells out all the months or all the quarters."""
    if not all(map(year_of, year.cells)) or _column_named(table, headings.DAY):
        return None
    for column in table.columns:
        # Short codes such as M1 or Q1 may as well name series.
        if not all(len(cell) > 2 and not is_number(cell) for cell in column.cells[:12]):
            continue
        codes = codes_among(set(column.cells))
        if set(codes.values()) in PERIODS_OF_A_YEAR:
            cells = [f"{y}-{codes[cell]}" for y, cell in zip(year.cells, column.cells, strict=True)]
            return DateCells(cells, [year, column])
    return None


def _wholes(column: Column) -> Sequence[str]:
    return without_zero_decimals(column.cells)


def _date_of_parts(year: str, *parts: str) -> str:
    is_annual = not parts[0].isdigit() and means_whole_year(parts[0])
    return year if is_annual else "-".join([year, *parts])


def _unnamed_year_and_period(table: DataColumns) -> DateCells | None:
    """First columns that advance as a year and its months or quarters do, and perhaps their days."""
    if len(table.columns) < 3 or len(table.lines) < _ROWS_TO_PROVE_DATES:
        return None
    if not starts_with_years(table.columns[0].cells):
        return None
    year, period, third = (replace(one, cells=_wholes(one)) for one in table.columns[:3])
    # Printed tables write a year beside its first period alone.
    years = pd.Series(year.cells).replace("", None).ffill().fillna("").tolist()
    # A few cells may be mistyped. They become no dates, and are refused as such.
    valid = [cell for cell in period.cells if is_period(cell)]
    codes = period_codes(valid) if len(valid) >= 0.8 * len(years) else None
    if codes is None:
        return None
    code_of = dict(zip(valid, codes, strict=True))
    codes = [code_of.get(cell, f"({cell})") for cell in period.cells]
    cells = list(map(_date_of_parts, years, codes))
    parts = table.columns[:2]
    has_days = len(table.columns) > 3 and _holds_codes(third) and code_of[valid[0]][0] == "M"
    if has_days and 2 * len(set(cells)) < len(cells):
        months = (code.removeprefix("M") for code in codes)
        cells = list(map(_date_of_parts, years, months, third.cells))
        parts = table.columns[:3]
    dates = written_dates(cells).month_first
    if not third.name and _is_decimal_date(third, dates):
        parts = table.columns[:3]
    return DateCells(cells, parts) if _is_mostly_known(dates) and _keeps_time(dates) else None


def _column_named(table: DataColumns, words: re.Pattern[str]) -> Column | None:
    return next((column for column in table.columns if headings.is_named(column.name, words)), None)


def _holds_codes(column: Column) -> bool:
    codes = sum(cell.isalpha() or len(cell.lstrip("MmQq")) <= 2 for cell in _wholes(column))
    return 2 * codes > len(column.cells)
