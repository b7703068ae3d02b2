"""The user's settings of the prior, checked against a model and put in its standardised units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.parameters import Parameters
from gsmar_pp.core.priors import Priors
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
    def of(cls, likelihood: Likelihood, priors: Priors, default_error_cov: Array) -> StandardPrior:
        d = likelihood.spec.d
        _check_shapes(priors, d)
        center = np.zeros(d)
        if priors.center is not None:
            center = (np.asarray(priors.center) - likelihood.center) / likelihood.scale
        scale = np.ones(d)
        if priors.scale is not None:
            scale = np.asarray(priors.scale) / likelihood.scale
        cov = default_error_cov
        if priors.error_cov is not None:
            cov = np.asarray(priors.error_cov) / np.outer(likelihood.scale, likelihood.scale)
        if (scale <= 0).any() or not np.allclose(cov, cov.T) or np.linalg.eigvalsh(cov)[0] <= 0:
            raise InputError(
                "The prior's scale must be positive, and its error_cov symmetric and positive definite."
            )
        parameters = likelihood.units.standard
        return cls(parameters, likelihood.variables, priors, center, scale, np.linalg.cholesky(cov))

    @property
    def spec(self) -> Spec:
        return self.parameters.spec

    @property
    def error_sd(self) -> Array:
        return np.linalg.norm(self.error_root, axis=1)

    def rows(self, kind: str) -> np.ndarray:
        """Where the entries of that kind are in the full vector."""
        return np.flatnonzero([entry.kind == kind for entry in self.parameters.full_entries])

    def columns(self, kind: str) -> np.ndarray:
        """Which free parameters move those entries."""
        sparse = self.parameters.map
        return np.unique(sparse.columns[np.isin(sparse.rows, self.rows(kind))])


def _check_shapes(priors: Priors, d: int) -> None:
    for name, shape in [("center", (d,)), ("scale", (d,)), ("error_cov", (d, d))]:
        value = getattr(priors, name)
        if value is not None and value.shape != shape:
            raise InputError(f"The prior's {name} must have shape {shape}, not {value.shape}.")
