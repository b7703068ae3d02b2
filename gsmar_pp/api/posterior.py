"""Draws from the posterior of a model."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import Seed, number_between
from gsmar_pp._util.arrays import Array, quantiles
from gsmar_pp._util.files import FilePath
from gsmar_pp._util.memory import check_memory
from gsmar_pp._util.names import Choice
from gsmar_pp.api.ensemble import Ensemble
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors import Priors
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.display.export import SafeFrame
from gsmar_pp.storage.saved import save_posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gsmar_pp.api.model import GSMAR
    from gsmar_pp.bayes.chains import Chains


class Posterior(Ensemble):
    """What `GSMAR.sample` returns. It is not constructed directly.

    Its Monte Carlo methods take the arguments of those of `Results`. Each path or history has a draw
    of the parameters, up to 1,000 different ones, so their bands include parameter uncertainty.
    """

    def __init__(
        self, model: GSMAR, likelihood: Likelihood, chains: Chains, priors: Priors, seed: int
    ) -> None:
        super().__init__(model, likelihood, chains.params.reshape(-1, chains.params.shape[2]))
        self._chains, self._priors, self._seed = chains, priors, seed

    def __repr__(self) -> str:
        chains, draws, _ = self._chains.params.shape
        return f"<Posterior of {repr(self._model)[1:-1]}, {chains} chains of {draws:,} draws>"

    @property
    def priors(self) -> Priors:
        """The settings of the prior."""
        return self._priors

    @property
    def seed(self) -> int:
        """The seed that repeats the draws."""
        return self._seed

    @property
    def warnings(self) -> list[str]:
        """The doubts about the data and the chains, which `sample` raises as FitWarning."""
        return list(self._chains.notes)

    @property
    def modes(self) -> pd.DataFrame:
        """The separate modes: their `mass` and its `mass_error`, the normal approximation of it
        (`laplace_mass`), the `loglik` at their peak, and how many `draws` they have. One with no
        `laplace_mass` is a broad region that the chains found, with `loglik` at its centre."""
        return self._chains.modes.copy()

    @cached_property
    def _regimes(self) -> list[Regimes]:
        return [self._likelihood.parameters.unpack(vector) for vector in self._vectors]

    @cached_property
    def _params(self) -> Array:
        """(chain, draw, parameter), in the model's own parametrization."""
        if self._model.parametrization == "mean":
            return self._chains.params
        vectors = [self._model._likelihood.parameters.pack(regimes) for regimes in self._regimes]
        return np.reshape(vectors, self._chains.params.shape)

    @property
    def params(self) -> pd.DataFrame:
        """The parameter vector of each (chain, draw)."""
        rows = pd.MultiIndex.from_product(
            map(range, self._params.shape[:2]), names=["chain", "draw"]
        )
        return pd.DataFrame(
            self._params.reshape(len(rows), -1), rows, self._model.param_names, copy=True
        )

    @cached_property
    def _diagnostics(self) -> dict[str, Array]:
        from gsmar_pp.bayes.compat import diagnostics

        return diagnostics(self._params)

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """Each parameter's mean, sd, median and equal-tailed interval, with ArviZ's diagnostics."""
        rest, draws = 1 - number_between("level", level, 0, 1), self.params
        lower, median, upper = quantiles(draws.to_numpy(), np.array([rest / 2, 0.5, 1 - rest / 2]))
        columns = {
            "mean": draws.mean(),
            "sd": draws.std(),
            "lower": lower,
            "median": median,
            "upper": upper,
        }
        return SafeFrame(columns | self._diagnostics, draws.columns)

    @cached_property
    def _replicated(self) -> Array:
        from gsmar_pp.bayes.groups import one_step_draws

        check_memory(3 * len(self._vectors) * self._likelihood.frame.size, "Sample fewer draws.")
        random = np.random.default_rng([self._seed, 3])
        # Fresh regimes, so that what they cache is not kept for every draw.
        return np.array(
            [
                one_step_draws(self._likelihood, replace(regimes), random)
                for regimes in self._regimes
            ]
        )

    def _container(self, predictive: bool) -> Any:
        from gsmar_pp.bayes import compat, groups

        likelihood, chains, count = self._likelihood, self._chains, len(self._chains.params)
        check_memory(3 * len(self._vectors) * likelihood.n_obs, "Sample fewer draws.")
        content = {
            "posterior": groups.values_group(likelihood, self._regimes, count),
            "sample_stats": groups.by_draw(
                count, **{name: (values.ravel(), {}) for name, values in chains.statistics.items()}
            ),
            "log_likelihood": groups.pointwise_group(likelihood, self._vectors, count),
            "observed_data": groups.observed_group(likelihood),
        }
        if predictive:
            content["posterior_predictive"] = groups.by_draw(
                count, y=(self._replicated, groups.data_axes(likelihood))
            )
        return compat.container(
            content,
            inference_method="NUTS",
            thinning=chains.thinning,
            divergent_share=chains.divergent,
        )

    @cached_property
    def idata(self) -> Any:
        """ArviZ's container, with the posterior, sample statistics, observed data, pointwise
        log-likelihood and one-step posterior predictive draws. Changing it changes nothing else."""
        return self._container(predictive=True)

    def loo(self) -> Any:
        """ArviZ's PSIS-LOO of the one-step densities, for `az.compare`. See docs/bayes.md."""
        from gsmar_pp.bayes.compat import loo

        return loo(
            self._container(predictive=False),
            min(np.mean(self._diagnostics["ess_bulk"]) / len(self._vectors), 1.0),
        )

    def plot(self) -> Figure:
        """The series, shaded by the likeliest regime, above the mean mixing weights."""
        from gsmar_pp.display.regime_plot import plot_regimes

        weights = pd.DataFrame(self.mixing_weights.mean["weights"].to_numpy())
        return plot_regimes(self._likelihood.frame, weights, self._likelihood.spec)

    def plot_trace(self, params: Choice = None) -> Figure:
        """Each chain's draws of each parameter, or of those chosen."""
        from gsmar_pp.display.posterior_plots import plot_traces

        return plot_traces(self._chosen(params, self._params))

    def plot_rank(self, params: Choice = None) -> Figure:
        """The ranks of each chain's draws among all, which are uniform where the chains agree."""
        from gsmar_pp.display.posterior_plots import plot_ranks

        return plot_ranks(self._chosen(params, self._params))

    def plot_predictive(self) -> Figure:
        """The data against one-step predictive draws: over time and in distribution."""
        from gsmar_pp.display.posterior_plots import plot_predictive

        return plot_predictive(self._likelihood.frame.iloc[self._model.p :], self._replicated)

    def report(
        self,
        path: FilePath,
        *,
        horizon: int = 12,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Path:
        """Write one self-contained HTML page: the estimates, ArviZ's diagnostics and the dynamics.

        Forecasts go to `horizon`, and impulse responses twice as far. They are simulated with the
        seed of the estimation, unless another is given.
        """
        from gsmar_pp.api.reports.of_posterior import report_posterior

        return report_posterior(self, path, horizon, seed, jobs, progress)

    def save(self, path: FilePath) -> Path:
        """Write the data, the model, the prior and the draws to a file that `gs.load` opens."""
        return save_posterior(path, self._model._likelihood, self._chains, self._priors, self._seed)
