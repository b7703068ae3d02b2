"""Where paths join the data: the end of the sample, a date within it, or other rows."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import one_of
from gsmar_pp._util.arrays import Array, full_windows
from gsmar_pp._util.errors import InputError
from gsmar_pp.data import dates
from gsmar_pp.data.dates.lookup import rows_between
from gsmar_pp.data.sample import Sample
from gsmar_pp.dynamics.histories import (
    as_labels,
    given_histories,
    given_rows,
    is_data,
    is_stationary,
    rows_after,
    warn_of_excluded,
)
from gsmar_pp.dynamics.lookahead import Known
from gsmar_pp.dynamics.processes import LabelledProcess


class Recent(NamedTuple):
    """The rows that paths are conditioned on. The first p are complete."""

    rows: Sample
    hidden: np.ndarray  # a flag for each row whose values count as unknown

    def known(self, exog: Array) -> Known:
        """Of y - Gamma z. Missing differences that end at a known level have a known sum."""
        values = np.where(self.hidden[:, None], np.nan, self.rows.less_regressors(exog))
        sums = np.full(values.shape, np.nan)
        is_apart = np.repeat(self.hidden[:, None], values.shape[1], axis=1)
        effects = self.rows.regressors @ exog.T
        levels = self.rows.levels
        for series, run, change in levels.changes_over_gaps() if levels else ():
            if self.hidden[run].any():
                is_apart[run, series] = True
            else:
                sums[run.stop - 1, series] = change - effects[run, series].sum()
        return Known(values, sums, is_apart)


@dataclass(frozen=True, eq=False)
class Origin:
    """The dates of some paths, and the data around them."""

    data: Sample  # up to the last of those dates, or as far as they go
    start: int  # the row of the first date
    known_rows: int  # how many of the rows the paths are conditioned on
    times: pd.Index
    regressors: Array  # (times, k)
    replays: bool = False  # whether the paths take the place of the known rows
    hides_excluded: bool = False  # whether excluded rows count as unknown

    @property
    def incomplete(self) -> int:
        """The dates of a forecast that are rows of the data."""
        return self.known_rows - self.start

    @property
    def levels_before(self) -> Array | None:
        return None if self.data.levels is None else self.data.levels.values[self.start - 1]

    def first_recent_row(self, p: int) -> int:
        """Where the last p known rows in a run begin, before the start."""
        is_known = self.data.usable if self.hides_excluded else self.data.complete
        firsts = np.flatnonzero(full_windows(is_known[: self.start], p))
        if not len(firsts):
            raise InputError(
                f'With excluded="missing", a forecast needs p = {p} consecutive rows before it that '
                "are complete and not excluded. Start at a later date."
            )
        return int(firsts[-1])

    def recent(self, p: int) -> "Recent":
        first = self.first_recent_row(p)
        rows = self.data.rows(slice(first, self.known_rows))
        # The incomplete last rows are dates of the forecast, and stay as they are known.
        is_past = np.arange(first, self.known_rows) < self.start
        return Recent(rows, rows.excluded & is_past & self.hides_excluded)


def forecast_origin(
    process: LabelledProcess, history: Any, horizon: int, exog: Any, excluded: Any
) -> Origin:
    """`history`, `exog` and `excluded` are as the user gave them."""
    origin = _after_history(process, history, horizon, exog)
    if one_of("excluded", excluded, ("observed", "missing")) == "missing":
        return replace(origin, hides_excluded=True)
    rows = np.arange(origin.first_recent_row(process.regimes.p), origin.start)
    remedy = 'excluded="missing" (--excluded missing) treats them as unknown.'
    warn_of_excluded(origin.data, rows, "The forecast starts from", remedy)
    return origin


def _after_history(process: LabelledProcess, history: Any, horizon: int, exog: Any) -> Origin:
    sample = process.data
    if history is None:
        return _at_the_end(sample, horizon, exog)
    several = InputError(
        "A forecast has one history: a date of the data, or some rows. simulate takes several."
    )
    if is_stationary(history) or is_data(history):
        raise several
    labels = as_labels(process, history)
    if labels is None:
        if len(given_histories(process, history).windows) > 1:
            raise several
        (rows,) = given_rows(process, history)
        is_dated = isinstance(history, pd.Series | pd.DataFrame) and len(history) == len(rows)
        index = history.index if is_dated else pd.RangeIndex(1 - len(rows), 1)
        frame = pd.DataFrame(rows, index, list(process.variables))
        return _at_the_end(Sample.of(frame), horizon, exog)

    next_rows = rows_after(process, labels)
    if len(next_rows) != 1:
        raise several
    start = int(next_rows[0])
    regressors = _regressors_after(sample, start, horizon, exog)
    times = sample.dates_from(start, horizon)
    _check_regressors(regressors, times)
    return Origin(sample.rows(slice(start + horizon)), start, start, times, regressors)


def _regressors_after(sample: Sample, start: int, horizon: int, exog: Any) -> Array:
    """The data's own, unless `exog` has all the dates and not only those beyond the data."""
    if exog is not None:
        try:
            return sample.rows(slice(start)).regressors_from(start, horizon, exog)
        except InputError:
            if start + horizon <= len(sample.frame):
                raise
    return sample.regressors_from(start, horizon, exog)


def _at_the_end(sample: Sample, horizon: int, exog: Any) -> Origin:
    start = sample.forecast_start
    regressors = sample.regressors_from(start, horizon, exog)
    return Origin(sample, start, len(sample.frame), sample.dates_from(start, horizon), regressors)


def replay_origin(process: LabelledProcess, start: Any, end: Any) -> Origin:
    """Of a counterfactual. After missing values it knows the rows up to the next p complete ones."""
    sample = process.data
    p = process.regimes.p
    index = sample.frame.index
    windows = np.flatnonzero(full_windows(sample.complete, p))  # by their first rows
    if start is None:
        raise InputError("start must be a date of the data, not None.")
    rows = rows_between(sample.axis, start, end)
    first, after = rows.start, rows.stop
    if end is None and first < sample.forecast_start:
        after = sample.forecast_start
    if first < windows[0] + p:
        raise InputError(
            f"start is {start!r}, but a replay needs p = {p} complete rows before it. The earliest "
            f"start is {dates.label(index[windows[0] + p])}."
        )
    later = windows[windows + p >= after]
    known_rows = later[0] + p if len(later) else len(index)
    times = sample.axis.plain_labels[first:after]
    data = sample.rows(slice(known_rows))
    _check_regressors(sample.regressors[first:after], times)
    return Origin(data, first, known_rows, times, sample.regressors[first:after], replays=True)


def _check_regressors(regressors: Array, times: pd.Index) -> None:
    if (absent := np.isnan(regressors).any(axis=1)).any():
        raise InputError(
            f"The model's exog has no values at {dates.labels(times[absent])}, where the data are "
            "missing too. Give it those values, or choose other dates."
        )
