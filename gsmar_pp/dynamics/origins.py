"""Where paths join the data: the end of the sample, a date within it, or other rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array, full_windows
from gsmar_pp._util.errors import InputError
from gsmar_pp.data import dates
from gsmar_pp.data.dates.lookup import rows_between
from gsmar_pp.data.dates.time_axis import time_axis
from gsmar_pp.data.sample import Sample
from gsmar_pp.dynamics.histories import choose_histories, given_rows, is_data, is_stationary
from gsmar_pp.dynamics.processes import LabelledProcess


@dataclass(frozen=True, eq=False)
class Origin:
    """The dates of some paths, and the data around them."""

    data: Sample  # up to the last of those dates, or as far as they go
    start: int  # the row of the first date
    known_rows: int  # how many of the rows the paths are conditioned on
    times: pd.Index
    regressors: Array  # (times, k)
    replays: bool = False  # whether the paths take the place of the known rows

    @property
    def incomplete(self) -> int:
        """The dates of a forecast that are rows of the data."""
        return self.known_rows - self.start

    @property
    def levels_before(self) -> Array | None:
        return None if self.data.levels is None else self.data.levels.values[self.start - 1]

    def recent(self, p: int) -> Sample:
        """The known rows, from the last p complete ones before the start."""
        first = np.flatnonzero(full_windows(self.data.complete[: self.start], p))[-1]
        return self.data.rows(slice(first, self.known_rows))


def forecast_origin(process: LabelledProcess, history: Any, horizon: int, exog: Any) -> Origin:
    """`history` and `exog` are as the user gave them."""
    sample = process.data
    if history is None:
        return _at_the_end(sample, horizon, exog)
    is_several = is_stationary(history) or is_data(history)
    if not is_several:
        histories = choose_histories(process, history, None, 1, np.random.default_rng(0))
    if is_several or len(histories.windows) > 1:
        raise InputError(
            "A forecast has one history: a date of the data, or some rows. simulate takes several."
        )
    if histories.next_rows is None:
        (rows,) = given_rows(process, history)
        is_dated = isinstance(history, pd.Series | pd.DataFrame) and len(history) == len(rows)
        index = history.index if is_dated else pd.RangeIndex(1 - len(rows), 1)
        frame = pd.DataFrame(rows, index, list(process.variables))
        return _at_the_end(Sample.of(frame), horizon, exog)

    start = int(histories.next_rows[0])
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
    rows = rows_between(index, start, end)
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
    times = time_axis(index).plain_labels[first:after]
    data = sample.rows(slice(known_rows))
    _check_regressors(sample.regressors[first:after], times)
    return Origin(data, first, known_rows, times, sample.regressors[first:after], replays=True)


def _check_regressors(regressors: Array, times: pd.Index) -> None:
    if (absent := np.isnan(regressors).any(axis=1)).any():
        raise InputError(
            f"The model's exog has no values at {dates.labels(times[absent])}, where the data are "
            "missing too. Give it those values, or choose other dates."
        )
