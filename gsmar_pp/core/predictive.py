"""The exact distribution of one date given its past, under weighted processes.

Each series' own is a mixture of normal and Student distributions, or of their exponentials where a
process is of logs and the distribution of levels.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.whitening import log_constant
from gsmar_pp.data.transforms import Levels, from_logs, log_jacobian, to_logs

_MOST_STEPS = 200
_SETTLED = 1e-12  # a step, relative to the narrowest of the scales
_NODES = 48  # of each Gauss-Legendre rule
_REACH = 7.5  # the CRPS is integrated out to sinh of this, in half interquartile ranges


class Component(NamedTuple):
    """One process's part, for each of some dates."""

    weight: float
    step: OneStepDistribution
    logged: np.ndarray  # a flag for each series, if `step` is of 100 times its log

    @classmethod
    def of(cls, weight: float, step: OneStepDistribution) -> Component:
        return cls(weight, step, np.zeros(step.regimes.d, bool))

    def in_levels(self, levels: Levels | None, rows: np.ndarray) -> Component:
        """Of the series before their transforms, where its dates are those rows."""
        return self if levels is None else self.moved(levels.offsets(rows), levels.logged)

    def moved(self, offsets: Array, logged: np.ndarray) -> Component:
        """Of the value plus each date's offset, with its log undone where that is flagged."""
        step = replace(self.step, means=self.step.means + offsets[:, None])
        return Component(self.weight, step, logged)

    def log_density(self, values: Array, chosen: list[int]) -> Array:
        """Of the chosen series, without the weight. One date may have many values."""
        logs = to_logs(values, self.logged)
        is_possible = np.isfinite(logs[..., chosen]).all(axis=-1)
        inner = self.step.log_density(np.where(np.isfinite(logs), logs, 0), chosen)
        jacobian = log_jacobian(values, self.logged)[..., chosen].sum(axis=-1)
        return np.where(is_possible, inner + jacobian, -np.inf)


class _Terms(NamedTuple):
    """Every regime of every component, along the last axis."""

    weights: Array  # (dates, 1, terms)
    centers: Array  # (dates, d, terms)
    scales: Array  # (dates, d, terms)
    df: Array  # (terms)
    logged: np.ndarray  # (d, terms)
    log_constants: Array  # (terms): of the density with unit scale

    def scores(self, values: Array) -> Array:
        return (to_logs(values[..., None], self.logged) - self.centers) / self.scales

    def values(self, scores: Array) -> Array:
        return from_logs(self.centers + self.scales * scores, self.logged)

    def below(self, scores: Array) -> Array:
        from scipy.special import ndtr, stdtr

        found = ndtr(scores)
        student = np.isfinite(self.df)
        found[..., student] = stdtr(self.df[student], scores[..., student])
        return found

    def scores_at(self, shares: Array) -> Array:
        from scipy.special import ndtri, stdtrit

        shares = np.broadcast_to(shares, (*shares.shape[:-1], len(self.df)))
        found = ndtri(shares)
        student = np.isfinite(self.df)
        found[..., student] = stdtrit(self.df[student], shares[..., student])
        return found

    def densities(self, scores: Array) -> Array:
        with np.errstate(invalid="ignore", over="ignore"):
            student = -(self.df + 1) / 2 * np.log1p(scores**2 / self.df)
            return np.exp(
                self.log_constants + np.where(self.df < np.inf, student, -(scores**2) / 2)
            )


