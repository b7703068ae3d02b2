"""The p dates that paths start from."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import variable_positions
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.densities import Conditional
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data import dates
from gsmar_pp.data.columns import history_values

_DATE_TYPES = (str, datetime.date, datetime.timedelta, pd.Period, np.datetime64, np.timedelta64)


@dataclass(frozen=True, eq=False)
class Source:
    """A process, its names, and the data that it was put to, if any."""

    regimes: Regimes
    variables: tuple[str, ...]
    shocks: tuple[str | int, ...]
    frame: pd.DataFrame | None = None

    @property
    def data(self) -> pd.DataFrame:
        if self.frame is None:
            raise InputError('A Process has no data, so history must be "stationary" or an array.')
        return self.frame


@dataclass(frozen=True, eq=False)
class Histories:
    windows: Array  # (histories, p, d), newest first
    labels: pd.Index
    sampled: bool = False

    def pick(self, count: int, random: np.random.Generator) -> Array:
        """`count` windows: those that were drawn, or some of the given ones at random."""
        return (
            self.windows
            if self.sampled
            else self.windows[random.integers(len(self.windows), size=count)]
        )


def is_stationary(history: Any) -> bool:
    return isinstance(history, str) and history == "stationary"


def choose_histories(
    source: Source, history: Any, regimes: Any, count: int, random: np.random.Generator
) -> Histories:
    """`count` applies to stationary histories, which are drawn; the others are given."""
    chosen = variable_positions("regimes", regimes, range(source.regimes.count))
    if not chosen:
        raise InputError("regimes is empty; leave it out to use all.")
    if is_stationary(history):
        return Histories(
            _stationary(source.regimes, chosen, count, random), pd.RangeIndex(count), True
        )
    if isinstance(history, str) and history == "data":
        return _from_data(source, chosen)
    if regimes is not None:
        raise InputError('regimes applies only where history is "stationary" or "data".')
    labels = _as_labels(source, history)
    return _given(source, history) if labels is None else _at_dates(source, labels)


def _as_labels(source: Source, history: Any) -> Sequence[Any] | None:
    """The labels that `history` names, or None where it holds values."""
    index = pd.Index([]) if source.frame is None else source.frame.index
    if isinstance(history, (*_DATE_TYPES, int, np.integer)) or (
        isinstance(history, float) and index.dtype.kind == "f"
    ):
        return [history]
    if isinstance(history, pd.Index):
        return history
    history = np.atleast_1d(history) if isinstance(history, np.ndarray) else history
    if (
        not isinstance(history, list | tuple | np.ndarray)
        or not len(history)
        or (not np.isscalar(history[0]) and not isinstance(history[0], _DATE_TYPES))
    ):
        return None
    if isinstance(history[0], _DATE_TYPES):
        return list(history)
    like_labels = index.dtype.kind == "f" or all(
        isinstance(item, int | np.integer) for item in history
    )
    if like_labels and index.dtype.kind in "iuf" and pd.Index(history).isin(index).all():
        raise InputError(
            f"history {join_words(history)} could be labels of the data or values. Pass labels as "
            "pd.Index([...]), and values as rows, such as [[1], [2]]."
        )
    return None


def _stationary(
    regimes: Regimes, chosen: list[int], count: int, random: np.random.Generator
) -> Array:
    weights, n = regimes.weights[chosen], regimes.d * regimes.p
    picked = random.choice(chosen, count, p=weights / weights.sum())
    lags = random.standard_normal((count, n))
    for m in chosen:
        rows, df = picked == m, regimes.df[m]
        gaps = lags[rows] @ np.linalg.cholesky(regimes.lag_covariances[m]).T
        if np.isfinite(df):
            gaps *= np.sqrt((df - 2) / random.chisquare(df, (len(gaps), 1)))
        lags[rows] = np.tile(regimes.means[m], regimes.p) + gaps
    return lags.reshape(count, regimes.p, regimes.d)


def _data_windows(source: Source) -> Histories:
    p = source.regimes.p
    windows = np.lib.stride_tricks.sliding_window_view(source.data.to_numpy(), p, axis=0)
    return Histories(windows[:, :, ::-1].swapaxes(1, 2), source.data.index[p - 1 :])


def first_window(source: Source) -> Array:
    return _data_windows(source).windows[:1]


def last_window(source: Source) -> Array:
    return _data_windows(source).windows[-1:]


def _from_data(source: Source, chosen: list[int]) -> Histories:
    every = _data_windows(source)
    if len(chosen) == source.regimes.count:
        return every
    kept = np.isin(Conditional.after(source.regimes, every.windows).weights.argmax(axis=1), chosen)
    if not kept.any():
        raise InputError(
            f"Regime {join_words(chosen)} is the likeliest after no window of the data."
        )
    return Histories(every.windows[kept], every.labels[kept])


def _at_dates(source: Source, wanted: Any) -> Histories:
    every, rows = _data_windows(source), []
    for date in wanted:
        if (row := dates.locate(every.labels, date)) is None:
            raise InputError(
                f'history must be "stationary", "data", an array, or a date of the data from '
                f"{dates.label(every.labels[0])} to {dates.label(every.labels[-1])} (it needs "
                f"p = {source.regimes.p} rows up to it), not {date!r}."
            )
        rows.append(row)
    return Histories(every.windows[rows], every.labels[rows])


def _given(source: Source, history: Any) -> Histories:
    d, p = source.regimes.d, source.regimes.p
    array = history_values(history, source.variables)
    array = array.reshape(-1, 1) if d == 1 and array.ndim < 2 else np.atleast_2d(array)
    stack = array[None] if array.ndim == 2 else array
    if stack.ndim != 3 or stack.shape[2] != d or len(stack) == 0:
        raise InputError(
            f"history needs one column for each of the {d} series; its shape is {array.shape}."
        )
    if stack.shape[1] < p:
        raise InputError(f"history is too short: it has {stack.shape[1]} rows and needs p = {p}.")
    windows = stack[:, ::-1][:, :p]
    if not (abs(windows - source.regimes.process_mean) < 1e100 * source.regimes.units).all():
        raise InputError(
            f"The last {p} rows of history must be finite, and in the units of the model."
        )
    return Histories(windows, pd.RangeIndex(len(stack)))
