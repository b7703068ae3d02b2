"""What the options declare of a file, written into its cells before anything is guessed."""

import re
from dataclasses import replace
from datetime import datetime
from functools import cache, partial

import numpy as np

from gsmar_pp._util.errors import InputError
from gsmar_pp.data.dates.parser import with_century
from gsmar_pp.reader.grid import FileRows, Gap, StoredNumber, cell_at
from gsmar_pp.reader.messages import option
from gsmar_pp.reader.numbers import values_of
from gsmar_pp.reader.options import ReadOptions

_TOP_ROWS = 100


def as_declared(file: FileRows, options: ReadOptions) -> FileRows:
    if options.header_row:
        at = int(np.searchsorted(file.lines, options.header_row))
        if not any(file.rows[at] if at < len(file.rows) else ()):
            raise InputError(f"line {options.header_row} is empty; change {option('header_row')}")
        file = replace(file, rows=file.rows[at:], lines=file.lines[at:])
    if options.date_format:
        file = _with_plain_dates(file, options.date_format, options.date_column)
    return file if options.na_values is None else with_gaps(file, options.na_values)


def with_gaps(file: FileRows, marks: list[str]) -> FileRows:
    """A number matches however it is written."""
    numbers = set().union(*map(values_of, marks))

    def marked(cell: str) -> str:
        return Gap(cell) if cell in marks or (numbers and numbers & values_of(cell)) else cell

    return replace(file, rows=[tuple(map(marked, row)) for row in file.rows])


def _parsed(form: str, cell: str) -> datetime | None:
    if type(cell) is StoredNumber and form.endswith(".%m"):
        cell = f"{float(cell):.2f}"  # October is stored as .1
    try:
        date = datetime.strptime(cell, form.replace("%q", "%m"))
        return date.replace(month=3 * date.month - 2) if "%q" in form else date
    except (ValueError, re.error):
        return None


def _with_plain_dates(file: FileRows, form: str, name: str | None) -> FileRows:
    """In the one column or row that has most of them, since values may fit the form too."""
    top = file.rows[:_TOP_ROWS] + file.rows[_TOP_ROWS :: len(file.rows) // _TOP_ROWS + 1]
    parse, width = cache(partial(_parsed, form)), max(map(len, top), default=0)
    fits = np.array([[bool(parse(cell_at(row, at))) for at in range(width)] for row in top], int)
    if not fits.any():
        raise InputError(f"no cell has the form {form!r}; correct or omit {option('date_format')}")
    by_column, by_row = fits.sum(axis=0), fits[:_TOP_ROWS].sum(axis=1)
    if name:
        by_column *= [any(cell_at(row, at) == name for row in top) for at in range(width)]
    places = [(row, int(by_column.argmax())) for row in range(len(file.rows))]
    if not name and by_row.max() > by_column.max():
        places = [(int(by_row.argmax()), at) for at in range(width)]
    dates = {(row, at): date for row, at in places if (date := parse(cell_at(file.rows[row], at)))}
    years = np.array([date.year for date in dates.values()], int)
    years = with_century(years % 100) if "%y" in form and dates else years
    rows = list(file.rows)
    for ((row, at), date), year in zip(dates.items(), years, strict=True):
        rows[row] = (*rows[row][:at], f"{year:04.0f}{date.isoformat()[4:]}", *rows[row][at + 1 :])
    return replace(file, rows=rows, has_declared_dates=True)
