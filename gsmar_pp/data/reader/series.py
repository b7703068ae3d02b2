"""Read time series from a CSV, TSV or Excel file."""

import operator
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from gsmar_pp._util.errors import InputError, warn
from gsmar_pp.data.reader.delimited import read_delimited
from gsmar_pp.data.reader.grid import MAX_FILE_BYTES, FileRows
from gsmar_pp.data.reader.messages import all_quoted, option, quoted
from gsmar_pp.data.reader.numbers import check_marks, find_decimal, read_numbers
from gsmar_pp.data.reader.selection import choose_series, sort_columns
from gsmar_pp.data.reader.table import find_table
from gsmar_pp.data.reader.timeline import find_timeline
from gsmar_pp.data.reader.workbook import is_workbook, read_workbook

# A tab and a space are awkward to type in a shell.
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def read_series(
    path: str | os.PathLike[str],
    columns: str | int | Iterable[str | int] | None = None,
    *,
    date_column: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read time series from a CSV, TSV or Excel file.

    The file's encoding, separator, decimal mark, header and dates are found from its content.
    The options are for files that leave one of them open; the error then names the option.

    Parameters
    ----------
    path : str or path-like
        A file of up to 200 MB and 20 million cells, with one row for each date.
    columns : str, int or list of str or int, optional
        The series to read, in this order: by name, whatever its case and spacing, or by
        position among the series, from 0. By default, every column of numbers.
    date_column : str, optional
        The name of the column that holds the dates. By default it is found from the content.
    dayfirst : bool, optional
        Whether 3/1/1959 is 3 January (True) or 1 March (False). By default the spacing of the
        dates decides.
    decimal : {".", ","}, optional
        The decimal mark. The other mark may then group thousands.
    separator : str, optional
        The character between the cells of a text file, or "tab" or "space".
    encoding : str, optional
        The encoding of a text file, such as "cp1250".
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0. By default, the first with numbers.

    Returns
    -------
    pandas.DataFrame
        Floats, oldest row first, with NaN for missing values. The index is named "date" and
        holds the start of each period; a file without dates gets a RangeIndex.

    Raises
    ------
    InputError
        If the file cannot be read or is ambiguous, a cell is neither a number nor a mark for
        missing, a row is ragged, or a date is bad, repeated or out of order.

    Warns
    -----
    FitWarning
        If a column of text, a second table or another sheet is left out, or if the century or
        the encoding of a name had to be assumed.

    See Also
    --------
    example_data : Three US series that ship with the package.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "rates.csv")
    ...     _ = file.write_text("Quarter;Bill rate\\n1959Q2;3,08\\n1959Q1;2,82\\n")
    ...     rates = gs.read_series(file, "bill_rate")
    >>> rates["Bill rate"].tolist(), str(rates.index[0].date())
    ([2.82, 3.08], '1959-01-01')
    """
    return read_file(path, columns, date_column, dayfirst, decimal, separator, encoding, sheet)


def read_file(
    path: str | os.PathLike[str],
    columns: str | int | Iterable[str | int] | None,
    date_column: str | None,
    dayfirst: bool | None,
    decimal: str | None,
    separator: str | None,
    encoding: str | None,
    sheet: str | int | None,
    every_row_counts: bool = False,
) -> pd.DataFrame:
    """With `every_row_counts`, no empty row of a file without dates is taken for mere spacing."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not a {type(path).__name__}")
    wanted = _as_list(columns)
    separator = _as_character(separator)
    _check_options(date_column, dayfirst, decimal, encoding, sheet)
    try:
        file = _read_rows(path, encoding, separator, decimal, sheet)
        return _to_frame(file, wanted, date_column, dayfirst, decimal, every_row_counts)
    except InputError as error:
        name = " ".join(os.fsdecode(path).splitlines())
        raise InputError(f"{name}: {error}") from None


def _as_list(columns: str | int | Iterable[str | int] | None) -> list[str | int] | None:
    if columns is None:
        return None
    items = columns if isinstance(columns, Iterable) and not isinstance(columns, str) else [columns]
    wanted = list(items)
    are_valid = (
        isinstance(item, str | int | np.integer) and not isinstance(item, bool) for item in wanted
    )
    if not wanted or not all(are_valid):
        raise InputError(
            f"{option('columns')} must hold one or more names or positions, not {quoted(columns)}"
        )
    return [item if isinstance(item, str) else operator.index(item) for item in wanted]


