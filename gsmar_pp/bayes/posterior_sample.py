"""The draws of a posterior, and all that follows from them. ArviZ loads only when needed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gsmar_pp._util.arrays import Array, draw_columns
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.memory import check_memory
from gsmar_pp.bayes.chains import Chains
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors.settings import Priors
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.processes import ParameterDraws

if TYPE_CHECKING:
    from gsmar_pp.bayes.evidence import Evidence


@dataclass(frozen=True, eq=False)
class PosteriorSample:
    """The plain value behind a `Posterior`."""

    likelihood: Likelihood  # in the user's parametrization; the chains are always in means
    chains: Chains
    priors: Priors
    seed: int
    is_moved: bool = False  # whether the chains were sampled on other data

    def moved_to(self, likelihood: Likelihood) -> "PosteriorSample":
        """The same draws on other data of the same model."""
        moved = replace(self, likelihood=likelihood, is_moved=True)
        for vector in moved.draws.vectors:
            if moved.draws.likelihood.kernel.loglik(vector) == -np.inf:
                moved.draws.likelihood.checked_regimes(vector)  # says why
        return moved

    @cached_property
    def draws(self) -> ParameterDraws:
        """Chain after chain."""
        params = self.chains.params
        in_means = self.likelihood.respecified(parametrization="mean")
        return ParameterDraws(in_means, params.reshape(-1, params.shape[2]))

    @cached_property
    def regimes(self) -> list[Regimes]:
        return [self.draws.likelihood.parameters.unpack(vector) for vector in self.draws.vectors]

    @cached_property
    def params(self) -> Array:
        """(chain, draw, parameter), in the user's parametrization."""
        if self.likelihood.spec.parametrization == "mean":
            return self.chains.params
        vectors = [self.likelihood.parameters.pack(regimes) for regimes in self.regimes]
        return np.reshape(vectors, self.chains.params.shape)

    def coordinates(self, jobs: int = 1) -> Coordinates:
        return Coordinates(self.likelihood.with_priors(self.priors), jobs)

    @cached_property
    def points(self) -> Array:
        """(draw, coordinate): where the draws are in the prior's standard normal coordinates."""
        locate = self.coordinates().locate
        return np.array([locate(self.likelihood.standardised(one)) for one in self.regimes])

    @cached_property
    def diagnostics(self) -> dict[str, Array]:
        from gsmar_pp.bayes import compat

        return compat.diagnostics(self.params)

    @cached_property
    def replicated(self) -> Array:
        """(draw, time, variable): a value for each date, given the observed dates before it."""
        check_memory(3 * len(self.regimes) * self.likelihood.frame.size, "Sample fewer draws.")
        random = np.random.default_rng([self.seed, 3])
        # Fresh regimes, so that what they cache is not kept for every draw.
        return np.array(
            [_one_step_draws(self.likelihood, replace(regimes), random) for regimes in self.regimes]
        )

    def container(self, whole: bool) -> Any:
        """ArviZ's container, whole or with only what `loo` reads."""
        from gsmar_pp.bayes import compat, groups

        likelihood = self.draws.likelihood
        n_chains = len(self.chains.params)
        check_memory(3 * len(self.draws.vectors) * likelihood.n_obs, "Sample fewer draws.")
        content = {
            "posterior": groups.values_group(likelihood, self.regimes, n_chains),
            "sample_stats": groups.statistics_group(self.chains.statistics, n_chains),
            "log_likelihood": groups.pointwise_group(likelihood, self.draws.vectors, n_chains),
            "observed_data": groups.observed_group(likelihood),
        }
        if whole:
            content["posterior_predictive"] = groups.predictive_group(
                likelihood, self.replicated, n_chains
            )
        if whole and not self.is_moved:  # a moved one has lost the data that scaled its prior
            spans = self.coordinates().prior_map.spans
            content["log_prior"] = groups.log_prior_group(self.points, spans, n_chains)
        return compat.container(
            content,
            inference_method="NUTS",
            thinning=self.chains.thinning,
            divergent_share=self.chains.divergent,
        )

    def loo(self) -> Any:
        from gsmar_pp.bayes import compat

        self._check_own_data("leaving a date out needs the posterior that includes it")
        return compat.loo(self.container(whole=False), self._relative_ess)

    def loo_pit(self) -> Array:
        """(observation, variable): each one-step distribution function, under the weights of `loo`."""
        from gsmar_pp.bayes import compat

        self._check_own_data("leaving a date out needs the posterior that includes it")
        terms = self.container(whole=False)["log_likelihood"]["y"]
        weights = compat.loo_weights(terms, self._relative_ess)
        observed = self.likelihood.observations.to_numpy()
        total = np.zeros(observed.shape)
        for regimes, of_draw in zip(self.regimes, weights, strict=True):
            total += of_draw[:, None] * self.likelihood.one_step(replace(regimes)).cdf(observed)
        return np.minimum(total, 1)

    def log_evidence(self, seed: int, jobs: int) -> "Evidence":
        from gsmar_pp.bayes.evidence import log_evidence

        self._check_own_data("the evidence needs the posterior of these")
        points = self.points.reshape(self.chains.params.shape)
        modes = self.chains.statistics["mode"]
        return log_evidence(self.coordinates(jobs), points, modes, np.random.default_rng([seed, 5]))

    @property
    def _relative_ess(self) -> float:
        return min(np.mean(self.diagnostics["ess_bulk"]) / len(self.draws.vectors), 1.0)

    def _check_own_data(self, need: str) -> None:
        if self.is_moved:
            raise InputError(
                f"The draws were made on other data, and {need}. Use model.sample() on these data."
            )


def _one_step_draws(likelihood: Likelihood, regimes: Regimes, random: np.random.Generator) -> Array:
    """A value for each date, given the observed dates before it."""
    one_step = likelihood.one_step(regimes)
    return one_step.draw(draw_columns(one_step.weights, random), random)
