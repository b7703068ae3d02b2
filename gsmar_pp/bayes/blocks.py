"""The parts of the prior. Each turns standard normal coordinates into some parameters, and back.

All of it is in standardised units. `forward` gives values by their row in the full vector, or, where
a general constraint hides them, by their position among the parameters.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import LAG, LAGGED, REGIME, VARIABLE
from gsmar_pp.bayes.program import Operation, Program, Value
from gsmar_pp.bayes.stable import scalar_stable_ar, stable_ar, unrestricted_matrices
from gsmar_pp.core.parameters import Parameters
from gsmar_pp.core.priors import Priors
from gsmar_pp.core.regimes import Regimes

# A signed entry of W is softplus(_SHARPNESS z + _SIGN_SHIFT) / _SHARPNESS: about half-normal.
_SHARPNESS, _SIGN_SHIFT = 2.0, 1.0


@dataclass(frozen=True)
class Setting:
    """What the blocks share: the model in its mean parametrization, and the prior's scales."""

    parameters: Parameters
    priors: Priors
    center: Array
    scale: Array
    basis: Array  # the Cholesky factor of the prior's error covariance

    def rows(self, kind: str) -> np.ndarray:
        return np.flatnonzero([entry.kind == kind for entry in self.parameters.full_entries])

    def columns(self, kind: str) -> np.ndarray:
        sparse = self.parameters.map
        return np.unique(sparse.columns[np.isin(sparse.rows, self.rows(kind))])


@dataclass
class Assembly:
    """The addresses of the values made so far."""

    program: Program
    by_row: np.ndarray
    by_column: np.ndarray
    inflations: dict[int, Value] = field(default_factory=dict)


def contrasts(count: int) -> Array:
    """(count, count - 1): orthonormal columns that sum to zero, so that no regime is special."""
    steps = np.arange(1, count)
    return (np.triu(np.ones((count, count - 1))) - np.eye(count, count - 1, -1) * steps) / np.sqrt(
        steps * (steps + 1)
    )


class Block(ABC):
    name: str
    axes: dict[str, Any]  # the labels of each dimension of its coordinates

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @abstractmethod
    def forward(self, z: Value, to: Assembly) -> None: ...

    @abstractmethod
    def inverse(self, regimes: Regimes, params: Array) -> Array: ...


class Means(Block):
    def __init__(self, setting: Setting, variables: tuple[str, ...]) -> None:
        self._setting, self._columns = setting, setting.columns("mean").reshape(-1, len(variables))
        grouped = len(self._columns) < setting.parameters.spec.regimes
        self.name, self.axes = (
            "mean",
            {"mean_group" if grouped else REGIME: range(len(self._columns)), VARIABLE: variables},
        )
        self._spread = setting.priors.mean_sd * setting.scale

    def forward(self, z: Value, to: Assembly) -> None:
        to.by_column[self._columns] = to.program.affine(
            [(self._spread, z)], self._setting.center
        ).addresses

    def inverse(self, regimes: Regimes, params: Array) -> Array:
        return (params[self._columns] - self._setting.center) / self._spread


def _ar_prior(priors: Priors, p: int, d: int) -> tuple[Array, Array]:
    """The mean and spread of each (lag, variable, lagged)."""
    lags = np.arange(1, p + 1)[:, None, None]
    return priors.persistence * np.eye(d) * (lags == 1), np.where(
        np.eye(d), priors.ar_sd, priors.cross_ar_sd
    ) / lags**priors.ar_decay


class StableAR(Block):
    def __init__(self, setting: Setting, variables: tuple[str, ...]) -> None:
        spec, self._setting = setting.parameters.spec, setting
        self._mean, self._spread = _ar_prior(setting.priors, spec.p, spec.d)
        self._sets = 1 if spec.constraints.same_ar else spec.regimes
        leading = {} if spec.constraints.same_ar else {REGIME: range(spec.regimes)}
        self.name, self.axes = (
            "ar",
            {**leading, LAG: range(1, spec.p + 1), VARIABLE: variables, LAGGED: variables},
        )

    def forward(self, z: Value, to: Assembly) -> None:
        scores = to.program.affine(
            [(self._spread, z.reshape(self._sets, *self._mean.shape))], self._mean
        )
        rows = self._setting.rows("ar")
        if self._mean.shape[1] == 1:
            partials = scores[:, :, 0, 0].apply(Operation.TANH)
            to.by_row[rows] = np.resize(scalar_stable_ar(partials).addresses, len(rows))
            return
        matrices = scores.apply(Operation.SINH)
        stacked = [
            stable_ar([matrices[m, lag] for lag in range(len(self._mean))], self._setting.basis)
            for m in range(self._sets)
        ]
        to.by_row[rows] = np.resize([ar.T.addresses for ar in stacked], len(rows))

    def inverse(self, regimes: Regimes, params: Array) -> Array:
        matrices = [
            unrestricted_matrices(ar, self._setting.basis) for ar in regimes.ar[: self._sets]
        ]
        return (np.arcsinh(matrices) - self._mean) / self._spread


