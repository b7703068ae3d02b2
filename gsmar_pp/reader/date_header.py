"""Finds the row or two rows of a file in which dates run across the columns."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice, pairwise

from gsmar_pp.data.dates.forms import is_date
from gsmar_pp.data.dates.parser import is_evenly_spaced, numeral_dates
from gsmar_pp.reader.grid import FileRows, Row, cell_at
from gsmar_pp.reader.numbers import is_number, without_flag, without_zero_decimals
from gsmar_pp.reader.periods import is_period, means_whole_year, period_codes, year_of

_TOP_ROWS = 60
FEWEST_DATES = 3
# R and Stata put a letter before a year, and the World Bank's DataBank a code after it.
_DECORATION = re.compile(r"^(?:[xy]|yr)(?=[0-9]{4})| ?\[.*\]$", re.IGNORECASE)
_CODED_DATE = re.compile(r"[0-9]{6}|[0-9]{8}|(1[5-9]|2[01])[0-9]{2}[.,][0-9]{1,4}")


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
        if len(file.rows[at]) < FEWEST_DATES:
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
    whole = tuple(without_zero_decimals(row))
    changed = [new for new, old in zip(whole, row, strict=True) if new != old]
    is_run = all(map(year_of, changed)) and _steps(changed) in ({1}, {-1})
    return whole if is_run and len(changed) >= FEWEST_DATES else row


def _steps(years: Iterable[str]) -> set[int]:
    return {int(later) - int(earlier) for earlier, later in pairwise(years)}


def _in_one_row(row: Row, at: int, above: list[Row]) -> DateHeader | None:
    cells = {column: _DECORATION.sub("", cell) for column, cell in enumerate(row) if cell}
    dates = {column: cell for column, cell in cells.items() if is_date(cell) or year_of(cell)}
    if not dates:
        dates = {column: cell for column, cell in cells.items() if is_number(cell)}
        is_coded = all(map(_CODED_DATE.fullmatch, dates.values()))
        if not (dates and is_coded and is_evenly_spaced(numeral_dates(list(dates.values())))):
            return None
    after_labels = sum(column >= min(dates) for column in cells)
    if len(set(dates.values())) < max(FEWEST_DATES, after_labels / 2 + 0.5):
        return None
    if all(row[column].isdigit() for column in dates) and not _are_years_and_not_values(
        dates, above
    ):
        return None
    return DateHeader(dates, at, at)


def _are_years_and_not_values(dates: dict[int, str], above: list[Row]) -> bool:
    steps = _steps(dates.values())
    if len(dates) > FEWEST_DATES and steps in ({1}, {-1}):
        return True
    has_header = bool(above) and all(cell_at(above[-1], column) for column in dates)
    return min(dates) > 0 and not has_header and (min(steps) > 0 or max(steps) < 0)


def _in_two_rows(file: FileRows, at: int) -> DateHeader | None:
    """Years in one row, and quarters or months in the next or the last."""
    pair = file.rows[at : at + 2]
    if len(pair) < 2 or not any(map(year_of, chain(*pair))):
        return None
    pair = _without_trailing_labels(pair)
    for years, periods in (pair, pair[::-1]):
        start = next((column for column, cell in enumerate(years) if year_of(cell)), None)
        if start is None or not all(year_of(cell) for cell in years[start:] if cell):
            continue
        if years is pair[1] and _is_a_year_and_its_values(years[start:], cell_at(periods, start)):
            continue
        filled = {column: cell for column, cell in enumerate(periods) if cell and column >= start}
        parts = {column: cell for column, cell in filled.items() if not means_whole_year(cell)}
        codes = period_codes(list(parts.values()))
        year_changes = len(set(years[start:]) - {""})
        if not codes or len(codes) < FEWEST_DATES or year_changes >= len(codes):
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


def _is_a_year_and_its_values(cells: Row, heading: str) -> bool:
    """As under a row of months, where the values may be missing or look like years."""
    steps = _steps(filter(None, map(year_of, cells)))
    is_unordered = min(steps, default=0) < 0 < max(steps, default=0)
    return is_unordered or not (is_period(heading) or cells[0] in cells[1:])


def _without_trailing_labels(rows: Sequence[Row]) -> list[Row]:
    """Up to the last column that has a year or a period, since notes may follow."""
    end = max(map(len, rows))
    while end and not any(_is_year_or_period(cell_at(row, end - 1)) for row in rows):
        end -= 1
    return [row[:end] for row in rows]


def _is_year_or_period(cell: str) -> bool:
    return bool(cell and (year_of(cell) or is_period(cell) or means_whole_year(cell)))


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


def is_another_header(cells: list[str]) -> bool:
    start = list(islice(filter(None, cells), 6))
    if len(start) < FEWEST_DATES:
        return False
    if all(map(is_date, start)):
        return True
    if not all(cell.isdigit() and year_of(cell) for cell in start):
        return False
    return _steps(start) in ({1}, {-1}, {0, 1})
