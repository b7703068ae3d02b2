"""One regime's linear impulse responses, and their wild bootstrap."""

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array, lag_windows
from gsmar_pp._util.errors import InputError, warn
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.linear_var import fit_linear
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.request import Request, scale_factors
from gsmar_pp.estimation.search.objective import Landscape, Status

_SERIES_AT_ONCE = 2**22  # numbers


def linear_responses(regimes: Regimes, regime: int, request: Request) -> Array:
    """(horizon, variable, shock)."""
    p, ar = regimes.p, regimes.ar[regime, ::-1]
    responses = np.zeros((p + request.horizon, regimes.d, len(request.shocks)))
    responses[p - 1] = (
        regimes.error_roots(request.recursive)[regime][:, request.shocks] * request.sizes
    )
    for h in range(p, len(responses)):
        responses[h] = (ar @ responses[h - p : h]).sum(axis=0)
    responses, summed = responses[p - 1 :], request.cumulative > 0
    responses[:, summed] = responses[:, summed].cumsum(axis=0)
    return responses * scale_factors(request, responses[None])[0]


def _check_linear(likelihood: Likelihood, regimes: Regimes) -> None:
    standard = likelihood.standardised(regimes)
    if max(np.ptp(standard.ar, axis=0).max(), np.ptp(standard.means, axis=0).max()) > 1e-9:
        raise InputError(
            "Bootstrap bands need linear AR dynamics: one regime, or the constraints same_ar and "
            "same_means for all. Otherwise use girf."
        )


def _wild_series(regimes: Regimes, series: Array, signs: Array) -> Array:
    """The series rebuilt with each date's residual times each row of signs."""
    p, gaps = regimes.p, series - regimes.means[0]
    residuals = gaps[p:] - np.einsum("lij,tlj->ti", regimes.ar[0], lag_windows(gaps, p))
    rebuilt, ar = np.tile(gaps, (len(signs), 1, 1)), np.hstack(list(regimes.ar[0, ::-1])).T
    for t, residual in enumerate(residuals):
        rebuilt[:, t + p] = (
            rebuilt[:, t : t + p].reshape(len(signs), -1) @ ar + signs[:, t, None] * residual
        )
    return rebuilt + regimes.means[0]


def bootstrap_responses(
    likelihood: Likelihood, regimes: Regimes, regime: int, request: Request, count: int, run: Run
) -> Array:
    """(replicate, horizon, variable, shock). A climb from the estimate keeps regimes and shocks in place."""
    _check_linear(likelihood, regimes)
    series, random = likelihood.frame.to_numpy(), run.generator()
    draws: list[Array | None] = []
    climbing: set[Landscape] = set()

    def refit(regimes: Regimes, sample: Array) -> Array | None:
        replicate = Likelihood(likelihood.spec, pd.DataFrame(sample, columns=likelihood.variables))
        climbing.add(landscape := Landscape(replicate, fit_linear(replicate)))
        summit = landscape.climb_from(regimes)
        climbing.remove(landscape)
        if summit.status != Status.CONVERGED:
            return None
        return linear_responses(
            landscape.regimes(summit).rescaled(replicate.center, replicate.scale), regime, request
        )

    def batch(size: int) -> Array:
        signs = random.choice([-1.0, 1.0], (size, likelihood.n_obs))
        return _wild_series(regimes, series, signs)

    def stop() -> None:
        for landscape in list(climbing):
            landscape.climber.stop()

    step = max(1, _SERIES_AT_ONCE // series.size)
    samples = (one for first in range(0, count, step) for one in batch(min(step, count - first)))
    run.execute(refit, regimes, zip(samples), count, draws.append, stop)
    kept = [draw for draw in draws if draw is not None]
    if not kept:
        raise InputError("No bootstrap replicate converged; this fit is not at a regular maximum.")
    if len(kept) < count:
        warn(
            f"{count - len(kept)} of {count} bootstrap replicates did not converge and are left out."
        )
    return np.array(kept)
