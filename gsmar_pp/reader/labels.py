"""The words by which the reader knows a column or a row."""

import re

from gsmar_pp.data.headings import YEAR, is_named, plain
from gsmar_pp.reader.periods import period_code

DATE = re.compile(
    r"(observation|obs|sas|cal|ref|trade|value|start|end)?dates?|datum|fecha|datetime|timestamp"
    r"|(time)?periode?|zeit(raum)?|yyyy(mm(dd)?|q)|year(mon(th)?|q(tr|uarter))"
)
# These head dates in some files, and counts or data in others.
_PERHAPS_DATE = re.compile(r"time|t|obs|index|data|week|day|month|quarter|monat|quartal|ym|yq")
_ROW_NUMBER = re.compile(r"|unnamed:\d+|\.*1|#|n[or]?\.?|id|row(names?|number|id)?|observation")
_REMARK = re.compile(
    r".*(flags?|status|footnotes?|comments?)|obs(conf|com|prebreak)|time(conf|com|format|prebreak)"
    r"|obsformat|notes?|remarks?|decimals|bemerkung(en)?|kommentar"
)
_FREQUENCY = re.compile(r"freq(uency)?")
_ATTRIBUTE = re.compile(r"units?(mult|measure)?|source|key|dataflow|title(compl)?")
_IDENTIFIER = re.compile(r"refarea|seriesid")
_VALUE = re.compile(r"(obs(ervation)?|data)?value|valeur|wert|valor")
_SUMMARY = re.compile(
    r"(annual|ann\.?|year(ly)?)?(avg\.?|ave(rage)?|mean|total|sum)?|half[12]|[hs][12]|jahr"
    r"|jd|dn|djf|mam|jja|son"  # the years and seasons of climate data
)
_ANNOTATION = re.compile(
    r"#|```|©|\*|[^\d]*:$|(sources?|notes?|quelle|units?|einheit|transform|factors|tcodes?"
    r"|decimals|dezimalstellen|multiplier|frequency|copyright|last update|exported|downloaded"
    r"|generated|(grand )?totals?|sum|summe|gesamt|insgesamt|mean|average|avg|mittelwert|median"
    r"|min(imum)?|max(imum)?|std|stdev|count|rows|observations|no\. obs)\b",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?(%.*|per ?cent\b.*|pct|units?|[$€£]|(m|b)illions?\b.*)", re.IGNORECASE
)


def may_head_dates(name: str) -> bool:
    return any(is_named(name, words) for words in (DATE, YEAR, _PERHAPS_DATE))


def may_head_row_numbers(name: str) -> bool:
    return is_named(name, _ROW_NUMBER) or (may_head_dates(name) and plain(name) != "data")


def heads_flags(name: str) -> bool:
    """Whether a column describes the observations, and is no series."""
    return heads_remarks(name) or heads_attributes(name) or is_named(name, _IDENTIFIER)


def heads_remarks(name: str) -> bool:
    """Whether a column may change from one observation of a series to the next."""
    return is_named(name, _REMARK) or plain(name).endswith(("flagcodes", "footnotecodes"))


def heads_attributes(name: str) -> bool:
    """Whether a column describes a series, but would make a poor name for it."""
    return is_named(name, _ATTRIBUTE) or is_named(name, _FREQUENCY)


def heads_frequencies(name: str) -> bool:
    return "freq" in plain(name)


def heads_values(name: str) -> bool:
    return is_named(name, _VALUE) or heads_sdmx_values(name)


def heads_sdmx_values(name: str) -> bool:
    return plain(name.split(":")[0]) == "obsvalue"


def is_summary(name: str) -> bool:
    """Whether a column beside months or dates only sums them up."""
    return bool(name) and (is_named(name, _SUMMARY) or period_code(name) is not None)


def is_annotation(label: str) -> bool:
    """Whether a row with this label is metadata, a note or a summary of the data."""
    return bool(_ANNOTATION.match(label)) and not re.match(r"#[\w/]+[!?]|#N/A", label)


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell))
