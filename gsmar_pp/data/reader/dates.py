"""A column of cells as dates: what a single cell leaves open, the whole column settles."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gsmar_pp._util.errors import InputError, warn
from gsmar_pp.data.reader.date_forms import DateParts, date_parts
from gsmar_pp.data.reader.grid import option, quoted
from gsmar_pp.data.reader.numbers import bare_numerals

_MOMENT = "datetime64[us]"
_NO_DATE = np.datetime64("NaT", "us")
_ONE_DAY = np.timedelta64(1, "D")
_ISO = re.compile(r"(?!0000)\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?", re.ASCII)
_NUMERAL = re.compile(r"(\d{1,8})(?:[.,](\d{1,20}))?", re.ASCII)
_USUAL_DAYS_APART = ((0, 1), (7, 7), (14, 14), (28, 31), (89, 92), (181, 184), (365, 366))
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "us")
_LAST_SHORT_YEAR = 2049
DAY_ORDER_OPTIONS = "dayfirst=True (--dayfirst) or dayfirst=False (--monthfirst)"


def written_dates(cells: Sequence[str], lines: Sequence[int], dayfirst: bool | None) -> NDArray:
    """Dates such as 1959-03-01, 1959Q1 or 3/1/1959; NaT where a cell is none."""
    if all(map(_ISO.fullmatch, cells)):
        with suppress(ValueError):  # The long way round finds the date that does not exist.
            return np.array(cells, dtype=_MOMENT)
    no_date = DateParts(0, 0)
    parts = np.fromiter(
        (tuple(date_parts(cell) or no_date) for cell in cells),
        dtype=(float, len(no_date)),
        count=len(cells),
    )
    year, month, day, seconds, offset, short_year, may_swap, may_be_quarter = parts.T
    if short_year.any():
        year[short_year > 0] = _with_century(year[short_year > 0])
    if may_be_quarter.all() and _counts_quarters(year, month):
        month = 3 * month - 2
    # Clock times keep their own zone unless it changes, when only UTC keeps them in order.
    if seconds.any() and np.ptp(offset):
        seconds = seconds - offset
    time = np.round(seconds * 1e6).astype("timedelta64[us]")
    dates = _assemble(year, month, day) + time
    if may_swap.any():
        swapped = np.where(may_swap > 0, _assemble(year, day, month) + time, dates)
        if dayfirst is None:
            dayfirst = _day_comes_first(swapped, dates, cells, lines)
        dates = swapped if dayfirst else dates
    if short_year.any() and not np.isnat(dates).any():
        warn(
            f"two-digit years were read as {year.min():.0f} to {year.max():.0f}; "
            "write four digits if that is wrong"
        )
    return dates


def numeral_dates(cells: Sequence[str]) -> NDArray:
    """Dates such as 1959, 1949.083, 1959.2, 192607 or 19590301, in the form that fits most."""
    whole, fraction, digits = _split_numerals(cells)
    integer = np.where(fraction == 0, whole, 0)
    year = np.where((whole >= 1000) & (whole < 3000), whole, 0)
    twelfths = np.round(12 * fraction)
    # Two decimals miss a twelfth by up to 0.08 of a month; one decimal must hit it.
    on_a_month = np.abs(12 * fraction - twelfths) < 0.081
    hundredths = np.where(digits <= 2, np.round(100 * fraction), 0)
    counted = np.where(digits <= 2, np.round(fraction * 10.0**digits), 0)
    readings = [
        _assemble(np.where(on_a_month & (year > 0), year + twelfths // 12, 0), twelfths % 12 + 1),
        _assemble(np.where(digits == 1, year, 0), 3 * counted - 2),
        _numbered_periods(year, hundredths),
        _numbered_periods(year, counted),
        _numbered_periods(_plausible(integer // 100), integer % 100),
        _assemble(_plausible(integer // 10_000), integer // 100 % 100, integer % 100),
        _assemble(_plausible(integer // 10), 3 * (integer % 10) - 2),
    ]
    return min(readings, key=lambda dates: np.isnat(dates).sum())


def serial_dates(cells: Sequence[str]) -> NDArray:
    """Dates as a spreadsheet's count of days, from 1908 to 2099."""
    whole, fraction, _ = _split_numerals(cells)
    seconds = np.round((whole + fraction) * 86_400).astype("timedelta64[s]")
    return np.where((whole >= 3000) & (whole <= 73_050), _SPREADSHEET_EPOCH + seconds, _NO_DATE)


def is_evenly_spaced(dates: NDArray) -> bool:
    """Whether the dates keep a usual frequency, give or take holidays and a few gaps."""
    known = dates[~np.isnat(dates)]
    gaps = np.diff(np.unique(known)) / _ONE_DAY
    if not gaps.size or len(known) < 0.8 * len(dates):
        return False
    usual = any(low <= gaps.min() <= high for low, high in _USUAL_DAYS_APART)
    return usual and bool(gaps.max() <= 6 * max(gaps.min(), 1))


