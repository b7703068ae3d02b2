"""The columns and dates that the command's flags name."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.errors import InputError
from gsmar_pp.cli.options import split
from gsmar_pp.data import dates
from gsmar_pp.data.dates.lookup import TimeSpan, spans_named
from gsmar_pp.data.dates.time_axis import TimeAxis
from gsmar_pp.data.headings import positions_named
from gsmar_pp.reader.messages import all_quoted, quoted

# What the name of a transformed series starts with.
PREFIXES = {"diff": "d_", "log_diff": "dlog_"}

_RANGE_OF_DATES = re.compile(r"(.+?) *(?:\.\.| to ) *(.+)|(\d{4}.*?) *[-:/] *(\d{4}.*)")
_RANGE_OF_ROWS = re.compile(r"(\d+) *(?:\.\.|to|-|:) *(\d+)")


def chosen_columns(frame: pd.DataFrame, names: Sequence[str], flag: str) -> list[str]:
    """The columns named as in read_series, or by their names before a transform."""
    columns = list(frame.columns)
    found = []
    for name in names:
        matches = positions_named(name, columns)
        if not matches:
            matches = [
                k for start in PREFIXES.values() for k in positions_named(start + name, columns)
            ]
        if len(matches) != 1:
            raise InputError(
                f"{flag} names {quoted(name)}, but the series are {all_quoted(columns)}."
            )
        found.append(columns[matches[0]])
    return found


def _only_span(text: str, flag: str, axis: TimeAxis) -> TimeSpan:
    """A date that could be read in two ways is refused."""
    spans = spans_named(text, axis)
    if len(spans) != 1:
        raise InputError(
            f"{flag} must be a date such as 1985, 1985Q1, 1985-03 or 1985-03-31, not {text!r}."
        )
    return spans[0]


def _row_number(text: str, flag: str, index: pd.Index) -> int:
    if not (text.strip().isdecimal() and index.dtype.kind in "iuf"):
        raise InputError(
            f"The data have no dates, so {flag} must be a row number from 0, not {text!r}."
        )
    return int(text)


def rows_within(axis: TimeAxis, first: str | None, last: str | None) -> np.ndarray:
    """The positions of the rows from --from to --to."""
    index = axis.labels
    kept = np.ones(len(index), bool)
    if axis.dates is None:
        if first is not None:
            kept &= index >= _row_number(first, "--from", index)
        if last is not None:
            kept &= index < _row_number(last, "--to", index) + 1
    else:
        if first is not None:
            kept &= axis.clock_ends >= _only_span(first, "--from", axis).start
        if last is not None:
            kept &= axis.clock < _only_span(last, "--to", axis).stop
    if not kept.any():
        raise InputError(
            f"--from and --to leave no rows: the data run from {dates.label(index[0])} to "
            f"{dates.label(index[-1])}."
        )
    return np.flatnonzero(kept)


def excluded_dates(flags: Sequence[str], axis: TimeAxis) -> list[Any]:
    """The argument `exclude`, from the dates and ranges of each --exclude."""
    index = axis.labels
    are_rows = index.dtype.kind in "iu" and axis.dates is None
    found: list[Any] = []
    for item in (item for flag in flags for item in split(flag) or []):
        match = (_RANGE_OF_ROWS if are_rows else _RANGE_OF_DATES).fullmatch(item)
        ends: list[Any] = [end for end in match.groups() if end] if match else [item]
        if are_rows:
            ends = [_row_number(end, "--exclude", index) for end in ends]
        found.append(tuple(ends) if match else ends[0])
    return found


def names_or_positions(text: str | None) -> list[Any] | None:
    """Names, or positions where they are digits."""
    if text is None:
        return None
    return [int(item) if item.isdecimal() else item for item in split(text) or []]


def chosen_variable(item: str, data: pd.DataFrame, flag: str) -> int | str:
    """Digits are a position, unless a series has that name."""
    if item.isdecimal() and item not in data.columns:
        return int(item)
    return chosen_columns(data, [item], flag)[0]


def chosen_variables(text: str | None, data: pd.DataFrame, flag: str) -> list[int | str]:
    return [chosen_variable(item, data, flag) for item in split(text) or []]


def chosen_history(text: str | None, data: pd.DataFrame) -> int | str | None:
    is_row = text is not None and text.isdecimal() and data.index.dtype.kind == "i"
    return int(str(text)) if is_row else text
