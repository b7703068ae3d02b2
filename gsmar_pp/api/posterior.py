"""Draws from the posterior of a model."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import Seed, number_between, resolve_jobs, resolve_seed
from gsmar_pp._util.arrays import Array, quantiles
from gsmar_pp._util.caveats import Caveat, warn_all
from gsmar_pp._util.files import FilePath
from gsmar_pp._util.names import Choice
from gsmar_pp.api.ensemble import Ensemble
from gsmar_pp.bayes.posterior_sample import PosteriorSample
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors.settings import Priors
from gsmar_pp.data.preparation import sample_like
from gsmar_pp.display.export import SafeFrame
from gsmar_pp.schemes.scheme import Scheme
from gsmar_pp.storage.saved import save_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gsmar_pp.api.model import GSMAR
    from gsmar_pp.bayes.evidence import Evidence


class Posterior(Ensemble):
    """Draws from the posterior of a model, as `GSMAR.sample` and `load` return them.

    It is not constructed directly. In its Monte Carlo methods each path or history has a draw of the
    parameters, up to 1,000 different ones, so their bands include the uncertainty about those.
    """

    def __init__(self, model: GSMAR, sample: PosteriorSample) -> None:
        super().__init__(sample.draws)
        self._model = model
        self._sample = sample

    def __repr__(self) -> str:
        chains, draws, _ = self._sample.chains.params.shape
        description = self._sample.likelihood.description
        return f"<Posterior of {description}, {chains} chains of {draws:,} draws>"

    @property
    def model(self) -> GSMAR:
        """The specification and the data."""
        return self._model

    @property
    def priors(self) -> Priors:
        """The settings of the prior."""
        return self._sample.priors

    @property
    def seed(self) -> int:
        """The seed that repeats the draws."""
        return self._sample.seed

    @property
    def warnings(self) -> list[Caveat]:
        """The warnings about the data and the chains, which `sample` issues as FitWarning."""
        return list(self._sample.chains.warnings)

    @property
    def modes(self) -> pd.DataFrame:
        """The separate modes of the posterior, and the probability of each.

        The columns are its `mass` and the Monte Carlo `mass_error`, the normal approximation
        `laplace_mass`, the `loglik` at its peak, and how many `draws` it has. One with no
        `laplace_mass` is a broad region where a regime has few dates or none, with `loglik` at its centre.
        """
        return self._sample.chains.modes.copy()

    @property
    def params(self) -> pd.DataFrame:
        """The parameter vector of each (chain, draw)."""
        params = self._sample.params
        chains, draws, _ = params.shape
        rows = pd.MultiIndex.from_product([range(chains), range(draws)], names=["chain", "draw"])
        return pd.DataFrame(params.reshape(len(rows), -1), rows, self._model.param_names, copy=True)

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """Tabulate each parameter's posterior distribution, with ArviZ's diagnostics.

        Parameters
        ----------
        level : float, default 0.9
            The probability of the equal-tailed intervals.

        Returns
        -------
        DataFrame
            The `mean`, `sd`, `lower`, `median` and `upper`, the effective sample sizes `ess_bulk`
            and `ess_tail`, which should be at least 400, and `r_hat`, which should be at most 1.01.

        References
        ----------
        Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. (2021).
        Rank-normalization, folding, and localization: an improved R-hat for assessing convergence
        of MCMC. Bayesian Analysis 16(2), 667-718.
        """
        tail = (1 - number_between("level", level, 0, 1)) / 2
        warn_all(self._draws.covariance_warnings)
        draws = self.params
        lower, median, upper = quantiles(draws.to_numpy(), np.array([tail, 0.5, 1 - tail]))
        columns = {
            "mean": draws.mean(),
            "sd": draws.std(),
            "lower": lower,
            "median": median,
            "upper": upper,
        }
        return SafeFrame(columns | self._sample.diagnostics, draws.columns)

    @cached_property
    def idata(self) -> Any:
        """ArviZ's container of the draws. Changing it changes nothing else.

        It has the posterior, the sample statistics, the observed data, the pointwise log-likelihood,
        the log prior and one-step posterior predictive draws.
        """
        return self._sample.container(whole=True)

    def loo(self) -> Any:
        """Estimate the leave-one-out log score of the one-step densities, for ``az.compare``.

        Returns
        -------
        ELPDData
            The result of ArviZ's Pareto-smoothed importance sampling.

        Notes
        -----
        One date's term is left out at a time, but its value still serves as a lag of the later
        dates. So this scores the fit one step ahead, and not true forecasts. Compare only models of
        the same dates.

        References
        ----------
        Vehtari, A., Gelman, A. and Gabry, J. (2017). Practical Bayesian model evaluation using
        leave-one-out cross-validation and WAIC. Statistics and Computing 27(5), 1413-1432.
        """
        return self._sample.loo()

    def loo_pit(self) -> pd.DataFrame:
        """Give each value's probability integral transform, with its date left out of the posterior.

        Returns
        -------
        DataFrame
            For each date and series, the probability of a lower value, given the dates before it. If
            the model is right, they are uniform on (0, 1). A date that does not count has NaN.

        Notes
        -----
        It averages each draw's one-step distribution function, under the weights of `loo`. So it is
        unreliable at the dates where that is.

        References
        ----------
        Gabry, J., Simpson, D., Vehtari, A., Betancourt, M. and Gelman, A. (2019). Visualization in
        Bayesian workflow. Journal of the Royal Statistical Society A 182(2), 389-402.
        """
        likelihood = self._sample.likelihood
        values = likelihood.on_dates(self._sample.loo_pit())
        return pd.DataFrame(values, likelihood.dates, list(likelihood.variables))

    def log_evidence(self, *, seed: Seed = None, jobs: int | None = None) -> Evidence:
        """Estimate the log marginal likelihood, over all modes and labellings, by bridge sampling.

        Parameters
        ----------
        seed : int or Generator, optional
            The seed of the proposals. The default is that of the draws.
        jobs : int, optional
            The number of threads. The default is all the available cores.

        Returns
        -------
        Evidence
            Its `value`, and the Monte Carlo `std_error` of that.

        Notes
        -----
        The difference between two models' values is their log Bayes factor. Compare only models of
        the same dates, which are all conditional or all exact. The evidence depends on the width of
        the prior far more than the posterior does, and lacks any mode that the chains missed.

        References
        ----------
        Meng, X.-L. and Wong, W. H. (1996). Simulating ratios of normalizing constants via a simple
        identity: a theoretical exploration. Statistica Sinica 6(4), 831-860.
        """
        seed = self.seed if seed is None else resolve_seed(seed)
        return self._sample.log_evidence(seed, resolve_jobs(jobs))

    def with_data(
        self, data: Any, *, missing: str = "raise", exclude: Any = None, exog: Any = None
    ) -> Posterior:
        """Put the same draws to other data, without sampling again.

        Parameters
        ----------
        data : DataFrame, Series or array
            At least p + 1 rows of the model's series, before any `transform`. Named columns are
            matched by name. If none of the names is the model's, they are matched by position, with
            a warning.
        missing : {"raise", "skip", "drop"}, default "raise"
            What to do with gaps inside the sample, as in `GSMAR`.
        exclude : date, range or a list of them, optional
            The dates to leave out, as in `GSMAR`. The default is those that the model leaves out.
        exog : DataFrame, Series or array, optional
            The model's `exog` for these rows. A trend and seasons go on by themselves.

        Returns
        -------
        Posterior
            The draws on those data, whose forecasts start from their end. They have not learnt from
            the new data, so `loo`, `loo_pit` and `log_evidence` refuse them.
        """
        old = self._sample.likelihood
        likelihood = Likelihood(old.spec, sample_like(old.sample, data, missing, exclude, exog))
        return Posterior(self._model._of(likelihood), self._sample.moved_to(likelihood))  # noqa: SLF001

    def plot(self) -> Figure:
        """Plot the series, shaded by the likeliest regime, above the mean mixing weights.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each series, and one for the weights.
        """
        from gsmar_pp.display.regime_plot import plot_regimes

        likelihood = self._sample.likelihood
        weights = pd.DataFrame(self.mixing_weights.mean["weights"].to_numpy())
        return plot_regimes(likelihood.sample, weights, likelihood.spec)

    def plot_trace(self, params: Choice = None) -> Figure:
        """Plot each chain's draws in their order.

        Parameters
        ----------
        params : name, position or a list of them, optional
            The parameters to show, up to 200. The default is all.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each parameter.
        """
        from gsmar_pp.display.posterior_plots import plot_traces

        return plot_traces(self._chains_of(params))

    def plot_rank(self, params: Choice = None) -> Figure:
        """Plot the ranks of each chain's draws among all, which are uniform if the chains agree.

        Parameters
        ----------
        params : name, position or a list of them, optional
            The parameters to show, up to 200. The default is all.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each parameter.
        """
        from gsmar_pp.display.posterior_plots import plot_ranks

        return plot_ranks(self._chains_of(params))

    def plot_predictive(self) -> Figure:
        """Plot the data against one-step predictive draws, over time and in distribution.

        Returns
        -------
        matplotlib.figure.Figure
            Two panels for each series.
        """
        from gsmar_pp.display.posterior_plots import plot_predictive

        return plot_predictive(self._sample.likelihood, self._sample.replicated)

    def report(
        self,
        path: FilePath,
        *,
        horizon: int = 12,
        exog: Any = None,
        identification: str | Scheme | None = None,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Path:
        """Write one self-contained HTML page: the estimates, ArviZ's diagnostics and dynamics.

        Parameters
        ----------
        path : str or path
            The file to write.
        horizon : int, default 12
            How far the forecasts go. The impulse responses go twice as far.
        exog : DataFrame, Series or array, optional
            The future values of the model's `exog`, as in `forecast`, without which it has no forecasts.
        identification : {"impact", "recursive"} or a scheme, optional
            What identifies the shocks, as in `girf`. It gets a section with its diagnostics.
        seed : int or Generator, optional
            The seed of the simulations. The default is that of the estimation.
        jobs : int, optional
            The number of threads. The default is all the available cores.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        from gsmar_pp.api.reports.of_posterior import posterior_report

        report = posterior_report(self, self._sample)
        return report.write(path, horizon, exog, identification, seed, jobs, progress)

    def save(self, path: FilePath) -> Path:
        """Write the data, the model, the prior and the draws to a file that `gs.load` opens.

        Parameters
        ----------
        path : str or path
            The file to write, by custom with the suffix ``.gsmar``. Every later release opens it.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        return save_model(path, self._sample)

    def _chains_of(self, params: Choice) -> dict[str, Array]:
        from gsmar_pp.display.figures import parameter_panels

        panels = parameter_panels(params, self._model.param_names)
        return {name: self._sample.params[..., k] for name, k in panels.items()}


def sample_of(posterior: Posterior) -> PosteriorSample:
    """For the rest of the package, which works on plain values. A member would be public for ever."""
    return posterior._sample  # noqa: SLF001
