"""From a Stata or Parquet file to rows of cells, through pandas."""

import datetime
import decimal
import io
import re
import struct

import numpy as np
import pandas as pd

from gsmar_pp._util.errors import InputError, ignoring
from gsmar_pp.reader import labels
from gsmar_pp.reader.grid import FileRows, StoredNumber, check_size
from gsmar_pp.reader.names import joined

# Before Stata 13, a file starts with its version, its byte order and a 1.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01")
_PARQUET = b"PAR1"


def is_dataset(data: bytes) -> bool:
    return bool(_STATA.match(data)) or _is_parquet(data)


def _is_parquet(data: bytes) -> bool:
    """PAR1 may also be the first name in a text file, but a page header of Thrift cannot follow."""
    return data.startswith(_PARQUET + b"\x15") or data[:4] == data[-4:] == _PARQUET


def read_dataset(data: bytes) -> FileRows:
    frame = _read_parquet(data) if _is_parquet(data) else _read_stata(data)
    check_size(len(frame), len(frame.columns), frame.size)
    names = [_as_name(name) for name in frame.columns]
    columns = [column for _, column in frame.items()]
    if not isinstance(frame.index, pd.RangeIndex):
        levels = frame.index.to_frame(index=False)
        names = ["" if name is None else _as_name(name) for name in frame.index.names] + names
        columns = [column for _, column in levels.items()] + columns
    rows = [tuple(names), *zip(*(map(_as_text, column) for column in columns), strict=True)]
    return FileRows(rows, range(len(rows)))  # so that line 1 is the first observation


def _read_parquet(data: bytes) -> pd.DataFrame:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError("a Parquet file needs pyarrow; run pip install pyarrow") from None
    try:
        size = pyarrow.parquet.read_metadata(io.BytesIO(data))
        check_size(size.num_rows, size.num_columns, size.num_rows * size.num_columns)
        return pd.read_parquet(io.BytesIO(data))
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(_damaged("Parquet")) from error


def _read_stata(data: bytes) -> pd.DataFrame:
    """A variable with value labels keeps its numbers, except in a panel, whose units they name."""
    try:
        with ignoring(UserWarning, UnicodeWarning):  # about formats of dates and of text
            frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
            return pd.read_stata(io.BytesIO(data)) if _is_panel(frame) else frame
    except (struct.error, OSError, ValueError, LookupError, OverflowError, MemoryError) as error:
        raise InputError(_damaged("Stata")) from error


def _is_panel(frame: pd.DataFrame) -> bool:
    times = [
        name
        for name, column in frame.items()
        if column.dtype.kind == "M" or labels.may_head_dates(str(name))
    ]
    return bool(times) and bool(frame.duplicated(times).any())


def _damaged(kind: str) -> str:
    return f"this is not a readable {kind} file; export or download it again, or save it as CSV"


def _as_name(name: object) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    return joined([_as_text(part) for part in parts])


def _as_text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NaT or value is pd.NA:
        return "NA"
    if isinstance(value, int | float | decimal.Decimal | np.number | np.bool_):
        number = float(value)
        return StoredNumber.of(number) if np.isfinite(number) else str(number)
    if isinstance(value, pd.Period) and value.freqstr.startswith(("W", "Q")):
        return value.start_time.isoformat()  # fiscal quarters are not those of their labels
    if isinstance(value, datetime.date):
        return value.isoformat()
    return str(value)
