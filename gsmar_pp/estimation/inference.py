"""Standard errors and information criteria at one point."""

from functools import cached_property

import numpy as np

from ..core.arguments import listed
from ..core.arrays import Array, frozen
from ..core.likelihood import Likelihood
from .curvature import interior, inverse_information, standard_hessian


def criteria(loglik: float, n_params: int, nobs: int) -> dict[str, float]:
    with np.errstate(divide="ignore"):
        penalties = {"aic": 2, "hqic": 2 * np.log(np.log(nobs)), "bic": np.log(nobs)}
    return {name: float(-2 * loglik + cost * n_params) for name, cost in penalties.items()}


class Inference:
    def __init__(self, likelihood: Likelihood, params: Array) -> None:
        self._likelihood, self._params = likelihood, params
        self._free = interior(likelihood, params)

    @cached_property
    def _standard_hessian(self) -> Array:
        return standard_hessian(self._likelihood, self._likelihood.units.to_standard(self._params))

    @cached_property
    def _standard_cov(self) -> Array | None:
        return inverse_information(self._standard_hessian, self._free)

    @property
    def hessian(self) -> Array:
        return self._likelihood.units.hessian_to_user(self._standard_hessian)

    @cached_property
    def hessian_eigenvalues(self) -> Array:
        hessian = self.hessian
        return frozen(hessian[0] if np.isnan(hessian).any() else np.linalg.eigvalsh(hessian))

    @cached_property
    def cov(self) -> Array:
        """NaN where the observed information gives no answer; `notes` says why."""
        if self._standard_cov is None:
            return frozen(np.full((len(self._params),) * 2, np.nan))
        cov = self._likelihood.units.covariance_to_user(self._standard_cov)
        cov[~self._free] = cov[:, ~self._free] = np.nan
        return frozen((cov + cov.T) / 2)

    @property
    def notes(self) -> list[str]:
        if self._standard_cov is None:
            return [
                "There are no standard errors, because the Hessian is not negative definite: the "
                "point is not a maximum, or some parameter is not identified."
            ]
        if self._free.all():
            return []
        fixed = listed(np.array(self._likelihood.names)[~self._free])
        return [
            f"There is no standard error for {fixed}, at the end of its range; the others treat "
            "it as known."
        ]
