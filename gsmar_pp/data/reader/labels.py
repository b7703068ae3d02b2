"""The words by which the reader knows a column or a row."""

import re

from gsmar_pp.data.headings import YEAR, is_named, plain

DATE = re.compile(
    r"(observation|obs|sas|cal|ref|trade|value|start|end)?dates?|datum|fecha|datetime|timestamp"
    r"|(time)?periode?|zeit(raum)?|yyyy(mm(dd)?|q)|year(mon(th)?|q(tr|uarter))"
)
# These head dates in some files, and counts or data in others.
_PERHAPS_DATE = re.compile(r"time|t|obs|index|data|week|day|month|quarter|monat|quartal|ym|yq")
_ROW_NUMBER = re.compile(r"|unnamed:\d+|\.*1|#|n[or]?\.?|id|row(names?|number|id)?|observation")
_FLAG = re.compile(
    r".*(flags?|status|footnotes?|comments?)|(obs|time)(conf|com|format|prebreak)|notes?|remarks?"
    r"|units?(mult|measure)?|decimals|freq(uency)?|source|key|dataflow|refarea|title(compl)?"
    r"|seriesid|bemerkung(en)?|kommentar"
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
    return is_named(name, _FLAG)


def is_annotation(label: str) -> bool:
    """Whether a row with this label is metadata, a note or a summary of the data."""
    return bool(_ANNOTATION.match(label)) and not re.match(r"#[\w/]+[!?]|#N/A", label)


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell))
