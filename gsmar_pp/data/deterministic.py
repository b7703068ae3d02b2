"""The regressors that are made from the index: a linear trend and seasonal dummies."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import flag, whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp.data import dates
from gsmar_pp.data.dates.calendar import frequencies_differ, rows_later
from gsmar_pp.data.dates.sessions import DAY, WEEK, local_times
from gsmar_pp.data.dates.spacing import has_holidays, is_daily, sessions_of, working_days
from gsmar_pp.data.dates.time_axis import TimeAxis, month_steps

CYCLES = ("rows", "year", "week", "clock")
_MONTHS = 12
_USUAL_DAYS_SHARE = 0.9  # the others are special sessions, which count as the first season


@dataclass(frozen=True)
class DeterministicTerms:
    """Which terms a model has, and all that is needed to continue them to other dates."""

    trend: bool = False
    period: int = 0  # the number of seasons, or 0
    cycle: str = "rows"  # seasons are counted in rows, or follow a year, a week or the local clock
    weekdays: tuple[int, ...] = ()  # the seasons of a week, with Monday as 0
    origin: int = 0  # the count of the sample's first row
    times: tuple[int, ...] = ()  # the seasons of the clock, in microseconds of a day or of a week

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
        if self.cycle == "clock":
            within = local_times(times) % (DAY if max(self.times) < DAY else WEEK)
            return pd.Index(self.times).get_indexer(within)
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
            within = "on the clock" if self.cycle == "clock" else f"in a {self.cycle}"
            raise InputError(
                f"The model has {self.period} seasons {within}, and these data do not."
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
        if not -len(new) <= rows <= len(old) and old.dates is not None and has_holidays(old.dates):
            warn(
                Code.ASSUMED_DATES,
                "The model's trend or seasons count rows, and these data do not join its sample. The "
                "dates between were counted as if none were a holiday. To be sure, include those rows.",
            )
        return self.later(rows)

    def _has_other_days(self, axis: TimeAxis) -> bool:
        times = axis.dates
        if self.cycle == "year" or times is None:
            return False
        return bool((self._seasons(axis, np.empty(0)) >= 0).mean() < _USUAL_DAYS_SHARE)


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
        for terms in (by_calendar, _clock_seasons(axis, WEEK)):
            if terms.period == period:
                return terms
        return DeterministicTerms(period=period)
    if not by_calendar.period:
        raise InputError(
            "seasonal=True needs dates with a calendar of seasons: half-years, quarters, months, "
            "days or hours. For other data give the period in rows, as in seasonal=52 (--period 52)."
        )
    return by_calendar


def calendar_seasons(axis: TimeAxis) -> DeterministicTerms:
    """The parts of a year, the days of a week or the times of a day; otherwise no seasons."""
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
    return _clock_seasons(axis, DAY)


def _clock_seasons(axis: TimeAxis, cycle: int) -> DeterministicTerms:
    """The first season is that of the first row, as where seasons are counted in rows."""
    if axis.dates is None or (sessions := sessions_of(axis.dates)) is None:
        return DeterministicTerms()
    times = np.unique(sessions.slots % cycle)
    times = np.roll(times, -np.searchsorted(times, local_times(axis.dates[:1])[0] % cycle))
    return DeterministicTerms(period=len(times), cycle="clock", times=tuple(times.tolist()))
