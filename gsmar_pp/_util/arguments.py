"""Checks of the arguments that many calls share."""

import operator
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.quotas import available_cores

Seed = int | np.random.Generator | None

_ROUNDING = 1e-9


def whole_number(name: str, value: Any, minimum: int) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, bool) or number < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return number


def optional_whole_number(name: str, value: Any, minimum: int) -> int | None:
    return None if value is None else whole_number(name, value, minimum)


def position(name: str, value: Any, count: int) -> int:
    number = whole_number(name, value, 0)
    if number >= count:
        raise InputError(f"{name} must be from 0 to {count - 1}, not {number}.")
    return number


def number_between(name: str, value: Any, low: float, high: float) -> float:
    if not (isinstance(value, Real) and low < float(value) < high):
        bounds = f"above {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
        kind = "finite number" if isinstance(value, Real) and value == np.inf else "number"
        raise InputError(f"{name} must be a {kind} {bounds}, not {value!r}.")
    return float(value)


def number_at_least(name: str, value: Any, minimum: float) -> float:
    """The minimum itself is allowed, even where arithmetic has rounded it down."""
    if not (isinstance(value, Real) and minimum - _ROUNDING < float(value) < np.inf):
        raise InputError(f"{name} must be a finite number of at least {minimum:g}, not {value!r}.")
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


def probabilities(name: str, value: Any, with_ends: bool = False) -> Array:
    """One, or a flat list of them."""
    shares = real_array(name, value)
    is_inside = (shares >= 0) & (shares <= 1) if with_ends else (shares > 0) & (shares < 1)
    if shares.ndim > 1 or shares.size == 0 or not is_inside.all():
        span = "from 0 to 1" if with_ends else "between 0 and 1"
        raise InputError(f"{name} must be a number {span}, or a list of them, not {value!r}.")
    return shares


def resolve_seed(seed: Seed) -> int:
    """A number that repeats the run, drawn afresh when there is none."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**32))
    return whole_number("seed", seed, 0)


def resolve_jobs(jobs: int | None) -> int:
    return available_cores() if jobs is None else whole_number("jobs", jobs, 1)


def several(chosen: Any) -> tuple[Any, ...]:
    """One item or many, as a tuple."""
    if isinstance(chosen, np.ndarray):
        chosen = chosen.tolist()
    if isinstance(chosen, str) or not isinstance(chosen, Iterable):
        return (chosen,)
    return tuple(chosen)