def _as_character(separator: str | None) -> str | None:
    if separator is None:
        return None
    character = _SEPARATOR_NAMES.get(separator, separator) if isinstance(separator, str) else ""
    if len(character) != 1 or character.isalnum() or character in '"\r\n\0.+-':
        raise InputError(
            f"{option('separator')} must be one character such as ';', or 'tab' or 'space', "
            f"not {quoted(separator)}"
        )
    return character


def _check_options(
    date_column: object, dayfirst: object, decimal: object, encoding: object, sheet: object
) -> None:
    for name, value, is_valid, expected in (
        ("date_column", date_column, isinstance(date_column, str), "a column's name"),
        ("dayfirst", dayfirst, isinstance(dayfirst, bool | np.bool_), "True or False"),
        ("decimal", decimal, isinstance(decimal, str) and decimal in (".", ","), "'.' or ','"),
        ("encoding", encoding, isinstance(encoding, str), "a name such as 'cp1252'"),
        ("sheet", sheet, isinstance(sheet, str | int | np.integer), "a name or a position"),
    ):
        if value is not None and not is_valid:
            raise InputError(f"{option(name)} must be {expected}, not {quoted(value)}")


def _read_rows(
    path: str | os.PathLike[str],
    encoding: str | None,
    separator: str | None,
    decimal: str | None,
    sheet: str | int | None,
) -> FileRows:
    data = _read_bytes(Path(os.path.expanduser(os.fsdecode(path))))
    if is_workbook(data):
        return read_workbook(data, sheet)
    if sheet is not None:
        raise InputError(f"this is not a workbook, so it has no sheets; omit {option('sheet')}")
    return read_delimited(data, encoding=encoding, separator=separator, decimal=decimal)


def _read_bytes(file: Path) -> bytes:
    if os.path.isdir(file):
        raise InputError("this is a folder; give the path of a file in it")
    try:
        if file.stat().st_size <= MAX_FILE_BYTES:
            with file.open("rb") as stream:
                data = stream.read(MAX_FILE_BYTES + 1)  # A pipe reports no size.
            if len(data) <= MAX_FILE_BYTES:
                return data
    except FileNotFoundError:
        raise InputError("there is no such file; check the path and the working folder") from None
    except (OSError, ValueError) as error:  # ValueError: a null character in the path
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"the file cannot be opened ({reason}); check the path") from None
    raise InputError(
        f"the file is over the limit of {MAX_FILE_BYTES // 10**6} MB; "
        "save only the rows and columns you need"
    )


def _to_frame(
    file: FileRows,
    wanted: list[str | int] | None,
    date_column: str | None,
    dayfirst: bool | None,
    decimal: str | None,
    every_row_counts: bool,
) -> pd.DataFrame:
    table = find_table(file)
    empty_rows = table.empty_rows
    if every_row_counts:
        gaps = np.diff(table.places, prepend=-1) - 1
        empty_rows = np.repeat(np.arange(len(gaps)), gaps).tolist()
    timeline = find_timeline(table, date_column, dayfirst)
    series, text = sort_columns(table, timeline)
    mark = decimal or find_decimal(column.cells for column in series)
    values = {}
    for column in choose_series(wanted, table, timeline, series, text):
        numbers = read_numbers(column.name, column.cells, table.lines, mark or ".")
        if decimal is None:
            check_marks(column.name, column.cells, table.lines, numbers, mark, file.separator)
        if timeline is None:
            # Without dates, closing up an empty row would shift every later observation.
            numbers = np.insert(numbers, empty_rows, np.nan)
        values[str(column.name)] = numbers
    guessed = [name for name in values if not name.isascii()]
    if file.guessed_encoding and guessed:
        warn(
            f"the names {all_quoted(guessed)} were read as {file.guessed_encoding}; "
            f"if they look wrong, set {option('encoding')}"
        )
    if timeline is None:
        return pd.DataFrame(values)
    return pd.DataFrame(values, index=pd.DatetimeIndex(timeline.dates, name="date")).sort_index()
