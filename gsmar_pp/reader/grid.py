"""A file as rows of text cells, and the limits of its size."""

from collections.abc import Sequence
from dataclasses import dataclass

from gsmar_pp._util.errors import InputError

MAX_CELLS = 20_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 20_000

Row = tuple[str, ...]


class StoredNumber(str):
    """A cell that a binary file stores as a number, to which no decimal mark applies."""

    __slots__ = ()

    @classmethod
    def of(cls, value: float) -> "StoredNumber":
        return cls(repr(value).removesuffix(".0"))


class Gap(str):
    """A cell that the file or the user declares to be missing, whatever it says."""

    __slots__ = ()


@dataclass(frozen=True)
class FileRows:
    """Every row of a file or sheet as trimmed cells, with the line on which each starts."""

    rows: list[Row]
    lines: Sequence[int]
    separator: str | None = None
    guessed_encoding: str | None = None
    has_declared_dates: bool = False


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
