"""The modes of the posterior, each with a normal approximation.

A mode's mass is Laplace's approximation (Tierney and Kadane 1986), except that no direction may be
much flatter than the prior. So it exists on a ridge or at a saddle too.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError

# Gives the log density and its gradient for each row.
LogDensity = Callable[[Array], tuple[Array, Array]]

_LEAST_CURVATURE = 0.5  # the prior's own is 1
_STEP = 1e-6
_MAX_RESTARTS = 8
_LBFGS_OPTIONS = {"maxiter": 60, "gtol": 1e-5, "ftol": 1e-14}
_GRADIENT_TOLERANCE = 1e-3  # in the mode's standard deviations
_WORST_OBJECTIVE = 1e12  # the line search needs a finite value


@dataclass(frozen=True, eq=False)
class PosteriorMode:
    """A lump of the posterior's mass: about center + root @ z, for a standard normal z."""

    center: Array
    root: Array  # of the covariance
    log_mass: float  # by some approximation, up to a constant

    def rotated(self, rotation: Array) -> PosteriorMode:
        return PosteriorMode(rotation @ self.center, rotation @ self.root, self.log_mass)

    def mapped(self, z: Array) -> Array:
        """center + root @ z, for each row."""
        return self.center + z @ self.root.T


def find_modes(log_density: LogDensity, points: Sequence[Array]) -> list[PosteriorMode]:
    """One for each start, repeats included, by falling approximate mass."""
    possible = [point for point in points if _value(log_density, point) != -np.inf]
    if not possible:
        raise InputError(
            "The posterior density is zero at every starting point. Loosen the constraints or the priors."
        )
    modes = [_optimise(log_density, point) for point in possible]
    return sorted(modes, key=lambda mode: -mode.log_mass)


def _value(log_density: LogDensity, point: Array) -> float:
    log_densities, _ = log_density(point[None])
    return log_densities[0]


def _optimise(log_density: LogDensity, start: Array) -> PosteriorMode:
    """Local optimisation by L-BFGS, in units that are renewed from the curvature."""

    def negative_log_density(z: Array, mode: PosteriorMode) -> tuple[float, Array]:
        log_densities, gradients = log_density((mode.center + mode.root @ z)[None])
        return min(-log_densities[0], _WORST_OBJECTIVE), -gradients[0] @ mode.root

    origin = np.zeros(len(start))
    mode = _normal_approximation(log_density, start)
    for _ in range(_MAX_RESTARTS):
        _, gradient = negative_log_density(origin, mode)
        if abs(gradient).max() < _GRADIENT_TOLERANCE:  # as at once at the search's own modes
            break
        result = minimize(
            negative_log_density,
            origin,
            args=(mode,),
            jac=True,
            method="L-BFGS-B",
            options=_LBFGS_OPTIONS,
        )
        mode = _normal_approximation(log_density, mode.center + mode.root @ result.x)
    return mode


def _normal_approximation(log_density: LogDensity, point: Array) -> PosteriorMode:
    log_densities, gradients = log_density(np.vstack([point, point + _STEP * np.eye(len(point))]))
    differences = gradients[0] - gradients[1:]
    curvatures, axes = np.linalg.eigh((differences + differences.T) / (2 * _STEP))
    curvatures = np.maximum(abs(curvatures), _LEAST_CURVATURE)
    root = axes / np.sqrt(curvatures) @ axes.T
    log_mass = log_densities[0] - np.log(curvatures).sum() / 2
    return PosteriorMode(point, root, log_mass)
