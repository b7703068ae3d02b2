"""One regime's linear impulse responses."""

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.processes import ParameterDraws
from gsmar_pp.dynamics.request import ResponseRequest, scale_factors


def linear_responses(regimes: Regimes, regime: int, request: ResponseRequest) -> Array:
    """(horizon, variable, shock), as if that regime never switched."""
    p = regimes.p
    oldest_first = regimes.ar[regime, ::-1]
    impact = regimes.error_roots(request.recursive)[regime]
    responses = np.zeros((p + request.horizon, regimes.d, len(request.shocks)))
    responses[p - 1] = impact[:, request.shocks] * request.sizes
    for h in range(p, len(responses)):
        responses[h] = (oldest_first @ responses[h - p : h]).sum(axis=0)
    responses = responses[p - 1 :]
    summed = request.cumulative > 0
    responses[:, summed] = responses[:, summed].cumsum(axis=0)
    return responses * scale_factors(request, responses[None])[0]


def linear_responses_by_draw(draws: ParameterDraws, regime: int, request: ResponseRequest) -> Array:
    """(draw, horizon, variable, shock)."""
    unpack = draws.likelihood.parameters.unpack
    return np.array([linear_responses(unpack(vector), regime, request) for vector in draws.thinned])
