"""A file as rows of text cells, and the wording that the reader's messages share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gsmar_pp._util.errors import InputError

MAX_FILE_BYTES = 200_000_000
MAX_CELLS = 20_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 20_000

Row = tuple[str, ...]


class StoredNumber(str):
    """A workbook's number cell, to which no decimal mark applies."""

    __slots__ = ()


@dataclass(frozen=True)
class Grid:
    """Trimmed cells, with the line (or sheet row) on which each row starts."""

    rows: list[Row]
    lines: Sequence[int]
    separator: str | None = None
    guessed_encoding: str | None = None


def cell_at(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def check_size(rows: int, columns: int, cells: int) -> None:
    for count, limit, unit in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"the file is over the limit of {limit:,} {unit}; "
                "save only the rows and columns you need"
            )


def quoted(value: object) -> str:
    """A value as a message shows it: short, and on one line."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(values: Iterable[object], limit: int = 12) -> str:
    shown = [quoted(value) for value in values]
    rest = f" and {len(shown) - limit} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + rest


def option(name: str, value: str | None = None) -> str:
    """An option as both a Python and a command-line user would write it."""
    flag = "--" + name.replace("_", "-")
    return f"{name}= ({flag})" if value is None else f"{name}={value!r} ({flag} {value!r})"
