"""Weighted processes on their data, which give each date of those data an exact distribution."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array, after_runs
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.predictive import Component, Predictive
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data.sample import Sample
from gsmar_pp.dynamics.calibration import calibrated_shares
from gsmar_pp.dynamics.processes import LabelledProcess, ProcessDraws

_MOST_DRAWS = 200  # each takes a pass over all the dates
_WORK_PER_TERM = 16  # about how many numbers a statistic holds at once


class Term(NamedTuple):
    """A process with its weight, and with the data in its own units."""

    weight: float
    regimes: Regimes
    sample: Sample

    def component(self, rows: np.ndarray, in_levels: bool) -> Component:
        """Of those rows, given the p before each."""
        regimes, sample = self.regimes, self.sample
        lags = rows[:, None] - np.arange(1, regimes.p + 1)
        step = OneStepDistribution.after(regimes, sample.less_regressors(regimes.exog)[lags])
        own = Component.of(self.weight, step.shifted(sample.regressors[rows]))
        return own.in_levels(sample.levels, rows) if in_levels else own


def terms_of(process: LabelledProcess, draws: ProcessDraws | None) -> list[Term]:
    """Of the one process, or of evenly spaced draws."""
    if draws is None:
        return [Term(1, process.regimes, process.data)]
    chosen = draws.thinned_draws
    chosen = chosen[:: -(-len(chosen) // _MOST_DRAWS)]
    return [Term(1 / len(chosen), draws.process(k).regimes, process.data) for k in chosen]


@dataclass(frozen=True, eq=False)
class Predictor:
    """All the samples end at the same date, so rows count back from there: the last is -1."""

    terms: Sequence[Term]
    data: Sample  # what is predicted
    in_levels: bool = False  # whether that is the series before each term's transform

    @property
    def first_row(self) -> int:
        """The first that has its lags in every sample."""
        lengths = [len(term.sample.frame) - term.regimes.p for term in self.terms]
        return -max(min(len(self.data.frame), *lengths), 0)

    def rows(self) -> np.ndarray:
        """Those that can be forecast, and are known and not excluded."""
        rows = self.origins()
        return rows[self.data.usable[rows]]

    def origins(self) -> np.ndarray:
        """The rows whose lags are all known, and none excluded. A sample may have filled some in."""
        rows = np.arange(self.first_row, 0)
        is_known = after_runs(self.data.complete, 1, len(rows))
        for sample, p in {(term.sample, term.regimes.p) for term in self.terms}:
            is_known &= after_runs(sample.complete, p, len(rows))
            is_known &= after_runs(~self.data.excluded, p, len(rows))
        return rows[is_known]

    def at(self, rows: np.ndarray) -> Predictive:
        return Predictive([term.component(rows, self.in_levels) for term in self.terms])

    def blocks(self, count: int, width: int = 1) -> Iterator[slice]:
        """Of so many rows, such that `width` statistics of each block fit in a few megabytes."""
        terms = sum(term.regimes.count for term in self.terms) * self.data.frame.shape[1]
        step = max(2**22 // (_WORK_PER_TERM * terms * width), 1)
        return (slice(first, first + step) for first in range(0, count, step))

    def pits(self, rows: np.ndarray) -> Array:
        """(rows, d): the probability integral transform of each series' value, given the past."""
        found = np.empty((len(rows), self.data.frame.shape[1]))
        for block in self.blocks(len(rows)):
            found[block] = self.at(rows[block]).cdf(self.data.values[rows[block]])
        return found

    def log_scores(self, rows: np.ndarray) -> Array:
        """The log of the joint density of each row, given the past."""
        series = list(range(self.data.frame.shape[1]))
        parts = (rows[block] for block in self.blocks(len(rows)))
        return np.concatenate(
            [self.at(own).log_density(self.data.values[own], series) for own in parts]
        )

    def shares_by_row(self, shares: Array, rows: np.ndarray) -> Array:
        """(share, row, d): each calibrated on the rows before. The row 0 follows the data."""
        scored = self.rows()
        known = np.searchsorted(scored, rows)
        return np.stack([calibrated_shares(own, shares, known) for own in self.pits(scored).T], 2)


@dataclass(frozen=True, eq=False)
class FirstDate:
    """The exact distribution of a forecast's first date, and the data that led up to it."""

    predictive: Predictive
    pasts: Sequence[Sample]  # for each component, in its own units
    in_levels: bool = False

    @classmethod
    def of(cls, steps: Sequence[OneStepDistribution], past: Sample) -> FirstDate:
        components = [Component.of(1 / len(steps), step) for step in steps]
        return cls(Predictive(components), [past] * len(steps))

    @classmethod
    def pooled(cls, parts: Sequence[FirstDate], weights: Sequence[float]) -> FirstDate:
        components = [
            component._replace(weight=weight * component.weight)
            for part, weight in zip(parts, weights, strict=True)
            for component in part.predictive.components
        ]
        return cls(Predictive(components), [past for part in parts for past in part.pasts], True)

    def of_levels(self) -> FirstDate:
        past = self.pasts[0]
        rows = np.array([len(past.frame)])
        components = [own.in_levels(past.levels, rows) for own in self.predictive.components]
        return FirstDate(Predictive(components), self.pasts, True)

    def calibrated(self, shares: Array, data: Sample) -> Array:
        """(share, 1, d), from the earlier dates of `data`, which end where the pasts do."""
        by_past: dict[Sample, list[Component]] = {}
        for past, component in zip(self.pasts, self.predictive.components, strict=True):
            by_past.setdefault(past, []).append(component)
        terms = []
        for past, components in by_past.items():
            chosen = components[:: -(-len(components) // _MOST_DRAWS)]
            weight = sum(own.weight for own in components) / len(chosen)
            terms += [Term(weight, own.step.regimes, past) for own in chosen]
        return Predictor(terms, data, self.in_levels).shares_by_row(shares, np.zeros(1, int))
