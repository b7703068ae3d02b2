"""Whether the rows of a data set are one series, oldest first."""

import numpy as np
import pandas as pd

from gsmar_pp._util.caveats import warn_all
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.data.dates.time_axis import TimeAxis, missing_labels
from gsmar_pp.data.dates.wording import label, labels


def check_order(axis: TimeAxis) -> None:
    """Refuse an index that is out of order, and warn of one whose order cannot be told."""
    if problem := order_problem(axis):
        raise InputError(problem)
    if axis.warning and len(axis) > 1:
        warn_all([axis.warning])


def order_problem(axis: TimeAxis) -> str | None:
    """The message with which `check_order` refuses an index, if it does. It never warns."""
    index = axis.labels
    times = axis.times
    missing = missing_labels(index if times is None else times)
    if missing.any():
        return _missing_date(missing)
    if axis.stacked_by is not None:
        return _stacked_series(index, axis.stacked_by)
    order = index if times is None else times
    if order.has_duplicates:
        return _repeated_dates(index[order.duplicated()])
    if times is not None and not times.is_monotonic_increasing:
        return _unsorted_dates(index, times)
    return None


def _missing_date(missing: np.ndarray) -> str:
    return f"The date at position {missing.argmax()} is missing. Fill it in or remove that row."


def _repeated_dates(repeats: pd.Index) -> str:
    return f"The index has repeated dates: {labels(repeats.unique())}. Keep one row for each date."


def _stacked_series(index: pd.Index, level: pd.Index) -> str:
    names = level.unique().tolist()
    where = repr(level.name)
    if level.name is None:
        where = str(next((k for k, part in enumerate(index[0]) if part == names[0]), 0))
    return (
        f"The data are several series stacked: the dates repeat for {join_words(map(repr, names))}. "
        f"Choose one with data.xs({names[0]!r}, level={where}), or put them side by side with "
        f"data.unstack({where})."
    )


def _unsorted_dates(index: pd.Index, times: pd.Index) -> str:
    flat = times.to_flat_index()
    row = int(np.argmax(flat[1:] < flat[:-1]))
    # sort_index would put "Q1 2009" before "Q2 1959".
    if index[flat.argsort()].is_monotonic_increasing:
        remedy = "Use data.sort_index()."
    elif times.is_monotonic_decreasing:
        remedy = "Reverse the rows with data.iloc[::-1]."
    else:
        remedy = "Sort the rows by date, which sort_index() does not do for these labels."
    return (
        f"The dates are not sorted oldest first: {label(index[row + 1])} follows "
        f"{label(index[row])}. {remedy}"
    )
