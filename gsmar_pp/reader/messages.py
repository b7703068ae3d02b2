"""The wording that the reader's messages share."""

from collections.abc import Iterable

from gsmar_pp._util.wording import join_words


def quoted(value: object) -> str:
    """A value as a message shows it: short, and on one line."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def all_quoted(values: Iterable[object], most: int = 12) -> str:
    return join_words(map(quoted, values), most=most)


def option(name: str, value: object = None) -> str:
    """An option as both a Python and a command-line user would write it."""
    flag = "--" + name.replace("_", "-")
    written = ",".join(value) if isinstance(value, list) else value
    return f"{name}= ({flag})" if value is None else f"{name}={value!r} ({flag} {written!r})"
