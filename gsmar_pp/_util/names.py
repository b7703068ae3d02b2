"""Variables, shocks, regimes and parameters, chosen by name or by position."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

from gsmar_pp._util.arguments import position, several
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words

Choice = str | int | Sequence[str | int] | None


def variable_positions(name: str, chosen: Any, variables: Sequence[Any]) -> list[int]:
    """The positions of variables or shocks chosen by name or position; None chooses all.

    A variable's name is the text of its column's label, so the label itself, such as
    ("Close", "AAPL") or 10, names it too. An integer that can be a position is one.
    """
    if chosen is None:
        return list(range(len(variables)))
    is_one_label = isinstance(chosen, tuple) and str(chosen) in variables
    items = [chosen] if is_one_label else several(chosen)
    positions = [_position_of(name, item, variables) for item in items]
    if len(set(positions)) < len(positions):
        raise InputError(f"{name} chooses the same one twice.")
    return positions


def _position_of(name: str, item: Any, variables: Sequence[Any]) -> int:
    text = str(item)
    named = variables.index(text) if text in variables else None
    is_integer = isinstance(item, Integral) and not isinstance(item, bool)
    if is_integer and 0 <= item < len(variables):
        if named is not None and named != item:
            warn(
                Code.BY_POSITION,
                f"{name} has {text}, which was taken as a position and so means the series "
                f"{variables[item]!r}. Write {text!r} for the series of that name, or "
                f"{variables[item]!r} to silence this.",
            )
        return int(item)
    if named is not None:
        return named
    if isinstance(item, str | tuple):
        known = join_words(map(repr, variables), most=12)
        raise InputError(f"{name} has the unknown name {item!r}; the choices are {known}.")
    return position(name, item, len(variables))
