"""W and the lambdas: finding them, and the order and signs of their columns."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.core.constraint_kinds import ZERO, pattern_signs
from gsmar_pp.core.regimes import Regimes

_ALL_ORDERS_UP_TO = 5
_SAMPLED_ORDERS = 120
_FORBIDDEN = 1e9  # the cost of a place where a column would break the pattern


def decomposed(regimes: Regimes, against: int = 1) -> Regimes:
    """With the W that diagonalises regime 0 and regime `against`; Cholesky's for one regime.

    It is exact for up to two regimes. The covariances of any others are approximated.
    """
    root = np.linalg.cholesky(regimes.cov[0])
    whitener = regimes.inverse(root)
    whitened = whitener @ regimes.cov[1:] @ whitener.T
    vectors = np.linalg.eigh(whitened[against - 1])[1] if len(whitened) else np.eye(regimes.d)
    lambdas = np.einsum("ik,mij,jk->mk", vectors, whitened, vectors)
    return regimes.with_structure(root @ vectors, lambdas)


def covariance_jacobian(regimes: Regimes) -> Array:
    """The derivatives of all Omegas, flattened, in each entry of `regimes.structure`."""
    impact, lambdas = regimes.decomposition
    half = np.einsum("ia,mk,bk->ikmab", np.eye(regimes.d), lambdas, impact)
    in_impact = half + half.swapaxes(3, 4)
    in_lambdas = np.einsum("lm,ak,bk->lkmab", np.eye(regimes.count)[1:], impact, impact)
    return np.vstack([part.reshape(-1, regimes.cov.size) for part in (in_impact, in_lambdas)])


def rearranged(regimes: Regimes, order: np.ndarray, flips: Array | float = 1) -> Regimes:
    """The same process, with shock order[j] times flips[j] as its shock j."""
    impact, lambdas = regimes.decomposition
    return replace(regimes, impact=impact[:, order] * flips, lambdas=lambdas[:, order])


def _misfits(regimes: Regimes, pattern: np.ndarray) -> Array:
    """[flip, column of W, shock]: the variance shares of the entries that break its constraints."""
    impact = regimes.decomposition.impact
    shares = impact**2 / np.square(impact).sum(axis=1, keepdims=True)
    signs = pattern_signs(pattern)
    signed = np.array([1, -1])[:, None, None, None] * impact[:, :, None] * signs[:, None]
    wrong_sign = (signs[:, None] != 0) & (signed <= 0)
    broken = wrong_sign | (pattern == ZERO)[:, None]
    # An entry of exactly zero breaks a sign too, though its share is nothing.
    return ((shares[:, :, None] + wrong_sign * 1e-12) * broken).sum(axis=1)


def _best_flips(regimes: Regimes, misfits: Array, order: np.ndarray) -> Array:
    """Where the pattern leaves a column's sign open, its diagonal (or largest) entry is positive."""
    shocks = np.arange(regimes.d)
    impact = regimes.decomposition.impact[:, order] / regimes.units[:, None]
    largest = impact[abs(impact).argmax(axis=0), shocks]
    leading = np.where(np.diag(impact) != 0, np.diag(impact), largest)
    gain = misfits[1, order, shocks] - misfits[0, order, shocks]
    return np.sign(np.where(gain != 0, gain, leading))


def in_standard_order(regimes: Regimes, pattern: np.ndarray, keep_order: bool) -> Regimes:
    """Where the pattern allows, shocks go by how much regime 1 changes them, least first."""
    from scipy.optimize import linear_sum_assignment

    misfits = _misfits(regimes, pattern)
    order = np.arange(regimes.d)
    if regimes.count > 1 and not keep_order:
        changes = np.log(regimes.decomposition.lambdas[1])
        ranks = np.argsort(np.argsort(changes * np.copysign(1, changes.sum()), kind="stable"))
        costs = np.where(misfits.min(axis=0) > 0, _FORBIDDEN, np.subtract.outer(ranks, order) ** 2)
        order = linear_sum_assignment(costs.T)[1]
    return rearranged(regimes, order, _best_flips(regimes, misfits, order))


def aligned(regimes: Regimes, pattern: np.ndarray, keep_order: bool, like: Regimes) -> Regimes:
    """With the order and signs, among those that meet the pattern, that are closest to another W."""
    from scipy.optimize import linear_sum_assignment

    loadings = np.linalg.solve(like.decomposition.impact, regimes.decomposition.impact)
    cosines = (loadings / np.linalg.norm(loadings, axis=0)).T
    costs = np.where(_misfits(regimes, pattern) > 0, _FORBIDDEN, [-cosines, cosines])
    shocks = np.arange(regimes.d)
    order = shocks if keep_order else linear_sum_assignment(costs.min(axis=0).T)[1]
    is_flipped = costs[:, order, shocks].argmin(axis=0) == 1
    return rearranged(regimes, order, np.where(is_flipped, -1.0, 1.0))


def binding_signs(regimes: Regimes, signs: np.ndarray) -> np.ndarray:
    """Where a sign constraint holds an entry of W at zero."""
    spread = np.sqrt(np.diag(regimes.cov[0]))[:, None]
    return (signs != 0) & (abs(regimes.decomposition.impact) < 1e-5 * spread)


def meets(regimes: Regimes, pattern: np.ndarray, tolerance: float = 0) -> bool:
    """Whether W, as it stands, has the pattern's zeros and signs."""
    return bool(np.diag(_misfits(regimes, pattern)[0]).max() <= tolerance)


def _orders_to_try(misfits: Array) -> set[tuple[int, ...]]:
    """All orders of a few shocks; of many, the best assignments under ever noisier costs."""
    from scipy.optimize import linear_sum_assignment

    d = misfits.shape[1]
    if d <= _ALL_ORDERS_UP_TO:
        return set(permutations(range(d)))
    orders = set()
    for i, noise in enumerate(np.random.default_rng(0).normal(size=(_SAMPLED_ORDERS, d, d))):
        costs = (misfits.min(axis=0) + 1e-3) * np.exp(noise * 3 * i / _SAMPLED_ORDERS)
        orders.add(tuple(linear_sum_assignment(costs.T)[1]))
    return orders


def candidates(regimes: Regimes, pattern: np.ndarray, free_lambdas: bool) -> Iterator[Regimes]:
    """W in each order of its columns that might suit the pattern."""
    misfits = _misfits(regimes, pattern)
    orders = _orders_to_try(misfits)
    # Shocks with the same constraints can trade places without changing the model.
    kinds = np.unique(pattern.T, axis=0, return_inverse=True)[1].ravel()
    kinds = kinds if free_lambdas else np.arange(regimes.d)
    distinct = {tuple(kinds[np.argsort(order)]): order for order in sorted(orders)}
    for order in map(np.array, distinct.values()):
        yield rearranged(regimes, order, _best_flips(regimes, misfits, order))
