"""The series that an automatic model sees: without gaps, transformed, and with gross outliers tamed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array, runs
from gsmar_pp._util.caveats import collecting, warn_all
from gsmar_pp._util.errors import InputError
from gsmar_pp.data.deterministic import DeterministicTerms
from gsmar_pp.data.preparation import prepare_sample
from gsmar_pp.data.sample import Sample
from gsmar_pp.data.series import numeric_frame
from gsmar_pp.data.transforms import Kinds, Levels, has_differences, to_logs

OUTLYING = 6  # deviations from the usual value
TAMED = 2  # where an outlier is put
LONGEST_FILLED_GAP = 2  # rows; a longer one is a straight line that the likelihood must not see
_NEIGHBOURS = 5  # a change is no outlier if most of so many before it were as large
_NORMAL_DECILE = 1.645  # 90% of normal values lie within so many deviations
_MOST_OUTLIERS = 0.05  # more are the nature of the series, as with a rate that moves in steps


def raw_levels(data: Any) -> Sample:
    """On their calendar, with NaN in any gaps and in any incomplete last rows."""
    frame, _ = numeric_frame(data)
    frame = frame.iloc[frame.notna().any(axis=1).argmax() :]
    if frame.iloc[-1].notna().all():
        try:  # this way alone takes a market's blank holidays for no gaps
            with collecting() as found:
                sample = prepare_sample(frame)
        except InputError:
            pass
        else:
            warn_all(found)
            return sample
    return prepare_sample(frame, "skip")


def filled(levels: Sample) -> Sample:
    """With a straight line through each gap. The rows of the longer gaps are excluded."""
    if levels.complete.all():
        return levels
    values = np.array(levels.values, order="F")
    excluded = levels.excluded.copy()
    rows = np.arange(len(values))
    for column in values.T:
        is_known = ~np.isnan(column)
        for first, after in runs(~is_known):
            if first > 0 and after < len(column):
                column[first:after] = np.interp(rows[first:after], rows[is_known], column[is_known])
                excluded[first:after] |= after - first > LONGEST_FILLED_GAP
    frame = pd.DataFrame(values, levels.frame.index, levels.frame.columns)
    return replace(levels, frame=frame, excluded=excluded)


class Yardstick(NamedTuple):
    """What is usual for each series. One with an infinite deviation has no outliers."""

    centers: Array
    deviations: Array

    @classmethod
    def of(cls, changes: Array, recent: int) -> Yardstick:
        """The deviation is that of all the rows or of the `recent` ones, whichever is larger."""
        deviations = np.maximum(_deviations(changes), _deviations(changes[-recent:]))
        found = cls(np.nanmedian(changes, axis=0), deviations)
        is_usable = (deviations > 0) & (found.outliers(changes).mean(axis=0) <= _MOST_OUTLIERS)
        return found._replace(deviations=np.where(is_usable, deviations, np.inf))

    def outliers(self, changes: Array) -> np.ndarray:
        """A flag for each value, which no later value moves."""
        limits = OUTLYING * self.deviations
        flags = abs(changes - self.centers) > limits
        for row, i in np.argwhere(flags):
            if row >= _NEIGHBOURS:
                lately = np.median(changes[row - _NEIGHBOURS : row, i])
                flags[row, i] = not abs(changes[row, i] - lately) <= limits[i]
        return flags

    def tamed(self, changes: Array) -> Array:
        ends = np.copysign(TAMED * self.deviations, changes - self.centers) + self.centers
        return np.where(self.outliers(changes), ends, changes)


def _deviations(values: Array) -> Array:
    distances = abs(values - np.nanmedian(values, axis=0))
    return np.nanquantile(distances, 0.9, axis=0) / _NORMAL_DECILE


def in_units(levels: Array, kinds: Kinds) -> Array:
    """Transformed, on the same rows. A value without a log is missing."""
    own = Levels((), kinds, levels)
    with np.errstate(invalid="ignore"):
        values = to_logs(levels, own.logged) - own.offsets(np.arange(len(levels)))
    values[0, own.differenced] = np.nan
    return np.where(np.isfinite(values), values, np.nan)


@dataclass(frozen=True, eq=False)
class Treatment:
    """How one model's sample comes from the filled levels, at its estimation and ever after."""

    kinds: Kinds
    terms: DeterministicTerms
    yardstick: Yardstick

    @classmethod
    def of(
        cls, levels: Sample, kinds: Kinds, terms: DeterministicTerms, recent: int, tamed: np.ndarray
    ) -> Treatment:
        """`tamed` flags the series whose outliers are to be cut down."""
        centers, deviations = Yardstick.of(in_units(levels.values, kinds), recent)
        return cls(kinds, terms, Yardstick(centers, np.where(tamed, deviations, np.inf)))

    @classmethod
    def plain(cls, kinds: Kinds, terms: DeterministicTerms) -> Treatment:
        """It leaves outliers as they are."""
        return cls(kinds, terms, Yardstick(np.zeros(len(kinds)), np.full(len(kinds), np.inf)))

    def sample(self, levels: Sample) -> Sample:
        """It keeps the true levels, so that a forecast goes on from the last of those."""
        names = levels.frame.columns
        values = np.asfortranarray(self.yardstick.tamed(in_units(levels.values, self.kinds)))
        own = Levels(tuple(names), self.kinds, levels.values)
        sample = replace(levels, frame=pd.DataFrame(values, levels.frame.index, names), levels=own)
        if has_differences(self.kinds):
            sample = sample.rows(slice(1, None))
        return sample.with_terms(self.terms) if self.terms.names else sample
