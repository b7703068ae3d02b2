"""What a block of the prior is, and the blocks of the means, weights and degrees of freedom.

A block turns its own standard normal coordinates into some of the parameters, and back. All of it
is in standardised units. docs/bayes.md has the formula of each block.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import REGIME, VARIABLE
from gsmar_pp.bayes.prior.standard import StandardPrior
from gsmar_pp.bayes.tape.program import Operation
from gsmar_pp.bayes.tape.recording import TapeArray
from gsmar_pp.core.regimes import Regimes


@dataclass
class ParameterAddresses:
    """Where on the tape the blocks have put each parameter so far, or -1.

    A value goes by its row in the full vector or, where a general constraint hides it, by its
    column: its position among the free parameters.
    """

    by_row: np.ndarray
    by_column: np.ndarray
    # df / (df - 2) of each Student regime, which turns its scale matrix into its covariance.
    variance_ratios: dict[int, TapeArray] = field(default_factory=dict)


class PriorBlock(ABC):
    """A one-to-one map from some standard normal coordinates to the parameters of one kind."""

    name: str
    axes: dict[str, Any]  # the labels of each dimension of its coordinates

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(labels) for labels in self.axes.values())

    @abstractmethod
    def record(self, z: TapeArray, addresses: ParameterAddresses) -> None:
        """Records the map on the tape of `z`, and enters its results in `addresses`."""

    @abstractmethod
    def inverse(self, regimes: Regimes, params: Array) -> Array:
        """Its coordinates of a point that is given in both forms."""


def contrasts(count: int) -> Array:
    """(count, count - 1): orthonormal columns that sum to zero, so that no regime is special."""
    steps = np.arange(1, count)
    helmert = np.triu(np.ones((count, count - 1))) - np.eye(count, count - 1, -1) * steps
    return helmert / np.sqrt(steps * (steps + 1))


class MeanBlock(PriorBlock):
    """Normal means, for each regime or each group of regimes that share them."""

    name = "mean"

    def __init__(self, prior: StandardPrior) -> None:
        self._columns = prior.columns("mean").reshape(-1, prior.spec.d)
        self._center = prior.center
        self._sd = prior.settings.mean_sd * prior.scale
        n_groups = len(self._columns)
        leading = "mean_group" if n_groups < prior.spec.regimes else REGIME
        self.axes = {leading: range(n_groups), VARIABLE: prior.variables}

    def record(self, z: TapeArray, addresses: ParameterAddresses) -> None:
        means = z.tape.affine([(self._sd, z)], self._center)
        addresses.by_column[self._columns] = means.addresses

    def inverse(self, regimes: Regimes, params: Array) -> Array:
        return (params[self._columns] - self._center) / self._sd


class WeightBlock(PriorBlock):
    """Logistic-normal weights."""

    name = "weights"

    def __init__(self, prior: StandardPrior) -> None:
        self._rows = prior.rows("weights")
        self._to_logs = prior.settings.weight_sd * contrasts(prior.spec.regimes)
        self.axes = {"regime_contrast": range(prior.spec.regimes - 1)}

    def record(self, z: TapeArray, addresses: ParameterAddresses) -> None:
        odds = (self._to_logs @ z[:, None]).apply(Operation.EXP)
        total = np.ones((1, len(self._to_logs))) @ odds
        weights = odds[:-1] * total.apply(Operation.RECIPROCAL)
        addresses.by_row[self._rows] = weights.addresses.ravel()

    def inverse(self, regimes: Regimes, params: Array) -> Array:
        return np.linalg.pinv(self._to_logs) @ np.log(regimes.weights)


class DegreesOfFreedomBlock(PriorBlock):
    """A log-normal df - 2 for each Student regime."""

    name = "df"

    def __init__(self, prior: StandardPrior) -> None:
        self._rows = prior.rows("df")
        self._students = range(prior.spec.gaussian, prior.spec.regimes)
        self._median_excess = prior.settings.df_median - 2
        self._sd = prior.settings.df_sd
        self.axes = {"student_regime": self._students}

    def record(self, z: TapeArray, addresses: ParameterAddresses) -> None:
        log_excess = z.tape.affine([(self._sd, z)], np.log(self._median_excess))
        excess = log_excess.apply(Operation.EXP)
        addresses.by_row[self._rows] = (excess + 2).addresses
        ratios = z.tape.affine([(2, excess.apply(Operation.RECIPROCAL))], 1)
        for k, regime in enumerate(self._students):
            addresses.variance_ratios[regime] = ratios[k]

    def inverse(self, regimes: Regimes, params: Array) -> Array:
        excess = regimes.df[self._students] - 2
        return np.log(excess / self._median_excess) / self._sd
