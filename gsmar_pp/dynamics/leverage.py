"""Whether a shock moves a series enough for `impact=` to size it by that."""

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp.dynamics.request import ResponseRequest
from gsmar_pp.dynamics.rescaling import denominator_trouble
from gsmar_pp.dynamics.sizes import cannot_move

_NO_LEVERAGE = 1e-4  # as under a sign that binds


def leverage_of(impacts: Array, request: ResponseRequest) -> Array:
    """(history, shock): that series' share of the whole instant effect, from (history, shock, d)."""
    if request.sizes.variables is None:
        return np.empty((len(impacts), 0))
    columns = impacts[:, : request.n_shocks] / request.shocks.process.regimes.units
    own = columns[:, np.arange(request.n_shocks), request.sizes.variables]
    return own / np.linalg.norm(columns, axis=-1)


def check_leverage(
    request: ResponseRequest, leverage: Array, among: str, is_one_process: bool
) -> None:
    """One process without any is refused. Among many draws, a few only spoil the mean."""
    shocks = request.shocks
    for place, variable in enumerate(request.sizes.variables or ()):
        if is_one_process and (abs(leverage[:, place]) < _NO_LEVERAGE).all():
            raise cannot_move(shocks, variable, place)
        if trouble := denominator_trouble(leverage[:, place]):
            warn(
                Code.UNSTABLE_SCALE,
                f"The instant effect of the {shocks.at(place).wording} on "
                f"{shocks.process.variables[variable]!r} {trouble} across the {among}, so impact "
                "needs shocks of very different sizes, and a few can decide the mean. Choose a "
                "variable that the shock always moves.",
            )
