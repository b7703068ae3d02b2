"""Tables with a row for each series and dates across the columns, turned on their side."""

from collections import Counter

import numpy as np
import pandas as pd

from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp.data.dates.parser import numeral_dates
from gsmar_pp.reader import labels
from gsmar_pp.reader.date_header import FEWEST_DATES, DateHeader, is_another_header
from gsmar_pp.reader.grid import FileRows, Row, cell_at
from gsmar_pp.reader.messages import all_quoted, option, quoted
from gsmar_pp.reader.names import names_from_labels
from gsmar_pp.reader.numbers import is_missing, is_number, without_flag
from gsmar_pp.reader.periods import period_code
from gsmar_pp.reader.table import Column, DataColumns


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

    headings, row_labels = _labels(rows, heads, dates)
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
        if is_another_header(cells):
            warn(
                Code.LEFT_OUT,
                f"left out a second table; give {option('header_row', file.lines[at])} to read it",
            )
            break
        has_values = any(map(is_number, cells)) or 2 * sum(map(is_missing, cells)) < len(cells)
        if has_values or (period_code(row[0]) and len(row) > max(header.dates)):
            kept.append(at)
    if not kept:
        raise InputError(f"there are no numbers below the dates on line {file.lines[header.last]}")
    return kept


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
        warn(
            Code.LEFT_OUT,
            f"the dates run across the columns; left out {all_quoted(doubtful)}, after the last",
        )


def _labels(rows: list[Row], heads: Row, dates: dict[int, str]) -> tuple[list[str], pd.DataFrame]:
    """The headings and cells of the columns before the first date, or else of text after the last."""
    after = range(max(dates) + 1, len(heads))
    columns = range(min(dates)) or [
        column for column in after if not any(is_number(cell_at(row, column)) for row in rows)
    ]
    headings = [heads[column] for column in columns]
    cells = [tuple(cell_at(row, column) for column in columns) for row in rows]
    if len(headings) == 1 and "\\" in headings[0]:
        # Eurostat packs its dimensions into one cell, under a heading such as unit,geo\time.
        packed = headings[0].split("\\")[0].split(",")
        if all(row[0].count(",") == len(packed) - 1 for row in cells):
            headings = packed
            cells = [tuple(row[0].split(",")) for row in cells]
    table = pd.DataFrame(cells, range(len(rows)), range(len(headings)), dtype=object)
    if len(headings) > 1 and table.iloc[:, -1].duplicated().any():
        # An outer label is written once, beside the first of its inner ones.
        outer = [column for column in table.columns[:-1] if table[column][0]]
        table[outer] = table[outer].mask(table[outer] == "").ffill()
    return headings, table


def _check_labels_are_no_dates(headings: list[str], row_labels: pd.DataFrame, line: int) -> None:
    for heading, (_, cells) in zip(headings, row_labels.items(), strict=True):
        are_dates = not np.isnat(numeral_dates(cells.tolist())).any()
        if are_dates and cells.is_unique and len(cells) >= FEWEST_DATES:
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
            warn(
                Code.LEFT_OUT,
                f"the dates run across the columns; left out {quoted(heading)}, before the first",
            )


def _has_decimals(cell: str) -> bool:
    return is_number(cell) and not cell.rstrip(".").isdigit()


def _is_mistyped_date(heading: str) -> bool:
    return 2 * sum(map(str.isdigit, heading)) > len(heading) or period_code(heading) is not None
