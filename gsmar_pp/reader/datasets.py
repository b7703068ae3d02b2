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
from gsmar_pp.reader.grid import FileRows, Gap, StoredNumber, check_size
from gsmar_pp.reader.names import joined

# Before Stata 13, a file starts with its version, its byte order and a 1.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01")
_LEFT_ALIGNED = re.compile(rb"%-(t[cCdwmqhy][^\0]*|d[^\0]*)\0")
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
    index = frame.index
    # Unnamed numbers are left over from sorting or filtering, unless they may be dates.
    is_in_order = index.is_monotonic_increasing or index.is_monotonic_decreasing
    may_be_dates = index.dtype.kind not in "iu" or (is_in_order and (index >= 1500).all())
    if may_be_dates or (index.name and not index.equals(pd.RangeIndex(len(index)))):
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
    # pandas does not know the dates whose format is aligned to the left, as %-td is.
    end = data.find(b"</formats>")
    if end < 0:  # before Stata 13, the header has under 90 bytes for each variable
        end = 100 + 90 * int.from_bytes(data[4:6], "big" if data[1] == 1 else "little")
    data = _LEFT_ALIGNED.sub(b"%\\1\0\0", data[:end]) + data[end:]
    try:
        with ignoring(UserWarning, UnicodeWarning):  # about formats of dates and of text
            with pd.read_stata(io.BytesIO(data), convert_categoricals=False, iterator=True) as file:
                frame, label_sets = file.read(), file.value_labels()
            return _with_units_named(frame, data, label_sets) if label_sets else frame
    except (struct.error, OSError, ValueError, LookupError, OverflowError, MemoryError) as error:
        raise InputError(_damaged("Stata")) from error


def _with_units_named(frame: pd.DataFrame, data: bytes, label_sets: dict) -> pd.DataFrame:
    """The labelled codes that best tell a date's rows apart become text, until all the rows are."""
    keys = [key for key in frame if frame[key].dtype.kind in "MO" or labels.may_head_dates(key)]
    named = {}
    for name in frame.columns.difference(keys) if keys and frame.duplicated(keys).any() else ():
        try:
            column = pd.read_stata(io.BytesIO(data), columns=[name])[name]
        except ValueError:  # two codes share a label
            words = frame[name].map(label_sets.get(name, {})).fillna(name)
            column = words.astype(object) + frame[name].map(" {:g}".format).astype(object)
        if column.dtype.kind == "O":
            named[name] = column
    while named and frame.duplicated(keys).any():
        keys.append(min(named, key=lambda name: frame.duplicated([*keys, name]).sum()))
        frame[keys[-1]] = named.pop(keys[-1])
    return frame


def _damaged(kind: str) -> str:
    return f"this is not a readable {kind} file; export or download it again, or save it as CSV"


def _as_name(name: object) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    return joined([_as_text(part) for part in parts])


def _as_text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if pd.isna(value) is True:
        return Gap("NA")
    if isinstance(value, int | float | decimal.Decimal | np.number | np.bool_):
        number = float(value)
        return StoredNumber.of(number) if np.isfinite(number) else str(number)
    if isinstance(value, pd.Period) and value.freqstr.startswith(("W", "Q")):
        return value.start_time.isoformat()  # fiscal quarters are not those of their labels
    if isinstance(value, datetime.date):
        return value.isoformat()
    return str(value)
