"""The date parser: a column of text as dates, with NaT where a cell is none.

What a single cell leaves open, the whole column settles. Where even the column does not, the
caller decides: the file reader asks the user, and an index takes the more regular reading.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gsmar_pp.data.dates.forms import MONTHS_IN_UNIT, DateForm, folded, form_of_shape, shape_of

MOMENT = "datetime64[us]"
NO_DATE = np.datetime64("NaT", "us")
ONE_DAY = np.timedelta64(1, "D")
NUMERAL = re.compile(r"(\d{1,8})(?:[.,](\d{1,20}))?", re.ASCII)

_USUAL_DAYS_APART = ((0, 1), (7, 7), (14, 14), (28, 31), (89, 92), (181, 184), (365, 366))
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "us")
_LAST_SHORT_YEAR = 2049
# A date as written. Its year is 0 if the cell is no date.
_PARTS = np.dtype(
    [
        ("year", np.int64),
        ("month", np.int64),
        ("day", np.int64),
        ("seconds", float),
        ("utc_offset", np.int64),
        ("short_year", bool),
        ("may_swap", bool),
        ("may_be_quarter", bool),
    ]
)


@dataclass(frozen=True)
class WrittenDates:
    """A column read with 3/1/1959 as 1 March and, if it has any such cell, as 3 January.

    `assumed_century` is the warning that two-digit years call for.
    """

    month_first: NDArray
    day_first: NDArray | None
    assumed_century: str | None
    is_in_utc: bool


def written_dates(cells: Sequence[str]) -> WrittenDates:
    """Dates such as 1959-03-01, Q1 1959, 01-Mar-1959 or 3/1/1959 09:30."""
    parts = _parts(cells)
    year, month, day = parts["year"], parts["month"], parts["day"]
    assumed_century = None
    short = parts["short_year"]
    if short.any():
        year[short] = with_century(year[short])
        assumed_century = (
            f"two-digit years were read as {year.min()} to {year.max()}; "
            "write four digits if that is wrong"
        )
    if parts["may_be_quarter"].all() and _counts_quarters(year, month):
        month = 3 * month - 2
    elif len(year) > 2 and (parts["may_be_quarter"] & (month == (year + 1) % 100)).all():
        month = np.ones_like(month)  # 2001-02 among its like is a fiscal year
    seconds = parts["seconds"]
    # Clock times keep their own zone unless it changes, when only UTC keeps them in order.
    if is_in_utc := bool(seconds.any() and np.ptp(parts["utc_offset"])):
        seconds = seconds - parts["utc_offset"]
    time = np.round(seconds * 1e6).astype("timedelta64[us]")
    month_first = calendar_dates(year, month, day) + time
    day_first = None
    if parts["may_swap"].any():
        swapped = calendar_dates(year, day, month) + time
        day_first = np.where(parts["may_swap"], swapped, month_first)
    return WrittenDates(month_first, day_first, assumed_century, is_in_utc)


def numeral_dates(cells: Sequence[str]) -> NDArray:
    """Dates such as 1959, 1949.083, 1959.2, 192607 or 19590301, in the form that fits most."""
    whole, fraction, digits = _split_numerals(cells)
    integer = np.where(fraction == 0, whole, 0)
    year = np.where((whole >= 1000) & (whole < 3000), whole, 0)
    twelfths = np.round(12 * fraction)
    # Two decimals miss a twelfth by up to 0.08 of a month; one decimal must hit it.
    on_a_month = (np.abs(12 * fraction - twelfths) < 0.081) & (year > 0)
    hundredths = np.where(digits <= 2, np.round(100 * fraction), 0)
    counted = np.where(digits <= 2, np.round(fraction * 10.0**digits), 0)
    readings = [
        calendar_dates(np.where(on_a_month, year + twelfths // 12, 0), twelfths % 12 + 1),
        calendar_dates(np.where(digits == 1, year, 0), 3 * counted - 2),
        _numbered_periods(year, hundredths),
        _numbered_periods(year, counted),
        _numbered_periods(_plausible(integer // 100), integer % 100),
        calendar_dates(_plausible(integer // 10_000), integer // 100 % 100, integer % 100),
        calendar_dates(_plausible(integer // 10), 3 * (integer % 10) - 2),
    ]
    return min(readings, key=lambda dates: np.isnat(dates).sum())


def serial_dates(cells: Sequence[str]) -> NDArray:
    """Dates as a spreadsheet's count of days, from 1908 to 2099."""
    whole, fraction, _ = _split_numerals(cells)
    seconds = np.round((whole + fraction) * 86_400).astype("timedelta64[s]")
    return np.where((whole >= 3000) & (whole <= 73_050), _SPREADSHEET_EPOCH + seconds, NO_DATE)


