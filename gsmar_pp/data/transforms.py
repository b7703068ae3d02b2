"""The transforms of the command: a range of dates, differences and log differences."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gsmar_pp._util.errors import InputError
from gsmar_pp.data import dates
from gsmar_pp.data.reader.grid import listed, quoted
from gsmar_pp.data.reader.labels import plain

DIFF, LOG_DIFF = "d_", "dlog_"  # what the name of a transformed series starts with


def chosen_columns(frame: pd.DataFrame, names: Sequence[str], flag: str) -> list[str]:
    """Whatever their case and spacing, as in read_series, and also by their names before a transform."""
    found: list[str] = []
    for name in names:
        alike = [column for column in frame.columns if plain(column) == plain(name)]
        changed = [
            c for c in frame.columns if plain(c) in (plain(DIFF + name), plain(LOG_DIFF + name))
        ]
        matches = [name] if name in frame.columns else alike or changed
        if len(matches) != 1:
            raise InputError(
                f"{flag} names {quoted(name)}, but the series are {listed(frame.columns)}."
            )
        found += matches
    return found


def _period(text: str, flag: str) -> pd.Period:
    """Forms that no one could read in two ways."""
    text = re.sub(r"^(\d{4})-?M(\d\d?)$", r"\1-\2", text.strip().upper().replace(" Q", "Q"))
    if re.fullmatch(r"\d{4}(-?Q[1-4]|-\d\d?(-\d\d?([ T][\d:]+)?)?)?", text):
        try:
            return pd.Period(text.replace("-Q", "Q"))
        except ValueError:
            pass
    raise InputError(
        f"{flag} must be a date such as 1985, 1985Q1, 1985-03 or 1985-03-31, not {text!r}."
    )


def _ends(starts: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The last days of months, quarters or years, which the reader dates by their first."""
    if len(starts) < 2 or not ((starts.day == 1) & (starts == starts.normalize())).all():
        return starts
    months = int(np.diff(np.asarray(starts.year * 12 + starts.month)).min())
    return starts + pd.DateOffset(months=months) - pd.Timedelta(days=1)


def _within(index: pd.Index, first: str | None, last: str | None) -> np.ndarray:
    kept, times = np.ones(len(index), bool), dates.as_dates(index)
    for text, flag in [(first, "--from"), (last, "--to")]:
        if text is None:
            continue
        if times is not None:
            period, clock = _period(text, flag), times.tz_localize(None)
            kept &= (
                _ends(clock) >= period.start_time if flag == "--from" else clock <= period.end_time
            )
        elif text.strip().isdecimal() and index.dtype.kind in "iuf":
            kept &= index >= int(text) if flag == "--from" else index < int(text) + 1
        else:
            raise InputError(
                f"The data have no dates, so {flag} must be a row number from 0, not {text!r}."
            )
    if not kept.any():
        raise InputError(
            f"--from and --to leave no rows: the data run from {dates.label(index[0])} to "
            f"{dates.label(index[-1])}."
        )
    return kept


def _logs(column: pd.Series) -> pd.Series:
    if (wrong := column <= 0).any():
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
    if drop and dates.is_daily(frame.index) and len(frame.dropna()):
        frame = frame.dropna()  # a closed market is no gap: Monday's change is from Friday
    rows = np.flatnonzero(_within(frame.index, *span))
    if not (diff or log_diff):
        return frame.iloc[rows]
    after_gaps = np.isin(np.arange(len(frame)), dates.rows_after_gaps(frame.index))
    used = slice(max(rows[0] - 1, 0), rows[-1] + 1)
    frame = frame.iloc[used].copy()
    for name in [*diff, *log_diff]:
        frame[name] = (
            (_logs(frame[name]) if name in log_diff else frame[name]).diff().mask(after_gaps[used])
        )
    names = {name: f"{DIFF}{name}" for name in diff} | {
        name: f"{LOG_DIFF}{name}" for name in log_diff
    }
    return frame.iloc[1:].rename(columns=names)
