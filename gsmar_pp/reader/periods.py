"""Years, and the parts of a year, where a file writes them apart."""

import re
from collections.abc import Sequence
from functools import lru_cache

from gsmar_pp.data.dates.forms import date_form
from gsmar_pp.data.headings import is_named, plain
from gsmar_pp.reader.numbers import without_zero_decimals

FREQUENCIES = ("daily", "weekly", "monthly", "quarterly", "semiannual", "annual")
PERIODS_OF_A_YEAR = (
    frozenset(f"M{month:02}" for month in range(1, 13)),
    frozenset(f"Q{quarter}" for quarter in range(1, 5)),
)

_YEAR = re.compile(r"((?:1[5-9]|2[01])[0-9]{2})(?: annual)?", re.IGNORECASE)
_QUARTER = re.compile(
    r"(?:q|qtr\.?|quarter|t|trim\.?)0?([1-4])|([1-4])(?:st|nd|rd|th|\.)?(?:q|qtr\.?|quarter|quartal)"
)
_ROMAN_QUARTERS = {"i": "Q1", "ii": "Q2", "iii": "Q3", "iv": "Q4"}
_PERIOD_NUMBER = re.compile("0?[1-9]|1[0-2]")
_MONTH_CODE = re.compile(r"m(0?[1-9]|1[0-2])")
_MONTH_RANGE = re.compile(r"(\w+)\.? ?(?:-|\u2013| to) ?(\w+)\.?")
_QUARTER_OF_MONTHS = {f"M{3 * n - 2:02}M{3 * n:02}": f"Q{n}" for n in range(1, 5)}
# Three months by their initials stand for the middle one, so DJF is January.
_SEASONS = {"DJFMAMJJASONDJ"[n : n + 3]: f"M{n + 1:02}" for n in range(12)}
_FOUR_SEASONS = {"DJF": "Q1", "MAM": "Q2", "JJA": "Q3", "SON": "Q4"}
_YEAR_AND_PERIOD = re.compile(r"(?:([0-9]{4})[-/:., ]*)?(.+?)(?: ([0-9]{4}))?")
# The BLS gives a year's average the code after that of its last period.
_WHOLE_YEAR = re.compile(r"m13|q05|s03|a01|ann(ual)?\.?(avg\.?|average|total)?|year|jahr")


def year_of(cell: str) -> str | None:
    """The year of a cell that stands for a whole one."""
    match = _YEAR.fullmatch(cell)
    return match[1] if match else None


def starts_with_years(cells: Sequence[str]) -> bool:
    """A quick look at the top of a column, whose years may be written as floats."""
    return any(map(year_of, without_zero_decimals(cells[:12])))


def means_whole_year(name: str) -> bool:
    return is_named(name, _WHOLE_YEAR)


@lru_cache(maxsize=256)
def period_code(name: str) -> str | None:
    """Such as M03 for March, or Q2 for Qtr2 or II."""
    word = plain(name)
    if quarter := _QUARTER.fullmatch(word):
        return f"Q{quarter[1] or quarter[2]}"
    if month := _MONTH_CODE.fullmatch(word):
        return f"M{int(month[1]):02}"
    if span := _MONTH_RANGE.fullmatch(name.strip()):
        first, last = (period_code(f"m{end}" if end.isdigit() else end) for end in span.groups())
        return _QUARTER_OF_MONTHS.get(f"{first}{last}")
    form = date_form(f"2000 {word}")
    if form and form.named_month and "day" not in form.digits:
        return f"M{form.named_month:02}"
    return _ROMAN_QUARTERS.get(word)


def codes_among(names: set[str]) -> dict[str, str | None]:
    """Seasons count only where they are all there and alone, since beside months they are averages."""
    upper = {name.upper() for name in names}
    seasons = next(
        (own for own in (_SEASONS, _FOUR_SEASONS) if own.keys() == upper - {"YEAR", "YR"}), {}
    )
    return {name: seasons.get(name.upper()) or period_code(name) for name in names}


def with_years_carried(cells: Sequence[str]) -> list[str] | None:
    """Dates from periods of which only each year's first has the year, as in printed tables."""
    dates, year = [], None
    for cell in cells:
        match = _YEAR_AND_PERIOD.fullmatch(cell)
        if not (
            match and (year := match[1] or match[3] or year) and (code := period_code(match[2]))
        ):
            return None
        dates.append(year + code)
    return dates


def is_period(cell: str) -> bool:
    return bool(_PERIOD_NUMBER.fullmatch(cell) or period_code(cell))


def numbered_periods(cells: Sequence[str]) -> list[str] | None:
    """Codes for numbers that run up to 12, or up to 4."""
    if not all(map(_PERIOD_NUMBER.fullmatch, set(cells))):
        return None
    form = {12: "M{:02}", 4: "Q{}"}.get(max(map(int, cells), default=0))
    return [form.format(int(cell)) for cell in cells] if form else None


def period_codes(cells: Sequence[str]) -> list[str] | None:
    """Of cells that all name months or quarters, or all number them."""
    named = {cell: period_code(cell) for cell in set(cells)}
    if None in named.values():
        return numbered_periods(cells)
    return [str(named[cell]) for cell in cells]
