"""The p dates that paths start from."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array, full_windows, history_windows
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import variable_positions
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data import dates
from gsmar_pp.data.columns import history_values
from gsmar_pp.data.sample import Sample
from gsmar_pp.dynamics.level_warnings import warn_of_levels
from gsmar_pp.dynamics.processes import LabelledProcess, ProcessDraws, likeliest_regimes

_DATE_TYPES = (str, datetime.date, datetime.timedelta, pd.Period, np.datetime64, np.timedelta64)


@dataclass(frozen=True, eq=False)
class Histories:
    """Windows of p dates with their labels. `sampled` ones were drawn, and the others given."""

    windows: Array  # (histories, p, d) of y - Gamma z, newest first
    labels: pd.Index
    sampled: bool = False
    next_rows: np.ndarray | None = None  # for windows of the data, the row after each
    next_values: Array | None = None  # (histories, d): those rows of y - Gamma z, if wanted

    def pick(self, count: int, random: np.random.Generator) -> "Histories":
        """`count` of them: those that were drawn, or some of the given ones at random."""
        return self if self.sampled else self.take(random.integers(len(self.windows), size=count))

    def take(self, chosen: Any) -> "Histories":
        next_rows = None if self.next_rows is None else self.next_rows[chosen]
        values = None if self.next_values is None else self.next_values[chosen]
        return Histories(self.windows[chosen], self.labels[chosen], False, next_rows, values)


def is_stationary(history: Any) -> bool:
    return isinstance(history, str) and history == "stationary"


def is_data(history: Any) -> bool:
    return isinstance(history, str) and history == "data"


# Gives the histories under one draw of the parameters. The count applies to those that are drawn.
HistorySource = Callable[[Regimes, int, np.random.Generator], Histories]


def read_history(
    process: LabelledProcess,
    history: Any,
    regimes: Any = None,
    judges: ProcessDraws | None = None,
) -> HistorySource:
    """The arguments `history` and `regimes`, checked once for all the draws of the parameters.

    Each draw decides which regime is likeliest after a window of the data, unless `judges` do
    so for all of them. The result can be sent to another process.
    """
    chosen = variable_positions("regimes", regimes, range(process.regimes.count))
    if not chosen:
        raise InputError("regimes is empty; leave it out to use all.")
    if is_stationary(history):
        return partial(_stationary, chosen)
    if is_data(history):
        p = process.regimes.p
        if len(chosen) == process.regimes.count:
            return _after_rows(process, p + np.flatnonzero(full_windows(process.data.usable, p)))
        if judges is None:
            return partial(_in_regimes, process.data, chosen)
        return _after_rows(process, p + _windows_in(judges.likeliest_regimes, chosen))
    if regimes is not None:
        raise InputError('regimes applies only where history is "stationary" or "data".')
    labels = as_labels(process, history)
    if labels is None:
        return partial(_given, given_histories(process, history))
    next_rows = rows_after(process, labels)
    p = process.regimes.p
    starts = (next_rows[:, None] - np.arange(1, p + 1)).ravel()
    warn_of_excluded(process.data, starts, "The paths start from", "Choose other dates.")
    return _after_rows(process, next_rows)


def response_histories(
    process: LabelledProcess,
    history: Any,
    regimes: Any,
    with_next: bool,
    judges: ProcessDraws | None = None,
) -> HistorySource:
    """The same, `with_next` values where the shocks are those of the data."""
    source = read_history(process, history, regimes, judges)
    return partial(_with_next_values, source, process, is_data(history)) if with_next else source


def _given(histories: Histories, *_: Any) -> Histories:
    return histories


def _after_rows(process: LabelledProcess, next_rows: np.ndarray) -> HistorySource:
    """Only the effects of regressors make those windows differ between the draws."""
    source = partial(_at_rows, process.data, next_rows)
    return source if process.regimes.exog.size else partial(_given, source(process.regimes))


def _at_rows(sample: Sample, next_rows: np.ndarray, regimes: Regimes, *_: Any) -> Histories:
    return _data_windows(sample, regimes).take(next_rows - regimes.p)


def warn_of_excluded(sample: Sample, rows: np.ndarray, subject: str, remedy: str) -> None:
    """The estimates know nothing of such values, so a model may make far too much of them."""
    flags = np.zeros(len(sample.frame), bool)
    flags[rows] = sample.excluded[rows] & ~np.isnan(sample.values[rows]).all(axis=1)
    if flags.any():
        warn(
            Code.EXCLUDED_HISTORY,
            f"{subject} the excluded values of {dates.spans(sample.frame.index, flags)}, which the "
            f"model was not fitted to. Extreme ones can distort the result and its bands. {remedy}",
        )


def _stationary(
    chosen: list[int], regimes: Regimes, count: int, random: np.random.Generator
) -> Histories:
    windows = stationary_windows(regimes, count, random, chosen)
    return Histories(windows, pd.RangeIndex(count), sampled=True)


def names_a_date(history: Any) -> bool:
    return isinstance(history, (*_DATE_TYPES, int, np.integer))


def as_labels(process: LabelledProcess, history: Any) -> Sequence[Any] | None:
    """The labels that `history` names, or None where it holds values."""
    index = pd.Index([]) if process.sample is None else process.sample.frame.index
    if names_a_date(history):
        return [history]
    if isinstance(history, float) and index.dtype.kind == "f":
        return [history]
    if isinstance(history, pd.Index):
        return history
    if isinstance(history, np.ndarray):
        history = np.atleast_1d(history)
    if not isinstance(history, list | tuple | np.ndarray) or len(history) == 0:
        return None
    if isinstance(history[0], _DATE_TYPES):
        return list(history)
    if not np.isscalar(history[0]):
        return None
    are_integers = all(isinstance(item, int | np.integer) for item in history)
    like_labels = are_integers or index.dtype.kind == "f"
    if like_labels and index.dtype.kind in "iuf" and pd.Index(history).isin(index).all():
        raise InputError(
            f"history {join_words(history)} could be labels of the data or values. Pass labels as "
            "pd.Index([...]), and values as rows, such as [[1], [2]]."
        )
    return None


def stationary_windows(
    regimes: Regimes, count: int, random: np.random.Generator, chosen: list[int] | None = None
) -> Array:
    """(count, p, d) draws from the stationary distribution, or from the chosen regimes' part."""
    chosen = chosen or list(range(regimes.count))
    weights = regimes.weights[chosen]
    picked = random.choice(chosen, count, p=weights / weights.sum())
    lags = random.standard_normal((count, regimes.d * regimes.p))
    for m in chosen:
        rows = picked == m
        df = regimes.df[m]
        deviations = lags[rows] @ np.linalg.cholesky(regimes.lag_covariances[m]).T
        if np.isfinite(df):
            deviations *= np.sqrt((df - 2) / random.chisquare(df, (len(deviations), 1)))
        lags[rows] = np.tile(regimes.means[m], regimes.p) + deviations
    return lags.reshape(count, regimes.p, regimes.d)


