"""Starting points from the fit of a neighbouring model: other lags, kinds or fewer regimes."""

from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.estimation.transfer import starts_from

_MOST_ASSIGNMENTS = 6
# The new regime's share of its parent's weight, its variance ratio, and its shift in standard deviations.
_SPLITS = ((0.3, 3.0, 0.0), (0.3, 0.3, 0.0), (0.4, 1.0, 0.7), (0.4, 1.0, -0.7))


def with_order(regimes: Regimes, p: int) -> Regimes:
    """Further lags are zero. Fewer come from Yule and Walker's equations, which keep a regime stable."""
    if p >= regimes.p:
        return replace(regimes, ar=np.pad(regimes.ar, [(0, 0), (0, p - regimes.p), (0, 0), (0, 0)]))
    d = regimes.d
    units = regimes.units
    joint = regimes.rescaled(0, 1 / units).lag_covariances[:, : d * (p + 1), : d * (p + 1)]
    coefficients = np.linalg.solve(joint[:, d:, d:], joint[:, d:, :d])
    ar = coefficients.reshape(-1, p, d, d).swapaxes(2, 3)
    cov = joint[:, :d, :d] - joint[:, :d, d:] @ coefficients
    shorter = Regimes(regimes.weights, regimes.means / units, ar, cov, regimes.df)
    return replace(shorter.rescaled(0, units), exog=regimes.exog)


def _split(regimes: Regimes, parent: int, share: float, ratio: float, shift: float) -> Regimes:
    """With one more regime, last, that is a changed copy of `parent`."""
    order = np.append(np.arange(regimes.count), parent)
    weights = regimes.weights[order]
    means = regimes.means[order]
    cov = regimes.cov[order]
    weights[[parent, -1]] *= [1 - share, share]
    means[-1] += shift * np.sqrt(
        np.diag(regimes.autocovariances[parent, 0]) * regimes.scale_ratios[parent]
    )
    cov[-1] *= ratio
    return Regimes(weights, means, regimes.ar[order], cov, regimes.df[order], exog=regimes.exog)


def _as_kinds(regimes: Regimes, gaussian: int) -> list[Regimes]:
    """With each choice of the Gaussian regimes first, those with the lightest tails foremost."""
    lightest = np.argsort(-regimes.df, kind="stable")
    found = []
    for chosen in islice(combinations(lightest, gaussian), _MOST_ASSIGNMENTS):
        moved = regimes.reordered(np.array([*chosen, *(m for m in lightest if m not in chosen)]))
        # The scale matrix stays finite as df falls to 2, and the covariance does not.
        cov = np.concatenate([moved.scale_matrices[:gaussian], moved.cov[gaussian:]])
        found.append(replace(moved, cov=cov))
    return found


def starts_near(likelihood: Likelihood, regimes: Regimes) -> list[Regimes]:
    """From regimes of the same series, with any order and kinds and at most as many regimes."""
    spec = likelihood.spec
    grown = [with_order(replace(regimes, impact=None, lambdas=None), spec.p)]
    while grown[0].count < spec.regimes:
        parents = np.argsort(-grown[0].weights, kind="stable")
        grown = [_split(grown[0], parent, *split) for parent in parents for split in _SPLITS]
    return [
        start
        for found in grown
        for assigned in _as_kinds(found, spec.gaussian)
        for start in starts_from(likelihood, assigned)
    ]
