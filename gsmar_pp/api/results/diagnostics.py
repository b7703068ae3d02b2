"""Residuals and their tests."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from gsmar_pp._util.arguments import Seed, several, whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.api.montecarlo import running
from gsmar_pp.api.results.base import Point
from gsmar_pp.dynamics import paths
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.histories import Source, choose_histories

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gsmar_pp.display.summary import Summary


def checked_lags(lags: int | Sequence[int]) -> list[int]:
    return sorted({whole_number("Each of lags", lag, 1) for lag in several(lags)})


class ResidualTests:
    """The quantile residual tests of normality, autocorrelation and heteroskedasticity."""

    def __init__(self, table: pd.DataFrame, individual: pd.DataFrame, n_sim: int | None) -> None:
        self._table, self._individual, self._n_sim = table, individual, n_sim

    @property
    def table(self) -> pd.DataFrame:
        """`test`, `lags`, `statistic`, `df`, `p_value`, and the `reason` where there is none."""
        return self._table.copy()

    @property
    def individual(self) -> pd.DataFrame:
        """Each lag's mean moment over its standard error: about standard normal in a true model."""
        return self._individual.copy()

    def summary(self) -> Summary:
        """The table, as text when printed and HTML in a notebook."""
        from gsmar_pp.display.estimates import summarise_residual_tests

        return summarise_residual_tests(self._table, self._n_sim)

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def plot(self) -> Figure:
        """The individual statistics, with 95% bounds."""
        from gsmar_pp.display.residual_plots import plot_individual

        if self._individual.empty:
            raise InputError("There are no individual statistics without lags.")
        return plot_individual(self._individual)


class DiagnosticMembers(Point):
    @cached_property
    def _quantile_residuals(self) -> Array:
        from gsmar_pp.diagnostics.residuals import quantile_residuals

        return quantile_residuals(self._regimes, self._likelihood.frame.to_numpy())

    @property
    def quantile_residuals(self) -> pd.DataFrame:
        """Independent and standard normal in a true model. Each is given the variables before it."""
        return self._by_variable(self._quantile_residuals.copy())

    @property
    def pearson_residuals(self) -> pd.DataFrame:
        """The errors of `conditional_mean` times the inverse symmetric root of `conditional_cov`."""
        from gsmar_pp.diagnostics.residuals import pearson_residuals

        errors = self._likelihood.frame.to_numpy()[self._regimes.p :] - self._conditional.mean
        return self._by_variable(pearson_residuals(errors, self._conditional.cov))

    def residual_tests(
        self,
        lags: int | Sequence[int] = (1, 3, 6, 12),
        *,
        n_sim: int | None = None,
        seed: Seed = None,
        progress: bool = True,
    ) -> ResidualTests:
        """Test the quantile residuals, allowing for the estimation of the parameters.

        Parameters
        ----------
        lags : int or list of int
            The numbers of lags of the autocorrelation and heteroskedasticity tests.
        n_sim : int, optional
            Takes the tests' covariances from a simulated sample of this length, not from the data.
        """
        with running("Residual tests", seed, 1, progress) as run:
            return ResidualTests(*self._residual_tables(checked_lags(lags), n_sim, run), n_sim)

    def _residual_tables(
        self, lags: list[int], n_sim: int | None, run: Run, individually: bool = True
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        from gsmar_pp.diagnostics.tests import residual_tests

        likelihood, sample = self._likelihood, None
        if n_sim is not None:
            n_sim = whole_number("n_sim", n_sim, len(likelihood.frame))
            regimes = likelihood.standardised(self._regimes)
            paths.check_size(regimes, n_sim, 1)
            source = Source(regimes, likelihood.variables, ())
            start = choose_histories(source, "stationary", None, 1, run.generator())
            sample = paths.simulate_paths(regimes, start.windows, n_sim, 1, run).y[0]
        return residual_tests(likelihood, self._params, lags, sample, run.progress, individually)
