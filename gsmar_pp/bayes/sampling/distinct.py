"""From the ends of many local optimisations to the posterior's distinct modes."""

from collections.abc import Sequence

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.sampling.folding import NEGLIGIBLE_MASS
from gsmar_pp.bayes.sampling.modes import PosteriorMode, find_modes
from gsmar_pp.bayes.sampling.symmetries import find_symmetries
from gsmar_pp.core.relabelling import align_shocks, standard_labels

# Modes count as one if the log density between them dips by less than this.
_SHALLOW_VALLEY = 0.3
_SHALLOW_VALLEY_IF_LARGE = 2.0
_POINTS_ON_LINE = 13


def distinct_modes(
    coordinates: Coordinates, points: Sequence[Array]
) -> tuple[list[PosteriorMode], list[Array]]:
    """The modes from those starts by falling approximate mass, and the rotations that relabel."""
    modes = find_modes(coordinates.log_density, points)
    if coordinates.likelihood.spec.structural:
        modes = _with_shocks_aligned(coordinates, modes)
    first, *others = modes
    symmetries = find_symmetries(coordinates, first.center)
    weights = coordinates.regimes(first.center).weights
    heaviest_first = max(symmetries, key=lambda symmetry: weights[symmetry.order].tolist())
    modes = [first.rotated(heaviest_first.rotation), *others]
    rotations = [symmetry.rotation for symmetry in symmetries]
    return _without_repeats(coordinates, modes, rotations), rotations


def _with_shocks_aligned(
    coordinates: Coordinates, modes: Sequence[PosteriorMode]
) -> list[PosteriorMode]:
    """Otherwise a mode with its shocks in two orders would be counted twice."""
    likelihood = coordinates.likelihood
    like, _ = standard_labels(likelihood.units.standard, coordinates.regimes(modes[0].center))
    points = []
    for mode in modes:
        aligned = align_shocks(likelihood.spec, coordinates.regimes(mode.center), like)
        try:
            points.append(coordinates.locate(aligned))
        except (
            InputError
        ):  # on the edge of the parameter space, where it has no mass to count twice
            points.append(mode.center)
    return find_modes(coordinates.log_density, points)


def _without_repeats(
    coordinates: Coordinates, modes: Sequence[PosteriorMode], rotations: Sequence[Array]
) -> list[PosteriorMode]:
    """Also without negligible ones, and each labelled as much like the first as it can be."""
    kept: list[PosteriorMode] = []
    for mode in modes:
        if mode.log_mass < modes[0].log_mass + np.log(NEGLIGIBLE_MASS):
            break
        copies = [mode.rotated(rotation) for rotation in rotations]
        if any(_are_joined(coordinates, other, copy) for other in kept for copy in copies):
            continue
        first = kept[0] if kept else mode
        kept.append(min(copies, key=lambda copy: np.linalg.norm(copy.center - first.center)))
    return kept


def _are_joined(coordinates: Coordinates, first: PosteriorMode, second: PosteriorMode) -> bool:
    """Whether the density stays high on the straight line between them."""
    fractions = np.linspace(0, 1, _POINTS_ON_LINE)[:, None]
    line = first.center + fractions * (second.center - first.center)
    log_densities, _ = coordinates.log_density(line)
    lower_end = min(log_densities[0], log_densities[-1])
    dip = _SHALLOW_VALLEY if coordinates.is_small else _SHALLOW_VALLEY_IF_LARGE
    return bool(log_densities.min() > lower_end - dip)
