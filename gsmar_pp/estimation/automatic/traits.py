"""What the data say of their logs, differences and seasons, and the reasons in words."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array, full_windows
from gsmar_pp.data.dates.time_axis import TimeAxis
from gsmar_pp.data.deterministic import DeterministicTerms, calendar_seasons
from gsmar_pp.data.repairs import Yardstick
from gsmar_pp.data.sample import Sample

_RECENT_YEARS = 20
_LARGEST_LOG_CHANGE = 0.5  # in nine dates of ten; beyond it, sums of log changes explode
_UNIT_ROOT = -2.86  # Dickey and Fuller's critical value at 5%
_NO_REVERSION = -1.5  # about the median of their statistic under a unit root
_SHORT_MEMORY = 0.8  # the sum of the AR coefficients
_CHANCE_OF_SEASONS = 1e-4
_LEAST_SEASONAL_SHARE = 0.15  # of the variance of the changes, beyond what chance explains
_MOST_SEASONS = 52
_FEWEST_CYCLES = 2
_MONTHLY_ROWS = 300  # so many without dates are taken for months


class Rhythm(NamedTuple):
    """How far back a model looks, in rows."""

    spans: tuple[int, ...]  # of the lag averages: the last is for the long memory alone
    year: int
    periods: tuple[int, ...] = ()  # that seasons may have


_YEARLY = Rhythm((1, 2, 3, 4), 1)
_QUARTERLY = Rhythm((1, 2, 4, 8), 4)
_MONTHLY = Rhythm((1, 3, 6, 12, 24), 12)
_WEEKLY = Rhythm((1, 4, 13, 26), 52, (52,))
_DAILY = Rhythm((1, 5, 22, 44), 250)
_HOURLY = Rhythm((1, 3, 24, 48), 6000)


def rhythm_of(axis: TimeAxis) -> Rhythm:
    if axis.dates is None or len(axis) < 2:
        guess = _MONTHLY if len(axis) >= _MONTHLY_ROWS else _QUARTERLY
        return guess._replace(periods=(4, 7, 12))
    step = axis.dates.diff()[1:].median()
    limits = [(150, _YEARLY), (50, _QUARTERLY), (20, _MONTHLY), (4, _WEEKLY), (0.9, _DAILY)]
    for days, rhythm in limits:
        if step > pd.Timedelta(days=days):
            return rhythm._replace(periods=()) if rhythm is _WEEKLY and step.days != 7 else rhythm
    return _HOURLY


@dataclass(frozen=True)
class Traits:
    """Of one series."""

    takes_logs: bool
    is_stationary: bool
    reversion: float  # from 0 to 1: how much speaks for a return to its mean
    reasons: dict[str, tuple[str, str]]  # by question: the answer, and why

    def kind(self, in_logs: bool, in_changes: bool) -> str | None:
        if in_logs and self.takes_logs:
            return "log_diff" if in_changes else "log"
        return "diff" if in_changes else None


class Reading(NamedTuple):
    """Of all the series."""

    rhythm: Rhythm
    terms: DeterministicTerms
    series: list[Traits]

    @property
    def recent(self) -> int:
        return _RECENT_YEARS * self.rhythm.year


def read(levels: Sample) -> Reading:
    """Of levels without gaps. If any series has seasons, all get the dummies."""
    rhythm = rhythm_of(levels.axis)
    columns = levels.values[: levels.forecast_start].T
    recent = _RECENT_YEARS * rhythm.year
    inner = [np.log(column) if column.min() > 0 else column for column in columns]
    changes = np.diff(inner).T
    yardstick = Yardstick.of(changes, recent)
    axis = levels.axis.rows(slice(1, levels.forecast_start))
    terms, shares = _seasons(yardstick.tamed(changes), axis, rhythm, recent)
    dummies = terms.values(levels.axis)[: levels.forecast_start]
    series = []
    for column, outliers, share in zip(columns, yardstick.outliers(changes).T, shares, strict=True):
        memory_of = partial(_memory, dummies=dummies, outliers=outliers, lags=rhythm.spans[2])
        takes_logs, why, (is_stationary, reversion, memory) = _logs_and_memory(column, memory_of)
        seasons = f"{terms.period} dummies" if terms.period else "none"
        explained = (
            f"they would explain {share:.0%} of the changes" if share else "there is no sign of any"
        )
        reasons = {
            "logs": ("in most models" if takes_logs else "no", why),
            "differences": memory,
            "seasons": (seasons, explained.replace("would ", "") if terms.period else explained),
        }
        series.append(Traits(takes_logs, is_stationary, reversion, reasons))
    return Reading(rhythm, terms, series)


class _Memory(NamedTuple):
    is_stationary: bool
    reversion: float
    reason: tuple[str, str]


def _logs_and_memory(
    levels: Array, memory_of: Callable[[Array], _Memory]
) -> tuple[bool, str, _Memory]:
    if levels.min() <= 0:
        return False, "some values are not positive", memory_of(levels)
    if np.quantile(abs(np.diff(np.log(levels))), 0.9) <= _LARGEST_LOG_CHANGE:
        return True, "it is always positive", memory_of(levels)
    if memory_of(np.log(levels)).reversion > _reversion(_UNIT_ROOT):
        reason = ("no", "its log swings widely, but returns to its mean")
        return True, "it is always positive", _Memory(True, 1, reason)
    return False, "its percentage changes are too wild", memory_of(levels)


def _reversion(statistic: float) -> float:
    return float(np.clip((-statistic - 1) / 3, 0, 1))


def _seasons(
    changes: Array, axis: TimeAxis, rhythm: Rhythm, recent: int
) -> tuple[DeterministicTerms, Array]:
    """By F tests on the recent changes: the terms, and the share that they explain of each series."""
    from scipy.special import fdtrc

    candidates = [DeterministicTerms(period=period) for period in rhythm.periods]
    if 0 < (of_calendar := calendar_seasons(axis)).period <= _MOST_SEASONS:
        candidates = [of_calendar]
    values = changes[-recent:]
    values = values - values.mean(axis=0)
    count = len(values)
    found, best = DeterministicTerms(), np.zeros(changes.shape[1])
    for terms in candidates:
        if count < _FEWEST_CYCLES * terms.period - 1 or count < terms.period + 2:
            continue
        design = np.column_stack([np.ones(count), terms.values(axis)[-count:]])
        left = np.square(values - design @ np.linalg.lstsq(design, values)[0]).sum(axis=0)
        whole = np.square(values).sum(axis=0)
        left = np.divide(left, whole, out=np.ones_like(left), where=whole > 0).clip(1e-15, 1)
        free = count - terms.period
        chances = fdtrc(terms.period - 1, free, (1 / left - 1) * free / (terms.period - 1))
        shares = np.maximum(1 - left * (count - 1) / free, 0)
        chance = np.where(shares > _LEAST_SEASONAL_SHARE, chances, 1).min()
        # Twelve dummies fit four seasons too, so a longer period must explain clearly more.
        is_better = not found.period or shares.max() > best.max() + 0.02
        if chance < _CHANCE_OF_SEASONS and is_better:
            found, best = terms, shares
        elif not found.period:
            best = np.maximum(best, shares)
    return found, best.round(2)


def _memory(levels: Array, dummies: Array, outliers: np.ndarray, lags: int) -> _Memory:
    """By the augmented test of Dickey and Fuller (1979), without the dates that outliers touch."""
    changes = np.diff(levels)
    lags = min(lags, len(changes) // 25)
    rows = lags + np.flatnonzero(full_windows(~outliers, lags + 1))
    lagged = [changes[rows - lag] for lag in range(1, lags + 1)]
    others = np.column_stack([np.ones(len(rows)), *lagged, dummies[rows + 1]])
    others /= np.maximum(abs(others).max(axis=0, initial=0), np.finfo(float).tiny)
    both = np.column_stack([levels[rows] - levels.mean(), changes[rows]])
    level, change = (both - others @ np.linalg.lstsq(others, both)[0]).T
    free = len(rows) - others.shape[1] - 1
    slope = level @ change / (level @ level) if level.any() else 0
    left = np.square(change - slope * level).sum()
    if free < 5 or not slope or left <= 1e-20 * np.square(changes).sum():
        return _Memory(False, 0, ("yes", "the rows are too few or too regular for a test"))
    statistic = slope * np.sqrt(free * (level @ level) / left)
    test = f"(Dickey-Fuller {statistic:.1f})"
    if statistic < _UNIT_ROOT and 1 + slope < _SHORT_MEMORY:
        return _Memory(True, 1, ("no", f"it soon returns to its mean {test}"))
    if statistic > _NO_REVERSION:
        return _Memory(False, 0, ("yes", f"it trends or wanders {test}"))
    reason = ("in some models", f"it may slowly return to its mean {test}")
    return _Memory(False, _reversion(statistic), reason)
