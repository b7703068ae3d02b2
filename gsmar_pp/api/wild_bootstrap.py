"""Bands for linear impulse responses, by a recursive-design wild bootstrap.

The method is that of Goncalves and Kilian (2004), with random signs. It lies here because it needs
both the dynamics and the estimation.
"""

from collections.abc import Iterator

import numpy as np

from gsmar_pp._util.arrays import Array, lag_windows
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.estimation.search.objective import Objective, Status

_NUMBERS_AT_ONCE = 2**22


def _check_linear(likelihood: Likelihood, regimes: Regimes) -> None:
    standard = likelihood.standardised(regimes)
    if max(np.ptp(standard.ar, axis=0).max(), np.ptp(standard.means, axis=0).max()) > 1e-9:
        raise InputError(
            "Bootstrap bands need linear AR dynamics: one regime, or the constraints same_ar and "
            "same_means for all. Otherwise use girf."
        )


def _rebuilt_series(likelihood: Likelihood, regimes: Regimes, signs: Array) -> Array:
    """The series rebuilt with each observation's residual times each row of signs.

    Each stretch between gaps keeps its first p rows.
    """
    p = regimes.p
    series = likelihood.less_regressors(regimes)
    deviations = series - regimes.means[0]
    fitted = np.einsum("lij,tlj->ti", regimes.ar[0], lag_windows(deviations, p))
    oldest_first = np.hstack(list(regimes.ar[0, ::-1])).T
    rebuilt = np.tile(deviations, (len(signs), 1, 1))
    residuals = deviations[p:] - fitted
    for t, sign in zip(np.flatnonzero(likelihood.counted), signs.T, strict=True):
        lags = rebuilt[:, t : t + p].reshape(len(signs), -1)
        rebuilt[:, t + p] = lags @ oldest_first + sign[:, None] * residuals[t]
    return rebuilt + (regimes.means[0] + likelihood.sample.regressors @ regimes.exog.T)


def _samples(
    likelihood: Likelihood, regimes: Regimes, count: int, random: np.random.Generator
) -> Iterator[Array]:
    batch_size = max(1, _NUMBERS_AT_ONCE // likelihood.frame.size)
    for first in range(0, count, batch_size):
        signs = random.choice([-1.0, 1.0], (min(batch_size, count - first), likelihood.n_obs))
        yield from _rebuilt_series(likelihood, regimes, signs)


def wild_replicates(
    likelihood: Likelihood, regimes: Regimes, count: int, run: Run
) -> list[Regimes]:
    """The estimates of those replicates that converge.

    Each replicate is optimised from the estimate, which keeps regimes and shocks in place.
    """
    likelihood.check_variation()
    _check_linear(likelihood, regimes)
    in_progress: set[Objective] = set()

    def refit(start: Regimes, sample: Array) -> Regimes | None:
        replicate = likelihood.on_values(sample)
        objective = Objective(replicate)
        in_progress.add(objective)
        result = objective.optimise(start)
        in_progress.remove(objective)
        if result.status != Status.CONVERGED:
            return None
        return replicate.scaling.restored(objective.regimes(result))

    def stop() -> None:
        for objective in list(in_progress):
            objective.stop()

    refitted: list[Regimes | None] = []
    tasks = ((sample,) for sample in _samples(likelihood, regimes, count, run.generator()))
    run.execute(refit, regimes, tasks, count, refitted.append, stop)
    kept = [replicate for replicate in refitted if replicate is not None]
    if not kept:
        raise InputError("No bootstrap replicate converged; this fit is not at a regular maximum.")
    if len(kept) < count:
        warn(
            Code.FAILED_FITS,
            f"{count - len(kept)} of {count} bootstrap replicates did not converge and are left out.",
        )
    return kept
