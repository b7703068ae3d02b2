"""A file's column of dates: what the user must settle, what is refused, and where periods start."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp.data.dates.forms import date_form
from gsmar_pp.data.dates.parser import MOMENT, ONE_DAY, is_evenly_spaced, written_dates
from gsmar_pp.reader.messages import option, quoted

DAY_ORDER_OPTIONS = "dayfirst=True (--dayfirst) or dayfirst=False (--monthfirst)"


def read_written_dates(
    cells: Sequence[str], lines: Sequence[int], dayfirst: bool | None
) -> NDArray:
    """Dates such as 1959-03-01, 1959Q1 or 3/1/1959; NaT where a cell is none."""
    written = written_dates(cells)
    dates = written.month_first
    if written.day_first is not None:
        if dayfirst is None:
            dayfirst = _day_comes_first(written.day_first, written.month_first, cells, lines)
        if dayfirst:
            dates = written.day_first
    if written.assumed_century and not np.isnat(dates).any():
        warn(Code.ASSUMED_DATES, written.assumed_century)
    if written.is_in_utc:
        remedy = "for local hours, use tz_localize('UTC').tz_convert(zone)"
        warn(Code.ASSUMED_DATES, f"the times were turned to UTC, as their offset changes; {remedy}")
    return dates


def check_dates(name: str, dates: NDArray, cells: Sequence[str], lines: Sequence[int]) -> None:
    """Every row needs a date of its own."""
    if np.isnat(dates).any():
        at = np.isnat(dates).argmax()
        form = date_form(cells[at])
        order = f", or set {DAY_ORDER_OPTIONS}" if form and form.may_swap else ""
        raise InputError(
            f"line {lines[at]}, column {quoted(name)}: {quoted(cells[at])} is not a date; if it is "
            f"no slip, give the form of the dates with {option('date_format')}{order}"
        )
    order_of_rows = np.argsort(dates, kind="stable")
    repeats = np.flatnonzero(dates[order_of_rows][1:] == dates[order_of_rows][:-1])
    if repeats.size:
        first, second = order_of_rows[repeats[0] : repeats[0] + 2]
        raise InputError(
            f"the date {quoted(cells[second])} is repeated, on lines {lines[first]} and "
            f"{lines[second]}; keep one row for each date, choose other dates with "
            f"{option('date_column')}, or give {option('layout', 'long')} if series are stacked"
        )


def check_order(dates: NDArray, cells: Sequence[str], lines: Sequence[int]) -> None:
    """A date against the direction of the rest may be mistyped."""
    rises = dates[1:] > dates[:-1]
    is_new_year = np.diff(dates.astype("datetime64[Y]")).astype(bool)
    # Some tables list the years one way, and the periods of each year the other.
    goes_by_year = len(set(rises[is_new_year])) == len(set(rises[~is_new_year])) == 1
    if rises.any() and not rises.all() and not (goes_by_year and is_evenly_spaced(dates)):
        at = (rises != (rises.mean() >= 0.5)).argmax()
        raise InputError(
            f"the dates are out of order: {quoted(cells[at + 1])} on line {lines[at + 1]} follows "
            f"{quoted(cells[at])} on line {lines[at]}; correct the date, or give "
            f"{option('layout', 'long')} to take the rows in any order"
        )


def period_starts(dates: NDArray) -> NDArray:
    """Move monthly, quarterly and annual dates from the end or middle of a period to its start."""
    months = dates.astype("datetime64[M]")
    steps = np.abs(np.diff(months.astype(int)))
    if not steps.size or steps.min() not in (1, 3, 6, 12):
        return dates
    days_in = (dates - months) // ONE_DAY
    days_left = (months + np.timedelta64(1, "M") - dates.astype("datetime64[D]")) // ONE_DAY
    # The slack lets in the first or last trading day, but needs more than two dates to be sure.
    slack = 4 if len(dates) > 2 else 0
    if (days_left <= 1 + slack).all():
        for length in (12, 6, 3):
            if steps.min() == length and (months.astype(int) % length == length - 1).all():
                return (months - np.timedelta64(length - 1, "M")).astype(MOMENT)
    elif np.ptp(days_in) > slack or (steps.min() > 1 and days_in.max() > slack):
        return dates
    return months.astype(MOMENT)


def _day_comes_first(
    day_first: NDArray, month_first: NDArray, cells: Sequence[str], lines: Sequence[int]
) -> bool:
    # Spacing outranks validity, or one mistyped 13/1/1959 would turn months into days.
    by_day = (is_evenly_spaced(day_first), -np.isnat(day_first).sum())
    by_month = (is_evenly_spaced(month_first), -np.isnat(month_first).sum())
    differs = (day_first != month_first) & ~np.isnat(day_first) & ~np.isnat(month_first)
    if by_day == by_month and differs.any():
        at = differs.argmax()
        raise InputError(
            f"line {lines[at]}: {quoted(cells[at])} may have the day or the month first, and the "
            f"spacing of the dates does not settle it; give {DAY_ORDER_OPTIONS}"
        )
    return bool(by_day > by_month)
