"""From any index to what it says about time."""

import numpy as np
import pandas as pd

from gsmar_pp.data.dates.index_labels import TimeAxis, read_labels
from gsmar_pp.data.dates.index_levels import read_levels


def time_axis(index: pd.Index) -> TimeAxis:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return TimeAxis(index)
    if index.empty or missing_labels(index).any():
        return TimeAxis(None)
    if isinstance(index, pd.MultiIndex):
        return read_levels(index)
    if _holds_tuples(index):
        return time_axis(pd.MultiIndex.from_tuples(index))
    return read_labels(index)


def as_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """The dates that an index holds or spells, if it does."""
    return time_axis(index).dates


def missing_labels(index: pd.Index) -> np.ndarray:
    """Of a MultiIndex, only the levels of dates count: a note beside them may be blank."""
    if not isinstance(index, pd.MultiIndex):
        return index.isna()
    missing = np.zeros(len(index), bool)
    for values, codes in zip(index.levels, index.codes, strict=True):
        if (codes < 0).any() and as_dates(values) is not None:
            missing |= codes < 0
    return missing


def _holds_tuples(index: pd.Index) -> bool:
    first = index[0]
    if not (isinstance(first, tuple) and first):
        return False
    return all(isinstance(value, tuple) and len(value) == len(first) for value in index)
