"""One regime's linear impulse responses."""

from collections.abc import Sequence

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Caveat
from gsmar_pp._util.errors import InputError
from gsmar_pp.core import heavy_tails
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.request import ResponseRequest, scale_factors


def linear_responses(
    draws: Sequence[Regimes], regime: int, request: ResponseRequest, estimate: Regimes | None = None
) -> tuple[Array, list[Caveat]]:
    """(draw, size, horizon, variable, shock) as if that regime never switched, and any warning.

    Where df is near 2, a standard deviation is no size for a shock. The `estimate` that the draws
    lie around, or else their median, decides for all of them, so that a band has one meaning.
    """
    df = np.array([drawn.df for drawn in draws])
    own = df[:, regime]
    central = np.asarray(np.median(own) if estimate is None else estimate.df[regime])
    is_rescaled = len(request.scale_rules) == len(request.shocks)  # then no size matters
    if is_rescaled or not (heavy_tails.near_two(central) or heavy_tails.misleads(own)):
        return np.array([_responses(drawn, regime, request, 1.0) for drawn in draws]), []

    if heavy_tails.near_two(central):
        ratios = np.ones_like(own)
        consequence = "So the shocks are sized by the scale matrix, not in standard deviations."
        if estimate is not None:
            df = estimate.df
    else:
        ratios = heavy_tails.covariance_over_scale(np.maximum(own, heavy_tails.SMALL_DF))
        consequence = (
            f"So those draws' shocks are sized as at {heavy_tails.SMALL_DF}, and the mean and the "
            "outer edge of a band may be too small; scale= fixes the size."
        )
    factors = np.sqrt(ratios / heavy_tails.covariance_over_scale(own))
    values = [_responses(drawn, regime, request, factors[k]) for k, drawn in enumerate(draws)]
    return np.array(values), heavy_tails.covariance_warnings(df, consequence, regime)


def _responses(regimes: Regimes, regime: int, request: ResponseRequest, factor: float) -> Array:
    """(size, horizon, variable, shock), to shocks of `factor` times their size."""
    if request.sizes is None:
        raise InputError('size="data" needs histories, which irf does not have. Use girf.')
    p = regimes.p
    oldest_first = regimes.ar[regime, ::-1]
    impact = regimes.error_roots(request.recursive)[regime]
    responses = np.zeros((p + request.horizon, regimes.d, len(request.shocks)))
    responses[p - 1] = impact[:, request.shocks] * factor
    for h in range(p, len(responses)):
        responses[h] = (oldest_first @ responses[h - p : h]).sum(axis=0)
    responses = responses[p - 1 :]
    summed = request.cumulative > 0
    responses[:, summed] = responses[:, summed].cumsum(axis=0)
    responses = responses * request.sizes[:, None, None]
    return responses * scale_factors(request, responses)
