"""The prior's block for the error covariances: in the reduced form, or as W and the lambdas."""

from itertools import product

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import REGIME
from gsmar_pp._util.linalg import permanents
from gsmar_pp.core.priors.blocks import ParameterAddresses, PriorBlock, TapeValues, contrasts
from gsmar_pp.core.priors.standard import StandardPrior
from gsmar_pp.core.tape.program import Operation
from gsmar_pp.core.tape.recording import TapeArray

# A signed entry of W is softplus(_SHARPNESS z + _SIGN_SHIFT) / _SHARPNESS: about half-normal.
_SHARPNESS = 2.0
_SIGN_SHIFT = 1.0


def _log_density(entries: Array, signs: Array) -> Array:
    """Of each row of entries of V over their sd, less a constant."""
    positive = _SHARPNESS * np.where(signs == 0, 1, signs * entries)
    slopes = -np.expm1(-abs(positive))  # of the softplus
    scores = (positive + np.log(slopes) - _SIGN_SHIFT) / _SHARPNESS
    of_signed = np.where(positive > 0, -(scores**2) / 2 - np.log(slopes), -np.inf)
    return np.where(signs == 0, -(entries**2) / 2, of_signed).sum(axis=1)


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

    def record_inverse(self, values: TapeValues) -> TapeArray:
        settings = self._prior.settings
        spec = self._prior.spec
        tape = values.cov.tape
        to_prior_units = np.linalg.inv(self._prior.error_root)
        identity = np.eye(spec.d)
        by_regime = []
        for m in range(spec.regimes):
            scale = to_prior_units @ values.cov[m] @ to_prior_units.T
            if m >= spec.gaussian:
                scale = scale * tape.affine(
                    [(-2, values.df[m : m + 1].apply(Operation.RECIPROCAL))], 1
                )
            whitener = scale.whitener()
            inverse_volatilities = whitener[np.diag_indices(spec.d)]
            loadings = (scale @ whitener.T) * inverse_volatilities
            terms = [
                (-identity / settings.volatility_sd, inverse_volatilities.apply(Operation.LOG)),
                (np.tri(spec.d, k=-1) / settings.correlation_sd, loadings),
            ]
            by_regime.append(tape.affine(terms)[self._lower])
        return tape.concatenate(by_regime)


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
        self._d = spec.d
        self._signs = sparse.signs.ravel()[self._free]
        variables, self._shocks = np.divmod(self._free, spec.d)
        self._variables = variables
        sd_by_variable = settings.impact_sd * prior.error_sd / np.sqrt(np.bincount(variables))
        self._sd = sd_by_variable[variables]
        self._lambda_columns = prior.columns("lambdas")
        self._lambda_matrix = prior.matrix("lambdas")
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

    def alike_for_shocks(self, z: Array) -> Array:
        """What no relabelling of the shocks changes: the mean of the free lambdas' coordinates."""
        alike = np.zeros_like(z)
        if self._has_free_lambdas:
            lambda_scores = z[len(self._free) :].reshape(-1, self._d)
            alike[len(self._free) :] = lambda_scores.mean(axis=1).repeat(self._d)
        return alike

    def labellings(self, z: Array) -> Array:
        """For each row of coordinates, the prior's density summed over the orders and signs of its
        shocks, in units of its own.

        That is the permanent of the matrix whose entry (j, k) is column j's density as shock k.
        """
        scores = z[:, : len(self._free)]
        positive = np.logaddexp(0, _SHARPNESS * scores + _SIGN_SHIFT) / _SHARPNESS
        entries = np.where(self._signs == 0, scores, self._signs * positive)  # over their sd
        columns = [self._shocks == shock for shock in range(self._d)]
        own = [_log_density(entries[:, j], self._signs[j]) for j in columns]
        ratios = np.zeros((self._d, self._d, len(z)))
        for (j, column), (k, place) in product(enumerate(columns), repeat=2):
            has_its_zeros = np.array_equal(self._variables[column], self._variables[place])
            if j == k or (self._has_free_lambdas and has_its_zeros):
                moved = (sign * entries[:, column] for sign in (1, -1))
                ratios[j, k] = sum(
                    np.exp(_log_density(x, self._signs[place]) - own[j]) for x in moved
                )
        return permanents(ratios)

    def _entries_of_v(self, scores: TapeArray) -> TapeArray:
        tape = scores.tape
        positive = tape.affine([(_SHARPNESS, scores)], _SIGN_SHIFT).apply(Operation.SOFTPLUS)
        unsigned_sd = np.where(self._signs == 0, self._sd, 0)
        signed_sd = self._sd * self._signs / _SHARPNESS
        return tape.affine([(unsigned_sd, scores), (signed_sd, positive)])

    def record_inverse(self, values: TapeValues) -> TapeArray:
        impact = values.impact[self._free]
        tape = impact.tape
        n_regimes = len(self._to_logs)
        if not len(self._lambda_columns):
            return self._scores_of_v(impact)
        if self._has_free_lambdas:
            log_lambdas = values.lambdas.apply(Operation.LOG).reshape(n_regimes - 1, -1)
            halved_and_centred = (np.eye(n_regimes) - 1 / n_regimes)[:, 1:] / 2
            u = halved_and_centred @ log_lambdas
            impact = impact * (u[0][self._shocks] * -1).apply(Operation.EXP)
            lambda_scores = np.linalg.pinv(self._to_logs) @ u
        else:
            gammas = np.linalg.pinv(self._lambda_matrix) @ values.lambdas[:, None]
            lambda_scores = gammas.apply(Operation.LOG) * (1 / self._log_gamma_sd)
        return tape.concatenate([self._scores_of_v(impact), lambda_scores.reshape(-1)])

    def _scores_of_v(self, entries: TapeArray) -> TapeArray:
        """The inverse of `_entries_of_v`."""
        tape = entries.tape
        has_sign = self._signs != 0
        # An entry without a sign passes a 1 through the softplus, and is not read afterwards.
        positive = tape.affine([(_SHARPNESS * self._signs / self._sd, entries)], ~has_sign)
        terms = [
            (~has_sign / self._sd, entries),
            (has_sign / _SHARPNESS, positive.apply(Operation.INVERSE_SOFTPLUS)),
        ]
        return tape.affine(terms, has_sign * -_SIGN_SHIFT / _SHARPNESS)
