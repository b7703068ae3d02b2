"""Tables with a row for each series and dates across the columns, turned on their side."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np
import pandas as pd

from gsmar_pp._util.errors import InputError, warn
from gsmar_pp.data.dates.forms import is_date
from gsmar_pp.data.dates.parser import is_evenly_spaced, numeral_dates
from gsmar_pp.data.reader import labels
from gsmar_pp.data.reader.grid import FileRows, Row, cell_at
from gsmar_pp.data.reader.messages import all_quoted, option, quoted
from gsmar_pp.data.reader.names import names_from_labels
from gsmar_pp.data.reader.numbers import is_missing, is_number, without_flag, without_zero_decimals
from gsmar_pp.data.reader.periods import means_whole_year, period_code, period_codes, year_of
from gsmar_pp.data.reader.table import Column, DataColumns

_TOP_ROWS = 60
_FEWEST_DATES = 3
# R and Stata put a letter before a year, and the World Bank's DataBank a code after it.
_DECORATION = re.compile(r"^(?:[xy]|yr)(?=[0-9]{4})| ?\[.*\]$", re.IGNORECASE)


@dataclass(frozen=True)
class DateHeader:
    """The date above each column, and the rows of the file that give them."""

    dates: dict[int, str]
    first: int
    last: int


def find_date_header(file: FileRows, is_known_to_be: bool = False) -> DateHeader | None:
    """The dates that run across the columns, unless the table also has written dates down one."""
    top = list(islice((at for at, row in enumerate(file.rows) if any(row)), 2 * _TOP_ROWS))
    for n, at in enumerate(top[:_TOP_ROWS]):
        if len(file.rows[at]) < _FEWEST_DATES:
            continue
        above = [file.rows[earlier] for earlier in top[:n]]
        header = _in_two_rows(file, at) or _in_one_row(_with_whole_years(file.rows[at]), at, above)
        if header is None:
            continue
        below = [file.rows[later] for later in top if later > header.last]
        if is_known_to_be or _heads_series(header, above, below):
            return header
    return None


def _with_whole_years(row: Row) -> Row:
    """2001 for 2001.0, but only in a run of years, since data may look like that too."""
    whole = list(without_zero_decimals(row))
    changed = [new for new, old in zip(whole, row, strict=True) if new != old]
    is_run = all(map(year_of, changed)) and _steps(changed) in ({1}, {-1})
    return whole if is_run and len(changed) >= _FEWEST_DATES else row


def _steps(years: Iterable[str]) -> set[int]:
    return {int(later) - int(earlier) for earlier, later in pairwise(years)}


def _in_one_row(row: Row, at: int, above: list[Row]) -> DateHeader | None:
    cells = {column: _DECORATION.sub("", cell) for column, cell in enumerate(row) if cell}
    dates = {column: cell for column, cell in cells.items() if is_date(cell) or year_of(cell)}
    if not dates:
        dates = {column: cell for column, cell in cells.items() if is_number(cell)}
        is_coded = all(cell.isdigit() and len(cell) in (6, 8) for cell in dates.values())
        if not (dates and is_coded and is_evenly_spaced(numeral_dates(list(dates.values())))):
            return None
    after_labels = sum(column >= min(dates) for column in cells)
    if len(set(dates.values())) < max(_FEWEST_DATES, after_labels / 2 + 0.5):
        return None
    if all(row[column].isdigit() for column in dates) and not _are_years_and_not_values(
        dates, above
    ):
        return None
    return DateHeader(dates, at, at)


def _are_years_and_not_values(dates: dict[int, str], above: list[Row]) -> bool:
    steps = _steps(dates.values())
    if len(dates) > _FEWEST_DATES and steps in ({1}, {-1}):
        return True
    has_header = bool(above) and all(cell_at(above[-1], column) for column in dates)
    return min(dates) > 0 and not has_header and (min(steps) > 0 or max(steps) < 0)


def _in_two_rows(file: FileRows, at: int) -> DateHeader | None:
    """Years in one row, and quarters or months in the next or the last."""
    pair = file.rows[at : at + 2]
    for years, periods in (pair, pair[::-1]) if len(pair) == 2 else ():
        start = next((column for column, cell in enumerate(years) if year_of(cell)), None)
        if start is None or not all(year_of(cell) for cell in years[start:] if cell):
            continue
        # Under a row of months, values such as 1650 and 1590 are no years.
        steps = _steps(filter(None, map(year_of, years[start:])))
        if min(steps, default=0) < 0 < max(steps, default=0):
            continue
        filled = {column: cell for column, cell in enumerate(periods) if cell and column >= start}
        parts = {column: cell for column, cell in filled.items() if not means_whole_year(cell)}
        codes = period_codes(list(parts.values()))
        year_changes = len(set(years[start:]) - {""})
        if not codes or len(codes) < _FEWEST_DATES or year_changes >= len(codes):
            continue
        code_of = dict(zip(parts, codes, strict=True))
        dates = {}
        year = ""
        for column in range(start, len(periods)):
            year = year_of(cell_at(years, column)) or year  # a merged cell spans its periods
            if column in filled:
                dates[column] = year + code_of.get(column, "")
        return DateHeader(dates, at, at + 1)
    return None


def _heads_series(header: DateHeader, above: list[Row], below: list[Row]) -> bool:
    def holds_values(row: Row) -> bool:
        return any(is_number(without_flag(cell_at(row, column))) for column in header.dates)

    values = list(filter(holds_values, below))
    if not values or sum(map(holds_values, above)) > 1:
        return False
    for cells in zip(*values, strict=False):
        if 2 * len(set(filter(is_date, cells))) > max(len(values), 2):
            return False
    return True


def turned_table(file: FileRows, header: DateHeader, is_known_to_be: bool) -> DataColumns:
    """A column of the dates, and one for each row that has values."""
    kept = _rows_of_series(file, header)
    rows = [file.rows[at] for at in kept]
    lines = [file.lines[at] for at in kept]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    heads = file.rows[header.last]
    # R leaves out the name above its row names.
    shift = int(min(header.dates) == 0 and width == len(heads) + 1 and not is_number(rows[0][0]))
    heads = ("",) * shift + heads
    dates = {column + shift: date for column, date in header.dates.items()}
    _check_widths(rows, lines, width, heads)
    _check_undated_columns(rows, heads, dates, file.lines[header.last])

    headings, row_labels = _labels(rows, heads, min(dates))
    if not is_known_to_be:
        _check_labels_are_no_dates(headings, row_labels, file.lines[header.first])
    header_lines = [file.lines[header.first]] * len(dates)
    date_column = Column("date", list(dates.values()))
    series = [
        Column(name, [without_flag(row[at]) for at in dates], aliases, [line] * len(dates))
        for (name, aliases), row, line in zip(
            names_from_labels(row_labels, headings), rows, lines, strict=True
        )
    ]
    return DataColumns.reshaped(date_column, series, header_lines)


def _rows_of_series(file: FileRows, header: DateHeader) -> list[int]:
    """Headings, notes and series without a value are left out."""
    kept = []
    header_rows = file.rows[header.first : header.last + 1]
    for at in range(header.last + 1, len(file.rows)):
        row = file.rows[at]
        if not any(row) or row in header_rows:
            continue
        cells = [without_flag(cell_at(row, column)) for column in header.dates]
        if _is_another_header(cells):
            warn(
                f"left out a second table, from line {file.lines[at]} on; "
                "save it in a file of its own to read it"
            )
            break
        has_values = any(map(is_number, cells)) or 2 * sum(map(is_missing, cells)) < len(cells)
        if has_values or (period_code(row[0]) and len(row) > max(header.dates)):
            kept.append(at)
    if not kept:
        raise InputError(f"there are no numbers below the dates on line {file.lines[header.last]}")
    return kept


def _is_another_header(cells: list[str]) -> bool:
    start = list(islice(filter(None, cells), 6))
    if len(start) < _FEWEST_DATES:
        return False
    if all(map(is_date, start)):
        return True
    if not all(cell.isdigit() and year_of(cell) for cell in start):
        return False
    return {int(later) - int(earlier) for earlier, later in pairwise(start)} in ({1}, {-1}, {0, 1})


def _check_widths(rows: list[Row], lines: list[int], usual: int, heads: Row) -> None:
    named = max(column + 1 for column, name in enumerate(heads) if name)
    for row, line in zip(rows, lines, strict=True):
        if len(row) < named or any(row[len(heads) :]) or (len(row) != usual and any(row[named:])):
            raise InputError(
                f"line {line} has {len(row)} cells ({all_quoted(row, 6)}) where the header has "
                f"{len(heads)}; give each row one cell for each date, and quote values that hold "
                "the separator"
            )


def _check_undated_columns(rows: list[Row], heads: Row, dates: dict[int, str], line: int) -> None:
    """Numbers under no date may be those of a mistyped one."""
    undated = [
        column
        for column in range(min(dates), max(map(len, rows)))
        if column not in dates and any(is_number(cell_at(row, column)) for row in rows)
    ]
    names = [cell_at(heads, column) for column in undated]
    for column, name in zip(undated, names, strict=True):
        if column < max(dates) or not name or name[0].isdigit() or period_code(name):
            raise InputError(
                f"line {line}: the dates run across the columns, but {quoted(name)} in column "
                f"{column + 1} is not one; correct it, or remove the column"
            )
    if doubtful := [name for name in names if not labels.is_summary(name)]:
        warn(f"the dates run across the columns; left out {all_quoted(doubtful)}, after the last")


def _labels(rows: list[Row], heads: Row, count: int) -> tuple[list[str], pd.DataFrame]:
    """The headings and cells of the columns before the first date."""
    headings = list(heads[:count])
    cells = [row[:count] for row in rows]
    if count == 1 and "\\" in headings[0]:
        # Eurostat packs its dimensions into one cell, under a heading such as unit,geo\time.
        packed = headings[0].split("\\")[0].split(",")
        if all(row[0].count(",") == len(packed) - 1 for row in rows):
            headings = packed
            cells = [tuple(row[0].split(",")) for row in rows]
    return headings, pd.DataFrame(cells, range(len(rows)), range(len(headings)), dtype=object)


def _check_labels_are_no_dates(headings: list[str], row_labels: pd.DataFrame, line: int) -> None:
    for heading, (_, cells) in zip(headings, row_labels.items(), strict=True):
        are_dates = not np.isnat(numeral_dates(cells.tolist())).any()
        if are_dates and cells.is_unique and len(cells) >= _FEWEST_DATES:
            raise InputError(
                f"dates run both across line {line} and down column {quoted(heading)}; say which "
                f"are those of the observations with {option('layout', 'across')} or "
                f"{option('layout', 'down')}"
            )
        if _is_mistyped_date(heading) and cells.map(is_number).any():
            raise InputError(
                f"line {line}: the dates run across the columns, but {quoted(heading)} is not "
                "one; correct it, or remove the column"
            )
        if cells.map(_has_decimals).any():
            warn(f"the dates run across the columns; left out {quoted(heading)}, before the first")


def _has_decimals(cell: str) -> bool:
    return is_number(cell) and not cell.rstrip(".").isdigit()


def _is_mistyped_date(heading: str) -> bool:
    return 2 * sum(map(str.isdigit, heading)) > len(heading) or period_code(heading) is not None
