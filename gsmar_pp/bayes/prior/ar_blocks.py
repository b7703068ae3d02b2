"""The prior's block for the AR matrices: onto the stable region, or under a general constraint.

As in the Minnesota prior (Litterman 1986), own first lags centre on persistence, and the rest
shrink to zero, harder for other series and for longer lags. Unlike there, it is the partial
autocorrelations that shrink wherever the constraints allow, so that every draw is stable.
"""

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import LAG, LAGGED, REGIME, VARIABLE
from gsmar_pp.bayes.prior.blocks import ParameterAddresses, PriorBlock
from gsmar_pp.bayes.prior.stable import scalar_stable_ar, stable_ar, unrestricted_matrices
from gsmar_pp.bayes.prior.standard import StandardPrior
from gsmar_pp.bayes.tape.program import Operation
from gsmar_pp.bayes.tape.recording import TapeArray
from gsmar_pp.core.regimes import Regimes


def _score_moments(prior: StandardPrior) -> tuple[Array, Array]:
    """The mean and standard deviation of the normal score of each (lag, variable, lagged)."""
    settings = prior.settings
    identity = np.eye(prior.spec.d)
    lags = np.arange(1, prior.spec.p + 1)[:, None, None]
    mean = settings.persistence * np.where(lags == 1, identity, 0)
    first_lag_sd = np.where(identity, settings.ar_sd, settings.cross_ar_sd)
    return mean, first_lag_sd / lags**settings.ar_decay


class StableARBlock(PriorBlock):
    """Normal scores, whose sinh are the unrestricted matrices of `stable.py`."""

    name = "ar"

    def __init__(self, prior: StandardPrior) -> None:
        spec = prior.spec
        self._rows = prior.rows("ar")
        self._error_root = prior.error_root
        self._mean, self._sd = _score_moments(prior)
        self.axes = {LAG: range(1, spec.p + 1), VARIABLE: prior.variables, LAGGED: prior.variables}
        if spec.constraints.same_ar:
            self._n_sets = 1
        else:
            self._n_sets = spec.regimes
            self.axes = {REGIME: range(spec.regimes), **self.axes}

    def record(self, z: TapeArray, addresses: ParameterAddresses) -> None:
        p, d, _ = self._mean.shape
        scores = z.tape.affine([(self._sd, z.reshape(self._n_sets, p, d, d))], self._mean)
        if d == 1:
            partials = scores[:, :, 0, 0].apply(Operation.TANH)
            by_set = list(scalar_stable_ar(partials).addresses)
        else:
            matrices = scores.apply(Operation.SINH)
            by_set = []
            for m in range(self._n_sets):
                ar = stable_ar([matrices[m, lag] for lag in range(p)], self._error_root)
                by_set.append(ar.T.addresses)
        # Under same_ar, this repeats the one set for every regime.
        addresses.by_row[self._rows] = np.resize(by_set, len(self._rows))

    def inverse(self, regimes: Regimes, params: Array) -> Array:
        matrices = [
            unrestricted_matrices(ar, self._error_root) for ar in regimes.ar[: self._n_sets]
        ]
        return (np.arcsinh(matrices) - self._mean) / self._sd


class LinearARBlock(PriorBlock):
    """Under a general constraint: the normal prior of the coefficients, given the constraint."""

    name = "psi"

    def __init__(self, prior: StandardPrior) -> None:
        self._columns = prior.columns("ar")
        self.axes = {"psi": range(len(self._columns))}
        mean, sd = _coefficient_moments(prior)
        whitened = _constraint_matrix(prior) / sd[:, None]
        self._mean = np.linalg.lstsq(whitened, mean / sd)[0]
        if prior.spec.constraints.same_ar:
            # A coefficient that regimes share is one belief, not several.
            whitened = whitened / np.sqrt(prior.spec.regimes)
        self._root = np.linalg.inv(np.linalg.cholesky(whitened.T @ whitened)).T

    def record(self, z: TapeArray, addresses: ParameterAddresses) -> None:
        terms = [(self._root[:, k], z[k]) for k in range(len(self._root))]
        addresses.by_column[self._columns] = z.tape.affine(terms, self._mean).addresses

    def inverse(self, regimes: Regimes, params: Array) -> Array:
        return np.linalg.solve(self._root, params[self._columns] - self._mean)


def _coefficient_moments(prior: StandardPrior) -> tuple[Array, Array]:
    """The mean and standard deviation of each AR entry of the full vector."""

    def as_entries(by_lag: Array) -> Array:
        return np.tile(by_lag.swapaxes(1, 2).ravel(), prior.spec.regimes)

    score_mean, score_sd = _score_moments(prior)
    sd = score_sd / 2 * np.outer(prior.error_sd, 1 / prior.error_sd)
    return as_entries(np.tanh(score_mean)), as_entries(sd)


def _constraint_matrix(prior: StandardPrior) -> Array:
    """The dense matrix from the free AR parameters to the AR entries of the full vector."""
    sparse = prior.parameters.map
    rows = prior.rows("ar")
    columns = prior.columns("ar")
    is_ar = np.isin(sparse.rows, rows)
    at_rows = np.searchsorted(rows, sparse.rows[is_ar])
    at_columns = np.searchsorted(columns, sparse.columns[is_ar])
    matrix = np.zeros((len(rows), len(columns)))
    matrix[at_rows, at_columns] = sparse.values[is_ar]
    return matrix
