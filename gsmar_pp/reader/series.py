"""Read time series from a text, Excel, Stata or Parquet file."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.files import MAX_FILE_BYTES
from gsmar_pp.reader.datasets import is_dataset, read_dataset
from gsmar_pp.reader.declared import as_declared
from gsmar_pp.reader.delimited import read_delimited
from gsmar_pp.reader.frequencies import at_one_frequency
from gsmar_pp.reader.grid import FileRows
from gsmar_pp.reader.messages import all_quoted, option, quoted
from gsmar_pp.reader.numbers import Marks, check_marks, find_decimal, read_numbers
from gsmar_pp.reader.options import ReadOptions
from gsmar_pp.reader.reshape import table_by_date
from gsmar_pp.reader.selection import choose_series, sort_columns
from gsmar_pp.reader.timeline import find_timeline, lost_date
from gsmar_pp.reader.workbook import is_workbook, read_workbook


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
    layout: str | None = None,
    series_column: str | Iterable[str] | None = None,
    frequency: str | None = None,
    date_format: str | None = None,
    header_row: int | None = None,
    na_values: str | float | Iterable[str | float] | None = None,
) -> pd.DataFrame:
    """Read time series from a text, Excel, Stata or Parquet file.

    The file's encoding, separator, decimal mark, layout and dates are found from its content.
    The options are for files that leave one of them open; the error then names the option.

    Parameters
    ----------
    path : str or path-like
        A file of up to 200 MB and 20 million cells.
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
        A workbook's sheet, by name or by position from 0. By default, the first with data.
    layout : {"down", "across", "long", "year-by-period"}, optional
        Whether the file has a row for each date, for each series, for each observation, or for
        each year with its months or quarters across the columns.
    series_column : str or list of str, optional
        In the long layout, the columns that tell the series apart. By default, those of text.
    frequency : {"daily", "weekly", "monthly", "quarterly", "semiannual", "annual"}, optional
        Which rows to read from a file that stacks several frequencies. By default, the finest.
    date_format : str, optional
        The form of the dates as for ``strptime``, such as "%Y.%m", with %q for the quarter.
    header_row : int or False, optional
        The line that holds the names, from 1, or False if there is none. Those above are passed over.
    na_values : str, float or a list of them, optional
        The only words and numbers that mean missing, besides an empty cell. A dash is then zero.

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
        If anything that may be data is left out, renamed, taken as missing or left without dates, or
        if the century or the encoding of a name had to be assumed.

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
    options = ReadOptions.checked(
        columns=columns,
        date_column=date_column,
        dayfirst=dayfirst,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
        sheet=sheet,
        layout=layout,
        series_column=series_column,
        frequency=frequency,
        date_format=date_format,
        header_row=header_row,
        na_values=na_values,
    )
    return read_file(path, options)


def read_file(
    path: str | os.PathLike[str], options: ReadOptions, every_row_counts: bool = False
) -> pd.DataFrame:
    """With `every_row_counts`, no empty row of a file without dates is taken for mere spacing."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not a {type(path).__name__}")
    try:
        return _to_frame(as_declared(_read_rows(path, options), options), options, every_row_counts)
    except InputError as error:
        name = " ".join(os.fsdecode(path).splitlines())
        raise InputError(f"{name}: {error}") from None


def _read_rows(path: str | os.PathLike[str], options: ReadOptions) -> FileRows:
    data = _read_bytes(Path(os.path.expanduser(os.fsdecode(path))))
    if is_workbook(data):
        return read_workbook(data, options.sheet)
    if options.sheet is not None:
        raise InputError(f"this is not a workbook, so it has no sheets; omit {option('sheet')}")
    if is_dataset(data):
        return read_dataset(data)
    return read_delimited(
        data, encoding=options.encoding, separator=options.separator, decimal=options.decimal
    )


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


def _to_frame(file: FileRows, options: ReadOptions, every_row_counts: bool) -> pd.DataFrame:
    table = table_by_date(file, options)
    empty_rows = table.empty_rows
    if every_row_counts:
        gaps = np.diff(table.places, prepend=-1) - 1
        empty_rows = np.repeat(np.arange(len(gaps)), gaps.astype(int)).tolist()
    timeline = find_timeline(table, options.date_column, options.dayfirst)
    series, text = sort_columns(table, timeline)
    mark = options.decimal or find_decimal(column.cells for column in series)
    values = {}
    chosen = choose_series(options.columns, table, timeline, series, text)
    marks = Marks(options.na_values, [column.cells for column in chosen])
    for column in chosen:
        lines = column.lines or table.lines
        numbers = read_numbers(column.name, column.cells, lines, mark or ".", marks)
        if options.decimal is None:
            check_marks(column.name, column.cells, lines, numbers, mark, file.separator)
        if timeline is None:
            # Without dates, closing up an empty row would shift every later observation.
            numbers = np.insert(numbers, empty_rows, np.nan)
        values[str(column.name)] = numbers
    guessed = [name for name in values if not name.isascii()]
    if file.guessed_encoding and guessed:
        warn(
            Code.ASSUMED_ENCODING,
            f"the names {all_quoted(guessed)} were read as {file.guessed_encoding}; "
            f"if they look wrong, set {option('encoding')}",
        )
    if timeline is None:
        if cell := lost_date(table):
            lost = f"the rows have no dates, though {quoted(cell)} may be one"
            warn(Code.LEFT_OUT, f"{lost}; give their form with {option('date_format')}")
        return at_one_frequency(pd.DataFrame(values), None, options)
    frame = pd.DataFrame(values, index=pd.DatetimeIndex(timeline.dates, name="date"))
    return at_one_frequency(frame, timeline.frequencies, options).sort_index()
