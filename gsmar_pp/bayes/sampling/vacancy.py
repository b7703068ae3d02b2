"""The parts of a posterior where a regime has left the data, and follows its prior.

They have no peak for an optimiser to find, and chains seldom enter or leave them. But they are
wide, and can hold much of the mass.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.sampling.folding import NEGLIGIBLE_MASS
from gsmar_pp.bayes.sampling.modes import PosteriorMode, find_modes

_FAR_MEAN = 8.0  # in the prior's standard deviations
_SAME_CENTER = 0.1  # in the mode's


def vacant_modes(
    coordinates: Coordinates, main: PosteriorMode, rotations: Sequence[Array]
) -> list[PosteriorMode]:
    """For each regime that may be vacant: its prior, beside the others' mode without it.

    The mass is only a guess from above, since under much of its prior the regime is not vacant.
    """
    spec = coordinates.likelihood.spec
    if spec.regimes == 1 or not coordinates.is_small:
        return []
    modes = []
    for regime in range(spec.regimes):
        means, own = coordinates.prior_map.of_regime(regime)
        if not means.any():
            continue
        parked = np.where(means, _FAR_MEAN, np.where(own, 0, main.center))
        of_others = partial(_log_density_of_others, coordinates, parked, own)
        if of_others(parked[None, ~own])[0][0] == -np.inf:
            continue
        (others,) = find_modes(of_others, [parked[~own]])
        center, root = np.zeros(coordinates.size), np.eye(coordinates.size)
        center[~own], root[np.ix_(~own, ~own)] = others.center, others.root
        if others.log_mass > main.log_mass + np.log(NEGLIGIBLE_MASS):
            modes.append(PosteriorMode(center, root, min(others.log_mass, main.log_mass)))
    return _without_copies(modes, rotations)


def _without_copies(modes: list[PosteriorMode], rotations: Sequence[Array]) -> list[PosteriorMode]:
    kept: list[PosteriorMode] = []
    for mode in modes:
        gaps = [
            np.linalg.solve(other.root, rotation @ mode.center - other.center)
            for other in kept
            for rotation in rotations
        ]
        if all(np.linalg.norm(gap) > _SAME_CENTER for gap in gaps):
            kept.append(mode)
    return kept


def _log_density_of_others(
    coordinates: Coordinates, parked: Array, own: np.ndarray, others: Array
) -> tuple[Array, Array]:
    """Without the prior's density of the parked regime."""
    points = np.tile(parked, (len(others), 1))
    points[:, ~own] = others
    log_densities, gradients = coordinates.log_density(points)
    return log_densities + np.square(parked[own]).sum() / 2, gradients[:, ~own]