def iso_dates(cells: pd.Index) -> pd.DatetimeIndex | None:
    """ISO 8601 as pandas reads it, which keeps a time zone and nanoseconds."""
    with suppress(ValueError):
        dates = pd.to_datetime(cells, format="ISO8601")
        if isinstance(dates, pd.DatetimeIndex):  # pandas 2 gives objects for mixed zones
            return dates
    return None


def calendar_dates(year: NDArray, month: NDArray, day: ArrayLike = 1) -> NDArray:
    """The dates with these numbers; NaT where there is none, or the year is 0."""
    months = (12 * (year - 1970) + month - 1).astype(np.int64).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (np.asarray(day).astype(np.int64) - 1)
    exists = (year > 0) & (month >= 1) & (month <= 12) & (dates.astype("datetime64[M]") == months)
    return np.where(exists, dates.astype(MOMENT), NO_DATE)


def is_evenly_spaced(dates: NDArray) -> bool:
    """Whether the dates keep a usual frequency, give or take holidays and a few gaps."""
    known = dates[~np.isnat(dates)]
    gaps = np.diff(np.unique(known)) / ONE_DAY
    if not gaps.size or len(known) < 0.8 * len(dates):
        return False
    usual = any(low <= gaps.min() <= high for low, high in _USUAL_DAYS_APART)
    return usual and bool(gaps.max() <= 6 * max(gaps.min(), 1))


def rows_by_shape(cells: Sequence[str]) -> list[NDArray]:
    """The positions of each group of cells that differ only in their digits."""
    return [rows for _, rows in _rows_by_shape(_folded_lines(cells))]


def _folded_lines(cells: Sequence[str]) -> bytes:
    joined = "\n".join(cells)
    if joined.count("\n") >= len(cells):
        joined = "\n".join(cell.replace("\n", "?") for cell in cells)
    return folded(joined)


def _parts(cells: Sequence[str]) -> NDArray:
    """The cells are read a shape at a time, so that each pattern runs once and not once a row."""
    text = _folded_lines(cells)
    characters = np.frombuffer(text, np.uint8)
    starts = np.append(0, np.flatnonzero(characters == ord("\n")) + 1)
    parts = np.zeros(len(cells), _PARTS)
    for shape, rows in _rows_by_shape(text):
        form = form_of_shape(shape)
        if form is None:
            continue
        row_starts = starts[rows]
        numbers = {
            group: _number_at(characters, row_starts, places)
            for group, places in form.digits.items()
        }
        parts[rows] = _parts_in_form(form, numbers)
    return parts


def _rows_by_shape(text: bytes) -> Iterator[tuple[bytes, NDArray]]:
    codes, shapes = pd.factorize(np.array(shape_of(text).split(b"\n"), dtype=object))
    ends = np.cumsum(np.bincount(codes))
    return zip(shapes, np.split(np.argsort(codes, kind="stable"), ends[:-1]), strict=True)


def _number_at(characters: NDArray, starts: NDArray, places: range) -> NDArray:
    number = np.zeros(len(starts), np.int64)
    for place in places:
        number = 10 * number + (characters[starts + place] - ord("0"))
    return number