def _data_windows(sample: Sample, regimes: Regimes) -> Histories:
    p = regimes.p
    index = sample.frame.index
    windows = history_windows(sample.less_regressors(regimes.exog), p)
    return Histories(windows, index[p - 1 :], next_rows=np.arange(p, len(index) + 1))


def _in_regimes(sample: Sample, chosen: list[int], regimes: Regimes, *_: Any) -> Histories:
    return _data_windows(sample, regimes).take(
        _windows_in(likeliest_regimes(sample, [regimes]), chosen)
    )


def _windows_in(likeliest: np.ndarray, chosen: list[int]) -> np.ndarray:
    kept = np.flatnonzero(np.isin(likeliest, chosen))
    if not len(kept):
        raise InputError(
            f"Regime {join_words(chosen)} is the likeliest after no window of the data."
        )
    return kept


def rows_after(process: LabelledProcess, wanted: Any) -> np.ndarray:
    """The row after each of those dates, which must end p complete rows."""
    p = process.regimes.p
    axis = process.data.axis.rows(slice(p - 1, None))
    is_complete = full_windows(process.data.complete, p)
    rows = []
    for date in wanted:
        if (row := dates.locate(axis, date)) is None:
            raise InputError(
                f'history must be "stationary", "data", an array, or a date of the data from '
                f"{dates.label(axis.labels[0])} to {dates.label(axis.labels[-1])} (it needs "
                f"p = {p} rows up to it), not {date!r}."
            )
        if not is_complete[row]:
            raise InputError(
                f"history is {date!r}, but the p = {p} rows up to it have a missing value. Choose "
                "another date."
            )
        rows.append(row + p)
    return np.array(rows, int)


def given_histories(process: LabelledProcess, history: Any) -> Histories:
    p = process.regimes.p
    windows = given_rows(process, history)[:, ::-1][:, :p]
    if not (abs(windows - process.regimes.process_mean) < 1e100 * process.regimes.units).all():
        raise InputError(
            f"The last {p} rows of history must be finite, and in the units of the model."
        )
    warn_of_levels("history", windows, process)
    return Histories(windows, pd.RangeIndex(len(windows)))


def given_rows(process: LabelledProcess, history: Any) -> Array:
    """(histories, rows, d), oldest first, from a `history` that holds values."""
    if process.regimes.exog.size:
        raise InputError(
            'With regressors, history must be "stationary", "data" or dates, since values alone do not '
            "say what the regressors were. fit.process takes values that are net of their effect."
        )
    d, p = process.regimes.d, process.regimes.p
    array = history_values(history, process.variables)
    array = array.reshape(-1, 1) if d == 1 and array.ndim < 2 else np.atleast_2d(array)
    stack = array[None] if array.ndim == 2 else array
    if stack.ndim != 3 or stack.shape[2] != d or len(stack) == 0:
        raise InputError(
            f"history needs one column for each of the {d} series; its shape is {array.shape}."
        )
    if stack.shape[1] < p:
        raise InputError(f"history is too short: it has {stack.shape[1]} rows and needs p = {p}.")
    return stack


def _with_next_values(
    source: HistorySource, process: LabelledProcess, is_all: bool, regimes: Regimes, *rest: Any
) -> Histories:
    """The histories that a date of the data follows, with that date's values.

    Of all the data's windows, those without such a date are left out. Named ones must have it.
    """
    histories = source(regimes, *rest)
    if histories.next_rows is None:
        raise InputError('size="data" needs history="data", or dates of the data as history.')
    sample = process.data
    has_next = np.append(sample.usable if is_all else sample.complete, False)[histories.next_rows]
    if not (has_next.all() or (is_all and has_next.any())):
        raise InputError(
            'size="data" takes the shock of the date after each history, and no complete row follows '
            f"{dates.labels(histories.labels[~has_next])}."
        )
    kept = histories.take(has_next)
    values = sample.less_regressors(regimes.exog)[kept.next_rows]
    return replace(kept, next_values=values)
