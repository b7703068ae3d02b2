"""The affine map from the parameters of standardised series to those in the user's units.

Derivatives are taken and matrices inverted on the standardised side, where they are well conditioned
whatever the units. Each parameter is scaled and shifted; an intercept also moves with the AR
coefficients of its equation.
"""

from dataclasses import replace

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.core.parameters import Entry, Parameters


def _unit(entry: Entry, scale: Array) -> float:
    if entry.row is None:
        return 1
    if entry.col is None:
        return scale[entry.row]
    power = 1 if entry.kind == "cov" else -1
    return scale[entry.row] * scale[entry.col] ** power


class Units:
    """The map for one model, and `standard`, its parameters on the standardised side."""

    def __init__(self, parameters: Parameters, center: Array, scale: Array) -> None:
        sparse = parameters.map
        full = parameters.full_entries
        units = np.array([_unit(entry, scale) for entry in full])
        self.factor = sparse.smallest_by_column(units)
        values = sparse.values * self.factor[sparse.columns] / units[sparse.rows]
        self.standard = Parameters(parameters.spec, replace(sparse, values=values))

        entries = parameters.entries
        d = parameters.spec.d
        levels = [k for k, entry in enumerate(entries) if entry.kind in ("mean", "intercept")]
        self._origin = np.zeros(sparse.size)
        self._origin[levels] = np.tile(center, len(levels) // d)
        self._intercepts = levels if parameters.spec.parametrization == "intercept" else []
        self._coupling = np.zeros((len(self._intercepts), sparse.size))
        for row, column, value in zip(sparse.rows, sparse.columns, sparse.values, strict=True):
            entry = full[row]
            if self._intercepts and entry.kind == "ar" and entry.row is not None:
                intercept = entry.regimes[0] * d + entry.row
                self._coupling[intercept, column] -= value * center[entry.col]

    def to_user(self, standard: Array) -> Array:
        return self.push(standard) + self._origin

    def to_standard(self, params: Array) -> Array:
        moved = params - self._origin
        moved[self._intercepts] -= self._coupling @ params
        return moved / self.factor

    def push(self, changes: Array) -> Array:
        """The Jacobian times `changes`, along their first axis."""
        moved = (changes.T * self.factor).T
        moved[self._intercepts] += self._coupling @ moved
        return moved

    def _pull(self, gradients: Array) -> Array:
        """The transposed inverse of the Jacobian times `gradients`."""
        moved = (gradients.T / self.factor).T
        return moved - self._coupling.T @ moved[self._intercepts]

    def covariance_to_user(self, cov: Array) -> Array:
        return self.push(self.push(cov).T)

    def hessian_to_user(self, hessian: Array) -> Array:
        return self._pull(self._pull(hessian).T)
