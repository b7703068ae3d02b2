"""The ways of writing one date that no number shares.

A form depends on where the digits are and not on their values, so it is found from the text's
shape, in which every digit is 0. A million dates have only a few shapes.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

from gsmar_pp.data.headings import without_accents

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
MONTHS_IN_UNIT = {"q": 3, "m": 1, "h": 6, "s": 6}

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
        rf"{_YEAR}{_GAP}(?P<unit>[qtmhsw]) ?(?P<count>\d\d?)",
        rf"{_YEAR}m(?P<month>\d\d)d{_DAY}",
        rf"(?P<unit>[qth])(?P<count>\d){_GAP}{_ANY_YEAR}",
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
    r"(?:t|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.(?P<decimals>\d{1,12})\d*)?)?"
    r" ?(?P<half>[ap]m)? ?"
    r"(?P<zone>z|utc|gmt|(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?$",
    re.ASCII,
)
_WEEKDAY = re.compile(r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?,? ")
_LONGEST_DATE = 60
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"000000000")


@dataclass(frozen=True)
class DateForm:
    """Where the numbers of a date stand in its text, and the words and marks between them.

    Both are keyed by the groups of the patterns above. The number `either` is the 3 of 3/1/1959,
    a month or a day, and `period` is the 2 of 1959:2, a month or a quarter.
    """

    digits: dict[str, range]
    words: dict[str, str]

    @property
    def named_month(self) -> int | None:
        return _MONTHS.get(self.words.get("name", ""))

    @property
    def has_short_year(self) -> bool:
        return len(self.digits["year"]) == 2

    @property
    def may_swap(self) -> bool:
        """Whether the day and the month may be either way round."""
        return "either" in self.digits

    @property
    def may_be_quarter(self) -> bool:
        return "period" in self.digits


def folded(text: str) -> bytes:
    """Text in lower case and without accents, one byte to a character."""
    return without_accents(text).encode("ascii", "replace").lower()


def shape_of(text: bytes) -> bytes:
    return text.translate(_DIGITS_TO_ZERO)


def date_form(cell: str) -> DateForm | None:
    if len(cell) > _LONGEST_DATE:
        return None
    return form_of_shape(shape_of(folded(cell)))


def is_date(cell: str) -> bool:
    """Whether a cell has the form of a date; the date need not exist."""
    return date_form(cell) is not None


@lru_cache(maxsize=1024)
def form_of_shape(shape: bytes) -> DateForm | None:
    if len(shape) > _LONGEST_DATE:
        return None
    text = shape.decode()
    weekday = _WEEKDAY.match(text)
    clock = _CLOCK.search(text)
    start = weekday.end() if weekday else 0
    end = clock.start() if clock else len(text)
    for pattern in _FORMS:
        calendar = pattern.fullmatch(text, start, end)
        if calendar is None:
            continue
        form = _form_matched([calendar, clock] if clock else [calendar])
        if "name" not in form.words or form.named_month:
            return form
    return None


def _form_matched(matches: list[re.Match[str]]) -> DateForm:
    form = DateForm({}, {})
    for match in matches:
        for group, text in match.groupdict().items():
            if text is None:
                continue
            if text.isdigit():
                form.digits[group] = range(*match.span(group))
            else:
                form.words[group] = text
    if form.words.get("unit") == "t":  # trimestre
        form.words["unit"] = "q"
    return form
