"""One point of a likelihood, and all that follows from it on the data."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array, frozen
from gsmar_pp._util.caching import Caching
from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.identification import own_identification
from gsmar_pp.core.likelihood import ByDate, Likelihood
from gsmar_pp.core.observed import Observed
from gsmar_pp.core.shocks import binding_signs
from gsmar_pp.estimation import identification, maximum_warnings, soundness
from gsmar_pp.estimation.breaks import break_warnings
from gsmar_pp.estimation.curvature import QUICK_HESSIAN_PARAMETERS
from gsmar_pp.estimation.equal_lambdas import pairwise_p_values
from gsmar_pp.estimation.heritage import Heritage, lasting_warnings, nearest_rivals
from gsmar_pp.estimation.inference import Inference, criteria
from gsmar_pp.estimation.search.record import ROUNDING, LocalMaximum, SearchRecord


class Estimate(Caching):
    """The plain value behind a `Results`: a parameter vector, and the search that found it, if any.

    `mode` is its place among that search's maxima, and `inherited` what it keeps of an estimate that
    it was derived from. It never changes, and computes the rest when first asked.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        params: Array,
        search: SearchRecord | None = None,
        mode: int = 0,
        inherited: Heritage | None = None,
    ) -> None:
        self.likelihood = likelihood
        self.spec = likelihood.spec
        self.params = frozen(params)
        self.search = search
        self.mode = mode
        self.inherited = inherited
        self.regimes = likelihood.parameters.unpack(self.params)
        self.loglik = likelihood.kernel.loglik(self.params)
        self.inference = Inference(likelihood, self.params)

    @classmethod
    def at(cls, likelihood: Likelihood, params: Array) -> Estimate:
        """At given values, or an InputError that says why they have no likelihood."""
        likelihood.checked_regimes(params)
        return cls(likelihood, params)

    @classmethod
    def best_of(cls, likelihood: Likelihood, search: SearchRecord) -> Estimate:
        return cls(likelihood, search.best.params, search, search.best_index)

    def at_mode(self, mode: int) -> Estimate:
        """At another maximum of the same search."""
        if mode == self.mode or self.search is None:
            return self
        search = self.search.polished(self.likelihood, mode, most_gain=ROUNDING)
        return Estimate(self.likelihood, search.maxima[mode].params, search, mode, self.inherited)

    def moved_to(self, likelihood: Likelihood) -> Estimate:
        """The same values on other data, or an InputError that says why they have no likelihood."""
        likelihood.checked_regimes(self.params)
        heritage = self.heritage
        rivals = [one for one in heritage.rivals if likelihood.penalised.loglik(one) > -np.inf]
        return Estimate(likelihood, self.params, inherited=replace(heritage, rivals=tuple(rivals)))

    # The search

    @cached_property
    def maxima(self) -> tuple[LocalMaximum, ...]:
        """Those of the search; without one, this point alone, judged by the same rules."""
        if self.search:
            return self.search.maxima
        flaws = soundness.flaws_at(self.likelihood, self.params)
        return (LocalMaximum.at(self.likelihood, self.params, flaws),)

    @property
    def maximum(self) -> LocalMaximum:
        return self.maxima[self.mode]

    @property
    def rounds(self) -> int:
        return self.search.rounds if self.search else 0

    @property
    def seed(self) -> int | None:
        return self.search.seed if self.search else None

    @property
    def interrupted(self) -> bool:
        return self.search is not None and self.search.interrupted

    @property
    def heritage(self) -> Heritage:
        """What an estimate that is derived from this one keeps."""
        inherited = self.inherited or Heritage()
        if self.search is None:
            return inherited
        own = lasting_warnings([*self.search.warnings, *self._rival_warnings])
        warnings = (*own, *inherited.beside(own))
        return Heritage(warnings, nearest_rivals(self.maxima, self.maximum))

    # The fit to the data

    @cached_property
    def n_free(self) -> int:
        """The number of parameters that the criteria and tests count."""
        return self.likelihood.free_parameters(self.params)

    @property
    def criteria(self) -> dict[str, float]:
        return criteria(self.loglik, self.n_free, self.likelihood.sample_size)

    @cached_property
    def by_date(self) -> ByDate:
        return self.likelihood.by_date(self.params)

    @cached_property
    def one_step(self) -> OneStepDistribution:
        return self.likelihood.one_step(self.regimes)

    def regime_estimates(self, kind: str) -> pd.DataFrame:
        """All weights, means and intercepts, with their standard errors."""
        regimes = self.regimes
        names = [f"weights[{m}]" for m in range(regimes.count)]
        for level in ("mean", "intercept"):
            for m in range(regimes.count):
                names += [f"{level}[{m},{variable}]" for variable in self.likelihood.variables]
        estimates = np.concatenate([regimes.weights, regimes.means, regimes.intercepts], axis=None)
        errors = np.concatenate(self.inference.regime_errors(kind), axis=None)
        return pd.DataFrame({"estimate": estimates, "std_error": errors}, names)

    # The shocks

    def impact_matrices(self) -> Array:
        """B_t: (n_obs, variable, shock). It is recursive unless the model is structural."""
        return own_identification(self.regimes).impacts(self.one_step)

    def structural_shocks(self) -> Array:
        """B_t^-1 times each error, which is averaged over the regime probabilities."""
        values = self.likelihood.observations.to_numpy()
        observed = Observed(self.one_step, values, self.by_date.regime_probabilities)
        return own_identification(self.regimes).observed_shocks(observed)

    def log_lambda_cov(self, kind: str = "hessian") -> Array:
        """From regime 1 on."""
        return self.inference.delta_cov(
            lambda regimes: np.log(regimes.decomposition.lambdas[1:]).ravel(), kind
        )

    @cached_property
    def lambda_p_values(self) -> Array:
        """For each pair of structural shocks, that of their lambdas being equal."""
        has_gaps = self.spec.regimes > 1 and self.spec.d > 1
        cov = self.log_lambda_cov() if has_gaps else np.empty((0, 0))
        return pairwise_p_values(self.spec, self.regimes, cov)

    # The warnings

    @property
    def warnings(self) -> list[Caveat]:
        """About the data, the search, soundness, the edges, the shocks and the standard errors.

        Values that were moved to other data are no maximum there, so their Hessian is no news.
        """
        is_moved = self.search is None and self.inherited is not None
        return self._warnings_without_hessian if is_moved else self.all_warnings

    @property
    def all_warnings(self) -> list[Caveat]:
        """For a table that shows the standard errors."""
        return self._warnings_without_hessian + self.inference.warnings

    @property
    def quick_warnings(self) -> list[Caveat]:
        """Those to issue at once. Where a Hessian would take long, its warnings wait for it."""
        if self.maximum.is_polished:
            return self._warnings_without_hessian + self.inference.bound_warnings
        is_quick = len(self.params) <= QUICK_HESSIAN_PARAMETERS and not self.interrupted
        return self.warnings if is_quick else self._warnings_without_hessian

    @property
    def _rival_warnings(self) -> list[Caveat]:
        is_derived = self.inherited is not None
        return maximum_warnings.rival_warnings(self.likelihood, self.maxima, self.mode, is_derived)

    @property
    def _warnings_without_hessian(self) -> list[Caveat]:
        place = (self.likelihood, self.maxima, self.mode)
        own = [
            *(self.search.warnings if self.search else ()),
            *maximum_warnings.unsoundness_warnings(*place, was_searched=self.search is not None),
            *self._rival_warnings,
            *maximum_warnings.boundary_warnings(self.likelihood, self.regimes),
            *break_warnings(self.likelihood, self.by_date.regime_probabilities),
            *self.structural_warnings,
        ]
        return own + (self.inherited.beside(own) if self.inherited else [])

    @property
    def structural_warnings(self) -> list[Caveat]:
        if not self.spec.structural or self.interrupted:
            return []
        variables = self.likelihood.variables
        shocks = self.spec.shocks
        found = []
        binding = np.argwhere(binding_signs(self.regimes, self.likelihood.parameters.map.signs))
        if len(binding):
            entries = join_words(f"impact[{variables[i]},{shocks[j]}]" for i, j in binding)
            found.append(
                Caveat(
                    Code.BINDING_SIGN,
                    f"The sign constraint on {entries} binds: the data push it to zero.",
                )
            )
        if redundant := len(self.params) - self.n_free:
            found.append(
                Caveat(
                    Code.UNIDENTIFIED_IMPACT,
                    f"W is not identified: {redundant} of its rotations change nothing, and the criteria "
                    "and tests do not count them. Add zeros to impact.",
                )
            )
        if self.spec.d > 1 and not identification.identifies_any(self.spec, self.regimes):
            found.append(
                Caveat(
                    Code.UNIDENTIFIED_SHOCKS,
                    "The pattern of impact identifies no shock, so the shocks' order, signs and names "
                    "may be arbitrary; identification gives the reasons. Add signs or zeros that only one "
                    "shock can meet.",
                )
            )
        if close := identification.close_pairs(self.regimes, self.lambda_p_values):
            pairs = join_words(f"({shocks[i]}, {shocks[j]})" for i, j in close)
            found.append(
                Caveat(
                    Code.CLOSE_LAMBDAS,
                    f"The lambdas of the shocks {pairs} are too close to tell apart, so only "
                    "zeros in impact can separate them reliably; see identification.",
                )
            )
        return found
