"""The rows that the argument `exclude` names."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import several
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp.data import dates
from gsmar_pp.data.dates.lookup import TimeSpan, rows_named, rows_overlapping, span_meant
from gsmar_pp.data.dates.time_axis import TimeAxis


class Exclusions(NamedTuple):
    """A flag for each row, and the ranges that run past the data, which other data may reach."""

    rows: np.ndarray
    overruns: tuple[TimeSpan, ...] = ()


class _Place(NamedTuple):
    """Where a date lies among the rows. Its `span` is given only if it reaches beyond them."""

    rows: range
    span: TimeSpan | None = None


def read_exclude(axis: TimeAxis, exclude: Any, skips_dates: bool = False) -> Exclusions:
    """From a date, a (first, last) range, or a list of those.

    If the dates that the index lacks are gaps anyway, it is no fault to name some.
    """
    if isinstance(exclude, Exclusions):  # which the command has read already
        return exclude
    excluded = np.zeros(len(axis), bool)
    if exclude is None:
        return Exclusions(excluded)
    is_one_range = isinstance(exclude, tuple) and len(exclude) == 2
    if is_one_range and not any(_is_range(axis.labels, end) for end in exclude):
        exclude = [exclude]
    overruns = []
    for item in exclude if isinstance(exclude, np.ndarray) and exclude.ndim else several(exclude):
        is_range = _is_range(axis.labels, item)
        rows, overrun = _range_place(axis, item) if is_range else _date_place(axis, item)
        excluded[rows.start : rows.stop] = True
        if overrun:
            overruns.append(overrun)
        if rows:
            continue
        if overrun and (is_range or _outlasts_a_row(axis, overrun)):
            text = f"exclude has {item!r}, of which no date is in the data. {_extent(axis)}"
            warn(Code.NOTHING_EXCLUDED, text)
        elif overrun:
            raise InputError(
                f"exclude has {item!r}, which is outside the sample or is not a date. {_extent(axis)} "
                "Only a range (first, last) may run past them."
            )
        elif not skips_dates:
            raise InputError(
                f"exclude has {item!r}, but no row of the data falls there. If those dates are "
                'absent, missing="skip" (--missing skip) makes them a gap.'
            )
    return Exclusions(excluded, tuple(overruns))


def rows_in(axis: TimeAxis, spans: Iterable[TimeSpan]) -> np.ndarray:
    """A flag for each row that one of those overlaps."""
    flags = np.zeros(len(axis), bool)
    for span in spans:
        if rows := rows_overlapping(axis, span):
            flags[rows.start : rows.stop] = True
    return flags


def _extent(axis: TimeAxis) -> str:
    return f"The data run from {dates.label(axis.labels[0])} to {dates.label(axis.labels[-1])}."


def _is_range(index: pd.Index, item: Any) -> bool:
    """A pair, unless it is a label, such as (year, quarter)."""
    is_label = isinstance(item, tuple) and index.nlevels == len(item) and item in index
    return isinstance(item, tuple | list | np.ndarray) and not is_label


def _outlasts_a_row(axis: TimeAxis, span: TimeSpan) -> bool:
    """As a year does among months, which makes it a range."""
    if axis.dates is None or len(axis) < 2:
        return False
    return bool(span.stop - span.start > 1.5 * (axis.clock[1:] - axis.clock[:-1]).median())


def _range_place(axis: TimeAxis, ends: Any) -> _Place:
    if len(ends) != 2:
        raise InputError(f"A range in exclude must be (first, last), not {ends!r}.")
    first, last = (_date_place(axis, end, ends_range=True) for end in ends)
    is_reversed = last.rows.stop < first.rows.start or bool(
        first.rows and last.rows and last.rows.stop == first.rows.start
    )
    overrun = None
    if not is_reversed and (first.span or last.span):
        # An end that lies within the data is known by its row.
        start = first.span.start if first.span else axis.clock[first.rows.start]
        stop = last.span.stop if last.span else TimeSpan.at(axis.clock[last.rows.stop - 1]).stop
        overrun = TimeSpan(start, stop)
        is_reversed = stop <= start
    if is_reversed:
        raise InputError(f"The range {ends!r} in exclude ends before it starts.")
    return _Place(range(first.rows.start, last.rows.stop), overrun)


def _date_place(axis: TimeAxis, date: Any, ends_range: bool = False) -> _Place:
    if isinstance(date, bool | np.bool_):
        raise InputError("exclude must hold dates, not flags. For a mask, give data.index[mask].")
    rows = rows_named(axis, date)
    if rows is not None and rows.start > 0 and rows.stop < len(axis):
        return _Place(rows)
    span = span_meant(axis, date)
    if rows is not None:
        return _Place(rows, span if span and _outlasts_a_row(axis, span) else None)
    place = None if span is None else rows_overlapping(axis, span)
    is_inside = place is not None and 0 < place.start < len(axis)
    if place is None or (is_inside and not ends_range):
        raise InputError(
            f"exclude has {date!r}, which is outside the sample or is not a date. {_extent(axis)}"
        )
    return _Place(place, None if is_inside else span)
