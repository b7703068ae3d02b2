"""The user's regressors, lined up with the rows of the data or with the dates after them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import real_array
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.data import dates
from gsmar_pp.data.columns import matching_columns
from gsmar_pp.data.dates.calendar import frequencies_differ, positions_in
from gsmar_pp.data.dates.time_axis import TimeAxis, month_steps, time_axis
from gsmar_pp.data.frames import as_frame, dates_in_a_column, has_named_columns
from gsmar_pp.data.series import as_floats, check_distinct_columns

PERIODS = {1: "M", 3: "Q", 12: "Y"}  # by their months


class Exog(NamedTuple):
    """The argument `exog` as numbers. Its rows go by their labels, or else by position."""

    frame: pd.DataFrame
    has_labels: bool


def read_exog(exog: Any, names: Sequence[str] | None = None) -> Exog:
    """With a model's `names`, the columns are put in that order."""
    is_pandas = isinstance(exog, pd.Series | pd.DataFrame)
    if isinstance(exog, pd.Series) and exog.name is None:
        frame = _unnamed(exog, names).set_axis(exog.index)
    elif is_pandas or isinstance(exog, dict) or has_named_columns(exog):
        frame = as_frame(exog)
        check_distinct_columns([str(name) for name in frame.columns])
        if names is not None:
            frame = frame.iloc[:, matching_columns("exog", frame.columns, names)]
    else:
        frame = _unnamed(exog, names)
    if names is not None and frame.shape[1] != len(names):
        raise InputError(
            f"exog has {frame.shape[1]} columns, and the model's regressors are "
            f"{join_words(map(repr, names))}."
        )
    if len(frame) == 0:
        raise InputError("exog has no rows.")
    try:
        numbers = as_floats(frame)
    except InputError as error:
        raise InputError(f"In exog: {error}") from None
    return Exog(numbers, has_labels=is_pandas or not counts_from_zero(frame.index))


def _unnamed(exog: Any, names: Sequence[str] | None) -> pd.DataFrame:
    array = real_array("exog", exog)
    if array.ndim not in (1, 2):
        raise InputError("exog must have a row for each date and a column for each regressor.")
    frame = pd.DataFrame(array)
    count = frame.shape[1]
    if names is None or len(names) != count:
        names = ["x"] if count == 1 else [f"x{k}" for k in range(count)]
    return frame.set_axis(list(names), axis=1)


def counts_from_zero(index: pd.Index) -> bool:
    return index.equals(pd.RangeIndex(len(index)))


def exog_on_rows(exog: Exog, axis: TimeAxis, rows: np.ndarray, is_needed: np.ndarray) -> Array:
    """Its values at those `rows` of the data that the user gave, with NaN where the row is -1."""
    frame, index = exog.frame, axis.labels
    data_lack_dates = counts_from_zero(index) and frame.index.dtype.kind not in "iu"
    if exog.has_labels and not data_lack_dates:
        positions = _rows_by_date(frame, axis)
    elif len(frame) == len(index):
        positions = np.arange(len(index))
    else:
        raise InputError(
            f"exog is not aligned with the data: it has {len(frame):,} rows, and they have "
            f"{len(index):,}. Give it a row for each of theirs, or give both an index of dates."
        )
    taken = np.where(rows < 0, -1, positions[rows])
    if (absent := is_needed & (taken < 0)).any():
        raise InputError(
            f"exog is not aligned with the data: it runs from {dates.label(frame.index[0])} to "
            f"{dates.label(frame.index[-1])}, and has no row of its own for "
            f"{dates.labels(index[rows[absent]])}. Give it the index of the data, or pass its "
            ".to_numpy() to match the rows by position."
        )
    values = np.where(taken[:, None] < 0, np.nan, frame.to_numpy()[taken])
    _refuse_gaps(frame.columns, index[rows[is_needed]], values[is_needed])
    return values


def future_exog(exog: Any, names: Sequence[str], index: pd.Index, known: int) -> Array:
    """Its values at the dates of `index`. By position, it may begin with `known` earlier rows."""
    wanted = f"{dates.label(index[0])} to {dates.label(index[-1])}"
    if exog is None:
        raise InputError(
            f"The model has the regressors {join_words(map(repr, names))}, so it needs their future "
            f"values. Give exog= (--exog-file) with a row for each of the next {len(index):,} dates, "
            f"{wanted}."
        )
    if isinstance(exog, dict | pd.DataFrame):
        exog = _with_its_dates(as_frame(exog), names, index)
    frame, has_labels = read_exog(exog, names)
    has_dates = not isinstance(index, pd.RangeIndex)  # which counts the steps ahead
    if time_axis(index).dates is None and (own := time_axis(frame.index)).dates is not None:
        dates.check_order(own)  # they go by position
    rows = np.full(len(index), -1)
    if len(frame) - len(index) in (0, known) and (counts_from_zero(frame.index) or not has_dates):
        rows = np.arange(len(frame))[-len(index) :]
    elif has_labels and has_dates:
        rows = _rows_by_date(frame, time_axis(index))
    if (rows < 0).any():
        raise InputError(
            f"exog needs the future values for the next {len(index):,} dates, {wanted}, under "
            f"those dates or as exactly so many rows. It has {dates.sample_span(frame.index)}."
        )
    values = frame.to_numpy()[rows]
    _refuse_gaps(frame.columns, index, values)
    return values


def _with_its_dates(frame: pd.DataFrame, names: Sequence[str], index: pd.Index) -> pd.DataFrame:
    """A column of dates becomes the index. Months and years match by their period, whatever the day."""
    column = dates_in_a_column(frame, names)
    if column is None:
        return frame
    frame = frame.drop(columns=column.name)
    wanted = time_axis(index).dates
    if wanted is None:
        dates.check_order(time_axis(column))
        return frame
    own = time_axis(column.astype(str) if column.dtype.kind in "iu" else column).dates
    months = set() if own is None else set(abs(month_steps(own)).tolist())
    period = PERIODS.get(months.pop()) if len(months) == 1 else None
    if own is not None and period is not None:
        return frame.set_axis(own.tz_localize(None).to_period(period))
    return frame.set_axis(column if own is None else own)


def _rows_by_date(frame: pd.DataFrame, axis: TimeAxis) -> np.ndarray:
    own = time_axis(frame.index)
    if frequencies_differ(own, axis):
        raise InputError(
            "exog is not aligned with the data: its dates have another frequency. Average or "
            "choose its values, so that it has one row for each of theirs."
        )
    return positions_in(own, axis)


def _refuse_gaps(names: pd.Index, index: pd.Index, values: Array) -> None:
    absent = np.isnan(values)
    if absent.any():
        raise InputError(
            f"exog has gaps: {join_words(map(repr, names[absent.any(axis=0)]))} is missing at "
            f"{dates.labels(index[absent.any(axis=1)])}. Fill them, or leave that regressor out."
        )
