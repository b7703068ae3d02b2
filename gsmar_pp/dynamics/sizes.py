"""How large a shock is: in standard deviations, as in the data, or by its instant effect."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gsmar_pp._util.arguments import real_array
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import variable_positions
from gsmar_pp.dynamics.named_shocks import NamedShocks

_LARGEST = 1e50


@dataclass(frozen=True, eq=False)
class Sizes:
    """Those of the chosen shocks."""

    values: Array | None  # (size, shock), or None for those of the data
    are_several: bool = False  # whether the result has a dimension for them
    variables: list[int] | None = None  # if the values are instant effects: on which, by shock
    is_ambiguous: bool = False  # a list that gave each shock its own, and might have meant several

    @property
    def count(self) -> int:
        return 1 if self.values is None else len(self.values)


def read_sizes(shocks: NamedShocks, size: Any, impact: Any) -> Sizes:
    if impact is None:
        return _in_deviations(shocks, size)
    if not (np.isscalar(size) and size == 1):
        raise InputError("impact sets the size of the shock; leave out size.")
    return _by_impact(shocks, impact)


def _in_deviations(shocks: NamedShocks, size: Any) -> Sizes:
    """A list that is as long as the shocks has a size for each. Any other, or a column, has several."""
    if isinstance(size, str) and size == "data":
        return Sizes(None)
    count = len(shocks.positions)
    is_dict = isinstance(size, Mapping)
    size = shocks.all_rules("size", size) if is_dict else size
    sizes = np.array(np.nan) if isinstance(size, str) else real_array("size", size)
    is_single = sizes.shape in [(), (count,)]
    is_listed = sizes.size > 0 and sizes.shape[1:] in [(), (1,)] and (is_single or not is_dict)
    if not (is_listed and (abs(sizes) < _LARGEST).all()):
        raise InputError(
            f"size must be a finite number, one for each of the {count} shocks, a list of sizes to "
            'compare, or "data".'
        )
    are_distinct = len(np.unique(sizes)) == sizes.size
    if is_single:
        is_ambiguous = sizes.size > 1 and are_distinct and not is_dict
        return Sizes(np.broadcast_to(sizes, (1, count)), is_ambiguous=is_ambiguous)
    if not are_distinct:
        raise InputError(
            f"size must be one for each of the {count} shocks, or a list of different sizes."
        )
    return Sizes(np.broadcast_to(sizes.reshape(-1, 1), (sizes.size, count)), are_several=True)


def _by_impact(shocks: NamedShocks, impact: Any) -> Sizes:
    rules = shocks.all_rules("impact", impact)
    variables, effects = zip(
        *(_read_impact(shocks, *rule) for rule in enumerate(rules)), strict=True
    )
    are_several = any(values.ndim for values in effects)
    if are_several and not all(np.array_equal(values, effects[0]) for values in effects):
        raise InputError("Where impact has a list of values, every shock needs the same list.")
    return Sizes(np.column_stack(effects), are_several, list(variables))


def _is_pair(rule: Any) -> bool:
    return isinstance(rule, tuple | list) and len(rule) == 2


def _read_impact(shocks: NamedShocks, place: int, rule: Any) -> tuple[int, Array]:
    """From (variable, value), (variable, values), or a list of pairs with one variable."""
    are_pairs = isinstance(rule, list) and all(map(_is_pair, rule))
    if are_pairs and len({str(name) for name, _ in rule}) == 1:
        rule = rule[0][0], [value for _, value in rule]
    values = real_array("The value of impact", rule[1]) if _is_pair(rule) else np.array(np.nan)
    is_finite = values.ndim < 2 and values.size and (abs(values) < _LARGEST).all()
    if not is_finite or len(np.unique(values)) < values.size:
        raise InputError(
            "impact must be (variable, value), (variable, [different values]), or a dict of those by "
            f"shock; it is {rule!r}."
        )
    names = shocks.process.variables
    (variable,) = variable_positions("impact", [rule[0]], names)
    if shocks.is_held_at_zero(variable, place):
        raise cannot_move(shocks, variable, place)
    return variable, values


def cannot_move(shocks: NamedShocks, variable: int, place: int) -> InputError:
    return InputError(
        f"The {shocks.at(place).wording} has no instant effect on "
        f"{shocks.process.variables[variable]!r}, so no size gives it that impact. Choose another "
        "variable, or name other shocks."
    )
