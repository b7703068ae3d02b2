"""Lets the data choose how far the prior shrinks long lags and cross-effects.

As in Giannone, Lenza and Primiceri (2015), the choice rests on the marginal likelihood. It departs
from theirs in three ways. That likelihood is Laplace's approximation. It is of one Student regime,
whatever the model: that has a single mode, so the choice needs no search and no seed, and it does
not take volatile dates for evidence of large coefficients. And the choice is the tightest that the
data hardly tell from the best, since too little shrinkage costs forecasts more than too much.
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from gsmar_pp.core.constraints import Constraints
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors.settings import Priors
from gsmar_pp.estimation.search.objective import Objective, Status

# The logs of the values that are tried, from 0.008 to 2.
_STEP = np.log(2) / 2
_LOGS = _STEP * np.arange(-14, 3)
_FIRST = 10
_TOLERATED_LOSS = 1  # of the log marginal likelihood


def with_settled_priors(likelihood: Likelihood, priors: Priors | None) -> Likelihood:
    """The likelihood under that prior, with a number in the place of shrinkage="auto"."""
    if priors is not None and priors.shrinkage == "auto":
        priors = replace(priors, shrinkage=_chosen_shrinkage(likelihood, priors))
    return likelihood.with_priors(priors)


class _NoModeError(Exception):
    """One Student regime has no mode to expand around."""


def _chosen_shrinkage(likelihood: Likelihood, priors: Priors) -> float:
    if likelihood.spec.d == likelihood.spec.p == 1:
        return 1.0  # there is nothing to shrink
    one_regime = partial(likelihood.respecified, constraints=Constraints())
    try:
        return _best_shrinkage(one_regime(gaussian=0, student=1), priors)
    except _NoModeError:  # as where it collapses onto ties, which a Gaussian regime cannot
        return _best_shrinkage(one_regime(gaussian=1, student=0), priors)


def _best_shrinkage(one_regime: Likelihood, priors: Priors) -> float:
    @cache
    def evidence(place: int) -> float:
        if not 0 <= place < len(_LOGS):
            return -np.inf
        tried = replace(priors, shrinkage=np.exp(_LOGS[place]))
        return _log_evidence(one_regime.with_priors(tried))

    place = _FIRST
    direction = 1 if evidence(place + 1) > evidence(place) else -1
    while evidence(place + direction) > evidence(place):
        place += direction
    steps = _steps_to_tightest(*map(evidence, range(place - 1, place + 2)))
    return float(f"{np.exp(_LOGS[place] + steps * _STEP):.2g}")


def _steps_to_tightest(below: float, best: float, above: float) -> float:
    """To where the parabola through three neighbours has lost what is tolerated; at most two."""
    curvature = 2 * best - below - above
    if not 0 < curvature < np.inf:  # at an end of the range
        return 0
    peak = (above - below) / (2 * curvature)
    return max(peak - np.sqrt(2 * _TOLERATED_LOSS / curvature), -2)


def _log_evidence(one_regime: Likelihood) -> float:
    """Up to a constant. Each date adds about 1 to the precision of a partial autocorrelation."""
    mode = Objective(one_regime).optimise_from_data()
    if one_regime.spec.student and mode.status != Status.CONVERGED:
        raise _NoModeError
    gains_in_precision = one_regime.n_obs / one_regime.prior_map.ar_precisions
    return mode.loglik - np.log1p(gains_in_precision).sum() / 2
