"""Variables, shocks, regimes and parameters, chosen by name or by position."""

from collections.abc import Sequence
from typing import Any

from gsmar_pp._util.arguments import position, several
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words

Choice = str | int | Sequence[str | int] | None


def variable_positions(name: str, chosen: Any, variables: Sequence[Any]) -> list[int]:
    """The positions of variables or shocks chosen by name or position; None chooses all."""
    if chosen is None:
        return list(range(len(variables)))
    positions = []
    for item in several(chosen):
        if isinstance(item, str) and item not in variables:
            known = join_words(map(repr, variables), most=12)
            raise InputError(f"{name} has the unknown name {item!r}; the choices are {known}.")
        by_name = isinstance(item, str)
        positions.append(variables.index(item) if by_name else position(name, item, len(variables)))
    if len(set(positions)) < len(positions):
        raise InputError(f"{name} chooses the same one twice.")
    return positions
