"""The user's settings of the prior, checked against a model and put in its standardised units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.core.parameters import Parameters
from gsmar_pp.core.priors.settings import Priors
from gsmar_pp.core.spec import Spec


@dataclass(frozen=True)
class StandardPrior:
    """What the blocks share: the parameters of the standardised series, and the prior's scales."""

    parameters: Parameters  # in the mean parametrization
    variables: tuple[str, ...]
    settings: Priors  # read only for the settings that have no units
    center: Array
    scale: Array
    error_root: Array  # the Cholesky factor of the prior's error covariance

    @classmethod
    def of(
        cls,
        parameters: Parameters,
        variables: tuple[str, ...],
        priors: Priors,
        data_center: Array,
        data_scale: Array,
        default_error_cov: Array,
    ) -> StandardPrior:
        d = len(variables)
        _check_shapes(priors, d)
        center = np.zeros(d)
        if priors.center is not None:
            center = (np.asarray(priors.center) - data_center) / data_scale
        scale = np.ones(d)
        if priors.scale is not None:
            scale = np.asarray(priors.scale) / data_scale
        cov = default_error_cov
        if priors.error_cov is not None:
            cov = np.asarray(priors.error_cov) / np.outer(data_scale, data_scale)
        if (scale <= 0).any() or not np.allclose(cov, cov.T) or np.linalg.eigvalsh(cov)[0] <= 0:
            raise InputError(
                "The prior's scale must be positive, and its error_cov symmetric and positive definite."
            )
        return cls(parameters, variables, priors, center, scale, np.linalg.cholesky(cov))

    @property
    def spec(self) -> Spec:
        return self.parameters.spec

    @property
    def error_sd(self) -> Array:
        return np.linalg.norm(self.error_root, axis=1)

    @property
    def mean_sd(self) -> Array:
        return self.settings.mean_sd * self.scale

    def rows(self, kind: str) -> np.ndarray:
        """Where the entries of that kind are in the full vector."""
        return np.flatnonzero([entry.kind == kind for entry in self.parameters.full_entries])

    def columns(self, kind: str) -> np.ndarray:
        """Which free parameters move those entries."""
        sparse = self.parameters.map
        return np.unique(sparse.columns[np.isin(sparse.rows, self.rows(kind))])

    def matrix(self, kind: str) -> Array:
        """The dense matrix from those free parameters to those entries."""
        sparse = self.parameters.map
        rows = self.rows(kind)
        columns = self.columns(kind)
        is_of_kind = np.isin(sparse.rows, rows)
        at_rows = np.searchsorted(rows, sparse.rows[is_of_kind])
        at_columns = np.searchsorted(columns, sparse.columns[is_of_kind])
        matrix = np.zeros((len(rows), len(columns)))
        matrix[at_rows, at_columns] = sparse.values[is_of_kind]
        return matrix


def _check_shapes(priors: Priors, d: int) -> None:
    for name, shape in [("center", (d,)), ("scale", (d,)), ("error_cov", (d, d))]:
        value = getattr(priors, name)
        if value is not None and value.shape != shape:
            raise InputError(f"The prior's {name} must have shape {shape}, not {value.shape}.")
