"""The prior's block for the AR matrices: onto the stable region, or under a general constraint.

As in the Minnesota prior (Litterman 1986), own first lags centre on persistence, and the rest
shrink to zero, harder for other series and for longer lags. Unlike there, it is the partial
autocorrelations that shrink wherever the constraints allow, so that every draw is stable.
"""

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import LAG, LAGGED, REGIME, VARIABLE
from gsmar_pp.core.priors.blocks import ParameterAddresses, PriorBlock, TapeValues
from gsmar_pp.core.priors.stable import scalar_stable_ar, stable_ar, unrestricted_matrices
from gsmar_pp.core.priors.standard import StandardPrior
from gsmar_pp.core.tape.program import Operation
from gsmar_pp.core.tape.recording import TapeArray

_NEGLIGIBLE = 1e-14


def score_moments(prior: StandardPrior) -> tuple[Array, Array]:
    """The mean and standard deviation of the normal score of each (lag, variable, lagged)."""
    settings = prior.settings
    identity = np.eye(prior.spec.d)
    lags = np.arange(1, prior.spec.p + 1)[:, None, None]
    mean = settings.persistence * np.where(lags == 1, identity, 0)
    first_lag_sd = np.where(identity, settings.ar_sd, settings.cross_ar_sd)
    is_own_first_lag = (lags == 1) & (identity == 1)
    shrinkage = np.where(is_own_first_lag, 1, float(settings.shrinkage))
    return mean, shrinkage * first_lag_sd / lags**settings.ar_decay


class StableARBlock(PriorBlock):
    """Normal scores, whose sinh are the unrestricted matrices of `stable.py`."""

    name = "ar"

    def __init__(self, prior: StandardPrior) -> None:
        spec = prior.spec
        self._rows = prior.rows("ar")
        self._error_root = prior.error_root
        self._mean, self._sd = score_moments(prior)
        self.axes = {LAG: range(1, spec.p + 1), VARIABLE: prior.variables, LAGGED: prior.variables}
        if spec.constraints.same_ar:
            self.n_sets = 1
        else:
            self.n_sets = spec.regimes
            self.axes = {REGIME: range(spec.regimes), **self.axes}

    def record(self, z: TapeArray, addresses: ParameterAddresses) -> None:
        p, d, _ = self._mean.shape
        scores = z.tape.affine([(self._sd, z.reshape(self.n_sets, p, d, d))], self._mean)
        if d == 1:
            partials = scores[:, :, 0, 0].apply(Operation.TANH)
            by_set = list(scalar_stable_ar(partials).addresses)
        else:
            matrices = scores.apply(Operation.SINH)
            roots = (self._error_root, np.linalg.inv(self._error_root))
            by_set = []
            for m in range(self.n_sets):
                ar = stable_ar([matrices[m, lag] for lag in range(p)], *roots)
                by_set.append(ar.T.addresses)
        # Under same_ar, this repeats the one set for every regime.
        addresses.by_row[self._rows] = np.resize(by_set, len(self._rows))

    def record_inverse(self, values: TapeValues) -> TapeArray:
        tape = values.ar.tape
        sets = range(self.n_sets)
        by_set = [unrestricted_matrices(values.ar[m], values.autocovariances[m]) for m in sets]
        matrices = tape.concatenate([matrix for one in by_set for matrix in one])
        scores = matrices.reshape(self.n_sets, *self._mean.shape).apply(Operation.ARCSINH)
        return tape.affine([(1 / self._sd, scores)], -self._mean / self._sd)


class LinearARBlock(PriorBlock):
    """Under a general constraint: the normal prior of the coefficients, given the constraint."""

    name = "psi"

    def __init__(self, prior: StandardPrior) -> None:
        self._columns = prior.columns("ar")
        self.axes = {"psi": range(len(self._columns))}
        mean, sd = _coefficient_moments(prior)
        self._matrix = prior.matrix("ar")
        whitened = self._matrix / sd[:, None]
        self._mean = np.linalg.lstsq(whitened, mean / sd)[0]
        if prior.spec.constraints.same_ar:
            # A coefficient that regimes share is one belief, not several.
            whitened = whitened / np.sqrt(prior.spec.regimes)
        self._root = np.linalg.inv(np.linalg.cholesky(whitened.T @ whitened)).T

    def record(self, z: TapeArray, addresses: ParameterAddresses) -> None:
        terms = [(self._root[:, k], z[k]) for k in range(len(self._root))]
        addresses.by_column[self._columns] = z.tape.affine(terms, self._mean).addresses

    def record_inverse(self, values: TapeValues) -> TapeArray:
        entries = TapeArray(values.ar.tape, values.ar.addresses.swapaxes(1, 2).ravel())
        # Sparse terms, since most constraints only set coefficients to zero or equal.
        to_free = np.linalg.pinv(self._matrix)
        to_scores = np.linalg.solve(self._root, to_free)
        to_scores[abs(to_scores) < _NEGLIGIBLE * abs(to_scores).max()] = 0
        terms = [(to_scores[:, k], entries[k]) for k in range(len(self._matrix))]
        return entries.tape.affine(terms, -np.linalg.solve(self._root, self._mean))


def _coefficient_moments(prior: StandardPrior) -> tuple[Array, Array]:
    """The mean and standard deviation of each AR entry of the full vector."""

    def as_entries(by_lag: Array) -> Array:
        return np.tile(by_lag.swapaxes(1, 2).ravel(), prior.spec.regimes)

    score_mean, score_sd = score_moments(prior)
    sd = score_sd / 2 * np.outer(prior.error_sd, 1 / prior.error_sd)
    return as_entries(np.tanh(score_mean)), as_entries(sd)
