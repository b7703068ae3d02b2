"""What a bootstrap's table says about the spread of its replicates."""

from itertools import combinations

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.estimation.estimate import Estimate

_SWOLLEN = 3  # a standard deviation, over what the middle of the replicates implies
_ONE_DEVIATION = 0.3173  # the share of a normal distribution that lies beyond it


def percentiles(replicates: Array, alpha: float) -> Array:
    """The lower and the upper ends, where the k-th of B counts as the k / (B + 1) quantile."""
    return np.quantile(replicates, [alpha / 2, 1 - alpha / 2], axis=0, method="weibull")


def steady_errors(replicates: Array) -> Array:
    """The standard deviations, unless they rest on a few replicates, as where df nears 2 or has no end."""
    if len(replicates) < 2:
        return np.full(replicates.shape[1], np.nan)
    lower, upper = percentiles(replicates, _ONE_DEVIATION)
    from_middle = (upper - lower) / 2
    deviations = replicates.std(axis=0, ddof=1)
    return np.where(
        (deviations > _SWOLLEN * from_middle) & (from_middle > 0), from_middle, deviations
    )


def with_lambda_ratios(estimate: Estimate, replicates: Array) -> tuple[list[str], Array]:
    """The names, and a row for the estimate and for each replicate.

    A regime's lambdas all swell as its df near 2. Their ratios do not, and are what identifies.
    """
    likelihood, spec = estimate.likelihood, estimate.spec
    rows = np.vstack([estimate.params, replicates])
    if not spec.structural or spec.regimes == 1 or spec.d == 1:
        return list(likelihood.names), rows
    lambdas = np.array([likelihood.parameters.unpack(row).decomposition.lambdas for row in rows])
    ratios = {
        f"lambdas[{m},{spec.shocks[j]}]/lambdas[{m},{spec.shocks[i]}]": lambdas[:, m, j]
        / lambdas[:, m, i]
        for m in range(1, spec.regimes)
        for i, j in combinations(range(spec.d), 2)
    }
    return [*likelihood.names, *ratios], np.column_stack([rows, *ratios.values()])
