"""When a backtest starts, and which of its forecasts share an estimate."""

from itertools import groupby
from typing import Any

import numpy as np

from gsmar_pp._util.arguments import one_of, whole_number
from gsmar_pp._util.errors import InputError
from gsmar_pp.data import dates

_PERIODS = {"week": "W", "month": "M", "quarter": "Q", "year": "Y"}


def first_target(axis: dates.TimeAxis, start: Any) -> int:
    """The row of the first date to forecast."""
    index = axis.labels
    if start is None:
        return 2 * len(index) // 3
    is_number = isinstance(start, int | np.integer) and not isinstance(start, bool)
    if is_number and axis.dates is not None and start in axis.dates.year:
        if start < len(index):
            raise InputError(
                f'start={start} could be a year or a position. Give "{start}" or {start - len(index)}.'
            )
        row = dates.locate(axis, str(start), first=True)
    elif is_number and (index.dtype.kind not in "iuf" or start not in index):
        row = int(start) % len(index) if -len(index) <= start < len(index) else None
    else:
        row = dates.locate(axis, start, first=True)
    if row is None:
        raise InputError(
            f"start must be a date of the data, from {dates.label(index[0])} to "
            f"{dates.label(index[-1])}, or a position among its {len(index):,} rows, not {start!r}."
        )
    return row


def blocks_of(ends: list[int], refit_every: Any, axis: dates.TimeAxis) -> list[list[int]]:
    """By a count of forecasts, or by the period of the calendar that their first dates are in."""
    if not isinstance(refit_every, str):
        size = whole_number("refit_every", refit_every, 1)
        return [ends[k : k + size] for k in range(0, len(ends), size)]
    period = _PERIODS[one_of("refit_every, unless it is a number,", refit_every, list(_PERIODS))]
    if axis.dates is None:
        raise InputError(
            f"refit_every={refit_every!r} needs data with dates. Give a number of forecasts."
        )
    periods = axis.dates.tz_localize(None).to_period(period).asi8
    return [list(block) for _, block in groupby(ends, periods.__getitem__)]
