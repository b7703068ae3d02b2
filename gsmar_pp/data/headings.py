"""The names of columns and of index levels: when two are alike, and which speak of the calendar."""

import re
import unicodedata
from collections.abc import Sequence

YEAR = re.compile(r"years?|yr|yyyy|jahr|annee|ano|anno|vuosi")
QUARTER = re.compile(r"quarters?|qtr|q|quartal|trimestre")
MONTH = re.compile(r"months?|mon|mo|mm|m|monat|mois|mes|mese")
DAY = re.compile(r"day|dd|d|tag|jour|dia")
PERIOD = re.compile(r"periode?")


def plain(name: str) -> str:
    """A name without its case and spacing."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold())


def without_accents(text: str) -> str:
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def is_named(name: str, words: re.Pattern[str]) -> bool:
    return bool(words.fullmatch(without_accents(plain(name))))


def positions_named(name: str, names: Sequence[str]) -> list[int]:
    """Where `name` is among `names`: as written or, failing that, whatever its case and spacing."""
    if name in names:
        return [at for at, other in enumerate(names) if other == name]
    return [at for at, other in enumerate(names) if plain(other) == plain(name)]
