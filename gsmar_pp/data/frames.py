"""Whatever container holds a user's data, as a pandas frame. Its values are not yet checked."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.dims import default_variables
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.data.dates import as_dates
from gsmar_pp.data.headings import YEAR, is_named

_NUMERIC_OBJECTS = ("floating", "integer", "mixed-integer-float", "integer-na", "decimal", "empty")


def as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, str | os.PathLike):
        raise InputError("data must hold numbers, not a file name. Use gs.read_series(path).")
    if _is_polars_frame(data):
        columns = {column.name: _polars_values(column) for column in data.get_columns()}
        return _with_dates_as_index(pd.DataFrame(columns))
    if _is_arrow_table(data):
        return _with_dates_as_index(data.to_pandas())
    if _is_polars(data) and hasattr(data, "dtype"):
        data = pd.Series(_polars_values(data), name=data.name)
    elif hasattr(data, "to_pandas") and getattr(data, "ndim", 2) in (1, 2):
        data = data.to_pandas()
    if isinstance(data, pd.Series):
        return data.to_frame("y" if data.name is None else data.name)
    if isinstance(data, pd.DataFrame):
        return data
    try:
        if isinstance(data, dict):
            return pd.DataFrame(data)
        array = data if isinstance(data, np.ndarray) else np.asarray(data)
    except (TypeError, ValueError):
        raise InputError("The rows or columns of data differ in length.") from None
    return _array_as_frame(array, type(data).__name__)


def has_named_columns(data: Any) -> bool:
    return isinstance(data, pd.DataFrame) or _is_polars_frame(data) or _is_arrow_table(data)


def holds_numbers(column: pd.Series) -> bool:
    if column.dtype.kind in "biuf":
        return True
    return pd.api.types.infer_dtype(column, skipna=True) in _NUMERIC_OBJECTS


def dates_in_a_column(frame: pd.DataFrame, series: Sequence[str]) -> pd.Index | None:
    """Of a frame whose index has none. A column that is one of the `series` does not count."""
    if as_dates(frame.index) is None:
        for name, column in frame.items():
            are_years = is_named(str(name), YEAR) and column.dtype.kind in "iu" and column.is_unique
            if str(name) not in series and (are_years or holds_dates(column)):
                return pd.Index(column)
    return None


def holds_dates(column: pd.Series) -> bool:
    return not holds_numbers(column) and as_dates(pd.Index(column.dropna())) is not None


def _is_polars(data: Any) -> bool:
    return any(kind.__module__.partition(".")[0] == "polars" for kind in type(data).__mro__)


def _is_polars_frame(data: Any) -> bool:
    return _is_polars(data) and hasattr(data, "get_columns")


def _is_arrow_table(data: Any) -> bool:
    return hasattr(type(data), "column_names") and hasattr(type(data), "to_pandas")


def _polars_values(column: Any) -> Any:
    """By way of NumPy, since Polars' own `to_pandas` needs pyarrow."""
    values = column.to_numpy()
    if zone := getattr(column.dtype, "time_zone", None):
        return pd.DatetimeIndex(values, tz="UTC").tz_convert(zone)
    return values


def _with_dates_as_index(frame: pd.DataFrame) -> pd.DataFrame:
    """A table without an index can hold its dates only in a column."""
    if not isinstance(frame.index, pd.RangeIndex):  # Arrow kept the index of a pandas frame
        return frame
    dated = [name for name, column in frame.items() if holds_dates(column)]
    if len(dated) > 1:
        raise InputError(
            f"The columns {join_words(map(repr, dated))} all hold dates. Keep only the one that "
            "dates the rows."
        )
    return frame.set_index(dated[0]) if dated else frame


def _array_as_frame(array: np.ndarray, given_type: str) -> pd.DataFrame:
    if array.ndim not in (1, 2):
        raise InputError(
            "data must be a DataFrame, a Series or an array with dates in rows and series in "
            f"columns, not {given_type} with {array.ndim} dimensions."
        )
    if array.ndim == 2 and 0 < len(array) < array.shape[1]:
        raise InputError(
            f"data has {len(array)} rows and {array.shape[1]} columns. Dates belong in rows and "
            "series in columns: transpose it."
        )
    frame = pd.DataFrame(array.astype(array.dtype.newbyteorder("="), copy=False), copy=False)
    if array.dtype.names:
        return frame
    return frame.set_axis(default_variables(frame.shape[1]), axis=1)
