"""Labels the regimes and shocks of one estimate like those of another."""

from itertools import islice, permutations

import numpy as np

from ..core import shocks
from ..core.arrays import Array
from ..core.constraint_map import impact_pattern
from ..core.likelihood import Likelihood

_MOST_ORDERS = 5040


def _orders(overlap: Array, gaussian: int) -> list[np.ndarray]:
    """The orders that keep the kinds apart, by falling overlap."""
    from scipy.optimize import linear_sum_assignment

    count = len(overlap)
    is_gaussian = np.arange(count) < gaussian
    best = linear_sum_assignment(np.where(is_gaussian[:, None] == is_gaussian, -overlap, np.inf))[1]
    every = (
        np.array(first + second)
        for first in permutations(range(gaussian))
        for second in permutations(range(gaussian, count))
    )
    rest = sorted(
        islice(every, _MOST_ORDERS), key=lambda order: -overlap[range(count), order].sum()
    )
    return [best, *rest]


def aligned_params(likelihood: Likelihood, params: Array, reference: Array) -> Array:
    """Regimes of one kind are matched by the dates that they claim, as far as the constraints allow.

    Shocks then take the order and signs closest to the reference's, among those that meet the pattern.
    """
    spec, units = likelihood.spec, likelihood.units
    found, like = (units.standard.unpack(units.to_standard(one)) for one in (params, reference))
    overlap = likelihood.kernel.by_date(reference)[2].T @ likelihood.kernel.by_date(params)[2]
    moved = (found.reordered(order) for order in _orders(overlap, spec.gaussian))
    found = next((regimes for regimes in moved if units.standard.holds(regimes)), found)
    if spec.structural:
        found = shocks.aligned(
            found, impact_pattern(spec), spec.constraints._restricts_lambdas, like
        )
    return units.to_user(units.standard.pack(found))
