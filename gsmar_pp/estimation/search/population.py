"""The distinct maxima found so far, the best of which breed."""

import bisect
from collections import Counter
from dataclasses import replace

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.estimation.search.objective import Objective, OptimiserResult, Status
from gsmar_pp.estimation.search.record import LocalMaximum

_PARENTS = 8
# Two results are one maximum if their log-likelihoods and their regimes' sizes are this close.
_LOGLIK_TOLERANCE = 1e-4
_COUNT_TOLERANCE = 0.5


class Population:
    """Takes the result of each round, and tells new maxima from those that it already has."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._maxima: list[LocalMaximum] = []  # highest first
        self._sound: list[LocalMaximum] = []  # likewise
        self._results: dict[LocalMaximum, OptimiserResult] = {}
        self._hits: Counter[LocalMaximum] = Counter()
        self.rounds = 0
        # Of the sound maxima. The others lie on the way to a unit root, each a little different.
        self.n_converged = 0
        self.parents: Array = np.empty((0, objective.n_genes))

    @property
    def best_loglik(self) -> float:
        """Of the highest sound maximum, on the standardised series."""
        return self._results[self._sound[0]].loglik if self._sound else -np.inf

    @property
    def best_hits(self) -> int:
        return self._hits[self._sound[0]] if self._sound else 0

    def maxima(self) -> list[LocalMaximum]:
        return [replace(maximum, hits=self._hits[maximum]) for maximum in self._maxima]

    def add(self, result: OptimiserResult) -> None:
        self.rounds += 1
        if result.status not in (Status.CONVERGED, Status.UNFINISHED):
            return
        known = self._find(result)
        if known and self._results[known].status <= result.status:
            self._hits[known] += 1
        elif maximum := self._objective.as_maximum(result):
            hits = 1
            if known:  # the end of an unfinished run gives way to the maximum beside it
                hits += self._hits[known]
                self._maxima.remove(known)
                self._sound = [other for other in self._sound if other is not known]
            self._insert(maximum, result, hits)

    def _negative_loglik(self, maximum: LocalMaximum) -> float:
        return -self._results[maximum].loglik

    def _insert(self, maximum: LocalMaximum, result: OptimiserResult, hits: int) -> None:
        self._results[maximum] = result
        self._hits[maximum] = hits
        bisect.insort(self._maxima, maximum, key=self._negative_loglik)
        if not maximum.sound:
            return
        bisect.insort(self._sound, maximum, key=self._negative_loglik)
        if result.status == Status.CONVERGED:
            self.n_converged += 1
        self.parents = np.array([self._results[best].genes for best in self._sound[:_PARENTS]])

    def _find(self, result: OptimiserResult) -> LocalMaximum | None:
        key = self._negative_loglik
        first = bisect.bisect_left(self._maxima, -result.loglik - _LOGLIK_TOLERANCE, key=key)
        after = bisect.bisect_right(self._maxima, -result.loglik + _LOGLIK_TOLERANCE, key=key)
        counts = sorted(result.counts)
        for maximum in self._maxima[first:after]:
            pairs = zip(counts, sorted(self._results[maximum].counts), strict=True)
            if all(abs(new - old) < _COUNT_TOLERANCE + 1e-3 * old for new, old in pairs):
                return maximum
        return None
