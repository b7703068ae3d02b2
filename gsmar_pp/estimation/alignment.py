"""Labels the regimes and shocks of one estimate like those of another."""

from itertools import islice, permutations

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.core import shocks
from gsmar_pp.core.constraint_map import impact_pattern
from gsmar_pp.core.likelihood import Likelihood

_MOST_ORDERS = 5040


def _orders(overlap: Array, gaussian: int) -> list[np.ndarray]:
    """The orders that keep the kinds apart, by falling overlap."""
    count = len(overlap)
    every = (
        np.array(first + second)
        for first in permutations(range(gaussian))
        for second in permutations(range(gaussian, count))
    )
    return sorted(
        islice(every, _MOST_ORDERS), key=lambda order: -overlap[range(count), order].sum()
    )


def aligned_params(likelihood: Likelihood, params: Array, reference: Array) -> tuple[Array, bool]:
    """Regimes are matched by the dates that they claim, as far as their kinds and the constraints
    allow; the flag says whether they did. Shocks then take the order and signs closest to the
    reference's, among those that meet the pattern.
    """
    from scipy.optimize import linear_sum_assignment

    spec, units = likelihood.spec, likelihood.units
    found, like = (units.standard.unpack(units.to_standard(one)) for one in (params, reference))
    overlap = likelihood.kernel.by_date(reference)[2].T @ likelihood.kernel.by_date(params)[2]

    def is_allowed(order: np.ndarray) -> bool:
        keeps_kinds = (order[: spec.gaussian] < spec.gaussian).all()
        return bool(keeps_kinds and units.standard.holds(found.reordered(order)))

    order = linear_sum_assignment(-overlap)[1]
    if not (matched := is_allowed(order)):
        order = next(filter(is_allowed, _orders(overlap, spec.gaussian)), np.arange(spec.regimes))
    found = found.reordered(order)
    if spec.structural:
        found = shocks.aligned(
            found, impact_pattern(spec), spec.constraints._restricts_lambdas, like
        )
    return units.to_user(units.standard.pack(found)), matched
