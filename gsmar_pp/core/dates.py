"""The index of a data set: its order, its skipped periods and its labels in messages."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .arguments import listed
from .errors import InputError

_QUARTER = r"\d{4}-?[Qq][1-4]"


def as_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """The dates that an index holds or spells in ISO form, if it does."""
    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.inferred_type in ("date", "datetime", "string"):
        try:
            if index.inferred_type == "string" and index.str.fullmatch(_QUARTER).all():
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


def locate(index: pd.Index, date: Any) -> int | None:
    """The position of a label, or of the one row in a period such as "1974Q4"."""
    dates = as_dates(index)
    if isinstance(date, str) and re.fullmatch(_QUARTER, date):
        date = pd.Period(date.upper(), "Q")
    if isinstance(date, pd.Period) and dates is not None:
        index = dates.tz_localize(None).to_period(date.freq)
    for labels in (index, dates):
        try:
            rows = np.arange(len(index))[labels.get_loc(date)] if labels is not None else []
        except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
            continue
        if np.size(rows) == 1:
            return int(np.ravel(rows)[0])
    return None


def following(index: pd.Index, count: int) -> pd.Index:
    """The next labels of an index; the steps ahead, from 1, where it has no regular spacing."""
    steps = pd.RangeIndex(1, count + 1)
    if isinstance(index, pd.PeriodIndex):
        return pd.PeriodIndex.from_ordinals(
            index[-1].ordinal + steps * np.diff(index.asi8).min(), freq=index.freq
        )
    if index.dtype.kind in "iuf":
        return pd.Index(index[-1] + steps * np.median(np.diff(index)).astype(index.dtype))
    dates = as_dates(index)
    if dates is None or (frequency := _frequency(dates)) is None:
        return steps
    try:
        return pd.date_range(dates[-1], periods=count + 1, freq=frequency, unit=dates.unit)[1:]
    except (OverflowError, ValueError):
        return steps


def _frequency(dates: pd.DatetimeIndex) -> Any:
    """Judged by the last dates, since gaps may have been dropped earlier."""
    if dates.freq is not None:
        return dates.freq
    recent = dates[-30:]
    if (recent.day_of_week < 5).all() and np.median(
        np.diff(recent.values) / np.timedelta64(1, "D")
    ) == 1:
        return "B"
    for tail in (recent, dates[-3:]):
        if (frequency := pd.DatetimeIndex(tail, freq="infer").freq) is not None:
            return frequency
    months = np.diff(np.asarray(recent.year * 12 + recent.month))
    return pd.DateOffset(months=int(months.min())) if months.min() > 0 else None
