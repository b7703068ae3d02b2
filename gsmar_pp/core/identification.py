"""The structural shocks of one process: their impacts in each regime, and after any history.

Regime m has k columns B_m with B_m' Omega_m^-1 B_m = I. After a history the error has the covariance
Omega_t, and the impacts are B_t with B_t' Omega_t^-1 B_t = I. The kinds differ in how the B_m give B_t.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caching import Caching
from gsmar_pp._util.linalg import nearest_orthonormal
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.observed import Observed
from gsmar_pp.core.regimes import Regimes


class ImpactFactors(NamedTuple):
    """B_t for the path engine. See gsmar_intervention in csrc/gsmar_paths.h."""

    frame: Array  # (d, d)
    inverse: Array  # (d, d)
    cores: Array  # (M, d, d)
    columns: Array | None = None  # (M, d, k)


@dataclass(frozen=True, eq=False)
class Identification(Caching, ABC):
    """Unless a kind says otherwise, it has as many shocks as variables."""

    regimes: Regimes

    @property
    @abstractmethod
    def roots(self) -> Array:
        """(M, d, d): a root of each Omega_m that begins with B_m."""

    @property
    @abstractmethod
    def factors(self) -> ImpactFactors: ...

    @abstractmethod
    def impacts(self, one_step: OneStepDistribution) -> Array:
        """(histories, d, k): B_t."""

    @property
    def columns(self) -> Array:
        """(M, d, k): B_m."""
        return self.roots

    def extractors(self, one_step: OneStepDistribution, impacts: Array) -> Array:
        """(histories, k, d): B_t' Omega_t^-1, which takes an error to its shocks."""
        return self.regimes.inverse(impacts)

    def shocks(self, one_step: OneStepDistribution, impacts: Array, errors: Array) -> Array:
        """(histories, k): those of an error after each history."""
        return (self.extractors(one_step, impacts) @ errors[..., None])[..., 0]

    def observed_shocks(self, observed: Observed) -> Array:
        """(dates, k): the expected ones, given each date's value."""
        return self.shocks(observed.one_step, self.impacts(observed.one_step), observed.errors)

    def completed(self) -> Identification:
        """With further shocks after the identified ones, so that together they make the error."""
        return self


class Recursive(Identification):
    """B_t is the Cholesky factor of Omega_t."""

    @cached_property
    def roots(self) -> Array:
        return np.linalg.cholesky(self.regimes.cov)

    @property
    def factors(self) -> ImpactFactors:
        identity = np.eye(self.regimes.d)
        return ImpactFactors(identity, identity, self.regimes.cov)

    def impacts(self, one_step: OneStepDistribution) -> Array:
        return np.linalg.cholesky(one_step.error_cov)


class Structural(Identification):
    """The regimes share W and differ in the shocks' variances (Virolainen 2020)."""

    @cached_property
    def roots(self) -> Array:
        impact, lambdas = self.regimes.decomposition
        return impact * np.sqrt(lambdas)[:, None]

    @property
    def factors(self) -> ImpactFactors:
        impact, lambdas = self.regimes.decomposition
        cores = lambdas[:, None] * np.eye(self.regimes.d)
        return ImpactFactors(impact, self.regimes.inverse(impact), cores)

    def impacts(self, one_step: OneStepDistribution) -> Array:
        impact, lambdas = self.regimes.decomposition
        return impact * np.sqrt((one_step.weights * one_step.variance_factors) @ lambdas)[:, None]


@dataclass(frozen=True, eq=False)
class Blended(Identification):
    """Any B_m. With C the sum of alpha_mt sqrt(omega_mt) B_m, B_t = C (C' Omega_t^-1 C)^(-1/2).

    That is the nearest to C that has the right covariance, in any order and units of the variables.
    """

    given: Array  # (M, d, k): B_m
    with_rest: bool = False  # whether B_t goes on to d shocks

    @property
    def columns(self) -> Array:
        return self.roots if self.with_rest else self.given

    @cached_property
    def roots(self) -> Array:
        """Each regime's further columns are as near to those of regime 0 as they can be."""
        rank = self.given.shape[2]
        if rank == self.regimes.d:
            return self.given
        roots = neutral_roots(self.regimes)
        inverses = self.regimes.inverse(roots)
        free = np.linalg.qr(inverses @ self.given, mode="complete")[0][:, :, rank:]
        turns = nearest_orthonormal(free.swapaxes(1, 2) @ inverses @ (roots[0] @ free[0]))
        return np.concatenate([self.given, roots @ free @ turns], axis=2)

    @property
    def factors(self) -> ImpactFactors:
        return Recursive(self.regimes).factors._replace(columns=self.given)

    def impacts(self, one_step: OneStepDistribution) -> Array:
        rank = self.given.shape[2]
        root = np.linalg.cholesky(one_step.error_cov)
        white = self.regimes.inverse(root) @ blend(one_step, self.columns)
        own = nearest_orthonormal(white[:, :, :rank])
        if white.shape[2] == rank:
            return root @ own
        free = np.linalg.qr(own, mode="complete")[0][:, :, rank:]
        rest = free @ nearest_orthonormal(free.swapaxes(1, 2) @ white[:, :, rank:])
        return root @ np.concatenate([own, rest], axis=2)

    def extractors(self, one_step: OneStepDistribution, impacts: Array) -> Array:
        units = self.regimes.units[:, None]
        balanced = one_step.error_cov / (units * units.T)
        return (np.linalg.solve(balanced, impacts / units) / units).swapaxes(1, 2)

    def completed(self) -> Identification:
        return replace(self, with_rest=True)


def blend(one_step: OneStepDistribution, columns: Array) -> Array:
    """C after each history, from an array whose first axis is the regime."""
    return np.tensordot(one_step.weights * np.sqrt(one_step.variance_factors), columns, 1)


def own_identification(regimes: Regimes) -> Identification:
    """W in a structural model, and the order of the variables in a reduced form."""
    return Recursive(regimes) if regimes.impact is None else Structural(regimes)


def neutral_roots(regimes: Regimes) -> Array:
    """(M, d, d): roots of the Omegas that follow the variables into any order and units.

    They are Cholesky's, with the variables sorted by their own first lag in regime 0. So the same
    random numbers give the same shocks, however the user has arranged the series.
    """
    order = np.argsort(np.diag(regimes.ar[0, 0]), kind="stable")
    return np.linalg.cholesky(regimes.cov[:, order][:, :, order])[:, np.argsort(order)]