def check_dates(name: str, dates: NDArray, cells: Sequence[str], lines: Sequence[int]) -> None:
    """Every row needs a date of its own, and the dates one direction."""
    if np.isnat(dates).any():
        at = np.isnat(dates).argmax()
        parts = date_parts(cells[at])
        order = f", or set {DAY_ORDER_OPTIONS}" if parts and parts.may_swap else ""
        raise InputError(
            f"line {lines[at]}, column {quoted(name)}: {quoted(cells[at])} is not a date; write it "
            f"like 1959-03-31 or 1959Q1, as in every row, or remove the row{order}"
        )
    order_of_rows = np.argsort(dates, kind="stable")
    repeats = np.flatnonzero(dates[order_of_rows][1:] == dates[order_of_rows][:-1])
    if repeats.size:
        first, second = order_of_rows[repeats[0] : repeats[0] + 2]
        raise InputError(
            f"the date {quoted(cells[second])} is repeated, on lines {lines[first]} and "
            f"{lines[second]}; keep one row for each date and one column for each series, "
            f"or choose other dates with {option('date_column')}"
        )
    rises = dates[1:] > dates[:-1]
    if rises.any() and not rises.all():
        at = (rises != (rises.mean() >= 0.5)).argmax()
        raise InputError(
            f"the dates are out of order: {quoted(cells[at + 1])} on line {lines[at + 1]} follows "
            f"{quoted(cells[at])} on line {lines[at]}; correct the date or sort the rows"
        )


def period_starts(dates: NDArray) -> NDArray:
    """Move monthly, quarterly and annual dates from the end or middle of a period to its start."""
    months = dates.astype("datetime64[M]")
    steps = np.abs(np.diff(months.astype(int)))
    if not steps.size or steps.min() not in (1, 3, 6, 12):
        return dates
    days_in = (dates - months) // _ONE_DAY
    days_left = ((months + 1) - dates.astype("datetime64[D]")) // _ONE_DAY
    # The slack lets in the first or last trading day, but needs more than two dates to be sure.
    slack = 4 if len(dates) > 2 else 0
    if (days_left <= 1 + slack).all():
        for length in (12, 6, 3):
            if steps.min() == length and (months.astype(int) % length == length - 1).all():
                return (months - (length - 1)).astype(_MOMENT)
    elif np.ptp(days_in) > slack or (steps.min() > 1 and days_in.max() > slack):
        return dates
    return months.astype(_MOMENT)


def _split_numerals(cells: Sequence[str]) -> NDArray:
    """Each cell's whole part, fraction and number of decimals; zeros for anything else."""

    def split(cell: str) -> tuple[float, float, float]:
        match = _NUMERAL.fullmatch(cell)
        whole, decimals = match.groups("") if match else ("0", "")
        return int(whole), float("0." + decimals), len(decimals)

    return np.fromiter(map(split, bare_numerals(cells)), dtype=(float, 3), count=len(cells)).T


def _plausible(year: NDArray) -> NDArray:
    return np.where((year >= 1500) & (year < 2300), year, 0)


def _assemble(year: NDArray, month: NDArray, day: ArrayLike = 1) -> NDArray:
    months = (12 * (year - 1970) + month - 1).astype(np.int64).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (np.asarray(day).astype(np.int64) - 1)
    exists = (year > 0) & (month >= 1) & (month <= 12) & (dates.astype("datetime64[M]") == months)
    return np.where(exists, dates.astype(_MOMENT), _NO_DATE)


def _counts_quarters(year: NDArray, period: NDArray) -> bool:
    """Whether a year ends after its fourth period."""
    known = (year > 0) & (period > 0)
    year, period = year[known], period[known]
    wraps = (np.abs(np.diff(year)) == 1) & (np.abs(np.diff(period)) == 3)
    return bool(wraps.any() and (period <= 4).mean() > 0.8 and len(np.unique(period)) > 2)


def _numbered_periods(year: NDArray, period: NDArray) -> NDArray:
    return _assemble(year, 3 * period - 2 if _counts_quarters(year, period) else period)


def _with_century(short_years: NDArray) -> NDArray:
    """Years that run on from 99 to 00, and end by 2049."""
    years = np.unwrap(short_years, period=100)
    return years + 100 * ((_LAST_SHORT_YEAR - years.max()) // 100)


def _day_comes_first(
    day_first: NDArray, month_first: NDArray, cells: Sequence[str], lines: Sequence[int]
) -> bool:
    # Spacing outranks validity, or one mistyped 13/1/1959 would turn months into days.
    by_day, by_month = (
        (is_evenly_spaced(dates), -np.isnat(dates).sum()) for dates in (day_first, month_first)
    )
    differs = (day_first != month_first) & ~np.isnat(day_first) & ~np.isnat(month_first)
    if by_day == by_month and differs.any():
        at = differs.argmax()
        raise InputError(
            f"line {lines[at]}: {quoted(cells[at])} may have the day or the month first, and the "
            f"spacing of the dates does not settle it; give {DAY_ORDER_OPTIONS}"
        )
    return bool(by_day > by_month)
