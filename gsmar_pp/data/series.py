"""From what a user passes as data to a private frame of finite floats, oldest row first."""

import os
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import one_of
from gsmar_pp._util.dims import default_variables
from gsmar_pp._util.errors import InputError, warn
from gsmar_pp._util.wording import join_words
from gsmar_pp.data import dates

_NUMERIC_OBJECTS = ("floating", "integer", "mixed-integer-float", "integer-na", "decimal", "empty")
_GAP_REMEDY = (
    'Fill them, or use missing="drop" (--missing drop) to treat the remaining rows as consecutive.'
)


def prepare_series(data: Any, missing: str) -> pd.DataFrame:
    one_of("missing", missing, ("raise", "drop"))
    frame = as_frame(data)
    names = [str(name) for name in frame.columns]
    if frame.empty:
        raise InputError(f"The data are empty: {len(frame)} rows and {len(names)} columns.")
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(
            f"Column names are repeated: {join_words(map(repr, repeated))}. Rename them."
        )
    dates.check_order(frame.index)
    values = np.empty(frame.shape, order="F")
    for i, name in enumerate(names):
        values[:, i] = _as_numbers(frame.iloc[:, i], name)
    frame = pd.DataFrame(values, index=frame.index.copy(), columns=names, copy=False)
    frame = _trim_ends(frame)
    if missing == "drop":
        return frame.dropna()
    _refuse_gaps(frame)
    return frame


def as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, str | os.PathLike):
        raise InputError("data must hold numbers, not a file name. Use gs.read_series(path).")
    if hasattr(data, "to_pandas") and getattr(data, "ndim", 2) in (1, 2):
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
    if array.ndim not in (1, 2):
        raise InputError(
            "data must be a DataFrame, a Series or an array with dates in rows and series in "
            f"columns, not {type(data).__name__} with {array.ndim} dimensions."
        )
    if array.ndim == 2 and 0 < len(array) < array.shape[1]:
        raise InputError(
            f"data has {len(array)} rows and {array.shape[1]} columns. Dates belong in rows and "
            "series in columns: transpose it."
        )
    frame = pd.DataFrame(array.astype(array.dtype.newbyteorder("="), copy=False), copy=False)
    return frame if array.dtype.names else frame.set_axis(default_variables(frame.shape[1]), axis=1)


def _as_numbers(column: pd.Series, name: str) -> np.ndarray:
    content = pd.api.types.infer_dtype(column, skipna=True)
    if column.dtype.kind not in "biuf" and content not in _NUMERIC_OBJECTS:
        present = column.dropna()
        if dates.as_dates(pd.Index(present)) is not None:
            raise InputError(
                f"Column {name!r} holds dates as text or timestamps, not numbers. Make it the "
                f"index with data.set_index({name!r})."
            )
        text = present[pd.to_numeric(present.astype(str), errors="coerce").isna().to_numpy()]
        where, value = next(iter((text if len(text) else column).items()))
        held = f"the text {value!r}" if isinstance(value, str) else f"a {content} value"
        raise InputError(
            f"Column {name!r} is not numeric: it has {held} at {dates.label(where)}. "
            "Convert it to real numbers or leave it out."
        )
    numbers = column.to_numpy(dtype=np.float64, na_value=np.nan)
    if (infinite := np.isinf(numbers)).any():
        raise InputError(
            f"Column {name!r} is infinite at {dates.labels(column.index[infinite])}. "
            "Correct those values; the log of zero is a common cause."
        )
    if np.isnan(numbers).all():
        raise InputError(f"Column {name!r} has only missing values. Leave it out.")
    return numbers


def _trim_ends(frame: pd.DataFrame) -> pd.DataFrame:
    complete = np.flatnonzero(frame.notna().all(axis=1))
    if len(complete) == 0:
        raise InputError("Every row has a missing value in some column. Use fewer columns.")
    first, after = complete[0], complete[-1] + 1
    if after - first < len(frame):
        warn(
            f"Trimmed {first} rows with missing values from the start and {len(frame) - after} "
            f"from the end. The data now run from {dates.label(frame.index[first])} to "
            f"{dates.label(frame.index[after - 1])}."
        )
    return frame.iloc[first:after]


def _refuse_gaps(frame: pd.DataFrame) -> None:
    absent = frame.isna()
    if absent.any(axis=None):
        raise InputError(
            f"Values of {join_words(map(repr, frame.columns[absent.any()]))} are missing at "
            f"{dates.labels(frame.index[absent.any(axis=1)])}. {_GAP_REMEDY}"
        )
    if jumps := dates.skipped_periods(frame.index):
        raise InputError(f"Dates are missing {join_words(jumps, most=3)}. {_GAP_REMEDY}")
