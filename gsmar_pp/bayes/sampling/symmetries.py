"""The relabellings of regimes that change neither likelihood nor prior.

The prior's blocks treat regimes of one kind alike, so such a relabelling is an orthogonal map of
the coordinates, here called a rotation.
"""

from collections.abc import Sequence
from math import factorial
from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.core.relabelling import is_admissible, regime_orders
from gsmar_pp.core.spec import Spec

_MAX_ORDERS = 24  # all those of four regimes of one kind
_STEP = 1e-4
_TOLERANCE = 1e-3


class Symmetry(NamedTuple):
    """An order of the regimes, and the rotation of the coordinates that it amounts to."""

    order: np.ndarray
    rotation: Array


class OneLabelling:
    """Of each point's relabelled copies, the one that is nearest to a given point.

    Those make up a region that holds an equal share of the posterior for each rotation.
    """

    def __init__(self, coordinates: Coordinates, rotations: Sequence[Array], near: Array) -> None:
        self.rotations = np.array(rotations)
        near = near + _STEP * np.random.default_rng(0).normal(size=len(near))  # against ties
        self._copies = self.rotations @ coordinates.prior_map.alike_for_shocks(near)

    def holds(self, points: Array) -> np.ndarray:
        return self._nearest(points) == 0

    def relabelled(self, points: Array) -> Array:
        nearest = self._nearest(points)
        points = points.copy()
        for copy, rotation in enumerate(self.rotations[1:], 1):
            points[nearest == copy] = points[nearest == copy] @ rotation
        return points

    def _nearest(self, points: Array) -> np.ndarray:
        return (points @ self._copies.T).argmax(axis=1)


def has_too_many_orders(spec: Spec) -> bool:
    return factorial(spec.gaussian) * factorial(spec.student) > _MAX_ORDERS


def find_symmetries(coordinates: Coordinates, near: Array) -> list[Symmetry]:
    """All of them, from the identity on; or only the identity, if there are too many orders."""
    identity, *others = regime_orders(coordinates.likelihood.spec, most=_MAX_ORDERS)
    symmetries = [Symmetry(identity, np.eye(coordinates.size))]
    # Some of the orders would not do: folding needs a group.
    if has_too_many_orders(coordinates.likelihood.spec):
        return symmetries
    # Off the given point, where values may be equal by accident.
    point = near + _STEP * np.random.default_rng(0).normal(size=coordinates.size)
    regimes = coordinates.regimes(point)
    for order in others:
        if is_admissible(coordinates.likelihood.units.standard, regimes, order):
            rotation = _rotation(coordinates, order, point)
            if rotation is not None:
                symmetries.append(Symmetry(order, rotation))
    return symmetries


def _rotation(coordinates: Coordinates, order: np.ndarray, point: Array) -> Array | None:
    """Found by differences, and kept only if it truly is a rotation about the origin."""

    def relabelled(other: Array) -> Array:
        return coordinates.locate(coordinates.regimes(other).reordered(order))

    try:
        image = relabelled(point)
        moved = np.array([relabelled(point + step) for step in _STEP * np.eye(coordinates.size)])
    except (InputError, np.linalg.LinAlgError):  # too near the edge of the parameter space
        return None
    jacobian = (moved - image).T / _STEP
    left, singular_values, right = np.linalg.svd(jacobian)
    rotation = left @ right
    is_orthogonal = np.allclose(singular_values, 1, atol=_TOLERANCE)
    is_about_origin = np.allclose(rotation @ point, image, atol=_TOLERANCE)
    return rotation if is_orthogonal and is_about_origin else None
