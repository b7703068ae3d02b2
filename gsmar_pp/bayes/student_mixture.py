"""A mixture of Student densities that approximates a posterior, and its fit to draws.

The fit is the EM algorithm of Peel and McLachlan (2000), with each scale matrix shrunk towards its last
value, so that a component with few points keeps a usable shape.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.linalg import whitener

_POINTS_PER_ENTRY = 1.5  # of a scale matrix, that a component starts with
_MOST_SLICES = 8
_EM_STEPS = 15
_LEAST_WEIGHT = 1e-4


@dataclass(frozen=True, eq=False)
class StudentMixture:
    weights: Array  # (component)
    centers: Array  # (component, coordinate)
    scales: Array  # (component, coordinate, coordinate)

    @classmethod
    def fitted(cls, points: Array, groups: np.ndarray) -> StudentMixture:
        """To points that have the numbers of their modes."""
        mixture = cls._of_slices(points, groups)
        for _ in range(_EM_STEPS):
            mixture = mixture.em_step(points)
        return mixture

    @classmethod
    def _of_slices(cls, points: Array, groups: np.ndarray) -> StudentMixture:
        """Each group of points, in slices along its longest axis."""
        size = points.shape[1]
        members = [points[groups == group] for group in np.unique(groups)]
        pooled = _scatter(np.vstack([rows - rows.mean(axis=0) for rows in members]))
        pooled += np.diag(np.diag(pooled) * size / len(points) + 1e-12)
        per_slice = max(_POINTS_PER_ENTRY * size**2, len(points) / _MOST_SLICES)
        slices = []
        for rows in members:
            _, axes = np.linalg.eigh(_scatter(rows - rows.mean(axis=0)))
            in_order = rows[np.argsort(rows @ axes[:, -1])]
            slices += np.array_split(in_order, max(round(len(rows) / per_slice), 1))
        centers = np.array([rows.mean(axis=0) for rows in slices])
        scales = [
            _shrunk(_scatter(rows - center), len(rows), pooled)
            for rows, center in zip(slices, centers, strict=True)
        ]
        weights = np.array([len(rows) / len(points) for rows in slices])
        return cls(weights, centers, np.array(scales))

    @property
    def size(self) -> int:
        return self.centers.shape[1]

    @property
    def df(self) -> float:
        """With fewer, most draws in many dimensions would be too near the centre or too far."""
        return 5 + self.size / 4

    def draw(self, count: int, random: np.random.Generator) -> Array:
        components = random.choice(len(self.weights), count, p=self.weights)
        points = random.standard_normal((count, self.size))
        points *= np.sqrt(self.df / random.chisquare(self.df, (count, 1)))
        for k, root in enumerate(self._roots):
            points[components == k] = points[components == k] @ root.T + self.centers[k]
        return points

    def log_density(self, points: Array) -> Array:
        parts = self._log_parts(self._squared_distances(points))
        largest = parts.max(axis=0)
        return largest + np.log(np.exp(parts - largest).sum(axis=0))

    def em_step(self, points: Array) -> StudentMixture:
        distances = self._squared_distances(points)
        parts = self._log_parts(distances)
        shares = np.exp(parts - parts.max(axis=0))
        shares /= len(points) * shares.sum(axis=0)
        masses = shares.sum(axis=1)
        kept = np.flatnonzero(masses > _LEAST_WEIGHT)
        centers, scales = [], []
        for k in kept:
            robust = shares[k] * (self.df + self.size) / (self.df + distances[k])
            centers.append(robust @ points / robust.sum())
            gaps = points - centers[-1]
            effective_points = masses[k] ** 2 / np.square(shares[k]).sum()
            scatter = (gaps.T * robust) @ gaps / robust.sum()
            scales.append(_shrunk(scatter, effective_points, self.scales[k]))
        return StudentMixture(
            masses[kept] / masses[kept].sum(), np.array(centers), np.array(scales)
        )

    @cached_property
    def _roots(self) -> Array:
        return np.linalg.cholesky(self.scales)

    @cached_property
    def _whiteners(self) -> Array:
        return np.array([whitener(scale) for scale in self.scales])

    def _squared_distances(self, points: Array) -> Array:
        """(component, point)."""
        distances = np.empty((len(self.weights), len(points)))
        for k, center in enumerate(self.centers):
            whitened = (points - center) @ self._whiteners[k].T
            distances[k] = np.einsum("ij,ij->i", whitened, whitened)
        return distances

    def _log_parts(self, distances: Array) -> Array:
        power = (self.df + self.size) / 2
        constant = gammaln(power) - gammaln(self.df / 2) - self.size / 2 * np.log(np.pi * self.df)
        log_determinants = np.log(np.einsum("kii->ki", self._roots)).sum(axis=1)
        constants = constant + np.log(self.weights) - log_determinants
        return constants[:, None] - power * np.log1p(distances / self.df)


def _scatter(gaps: Array) -> Array:
    return gaps.T @ gaps / len(gaps)


def _shrunk(scatter: Array, count: float, towards: Array) -> Array:
    """As if `towards` came from twice as many points as there are coordinates."""
    share = count / (count + 2 * len(scatter))
    return share * scatter + (1 - share) * towards
