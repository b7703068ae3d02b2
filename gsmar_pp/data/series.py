"""From what a user passes as data to a private frame of floats, and the checks of its gaps."""

from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import runs
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.data import dates
from gsmar_pp.data.dates.spacing import is_daily, rows_after_gaps, working_days
from gsmar_pp.data.dates.time_axis import TimeAxis, time_axis
from gsmar_pp.data.frames import as_frame, holds_dates, holds_numbers

MISSING_RULES = ("raise", "skip", "drop")
# From the last day of trading to the next. Markets in Asia close for a week, with its weekends.
_LONGEST_HOLIDAY = pd.Timedelta(days=11)
_GAP_REMEDY = (
    'Fill them, or use missing="skip" (--missing skip) to leave the gaps out of the likelihood, or '
    'missing="drop" (--missing drop) to treat the remaining rows as consecutive.'
)


def check_distinct_columns(names: list[str]) -> None:
    """Refuse column names that occur more than once."""
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(
            f"Column names are repeated: {join_words(map(repr, repeated))}. Rename them."
        )


def numeric_frame(data: Any) -> tuple[pd.DataFrame, TimeAxis]:
    """A checked copy of the data with its names as text, and its time axis. It may hold NaN."""
    frame = as_frame(data)
    if frame.empty:
        raise InputError(f"The data are empty: {len(frame)} rows and {frame.shape[1]} columns.")
    check_distinct_columns([str(name) for name in frame.columns])
    axis = time_axis(frame.index.copy())
    dates.check_order(axis)
    return as_floats(frame), axis


def as_floats(frame: pd.DataFrame) -> pd.DataFrame:
    names = [str(name) for name in frame.columns]
    values = np.empty(frame.shape, order="F")
    for i, name in enumerate(names):
        values[:, i] = _as_numbers(frame.iloc[:, i], name)
    return pd.DataFrame(values, index=frame.index.copy(), columns=names, copy=False)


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


def without_empty_ends(
    index: pd.Index, is_complete: np.ndarray, is_worth_keeping: np.ndarray | None
) -> slice:
    """The rows from the first complete one to the last, or to the last that is worth keeping."""
    complete = np.flatnonzero(is_complete)
    if len(complete) == 0:
        raise InputError("Every row has a missing value in some column. Use fewer columns.")
    first = complete[0]
    after = 1 + (complete if is_worth_keeping is None else np.flatnonzero(is_worth_keeping))[-1]
    if after - first < len(index):
        can_keep = is_worth_keeping is None and after < len(index)
        remedy = ' missing="skip" (--missing skip) keeps incomplete last rows for forecasts.'
        warn(
            Code.TRIMMED_ROWS,
            f"Trimmed {first} rows with missing values from the start and {len(index) - after} "
            f"from the end. The data now run from {dates.label(index[first])} to "
            f"{dates.label(index[after - 1])}.{remedy if can_keep else ''}",
        )
    return slice(first, after)


def without_blank_holidays(frame: pd.DataFrame, axis: TimeAxis) -> np.ndarray:
    """The rows of the frame, less the wholly blank days of a market that closes at weekends."""
    rows = np.arange(len(frame))
    is_blank = np.isnan(frame.to_numpy()).all(axis=1)
    days = axis.dates if is_blank.any() else None
    if days is None or not is_daily(days[~is_blank]) or working_days(days[~is_blank]).all():
        return rows
    holidays = np.zeros(len(frame), bool)
    for first, after in runs(is_blank):
        is_inside = first > 0 and after < len(frame)
        holidays[first:after] = is_inside and days[after] - days[first - 1] <= _LONGEST_HOLIDAY
    if holidays.any():
        warn(
            Code.BLANK_HOLIDAYS,
            f"Took the blank days {dates.labels(frame.index[holidays])} for days when the market was "
            'closed, and joined the days around them. If values are missing there, use missing="skip" '
            "(--missing skip).",
        )
    return rows[~holidays]


def refuse_missing_values(frame: pd.DataFrame) -> None:
    absent = frame.isna()
    if absent.any(axis=None):
        raise InputError(
            f"Values of {join_words(map(repr, frame.columns[absent.any()]))} are missing at "
            f"{dates.labels(frame.index[absent.any(axis=1)])}. {_GAP_REMEDY}"
        )


def refuse_skipped_dates(axis: TimeAxis) -> None:
    index = axis.labels
    jumps = [
        f"between {dates.label(index[row - 1])} and {dates.label(index[row])}"
        for row in rows_after_gaps(axis)
    ]
    if jumps:
        raise InputError(f"Dates are missing {join_words(jumps, most=3)}. {_GAP_REMEDY}")
