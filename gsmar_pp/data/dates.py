"""The index of a data set: its order, its skipped periods and its labels in messages."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words

_QUARTER = r"\d{4}[- ]?[Qq][1-4]"
_DAY = 86_400e6  # microseconds
_LONGEST_CLOSURE = 14 * _DAY
_FORMS = ("ISO8601", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%YM%m", "%b %Y", "%B %Y", "%Y%b")


def _parsed(text: pd.Index, form: str) -> pd.DatetimeIndex | None:
    try:
        return pd.to_datetime(text, format=form)
    except ValueError:
        return None


def _irregularity(dates: pd.DatetimeIndex) -> float:
    steps = abs(np.diff(dates.asi8)).astype(float)
    return float(steps.std() / steps.mean()) if steps.any() else 0


def as_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """The dates that an index holds or spells in a usual form, if it does."""
    if isinstance(index, pd.DatetimeIndex):
        return index
    kind = index.inferred_type
    if kind == "period":
        return pd.PeriodIndex(index).to_timestamp()
    if kind in ("date", "datetime"):
        return _parsed(index, "ISO8601")
    if (
        kind == "integer"
        and not index.hasnans
        and 100_001 <= index.min() <= index.max() < 30_000_000
    ):
        return (
            _parsed(index.astype(str), "%Y%m" if index.max() < 1e6 else "%Y%m%d")
            if np.ptp(index) > 100
            else None
        )
    if kind != "string":
        return None
    if index.str.fullmatch(_QUARTER).all():
        return pd.PeriodIndex(index.str.upper().str.replace(" ", ""), freq="Q").to_timestamp()
    # Where day and month could be either way round, the even spacing tells.
    readings = [dates for form in _FORMS if (dates := _parsed(index, form)) is not None]
    return min(readings, key=_irregularity, default=None)


def label(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return str(value.date()) if value == value.normalize() else str(value)
    return f"row {value}" if isinstance(value, int | np.integer) else str(value)


def labels(values: Iterable[Any]) -> str:
    return join_words(map(label, values))


def sample_span(index: pd.Index) -> str:
    return f"{label(index[0])} to {label(index[-1])}, {len(index):,} rows"


def check_order(index: pd.Index) -> None:
    dates = as_dates(index)
    order = index if dates is None else dates
    if order.to_flat_index().hasnans:
        row = int(np.argmax(order.isna()))
        raise InputError(f"The date at position {row} is missing. Fill it in or remove that row.")
    if order.has_duplicates:
        repeated = labels(index[order.duplicated()].unique())
        raise InputError(f"The index has repeated dates: {repeated}. Keep one row for each date.")
    levels = order.levels if isinstance(order, pd.MultiIndex) else [order]
    if all(level.dtype.kind in "iufmM" for level in levels) and not order.is_monotonic_increasing:
        row = int(np.argmax(order.to_flat_index()[1:] < order.to_flat_index()[:-1]))
        raise InputError(
            f"The dates are not sorted oldest first: {label(index[row + 1])} follows "
            f"{label(index[row])}. Use data.sort_index()."
        )


def is_daily(index: pd.Index) -> bool:
    dates = as_dates(index)
    return (
        dates is not None
        and len(dates) > 1
        and np.median(np.diff(dates.as_unit("us").asi8)) == _DAY
    )


def skipped_periods(index: pd.Index) -> list[str]:
    return [
        f"between {label(index[row - 1])} and {label(index[row])}" for row in rows_after_gaps(index)
    ]


def rows_after_gaps(index: pd.Index) -> list[int]:
    """Where an otherwise regular calendar jumps. Trading days may skip up to two weeks."""
    dates, regular_share = as_dates(index), 0.5
    are_years = index.dtype.kind in "iu" and index.min() >= 1000 and index.max() < 3000
    if len(index) < 4 or (dates is None and not are_years):
        return []
    steps = np.diff(np.asarray(index if dates is None else dates.year * 12 + dates.month))
    if dates is not None and steps.min() == 0:
        # Whole days are counted on the local calendar, and hours across its changes of the clock.
        dates = dates.tz_localize(None) if (dates == dates.normalize()).all() else dates
        steps = np.diff(dates.as_unit("us").asi8)
        # Four of five steps between working days are one day long.
        regular_share = 0.5 if steps.min() > 4 * _DAY else 0.9
    step = steps.min()
    if step == 0 or (steps % step).any() or np.mean(steps == step) <= regular_share:
        if not is_daily(index):
            return []
        step = _LONGEST_CLOSURE
    return (np.flatnonzero(steps > step) + 1).tolist()


def locate(index: pd.Index, date: Any, first: bool = False) -> int | None:
    """The position of a label, or of the one row in a period such as "1974Q4", or its first."""
    dates = as_dates(index)
    if isinstance(date, str) and re.fullmatch(_QUARTER, date):
        date = pd.Period(date.upper().replace(" ", ""), "Q")
    if isinstance(date, pd.Period) and dates is not None:
        index = dates.tz_localize(None).to_period(date.freq)
    for labels in (index, dates):
        try:
            rows = np.arange(len(index))[labels.get_loc(date)] if labels is not None else []
        except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
            continue
        if np.size(rows) == 1 or (first and np.size(rows)):
            return int(np.ravel(rows)[0])
    return None


def following(index: pd.Index, count: int) -> pd.Index:
    """The next labels of an index; the steps ahead, from 1, where it has no regular spacing."""
    steps = pd.RangeIndex(1, count + 1)
    if isinstance(index, pd.PeriodIndex):
        return pd.PeriodIndex.from_ordinals(
            index[-1].ordinal + steps * np.diff(index.asi8).min(), freq=index.freq
        )
    dates = as_dates(index)
    if dates is None and index.dtype.kind in "iufm":
        labels = np.array(index.tolist() if index.dtype.kind != "m" else index)
        return pd.Index(
            labels[-1] + np.array(steps) * np.median(np.diff(labels)).astype(labels.dtype)
        )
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
    if (recent.day_of_week < 5).all() and is_daily(recent):
        return "B"
    for tail in (recent, dates[-3:]):
        if (frequency := pd.DatetimeIndex(tail, freq="infer").freq) is not None:
            return frequency
    months = np.diff(np.asarray(recent.year * 12 + recent.month))
    return pd.DateOffset(months=int(months.min())) if months.min() > 0 else None


def order_problem(index: pd.Index) -> str | None:
    """The message with which `check_order` refuses an index, if it does. It never warns."""
    try:
        check_order(index)
    except InputError as error:
        return str(error)
    return None
