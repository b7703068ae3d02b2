"""Relabelling regimes and shocks, which changes the parameter vector but not the process.

Regimes of one kind can trade places, and shocks their order and signs, as far as the constraints
still hold afterwards. All regimes here are standardised.
"""

from collections.abc import Iterator
from itertools import combinations, islice, permutations

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.core import shocks
from gsmar_pp.core.constraint_map import impact_pattern
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.parameters import Parameters
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec

_MOST_ORDERS = 5040  # all those of seven regimes of one kind


def regime_orders(spec: Spec, most: int = _MOST_ORDERS) -> Iterator[np.ndarray]:
    """Up to `most` of the orders that keep the Gaussian regimes first, from the identity on."""
    orders = (
        np.array(gaussian + student)
        for gaussian in permutations(range(spec.gaussian))
        for student in permutations(range(spec.gaussian, spec.regimes))
    )
    return islice(orders, most)


def is_admissible(parameters: Parameters, regimes: Regimes, order: np.ndarray) -> bool:
    """Whether regimes in that order still have the Gaussian ones first and meet the constraints."""
    gaussian = parameters.spec.gaussian
    keeps_kinds = bool((order[:gaussian] < gaussian).all())
    return keeps_kinds and parameters.holds(regimes.reordered(order))


def align_shocks(spec: Spec, regimes: Regimes, like: Regimes) -> Regimes:
    """With the order and signs of the shocks that meet the pattern and are closest to `like`'s."""
    return shocks.aligned(regimes, impact_pattern(spec), spec.restricts_lambdas, like)


def standard_labels(
    parameters: Parameters, regimes: Regimes, like: Regimes | None = None
) -> tuple[Regimes, np.ndarray]:
    """The process as results show it, and the order that its regimes were put in.

    Regimes of each kind go by falling weight. Shocks follow `like`, or else their standard order.
    """
    spec = parameters.spec
    order = _order_by_weight(parameters, regimes)
    regimes = regimes.reordered(order)
    if spec.structural and like:
        regimes = align_shocks(spec, regimes, like)
    elif spec.structural:
        regimes = shocks.in_standard_order(regimes, impact_pattern(spec), spec.restricts_lambdas)
    return regimes, order


def _order_by_weight(parameters: Parameters, regimes: Regimes) -> np.ndarray:
    order = np.lexsort((-regimes.weights, np.isfinite(regimes.df)))
    if parameters.map.is_identity or is_admissible(parameters, regimes, order):
        return order
    # The constraints forbid that order, so come as close to it as their swaps allow.
    order = np.arange(regimes.count)
    for i, j in combinations(range(regimes.count), 2):
        swapped = order.copy()
        swapped[[i, j]] = order[[j, i]]
        is_heavier = regimes.weights[order[j]] > regimes.weights[order[i]]
        if is_heavier and is_admissible(parameters, regimes, swapped):
            order = swapped
    return order


def matching_order(
    likelihood: Likelihood, params: Array, reference: Array
) -> tuple[np.ndarray, bool]:
    """The order that makes its regimes most like those whose probabilities are `reference`.

    They are matched by their overlap over the observations. The flag says whether the best match
    was admissible.
    """
    from scipy.optimize import linear_sum_assignment

    spec = likelihood.spec
    parameters = likelihood.units.standard
    regimes = likelihood.standard_regimes(params)
    overlap = reference.T @ likelihood.by_date(params).regime_probabilities
    order = linear_sum_assignment(-overlap)[1]
    if is_admissible(parameters, regimes, order):
        return order, True
    identity = np.arange(spec.regimes)
    by_overlap = sorted(regime_orders(spec), key=lambda other: -overlap[identity, other].sum())
    admissible = (other for other in by_overlap if is_admissible(parameters, regimes, other))
    return next(admissible, identity), False


def match_labels(likelihood: Likelihood, params: Array, reference: Array) -> tuple[Array, bool]:
    """`params` labelled like `reference`, and whether the best match of regimes was admissible."""
    probabilities = likelihood.by_date(reference).regime_probabilities
    order, matched = matching_order(likelihood, params, probabilities)
    regimes = likelihood.standard_regimes(params).reordered(order)
    if likelihood.spec.structural:
        regimes = align_shocks(likelihood.spec, regimes, likelihood.standard_regimes(reference))
    return likelihood.params_of(regimes), matched


def meets_constraints(parameters: Parameters, regimes: Regimes) -> bool:
    """Whether some labelling of regimes of the model's kinds meets all its constraints."""
    spec = parameters.spec
    if not spec.structural:
        return any(is_admissible(parameters, regimes, order) for order in regime_orders(spec))
    if regimes.impact is None:
        if regimes.count > 2:
            return False  # their covariances have no common W
        regimes = shocks.decomposed(regimes)
    pattern = impact_pattern(spec)
    for order in regime_orders(spec):
        moved = regimes.reordered(order)
        if not (parameters.holds(moved) and shocks.meets(moved, pattern)):
            moved = shocks.in_standard_order(moved, pattern, keep_order=False)
        if shocks.meets(moved, pattern, tolerance=1e-9) and parameters.holds(moved):
            return True
    return False
