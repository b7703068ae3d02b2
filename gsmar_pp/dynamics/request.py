"""What a user asks of an impulse response, checked against the model before any work."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gsmar_pp._util.arguments import flag, whole_number
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import variable_positions
from gsmar_pp.dynamics.named_shocks import NamedShocks, ShockNames
from gsmar_pp.dynamics.rescaling import ScaleRule, read_scale_rules, zero_scale
from gsmar_pp.dynamics.sizes import Sizes, read_sizes

MAX_HORIZON = 100_000
_MAX_PATHS = 10**15


@dataclass(frozen=True, eq=False)
class ResponseRequest:
    """The responses to compute, with variables by position."""

    horizon: int
    shocks: NamedShocks
    sizes: Sizes
    cumulative: np.ndarray  # a flag for each variable
    scale_rules: dict[int, ScaleRule]  # by place in `shocks`
    follows_all: bool = False  # whether the shocks go on beyond those that are identified

    @property
    def n_shocks(self) -> int:
        return len(self.shocks.positions)


@dataclass(frozen=True, eq=False)
class HistoryRequest:
    """Which histories generalized responses follow, and how they are simulated."""

    history: Any  # as the user gave it
    regimes: Any  # likewise
    n_histories: int
    n_paths: int
    average: bool

    def __post_init__(self) -> None:
        whole_number("n_histories", self.n_histories, 1)
        if whole_number("n_paths", self.n_paths, 1) > _MAX_PATHS:
            raise InputError(f"n_paths is {self.n_paths:,}, and the limit is 1e15.")
        flag("average", self.average)

    @property
    def n_pairs(self) -> int:
        return (int(self.n_paths) + 1) // 2


def read_request(
    chosen: NamedShocks,
    horizon: int,
    size: Any,
    impact: Any,
    cumulative: Any,
    scale: Any,
) -> ResponseRequest:
    horizon = whole_number("horizon", horizon, 0)
    if horizon > MAX_HORIZON:
        raise InputError(f"horizon is {horizon:,}, and the limit is {MAX_HORIZON:,}.")
    process = chosen.process
    if not chosen.positions:
        raise InputError("shocks is empty, and needs at least one; leave it out to use all.")
    sizes = read_sizes(chosen, size, impact)
    flags = np.zeros(process.regimes.d, np.int8)
    if cumulative is not None:
        flags[variable_positions("cumulative", cumulative, process.variables)] = 1
    rules = read_scale_rules(chosen, scale, horizon)
    if sizes.values is not None and not sizes.values[:, list(rules)].all():
        raise zero_scale()
    return ResponseRequest(horizon, chosen, sizes, flags, rules)


def with_each_of_the_rest(request: ResponseRequest) -> ResponseRequest:
    """From one for all the shocks, whose last may stand for those that are not identified."""
    d, every = request.shocks.process.regimes.d, request.shocks.every
    if not every.has_rest:
        return request
    if request.n_shocks - 1 in request.scale_rules:
        raise InputError(
            "scale cannot apply to the other shocks, which are not identified. Give it as a dict by "
            "shock, or leave it out."
        )
    places = np.minimum(np.arange(d), request.n_shocks - 1)
    names = ShockNames.of([every.labels[place] for place in places])
    sizes = request.sizes
    return replace(
        request,
        shocks=replace(request.shocks, every=names, positions=list(range(d))),
        sizes=sizes if sizes.values is None else replace(sizes, values=sizes.values[:, places]),
        follows_all=True,
    )


def warn_of_listed_sizes(request: ResponseRequest) -> None:
    if request.sizes.is_ambiguous and request.sizes.values is not None:
        values = request.sizes.values[0].tolist()
        by_shock = dict(zip(request.shocks.labels, values, strict=True))
        warn(
            Code.SIZE_FOR_EACH,
            f"size is as long as the shocks, so each shock has one of the sizes. Write {by_shock} to "
            f"say so, or {[[value] for value in values]} to compare the sizes for every shock.",
        )
