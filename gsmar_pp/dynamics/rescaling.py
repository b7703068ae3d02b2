"""Responses that are rescaled afterwards, and denominators that are too close to zero."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from gsmar_pp._util.arguments import whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import variable_positions
from gsmar_pp.dynamics.named_shocks import NamedShocks

_NEAR_ZERO = 0.1  # of the median


@dataclass(frozen=True)
class ScaleRule:
    """A shock is scaled so that this variable's peak response is `value`."""

    variable: int
    value: float
    within: int  # the last horizon at which the peak may fall


def read_scale_rules(shocks: NamedShocks, scale: Any, horizon: int) -> dict[int, ScaleRule]:
    """By the place of a shock among the chosen ones."""
    rules = shocks.rules("scale", scale)
    return {place: _read_rule(shocks, place, rule, horizon) for place, rule in rules.items()}


def _read_rule(shocks: NamedShocks, place: int, rule: Any, horizon: int) -> ScaleRule:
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
    names = shocks.process.variables
    (variable,) = variable_positions("scale", [rule[0]], names)
    within = whole_number("The horizon in scale", rule[2], 0) if len(rule) == 3 else 0
    if within > horizon:
        raise InputError(
            f"scale looks for a peak up to horizon {within}, but horizon is {horizon}."
        )
    if within == 0 and shocks.is_held_at_zero(variable, place):
        raise InputError(
            f"The instant response of {names[variable]!r} to shock {shocks.labels[place]} is "
            "constrained to zero, so it cannot set the scale. Choose another variable, or a peak "
            "within a horizon."
        )
    return ScaleRule(variable, float(rule[1]), within)


def zero_scale() -> InputError:
    return InputError(
        "The response that should set the scale is zero. Choose another variable or size."
    )


def _peaks(rule: ScaleRule, responses: Array) -> Array:
    """Of one shock's (..., horizon, output), in the direction of any instant response."""
    path = responses[..., : rule.within + 1, rule.variable]
    magnitudes = np.where(path[..., :1] != 0, path * np.sign(path[..., :1]), abs(path))
    return np.take_along_axis(path, magnitudes.argmax(axis=-1)[..., None], axis=-1)[..., 0]


def scale_factors(rules: dict[int, ScaleRule], responses: Array) -> Array:
    """What scales (..., horizon, output, shock) as asked, for each shock and leading entry."""
    factors = np.ones((*responses.shape[:-3], 1, 1, responses.shape[-1]))
    for place, rule in rules.items():
        peaks = _peaks(rule, responses[..., place])
        if (peaks == 0).any():
            raise zero_scale()
        factors[..., 0, 0, place] = rule.value / peaks
    return factors


def rescale(
    shocks: NamedShocks,
    rules: dict[int, ScaleRule],
    responses: Array,
    among: str,
    signs: Array | None = None,
) -> Array:
    """Scales (draw, size, horizon, output, shock) in place, and gives the factors.

    `signs` are those of each (draw, size, shock), where the draws have shocks of their own.
    """
    factors = scale_factors(rules, responses)
    units = shocks.process.regimes.units
    for place, rule in rules.items():
        early = responses[:, :, : rule.within + 1, : len(units), place] / units
        largest = np.linalg.norm(early, axis=-1).max(axis=-1)
        shares = _peaks(rule, early) / np.where(largest > 0, largest, 1)
        if signs is not None:
            shares *= signs[..., place]
        if trouble := denominator_trouble(shares):
            warn(
                Code.UNSTABLE_SCALE,
                f"scale divides by the response of {shocks.process.variables[rule.variable]!r} to "
                f"the {shocks.at(place).wording}, which {trouble} across the {among}. So a few of "
                "them can decide the mean. Use impact= or average=True, or another variable.",
            )
    responses *= factors
    return factors


def denominator_trouble(shares: Array) -> str:
    """What is wrong along the first axis with denominators, as shares of their whole responses."""
    if ((shares.min(axis=0) < 0) & (shares.max(axis=0) > 0)).any():
        return "changes sign"
    sizes = abs(shares)
    return "nears zero" if (sizes.min(axis=0) < _NEAR_ZERO * np.median(sizes, axis=0)).any() else ""
