"""The distinct maxima found so far, the best of which breed."""

import bisect
from dataclasses import dataclass, replace
from itertools import chain, zip_longest

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.estimation.search.objective import Objective, OptimiserResult, Snapshot, Status
from gsmar_pp.estimation.search.record import LocalMaximum

_RELEVANT_GAP = 15  # maxima that are further below the best say little about what lies above it
_TOP_GAP = 2  # while new maxima keep turning up this close to the best, a higher one is likely
_BEST_PARENTS = 6
_NICHES = 7
# Two results are one maximum if their log-likelihoods and their regimes' sizes are this close.
_LOGLIK_TOLERANCE = 1e-4
_COUNT_TOLERANCE = 0.5
# Rounds end anywhere along a ridge, but its regimes keep their dates to within this share.
_RIDGE_TOLERANCE = 0.1
_SURE_RIDGE_HITS = 3
_BESIDE = 2  # in log-likelihood


@dataclass(eq=False)
class _Member:
    """A maximum or a ridge, and the rounds that ended there."""

    result: OptimiserResult
    maximum: LocalMaximum | None = None  # a ridge gets its own when the search has ended
    hits: int = 0
    fresh_hits: int = 0  # of the rounds that started from the data, which are independent


def _negative_loglik(member: _Member) -> float:
    return -member.result.loglik


def _have_same_sizes(first: OptimiserResult, second: OptimiserResult, share: float) -> bool:
    pairs = zip(first.ordered_counts, second.ordered_counts, strict=True)
    return all(abs(new - old) < _COUNT_TOLERANCE + share * old for new, old in pairs)


def _share_a_niche(first: OptimiserResult, second: OptimiserResult) -> bool:
    """Whether they are variants of one way to share out the dates, as sizes differ by chance."""
    pairs = zip(first.ordered_counts, second.ordered_counts, strict=True)
    return all((new - old) ** 2 < old for new, old in pairs)


def _is_beside(ridge: OptimiserResult, maximum: OptimiserResult) -> bool:
    is_level = abs(ridge.loglik - maximum.loglik) < _BESIDE
    return is_level and _share_a_niche(ridge, maximum)


def _row(result: OptimiserResult) -> list[float]:
    return [result.loglik, *result.ordered_counts]


class Population:
    """Takes the result of each round, and tells new maxima from those that it already has."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._converged: list[_Member] = []  # highest first
        self._sound: list[_Member] = []  # likewise
        self._ridges: list[_Member] = []
        self._by_loglik: dict[float, _Member] = {}  # a repeated maximum has the very same number
        self._not_spikes: list[
            _Member
        ] = []  # the maxima and ridges whose regimes have enough dates
        self.rounds = 0
        self.last_change_at_top = 0  # the round that last found a new maximum near the best
        self._parents: Array = np.empty((0, objective.n_genes))
        self._known: Array = np.empty((0, 1 + objective.spec.regimes))

    @property
    def best_loglik(self) -> float:
        """Of the highest sound maximum, on the standardised series."""
        return self._sound[0].result.loglik if self._sound else -np.inf

    @property
    def best_hits(self) -> int:
        return self._sound[0].hits if self._sound else 0

    @property
    def best_fresh_hits(self) -> int:
        return self._sound[0].fresh_hits if self._sound else 0

    def n_relevant(self) -> int:
        """How many maxima and ridges are above the best or not far below, spikes aside."""
        lowest = self.best_loglik - _RELEVANT_GAP
        return sum(member.result.loglik >= lowest for member in self._not_spikes)

    @property
    def snapshot(self) -> Snapshot:
        return Snapshot(
            self._parents, self._known, self._sure_ridges(), self.best_loglik - _RELEVANT_GAP
        )

    def _sure_ridges(self) -> Array:
        """Those that were reached several times, and are not a detour to one of the best maxima."""
        sure = [
            _row(ridge.result)
            for ridge in self._ridges
            if ridge.hits >= _SURE_RIDGE_HITS
            and ridge.result.status == Status.AT_EDGE
            and not any(
                _is_beside(ridge.result, best.result) for best in self._sound[:_BEST_PARENTS]
            )
        ]
        return np.array(sure)

    def maxima(self) -> list[LocalMaximum]:
        found = [(member.maximum, member.hits) for member in self._converged]
        found += [(self._objective.as_maximum(ridge.result), ridge.hits) for ridge in self._ridges]
        return [replace(maximum, hits=hits) for maximum, hits in found if maximum]

    def add(self, result: OptimiserResult, is_fresh: bool) -> None:
        self.rounds += 1
        if result.status in (Status.OUTCLASSED, Status.COLLAPSED, Status.INFEASIBLE):
            return
        member = self._by_loglik.get(result.loglik) or self._find(result)
        if member is None and result.status == Status.CONVERGED:
            member = self._new_maximum(result)
        elif member is None:
            member = self._on_ridge(result)
        if member:
            if not member.hits and min(result.counts) >= self._objective.thin_count:
                self._not_spikes.append(member)
            member.hits += 1
            member.fresh_hits += is_fresh

    def _find(self, result: OptimiserResult) -> _Member | None:
        members = self._converged
        place = -result.loglik
        first = bisect.bisect_left(members, place - _LOGLIK_TOLERANCE, key=_negative_loglik)
        after = bisect.bisect_right(members, place + _LOGLIK_TOLERANCE, key=_negative_loglik)
        same = (one for one in members[first:after] if _have_same_sizes(result, one.result, 1e-3))
        return next(same, None)

    def _new_maximum(self, result: OptimiserResult) -> _Member | None:
        maximum = self._objective.as_maximum(result)
        if maximum is None:
            return None
        member = _Member(result, maximum)
        place = bisect.bisect(self._converged, -result.loglik, key=_negative_loglik)
        self._converged.insert(place, member)
        self._by_loglik[result.loglik] = member
        self._known = np.insert(self._known, place, _row(result), axis=0)
        if maximum.sound:
            bisect.insort(self._sound, member, key=_negative_loglik)
            if result.loglik > self.best_loglik - _TOP_GAP:
                self.last_change_at_top = self.rounds
            self._parents = np.array([parent.result.genes for parent in self._choose_parents()])
        return member

    def _choose_parents(self) -> list[_Member]:
        """By turns the best and the leaders of other niches, or variants of one would be all."""
        best = self._sound[:_BEST_PARENTS]
        leaders: list[_Member] = []
        for member in self._sound:
            if len(leaders) == _NICHES or member.result.loglik < self.best_loglik - _RELEVANT_GAP:
                break
            if not any(_share_a_niche(member.result, leader.result) for leader in leaders):
                leaders.append(member)
        by_turns = chain.from_iterable(zip_longest(leaders, best))
        return [member for member in dict.fromkeys(by_turns) if member]

    def _on_ridge(self, result: OptimiserResult) -> _Member:
        """A ridge stands for all the rounds that did not converge on it, by the highest of them."""
        for ridge in self._ridges:
            if _have_same_sizes(result, ridge.result, _RIDGE_TOLERANCE):
                ridge.result = max(ridge.result, result, key=lambda one: one.loglik)
                return ridge
        self._ridges.append(_Member(result))
        return self._ridges[-1]
