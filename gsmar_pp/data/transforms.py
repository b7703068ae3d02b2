"""The transforms of the command: a range of dates, differences and log differences."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gsmar_pp._util.errors import InputError
from gsmar_pp.data import dates
from gsmar_pp.data.dates.lookup import TimeSpan, spans_named
from gsmar_pp.data.dates.spacing import is_daily, month_steps, rows_after_gaps
from gsmar_pp.data.dates.time_axis import time_axis
from gsmar_pp.data.headings import positions_named
from gsmar_pp.data.reader.messages import all_quoted, quoted

# What the name of a transformed series starts with.
DIFF = "d_"
LOG_DIFF = "dlog_"


def chosen_columns(frame: pd.DataFrame, names: Sequence[str], flag: str) -> list[str]:
    """The columns named as in read_series, or by their names before a transform."""
    columns = list(frame.columns)
    found = []
    for name in names:
        matches = positions_named(name, columns)
        if not matches:
            matches = positions_named(DIFF + name, columns)
            matches += positions_named(LOG_DIFF + name, columns)
        if len(matches) != 1:
            raise InputError(
                f"{flag} names {quoted(name)}, but the series are {all_quoted(columns)}."
            )
        found.append(columns[matches[0]])
    return found


def _only_span(text: str, flag: str, clock: pd.DatetimeIndex) -> TimeSpan:
    """A date that could be read in two ways is refused."""
    spans = spans_named(text, clock)
    if len(spans) != 1:
        raise InputError(
            f"{flag} must be a date such as 1985, 1985Q1, 1985-03 or 1985-03-31, not {text!r}."
        )
    return spans[0]


def _ends(starts: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The last days of months, quarters or years, which the reader dates by their first."""
    if len(starts) < 2 or not ((starts.day == 1) & (starts == starts.normalize())).all():
        return starts
    months = int(month_steps(starts).min())
    return starts + pd.DateOffset(months=months) - pd.Timedelta(days=1)


def _row_number(text: str, flag: str, index: pd.Index) -> int:
    if not (text.strip().isdecimal() and index.dtype.kind in "iuf"):
        raise InputError(
            f"The data have no dates, so {flag} must be a row number from 0, not {text!r}."
        )
    return int(text)


def _within(index: pd.Index, first: str | None, last: str | None) -> np.ndarray:
    kept = np.ones(len(index), bool)
    times = dates.as_dates(index)
    if times is None:
        if first is not None:
            kept &= index >= _row_number(first, "--from", index)
        if last is not None:
            kept &= index < _row_number(last, "--to", index) + 1
    else:
        clock = times.tz_localize(None)
        if first is not None:
            kept &= _ends(clock) >= _only_span(first, "--from", clock).start
        if last is not None:
            kept &= clock < _only_span(last, "--to", clock).stop
    if not kept.any():
        raise InputError(
            f"--from and --to leave no rows: the data run from {dates.label(index[0])} to "
            f"{dates.label(index[-1])}."
        )
    return kept


def _logs(column: pd.Series) -> pd.Series:
    wrong = column <= 0
    if wrong.any():
        raise InputError(
            f"A log difference needs positive values, and {quoted(column.name)} is "
            f"{column[wrong].iloc[0]:g} at {dates.label(column.index[wrong][0])}. Use --diff-columns "
            "for it, or name the others in --log-diff-columns."
        )
    return 100 * np.log(column)


def transformed(
    frame: pd.DataFrame,
    diff: Sequence[str],
    log_diff: Sequence[str],
    span: tuple[str | None, str | None],
    drop: bool,
) -> pd.DataFrame:
    """The span applies to the result, so a difference may use the row before it, but never spans a gap."""
    if drop and is_daily(dates.as_dates(frame.index)) and len(frame.dropna()):
        frame = frame.dropna()  # a closed market is no gap: Monday's change is from Friday
    rows = np.flatnonzero(_within(frame.index, *span))
    if not (diff or log_diff):
        return frame.iloc[rows]
    after_gaps = np.isin(np.arange(len(frame)), rows_after_gaps(time_axis(frame.index)))
    used = slice(max(rows[0] - 1, 0), rows[-1] + 1)
    frame = frame.iloc[used].copy()
    names = {}
    for name in diff:
        frame[name] = frame[name].diff().mask(after_gaps[used])
        names[name] = DIFF + name
    for name in log_diff:
        frame[name] = _logs(frame[name]).diff().mask(after_gaps[used])
        names[name] = LOG_DIFF + name
    return frame.iloc[1:].rename(columns=names)