class LinearAR(Block):
    """Under a general constraint: the normal prior of the coefficients, given the constraint."""

    def __init__(self, setting: Setting) -> None:
        spec, sparse = setting.parameters.spec, setting.parameters.map
        self._columns, rows = setting.columns("ar"), setting.rows("ar")
        self.name, self.axes = "psi", {"psi": range(len(self._columns))}
        mean, spread = _ar_prior(setting.priors, spec.p, spec.d)
        sizes = np.linalg.norm(setting.basis, axis=1)
        mean, spread = (
            np.tile(part.swapaxes(1, 2).ravel(), spec.regimes)
            for part in (np.tanh(mean), spread / 2 * np.outer(sizes, 1 / sizes))
        )
        matrix, mine = np.zeros((len(rows), len(self._columns))), np.isin(sparse.rows, rows)
        matrix[
            np.searchsorted(rows, sparse.rows[mine]),
            np.searchsorted(self._columns, sparse.columns[mine]),
        ] = sparse.values[mine]
        # A coefficient that regimes share is one belief, not several.
        whitened = (
            matrix / spread[:, None] / np.sqrt(spec.regimes if spec.constraints.same_ar else 1)
        )
        self._mean = np.linalg.lstsq(matrix / spread[:, None], mean / spread)[0]
        self._root = np.linalg.inv(np.linalg.cholesky(whitened.T @ whitened)).T

    def forward(self, z: Value, to: Assembly) -> None:
        to.by_column[self._columns] = to.program.affine(
            [(self._root[:, k], z[k]) for k in range(len(self._root))], self._mean
        ).addresses

    def inverse(self, regimes: Regimes, params: Array) -> Array:
        return np.linalg.solve(self._root, params[self._columns] - self._mean)


class Weights(Block):
    def __init__(self, setting: Setting) -> None:
        count, self._rows = setting.parameters.spec.regimes, setting.rows("weights")
        self.name, self.axes = "weights", {"regime_contrast": range(count - 1)}
        self._to_logs = setting.priors.weight_sd * contrasts(count)

    def forward(self, z: Value, to: Assembly) -> None:
        odds = (self._to_logs @ z[:, None]).apply(Operation.EXP)
        total = np.ones((1, len(self._to_logs))) @ odds
        to.by_row[self._rows] = (odds[:-1] * total.apply(Operation.RECIPROCAL)).addresses.ravel()

    def inverse(self, regimes: Regimes, params: Array) -> Array:
        return np.linalg.pinv(self._to_logs) @ np.log(regimes.weights)


class Tails(Block):
    def __init__(self, setting: Setting) -> None:
        spec, self._rows, self._priors = setting.parameters.spec, setting.rows("df"), setting.priors
        self._students = range(spec.gaussian, spec.regimes)
        self.name, self.axes = "df", {"student_regime": self._students}

    def forward(self, z: Value, to: Assembly) -> None:
        logs = to.program.affine([(self._priors.df_sd, z)], np.log(self._priors.df_median - 2))
        excess = logs.apply(Operation.EXP)
        to.by_row[self._rows] = (excess + 2).addresses
        inflations = to.program.affine([(2, excess.apply(Operation.RECIPROCAL))], 1)
        to.inflations |= {m: inflations[k] for k, m in enumerate(self._students)}

    def inverse(self, regimes: Regimes, params: Array) -> Array:
        return (
            np.log((regimes.df[self._students] - 2) / (self._priors.df_median - 2))
            / self._priors.df_sd
        )


