"""The names of series that a file tells apart by several labels."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from gsmar_pp.reader import labels
from gsmar_pp.reader.numbers import is_number


class SeriesName(NamedTuple):
    """A name, and the labels that may stand for it where only one series has them."""

    name: str
    aliases: tuple[str, ...] = ()


def joined(parts: Sequence[str]) -> str:
    return " ".join(" ".join(parts).split())


def names_from_labels(table: pd.DataFrame, headings: Sequence[str]) -> list[SeriesName]:
    """One for each row of labels, from as few columns as tell the rows apart.

    `headings` are the names of the columns, which are numbered from 0.
    """

    def rank(column: int) -> tuple[bool, bool]:
        is_numeric = all(map(is_number, filter(None, table[column])))
        return is_numeric, labels.heads_attributes(headings[column])

    ranked = sorted(table.columns, key=rank)
    telling = _telling_columns(table[ranked]) or ranked[:1]
    names = _joined_rows(table[telling])
    if len(telling) > 1:
        # National accounts repeat a few labels such as Goods, and only those need their line.
        first = _joined_rows(table[telling[:1]])
        is_repeated = first.duplicated(keep=False)
        if is_repeated.mean() <= 0.5:
            names = names.where(is_repeated, first)
    aliases = (tuple(filter(None, row)) for row in table.to_numpy())
    return list(map(SeriesName, names, aliases))


def _telling_columns(table: pd.DataFrame) -> list[int]:
    telling: list[int] = []
    distinct = 1
    for column in table.columns:
        count = len(table[[*telling, column]].drop_duplicates())
        if count > distinct:
            telling.append(column)
            distinct = count
    return telling


def _joined_rows(table: pd.DataFrame) -> pd.Series:
    return pd.Series(map(joined, table.to_numpy()), dtype=object)


def names_from_header_rows(rows: Sequence[Sequence[str]]) -> list[str]:
    """Each column's cells joined from the top down. The rows are equally long."""
    names = [joined(cells) for cells in zip(*rows, strict=True)]
    if len(set(names)) == len(names):
        return names
    # A merged cell leaves its text in the first of the columns below it.
    upper = pd.DataFrame(list(rows[:-1]), dtype=object)
    spread = upper.mask(upper == "").ffill(axis=1).fillna("").to_numpy()
    return [joined(cells) for cells in zip(*spread, rows[-1], strict=True)]
