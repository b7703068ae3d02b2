"""What `residual_tests` returns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from gsmar_pp._util.arguments import several, whole_number
from gsmar_pp._util.errors import InputError
from gsmar_pp.display.estimates import summarise_residual_tests
from gsmar_pp.display.summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def checked_lags(lags: int | Sequence[int]) -> list[int]:
    return sorted({whole_number("Each of lags", lag, 1) for lag in several(lags)})


class ResidualTests:
    """The quantile residual tests of normality, autocorrelation and heteroskedasticity.

    A small p-value speaks against the model. It prints as its `summary`.
    """

    def __init__(self, table: pd.DataFrame, individual: pd.DataFrame, n_sim: int | None) -> None:
        self._table = table
        self._individual = individual
        self._n_sim = n_sim

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    @property
    def table(self) -> pd.DataFrame:
        """Each `test` and `lags`, with its `statistic`, `df`, `p_value`, or `reason` for none."""
        return self._table.copy()

    @property
    def individual(self) -> pd.DataFrame:
        """Each lag's mean moment over its standard error: about standard normal in a true model."""
        return self._individual.copy()

    def summary(self) -> Summary:
        """Tabulate the tests.

        Returns
        -------
        Summary
            It prints as text, shows as HTML in a notebook, and exports to LaTeX and CSV.
        """
        return Summary(summarise_residual_tests(self._table, self._n_sim))

    def plot(self) -> Figure:
        """Plot the `individual` statistics with 95% bounds, to see which lags a test rejects for.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each test and pair of series.
        """
        from gsmar_pp.display.residual_plots import plot_individual

        if self._individual.empty:
            raise InputError("There are no individual statistics without lags.")
        return plot_individual(self._individual)
