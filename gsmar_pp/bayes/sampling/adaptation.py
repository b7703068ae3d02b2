"""Refits a fold's maps to the draws of an earlier run.

Each draw is weighted by its probability of the mode. A small model's maps take the draws' covariance,
since jumps and switches need them to reach into the tails. A large model has too few draws for that,
and takes the geometric mean with the inverse covariance of their gradients, as nutpie does for its
mass matrix.
"""

from dataclasses import replace

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.sampling.folding import NEGLIGIBLE_MASS, Fold
from gsmar_pp.bayes.sampling.modes import PosteriorMode

_FEWEST_DRAWS = 15  # effective ones, to refit a mode


def adapted(fold: Fold, folded: Array, probabilities: Array) -> Fold:
    """The fold with each mode's centre, spread and mass learned from draws and their modes' odds."""
    modes = []
    for mode, weights in zip(fold.modes, probabilities.T, strict=True):
        if weights.sum() ** 2 > _FEWEST_DRAWS * np.square(weights).sum():
            mode = _refitted(fold.coordinates, mode, folded, weights)
        modes.append(replace(mode, log_mass=np.log(max(weights.mean(), NEGLIGIBLE_MASS))))
    return replace(fold, modes=modes)


def _refitted(
    coordinates: Coordinates, mode: PosteriorMode, folded: Array, weights: Array
) -> PosteriorMode:
    used = weights > 1e-4 * weights.max()
    folded, weights = folded[used], weights[used]
    root = _symmetric_power(_covariance(folded, weights), 0.5)
    if not coordinates.is_small:
        # For a normal density, this is exact after few more draws than dimensions.
        _, gradients = coordinates.log_density(mode.mapped(folded))
        of_gradients = _covariance(gradients @ mode.root, weights)
        root = _symmetric_power(
            root @ _symmetric_power(root @ of_gradients @ root, -0.5) @ root, 0.5
        )
    shift = np.average(folded, axis=0, weights=weights)
    return replace(mode, center=mode.center + mode.root @ shift, root=mode.root @ root)


def _covariance(rows: Array, weights: Array) -> Array:
    size = rows.shape[1]
    effective_draws = weights.sum() ** 2 / np.square(weights).sum()
    # With few draws, this keeps the map near the one that it replaces.
    ridge = size / (size + 4 * effective_draws) * np.eye(size)
    return np.atleast_2d(np.cov(rows.T, aweights=weights, ddof=0)) + ridge


def _symmetric_power(matrix: Array, power: float) -> Array:
    values, axes = np.linalg.eigh(matrix)
    return axes * values**power @ axes.T
