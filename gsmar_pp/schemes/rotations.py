"""Uniform rotations that are kept if they meet some signs (Rubio-Ramirez, Waggoner and Zha 2010).

The regimes' rotations are independent, so each regime is screened by itself. Narrative signs
(Antolin-Diaz and Rubio-Ramirez 2018) then screen them together.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.linalg import nearest_orthonormal
from gsmar_pp.core.identification import blend, neutral_roots
from gsmar_pp.core.observed import Observed
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data.sample import Sample
from gsmar_pp.dynamics.linear import moving_average

# For one regime of one draw of the parameters: in all, or for each rotation that is wanted.
_MOST_TRIES, _MOST_TRIES_EACH = 2**18, 2**14
_MOST_CANDIDATES, _MOST_CANDIDATES_EACH = 2**13, 2**8  # likewise, for narrative signs
_FIRST_BATCH, _LARGEST_BATCH = 2**9, 2**15
_FEWEST_KEPT = 4  # for a share that is not too rough


@dataclass(frozen=True, eq=False)
class Narrative:
    """The signs of some shocks at some dates of a sample."""

    sample: Sample
    dates: np.ndarray  # among the rows after the first p
    signs: Array  # (date, shock), with 0 where there is none


@dataclass(frozen=True, eq=False)
class Restrictions:
    """The signs that a rotation must meet."""

    signs: Array  # (shock, variable), with 0 where there is none
    horizons: list[int]
    cumulative: np.ndarray  # a flag for each variable
    narrative: Narrative | None


class Obstacle(NamedTuple):
    """Why there is no rotation. Without a regime it is the narrative signs."""

    regime: int | None = None
    shock: int | None = None  # whose own signs contradict each other there


class Rotations(NamedTuple):
    """What the search found for one draw of the parameters."""

    columns: Array  # (rotation, M, d, k): B_m
    shares: Array  # (M): of the rotations that meet each regime's signs
    narrative_share: float  # of those, that meet the narrative signs too; NaN if none was tried
    obstacle: Obstacle | None


def find_rotations(
    regimes: Regimes, restrictions: Restrictions, count: int, random: np.random.Generator
) -> Rotations:
    """So many, or as many as a limited search finds."""
    roots = neutral_roots(regimes)
    responses = moving_average(
        regimes.ar, roots, max(restrictions.horizons), restrictions.cumulative
    )[:, restrictions.horizons]
    budget = max(_MOST_TRIES, _MOST_TRIES_EACH * count)
    screens = [_Screen(own, restrictions.signs, budget, random) for own in responses]

    def candidates(wanted: int) -> Array:
        turns = [screen.take(wanted) for screen in screens]
        found = min(map(len, turns))
        return roots @ np.stack([own[:found] for own in turns], axis=1)

    columns = candidates(count)
    obstacle, narrative_share = None, np.nan
    if not len(columns):
        regime = next(m for m, screen in enumerate(screens) if not screen.kept)
        obstacle = Obstacle(regime, screens[regime].contradictory_shock())
    elif restrictions.narrative is not None:
        story = _Story(regimes, restrictions.narrative)
        tried, columns = len(columns), story.screened(columns)
        most = max(_MOST_CANDIDATES, _MOST_CANDIDATES_EACH * count)
        while len(columns) < max(count, _FEWEST_KEPT) and tried < most:
            if not len(more := candidates(int(np.clip(tried, 64, _LARGEST_BATCH)))):
                break
            tried += len(more)
            columns = np.concatenate([columns, story.screened(more)])
        narrative_share = len(columns) / tried
        obstacle = None if len(columns) else Obstacle()
    shares = np.array([screen.share for screen in screens])
    return Rotations(columns[:count], shares, narrative_share, obstacle)


class _Screen:
    """The admissible rotations of one regime, as a stream."""

    def __init__(
        self, responses: Array, signs: Array, budget: int, random: np.random.Generator
    ) -> None:
        """`responses` is (horizon, variable, d): those to the columns of the regime's root."""
        self._d = d = responses.shape[-1]
        self._cones = []  # for each shock, rows whose products with its column must not be negative
        for own in signs:
            rows = (responses * own[:, None]).reshape(-1, d)
            lengths = np.linalg.norm(rows, axis=1)
            self._cones.append(rows[lengths > 0] / lengths[lengths > 0, None])
        self._budget = budget
        self._random = random
        self._waiting: Array = np.empty((0, d, len(signs)))
        self._tried = 0
        self.kept = 0

    @property
    def share(self) -> float:
        """Turning a column round where that helps doubles the yield, which is undone here."""
        return self.kept / self._tried / 2 ** sum(len(cone) > 0 for cone in self._cones)

    def take(self, count: int) -> Array:
        """(rotation, d, k): so many, or fewer once the budget is spent."""
        batches, found = [self._waiting], len(self._waiting)
        while (found < count or self.kept < _FEWEST_KEPT) and self._tried < self._budget:
            is_first = not self._tried
            batches.append(self._batch(int(np.clip(self._tried, _FIRST_BATCH, _LARGEST_BATCH))))
            found += len(batches[-1])
            if is_first and not self.kept and self.contradictory_shock() is not None:
                self._budget = 0
        turns = np.concatenate(batches)
        self._waiting = turns[count:]
        return turns[:count]

    def _batch(self, size: int) -> Array:
        """Column by column, by Gram-Schmidt, so that a failure costs no further numbers."""
        turns = np.empty((size, self._d, 0))
        for cone in self._cones:
            column = self._random.standard_normal((len(turns), self._d))
            if turns.shape[2]:
                column -= np.einsum("nik,nk->ni", turns, np.einsum("nik,ni->nk", turns, column))
            products = cone @ column.T
            is_inside = (products >= 0).all(axis=0)
            is_kept = is_inside | (products <= 0).all(axis=0)
            column = column[is_kept] * np.where(is_inside[is_kept], 1, -1)[:, None]
            column /= np.linalg.norm(column, axis=1)[:, None]
            turns = np.dstack([turns[is_kept], column])
        self._tried += size
        self.kept += len(turns)
        return turns

    def contradictory_shock(self) -> int | None:
        """By Gordan's theorem, a cone is empty if some weighted mean of its rows is zero."""
        from scipy.optimize import nnls

        for shock, cone in enumerate(self._cones):
            if len(cone) > 1:
                system = np.vstack([cone.T, np.ones(len(cone))])
                try:
                    if nnls(system, np.eye(self._d + 1)[-1])[1] < 1e-9:
                        return shock
                except (RuntimeError, np.linalg.LinAlgError):
                    continue  # undecided, so the search goes on
        return None


class _Story:
    """The narrative signs under one draw of the parameters."""

    def __init__(self, regimes: Regimes, narrative: Narrative) -> None:
        observed = Observed.in_sample(regimes, narrative.sample, narrative.dates)
        self._one_step = observed.one_step
        self._whiteners = regimes.inverse(np.linalg.cholesky(observed.one_step.error_cov))
        self._errors = np.einsum("tij,tj->ti", self._whiteners, observed.errors)
        self._signs = narrative.signs

    def screened(self, columns: Array) -> Array:
        """Those of (rotation, M, d, k) whose shocks, as `Blended` has them, have the signs."""
        white = self._whiteners[:, None] @ blend(self._one_step, columns.swapaxes(0, 1))
        shocks = np.einsum("tnik,ti->ntk", nearest_orthonormal(white), self._errors)
        return columns[(shocks * self._signs >= 0).all(axis=(1, 2))]
