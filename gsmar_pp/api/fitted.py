"""How one estimate fits its data: the values by date, the residuals and their plots."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from gsmar_pp._util.arguments import (
    Seed,
    one_of,
    whole_number,
)
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import warn_all
from gsmar_pp._util.dims import LAGGED, REGIME, TIME, VARIABLE, axis
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import Choice
from gsmar_pp.api.residual_tests import ResidualTests, checked_lags
from gsmar_pp.api.scenarios import Scenarios
from gsmar_pp.core.heavy_tails import covariance_warnings
from gsmar_pp.data.labelled import labelled
from gsmar_pp.dynamics.engine import running
from gsmar_pp.dynamics.processes import LabelledProcess
from gsmar_pp.estimation.curvature import profile
from gsmar_pp.estimation.estimate import Estimate

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_TESTS_NEAR_TWO = "The tests' p-values presume an estimate inside the parameter space."


class Fitted(Scenarios):
    """The part of `Results` that sets the estimate beside the data."""

    def __init__(self, estimate: Estimate) -> None:
        super().__init__(LabelledProcess.on(estimate.likelihood, estimate.regimes))
        self._estimate = estimate
        self._likelihood = estimate.likelihood

    # By date

    @property
    def loglik_terms(self) -> pd.Series:
        """Each date's part of `loglik`. When exact, the first of a stretch includes its p lags.

        Here and in all else by date, a date whose term does not count has NaN.
        """
        terms = self._likelihood.on_dates(self._estimate.by_date.loglik_terms)
        return pd.Series(terms, self._dates, name="loglik")

    @property
    def mixing_weights(self) -> pd.DataFrame:
        """The probability of each regime at each date, given the past."""
        return self._by_regime(self._estimate.by_date.mixing_weights)

    @property
    def regime_probabilities(self) -> pd.DataFrame:
        """The probability of each regime at each date, given the past and that date's value."""
        return self._by_regime(self._estimate.by_date.regime_probabilities)

    @property
    def conditional_mean(self) -> pd.DataFrame:
        """The mean of each date given the past."""
        return self._by_variable(self._estimate.one_step.mean)

    @property
    def conditional_cov(self) -> xr.DataArray:
        """The covariance of each date given the past: (time, variable, lagged)."""
        variables = self._likelihood.variables
        coords = {TIME: self._dates, VARIABLE: variables, LAGGED: variables}
        return labelled(self._likelihood.on_dates(self._estimate.one_step.cov), coords)

    # Residuals

    @property
    def quantile_residuals(self) -> pd.DataFrame:
        r"""Residuals that are independent and standard normal if the model is true.

        Each is :math:`\Phi^{-1}(F(y))`, where F is the distribution function of that value given the
        past and the variables before it.
        """
        return self._by_variable(self._quantile_residuals)

    @property
    def pearson_residuals(self) -> pd.DataFrame:
        """The errors of `conditional_mean` times the inverse symmetric root of `conditional_cov`."""
        from gsmar_pp.diagnostics.residuals import pearson_residuals

        one_step = self._estimate.one_step
        errors = self._likelihood.observations.to_numpy() - one_step.mean
        return self._by_variable(pearson_residuals(errors, one_step.cov))

    def residual_tests(
        self,
        lags: int | Sequence[int] = (1, 3, 6, 12),
        *,
        n_sim: int | None = None,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> ResidualTests:
        r"""Test the quantile residuals for normality, autocorrelation and heteroskedasticity.

        Parameters
        ----------
        lags : int or list of int, default (1, 3, 6, 12)
            The numbers of lags of the autocorrelation and heteroskedasticity tests.
        n_sim : int, optional
            Takes the tests' covariances from a simulated sample of this length, and not from the
            data. That keeps their size closer to the nominal one.
        seed : int or Generator, optional
            The seed of that sample.
        jobs : int, optional
            The number of threads. The default is all the available cores.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        ResidualTests
            A statistic and a p-value for each test and number of lags.

        Notes
        -----
        Each test has moments :math:`g_t` of the residuals that have mean zero in a true model. Over
        n dates, :math:`(\sum_t g_t)' V^{-1} (\sum_t g_t) / n` is asymptotically chi-square, where the
        covariance V allows for the estimation of the parameters.

        References
        ----------
        Kalliovirta, L. (2012). Misspecification tests based on quantile residuals. The Econometrics
        Journal 15(2), 358-393.

        Kalliovirta, L. and Saikkonen, P. (2010). Reliable residuals for multivariate nonlinear time
        series models. Revision of HECER discussion paper 247.

        Examples
        --------
        >>> fit = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1).fit(seed=1)
        >>> fit.residual_tests(lags=4).table["test"].tolist()
        ['normality', 'autocorrelation', 'heteroskedasticity']
        """
        from gsmar_pp.diagnostics.tests import ResidualTester

        with running("Residual tests", seed, jobs, progress) as run:
            params = self._estimate.params
            tester = ResidualTester(self._likelihood, params, checked_lags(lags), n_sim, run)
            warn_all(covariance_warnings(self._estimate.regimes.df, _TESTS_NEAR_TWO))
            return ResidualTests(tester.table(), tester.individual(), n_sim)

    # Plots. Matplotlib loads when the first is drawn.

    def plot(self) -> Figure:
        """Plot the series, shaded by the likeliest regime, above the mixing weights.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each series, and one for the weights.
        """
        from gsmar_pp.display.regime_plot import plot_regimes

        return plot_regimes(self._likelihood.sample, self.mixing_weights, self._likelihood.spec)

    def plot_residuals(self, kind: str = "quantile") -> Figure:
        """Plot the residuals over time, against normal quantiles, and as a histogram.

        Parameters
        ----------
        kind : {"quantile", "pearson"}, default "quantile"
            Which residuals to show.

        Returns
        -------
        matplotlib.figure.Figure
            A row of three panels for each series.
        """
        from gsmar_pp.display.residual_plots import plot_residuals

        return plot_residuals(self._residuals(kind), self._likelihood.excluded_dates, kind)

    def plot_correlations(
        self, lags: int = 12, *, squared: bool = False, kind: str = "quantile"
    ) -> Figure:
        """Plot the auto- and cross-correlations of the residuals, with 95% bounds.

        Parameters
        ----------
        lags : int, default 12
            The longest lag.
        squared : bool, default False
            Whether to correlate the squares, which show heteroskedasticity that is left.
        kind : {"quantile", "pearson"}, default "quantile"
            Which residuals to use.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each pair of series.
        """
        from gsmar_pp.display.residual_plots import plot_correlations

        if whole_number("lags", lags, 1) >= self._likelihood.n_obs:
            raise InputError(f"lags must be below the {self._likelihood.n_obs} dates, not {lags}.")
        residuals = self._residuals(kind)
        if squared:
            return plot_correlations(
                residuals**2, lags, f"Correlations of the squared {kind} residuals"
            )
        return plot_correlations(residuals, lags, f"Correlations of the {kind} residuals")

    def plot_density(self) -> Figure:
        """Plot the stationary density, and each regime's part of it, against the data.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each series.
        """
        from gsmar_pp.display.regime_plot import plot_density

        return plot_density(self._likelihood.sample, self._estimate.regimes)

    def plot_conditional(self, moment: str = "mean") -> Figure:
        """Plot a moment of each date given the past, with each regime's weighted part.

        Parameters
        ----------
        moment : {"mean", "variance"}, default "mean"
            Which moment to show.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each series.
        """
        from gsmar_pp.display.regime_plot import plot_conditional

        one_of("moment", moment, ("mean", "variance"))
        return plot_conditional(self._likelihood, self._estimate.one_step, moment)

    def plot_profiles(self, params: Choice = None) -> Figure:
        """Plot the log-likelihood and any log prior along each parameter, with the others fixed.

        Parameters
        ----------
        params : name, position or a list of them, optional
            The parameters to show, up to 200. The default is all.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each parameter. At a maximum, every curve peaks at the marked estimate.
        """
        from gsmar_pp.display.figures import parameter_panels
        from gsmar_pp.display.profile_plot import plot_profiles

        curves = {
            name: profile(self._likelihood, self._estimate.params, k)
            for name, k in parameter_panels(params, self._likelihood.names).items()
        }
        return plot_profiles(curves, self._likelihood.priors is not None)

    # Helpers

    @cached_property
    def _quantile_residuals(self) -> Array:
        from gsmar_pp.diagnostics.residuals import observed_quantile_residuals

        return observed_quantile_residuals(self._likelihood, self._estimate.regimes)

    def _residuals(self, kind: str) -> pd.DataFrame:
        if one_of("kind", kind, ("quantile", "pearson")) == "pearson":
            return self.pearson_residuals
        return self.quantile_residuals

    @property
    def _dates(self) -> pd.Index:
        return self._likelihood.dates

    def _by_date(self, values: Array, columns: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(self._likelihood.on_dates(values), self._dates, columns)

    def _by_regime(self, values: Array) -> pd.DataFrame:
        return self._by_date(values, axis(REGIME, range(values.shape[1])))

    def _by_variable(self, values: Array) -> pd.DataFrame:
        return self._by_date(values, axis(VARIABLE, self._likelihood.variables))
