"""From what a user passes as data to a private frame of finite floats, oldest row first."""

from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import one_of
from gsmar_pp._util.errors import InputError, warn
from gsmar_pp._util.wording import join_words
from gsmar_pp.data import dates
from gsmar_pp.data.dates.index_labels import TimeAxis
from gsmar_pp.data.dates.spacing import rows_after_gaps
from gsmar_pp.data.dates.time_axis import time_axis
from gsmar_pp.data.frames import as_frame, holds_dates, holds_numbers

_GAP_REMEDY = (
    'Fill them, or use missing="drop" (--missing drop) to treat the remaining rows as consecutive.'
)


def check_distinct_columns(names: list[str]) -> None:
    """Refuse column names that occur more than once."""
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(
            f"Column names are repeated: {join_words(map(repr, repeated))}. Rename them."
        )


def prepare_series(data: Any, missing: str) -> pd.DataFrame:
    """A checked copy of the data, with its names as text and without incomplete ends."""
    one_of("missing", missing, ("raise", "drop"))
    frame = as_frame(data)
    names = [str(name) for name in frame.columns]
    if frame.empty:
        raise InputError(f"The data are empty: {len(frame)} rows and {len(names)} columns.")
    check_distinct_columns(names)
    axis = dates.check_order(frame.index)
    values = np.empty(frame.shape, order="F")
    for i, name in enumerate(names):
        values[:, i] = _as_numbers(frame.iloc[:, i], name)
    frame = pd.DataFrame(values, index=frame.index.copy(), columns=names, copy=False)
    trimmed = _trim_ends(frame)
    if missing == "drop":
        return trimmed.dropna()
    _refuse_missing_values(trimmed)
    if len(trimmed) < len(frame):
        axis = time_axis(trimmed.index)
    _refuse_skipped_dates(trimmed.index, axis)
    return trimmed


def _as_numbers(column: pd.Series, name: str) -> np.ndarray:
    if not holds_numbers(column):
        raise InputError(_why_not_numeric(column, name))
    numbers = column.to_numpy(dtype=np.float64, na_value=np.nan)
    infinite = np.isinf(numbers)
    if infinite.any():
        raise InputError(
            f"Column {name!r} is infinite at {dates.labels(column.index[infinite])}. "
            "Correct those values; the log of zero is a common cause."
        )
    if np.isnan(numbers).all():
        raise InputError(f"Column {name!r} has only missing values. Leave it out.")
    return numbers


def _why_not_numeric(column: pd.Series, name: str) -> str:
    if holds_dates(column):
        return (
            f"Column {name!r} holds dates as text or timestamps, not numbers. Make it the "
            f"index with data.set_index({column.name!r})."
        )
    present = column.dropna()
    text = present[pd.to_numeric(present.astype(str), errors="coerce").isna().to_numpy()]
    culprits = text if len(text) else column
    where, value = next(iter(culprits.items()))
    if isinstance(value, str):
        held = f"the text {value!r}"
    else:
        held = f"a {pd.api.types.infer_dtype(column, skipna=True)} value"
    return (
        f"Column {name!r} is not numeric: it has {held} at {dates.label(where)}. "
        "Convert it to real numbers or leave it out."
    )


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


def _refuse_missing_values(frame: pd.DataFrame) -> None:
    absent = frame.isna()
    if absent.any(axis=None):
        raise InputError(
            f"Values of {join_words(map(repr, frame.columns[absent.any()]))} are missing at "
            f"{dates.labels(frame.index[absent.any(axis=1)])}. {_GAP_REMEDY}"
        )


def _refuse_skipped_dates(index: pd.Index, axis: TimeAxis) -> None:
    jumps = [
        f"between {dates.label(index[row - 1])} and {dates.label(index[row])}"
        for row in rows_after_gaps(axis)
    ]
    if jumps:
        raise InputError(f"Dates are missing {join_words(jumps, most=3)}. {_GAP_REMEDY}")
