"""The base of plain values that have cached properties and travel to executors."""

from typing import Any


class Caching:
    """A process pool pickles in a thread of its own, while the caller may cache another property."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self).copy()
