"""Estimates that are derived from another: restated in other terms, or optimised from it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from gsmar_pp._util.arrays import Array, frozen
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.workers import Workers
from gsmar_pp.core import shocks
from gsmar_pp.core.constraint_map import impact_pattern
from gsmar_pp.core.constraints import ZERO
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.estimation import transfer
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.estimation.search.maximise import NoMaximumError, maximise


def refined(likelihood: Likelihood, start: Regimes, progress: bool) -> Estimate:
    """The maximum that one local optimisation reaches."""
    search = maximise(likelihood, [start], rounds=0, like=start, progress=progress)
    return Estimate.best_of(likelihood, search)


def with_gaussian_regimes(estimate: Estimate, max_df: float, progress: bool) -> Estimate:
    df = estimate.regimes.df
    is_gaussian = df > max_df
    gaussian = int(is_gaussian.sum())
    if gaussian == estimate.spec.gaussian:
        return estimate
    order = np.argsort(~is_gaussian, kind="stable")
    constraints = transfer.reordered_constraints(estimate.spec, order, gaussian)
    if constraints is None:
        raise InputError(
            "A Gaussian regime would come first, and the constraints on the lambdas are "
            "relative to the first regime. Specify that model and fit it anew."
        )
    likelihood = estimate.likelihood.respecified(
        constraints=constraints, gaussian=gaussian, student=len(df) - gaussian
    )
    start = replace(estimate.regimes, df=np.where(is_gaussian, np.inf, df)).reordered(order)
    return refined(likelihood, start, progress)


def _restated(
    estimate: Estimate,
    likelihood: Likelihood,
    change: Callable[[Regimes], Regimes | None] = lambda same: same,
) -> Estimate:
    """The same fit in another model's terms, with those of its maxima that have such a form."""
    maxima = {}
    for i, maximum in enumerate(estimate.maxima):
        params = estimate.params if i == estimate.mode else maximum.params
        if regimes := change(estimate.likelihood.parameters.unpack(params)):
            maxima[i] = replace(maximum, params=frozen(likelihood.parameters.pack(regimes)))
    search = estimate.search and replace(estimate.search, maxima=tuple(maxima.values()))
    mode = list(maxima).index(estimate.mode)
    return Estimate(likelihood, maxima[estimate.mode].params, search, mode)


def reparametrized(estimate: Estimate, parametrization: str) -> Estimate:
    if parametrization == estimate.spec.parametrization:
        return estimate
    return _restated(estimate, estimate.likelihood.respecified(parametrization=parametrization))


def with_rearranged_shocks(estimate: Estimate, order: np.ndarray, flips: Array) -> Estimate:
    estimate.regimes.check_structural()
    constraints = transfer.rearranged_constraints(estimate.spec, order, flips)
    likelihood = estimate.likelihood.respecified(constraints=constraints)
    return _restated(estimate, likelihood, partial(shocks.rearranged, order=order, flips=flips))


def with_named_shocks(estimate: Estimate, names: Sequence[str]) -> Estimate:
    estimate.regimes.check_structural()
    constraints = replace(estimate.spec.constraints, shocks=names)
    return _restated(estimate, estimate.likelihood.respecified(constraints=constraints))


def structural_form(
    estimate: Estimate, impact: Sequence[str] | None, jobs: int | None, progress: bool
) -> tuple[Estimate, list[str]]:
    """The estimate under that pattern of W, and those of its warnings that are news."""
    spec = estimate.spec
    if impact is None and spec.structural:
        return estimate, []
    pattern = transfer.default_pattern(spec) if impact is None else impact
    constraints = replace(spec.constraints, impact=pattern, shocks=None)
    likelihood = estimate.likelihood.respecified(constraints=constraints)
    decompose = partial(transfer.exact_structure, likelihood.spec)
    # The prior of W is not that of the covariances, so a posterior mode moves.
    is_same_point = likelihood.priors is None and _is_unrestrained(estimate)
    if is_same_point and decompose(estimate.regimes) is not None:
        restated = _restated(estimate, likelihood, decompose)
        return restated, restated.structural_warnings
    refitted = _refitted_as_structural(estimate, likelihood, Workers.of(jobs), progress)
    return refitted, refitted.quick_warnings


def _is_unrestrained(estimate: Estimate) -> bool:
    """Whether no zero or sign in W holds the estimate back, so that it is a maximum without them."""
    if not estimate.spec.structural:
        return True
    has_zeros = (impact_pattern(estimate.spec) == ZERO).any()
    binding = shocks.binding_signs(estimate.regimes, estimate.likelihood.parameters.map.signs)
    return not (has_zeros or binding.any())


def _refitted_as_structural(
    estimate: Estimate, likelihood: Likelihood, workers: Workers, progress: bool
) -> Estimate:
    """From the estimate in each order of the shocks, or by a whole search if none stays sound."""
    starts = transfer.structural_starts(likelihood.spec, estimate.regimes)
    search_from_starts = partial(maximise, likelihood, starts, workers=workers, progress=progress)
    with suppress(NoMaximumError):
        search = search_from_starts(rounds=0)
        if search.interrupted or search.best.sound or not estimate.maximum.sound:
            return Estimate.best_of(likelihood, search)
    return Estimate.best_of(likelihood, search_from_starts(seed=estimate.seed or 0))
