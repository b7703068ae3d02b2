"""What a user asks of an impulse response, checked against the model before any work."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from gsmar_pp._util.arguments import one_of, real_array, whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import variable_positions
from gsmar_pp._util.wording import join_words, shock_label
from gsmar_pp.dynamics.processes import LabelledProcess

MAX_HORIZON = 100_000


@dataclass(frozen=True)
class ScaleRule:
    """A shock is scaled so that this variable's peak response is `value`."""

    variable: int
    value: float
    within: int  # the last horizon at which the peak may fall


@dataclass(frozen=True, eq=False)
class NamedShocks:
    """Some of a process's structural shocks, and what to call them."""

    process: LabelledProcess
    positions: list[int]
    recursive: bool

    @property
    def labels(self) -> list[str | int]:
        """As in a result's `shock` dimension."""
        every = shock_labels(self.process, self.recursive)
        return [every[j] for j in self.positions]

    @property
    def titles(self) -> list[str]:
        """For a plot. A recursive shock has the name of its variable."""
        if self.recursive:
            return [f"{self.process.variables[j]} shock" for j in self.positions]
        return list(map(shock_label, self.labels))

    @property
    def wording(self) -> str:
        """For a sentence, after "the"."""
        variables = self.process.variables
        names = [variables[j] for j in self.positions] if self.recursive else self.labels
        noun = "shock" if len(names) == 1 else "shocks"
        if all(isinstance(name, str) for name in names):
            return f"{join_words(names)} {noun}"
        return f"structural {noun} {join_words(names)}"


@dataclass(frozen=True, eq=False)
class ResponseRequest:
    """The responses to compute, with shocks and variables by position."""

    horizon: int
    shocks: list[int]
    sizes: Array | None  # (size, shock), or None for those of the data
    has_several_sizes: bool  # whether the result has a dimension for them
    cumulative: np.ndarray  # a flag for each variable
    scale_rules: dict[int, ScaleRule]  # by position in `shocks`
    recursive: bool

    @property
    def size_count(self) -> int:
        return 1 if self.sizes is None else len(self.sizes)


def read_request(
    process: LabelledProcess,
    horizon: int,
    shocks: Any,
    size: Any,
    cumulative: Any,
    scale: Any,
    identification: str | None,
) -> ResponseRequest:
    horizon = whole_number("horizon", horizon, 0)
    if horizon > MAX_HORIZON:
        raise InputError(f"horizon is {horizon:,}, and the limit is {MAX_HORIZON:,}.")
    recursive = is_recursive(process, identification)
    chosen = shock_positions(process, shocks, recursive)
    if not chosen:
        raise InputError("shocks is empty, and needs at least one; leave it out to use all.")
    sizes, has_several_sizes = _read_sizes(size, len(chosen))
    flags = np.zeros(process.regimes.d, np.int8)
    if cumulative is not None:
        flags[variable_positions("cumulative", cumulative, process.variables)] = 1
    scale_rules = {
        chosen.index(shock): _read_scale_rule(process, shock, rule, horizon, recursive)
        for shock, rule in _rules_by_shock(process, scale, chosen, recursive).items()
    }
    return ResponseRequest(horizon, chosen, sizes, has_several_sizes, flags, scale_rules, recursive)


def _read_sizes(size: Any, shocks: int) -> tuple[Array | None, bool]:
    """A list that is as long as the shocks has a size for each. Any other, or a column, has several."""
    if isinstance(size, str) and size == "data":
        return None, False
    sizes = np.array(np.nan) if isinstance(size, str) else real_array("size", size)
    is_single = sizes.shape in [(), (shocks,)]
    is_listed = sizes.size > 0 and sizes.shape[1:] in [(), (1,)]
    if not (is_listed and (abs(sizes) < 1e50).all()):
        raise InputError(
            f"size must be a finite number, one for each of the {shocks} shocks, a list of sizes to "
            'compare, or "data".'
        )
    if is_single:
        return np.broadcast_to(sizes, (1, shocks)), False
    if len(np.unique(sizes)) < sizes.size:
        raise InputError(
            f"size must be one for each of the {shocks} shocks, or a list of different sizes."
        )
    return np.broadcast_to(sizes.reshape(-1, 1), (sizes.size, shocks)), True


