"""Standard errors and information criteria at one point."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from gsmar_pp._util.arrays import Array, frozen
from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.sensitivity import jacobian
from gsmar_pp.core.sequential import score_products
from gsmar_pp.estimation.curvature import interior, inverse_information, standard_hessian

COVARIANCE_KINDS = ("hessian", "robust")


def criteria(loglik: float, n_params: int, nobs: int) -> dict[str, float]:
    with np.errstate(divide="ignore"):
        penalties = {"aic": 2, "hqic": 2 * np.log(np.log(nobs)), "bic": np.log(nobs)}
    return {name: float(-2 * loglik + cost * n_params) for name, cost in penalties.items()}


class Inference:
    """The curvature of the likelihood at one point, and the covariances that follow from it.

    Each is computed when first needed. Covariances are NaN where the observed information gives no
    answer, and `warnings` says why. `kind` is "hessian", or "robust" for White's (1982) sandwich.
    """

    def __init__(self, likelihood: Likelihood, params: Array) -> None:
        self._likelihood = likelihood
        self._params = params

    @cached_property
    def _free(self) -> np.ndarray:
        return interior(self._likelihood, self._params)

    @cached_property
    def _point(self) -> Array:
        return self._likelihood.units.to_standard(self._params)

    @cached_property
    def _standard_hessian(self) -> Array:
        return standard_hessian(self._likelihood, self._point)

    @cached_property
    def _inverse(self) -> Array | None:
        return inverse_information(self._standard_hessian, self._free)

    @cached_property
    def _score_products(self) -> Array:
        likelihood = self._likelihood
        return score_products(likelihood.units.standard, self._point, likelihood.standard_data())

    def standard_cov(self, kind: str) -> Array:
        """Of the standardised parameters; zero for those at an end of their range."""
        if self._inverse is None:
            return np.full((len(self._params),) * 2, np.nan)
        if kind == "hessian":
            return self._inverse
        return self._inverse @ self._score_products @ self._inverse

    @property
    def hessian(self) -> Array:
        _, gradient = self._likelihood.standard_penalised.loglik_and_gradient(self._point)
        return self._likelihood.units.hessian_to_user(
            self._standard_hessian, gradient, self._params
        )

    @cached_property
    def hessian_eigenvalues(self) -> Array:
        spread = np.sqrt(abs(np.diag(self._standard_hessian)))
        spread[spread == 0] = 1
        hessian = self._standard_hessian / np.outer(spread, spread)
        if np.isnan(hessian).any():
            return frozen(np.full(len(hessian), np.nan))
        return frozen(np.linalg.eigvalsh(hessian))

    def cov(self, kind: str) -> Array:
        cov = self._likelihood.units.covariance_to_user(self.standard_cov(kind), self._params)
        cov[~self._free] = cov[:, ~self._free] = np.nan
        return (cov + cov.T) / 2

    def delta_cov(self, function: Callable[[Regimes], Array], kind: str = "hessian") -> Array:
        """The covariance of a vector that is a function of the standardised regimes."""
        derivatives = jacobian(self._likelihood.units.standard, self._point, function)
        return derivatives @ self.standard_cov(kind) @ derivatives.T

    def regime_errors(self, kind: str) -> tuple[Array, Array, Array]:
        """The standard errors of all weights, means and intercepts."""
        scaling = self._likelihood.scaling
        count = self._likelihood.spec.regimes
        # Without the constants of `restored`, which would cost the differences their digits.
        shift = scaling.center_at(scaling.exog_origin) / scaling.scale
        mean_regressors = np.linalg.inv(scaling.exog_root) @ scaling.exog_center

        def values(standard: Regimes) -> Array:
            regimes = replace(standard, means=standard.means - standard.exog @ mean_regressors)
            intercepts = regimes.intercepts - regimes.ar.sum(axis=1) @ shift
            return np.concatenate([regimes.weights, regimes.means.ravel(), intercepts.ravel()])

        errors = np.sqrt(np.diag(self.delta_cov(values, kind)))
        means, intercepts = errors[count:].reshape(2, count, -1) * scaling.scale
        return errors[:count], means, intercepts

    def full_errors(self) -> Array:
        """The standard errors of the full vector; 0 for what the constraints fix."""
        from scipy.sparse import csr_array

        sparse = self._likelihood.parameters.map
        matrix = csr_array(
            (sparse.values, (sparse.rows, sparse.columns)), (len(sparse.offset), sparse.size)
        )
        spread = matrix @ self.cov("hessian")
        parts = sparse.values * spread[sparse.rows, sparse.columns]
        return np.sqrt(np.bincount(sparse.rows, parts, len(sparse.offset)))

    @property
    def warnings(self) -> list[Caveat]:
        if self._inverse is None:
            return [
                Caveat(
                    Code.NO_STD_ERRORS,
                    "There are no standard errors, because the Hessian is not negative definite: the "
                    "point is not a maximum, as on the way to an edge, or some parameter is not identified.",
                )
            ]
        return self.bound_warnings

    @property
    def bound_warnings(self) -> list[Caveat]:
        """Those that need no Hessian."""
        if self._free.all():
            return []
        fixed = join_words(np.array(self._likelihood.names)[~self._free])
        return [
            Caveat(
                Code.AT_BOUND,
                f"There is no standard error for {fixed}, at the end of its range; the others treat "
                "it as known.",
            )
        ]
