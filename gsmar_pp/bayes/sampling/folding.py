"""Folds separate modes onto one, so that a single NUTS chain weighs them all.

Mode k has an affine map x = center_k + root_k z, and a smooth share r_k(x) of each point. The folded
density of z is the sum over k of p(x) |root_k| r_k(x); picking k in proportion to its part gives a
draw from p. The maps decide only how well the chain mixes. docs/methods.md has the proof.

Folding is this package's own method. Its density is that of the Warp-U transformation of Wang,
Jones and Meng (2022), who use it for bridge sampling. Here NUTS runs on it, and the shares count
each mode's relabelled copies too, so that a draw stays with the labels of its mode.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.linalg import whitener
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.fold_header import FoldHeader
from gsmar_pp.bayes.sampling.modes import PosteriorMode

MAX_MODES = 8
NEGLIGIBLE_MASS = 1e-3

_ALL_FEATURES_UP_TO = 24  # parameters
_RANK_TOLERANCE = 1e-6
_SHARE_DF = 12.0  # even, as the jumps of the chains need
_ROW_MULTIPLE = 8  # C reads rows in whole vectors


class _ShareDensities(NamedTuple):
    """A weighted Student density for each copy of each mode. A share is one over the sum of all.

    Density j is spherical in loadings[j] @ x + shifts[j].
    """

    loadings: Array  # (density, rank, coordinate)
    shifts: Array  # (density, rank)
    log_constants: Array  # (density), with the mode's mass


@dataclass(frozen=True, eq=False)
class Fold:
    """A posterior with its modes laid on top of each other, each by its own affine map."""

    coordinates: Coordinates
    modes: Sequence[PosteriorMode]
    rotations: Sequence[Array]  # that give each mode's relabelled copies; the identity first

    def with_cheap_root(self) -> "Fold":
        """A lone mode may have any root, and a triangular one halves the work of a large map."""
        if self.coordinates.is_small or len(self.modes) > 1:
            return self
        (mode,) = self.modes
        _, upper = np.linalg.qr(mode.root.T)
        return replace(self, modes=[replace(mode, root=upper.T)])

    @cached_property
    def _share_densities(self) -> _ShareDensities:
        copies = [mode.rotated(rotation) for mode in self.modes for rotation in self.rotations]
        features = _features(copies)
        whiteners = np.array(
            [whitener((features @ copy.root) @ (features @ copy.root).T) for copy in copies]
        )
        loadings = whiteners @ features
        shifts = -np.einsum("cij,cj->ci", loadings, [copy.center for copy in copies])
        log_determinants = np.log(np.einsum("cii->ci", whiteners)).sum(axis=1)
        log_masses = np.array([copy.log_mass for copy in copies])
        return _ShareDensities(loadings, shifts, log_determinants + log_masses)

    @cached_property
    def packed(self) -> Array:
        """The fold as the one array that C reads."""
        densities = self._share_densities
        padding = -self.coordinates.size % _ROW_MULTIPLE

        def padded(rows: Array) -> Array:
            return np.pad(rows.reshape(-1, rows.shape[-1]), [(0, 0), (0, padding)])

        header = FoldHeader(
            n_modes=len(self.modes),
            n_copies=len(self.rotations),
            rank=densities.shifts.shape[1],
            row_length=self.coordinates.size + padding,
            df=_SHARE_DF,
            is_triangular=not any(np.triu(mode.root, 1).any() for mode in self.modes),
        )
        centers = np.array([mode.center for mode in self.modes])
        transposed_roots = np.array([mode.root.T for mode in self.modes])
        parts = [
            header.packed(),
            padded(centers),
            padded(transposed_roots),
            padded(densities.loadings),
            densities.shifts,
            densities.log_constants,
            np.linalg.slogdet(transposed_roots).logabsdet,
        ]
        return np.concatenate(parts, axis=None)

    @property
    def masses(self) -> Array:
        """The modes' approximate probabilities."""
        return softmax([mode.log_mass for mode in self.modes])

    def log_parts(self, folded: Array) -> Array:
        """(row, mode): the log of each mode's part of the folded density."""
        return self.coordinates.evaluate(self.packed, folded, with_gradient=False)[2]

    def probabilities(self, folded: Array) -> Array:
        """(row, mode): the probability of each mode, given the folded point."""
        return softmax(self.log_parts(folded), axis=1)

    def unfold(self, folded: Array, picked: np.ndarray) -> Array:
        """Each row as a point of its picked mode, with the labels that suit that mode best."""
        points = np.empty_like(folded)
        for k, mode in enumerate(self.modes):
            points[picked == k] = self._labelled_like(k, mode.mapped(folded[picked == k]))
        return points

    def _labelled_like(self, k: int, points: Array) -> Array:
        """Each row turned back from the copy of mode k that it is nearest to."""
        densities = self._share_densities
        copies = slice(k * len(self.rotations), (k + 1) * len(self.rotations))
        whitened = densities.loadings[copies] @ points.T + densities.shifts[copies, :, None]
        nearest = np.square(whitened).sum(axis=1).argmin(axis=0)
        relabelled = np.empty_like(points)
        for copy, rotation in enumerate(self.rotations):
            relabelled[nearest == copy] = points[nearest == copy] @ rotation
        return relabelled


def _features(copies: Sequence[PosteriorMode]) -> Array:
    """(rank, coordinate): the linear functions of a point that the shares depend on."""
    size = len(copies[0].center)
    if size <= _ALL_FEATURES_UP_TO:
        return np.eye(size)
    # The few directions that tell the centres apart are far cheaper. Relabelling maps their span
    # onto itself, as the proof needs, so take neither more nor fewer than that span has.
    to_unit = whitener(np.mean([copy.root @ copy.root.T for copy in copies], axis=0))
    gaps = np.array([copy.center - copies[0].center for copy in copies]) @ to_unit.T
    _, lengths, directions = np.linalg.svd(gaps, full_matrices=False)
    rank = max(1, int((lengths > _RANK_TOLERANCE * lengths[0]).sum()))
    return directions[:rank] @ to_unit