@dataclass(frozen=True, eq=False)
class Predictive:
    """Values and shares are (..., dates, d), or broadcast to that. The weights sum to 1."""

    components: Sequence[Component]

    @cached_property
    def _terms(self) -> _Terms:
        weights, centers, scales, df, logged = [], [], [], [], []
        for weight, step, is_logged in self.components:
            variances = step.variance_factors[:, None] * np.einsum("mii->im", step.regimes.cov)
            weights.append(weight * step.weights[:, None])
            centers.append(step.means.swapaxes(1, 2))
            scales.append(np.sqrt(variances * (1 - 2 / step.df)))
            df.append(step.df)
            logged.append(np.tile(is_logged[:, None], len(step.df)))
        constants = [log_constant(own, 1) + np.log1p(-2 / own) / 2 for own in np.concatenate(df)]
        parts = (np.concatenate(part, axis=-1) for part in (weights, centers, scales, df, logged))
        return _Terms(*parts, np.array(constants))  # type: ignore[call-arg]

    @property
    def mean(self) -> Array:
        """It is infinite for the level of a series whose log is Student."""
        terms = self._terms
        of_logs = np.where(np.isfinite(terms.df), np.inf, terms.scales / 200)
        return _weighted(terms.weights, terms.values(np.where(terms.logged, of_logs, 0)))

    def log_density(self, values: Array, chosen: list[int]) -> Array:
        """(dates): the joint one of the chosen series."""
        logs = [np.log(part.weight) + part.log_density(values, chosen) for part in self.components]
        return np.logaddexp.reduce(logs)

    def cdf(self, values: Array) -> Array:
        terms = self._terms
        return _weighted(terms.weights, terms.below(terms.scores(values)))

    def quantile(self, shares: Array) -> Array:
        """By Newton's method, which bisects wherever it would leave the range that is left."""
        terms = self._terms
        own = terms.values(terms.scores_at(shares[..., None]))
        low, high = own.min(axis=-1), own.max(axis=-1)
        heaviest = np.broadcast_to(terms.weights, own.shape).argmax(axis=-1)
        values = np.take_along_axis(own, heaviest[..., None], axis=-1)[..., 0]
        # In the upper tail it is the share above that keeps its digits.
        sign = np.where(shares > 0.5, -1.0, 1.0)
        tails = np.minimum(shares, 1 - shares)
        for _ in range(_MOST_STEPS):
            scores = terms.scores(values)
            widths = terms.scales * np.exp(-log_jacobian(values[..., None], terms.logged))
            excess = sign * (
                _weighted(terms.weights, terms.below(sign[..., None] * scores)) - tails
            )
            low, high = np.where(excess < 0, values, low), np.where(excess > 0, values, high)
            with np.errstate(all="ignore"):
                newton = values - excess / _weighted(
                    terms.weights, terms.densities(scores) / widths
                )
            moved = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
            # A date stops by its own step, so that its last digits do not depend on later dates.
            goes_on = abs(moved - values) > _SETTLED * widths.min(axis=-1) + 4 * np.spacing(
                abs(values)
            )
            values = np.where(goes_on, moved, values)
            if not goes_on.any():
                break
        return values

    def shortfall(self, shares: Array, asked: Array) -> Array:
        """The mean below each quantile, or above it if the share that was `asked` for is 1/2 or more."""
        terms = self._terms
        sign = np.where(asked >= 0.5, -1.0, 1.0)[..., None]
        scores = sign * terms.scores(self.quantile(shares))
        masses = terms.below(scores)
        with np.errstate(invalid="ignore"):
            moments = terms.densities(scores) * (1 + scores**2 / terms.df) / (1 - 1 / terms.df)
        parts = terms.centers * masses - sign * terms.scales * moments
        if terms.logged.any():
            parts = np.where(terms.logged, masses * _tail_levels(terms, masses, sign), parts)
        return _weighted(terms.weights, parts) / _weighted(terms.weights, masses)

    def crps(self, values: Array) -> Array:
        """The integral of (F(x) - [x >= y])^2, on each side of the value y."""
        low, middle, high = self.quantile(np.array([0.25, 0.5, 0.75])[:, None, None])
        unit = (high - low) / 2
        place = np.arcsinh((values - middle) / unit)
        reach = np.maximum(_REACH, abs(place) + 1)
        nodes, weights = _unit_rule()
        total = np.zeros_like(middle)
        for step, end in enumerate([-reach, reach]):
            points = place + (end - place) * nodes[:, None, None]
            gaps = self.cdf(middle + unit * np.sinh(points)) - step
            total += abs(end - place) * unit * np.tensordot(weights, gaps**2 * np.cosh(points), 1)
        return total


def _weighted(weights: Array, values: Array) -> Array:
    """A term without weight may have any value."""
    return (weights * np.where(weights > 0, values, 0)).sum(axis=-1)


@cache
def _unit_rule() -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (nodes + 1) / 2, weights / 2


def _tail_levels(terms: _Terms, masses: Array, sign: Array) -> Array:
    """Each term's mean level within a tail of that mass. The nodes crowd towards its far end."""
    total = np.zeros_like(masses)
    for node, weight in zip(*_unit_rule(), strict=True):
        shares = np.clip(masses * node**4, 1e-100, 1 - 1e-16)
        total += 4 * node**3 * weight * terms.values(sign * terms.scores_at(shares))
    return np.where((sign < 0) & np.isfinite(terms.df), np.inf, total)