class Covariances(Block):
    """The scale matrix has the root basis x (unit lower triangle) x (diagonal)."""

    def __init__(self, setting: Setting, variables: tuple[str, ...]) -> None:
        self._setting, self._lower = setting, np.tril_indices(len(variables))
        pairs = [f"{variables[i]},{variables[j]}" for i, j in zip(*self._lower, strict=True)]
        self.name, self.axes = (
            "cov",
            {REGIME: range(setting.parameters.spec.regimes), "cov_entry": pairs},
        )

    def forward(self, z: Value, to: Assembly) -> None:
        priors, basis, d = self._setting.priors, self._setting.basis, len(self._setting.basis)
        place, rows = np.zeros((d, d), int), self._setting.rows("cov").reshape(z.shape)
        place[self._lower] = np.arange(z.shape[1])
        for m, row in enumerate(rows):
            loadings = to.program.affine(
                [(priors.correlation_sd * np.tri(d, k=-1), z[m][place])], np.eye(d)
            )
            root = basis @ (
                loadings * (z[m][np.diag(place)] * priors.volatility_sd).apply(Operation.EXP)
            )
            vech = (root @ root.T)[np.triu_indices(d)]
            to.by_row[row] = (vech * to.inflations[m] if m in to.inflations else vech).addresses

    def inverse(self, regimes: Regimes, params: Array) -> Array:
        priors = self._setting.priors
        roots = np.linalg.solve(self._setting.basis, np.linalg.cholesky(regimes.scale_matrices))
        spreads = np.einsum("mii->mi", roots)[:, None]
        scores = np.where(
            np.eye(regimes.d),
            np.log(spreads) / priors.volatility_sd,
            roots / spreads / priors.correlation_sd,
        )
        return scores[:, *self._lower]


class Impact(Block):
    """W and the lambdas. Where those are free, Omega_m = V exp(2 u_m) V' with u summing to zero over
    the regimes, so that regime 0 is not special."""

    def __init__(self, setting: Setting) -> None:
        spec, sparse, self._setting = setting.parameters.spec, setting.parameters.map, setting
        self._rows = setting.rows("impact")
        self._free = np.flatnonzero(np.isin(self._rows, sparse.rows))
        self._signs, self._shocks = sparse.signs.ravel()[self._free], self._free % spec.d
        in_row = np.bincount(self._free // spec.d)
        self._spread = (
            setting.priors.impact_sd * np.linalg.norm(setting.basis, axis=1) / np.sqrt(in_row)
        )[self._free // spec.d]
        self._lambda_columns, self._symmetric = (
            setting.columns("lambdas"),
            not spec.restricts_lambdas,
        )
        self._to_logs = setting.priors.volatility_sd * contrasts(spec.regimes)
        self.name, self.axes = (
            "impact",
            {"impact_entry": range(len(self._free) + len(self._lambda_columns))},
        )

    def forward(self, z: Value, to: Assembly) -> None:
        program, scores, rest = to.program, z[: len(self._free)], z[len(self._free) :]
        signed = program.affine([(_SHARPNESS, scores)], _SIGN_SHIFT).apply(Operation.SOFTPLUS)
        impact = program.affine(
            [
                (self._spread * (self._signs == 0), scores),
                (self._spread * self._signs / _SHARPNESS, signed),
            ]
        )
        if self._symmetric and len(self._to_logs) > 1:
            logs = self._to_logs @ rest.reshape(len(self._to_logs) - 1, -1)
            impact = impact * logs[0][self._shocks].apply(Operation.EXP)
            lambdas = program.affine([(2, logs[1:]), (-2, logs[0])]).apply(Operation.EXP)
        else:
            lambdas = (rest * self._gamma_spread).apply(Operation.EXP)
        to.by_row[self._rows[self._free]], to.by_column[self._lambda_columns] = (
            impact.addresses,
            lambdas.addresses.ravel(),
        )

    @property
    def _gamma_spread(self) -> float:
        return np.sqrt(8) * self._setting.priors.volatility_sd  # that of a free log lambda

    def inverse(self, regimes: Regimes, params: Array) -> Array:
        impact, lambdas = regimes.decomposition
        rest = np.log(np.maximum(params[self._lambda_columns], 1e-3)) / self._gamma_spread
        if self._symmetric:
            logs = (np.log(lambdas) - np.log(lambdas).mean(axis=0)) / 2
            impact, rest = impact / np.exp(logs[0]), np.linalg.pinv(self._to_logs) @ logs
        scores = impact.ravel()[self._free] / self._spread
        sizes = np.maximum(_SHARPNESS * abs(scores), 1e-12)
        signed = (sizes + np.log(-np.expm1(-sizes)) - _SIGN_SHIFT) / _SHARPNESS
        return np.append(np.where(self._signs == 0, scores, signed), rest)
