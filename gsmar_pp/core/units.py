"""The map from the parameters of standardised series to those in the user's units.

Derivatives are taken and matrices inverted on the standardised side, where they are well conditioned
whatever the units. Each parameter is scaled, and the regressors' coefficients are combined. A mean
also moves with those coefficients, and an intercept with the AR coefficients of its equation too.
The map is affine unless a model has both intercepts and regressors.
"""

from dataclasses import replace

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.core.parameters import Entry, Parameters
from gsmar_pp.core.scaling import Scaling


def _unit(entry: Entry, scale: Array) -> float:
    if entry.row is None:
        return 1
    if entry.col is None:
        return scale[entry.row]
    power = 1 if entry.kind == "cov" else -1
    return scale[entry.row] * scale[entry.col] ** power


class Units:
    """The map for one model, and `standard`, its parameters on the standardised side.

    In the user's units a mean or intercept is its scaled value plus L c. There c is the sample's mean
    of y - Gamma z, and L is I for a mean and I - sum A for an intercept.
    """

    def __init__(self, parameters: Parameters, scaling: Scaling) -> None:
        spec = parameters.spec
        sparse = parameters.map
        full = parameters.full_entries
        units = np.array([_unit(entry, scaling.scale) for entry in full])
        self._scaling = scaling
        self._factor = sparse.smallest_by_column(units)
        values = sparse.values * self._factor[sparse.columns] / units[sparse.rows]
        self.standard = Parameters(spec, replace(sparse, values=values))

        self._d = spec.d
        self._exog = slice(sparse.size - spec.exog_size, sparse.size)
        self._levels = [
            k for k, e in enumerate(parameters.entries) if e.kind == spec.parametrization
        ]
        # Each term of sum A in an intercept: that intercept, the lagged series and the parameter.
        is_term = [e.kind == "ar" and spec.parametrization == "intercept" for e in full]
        terms = np.flatnonzero(np.array(is_term)[sparse.rows])
        entries = [full[row] for row in sparse.rows[terms]]
        self._term_levels = np.array([e.regimes[0] * spec.d + (e.row or 0) for e in entries], int)
        self._term_series = np.array([e.col for e in entries], int)
        self._term_columns = sparse.columns[terms]
        self._term_values = sparse.values[terms]

    @property
    def sizes(self) -> Array:
        """About how far each parameter moves when the standardised ones move by 1."""
        sizes = self._factor.copy()
        spreads = np.linalg.norm(self._scaling.exog_root, axis=1)
        sizes[self._exog] /= spreads.repeat(self._d)
        return sizes

    def to_user(self, standard: Array) -> Array:
        params = self._scaled(standard)
        params[self._exog] += self._scaling.exog_origin.T.ravel()
        center = self._center(params)
        params[self._levels] += self._ar_coupling(center) @ params
        params[self._levels] += np.resize(center, len(self._levels))
        return params

    def to_standard(self, params: Array) -> Array:
        moved = np.array(params)
        center = self._center(params)
        moved[self._levels] -= np.resize(center, len(self._levels))
        moved[self._levels] -= self._ar_coupling(center) @ params
        moved[self._exog] -= self._scaling.exog_origin.T.ravel()
        return self._recombined(moved, self._scaling.exog_root.T) / self._factor

    def push(self, changes: Array, params: Array) -> Array:
        """The Jacobian at `params` times `changes`, along their first axis."""
        moved = self._scaled(changes)
        moved[self._levels] += self._coupling(params) @ moved
        return moved

    def covariance_to_user(self, cov: Array, params: Array) -> Array:
        return self.push(self.push(cov, params).T, params)

    def hessian_to_user(self, hessian: Array, gradient: Array, params: Array) -> Array:
        """From the Hessian and the gradient on the standardised side."""
        moved = self._pull(self._pull(hessian, params).T, params)
        # Where the gradient is not zero, the product of A and Gamma in an intercept adds a term.
        in_levels = (gradient / self._factor)[self._levels]
        by_series = np.zeros((len(params), self._d))
        terms = in_levels[self._term_levels] * self._term_values
        np.add.at(by_series, (self._term_columns, self._term_series), terms)
        cross = np.kron(self._scaling.exog_center, by_series)
        moved[:, self._exog] -= cross
        moved[self._exog] -= cross.T
        return moved

    def _scaled(self, changes: Array) -> Array:
        inverse = np.linalg.inv(self._scaling.exog_root)
        return self._recombined((changes.T * self._factor).T, inverse.T)

    def _pull(self, gradients: Array, params: Array) -> Array:
        """The transposed inverse of the Jacobian times `gradients`."""
        moved = self._recombined((gradients.T / self._factor).T, self._scaling.exog_root)
        return moved - self._coupling(params).T @ moved[self._levels]

    def _recombined(self, vectors: Array, matrix: Array) -> Array:
        """In place: each series' coefficients of the regressors become `matrix` times them."""
        part = vectors[self._exog]
        if len(part):
            vectors[self._exog] = (matrix @ part.reshape(len(matrix), -1)).reshape(part.shape)
        return vectors

    def _center(self, params: Array) -> Array:
        return self._scaling.center_at(params[self._exog].reshape(-1, self._d).T)

    def _ar_coupling(self, center: Array) -> Array:
        """The matrix that maps the parameters to each (L - I) c."""
        coupling = np.zeros((len(self._levels), len(self._factor)))
        terms = self._term_values * center[self._term_series]
        np.subtract.at(coupling, (self._term_levels, self._term_columns), terms)
        return coupling

    def _coupling(self, params: Array) -> Array:
        """The derivative of each L c in the parameters."""
        stacked = np.tile(np.eye(self._d), (len(self._levels) // self._d, 1))  # each regime's L
        terms = self._term_values * params[self._term_columns]
        np.subtract.at(stacked, (self._term_levels, self._term_series), terms)
        coupling = self._ar_coupling(self._center(params))
        coupling[:, self._exog] = -np.kron(self._scaling.exog_center, stacked)
        return coupling
