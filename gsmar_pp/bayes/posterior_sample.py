"""The draws of a posterior, and all that follows from them. ArviZ loads only when needed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gsmar_pp._util.arrays import Array, draw_columns
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.memory import check_memory
from gsmar_pp.bayes.chains import Chains
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors import Priors
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.processes import ParameterDraws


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

    def container(self, predictive: bool) -> Any:
        """ArviZ's container, with or without the posterior predictive draws."""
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
        if predictive:
            content["posterior_predictive"] = groups.predictive_group(
                likelihood, self.replicated, n_chains
            )
        return compat.container(
            content,
            inference_method="NUTS",
            thinning=self.chains.thinning,
            divergent_share=self.chains.divergent,
        )

    def loo(self) -> Any:
        from gsmar_pp.bayes import compat

        if self.is_moved:
            raise InputError(
                "The draws were made on other data, and leaving a date out needs the posterior that "
                "includes it. Use model.sample() on these data."
            )
        relative_ess = np.mean(self.diagnostics["ess_bulk"]) / len(self.draws.vectors)
        return compat.loo(self.container(predictive=False), min(relative_ess, 1.0))


def _one_step_draws(likelihood: Likelihood, regimes: Regimes, random: np.random.Generator) -> Array:
    """A value for each date, given the observed dates before it."""
    one_step = likelihood.one_step(regimes)
    picked = draw_columns(one_step.weights, random)
    unknown = np.full((likelihood.n_obs, regimes.d), np.nan)
    return one_step.draw(np.arange(likelihood.n_obs), picked, unknown, random)