def is_recursive(process: LabelledProcess, identification: str | None) -> bool:
    if identification is None:
        return process.regimes.impact is None
    if one_of("identification", identification, ("impact", "recursive")) == "impact":
        process.regimes.check_structural()
    return identification == "recursive"


def shock_labels(process: LabelledProcess, recursive: bool) -> tuple[str | int, ...]:
    return tuple(range(process.regimes.d)) if recursive else process.shocks


def shock_positions(process: LabelledProcess, shocks: Any, recursive: bool) -> list[int]:
    """A recursive shock also answers to the name of its variable."""
    return variable_positions("shocks", shocks, process.variables if recursive else process.shocks)


def _rules_by_shock(
    process: LabelledProcess, scale: Any, chosen: list[int], recursive: bool
) -> dict[int, Any]:
    """`scale` is None, one rule for all the chosen shocks, or a dict of rules by shock."""
    if scale is None:
        return {}
    if not isinstance(scale, Mapping):
        return dict.fromkeys(chosen, scale)
    rules = {}
    for name, rule in scale.items():
        (shock,) = shock_positions(process, [name], recursive)
        if shock not in chosen:
            raise InputError(f"scale names shock {name!r}, which is not among shocks.")
        rules[shock] = rule
    return rules


def _read_scale_rule(
    process: LabelledProcess, shock: int, rule: Any, horizon: int, recursive: bool
) -> ScaleRule:
    if not (
        isinstance(rule, tuple | list)
        and len(rule) in (2, 3)
        and isinstance(rule[1], Real)
        and 0 < abs(float(rule[1])) < np.inf
    ):
        raise InputError(
            "scale must be (variable, value) for the instant response, (variable, value, horizon) "
            f"for the peak within a horizon, or a dict of those by shock, with value not 0; it is {rule!r}."
        )
    (variable,) = variable_positions("scale", [rule[0]], process.variables)
    within = whole_number("The horizon in scale", rule[2], 0) if len(rule) == 3 else 0
    if within > horizon:
        raise InputError(
            f"scale looks for a peak up to horizon {within}, but horizon is {horizon}."
        )
    if recursive:
        held_at_zero = variable < shock
    else:
        held_at_zero = process.regimes.decomposition.impact[variable, shock] == 0
    if within == 0 and held_at_zero:
        raise InputError(
            f"The instant response of {process.variables[variable]!r} to shock "
            f"{shock_labels(process, recursive)[shock]} is constrained to zero, so it cannot set the scale. "
            "Choose another variable, or a peak within a horizon."
        )
    return ScaleRule(variable, float(rule[1]), within)


def scale_factors(request: ResponseRequest, responses: Array) -> Array:
    """What scales (..., horizon, output, shock) as asked, for each shock and leading entry."""
    factors = np.ones((*responses.shape[:-3], 1, 1, len(request.shocks)))
    for shock, rule in request.scale_rules.items():
        path = responses[..., : rule.within + 1, rule.variable, shock]
        # The peak lies in the direction of the instant response, where there is one.
        magnitudes = np.where(path[..., :1] != 0, path * np.sign(path[..., :1]), abs(path))
        peaks = np.take_along_axis(path, magnitudes.argmax(axis=-1)[..., None], axis=-1)
        if (peaks == 0).any() or not (request.sizes is None or request.sizes[:, shock].all()):
            raise InputError(
                "The response that should set the scale is zero. Choose another variable or size."
            )
        factors[..., 0, shock] = rule.value / peaks
    return factors
