"""Carries regimes and constraints over from one specification to another."""

from dataclasses import replace

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.core import shocks
from gsmar_pp.core.constraint_kinds import Reordering
from gsmar_pp.core.constraint_map import impact_pattern
from gsmar_pp.core.constraints import Constraints, changed
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec

_DF_OF_FORMER_GAUSSIAN = 30


def default_pattern(spec: Spec) -> list[str]:
    """Free where heteroskedasticity identifies W, and recursive for one regime."""
    if spec.regimes > 1:
        return ["*" * spec.d] * spec.d
    return ["*" * i + "+" + "0" * (spec.d - i - 1) for i in range(spec.d)]


def exact_structure(spec: Spec, regimes: Regimes) -> Regimes | None:
    """The same model with a W that meets the pattern, where some order and signs give one."""
    if spec.restricts_lambdas or (regimes.impact is None and spec.regimes > 2):
        return None
    pattern = impact_pattern(spec)
    regimes = shocks.decomposed(regimes) if regimes.impact is None else regimes
    regimes = shocks.in_standard_order(regimes, pattern, keep_order=False)
    return regimes if shocks.meets(regimes, pattern) else None


def structural_starts(spec: Spec, regimes: Regimes) -> list[Regimes]:
    """Starts near `regimes`, with the columns of W in each order that might suit the pattern."""
    pattern = impact_pattern(spec)
    if regimes.impact is not None:
        decompositions = [regimes]
    else:
        decompositions = [shocks.decomposed(regimes, m) for m in range(1, max(spec.regimes, 2))]
    return [
        start
        for decomposed in decompositions
        for start in shocks.candidates(decomposed, pattern, not spec.restricts_lambdas)
    ]


def with_other_regressors(likelihood: Likelihood, regimes: Regimes) -> Regimes:
    """With first estimates of that model's coefficients, and the means moved together to suit them."""
    scaling = likelihood.scaling
    shift = scaling.center_at(scaling.exog_origin) - regimes.process_mean
    return replace(regimes, means=regimes.means + shift, exog=scaling.exog_origin)


def starts_from(likelihood: Likelihood, regimes: Regimes) -> list[Regimes]:
    """Starts from another model's regimes, which the optimiser will make meet the constraints."""
    spec = likelihood.spec
    if (regimes.count, regimes.p, regimes.d) != (spec.regimes, spec.p, spec.d):
        raise InputError("start must have as many series, lags and regimes as this model.")
    df = np.where(np.isinf(regimes.df), _DF_OF_FORMER_GAUSSIAN, regimes.df)
    df[: spec.gaussian] = np.inf
    regimes = replace(regimes, df=df)
    if regimes.exog.shape != (spec.d, spec.regressors):
        regimes = with_other_regressors(likelihood, regimes)
    return structural_starts(spec, regimes) if spec.structural else [regimes]


def own_first(spec: Spec, regimes: Regimes, starts: list[Regimes]) -> list[Regimes]:
    """The starts from those regimes, after one whose shocks keep their order and signs."""
    if not spec.structural or regimes.impact is None:
        return starts
    return [replace(starts[0], impact=regimes.impact, lambdas=regimes.lambdas), *starts]


def rearranged_constraints(spec: Spec, order: np.ndarray, flips: Array) -> Constraints:
    """The constraints once shock order[j] times flips[j] has become shock j."""
    constraints = replace(spec.constraints, impact=impact_pattern(spec).tolist())
    return changed(
        constraints, lambda kind, value: kind.with_shocks_rearranged(value, order, flips)
    )


def reordered_constraints(spec: Spec, order: np.ndarray, gaussian: int) -> Constraints:
    """The constraints once regime order[m] has become regime m, and so many are Gaussian."""
    move = Reordering(spec, order, gaussian)
    return changed(spec.constraints, lambda kind, value: kind.with_regimes_reordered(value, move))
