"""One Gaussian regime is a linear VAR, whose conditional likelihood least squares maximises."""

from dataclasses import replace

import numpy as np

from gsmar_pp.core import shocks
from gsmar_pp.core.constraint_map import impact_pattern
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.relabelling import standard_labels
from gsmar_pp.estimation.search.record import LocalMaximum
from gsmar_pp.estimation.soundness import flaws_at


def linear_regime(likelihood: Likelihood) -> Regimes | None:
    """The least-squares VAR of the standardised series as one Gaussian regime, if it is stable."""
    spec = likelihood.spec
    linear_var = likelihood.linear_var
    intercepts, slopes = np.split(linear_var.coefficients, [1])
    regimes = Regimes(
        weights=np.ones(1),
        means=intercepts,
        ar=slopes.reshape(1, spec.p, spec.d, spec.d).swapaxes(2, 3),
        cov=linear_var.residual_cov[None],
        df=np.full(1, np.inf),
        exog=np.zeros((spec.d, spec.regressors)),
    )
    return regimes.with_intercepts(intercepts) if abs(regimes.roots[0, 0]) < 1 else None


def least_squares(likelihood: Likelihood, like: Regimes | None = None) -> LocalMaximum | None:
    """The one maximum, where the model is that VAR and its constraints hold there.

    Any shocks take the order and signs of those of `like`.
    """
    spec = likelihood.spec
    is_linear = (spec.gaussian, spec.student, spec.regressors) == (1, 0, 0) and spec.conditional
    regimes = linear_regime(likelihood) if is_linear and likelihood.priors is None else None
    if regimes is None:
        return None
    parameters = likelihood.units.standard
    if spec.structural:
        like = likelihood.standardised(like) if like and like.impact is not None else None
        regimes, _ = standard_labels(parameters, shocks.decomposed(regimes), like)
        if not shocks.meets(regimes, impact_pattern(spec)):
            return None
    params = likelihood.params_of(regimes)
    if not parameters.holds(regimes) or likelihood.kernel.loglik(params) == -np.inf:
        return None
    maximum = LocalMaximum.at(likelihood, params, flaws_at(likelihood, params), hits=1)
    return replace(maximum, is_polished=True)
