"""Where the table lies in a file: its header, its first row and its last."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import filterfalse, takewhile
from typing import NamedTuple

from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp.data.dates.forms import is_date
from gsmar_pp.reader import labels
from gsmar_pp.reader.grid import FileRows, Row, cell_at
from gsmar_pp.reader.messages import option, quoted
from gsmar_pp.reader.numbers import is_infinity, is_missing, is_number
from gsmar_pp.reader.periods import year_of

_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 20_000
_NO_NUMBERS = (
    "found no rows of numbers; the file needs one row for each date and one column for each "
    f"series (if it has them, set {option('separator')})"
)


@dataclass(frozen=True)
class TablePosition:
    """Where the header and the data are among a file's rows.

    `dates` is the column of written dates, if there is one. `header_rows` are the header and the
    rows of names next to it.
    """

    header: int | None
    header_rows: list[int]
    body: list[int]  # the rows of data
    dates: int | None


@dataclass(frozen=True)
class _DataRowPattern:
    """What a row of data looks like. Its key is its date, or else its first number."""

    key: int
    dated: bool
    numeric: list[int]
    has_years: bool = False  # as well as dates of a finer frequency

    @property
    def values(self) -> list[int]:
        return [column for column in self.numeric if column != self.key]

    def label(self, row: Row) -> str:
        """What a row that is not data calls itself."""
        key = cell_at(row, self.key)
        return key if is_name(key) else next(filter(None, row), "")

    def has_key(self, row: Row) -> bool:
        key = cell_at(row, self.key)
        if self.dated:
            return is_date(key) or (self.has_years and year_of(key) is not None)
        return is_number(key) and not labels.is_annotation(self.label(row))

    def has_numbers(self, row: Row) -> bool:
        return any(is_number(cell_at(row, column)) for column in self.numeric)

    def is_sure(self, row: Row) -> bool:
        numbers = (is_number(cell_at(row, column)) for column in self.values)
        return self.has_key(row) and (not self.values or any(numbers))

    def continues(self, row: Row) -> bool:
        """Whether a row next to the data is data too, though it may be all gaps."""
        if self.dated or self.has_key(row):
            return self.has_key(row)
        cells = [cell_at(row, column) for column in self.numeric]
        return (
            any(cells)
            and all(is_number(cell) or is_missing(cell) or is_infinity(cell) for cell in cells)
            and not labels.is_annotation(self.label(row))
        )


class _HeaderRank(NamedTuple):
    """How much a row is like a header. Each field counts only where those before it tie."""

    is_not_units: bool
    is_full_and_heads_dates: bool
    is_full: bool
    is_not_metadata: bool
    distinct_names: int
    nearness: int  # minus the empty rows between it and the data
    filled_cells: int
    earliness: int


def find_layout(file: FileRows, known_header: int | None = None) -> TablePosition:
    """A `known_header` of -1 says that there is none."""
    rows = file.rows
    top = 0 if known_header is None else known_header + 1
    numbering = [at for at, row in enumerate(rows[:_SAMPLE_ROWS]) if _counts_in_brackets(row)][:1]
    filled = [at for at in range(top, len(rows)) if any(rows[at]) and at not in numbering]
    pattern = _find_pattern(_sample([rows[at] for at in filled]))
    first = next((n for n, at in enumerate(filled) if pattern.is_sure(rows[at])), None)
    if first is None:
        raise InputError(_NO_NUMBERS)
    is_numbered_header = _numbers_the_columns(rows[filled[first]]) and first + 1 < len(filled)
    if is_numbered_header and known_header is None and not _all_whole(rows[filled[first + 1]]):
        first += 1
    while first and _continues_upward(rows, filled[first - 1], filled[first], pattern):
        first -= 1
    start = filled[first]
    header = None if known_header == -1 else known_header
    if known_header is None:
        header = _find_header(rows, _may_be_names(file, filled[:first], start), pattern)

    below = filled[first:]
    if header is not None:
        below = _first_table(file, below, rows[header], pattern)
    last = next((n for n in reversed(range(len(below))) if pattern.continues(rows[below[n]])), None)
    if last is None:
        raise InputError(_NO_NUMBERS)
    above = [at for at in filled[:first] if header is None or at > header]
    for at in above:
        # Further metadata below a row shows that the data have not begun.
        is_enclosed = at != above[-1] and not pattern.has_numbers(rows[above[-1]])
        _check_not_data(file, at, pattern, header is not None, is_enclosed)
    for at in below[last + 1 :]:
        _check_not_data(file, at, pattern, at == below[last] + 1, is_enclosed=False)
    return TablePosition(
        header,
        [] if header is None else _header_rows(rows, header, start, pattern),
        below[: last + 1],
        pattern.key if pattern.dated else None,
    )


def is_name(cell: str) -> bool:
    has_letter = any(map(str.isalpha, cell))
    return has_letter and not (is_number(cell) or is_date(cell) or is_missing(cell))


def _is_mangled_figure(cell: str) -> bool:
    """Mostly digits, as a mistyped date or a row with the wrong separator is."""
    digits = sum(map(str.isdigit, cell))
    return digits > sum(map(str.isalpha, cell)) and not re.search(r"[^\W\d_]{4}", cell)


def _all_whole(row: Row) -> bool:
    return all(cell.isdigit() for cell in row if is_number(cell))


def _sample(rows: list[Row]) -> list[Row]:
    width = max(map(len, rows), default=1)
    size = max(20, min(_SAMPLE_ROWS, _SAMPLE_CELLS // width))
    return rows[:: max(1, len(rows) // size)]


def _find_pattern(sample: list[Row]) -> _DataRowPattern:
    numbers: Counter[int] = Counter()
    dates: dict[int, list[str]] = {}
    years: Counter[int] = Counter()
    rows_of_figures = 0
    # Metadata can outnumber the rows of a short table.
    unlabelled = [row for row in sample if not labels.is_annotation(row[0])]
    for row in unlabelled or sample:
        numeric = [column for column, cell in enumerate(row) if is_number(cell)]
        dated = [column for column, cell in enumerate(row) if is_date(cell)]
        numbers.update(numeric)
        if len(numeric) > 1:
            years.update(column for column in numeric if year_of(row[column]))
        for column in dated:
            dates.setdefault(column, []).append(row[column])
        if numeric or dated:
            rows_of_figures += 1
    distinct = {}
    stacked = set()
    for column, cells in sorted(dates.items()):
        if len(set(cells)) > 2 and years[column] > 1:
            stacked.add(column)
        annual = years[column] if column in stacked else 0
        if 2 * (len(cells) + annual) >= rows_of_figures and len(cells) > numbers[column] - annual:
            distinct[column] = len(set(cells))
    if distinct:
        # A column of release dates repeats itself; the dates of the observations do not.
        key = next(at for at, count in distinct.items() if count >= 0.8 * max(distinct.values()))
        # A number in a note is no column, where spaces split the note into many cells.
        width = max(len(row) for row in sample if is_date(cell_at(row, key)))
        numeric = sorted(column for column in numbers if column != key and column < width)
        return _DataRowPattern(key, True, numeric, key in stacked)
    if not numbers:
        raise InputError(_NO_NUMBERS)
    key = min(column for column, count in numbers.items() if 2 * count > max(numbers.values()))
    return _DataRowPattern(key, False, sorted(numbers))


def _numbers_the_columns(row: Row) -> bool:
    """pandas writes 0, 1, 2 above columns that have no names."""
    names = row if row[0] else row[1:]
    return len(row) > 1 and all(name == str(count) for count, name in enumerate(names))


def _counts_in_brackets(row: Row) -> bool:
    """Printed tables number their columns so, and that is no row of negative numbers."""
    cells = list(filter(None, row))
    return len(cells) > 1 and all(cell == f"({n})" for n, cell in enumerate(cells, 1))


def _may_be_names(file: FileRows, above: list[int], start: int) -> list[int]:
    """Where spaces split a comment into words, only the last can be a header, and only if it fits."""
    comments = [at for at in above if file.separator == " " and file.rows[at][0].startswith("#")]
    if not comments:
        return above
    names, first = tuple(name for name in file.rows[comments[-1]] if name != "#"), file.rows[start]
    has_periods = year_of(first[0]) and any(
        row[:1] == first[:1] for row in file.rows[start + 1 :][:1]
    )
    if len(names) == len(first) and (not has_periods or labels.may_head_dates(cell_at(names, 1))):
        comments.pop()
    return [at for at in above if at not in comments]


def _continues_upward(rows: list[Row], at: int, below: int, pattern: _DataRowPattern) -> bool:
    row = rows[at]
    if _numbers_the_columns(row) or not pattern.continues(row):
        return False
    if all(cell in ("", "-") for cell in row):
        return False  # A rule under the header, or a row of units that names none.
    is_top = at == 0 or not any(rows[at - 1])
    if is_top and not (pattern.dated or pattern.has_numbers(row)) and any(map(is_infinity, row)):
        return False  # A header, in which inf stands for inflation.
    # A lone date or year is a title if it is narrower than the table.
    return len(row) > 1 or len(rows[below]) == 1 or (at + 1 == below and at > 0)


def _find_header(rows: list[Row], above: list[int], pattern: _DataRowPattern) -> int | None:
    """The row above the data that is most like a row of names."""
    columns = pattern.values if pattern.dated else pattern.numeric
    ranks = {}
    block = 0
    for at in reversed(above[-_SAMPLE_ROWS:]):
        row = rows[at]
        key = cell_at(row, pattern.key).removeprefix("#")
        cells = [cell_at(row, column) for column in columns]
        names = sum(map(is_name, cells))
        numbers = sum(map(is_number, cells))
        heads_dates = labels.may_head_dates(key) and len(row) > 1
        # R leaves out the name above its row names, so that its header is a cell short.
        is_short = len(row) == max(columns, default=0) and all(map(is_name, row))
        is_title = len(row) == 1 and len(columns) > 2 and not any(rows[at + 1])
        is_text = (names > numbers and _all_whole(row) and not is_title) or is_short
        # Such as dates, which name vintages.
        are_labels = not numbers and len(set(filterfalse(is_missing, cells))) == len(cells) > 1
        if heads_dates or _numbers_the_columns(row) or is_text or are_labels:
            is_metadata = labels.is_annotation(key or row[0]) and not heads_dates
            is_full = 2 * (names + numbers) > len(cells)
            is_units = names > 0 and all(labels.is_unit(cell) for cell in cells if cell)
            ranks[at] = _HeaderRank(
                is_not_units=not is_units,
                is_full_and_heads_dates=is_full and heads_dates,
                is_full=is_full,
                is_not_metadata=not is_metadata,
                distinct_names=len(set(cells) - {""}),
                nearness=-block,
                filled_cells=sum(map(bool, row)),
                earliness=-at,
            )
        if not any(rows[at - 1]):
            block += 1
    return max(ranks, key=ranks.__getitem__, default=None)


def _header_rows(rows: list[Row], header: int, start: int, pattern: _DataRowPattern) -> list[int]:
    """Those around the header that have names for the series, up to an empty row or a title."""

    def adds_names(at: int) -> bool:
        row = rows[at]
        cells = [cell_at(row, column) for column in pattern.values]
        if labels.may_head_dates(cell_at(row, pattern.key)):
            return True
        return any(map(is_name, cells)) and not labels.is_annotation(row[0])

    upper = list(takewhile(adds_names, range(header - 1, -1, -1)))
    return [*reversed(upper), header, *takewhile(adds_names, range(header + 1, start))]


def _first_table(file: FileRows, below: list[int], header: Row, form: _DataRowPattern) -> list[int]:
    """A header that comes again starts a new page if the dates go on, and otherwise a second table."""
    rows = file.rows
    again = next((n for n in range(1, len(below)) if rows[below[n]] == header), None)
    if again is None:
        return below
    keys = {at: cell_at(rows[at], form.key) for at in below if form.continues(rows[at])}
    if form.dated and below[again - 1] in keys and len(set(keys.values())) == len(keys):
        return [at for at in below if rows[at] != header]
    remedy = option("header_row", file.lines[below[again]])
    warn(Code.LEFT_OUT, f"left out a second table; give {remedy} to read it")
    last = max((at for at in keys if at < below[again]), default=-1)
    return [at for at in below if at <= last]


def _check_not_data(
    file: FileRows, at: int, pattern: _DataRowPattern, touches_table: bool, is_enclosed: bool
) -> None:
    """A row is left out only if it cannot be an observation with one bad cell."""
    row = file.rows[at]
    label, key = pattern.label(row), cell_at(row, pattern.key)
    # *2009Q3 and (2009) mark provisional observations, and a narrow Excel column shows ####.
    is_marked_date = _is_mangled_figure(label) or not label.strip("#*")
    is_note = labels.is_annotation(label) or labels.is_unit(label)
    if is_note and not (is_marked_date and pattern.has_numbers(row)):
        return
    if pattern.has_numbers(row):
        if is_enclosed and is_name(key) and not _is_mangled_figure(key):
            return
    elif not touches_table:
        return
    elif pattern.dated or pattern.values:
        if not _is_mangled_figure(key or row[0]):
            return
    elif not key:
        return
    if file.has_declared_dates:
        warn(Code.LEFT_OUT, f"left out line {file.lines[at]}, which has no date of the given form")
        return
    expected = "a date" if pattern.dated else "a number or a date"
    raise InputError(
        f"line {file.lines[at]}: {quoted(key if len(row) > pattern.key else row[0])} is not "
        f"{expected}, yet the row may be data; correct it. If it is a title or a note, give "
        f"{option('header_row')} or the form of the dates with {option('date_format')}, and if it "
        f"means missing, {option('na_values')}"
    )
