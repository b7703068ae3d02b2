"""The package's exceptions, and the silencing of warnings."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class InputError(ValueError):
    """Wrong input. The message names the argument, column or date, and the remedy.

    It is a ValueError.
    """

    __module__ = "gsmar_pp"


class AbsentAttributeError(InputError, AttributeError):
    """Raised by a property that this model does not have, so that `hasattr` gives False."""


class MemoryLimitError(InputError):
    """A request that is too large for this machine, though another might hold it."""


class _InOneThread:
    """Stands in for the pattern of a warnings filter. It matches only in the thread that made it."""

    def __init__(self, start: str) -> None:
        self._start = re.compile(start)
        self.thread: int | None = threading.get_ident()

    def match(self, message: str) -> bool:
        return threading.get_ident() == self.thread and bool(self._start.match(message))


@contextmanager
def ignoring(*categories: type[Warning], message: str = "") -> Iterator[None]:
    """Silences warnings of those kinds that begin with that pattern, in this thread alone.

    `warnings.catch_warnings` saves and restores the filters of the whole process. In two threads at
    once, it would hide the other's warnings, and could leave them hidden for good.
    """
    pattern = _InOneThread(message)
    filters: Any = warnings.filters
    entries = [("ignore", pattern, category, None, 0) for category in categories]
    filters[:0] = entries
    try:
        yield
    finally:
        pattern.thread = None  # for any copy of the filters that was taken meanwhile
        for entry in entries:
            with suppress(ValueError):
                filters.remove(entry)
