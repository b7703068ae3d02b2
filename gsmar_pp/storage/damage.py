"""Telling a damaged file from a fault of ours.

A reader checks what it takes from a file, and raises `DamageError` where that is wrong. It catches a
library's errors only around the call of that library. Anything else keeps its type and traceback, so
that nobody throws away a good file because of our bug, a full memory or a failing disk.
"""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gsmar_pp._util.errors import InputError, MemoryLimitError

_LONGEST_CAUSE = 300
_TYPE_NAMES = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    list: "a list",
    dict: "a set of named values",
    np.ndarray: "an array",
}


class DamageError(Exception):
    """What is wrong with a file's content, as a clause such as "it lacks 'seed'"."""


@contextmanager
def reporting_damage(file: Path) -> Iterator[None]:
    """Names the file in a DamageError, or in the InputError with which a model refuses its content."""
    try:
        with np.errstate(all="ignore"):  # damaged numbers may overflow before they are refused
            yield
    except MemoryLimitError:
        raise
    except (DamageError, InputError) as error:
        cause = " ".join(str(error).split())[:_LONGEST_CAUSE].rstrip(".")
        raise InputError(f"{file} is damaged ({cause}). Use another copy.") from None


class Fields:
    """A JSON object from a file, whose values are checked as they are taken.

    `place` is the path of keys that leads to it, for messages.
    """

    def __init__(self, content: dict[str, Any], place: str = "") -> None:
        self.content = content
        self._place = place

    def _name(self, key: str) -> str:
        return f"{self._place}.{key}" if self._place else key

    def _present(self, key: str) -> Any:
        if key not in self.content:
            raise DamageError(f"it lacks {self._name(key)!r}")
        return self.content[key]

    def is_null(self, key: str) -> bool:
        return self._present(key) is None

    def value(self, key: str, kind: type) -> Any:
        """Of exactly that type, so that true is no whole number."""
        value = self._present(key)
        if type(value) is not kind:
            raise DamageError(f"{self._name(key)!r} is not {_TYPE_NAMES[kind]}")
        return value

    def part(self, key: str) -> "Fields":
        return Fields(self.value(key, dict), self._name(key))

    def whole_number(self, key: str, minimum: int) -> int:
        number = self.value(key, int)
        if number < minimum:
            raise DamageError(f"{self._name(key)!r} is below {minimum}")
        return number

    def number(self, key: str) -> float:
        value = self._present(key)
        if type(value) is int and abs(value) <= sys.float_info.max:
            return float(value)
        return self.value(key, float)

    def list_of(self, key: str, kind: type) -> list[Any]:
        items = self.value(key, list)
        if any(type(item) is not kind for item in items):
            raise DamageError(f"an item of {self._name(key)!r} is not {_TYPE_NAMES[kind]}")
        return items

    def parts(self, key: str) -> list["Fields"]:
        return [Fields(item, self._name(key)) for item in self.list_of(key, dict)]

    def array(self, key: str, *shape: int | None) -> np.ndarray:
        """An array of that shape, in which None stands for any length but 0."""
        array = self.value(key, np.ndarray)
        fits = array.ndim == len(shape) and all(
            wanted in (None, length) for wanted, length in zip(shape, array.shape, strict=True)
        )
        if not fits or array.size == 0:
            raise DamageError(f"{self._name(key)!r} has the wrong shape {array.shape}")
        return array

    def refuse_unknown(self, known: Iterable[str]) -> None:
        if unknown := sorted(set(self.content) - set(known)):
            raise DamageError(f"it has the unknown key {self._name(unknown[0])!r}")
