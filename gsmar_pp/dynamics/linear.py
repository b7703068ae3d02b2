"""One regime's linear impulse responses."""

from collections.abc import Sequence

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Caveat, warn_all
from gsmar_pp._util.dims import PATH
from gsmar_pp._util.errors import InputError
from gsmar_pp.core import heavy_tails
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.leverage import check_leverage, leverage_of
from gsmar_pp.dynamics.processes import LabelledProcess
from gsmar_pp.dynamics.request import ResponseRequest
from gsmar_pp.dynamics.rescaling import rescale
from gsmar_pp.dynamics.response_draws import Pairing, ResponseDraws
from gsmar_pp.dynamics.response_paths import unit_effects


def linear_responses(
    processes: Sequence[LabelledProcess],
    regime: int,
    request: ResponseRequest,
    estimate: Regimes | None = None,
) -> ResponseDraws:
    """Those of each draw as if that regime never switched.

    `estimate` is what the draws lie around, if anything.
    """
    if request.sizes.values is None:
        raise InputError('size="data" needs histories, which irf does not have. Use girf.')
    draws = [drawn.regimes for drawn in processes]
    roots = np.array([drawn.bare().identification.columns[regime] for drawn in processes])
    impacts = roots[:, :, request.shocks.positions]
    check_leverage(request, leverage_of(impacts.swapaxes(1, 2), request), "draws", len(draws) == 1)
    if request.sizes.variables is not None:
        impacts /= unit_effects(roots, request)[:, None]
    elif len(request.scale_rules) < request.n_shocks:  # or else no size matters
        factors, warnings = _shock_factors(draws, regime, estimate)
        impacts *= factors[:, None, None]
        warn_all(warnings)
    ar = np.array([drawn.ar[regime] for drawn in draws])
    values = moving_average(ar, impacts, request.horizon, request.cumulative)
    values = values[:, None] * request.sizes.values[:, None, None]
    rescale(request.shocks, request.scale_rules, values, "draws")
    if len(draws) == 1 and estimate is None:
        return ResponseDraws(values, Pairing.of(processes), path_error=np.zeros_like(values[0]))
    return ResponseDraws(values, Pairing.of(processes), PATH)


def _shock_factors(
    draws: Sequence[Regimes], regime: int, estimate: Regimes | None
) -> tuple[Array, list[Caveat]]:
    """Where df is near 2, a standard deviation is no size for a shock.

    The estimate, or else the draws' median, decides for all of them, so that a band has one meaning.
    """
    df = np.array([drawn.df for drawn in draws])
    own = df[:, regime]
    central = np.asarray(np.median(own) if estimate is None else estimate.df[regime])
    if not (heavy_tails.near_two(central) or heavy_tails.misleads(own)):
        return np.ones_like(own), []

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
    return factors, heavy_tails.covariance_warnings(df, consequence, regime)


def moving_average(ar: Array, impacts: Array, horizon: int, cumulative: np.ndarray) -> Array:
    """(draw, horizon, variable, shock), from (draw, lag, d, d) and (draw, d, shock)."""
    p = ar.shape[1]
    oldest_first = ar[:, ::-1]
    responses = np.zeros((len(ar), p + horizon, *impacts.shape[1:]))
    responses[:, p - 1] = impacts
    for h in range(p, p + horizon):
        responses[:, h] = (oldest_first @ responses[:, h - p : h]).sum(axis=1)
    responses = responses[:, p - 1 :]
    summed = cumulative > 0
    responses[:, :, summed] = responses[:, :, summed].cumsum(axis=1)
    return responses
