"""Rows within the day as a calendar: the local times of the week that usually have one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

DAY = 86_400 * 10**6  # microseconds
WEEK = 7 * DAY
_A_MONDAY = 4 * DAY  # after 1970 began
_USUAL_SHARE = 0.9  # of the rows; the others are special sessions
_FEWEST_CYCLES = 3  # from which an absence can be told from the rule


def local_times(dates: pd.DatetimeIndex) -> np.ndarray:
    """In microseconds on the local clock, from a Monday's midnight."""
    return np.asarray(dates.tz_localize(None).as_unit("us").asi8) - _A_MONDAY


class Sessions(NamedTuple):
    """Such as thirteen half-hours on each working day, or every hour of the week."""

    slots: np.ndarray  # the local times of the week, in order

    @classmethod
    def of(cls, dates: pd.DatetimeIndex, working_days: np.ndarray) -> Sessions | None:
        """None unless nearly all the rows keep to several times of the day."""
        times = local_times(dates)
        days = len(np.unique(times // DAY))
        bars, counts = np.unique(times % DAY, return_counts=True)
        slots = (DAY * np.flatnonzero(working_days)[:, None] + bars[3 * counts >= days]).ravel()
        if (
            weeks := np.ptp(times) / WEEK
        ) >= _FEWEST_CYCLES:  # the days may differ, as a short Friday
            seen, counts = np.unique(times % WEEK, return_counts=True)
            slots = seen[3 * counts > weeks]
        if days < _FEWEST_CYCLES or np.isin(times % WEEK, slots).mean() < _USUAL_SHARE:
            return None
        return cls(slots) if len(np.unique(slots % DAY)) > 1 else None

    @property
    def closes(self) -> np.ndarray:
        """For each slot, whether a pause follows it."""
        steps = np.diff(self.slots, append=self.slots[0] + WEEK)
        return steps > steps.min()

    def places(self, dates: pd.DatetimeIndex) -> np.ndarray:
        """The count of each date's slot, or of the last one before it."""
        weeks, within = np.divmod(local_times(dates), WEEK)
        return weeks * len(self.slots) + np.searchsorted(self.slots, within, side="right") - 1

    def dates_at(self, places: np.ndarray, like: pd.DatetimeIndex) -> pd.DatetimeIndex:
        weeks, slots = np.divmod(places, len(self.slots))
        clock = pd.DatetimeIndex((weeks * WEEK + self.slots[slots] + _A_MONDAY).astype("M8[us]"))
        summer = np.ones(len(clock), bool)
        return clock.tz_localize(like.tz, summer, "shift_forward").as_unit(like.unit)

    def skips_within(self, dates: pd.DatetimeIndex) -> np.ndarray:
        """For each step, whether it skips slots of one session. Holidays and short days span a close."""
        places = self.places(dates)
        weeks, slots = np.divmod(places, len(self.slots))
        closes_before = weeks * self.closes.sum() + (self.closes.cumsum() - self.closes)[slots]
        return (np.diff(places) > 1) & (np.diff(closes_before) == 0)
