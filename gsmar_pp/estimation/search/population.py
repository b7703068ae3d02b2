"""The distinct maxima found so far, the best of which breed."""

import bisect
from dataclasses import dataclass

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.estimation.search.objective import Landscape, Maximum, Status, Summit

PARENTS = 8
_SAME_HEIGHT = 1e-4
_SAME_COUNT = 0.5


@dataclass(eq=False)
class Peak:
    summit: Summit
    maximum: Maximum
    hits: int


def _depth(peak: Peak) -> float:
    return -peak.summit.height


class Population:
    def __init__(self, landscape: Landscape) -> None:
        self._landscape = landscape
        self.peaks: list[Peak] = []  # highest first, as is `sound`
        self.sound: list[Peak] = []
        self.rounds = 0
        # Of the sound peaks. The others are points on the way to a unit root, each a little different.
        self.converged = 0
        self.parents: Array = np.empty((0, landscape.kernel.n_genes))

    def add(self, summit: Summit) -> None:
        self.rounds += 1
        if summit.status > Status.UNFINISHED:
            return
        known = self._find(summit)
        if known and known.summit.status <= summit.status:
            known.hits += 1
        elif maximum := self._landscape.describe(summit):
            if known:  # an unfinished climb's end gives way to the maximum beside it
                self.peaks.remove(known)
                self.sound = [peak for peak in self.sound if peak is not known]
            self._insert(Peak(summit, maximum, known.hits + 1 if known else 1))

    def _insert(self, peak: Peak) -> None:
        bisect.insort(self.peaks, peak, key=_depth)
        if not peak.maximum.reason:
            bisect.insort(self.sound, peak, key=_depth)
            self.converged += peak.summit.status == Status.CONVERGED
            self.parents = np.array([parent.summit.genes for parent in self.sound[:PARENTS]])

    def _find(self, summit: Summit) -> Peak | None:
        first = bisect.bisect_left(self.peaks, -summit.height - _SAME_HEIGHT, key=_depth)
        after = bisect.bisect_right(self.peaks, -summit.height + _SAME_HEIGHT, key=_depth)
        counts = sorted(summit.counts)
        for peak in self.peaks[first:after]:
            pairs = zip(counts, sorted(peak.summit.counts), strict=True)
            if all(abs(new - old) < _SAME_COUNT + 1e-3 * old for new, old in pairs):
                return peak
        return None
