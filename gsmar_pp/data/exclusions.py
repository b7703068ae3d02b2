"""The rows that the argument `exclude` names."""

from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import several
from gsmar_pp._util.errors import InputError
from gsmar_pp.data import dates
from gsmar_pp.data.dates.lookup import rows_named


def excluded_rows(index: pd.Index, exclude: Any, skips_dates: bool = False) -> np.ndarray:
    """A flag for each row, from a date, a (first, last) range, or a list of those.

    If the dates that the index lacks are gaps anyway, it is no fault to name some.
    """
    excluded = np.zeros(len(index), bool)
    if exclude is None:
        return excluded
    is_one_range = isinstance(exclude, tuple) and len(exclude) == 2
    if is_one_range and not any(_is_range(index, end) for end in exclude):
        exclude = [exclude]
    for item in exclude if isinstance(exclude, np.ndarray) and exclude.ndim else several(exclude):
        rows = _range_rows(index, item) if _is_range(index, item) else _date_rows(index, item)
        if not (rows or skips_dates):
            raise InputError(
                f"exclude has {item!r}, but no row of the data falls there. If those dates are "
                'absent, missing="skip" (--missing skip) makes them a gap.'
            )
        excluded[rows.start : rows.stop] = True
    return excluded


def _is_range(index: pd.Index, item: Any) -> bool:
    """A pair, unless it is a label, such as (year, quarter)."""
    is_label = isinstance(item, tuple) and index.nlevels == len(item) and item in index
    return isinstance(item, tuple | list | np.ndarray) and not is_label


def _range_rows(index: pd.Index, ends: Any) -> range:
    if len(ends) != 2:
        raise InputError(f"A range in exclude must be (first, last), not {ends!r}.")
    first, last = (_date_rows(index, end) for end in ends)
    if last.stop < first.start or (first and last and last.stop == first.start):
        raise InputError(f"The range {ends!r} in exclude ends before it starts.")
    return range(first.start, last.stop)


def _date_rows(index: pd.Index, date: Any) -> range:
    if isinstance(date, bool | np.bool_):
        raise InputError("exclude must hold dates, not flags. For a mask, give data.index[mask].")
    rows = rows_named(index, date)
    if rows is None:
        raise InputError(
            f"exclude has {date!r}, which is outside the sample or is not a date. The data run from "
            f"{dates.label(index[0])} to {dates.label(index[-1])}."
        )
    return rows
