"""Refits a fold's maps to the draws of an earlier run.

A mode's covariance is the geometric mean of the draws' covariance and the inverse of their
gradients', as in nutpie's adaptation of the mass matrix. Here it is dense, each draw is weighted by
its probability of the mode, and it changes only between runs.
"""

from dataclasses import replace

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.sampling.folding import MAX_MODES, NEGLIGIBLE_MASS, SMALL_MODEL, Fold
from gsmar_pp.bayes.sampling.modes import PosteriorMode

_FEWEST_DRAWS = 15  # effective ones, to refit a mode
_FAR = 3.0  # standard deviations of a squared length
_MASS_WORTH_A_MODE = 0.01
_MAX_ADDED_MODES = 2  # to a full fold


def adapted(fold: Fold, folded: Array) -> Fold:
    """The fold with each mode's centre, spread and mass learned from draws.

    Mass that lies far out in a mode's map becomes a mode of its own. It has no peak for an optimiser
    to find: typically a regime has left the data there, and follows its prior.
    """
    coordinates = fold.coordinates
    size = coordinates.size
    is_far = np.square(folded).sum(axis=1) > 1.5 * size + _FAR * np.sqrt(2 * size)
    room = MAX_MODES + _MAX_ADDED_MODES - len(fold.modes) if size <= SMALL_MODEL else 0
    kept: list[PosteriorMode] = []
    added: list[PosteriorMode] = []
    for mode, weights in zip(fold.modes, fold.probabilities(folded).T, strict=True):
        far_weights = np.where(is_far, weights, 0)
        is_worth_a_mode = far_weights.mean() > _MASS_WORTH_A_MODE and _are_enough(far_weights)
        if is_worth_a_mode and len(added) < room:
            added.append(_refitted(coordinates, mode, folded, far_weights))
            weights = np.where(is_far, 0, weights)
        if _are_enough(weights):
            kept.append(_refitted(coordinates, mode, folded, weights))
        else:
            kept.append(replace(mode, log_mass=_log_mass(weights)))
    return Fold(coordinates, kept + added, fold.rotations)


def _are_enough(weights: Array) -> bool:
    return bool(weights.sum() ** 2 > _FEWEST_DRAWS * np.square(weights).sum())


def _log_mass(weights: Array) -> float:
    return np.log(max(weights.mean(), NEGLIGIBLE_MASS))


def _refitted(
    coordinates: Coordinates, mode: PosteriorMode, folded: Array, weights: Array
) -> PosteriorMode:
    used = weights > 1e-6 * weights.max()
    _, gradients = coordinates.log_density(mode.mapped(folded[used]))
    shift, root = _matching_normal(folded[used], gradients @ mode.root, weights[used])
    return PosteriorMode(mode.center + mode.root @ shift, mode.root @ root, _log_mass(weights))


def _matching_normal(points: Array, gradients: Array, weights: Array) -> tuple[Array, Array]:
    """The mean, and the root of the covariance.

    For a normal density, the geometric mean is exact after few more draws than dimensions.
    """
    size = points.shape[1]
    effective_draws = weights.sum() ** 2 / np.square(weights).sum()
    # With few draws, this keeps the map near the one that it replaces.
    ridge = size / (size + 4 * effective_draws) * np.eye(size)

    def covariance(rows: Array) -> Array:
        return np.atleast_2d(np.cov(rows.T, aweights=weights, ddof=0)) + ridge

    half = _symmetric_power(covariance(points), 0.5)
    geometric_mean = half @ _symmetric_power(half @ covariance(gradients) @ half, -0.5) @ half
    return np.average(points, axis=0, weights=weights), _symmetric_power(geometric_mean, 0.5)


def _symmetric_power(matrix: Array, power: float) -> Array:
    values, axes = np.linalg.eigh(matrix)
    return axes * values**power @ axes.T
