"""Folds separate modes onto one, so that a single NUTS chain weighs them all.

Mode k has an affine map x = center_k + root_k z, and a smooth share r_k(x) of each point. The folded
density of z is the sum over k of p(x) |root_k| r_k(x); picking k in proportion to its part gives an
exact draw from p. The maps decide only how well the chain mixes. The shares count each mode's
relabelled copies too, so a draw stays with the labels of its mode.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import logsumexp

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.linalg import whitener
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.modes import Mode
from gsmar_pp.core._native import log_posterior

MAX_MODES = 8
# Each mode costs an evaluation at every step. That pays in a small model; in a large one, modes with
# a shallow valley between them are left for NUTS to cross, and none are added.
_SMALL_MODEL = 40
_SHALLOW_VALLEY, _SHALLOW_VALLEY_IF_LARGE = 0.3, 2.0  # in log density
_NEGLIGIBLE = 1e-3
_FULL_RANK_UP_TO = 24
_TAILS = 12.0
_FEWEST_DRAWS = 15
_FAR = 3.0  # standard deviations of a squared length
_WORTH_A_MODE, _MAX_ADDED = 0.01, 2


def _are_joined(coordinates: Coordinates, first: Mode, second: Mode) -> bool:
    """Whether the density stays high on the straight line between them."""
    line = first.center + np.linspace(0, 1, 13)[:, None] * (second.center - first.center)
    heights = coordinates.log_density(line)[0]
    depth = _SHALLOW_VALLEY if coordinates.size <= _SMALL_MODEL else _SHALLOW_VALLEY_IF_LARGE
    return bool(heights.min() > min(heights[0], heights[-1]) - depth)


def distinct_modes(
    coordinates: Coordinates, modes: Sequence[Mode], rotations: Sequence[Array]
) -> list[Mode]:
    """Without repeats or negligible ones, and each labelled as much like the first as it can be."""
    kept: list[Mode] = []
    for mode in modes:
        if mode.log_mass < modes[0].log_mass + np.log(_NEGLIGIBLE):
            break
        copies = [mode.rotated(rotation) for rotation in rotations]
        if not any(_are_joined(coordinates, other, copy) for other in kept for copy in copies):
            first = (kept or [mode])[0]
            kept.append(min(copies, key=lambda copy: np.linalg.norm(copy.center - first.center)))
    return kept


@dataclass(frozen=True, eq=False)
class Fold:
    coordinates: Coordinates
    modes: Sequence[Mode]
    rotations: Sequence[Array]

    @cached_property
    def _densities(self) -> tuple[Array, Array, Array]:
        """The loadings, shifts and log constants behind the shares, for each mode and copy."""
        copies = [mode.rotated(rotation) for mode in self.modes for rotation in self.rotations]
        features = np.eye(self.coordinates.size)
        if len(features) > _FULL_RANK_UP_TO:
            # The few directions that tell the centres apart are enough, and far cheaper.
            to_unit = whitener(np.mean([copy.root @ copy.root.T for copy in copies], axis=0))
            gaps = np.array([copy.center - copies[0].center for copy in copies]) @ to_unit.T
            features = (
                np.linalg.svd(gaps, full_matrices=False)[2][
                    : np.clip(len(copies) - 1, 1, _FULL_RANK_UP_TO)
                ]
                @ to_unit
            )
        whiteners = np.array(
            [whitener((features @ copy.root) @ (features @ copy.root).T) for copy in copies]
        )
        loadings = whiteners @ features
        shifts = -np.einsum("cij,cj->ci", loadings, [copy.center for copy in copies])
        constants = np.log(np.einsum("cii->ci", whiteners)).sum(axis=1) + [
            copy.log_mass for copy in copies
        ]
        return loadings, shifts, constants

    @cached_property
    def arrays(self) -> tuple[np.ndarray, ...]:
        """With the fold as csrc/gsmar_bayes.h reads it."""
        loadings, shifts, constants = self._densities
        padding = -self.coordinates.size % 8

        def padded(rows: Array) -> Array:
            return np.pad(rows.reshape(-1, rows.shape[-1]), [(0, 0), (0, padding)])

        sizes = [
            len(self.modes),
            len(self.rotations),
            shifts.shape[1],
            self.coordinates.size + padding,
            _TAILS,
            0,
            0,
            0,
        ]
        centers, roots = (
            np.array([m.center for m in self.modes]),
            np.array([m.root.T for m in self.modes]),
        )
        parts: list[Any] = [
            sizes,
            padded(centers),
            padded(roots),
            padded(loadings),
            shifts,
            constants,
            np.linalg.slogdet(roots)[1],
        ]
        return self.coordinates.arrays(np.concatenate(parts, axis=None))

    def probabilities(self, folded: Array) -> Array:
        """Of each mode, for each row."""
        densities, _, parts = log_posterior(*self.arrays, folded, False)
        return np.exp(parts - densities[:, None])

    def unfold(self, folded: Array, picked: np.ndarray) -> Array:
        """Each row as a point of its picked mode, with the labels that suit that mode best."""
        points, (loadings, shifts, _) = np.empty_like(folded), self._densities
        for k, mode in enumerate(self.modes):
            found, copies = (
                mode.center + folded[picked == k] @ mode.root.T,
                slice(k * len(self.rotations), (k + 1) * len(self.rotations)),
            )
            nearest = (
                np.square(loadings[copies] @ found.T + shifts[copies, :, None])
                .sum(axis=1)
                .argmin(axis=0)
            )
            for copy, rotation in enumerate(self.rotations):
                found[nearest == copy] = found[nearest == copy] @ rotation
            points[picked == k] = found
        return points

    def _learned(self, mode: Mode, folded: Array, weights: Array) -> Mode | None:
        if weights.sum() ** 2 <= _FEWEST_DRAWS * np.square(weights).sum():
            return None
        used = weights > 1e-6 * weights.max()
        _, slopes = self.coordinates.log_density(mode.center + folded[used] @ mode.root.T)
        shift, root = _matched(folded[used], slopes @ mode.root, weights[used])
        return Mode(
            mode.center + mode.root @ shift,
            mode.root @ root,
            np.log(max(weights.mean(), _NEGLIGIBLE)),
        )

    def adapted(self, folded: Array) -> "Fold":
        """With each mode's centre, spread and mass learned from draws.

        Mass that lies far out in a mode's map becomes a mode of its own. It has no peak for a climb
        to find: typically a regime has left the data there, and follows its prior.
        """
        size, kept = self.coordinates.size, []
        added: list[Mode] = []
        far = np.square(folded).sum(axis=1) > 1.5 * size + _FAR * np.sqrt(2 * size)
        for mode, weights in zip(self.modes, self.probabilities(folded).T, strict=True):
            room = size <= _SMALL_MODEL and len(self.modes) + len(added) < MAX_MODES + _MAX_ADDED
            if (
                room
                and (weights * far).mean() > _WORTH_A_MODE
                and (new := self._learned(mode, folded, weights * far))
            ):
                added.append(new)
                weights = weights * ~far
            unvisited = Mode(mode.center, mode.root, np.log(max(weights.mean(), _NEGLIGIBLE)))
            kept.append(self._learned(mode, folded, weights) or unvisited)
        return Fold(self.coordinates, kept + added, self.rotations)


def _symmetric_power(matrix: Array, power: float) -> Array:
    values, axes = np.linalg.eigh(matrix)
    return axes * values**power @ axes.T


def _matched(points: Array, slopes: Array, weights: Array) -> tuple[Array, Array]:
    """The mean, and the root of the geometric mean of the points' covariance and the inverse of
    their gradients'. That is exact for a normal density after few more draws than dimensions."""
    size, count = points.shape[1], weights.sum() ** 2 / np.square(weights).sum()
    doubt = size / (size + 4 * count) * np.eye(size)
    spread, steepness = (
        np.atleast_2d(np.cov(part.T, aweights=weights, ddof=0)) + doubt for part in (points, slopes)
    )
    half = _symmetric_power(spread, 0.5)
    cov = half @ _symmetric_power(half @ steepness @ half, -0.5) @ half
    return np.average(points, axis=0, weights=weights), _symmetric_power(cov, 0.5)


def left_out_mass(modes: Sequence[Mode]) -> float:
    """The approximate share of the modes that do not fit in a fold."""
    logs = np.array([mode.log_mass for mode in modes])
    return float(np.exp(logs[MAX_MODES:] - logsumexp(logs)).sum())
