"""The index of a data set: its order, its skipped periods and its labels in messages."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .arguments import listed
from .errors import InputError


def as_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """The dates that an index holds or spells in ISO form, if it does."""
    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.inferred_type in ("date", "datetime", "string"):
        try:
            if index.inferred_type == "string" and index.str.fullmatch(r"\d{4}-?[Qq][1-4]").all():
                return pd.PeriodIndex(index.str.upper(), freq="Q").to_timestamp()
            return pd.to_datetime(index, format="ISO8601")
        except ValueError:
            return None
    return None


def label(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return str(value.date()) if value == value.normalize() else str(value)
    return f"row {value}" if isinstance(value, int | np.integer) else str(value)


def labels(values: Iterable[Any]) -> str:
    return listed(map(label, values))


def check_order(index: pd.Index) -> None:
    dates = as_dates(index)
    order = index if dates is None else dates
    if order.to_flat_index().hasnans:
        row = int(np.argmax(order.isna()))
        raise InputError(f"The date at position {row} is missing. Fill it in or remove that row.")
    if order.has_duplicates:
        repeated = labels(index[order.duplicated()].unique())
        raise InputError(f"The index has repeated dates: {repeated}. Keep one row for each date.")
    if (dates is not None or order.dtype.kind in "iufm") and not order.is_monotonic_increasing:
        row = int(np.argmax(order[1:] < order[:-1]))
        raise InputError(
            f"The dates are not sorted oldest first: {label(index[row + 1])} follows "
            f"{label(index[row])}. Use data.sort_index()."
        )


def skipped_periods(index: pd.Index) -> list[str]:
    """Where an otherwise regular calendar jumps. Trading days are not regular, and so have none."""
    dates = as_dates(index)
    if dates is None or len(dates) < 4:
        return []
    dates = dates.tz_localize(None) if (dates == dates.normalize()).all() else dates
    steps = np.diff(np.asarray(dates.year * 12 + dates.month))
    regular_share = 0.5
    if steps.min() == 0:
        steps = np.diff(dates.values).astype("timedelta64[us]").astype(np.int64)
        # Four of five steps between working days are one day long.
        regular_share = 0.5 if steps.min() > 4 * 86_400e6 else 0.9
    step = steps.min()
    if step == 0 or (steps % step).any() or np.mean(steps == step) <= regular_share:
        return []
    jumps = np.flatnonzero(steps > step)
    return [f"between {label(index[row])} and {label(index[row + 1])}" for row in jumps]
