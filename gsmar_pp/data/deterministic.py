"""The regressors that are made from the index: a linear trend and seasonal dummies."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import flag, whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.data import dates
from gsmar_pp.data.dates.calendar import frequencies_differ, rows_later
from gsmar_pp.data.dates.spacing import is_daily, working_days
from gsmar_pp.data.dates.time_axis import TimeAxis, month_steps

CYCLES = ("rows", "year", "week")
_MONTHS = 12
_USUAL_DAYS_SHARE = 0.9  # the others are special sessions, which count as the first season


@dataclass(frozen=True)
class DeterministicTerms:
    """Which terms a model has, and all that is needed to continue them to other dates."""

    trend: bool = False
    period: int = 0  # the number of seasons, or 0
    cycle: str = "rows"  # seasons are counted in rows, or are the parts of a year or a week
    weekdays: tuple[int, ...] = ()  # the seasons of a week, with Monday as 0
    origin: int = 0  # the count of the sample's first row

    @property
    def names(self) -> tuple[str, ...]:
        seasons = tuple(f"season_{season}" for season in range(2, self.period + 1))
        return ("trend", *seasons) if self.trend else seasons

    def values(self, axis: TimeAxis) -> Array:
        """(rows, terms). The dummies are centred, so a mean stays that of the whole cycle."""
        counts = self.origin + np.arange(len(axis))
        columns = [counts[:, None]] if self.trend else []
        if self.period:
            dummies = self._seasons(axis, counts)[:, None] == np.arange(1, self.period)
            columns.append(dummies - 1 / self.period)
        return np.hstack([np.empty((len(axis), 0)), *columns])

    def _seasons(self, axis: TimeAxis, counts: np.ndarray) -> np.ndarray:
        if self.cycle == "rows":
            return counts % self.period
        times = axis.dates
        if times is None:
            raise InputError("The model's seasons follow the calendar, so these rows need dates.")
        if self.cycle == "year":
            return (times.month.to_numpy() - 1) // (_MONTHS // self.period)
        return pd.Index(self.weekdays).get_indexer(times.day_of_week)

    def later(self, rows: int) -> "DeterministicTerms":
        """For a sample that starts that many rows later."""
        return replace(self, origin=self.origin + rows)

    @property
    def counts_rows(self) -> bool:
        """Whether its values depend on where the sample starts, and not on the dates alone."""
        return self.trend or (self.period > 0 and self.cycle == "rows")

    def moved(self, old: TimeAxis, new: TimeAxis) -> "DeterministicTerms":
        """For other dates, so that a date which both have keeps its values."""
        if self.cycle != "rows" and (frequencies_differ(old, new) or self._has_other_days(new)):
            raise InputError(
                f"The model has {self.period} seasons in a {self.cycle}, and these data do not."
            )
        if not self.counts_rows:
            return self
        rows = rows_later(old, new)
        if rows is None:
            raise InputError(
                "The model's trend or seasons count rows from the start of its sample, "
                f"{dates.label(old.labels[0])}, and {dates.label(new.labels[0])} is not on that calendar. "
                "Give the data dates of the same kind and frequency."
            )
        return self.later(rows)

    def _has_other_days(self, axis: TimeAxis) -> bool:
        times = axis.dates
        if self.cycle != "week" or times is None:
            return False
        return bool(np.isin(times.day_of_week, self.weekdays).mean() < _USUAL_DAYS_SHARE)


def choose_terms(axis: TimeAxis, trend: Any, seasonal: Any) -> DeterministicTerms:
    """From the arguments `trend` and `seasonal`."""
    return replace(_chosen_seasons(axis, seasonal), trend=flag("trend", trend))


def _chosen_seasons(axis: TimeAxis, seasonal: Any) -> DeterministicTerms:
    is_flag = isinstance(seasonal, bool | np.bool_)
    if seasonal is None or (is_flag and not seasonal):
        return DeterministicTerms()
    by_calendar = calendar_seasons(axis)
    if not is_flag:
        period = whole_number("seasonal, unless it is True or False,", seasonal, 2)
        if period >= len(axis):
            raise InputError(f"seasonal is {period:,}, but there are only {len(axis):,} rows.")
        return by_calendar if period == by_calendar.period else DeterministicTerms(period=period)
    if not by_calendar.period:
        raise InputError(
            "seasonal=True needs dates with a calendar of seasons: half-years, quarters, months or "
            "days. For other data give the period in rows, as in seasonal=52 (--period 52)."
        )
    return by_calendar


def calendar_seasons(axis: TimeAxis) -> DeterministicTerms:
    """The parts of a year or the days of a week; no seasons if the dates are neither."""
    times = axis.dates
    if times is None or len(times) < 2:
        return DeterministicTerms()
    if is_daily(times):
        weekdays = tuple(np.flatnonzero(working_days(times)).tolist())
        return DeterministicTerms(period=len(weekdays), cycle="week", weekdays=weekdays)
    steps = month_steps(times)
    months = int(steps.min())
    if 0 < months < _MONTHS and _MONTHS % months == 0 and not (steps % months).any():
        return DeterministicTerms(period=_MONTHS // months, cycle="year")
    return DeterministicTerms()
