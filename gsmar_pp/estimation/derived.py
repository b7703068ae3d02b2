"""Estimates that are derived from another: restated in other terms, or optimised from it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from gsmar_pp._util.arrays import Array, frozen
from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp._util.wording import join_words
from gsmar_pp._util.workers import Workers
from gsmar_pp.core import shocks
from gsmar_pp.core.constraint_kinds import ZERO
from gsmar_pp.core.constraint_map import impact_pattern
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.relabelling import matching_order
from gsmar_pp.estimation import transfer
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.estimation.search.maximise import NoMaximumError, maximise
from gsmar_pp.estimation.search.record import SAME_LOGLIK, LocalMaximum, SearchRecord


def refined(parent: Estimate, progress: bool) -> Estimate:
    """The maximum that one local optimisation reaches, among those that its rivals' reach."""
    likelihood = parent.likelihood
    optimised = partial(maximise, likelihood, rounds=0, like=parent.regimes, progress=progress)
    rivals = [likelihood.parameters.unpack(params) for params in parent.heritage.rivals]
    try:
        search = optimised([parent.regimes])
    except NoMaximumError:
        if not rivals:
            raise
        search = optimised(rivals)
        text = (
            "The climb from this point lost a regime, so this is the best of those from its rivals."
        )
        search = replace(search, warnings=(*search.warnings, Caveat(Code.OTHER_MAXIMUM, text)))
        return _child(parent, likelihood, search, search.best)
    own = search.best
    if rivals and not search.interrupted:
        with suppress(NoMaximumError):
            search = _with_rivals(search, optimised(rivals))
    return _child(parent, likelihood, search, own)


def _with_rivals(search: SearchRecord, rivals: SearchRecord) -> SearchRecord:
    own = search.best
    others = [one for one in rivals.maxima if abs(one.objective - own.objective) > SAME_LOGLIK]
    maxima = sorted([own, *others], key=lambda maximum: -maximum.objective)
    return replace(
        search,
        maxima=tuple(maxima),
        rounds=search.rounds + rivals.rounds,
        interrupted=rivals.interrupted,
    )


def _child(
    parent: Estimate,
    likelihood: Likelihood,
    search: SearchRecord,
    own: LocalMaximum,
    order: np.ndarray | None = None,
) -> Estimate:
    """At one maximum of a search from `parent`, with the parent's labels and lasting warnings.

    `order` lists the parent's regimes where they cannot keep their places.
    """
    reference = parent.by_date.regime_probabilities
    notes = []
    if order is not None and (np.diff(order) < 0).any():
        reference = reference[:, order]
        text = (
            "Gaussian regimes come first, so the regimes here are, in their order, the former "
            f"regimes {join_words(order, most=len(order))}."
        )
        notes.append(Caveat(Code.RELABELLED, text))
    labelled = [_labelled_like(likelihood, maximum, reference) for maximum in search.maxima]
    mode = search.maxima.index(own)
    own, is_matched = labelled[mode]
    if not is_matched:
        text = (
            "The regimes have traded roles with those of the fit that this one comes from, and their "
            "kinds or constraints forbid relabelling them. Compare the two fits' mixing_weights."
        )
        notes.append(Caveat(Code.RELABELLED, text))
    search = replace(
        search,
        maxima=tuple(maximum for maximum, _ in labelled),
        warnings=(*search.warnings, *notes),
    )
    return Estimate(likelihood, own.params, search, mode, replace(parent.heritage, rivals=()))


def _labelled_like(
    likelihood: Likelihood, maximum: LocalMaximum, reference: Array
) -> tuple[LocalMaximum, bool]:
    """And whether the best match was admissible. The shocks keep their places."""
    order, is_matched = matching_order(likelihood, maximum.params, reference)
    if (np.diff(order) > 0).all():
        return maximum, is_matched
    params = likelihood.params_of(likelihood.standard_regimes(maximum.params).reordered(order))
    if likelihood.kernel.loglik(params) == -np.inf:  # rounding, on the very edge
        return maximum, False
    flaws = tuple(flaw.relabelled(order) for flaw in maximum.flaws)
    return replace(maximum, params=frozen(params), flaws=flaws), is_matched


def with_gaussian_regimes(estimate: Estimate, max_df: float, progress: bool) -> Estimate:
    df = estimate.regimes.df
    is_gaussian = df > max_df
    gaussian = int(is_gaussian.sum())
    if gaussian == estimate.spec.gaussian:
        return estimate
    order = np.argsort(~is_gaussian, kind="stable")
    constraints = transfer.reordered_constraints(estimate.spec, order, gaussian)
    likelihood = estimate.likelihood.respecified(
        constraints=constraints, gaussian=gaussian, student=len(df) - gaussian
    )
    start = replace(estimate.regimes, df=np.where(is_gaussian, np.inf, df)).reordered(order)
    search = maximise(likelihood, [start], rounds=0, like=start, progress=progress)
    return _child(estimate, likelihood, search, search.best, order)


def _restated(
    estimate: Estimate,
    likelihood: Likelihood,
    change: Callable[[Regimes], Regimes | None] = lambda same: same,
) -> Estimate:
    """The same fit in another model's terms, with those of its maxima that have such a form."""

    def restated(params: Array) -> Array | None:
        regimes = change(estimate.likelihood.parameters.unpack(params))
        return None if regimes is None else frozen(likelihood.parameters.pack(regimes))

    maxima = {}
    for i, maximum in enumerate(estimate.maxima):
        params = restated(estimate.params if i == estimate.mode else maximum.params)
        if params is not None:
            maxima[i] = replace(maximum, params=params)
    search = estimate.search and replace(estimate.search, maxima=tuple(maxima.values()))
    mode = list(maxima).index(estimate.mode)
    inherited = estimate.inherited
    if inherited:
        rivals = [params for params in map(restated, inherited.rivals) if params is not None]
        inherited = replace(inherited, rivals=tuple(rivals))
    return Estimate(likelihood, maxima[estimate.mode].params, search, mode, inherited)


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
) -> tuple[Estimate, list[Caveat]]:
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
            return _child(estimate, likelihood, search, search.best)
    search = search_from_starts(seed=estimate.seed or 0)
    return _child(estimate, likelihood, search, search.best)
