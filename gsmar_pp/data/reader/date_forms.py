"""The ways of writing one date that no number shares."""

import datetime
import re
from typing import NamedTuple

from gsmar_pp.data.reader.labels import without_accents


class DateParts(NamedTuple):
    """A date as written. The rest of its column settles whatever is left open."""

    year: int
    month: int
    day: int = 1
    seconds: float = 0.0
    utc_offset: int = 0
    short_year: bool = False
    # 3/1/1959: `month` and `day` may be the other way round.
    may_swap: bool = False
    # 1959:2: `month` may be a quarter.
    may_be_quarter: bool = False


# English, German, French, Spanish and Italian; any start of three letters or more will do.
_MONTH_NAMES = (
    "january januar janvier enero gennaio",
    "february februar fevrier febrero febbraio",
    "march marz maerz mrz mars marzo",
    "april avril abril aprile",
    "may mai mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_MONTHS_IN_PERIOD = {"q": 3, "m": 1, "h": 6, "s": 6}

_YEAR = r"(?P<year>\d{4})"
_ANY_YEAR = r"'?(?P<year>\d{4}|\d\d)"
_NAME = r"(?P<name>[a-z]{3,10})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_GAP = r"[-/.:_, ]{0,2}"
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        rf"{_YEAR}(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark){_DAY}",
        rf"(?P<either>\d\d?)(?P<mark>[-/.]) ?{_DAY}(?P=mark) ?{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}(?P<unit>[qmhsw]) ?(?P<count>\d\d?)",
        rf"(?P<unit>[qh])(?P<count>\d){_GAP}{_ANY_YEAR}",
        rf"(?P<count>\d)(?P<unit>q){_GAP}{_ANY_YEAR}",
        rf"{_YEAR}(?P<mark>[-/:])(?P<period>\d\d?)",
        rf"(?P<month>\d\d?)[-/]{_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY})?",
        rf"{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}[-/., ]{{1,2}}{_ANY_YEAR}",
    )
]
_CLOCK = re.compile(
    r"(?:t|,? +)(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?$",
    re.ASCII,
)
_WEEKDAY = re.compile(r"^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?,? ")
_LONGEST_DATE = 60


def is_date(cell: str) -> bool:
    """Whether a cell has the form of a date; the date need not exist."""
    return date_parts(cell) is not None


def date_parts(cell: str) -> DateParts | None:
    if len(cell) > _LONGEST_DATE:
        return None
    text = (cell if cell.isascii() else without_accents(cell)).lower()
    if clock := ":" in text and _CLOCK.search(text):
        text = text[: clock.start()]
    text = _WEEKDAY.sub("", text)
    for form in _FORMS:
        if (match := form.fullmatch(text)) and (parts := _calendar_parts(match.groupdict())):
            return _with_clock(parts, clock) if clock else parts
    return None


def _calendar_parts(found: dict[str, str]) -> DateParts | None:
    year, day = int(found["year"]), int(found.get("day") or 1)
    if "name" in found:
        if found["name"] not in _MONTHS:
            return None
        month = _MONTHS[found["name"]]
    elif found.get("unit") == "w":
        try:
            monday = datetime.date.fromisocalendar(year, int(found["count"]), 1)
        except ValueError:
            return None
        year, month, day = monday.year, monday.month, monday.day
    elif "unit" in found:
        month = (int(found["count"]) - 1) * _MONTHS_IN_PERIOD[found["unit"]] + 1
    else:
        month = int(found.get("month") or found.get("either") or found["period"])
    short_year = len(found["year"]) == 2
    return DateParts(year, month, day, 0.0, 0, short_year, "either" in found, "period" in found)


def _with_clock(parts: DateParts, clock: re.Match[str]) -> DateParts | None:
    hour = int(clock["hour"])
    if hour > (12 if clock["half"] else 23):
        return None
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "pm" else 0)
    offset = 3600 * int(clock["hours"] or 0) + 60 * int(clock["minutes"] or 0)
    return parts._replace(
        seconds=3600 * hour + 60 * int(clock["minute"]) + float(clock["second"] or 0),
        utc_offset=-offset if clock["sign"] == "-" else offset,
    )
