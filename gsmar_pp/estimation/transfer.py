"""Carries regimes and constraints over from one specification to another."""

from dataclasses import replace

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.core import shocks
from gsmar_pp.core.constraint_map import impact_pattern
from gsmar_pp.core.constraints import NEGATIVE, POSITIVE, ZERO, Constraints
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.parameters import Parameters
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec

_DF_OF_FORMER_GAUSSIAN = 30


def default_pattern(spec: Spec) -> list[str]:
    """Free where heteroskedasticity identifies W, and recursive for one regime."""
    if spec.regimes > 1:
        return ["*" * spec.d] * spec.d
    return ["*" * i + "+" + "0" * (spec.d - i - 1) for i in range(spec.d)]


def is_free(parameters: Parameters, regimes: Regimes) -> bool:
    """Whether no zero or sign in W holds the estimate back, so that it is a maximum without them."""
    if not parameters.spec.structural:
        return True
    has_zeros = (impact_pattern(parameters.spec) == ZERO).any()
    return not (has_zeros or shocks.binding_signs(regimes, parameters.map.signs).any())


def exact_structure(spec: Spec, regimes: Regimes) -> Regimes | None:
    """The same model with a W that meets the pattern, where some order and signs give one."""
    if spec.constraints._restricts_lambdas or (regimes.impact is None and spec.regimes > 2):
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
    alike = not spec.constraints._restricts_lambdas
    return [start for found in decompositions for start in shocks.candidates(found, pattern, alike)]


def starts_from(likelihood: Likelihood, regimes: Regimes) -> list[Regimes]:
    """Starts from another model's regimes, which the climb will make meet the constraints."""
    spec = likelihood.spec
    if (regimes.count, regimes.p, regimes.d) != (spec.regimes, spec.p, spec.d):
        raise InputError("start must have as many series, lags and regimes as this model.")
    gaussian = np.arange(spec.regimes) < spec.gaussian
    df = np.where(
        gaussian, np.inf, np.where(np.isinf(regimes.df), _DF_OF_FORMER_GAUSSIAN, regimes.df)
    )
    regimes = replace(regimes, df=df)
    return structural_starts(spec, regimes) if spec.structural else [regimes]


def rearranged_constraints(spec: Spec, order: np.ndarray, flips: Array) -> Constraints:
    constraints, pattern = spec.constraints, impact_pattern(spec)[:, order]
    signed = (flips < 0) & np.isin(pattern, [POSITIVE, NEGATIVE])
    pattern[signed] = np.where(pattern[signed] == POSITIVE, NEGATIVE, POSITIVE)
    changes: dict = {"impact": pattern.tolist()}
    if constraints.shocks:
        changes["shocks"] = [constraints.shocks[i] for i in order]
    if constraints.lambdas is not None:
        changes["lambdas"] = np.asarray(constraints.lambdas)[:, order]
    if constraints.lambda_matrix is not None:
        rows = spec.d * np.arange(spec.regimes - 1)[:, None] + order
        changes["lambda_matrix"] = np.asarray(constraints.lambda_matrix)[rows.ravel()]
    return replace(constraints, **changes)


def reordered_constraints(spec: Spec, order: np.ndarray) -> Constraints | None:
    """The constraints once regime order[m] has become regime m; None if they cannot follow."""
    constraints, place = spec.constraints, np.argsort(order)
    changes: dict = {}
    if constraints.weights is not None:
        changes["weights"] = np.asarray(constraints.weights)[order]
    if constraints.same_means:
        changes["same_means"] = [place[list(group)] for group in constraints.same_means]
    if constraints.ar_zeros:
        changes["ar_zeros"] = [
            {
                key: place[list(chosen)].tolist() if key == "regime" else chosen
                for key, chosen in item.items()
            }
            for item in constraints.ar_zeros
        ]
    for name, first in [("ar_matrix", 0), ("lambda_matrix", 1), ("lambdas", 1)]:
        matrix = getattr(constraints, name)
        if matrix is None or (name == "ar_matrix" and len(matrix) == spec.d**2 * spec.p):
            continue
        if first and order[0] != 0:
            return None  # the lambdas are relative to regime 0
        by_regime = matrix.reshape(spec.regimes - first, -1)
        changes[name] = by_regime[order[first:] - first].reshape(matrix.shape)
    return replace(constraints, **changes)
