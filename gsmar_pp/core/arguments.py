"""Checks of the arguments that many calls share."""

import operator
import os
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .arrays import Array
from .errors import InputError

Seed = int | np.random.Generator | None
Choice = str | int | Sequence[str | int] | None


def whole_number(name: str, value: Any, minimum: int) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, bool) or number < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return number


def position(name: str, value: Any, count: int) -> int:
    number = whole_number(name, value, 0)
    if number >= count:
        raise InputError(f"{name} must be from 0 to {count - 1}, not {number}.")
    return number


def number_between(name: str, value: Any, low: float, high: float) -> float:
    if not (isinstance(value, Real) and low < float(value) < high):
        bounds = f"above {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be a number {bounds}, not {value!r}.")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def one_of(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}.")
    return value


def real_array(name: str, value: Any) -> Array:
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biufO":
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a regular array of real numbers.")


def resolve_seed(seed: Seed) -> int:
    """A number that repeats the run, drawn afresh when there is none."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**32))
    return whole_number("seed", seed, 0)


def resolve_jobs(jobs: int | None) -> int:
    if jobs is not None:
        return whole_number("jobs", jobs, 1)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def listed(items: Iterable[object], most: int = 5) -> str:
    """'a, b, c and 4 more', for messages."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def several(chosen: Any) -> tuple[Any, ...]:
    """One item or many, as a tuple."""
    chosen = chosen.tolist() if isinstance(chosen, np.ndarray) else chosen
    return (
        (chosen,) if isinstance(chosen, str) or not isinstance(chosen, Iterable) else tuple(chosen)
    )


def variable_positions(name: str, chosen: Any, variables: Sequence[Any]) -> list[int]:
    """The positions of variables or shocks chosen by name or position; None chooses all."""
    if chosen is None:
        return list(range(len(variables)))
    positions = []
    for item in several(chosen):
        if isinstance(item, str) and item not in variables:
            known = listed(map(repr, variables), most=12)
            raise InputError(f"{name} has the unknown name {item!r}; the choices are {known}.")
        by_name = isinstance(item, str)
        positions.append(variables.index(item) if by_name else position(name, item, len(variables)))
    if len(set(positions)) < len(positions):
        raise InputError(f"{name} chooses the same one twice.")
    return positions


def density_points(points: Any, chosen: Any, variables: Sequence[str]) -> tuple[Array, list[int]]:
    """One row for each point, and the positions of the variables in its columns."""
    positions = variable_positions("variables", chosen, variables)
    labels = getattr(points, "columns", getattr(points, "index", None))
    if isinstance(labels, pd.Index) and all(variables[i] in labels for i in positions):
        points = points[[variables[i] for i in positions]]
    array = real_array("points", points)
    array = array.reshape(-1, 1) if len(positions) == 1 and array.ndim < 2 else np.atleast_2d(array)
    if array.shape[1:] != (len(positions),) or not (positions and np.isfinite(array).all()):
        raise InputError(
            f"points must be finite, with one column for each of the {len(positions)} variables; "
            f"its shape is {np.shape(points)}."
        )
    return array, positions
