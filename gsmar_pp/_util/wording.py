"""Phrases that messages share."""

from collections.abc import Iterable


def join_words(items: Iterable[object], most: int = 5, conjunction: str = "and") -> str:
    """The items as 'a, b and c', or as 'a, b and 4 more' where there are over `most`."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def percentages(shares: Iterable[float]) -> str:
    """Such as "68% and 90%"."""
    return join_words(f"{100 * share:g}%" for share in sorted(shares))


def shock_label(shock: object) -> str:
    """A shock's name, or its number as a title."""
    return shock if isinstance(shock, str) else f"Shock {shock}"