def _parts_in_form(form: DateForm, numbers: dict[str, NDArray]) -> NDArray:
    parts = np.zeros(len(numbers["year"]), _PARTS)
    parts["year"] = numbers["year"]
    parts["day"] = numbers.get("day", 1)
    unit = form.words.get("unit")
    if unit == "w":
        parts["year"], parts["month"], parts["day"] = _mondays(numbers["year"], numbers["count"])
    elif unit:
        parts["month"] = (numbers["count"] - 1) * MONTHS_IN_UNIT[unit] + 1
    elif form.named_month:
        parts["month"] = form.named_month
    elif form.may_swap:
        parts["month"] = numbers["either"]
    elif form.may_be_quarter:
        parts["month"] = numbers["period"]
    else:
        parts["month"] = numbers["month"]
    parts["short_year"] = form.has_short_year
    parts["may_swap"] = form.may_swap
    parts["may_be_quarter"] = form.may_be_quarter
    if "hour" in numbers:
        _set_clock(parts, form, numbers)
    return parts


def _mondays(year: NDArray, week: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """The year, month and day on which ISO weeks start. A week belongs to its Thursday's year."""
    new_year = (year - 1970).astype("datetime64[Y]")
    first_thursday = np.busday_offset(new_year, 0, roll="forward", weekmask="Thu")
    thursday = first_thursday + 7 * (week - 1)
    exists = thursday.astype("datetime64[Y]") == new_year
    monday = thursday - 3
    months = monday.astype("datetime64[M]")
    years, month = np.divmod(months.astype(np.int64), 12)
    return np.where(exists, years + 1970, 0), month + 1, (monday - months).astype(np.int64) + 1


def _set_clock(parts: NDArray, form: DateForm, numbers: dict[str, NDArray]) -> None:
    hour = numbers["hour"]
    second = numbers.get("second", 0)
    half = form.words.get("half")
    exists = (hour <= (12 if half else 23)) & (numbers["minute"] < 60) & (second < 60)
    if half:
        hour = hour % 12 + (12 if half == "pm" else 0)
    parts["seconds"] = 3600 * hour + 60 * numbers["minute"] + second
    if "decimals" in numbers:
        parts["seconds"] += numbers["decimals"] / 10 ** len(form.digits["decimals"])
    offset = 3600 * numbers.get("zone_hours", 0) + 60 * numbers.get("zone_minutes", 0)
    parts["utc_offset"] = -offset if form.words.get("sign") == "-" else offset
    parts[~exists] = np.zeros((), _PARTS)


def _split_numerals(cells: Sequence[str]) -> NDArray:
    """Each cell's whole part, fraction and number of decimals; zeros for anything else."""

    def split(cell: str) -> tuple[float, float, float]:
        match = NUMERAL.fullmatch(cell)
        whole, decimals = match.groups("") if match else ("0", "")
        return int(whole), float("0." + decimals), len(decimals)

    return np.fromiter(map(split, cells), dtype=(float, 3), count=len(cells)).T


def _plausible(year: NDArray) -> NDArray:
    return np.where((year >= 1500) & (year < 2300), year, 0)


def _counts_quarters(year: NDArray, period: NDArray) -> bool:
    """Whether a year ends after its fourth period."""
    known = (year > 0) & (period > 0)
    year, period = year[known], period[known]
    wraps = (np.abs(np.diff(year)) == 1) & (np.abs(np.diff(period)) == 3)
    return bool(wraps.any() and (period <= 4).mean() > 0.8 and len(np.unique(period)) > 2)


def _numbered_periods(year: NDArray, period: NDArray) -> NDArray:
    return calendar_dates(year, 3 * period - 2 if _counts_quarters(year, period) else period)


def with_century(short_years: NDArray) -> NDArray:
    """Years that run on from 99 to 00, and end by 2049."""
    years = np.unwrap(short_years.astype(float), period=100)
    return years + 100 * ((_LAST_SHORT_YEAR - years.max()) // 100)
