"""The relabellings of regimes that change neither likelihood nor prior.

The prior's blocks treat regimes of one kind alike, so such a relabelling is an orthogonal map of
the coordinates, here called a rotation.
"""

from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.core.relabelling import is_admissible, regime_orders

_MAX_ORDERS = 24  # all those of four regimes of one kind
_STEP = 1e-4
_TOLERANCE = 1e-3


class Symmetry(NamedTuple):
    """An order of the regimes, and the rotation of the coordinates that it amounts to."""

    order: np.ndarray
    rotation: Array


def find_symmetries(coordinates: Coordinates, near: Array) -> list[Symmetry]:
    """All of them, from the identity on; or only the identity, if there are too many orders."""
    identity, *others = regime_orders(coordinates.likelihood.spec, most=_MAX_ORDERS + 1)
    symmetries = [Symmetry(identity, np.eye(coordinates.size))]
    # Some of the orders would not do: folding needs a group.
    if 1 + len(others) > _MAX_ORDERS:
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
