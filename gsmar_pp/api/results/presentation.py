"""The summary, the plots and the files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from gsmar_pp._util.arguments import Seed, one_of, whole_number
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.files import FilePath
from gsmar_pp._util.names import Choice, variable_positions
from gsmar_pp.api.results.diagnostics import DiagnosticMembers
from gsmar_pp.api.results.structural import StructuralMembers
from gsmar_pp.estimation.curvature import profiles
from gsmar_pp.storage.saved import save_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gsmar_pp.display.summary import Summary


class PresentationMembers(StructuralMembers, DiagnosticMembers):
    def summary(self) -> Summary:
        """The estimates and their standard errors, as text when printed and HTML in a notebook."""
        from gsmar_pp.display.estimates import summarise

        search = None
        if self._record:
            higher = sum(bool(maximum.reason) for maximum in self._maxima[: self._mode])
            search = (self.rounds, self.hits, len(self._maxima), higher)
        return summarise(
            self._likelihood,
            self._regimes,
            self._inference,
            {"loglik": self._loglik, **self._criteria},
            search,
            self.warnings + self._inference.notes,
        )

    def plot(self) -> Figure:
        """The series, shaded by the likeliest regime, above the mixing weights."""
        from gsmar_pp.display.regime_plot import plot_regimes

        likelihood = self._likelihood
        return plot_regimes(likelihood.frame, self.mixing_weights, likelihood.spec)

    def _residuals(self, kind: str) -> pd.DataFrame:
        pearson = one_of("kind", kind, ("quantile", "pearson")) == "pearson"
        return self.pearson_residuals if pearson else self.quantile_residuals

    def plot_residuals(self, kind: str = "quantile") -> Figure:
        """The "quantile" or "pearson" residuals: over time, as a QQ plot and as a histogram."""
        from gsmar_pp.display.residual_plots import plot_residuals

        return plot_residuals(self._residuals(kind), kind)

    def plot_correlations(
        self, lags: int = 12, *, squared: bool = False, kind: str = "quantile"
    ) -> Figure:
        """The auto- and cross-correlations of the residuals, or of their squares."""
        from gsmar_pp.display.residual_plots import plot_correlations

        if whole_number("lags", lags, 1) >= self._likelihood.n_obs:
            raise InputError(f"lags must be below the {self._likelihood.n_obs} dates, not {lags}.")
        title = f"Correlations of the {'squared ' if squared else ''}{kind} residuals"
        return plot_correlations(self._residuals(kind) ** (2 if squared else 1), lags, title)

    def plot_density(self) -> Figure:
        """The stationary density of each series and its regimes, against the data."""
        from gsmar_pp.display.regime_plot import plot_density

        return plot_density(self._likelihood.frame, self._regimes)

    def plot_conditional(self, moment: str = "mean") -> Figure:
        """The conditional "mean" or "variance" of each series, with each regime's weighted part."""
        from gsmar_pp.display.regime_plot import plot_conditional

        one_of("moment", moment, ("mean", "variance"))
        return plot_conditional(self._likelihood.frame, self._conditional, moment)

    def plot_profiles(self, params: Choice = None) -> Figure:
        """The log-likelihood along each parameter, or those chosen, with the others held fixed."""
        from gsmar_pp.display.profile_plot import MAX_PROFILES, plot_profiles

        names = self._likelihood.names
        chosen = variable_positions("params", params, names)
        if not 0 < len(chosen) <= MAX_PROFILES:
            raise InputError(f"Choose from 1 to {MAX_PROFILES} params, not {len(chosen)}.")
        curves = profiles(self._likelihood, self._params, chosen)
        return plot_profiles({names[k]: curve for k, curve in zip(chosen, curves, strict=True)})

    def report(
        self,
        path: FilePath,
        *,
        horizon: int = 12,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Path:
        """Write one self-contained HTML page: the estimates, regimes, diagnostics and dynamics.

        Forecasts go to `horizon`, and impulse responses twice as far. They are simulated with the
        seed of the estimation, unless another is given.
        """
        from gsmar_pp.api.reports.of_fit import report_fit

        return report_fit(self._results, path, horizon, seed, jobs, progress)

    def save(self, path: FilePath) -> Path:
        """Write the data, the model and every maximum to a file that `gs.load` opens."""
        return save_fit(path, self._likelihood, self._params, self._record, self._mode)
