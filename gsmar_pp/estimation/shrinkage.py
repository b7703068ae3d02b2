"""Lets the data choose how far the prior shrinks long lags and cross-effects.

As in Giannone, Lenza and Primiceri (2015), the choice maximises the marginal likelihood. Unlike
there, that is Laplace's approximation, and it is of the model with one regime: it has a single
mode, so the choice needs no search and does not depend on a seed.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from gsmar_pp.core.constraints import Constraints
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors import Priors
from gsmar_pp.estimation.search.objective import Objective

# The marginal likelihood is too flat for finer steps to matter.
_CHOICES = (
    0.01,
    0.015,
    0.02,
    0.03,
    0.045,
    0.06,
    0.09,
    0.125,
    0.18,
    0.25,
    0.35,
    0.5,
    0.7,
    1.0,
    1.4,
    2.0,
)
_FIRST_CHOICE = _CHOICES.index(0.25)


def with_settled_priors(likelihood: Likelihood, priors: Priors | None) -> Likelihood:
    """The likelihood under that prior, with a number in the place of shrinkage="auto"."""
    if priors is not None and priors.shrinkage == "auto":
        priors = replace(priors, shrinkage=_best_shrinkage(likelihood, priors))
    return likelihood.with_priors(priors)


def _best_shrinkage(likelihood: Likelihood, priors: Priors) -> float:
    spec = likelihood.spec
    if spec.d == spec.p == 1:
        return 1.0  # there is nothing to shrink
    # A Student regime stands in for a mixture, whose volatile dates count for less too.
    is_linear = (spec.gaussian, spec.student) == (1, 0)
    one_regime = likelihood.respecified(
        gaussian=int(is_linear), student=int(not is_linear), constraints=Constraints()
    )

    @cache
    def evidence(place: int) -> float:
        if not 0 <= place < len(_CHOICES):
            return -np.inf
        return _log_evidence(one_regime.with_priors(replace(priors, shrinkage=_CHOICES[place])))

    place = _FIRST_CHOICE
    step = 1 if evidence(place + 1) > evidence(place) else -1
    while evidence(place + step) > evidence(place):
        place += step
    return _CHOICES[place]


def _log_evidence(one_regime: Likelihood) -> float:
    """Up to a constant. Each date adds about 1 to the precision of a partial autocorrelation."""
    mode = Objective(one_regime).optimise_from_data()
    gains_in_precision = one_regime.n_obs / one_regime.prior_map.ar_precisions
    return mode.loglik - np.log1p(gains_in_precision).sum() / 2
