"""Tables with a row for each year and a column for each month or quarter."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp.data.headings import plain
from gsmar_pp.reader import labels
from gsmar_pp.reader.declared import with_gaps
from gsmar_pp.reader.grid import FileRows
from gsmar_pp.reader.messages import all_quoted, option
from gsmar_pp.reader.numbers import is_missing, is_number, without_flag, without_zero_decimals
from gsmar_pp.reader.options import ReadOptions
from gsmar_pp.reader.periods import (
    PERIODS_OF_A_YEAR,
    codes_among,
    numbered_periods,
    period_code,
    starts_with_years,
    year_of,
)
from gsmar_pp.reader.selection import is_text
from gsmar_pp.reader.table import Column, DataColumns
from gsmar_pp.reader.timeline import numbers_the_rows

_LAYOUT = "year-by-period"


def melted_periods(table: DataColumns, options: ReadOptions) -> DataColumns | None:
    """A row for each period of each year, or None if the table has another layout."""
    year = next((column for column in table.columns if _holds_years(column)), None)
    periods = _period_columns(table, year, options) if year else None
    if year is None or periods is None:
        if options.layout == _LAYOUT:
            raise InputError(
                f"{option('layout', _LAYOUT)} needs a column of years, and after it one for each "
                "month or quarter"
            )
        if year is None and options.layout is None and not options.columns:
            _warn_of_months_without_years(table)
        return None
    others = [column for column in table.columns if column is not year and column not in periods]
    named = options.series_column or []
    keys = [column for column in others if is_text(column) or column.name in named]
    doubtful = [
        column.name
        for column in others
        if not (column in keys or labels.is_summary(column.name) or numbers_the_rows(column, table))
    ]
    if doubtful:
        warn(
            Code.LEFT_OUT,
            f"read the months or quarters of each year as one series, and left out "
            f"{all_quoted(doubtful)}; {option('layout', 'down')} reads each column as a series",
        )

    cells = pd.DataFrame({code: column.cells for column, code in periods.items()}, dtype=object)
    years = [year_of(cell) or cell for cell in without_zero_decimals(year.cells)]
    is_newest_first = years[0] > years[-1]
    long = cells.sort_index(axis=1, ascending=not is_newest_first).stack()
    long = _without_empty_ends(pd.Series(map(without_flag, long), long.index, object))
    rows = long.index.get_level_values(0)
    codes = long.index.get_level_values(1)
    dates = [f"{years[row]}{code}" for row, code in long.index]
    own_lines = {code: column.lines or table.lines for column, code in periods.items()}
    lines = [own_lines[code][row] for row, code in zip(rows, codes, strict=True)]
    date = Column(year.name or "date", dates)
    repeated = [Column(key.name, np.array(key.cells, object)[rows].tolist()) for key in keys]
    return DataColumns([*repeated, date, Column("value", long.tolist())], lines, date, [], [])


def with_months_named(file: FileRows, options: ReadOptions) -> FileRows:
    """A table that declares its first and last year above, and its code for missing below."""
    for at, row in enumerate(file.rows[:9] if options.layout != "down" else []):
        if len(row) == 2 and all(cell.isdigit() and year_of(cell) for cell in row):
            shapes = [((str(year),), 13) for year in range(int(row[0]), int(row[1]) + 1)]
            body, below = file.rows[at + 1 :][: len(shapes)], file.rows[at + 1 + len(shapes) :][:1]
            if body and [(one[:1], len(one)) for one in body] == shapes:
                break
    else:
        return file
    file = replace(
        file, rows=[("year", *sorted(PERIODS_OF_A_YEAR[0])), *body], lines=file.lines[at:]
    )
    codes = [row[0] for row in below if len(row) == 1 and is_number(row[0])]
    return with_gaps(file, codes) if options.na_values is None else file


def _holds_years(column: Column) -> bool:
    """Nearly all, so that a mistyped year is refused with the dates."""
    top = column.cells[:200]
    if starts_with_years(top):  # to rewrite every column of a wide table is slow
        top = without_zero_decimals(top)
    return not period_code(column.name) and sum(map(bool, map(year_of, top))) > len(top) / 2


def _warn_of_months_without_years(table: DataColumns) -> None:
    """Of months only, since Q1 to Q4 beside other dates are often quartiles."""
    months, _ = PERIODS_OF_A_YEAR
    if months <= {period_code(column.name) for column in table.columns}:
        warn(
            Code.ASSUMED_LAYOUT,
            "read each month's column as a series of its own; for one monthly series give the rows "
            f"years such as 1959, and otherwise {option('layout', 'down')}",
        )


def _period_columns(
    table: DataColumns, year: Column, options: ReadOptions
) -> dict[Column, str] | None:
    code_of = codes_among({column.name for column in table.columns})
    codes = {column: code_of[column.name] for column in table.columns}
    for whole_year in PERIODS_OF_A_YEAR:
        named = {column: code for column, code in codes.items() if code in whole_year}
        if sorted(named.values()) == sorted(whole_year):
            return None if _asks_for_one(named, options) else named
    later = table.columns[table.columns.index(year) + 1 :]
    numeric = [c for c in later if codes[c] or not (is_text(c) or labels.is_summary(c.name))]
    counts = [str(count) for count in range(1, len(numeric) + 1)]
    numbered = numbered_periods(counts)
    guessed = dict(zip(numeric, numbered, strict=True)) if numbered else {}
    # Most names in their places prove the rest, which may be mistyped or in another language.
    if 2 * sum(codes[column] == code for column, code in guessed.items()) > len(guessed):
        return None if _asks_for_one(guessed, options) else guessed
    is_partial = any(
        2 * len(whole & set(codes.values())) > len(whole) for whole in PERIODS_OF_A_YEAR
    )
    if is_partial and not options.columns and options.layout is None:
        warn(
            Code.ASSUMED_LAYOUT,
            "read each column as an annual series, though most are named as months or quarters; for "
            f"one series give each period a column, and otherwise {option('layout', 'down')}",
        )
    return guessed if guessed and _are_periods(guessed, counts, options) else None


def _asks_for_one(periods: dict[Column, str], options: ReadOptions) -> bool:
    """Someone who names January wants the Januaries."""
    names = {plain(column.name) for column in periods}
    wanted = {plain(item) for item in options.columns or [] if isinstance(item, str)}
    return options.layout is None and bool(names & wanted)


def _are_periods(guessed: dict[Column, str], counts: list[str], options: ReadOptions) -> bool:
    """Twelve or four columns that are numbered or have no names may as well be annual series."""
    if options.layout == _LAYOUT:
        return True
    names = [column.name.lstrip("0") for column in guessed]
    is_numbered = names == counts
    if options.columns or not (is_numbered or (len(names) == 12 and not any(names))):
        return False
    if is_numbered and len(names) == 12:
        warn(
            Code.ASSUMED_LAYOUT,
            "read the columns 1 to 12 as the months of one series; confirm that with "
            f"{option('layout', _LAYOUT)}, or read annual series with {option('layout', 'down')}",
        )
        return True
    warn(
        Code.ASSUMED_LAYOUT,
        f"read {len(names)} annual series; if the columns are the periods of one series, give "
        f"{option('layout', _LAYOUT)}, and otherwise {option('layout', 'down')}",
    )
    return False


def _without_empty_ends(cells: pd.Series) -> pd.Series:
    """The first year may start late, and the last is seldom over."""
    known = np.flatnonzero(~cells.map(is_missing).to_numpy(bool))
    return cells.iloc[known[0] : known[-1] + 1] if known.size else cells
