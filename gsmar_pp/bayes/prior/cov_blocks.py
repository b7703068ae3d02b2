"""The prior's block for the error covariances: in the reduced form, or as W and the lambdas."""

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import REGIME
from gsmar_pp.bayes.prior.blocks import ParameterAddresses, PriorBlock, contrasts
from gsmar_pp.bayes.prior.standard import StandardPrior
from gsmar_pp.bayes.tape.program import Operation
from gsmar_pp.bayes.tape.recording import TapeArray
from gsmar_pp.core.regimes import Regimes

# A signed entry of W is softplus(_SHARPNESS z + _SIGN_SHIFT) / _SHARPNESS: about half-normal.
_SHARPNESS = 2.0
_SIGN_SHIFT = 1.0


class CovarianceBlock(PriorBlock):
    """A regime's scale matrix has the root error_root x (unit lower triangle) x (diagonal)."""

    name = "cov"

    def __init__(self, prior: StandardPrior) -> None:
        self._prior = prior
        self._lower = np.tril_indices(prior.spec.d)
        names = prior.variables
        pairs = [f"{names[i]},{names[j]}" for i, j in zip(*self._lower, strict=True)]
        self.axes = {REGIME: range(prior.spec.regimes), "cov_entry": pairs}

    def record(self, z: TapeArray, addresses: ParameterAddresses) -> None:
        upper = np.triu_indices(self._prior.spec.d)
        for m, rows in enumerate(self._prior.rows("cov").reshape(z.shape)):
            root = self._scale_root(z[m])
            vech = (root @ root.T)[upper]
            if m in addresses.variance_ratios:
                vech = vech * addresses.variance_ratios[m]
            addresses.by_row[rows] = vech.addresses

    def _scale_root(self, z: TapeArray) -> TapeArray:
        """Of one regime, from the coordinates of its lower triangle."""
        settings = self._prior.settings
        d = self._prior.spec.d
        position = np.zeros((d, d), int)
        position[self._lower] = np.arange(z.shape[0])
        below_diagonal = settings.correlation_sd * np.tri(d, k=-1)
        loadings = z.tape.affine([(below_diagonal, z[position])], np.eye(d))
        volatilities = (z[np.diag(position)] * settings.volatility_sd).apply(Operation.EXP)
        return self._prior.error_root @ (loadings * volatilities)

    def inverse(self, regimes: Regimes, params: Array) -> Array:
        settings = self._prior.settings
        roots = np.linalg.solve(self._prior.error_root, np.linalg.cholesky(regimes.scale_matrices))
        volatilities = np.einsum("mii->mi", roots)[:, None]
        on_diagonal = np.log(volatilities) / settings.volatility_sd
        below_diagonal = roots / volatilities / settings.correlation_sd
        return np.where(np.eye(regimes.d), on_diagonal, below_diagonal)[:, *self._lower]


class ImpactBlock(PriorBlock):
    """The free entries of W, and then the lambdas.

    Where the lambdas are free, Omega_m = V exp(2 u_m) V' with u summing to zero over the regimes,
    so that regime 0 is not special. Otherwise V is W, and the lambdas' parameters are log-normal.
    """

    name = "impact"

    def __init__(self, prior: StandardPrior) -> None:
        spec = prior.spec
        settings = prior.settings
        sparse = prior.parameters.map
        rows = prior.rows("impact")
        self._free = np.flatnonzero(np.isin(rows, sparse.rows))  # in the flattened W
        self._free_rows = rows[self._free]
        self._signs = sparse.signs.ravel()[self._free]
        variables, self._shocks = np.divmod(self._free, spec.d)
        sd_by_variable = settings.impact_sd * prior.error_sd / np.sqrt(np.bincount(variables))
        self._sd = sd_by_variable[variables]
        self._lambda_columns = prior.columns("lambdas")
        self._has_free_lambdas = not spec.restricts_lambdas
        self._to_logs = settings.volatility_sd * contrasts(spec.regimes)
        self._log_gamma_sd = np.sqrt(8) * settings.volatility_sd  # that of a free log lambda
        self.axes = {"impact_entry": range(len(self._free) + len(self._lambda_columns))}

    def record(self, z: TapeArray, addresses: ParameterAddresses) -> None:
        impact = self._entries_of_v(z[: len(self._free)])
        lambda_scores = z[len(self._free) :]
        n_regimes = len(self._to_logs)
        if self._has_free_lambdas and n_regimes > 1:
            u = self._to_logs @ lambda_scores.reshape(n_regimes - 1, -1)
            impact = impact * u[0][self._shocks].apply(Operation.EXP)
            lambdas = z.tape.affine([(2, u[1:]), (-2, u[0])]).apply(Operation.EXP)
        else:
            lambdas = (lambda_scores * self._log_gamma_sd).apply(Operation.EXP)
        addresses.by_row[self._free_rows] = impact.addresses
        addresses.by_column[self._lambda_columns] = lambdas.addresses.ravel()

    def _entries_of_v(self, scores: TapeArray) -> TapeArray:
        tape = scores.tape
        positive = tape.affine([(_SHARPNESS, scores)], _SIGN_SHIFT).apply(Operation.SOFTPLUS)
        unsigned_sd = np.where(self._signs == 0, self._sd, 0)
        signed_sd = self._sd * self._signs / _SHARPNESS
        return tape.affine([(unsigned_sd, scores), (signed_sd, positive)])

    def inverse(self, regimes: Regimes, params: Array) -> Array:
        impact, lambdas = regimes.decomposition
        if self._has_free_lambdas:
            u = (np.log(lambdas) - np.log(lambdas).mean(axis=0)) / 2
            impact = impact / np.exp(u[0])
            lambda_scores = np.linalg.pinv(self._to_logs) @ u
        else:
            gammas = np.maximum(params[self._lambda_columns], 1e-3)
            lambda_scores = np.log(gammas) / self._log_gamma_sd
        unsigned = impact.ravel()[self._free] / self._sd
        positive = np.maximum(_SHARPNESS * abs(unsigned), 1e-12)
        before_softplus = positive + np.log(-np.expm1(-positive))
        signed = (before_softplus - _SIGN_SHIFT) / _SHARPNESS
        return np.append(np.where(self._signs == 0, unsigned, signed), lambda_scores)
