"""What a block of the prior is, and the blocks of the means, weights, df and regressors.

A block turns its own standard normal coordinates into some of the parameters, and back. All of it
is in standardised units. docs/methods.md has the formula of each block.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import REGIME, REGRESSOR, VARIABLE
from gsmar_pp.core.constraint_map import fixed_df
from gsmar_pp.core.priors.standard import StandardPrior
from gsmar_pp.core.tape.program import Operation
from gsmar_pp.core.tape.recording import TapeArray


@dataclass
class ParameterAddresses:
    """Where on the tape the blocks have put each parameter so far, or -1.

    A value goes by its row in the full vector or, where a general constraint hides it, by its
    column: its position among the free parameters.
    """

    by_row: np.ndarray
    by_column: np.ndarray
    # df / (df - 2) of each Student regime, which turns its scale matrix into its covariance.
    variance_ratios: dict[int, TapeArray | float] = field(default_factory=dict)


class TapeValues(NamedTuple):
    """The regimes' values on a tape, from which the blocks find their coordinates."""

    means: TapeArray  # (M, d)
    ar: TapeArray  # (M, d, dp): [A_1 ... A_p]
    cov: TapeArray  # (M, d, d)
    log_weights: TapeArray  # (M)
    df: TapeArray  # (M), of which a Gaussian regime's must not be read
    impact: TapeArray  # (d d): W by rows; this and the lambdas are empty in a reduced form
    lambdas: TapeArray  # ((M - 1) d)
    exog: TapeArray  # (d, k)
    # (sets, d, dp): the autocovariances from lag 0 on, if the errors had the prior's covariance.
    autocovariances: TapeArray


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
    def record_inverse(self, values: TapeValues) -> TapeArray:
        """Records the way back from values that meet the constraints, and gives the coordinates."""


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
        self._sd = prior.mean_sd
        self._first_entries = prior.matrix("mean").argmax(axis=0).reshape(self._columns.shape)
        n_groups = len(self._columns)
        leading = "mean_group" if n_groups < prior.spec.regimes else REGIME
        self.axes = {leading: range(n_groups), VARIABLE: prior.variables}

    def record(self, z: TapeArray, addresses: ParameterAddresses) -> None:
        means = z.tape.affine([(self._sd, z)], self._center)
        addresses.by_column[self._columns] = means.addresses

    def record_inverse(self, values: TapeValues) -> TapeArray:
        means = values.means.reshape(-1)[self._first_entries]
        return means.tape.affine([(1 / self._sd, means)], -self._center / self._sd)


class ExogBlock(PriorBlock):
    """Normal coefficients of the orthonormal regressors, with the spread of a regime's mean.

    That is a g-prior (Zellner 1986) around the coefficients that `Scaling` has removed.
    """

    name = "exog"

    def __init__(self, prior: StandardPrior, regressors: tuple[str, ...]) -> None:
        self._columns = prior.columns("exog").reshape(-1, prior.spec.d).T
        self._sd = prior.mean_sd[:, None]
        self.axes = {VARIABLE: prior.variables, REGRESSOR: regressors}

    def record(self, z: TapeArray, addresses: ParameterAddresses) -> None:
        addresses.by_column[self._columns] = (z * self._sd).addresses

    def record_inverse(self, values: TapeValues) -> TapeArray:
        return values.exog * (1 / self._sd)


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

    def record_inverse(self, values: TapeValues) -> TapeArray:
        return np.linalg.pinv(self._to_logs) @ values.log_weights[:, None]


class DegreesOfFreedomBlock(PriorBlock):
    """A log-normal excess over 2, or over `min_df`, for each Student regime whose df are free."""

    name = "df"

    def __init__(self, prior: StandardPrior) -> None:
        spec = prior.spec
        is_free = fixed_df(spec) == 0
        self._rows = prior.rows("df")[is_free]
        self._students = (spec.gaussian + np.flatnonzero(is_free)).tolist()
        self._floor = spec.constraints.min_df or 2
        self._log_median_excess = np.log(prior.settings.df_median - 2)
        self._sd = prior.settings.df_sd
        self.axes = {"student_regime": self._students}

    def record(self, z: TapeArray, addresses: ParameterAddresses) -> None:
        excess = z.tape.affine([(self._sd, z)], self._log_median_excess).apply(Operation.EXP)
        addresses.by_row[self._rows] = (excess + self._floor).addresses
        above_two = excess + (self._floor - 2)
        ratios = z.tape.affine([(2, above_two.apply(Operation.RECIPROCAL))], 1)
        for k, regime in enumerate(self._students):
            addresses.variance_ratios[regime] = ratios[k]

    def record_inverse(self, values: TapeValues) -> TapeArray:
        log_excess = (values.df[self._students] + -self._floor).apply(Operation.LOG)
        return (log_excess + -self._log_median_excess) * (1 / self._sd)
