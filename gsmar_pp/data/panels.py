"""Many series, from a wide frame or from a long one as Nixtla's libraries and sktime hold them."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.data.dates.time_axis import time_axis
from gsmar_pp.data.frames import as_frame, has_named_columns

_NIXTLA = ["unique_id", "ds", "y"]


@dataclass(frozen=True, eq=False)
class Panel:
    """Each series is cut from the frame only when it is asked for. Its values are not yet checked."""

    frame: pd.DataFrame  # by date
    groups: Mapping[Hashable, np.ndarray] | None = None  # the rows of each, if the frame is long

    def __len__(self) -> int:
        return self.frame.shape[1] * (1 if self.groups is None else len(self.groups))

    def __iter__(self) -> Iterator[tuple[Hashable, pd.Series]]:
        if self.groups is None:
            yield from self.frame.items()
            return
        for key, rows in self.groups.items():
            for name, column in self.frame.iloc[rows].items():
                label = (*key, name) if isinstance(key, tuple) else (key, name)
                yield key if self.frame.shape[1] == 1 else label, _in_order(column)


def _in_order(column: pd.Series) -> pd.Series:
    """The rows of a long frame may come in any order. Text is sorted only as the dates that it is."""
    if column.index.dtype.kind in "iufM" or isinstance(column.index, pd.PeriodIndex):
        return column.sort_index(kind="stable")
    dates = time_axis(column.index).dates
    return column if dates is None else column.iloc[dates.argsort(kind="stable")]


def read_panel(data: Any) -> Panel:
    frame = as_frame(data)
    if has_named_columns(data) and {*_NIXTLA} <= {*frame.columns, *frame.index.names}:
        frame = frame.reset_index(drop=not any(frame.index.names))
        if others := [name for name in frame if name not in _NIXTLA]:
            raise InputError(
                f"forecast_each takes no regressors, and the frame has {join_words(map(repr, others))} "
                "beside unique_id, ds and y. Keep only those three."
            )
        frame = frame.set_index(_NIXTLA[:2])
    if frame.empty:
        raise InputError(f"The data are empty: {len(frame)} rows and {frame.shape[1]} columns.")
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise InputError(
            f"Column names are repeated: {join_words(map(repr, repeated))}. Rename them."
        )
    index = frame.index
    if index.nlevels > 1 and not _is_calendar(index):
        keys = list(range(index.nlevels - 1))
        groups = frame.groupby(
            level=keys if len(keys) > 1 else 0, sort=False, observed=True, dropna=False
        )
        return Panel(frame.droplevel(keys), groups.indices)
    if (
        index.has_duplicates
        or not any(kind.kind in "biuf" for kind in frame.dtypes)
        or _has_keys(frame)
    ):
        raise InputError(
            "The frame looks long, but its series cannot be told apart. Name its columns unique_id, ds "
            "and y, or index it by the series and then the date."
        )
    return Panel(frame)


def _is_calendar(index: pd.MultiIndex) -> bool:
    """Such as the levels year and month, which together date the rows of a wide frame."""
    return index.levels[-1].dtype.kind in "iuO" and time_axis(index).dates is not None


def _has_keys(frame: pd.DataFrame) -> bool:
    """Whether the dates are a column, under a default index."""
    return isinstance(frame.index, pd.RangeIndex) and any(kind.kind == "M" for kind in frame.dtypes)
