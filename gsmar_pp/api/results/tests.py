"""Standard errors and hypothesis tests."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gsmar_pp._util.arguments import Seed, number_between, one_of, resolve_seed, whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError, warn
from gsmar_pp.api.results.base import Point
from gsmar_pp.estimation import hypotheses
from gsmar_pp.estimation.hypotheses import ChiSquareTest
from gsmar_pp.estimation.inference import KINDS

if TYPE_CHECKING:
    from gsmar_pp.api.results import Results


class TestMembers(Point):
    def _checked_kind(self, kind: str) -> str:
        one_of("kind", kind, KINDS)
        for note in self._inference.notes:
            warn(note)
        return kind

    @property
    def std_errors(self) -> pd.Series:
        """From the observed information; NaN, with a warning, where that gives none."""
        return self._by_parameter(np.sqrt(np.diag(self.cov_params())), "std_errors")

    def cov_params(self, kind: str = "hessian") -> pd.DataFrame:
        """The covariance of the estimates: the inverse information, or the "robust" sandwich."""
        names = list(self._likelihood.names)
        return pd.DataFrame(self._inference.cov(self._checked_kind(kind)), names, names)

    def conf_int(self, alpha: float = 0.05, *, kind: str = "hessian") -> pd.DataFrame:
        """Normal intervals with coverage 1 - alpha, as columns `lower` and `upper`."""
        quantile = -NormalDist().inv_cdf(number_between("alpha", alpha, 0, 1) / 2)
        margin = quantile * np.sqrt(np.diag(self.cov_params(kind)))
        return pd.DataFrame({"lower": self.params - margin, "upper": self.params + margin})

    def regime_estimates(self, kind: str = "hessian") -> pd.DataFrame:
        """Every regime's weight, mean and intercept, with its delta-method standard error."""
        regimes, variables = self._regimes, self._likelihood.variables
        names = [f"weights[{m}]" for m in range(regimes.count)]
        names += [
            f"{level}[{m},{name}]"
            for level in ("mean", "intercept")
            for m in range(regimes.count)
            for name in variables
        ]
        columns = {
            "estimate": (regimes.weights, regimes.means, regimes.intercepts),
            "std_error": self._inference.regime_errors(self._checked_kind(kind)),
        }
        return pd.DataFrame(
            {key: np.concatenate(parts, axis=None) for key, parts in columns.items()}, names
        )

    @property
    def gradient(self) -> pd.Series:
        """The gradient of the log-likelihood, which is near zero at an interior maximum."""
        return self._by_parameter(self._model.score(self._params), "gradient")

    @property
    def hessian_eigenvalues(self) -> Array:
        """Of the Hessian scaled to a unit diagonal, so free of units: all negative at a maximum."""
        return self._inference.hessian_eigenvalues.copy()

    def to_idata(self, draws: int = 1000, *, kind: str = "hessian", seed: Seed = None) -> Any:
        """ArviZ's container with four sets of draws from the asymptotic normal of the estimate.

        They are not a posterior sample, and the container's `inference_method` says so. Draws outside
        the parameter space are redrawn.
        """
        from gsmar_pp.bayes.direct import asymptotic_normal

        cov = self._inference.standard_cov(one_of("kind", kind, KINDS))
        return asymptotic_normal(
            self._likelihood, self._params, cov, whole_number("draws", draws, 1), resolve_seed(seed)
        )

    def wald_test(
        self,
        A: ArrayLike | str | Sequence[str],
        c: ArrayLike | None = None,
        *,
        kind: str = "hessian",
    ) -> ChiSquareTest:
        """Test A params = c, where c is zero by default.

        `A` may instead be linear equations in the names of the parameters, such as
        ``"ar[0,1,y,y] = ar[1,1,y,y]"`` or a list of them. `kind` is that of `cov_params`.
        """
        cov = self._inference.standard_cov(one_of("kind", kind, KINDS))
        return hypotheses.wald(A, c, self._likelihood, self._params, cov)

    def lr_test(self, restricted: Results) -> ChiSquareTest:
        """Test a fit with more constraints against this one, on the same data and regimes."""
        if not isinstance(restricted, Point):
            raise InputError(
                f"restricted must be the Results of a fit, not {type(restricted).__name__}."
            )
        return hypotheses.likelihood_ratio(
            self._likelihood, self._params, restricted._likelihood, restricted._params
        )

    def score_test(self) -> ChiSquareTest:
        """Test this fit's constraints against none, with the outer product of the scores."""
        return hypotheses.score(self._likelihood, self._params)
