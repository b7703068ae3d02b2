"""The options of `read_series`, and their checks."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.reader.messages import option, quoted
from gsmar_pp.reader.periods import FREQUENCIES

LAYOUTS = ("down", "across", "long", "year-by-period")
# A tab and a space are awkward to type in a shell.
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True)
class ReadOptions:
    """None leaves a matter to the file's content."""

    columns: list[str | int] | None
    date_column: str | None
    dayfirst: bool | None
    decimal: str | None
    separator: str | None
    encoding: str | None
    sheet: str | int | None
    layout: str | None
    series_column: list[str] | None
    frequency: str | None
    date_format: str | None
    header_row: int | None  # a line, from 1; or False
    na_values: list[str] | None

    @classmethod
    def checked(
        cls, columns: Any, separator: Any, series_column: Any, na_values: Any, **rest: Any
    ) -> "ReadOptions":
        options = cls(
            columns=_as_columns(columns),
            separator=_as_character(separator),
            series_column=_as_names(series_column),
            na_values=None
            if na_values is None
            else [str(one).strip() for one in _as_list(na_values)],
            **rest,
        )
        _check_values(options)
        return options


def _as_list(items: Any) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def _as_columns(columns: Any) -> list[str | int] | None:
    if columns is None:
        return None
    wanted = _as_list(columns)
    are_valid = (
        isinstance(item, str | int | np.integer) and not isinstance(item, bool) for item in wanted
    )
    if not wanted or not all(are_valid):
        raise InputError(
            f"{option('columns')} must hold one or more names or positions, not {quoted(columns)}"
        )
    return [item if isinstance(item, str) else operator.index(item) for item in wanted]


def _as_names(series_column: Any) -> list[str] | None:
    if series_column is None:
        return None
    names = _as_list(series_column)
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(
            f"{option('series_column')} must hold one or more names, not {quoted(series_column)}"
        )
    return names


def _as_character(separator: Any) -> str | None:
    if separator is None:
        return None
    character = _SEPARATOR_NAMES.get(separator, separator) if isinstance(separator, str) else ""
    if len(character) != 1 or character.isalnum() or character in '"\r\n\0.+-':
        raise InputError(
            f"{option('separator')} must be one character such as ';', or 'tab' or 'space', "
            f"not {quoted(separator)}"
        )
    return character


def _check_values(options: ReadOptions) -> None:
    for name, kind, expected in (
        ("date_column", str, "a column's name"),
        ("dayfirst", bool | np.bool_, "True or False"),
        ("encoding", str, "a name such as 'cp1252'"),
        ("date_format", str, "a form such as '%Y.%m'"),
        ("sheet", str | int | np.integer, "a name or a position"),
    ):
        value = getattr(options, name)
        if value is not None and not isinstance(value, kind):
            raise InputError(f"{option(name)} must be {expected}, not {quoted(value)}")
    for name, choices in (("decimal", (".", ",")), ("layout", LAYOUTS), ("frequency", FREQUENCIES)):
        value = getattr(options, name)
        if value is not None and not (isinstance(value, str) and value in choices):
            expected = join_words(map(repr, choices), len(choices), "or")
            raise InputError(f"{option(name)} must be {expected}, not {quoted(value)}")
    line = options.header_row
    if not (line is None or line is False or (isinstance(line, int | np.integer) and line > 0)):
        raise InputError(
            f"{option('header_row')} must be a line, from 1, or False, not {quoted(line)}"
        )
    if options.series_column and options.layout in ("down", "across"):
        raise InputError(
            f"{option('series_column')} is for the long layout; omit it or {option('layout')}"
        )
