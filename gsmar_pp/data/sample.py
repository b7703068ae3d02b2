"""The data of a model: its series with their gaps, excluded dates, regressors and levels."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array, full_windows
from gsmar_pp._util.caching import Caching
from gsmar_pp._util.errors import InputError
from gsmar_pp.data import dates
from gsmar_pp.data.dates.calendar import positions_in
from gsmar_pp.data.dates.lookup import TimeSpan
from gsmar_pp.data.dates.time_axis import TimeAxis, time_axis
from gsmar_pp.data.deterministic import DeterministicTerms
from gsmar_pp.data.exclusions import Exclusions, rows_in
from gsmar_pp.data.exog import future_exog
from gsmar_pp.data.transforms import Levels


@dataclass(frozen=True, eq=False)
class Sample(Caching):
    """Consecutive rows of d series, oldest first.

    A row is complete if it has every value, and usable if it is not excluded either. The term of a
    date counts in the likelihood if its row and the p rows before it are usable.
    """

    frame: pd.DataFrame  # the series after any transform, with NaN where a value is missing
    axis: TimeAxis  # of the frame's index
    excluded: np.ndarray  # a flag for each row
    regressors: Array  # (rows, k): the user's, then the terms. A row without data may have NaN.
    exog_names: tuple[str, ...] = ()
    terms: DeterministicTerms = field(default_factory=DeterministicTerms)
    levels: Levels | None = None
    overruns: tuple[TimeSpan, ...] = ()  # the ranges of `exclude` that run past the data

    @classmethod
    def of(cls, frame: pd.DataFrame, axis: TimeAxis | None = None) -> Sample:
        """Of those series alone. Their index is parsed unless its `axis` is given."""
        axis = time_axis(frame.index) if axis is None else axis
        return cls(frame, axis, np.zeros(len(frame), bool), np.empty((len(frame), 0)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An Op that version 0.2.0 pickled holds a sample without its axis."""
        vars(self).update(state)
        if "axis" not in state:
            vars(self)["axis"] = time_axis(self.frame.index)

    @cached_property
    def values(self) -> Array:
        return self.frame.to_numpy()

    @property
    def regressor_names(self) -> tuple[str, ...]:
        return self.exog_names + self.terms.names

    # The gaps

    @cached_property
    def complete(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.values).all(axis=1))

    @cached_property
    def usable(self) -> np.ndarray:
        return self.complete & ~self.excluded

    @property
    def has_gaps(self) -> bool:
        return not self.usable.all()

    @property
    def forecast_start(self) -> int:
        """The row after the last complete one. Any rows from there on are incomplete."""
        return len(self.frame) - int(self.complete[::-1].argmax())

    def dates_from(self, start: int, steps: int) -> pd.Index:
        """The labels from that row on; the steps ahead if they pass the end of irregular dates."""
        within = self.axis.plain_labels[start : start + steps]
        if len(within) == steps:
            return within
        ahead = dates.following(self.axis, steps)
        if not len(within) or isinstance(ahead, pd.RangeIndex):
            return ahead
        return within.append(ahead)[:steps]

    def exclusions_on(self, axis: TimeAxis) -> Exclusions:
        """Those of this sample, on other rows."""
        rows = rows_in(axis, self.overruns)
        if self.excluded.any():
            rows |= positions_in(self.axis.rows(self.excluded), axis) >= 0
        return Exclusions(rows, self.overruns)

    def counted(self, p: int) -> np.ndarray:
        """For each row after the first p, whether its term counts."""
        return full_windows(self.usable, p + 1)

    def rows_read(self, counted: np.ndarray, lags: int) -> np.ndarray:
        """A flag for each row that is one of the counted last rows, or within `lags` before one."""
        is_term = np.pad(counted, (len(self.frame) - len(counted), lags))
        return ~full_windows(~is_term, lags + 1)

    # The regressors

    def less_regressors(self, coefficients: Array) -> Array:
        """y - Gamma z, which follows the mixture."""
        return self.values - self.regressors @ coefficients.T if coefficients.size else self.values

    def check_takes(self, exog: Any) -> None:
        if exog is not None and not self.exog_names:
            raise InputError("The model was specified without exog, so it takes none here.")

    def regressors_from(self, start: int, steps: int, exog: Any) -> Array:
        """(steps, k) from that row on. Beyond the data, the user's come from the argument `exog`."""
        self.check_takes(exog)
        known = self.regressors[start : start + steps]
        if len(known) == steps or not self.regressor_names:
            return known if known.size else np.empty((steps, 0))
        index = dates.following(self.axis, steps - len(known))
        future = self.terms.later(len(self.frame)).values(time_axis(index))
        if self.exog_names:
            future = np.hstack([future_exog(exog, self.exog_names, index, len(known)), future])
        return np.vstack([known, future])

    # Other samples from this one

    def rows(self, part: slice | np.ndarray) -> Sample:
        """Some of its rows. A trend and seasons keep their values."""
        first = int(np.arange(len(self.frame))[part][0])
        levels = self.levels and replace(self.levels, values=self.levels.values[part])
        return replace(
            self,
            frame=self.frame.iloc[part],
            axis=self.axis.rows(part),
            excluded=self.excluded[part],
            regressors=self.regressors[part],
            terms=self.terms.later(first),
            levels=levels,
        )

    def with_values(self, values: Array) -> Sample:
        """Other values of the series, with the same dates, gaps and regressors."""
        values = np.where(np.isnan(self.values), np.nan, values)
        frame = pd.DataFrame(np.asfortranarray(values), self.frame.index, self.frame.columns)
        return replace(self, frame=frame, levels=None)

    def showing(self, frame: pd.DataFrame) -> Sample:
        """Other series on the same rows, such as the levels, with only the excluded dates kept."""
        return replace(Sample.of(frame, self.axis), excluded=self.excluded)

    @cached_property
    def as_given(self) -> Sample:
        """The series before any transform."""
        if self.levels is None:
            return self
        return self.showing(pd.DataFrame(self.levels.values, self.frame.index, self.levels.names))

    def with_terms(self, terms: DeterministicTerms) -> Sample:
        own = self.regressors[:, : len(self.exog_names)]
        return replace(self, regressors=np.hstack([own, terms.values(self.axis)]), terms=terms)
