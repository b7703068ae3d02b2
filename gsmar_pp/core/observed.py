"""Some dates of a sample, beside the distributions that a process gave them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array, lag_windows
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data.sample import Sample


class Observed(NamedTuple):
    """A value after each history."""

    one_step: OneStepDistribution
    values: Array  # (dates, d)
    probabilities: Array  # (dates, M): of the regimes, given the value too

    @classmethod
    def of(cls, one_step: OneStepDistribution, values: Array) -> Observed:
        return cls(one_step, values, one_step.regime_probabilities(values))

    @classmethod
    def in_sample(cls, regimes: Regimes, sample: Sample, dates: np.ndarray) -> Observed:
        """`dates` picks among the rows after the first p."""
        series = sample.less_regressors(regimes.exog)
        one_step = OneStepDistribution.after(regimes, lag_windows(series, regimes.p)[dates])
        return cls.of(one_step, series[regimes.p :][dates])

    @property
    def errors(self) -> Array:
        """(dates, d): each regime's, averaged over the probabilities."""
        return self.values - np.einsum("tm,tmi->ti", self.probabilities, self.one_step.means)
