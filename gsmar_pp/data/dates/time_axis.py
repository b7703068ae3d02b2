"""An index together with what it says about time, so that it is parsed only once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gsmar_pp.data.dates.index_labels import ParsedLabels, read_labels
from gsmar_pp.data.dates.index_levels import read_levels


@dataclass(frozen=True, eq=False, kw_only=True)
class TimeAxis(ParsedLabels):
    """The `labels` as the user gave them, and their times."""

    labels: pd.Index

    def __len__(self) -> int:
        return len(self.labels)

    def rows(self, part: slice | np.ndarray) -> TimeAxis:
        times = None if self.times is None else self.times[part]
        return replace(self, labels=self.labels[part], times=times)

    @property
    def plain_labels(self) -> pd.Index:
        """The periods, or else the dates, or else the numbers: labels that can be continued."""
        dates = None if isinstance(self.times, pd.PeriodIndex) else self.dates
        labels = self.times if dates is None else dates
        return pd.Index([]) if labels is None else labels

    # The rest is kept for looking up many dates, each in logarithmic time.

    @cached_property
    def bare_dates(self) -> pd.DatetimeIndex:
        """Without a frequency, from whose first month pandas would count the quarters of 3Q04."""
        return pd.DatetimeIndex(self.dates, freq=None)

    @cached_property
    def clock(self) -> pd.Index:
        """The dates in local time, or else the numbers."""
        return self.plain_labels if self.dates is None else self.dates.tz_localize(None)

    @cached_property
    def clock_ends(self) -> pd.Index:
        """The last days of months, quarters or years that are dated by their first; else `clock`."""
        starts = self.clock
        if self.dates is None or len(starts) < 2:
            return starts
        if not ((starts.day == 1) & (starts == starts.normalize())).all():
            return starts
        months = int(month_steps(starts).min())
        return starts + pd.DateOffset(months=months) - pd.Timedelta(days=1)

    @cached_property
    def is_quarterly(self) -> bool:
        dates = self.dates
        return dates is not None and len(dates) > 1 and abs(month_steps(dates)).min() == 3


def time_axis(index: pd.Index) -> TimeAxis:
    parsed = _parsed(index)
    return TimeAxis(parsed.times, parsed.warning, parsed.stacked_by, parsed.day_first, labels=index)


def _parsed(index: pd.Index) -> ParsedLabels:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return ParsedLabels(index)
    if index.empty or missing_labels(index).any():
        return ParsedLabels(None)
    if isinstance(index, pd.MultiIndex):
        return read_levels(index)
    if _holds_tuples(index):
        return _parsed(pd.MultiIndex.from_tuples(index))
    return read_labels(index)


def as_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """The dates that an index holds or spells, if it does."""
    return _parsed(index).dates


def month_steps(dates: pd.DatetimeIndex) -> np.ndarray:
    """The number of calendar months from each date to the next."""
    return np.diff(np.asarray(dates.year * 12 + dates.month))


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
