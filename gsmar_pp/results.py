"""A model at estimated or given values."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .core import densities, parameters
from .core.arguments import listed, number_between, one_of, position
from .core.arrays import Array, frozen
from .core.dims import LAGGED, REGIME, TIME, VARIABLE, axis, labelled
from .core.errors import InputError, warn
from .core.series import prepare_series
from .estimation import soundness
from .estimation.estimate import SearchRecord
from .estimation.inference import Inference, criteria
from .estimation.landscape import Maximum
from .process import Process

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from .display.summary import Summary
    from .model import GSMAR


class Results:
    """What `GSMAR.fit` and `GSMAR.at` return. It is not constructed directly."""

    def __init__(
        self, model: GSMAR, params: Array, record: SearchRecord | None = None, mode: int = 0
    ) -> None:
        self._model, self._likelihood = model, model._likelihood
        self._params, self._record, self._mode = frozen(params), record, mode
        self._regimes = parameters.unpack(self._likelihood.spec, self._params)
        self._loglik = self._likelihood.kernel.loglik(self._params)
        self._inference = Inference(self._likelihood, self._params)

    def __repr__(self) -> str:
        return f"<Results of {repr(self._model)[1:-1]}, log-likelihood {self.loglik:.3f}>"

    @property
    def model(self) -> GSMAR:
        """The specification and the data."""
        return self._model

    @property
    def process(self) -> Process:
        """The values as a process: its regimes, moments, roots and stationary density."""
        return Process._of(self._regimes, self._likelihood.variables)

    # Estimates

    def _by_parameter(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, list(self._likelihood.names), name=name, copy=True)

    @property
    def params(self) -> pd.Series:
        """The parameter vector."""
        return self._by_parameter(self._params, "params")

    @property
    def std_errors(self) -> pd.Series:
        """From the observed information; NaN, with a warning, where that gives none."""
        return self._by_parameter(np.sqrt(np.diag(self.cov_params())), "std_errors")

    def cov_params(self, kind: str = "hessian") -> pd.DataFrame:
        """The covariance matrix of the estimates: the inverse of the observed information."""
        one_of("kind", kind, ("hessian",))
        for note in self._inference.notes:
            warn(note)
        names = list(self._likelihood.names)
        return pd.DataFrame(self._inference.cov, names, names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Normal intervals with coverage 1 - alpha, as columns `lower` and `upper`."""
        margin = -NormalDist().inv_cdf(number_between("alpha", alpha, 0, 1) / 2) * self.std_errors
        return pd.DataFrame({"lower": self.params - margin, "upper": self.params + margin})

    @property
    def gradient(self) -> pd.Series:
        """The gradient of the log-likelihood, which is near zero at an interior maximum."""
        return self._by_parameter(self._model.score(self._params), "gradient")

    @property
    def hessian_eigenvalues(self) -> Array:
        """In rising order, and all negative at a maximum."""
        return self._inference.hessian_eigenvalues.copy()

    @property
    def loglik(self) -> float:
        """The log-likelihood."""
        return self._loglik

    @property
    def nobs(self) -> int:
        """The number of rows, less p if the likelihood is conditional."""
        return self._likelihood.nobs

    @property
    def _criteria(self) -> dict[str, float]:
        return criteria(self._loglik, len(self._params), self.nobs)

    @property
    def aic(self) -> float:
        """Akaike's criterion, -2 loglik + 2 k."""
        return self._criteria["aic"]

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion, -2 loglik + 2 k log log nobs."""
        return self._criteria["hqic"]

    @property
    def bic(self) -> float:
        """Schwarz's criterion, -2 loglik + k log nobs."""
        return self._criteria["bic"]

    # Date by date

    @cached_property
    def _by_date(self) -> tuple[Array, Array, Array]:
        return self._likelihood.kernel.by_date(self._params)

    @property
    def _regime_moments(self) -> tuple[Array, Array]:
        return densities.regime_moments(self._regimes, self._likelihood.frame.to_numpy())

    @property
    def _dates(self) -> pd.Index:
        return self._likelihood.frame.index[self._regimes.p :]

    def _by_regime(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self._dates, axis(REGIME, range(values.shape[1])), copy=True)

    def _by_variable(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self._dates, axis(VARIABLE, self._likelihood.variables))

    @property
    def loglik_terms(self) -> pd.Series:
        """Each date's part of `loglik`. When exact, the first includes the p initial rows."""
        return pd.Series(self._by_date[0], self._dates, name="loglik", copy=True)

    @property
    def mixing_weights(self) -> pd.DataFrame:
        """The probability of each regime at each date, given the past."""
        return self._by_regime(self._by_date[1])

    @property
    def regime_probabilities(self) -> pd.DataFrame:
        """The probability of each regime at each date, given the past and that date's value."""
        return self._by_regime(self._by_date[2])

    @property
    def conditional_mean(self) -> pd.DataFrame:
        """The mean of each date given the past."""
        return self._by_variable(densities.mixture_mean(self._by_date[1], self._regime_moments[0]))

    @property
    def conditional_cov(self) -> xr.DataArray:
        """The covariance of each date given the past: (time, variable, lagged)."""
        cov = densities.mixture_cov(self._regimes, self._by_date[1], *self._regime_moments)
        variables = self._likelihood.variables
        return labelled(cov, {TIME: self._dates, VARIABLE: variables, LAGGED: variables})

    # The search

    @cached_property
    def _maxima(self) -> tuple[Maximum, ...]:
        if self._record:
            return self._record.maxima
        likelihood = self._likelihood
        standard = self._regimes.standardised(likelihood.center, likelihood.scale)
        try:
            counts = self._by_date[1].sum(axis=0)
            flaws = soundness.flaws(likelihood.spec, self._model._linear, standard, counts)
        except InputError:
            flaws = ["the model could not be estimated on these data"]
        return (Maximum(self._params, self._loglik, 0, "; ".join(flaws)),)

    @property
    def modes(self) -> pd.DataFrame:
        """The distinct maxima, highest first: `loglik`, `hits`, `sound` and `reason` if not.

        Without a search, the one row describes the given point.
        """
        rows = [(m.loglik, m.hits, not m.reason, m.reason) for m in self._maxima]
        return pd.DataFrame(rows, columns=["loglik", "hits", "sound", "reason"]).rename_axis("mode")

    def mode(self, i: int) -> Results:
        """The results at row `i` of `modes`."""
        i = position("The mode", i, len(self._maxima))
        if i == self._mode or not self._record:
            return self
        record = self._record.polished(self._likelihood, i)
        return Results(self._model, record.maxima[i].params, record, i)._announced()

    @property
    def sound(self) -> bool:
        """Whether every regime has enough dates and variance to be more than a spike."""
        return not self._maxima[self._mode].reason

    @property
    def hits(self) -> int:
        """How many rounds of the search ended at this maximum."""
        return self._maxima[self._mode].hits

    @property
    def rounds(self) -> int:
        """How many climbs the search made."""
        return self._record.rounds if self._record else 0

    @property
    def seed(self) -> int | None:
        """The seed that repeats the search."""
        return self._record.seed if self._record else None

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended the search."""
        return bool(self._record and self._record.interrupted)

    @property
    def warnings(self) -> list[str]:
        """The doubts about the data and the estimate, which `fit` raises as FitWarning."""
        notes = list(self._record.notes) if self._record else []
        if not self.sound:
            reason = self._maxima[self._mode].reason
            notes.append(f"This point is unsound: {reason}.")
            if self._record and all(maximum.reason for maximum in self._maxima):
                notes[-1] += " No sound maximum was found; try fewer regimes or lags."
        return notes + soundness.boundary_notes(self._regimes)

    def _announced(self) -> Results:
        for note in self.warnings:
            warn(note)
        return self

    # Other results from these

    def refine(self) -> Results:
        """Climb from this point to the nearest maximum."""
        return self._model._maximise([self._regimes], None, 0, 1, True)

    def to_gaussian(self, max_df: float = 100) -> Results:
        """Make Gaussian each regime with more than `max_df` degrees of freedom, and climb again."""
        df = self._regimes.df
        large = df > number_between("max_df", max_df, 0, np.inf)
        if large.sum() == self._regimes.gaussian:
            return self
        regimes = replace(self._regimes, df=np.where(large, np.inf, df))
        model = self._model._respecified(gaussian=regimes.gaussian, student=int((~large).sum()))
        return model._maximise([regimes.reordered(regimes.standard_order())], None, 0, 1, True)

    def reparametrize(self, kind: str) -> Results:
        """The same fit with "intercept" or "mean" in its parameter vector."""
        if kind == self._model.parametrization:
            return self
        model = self._model._respecified(parametrization=kind)
        old, new = self._likelihood.spec, model._likelihood.spec
        params, record = parameters.pack(new, self._regimes), self._record
        if record:
            maxima = tuple(
                replace(m, params=frozen(parameters.pack(new, parameters.unpack(old, m.params))))
                for m in record.maxima
            )
            record = replace(record, maxima=maxima)
        return Results(model, params, record, self._mode)

    def with_data(self, data: Any, *, missing: str = "raise") -> Results:
        """The same values on other data, without estimation. Named columns are matched by name."""
        variables = list(self._likelihood.variables)
        if isinstance(data, pd.DataFrame) and set(variables) <= set(map(str, data.columns)):
            data = data.rename(columns=str)[variables]
        frame = prepare_series(data, missing)
        named = isinstance(data, pd.DataFrame) and set(frame.columns) & set(variables)
        if frame.shape[1] != len(variables) or (named and list(frame.columns) != variables):
            raise InputError(
                f"The model is of {listed(map(repr, variables))}, but the data have "
                f"{listed(map(repr, frame.columns))}."
            )
        if not isinstance(data, pd.DataFrame | pd.Series):
            frame.columns = pd.Index(variables)
        return self._model._of(self._likelihood.spec, frame).at(self._params)

    # Display

    def summary(self) -> Summary:
        """The estimates and their standard errors, as text when printed and HTML in a notebook."""
        from .display.estimates import summarise

        search = None
        if self._record:
            higher = sum(bool(maximum.reason) for maximum in self._maxima[: self._mode])
            search = (self.rounds, self.hits, len(self._maxima), higher)
        return summarise(
            self._likelihood,
            self._regimes,
            self._params,
            np.sqrt(np.diag(self._inference.cov)),
            {"loglik": self._loglik, **self._criteria},
            search,
            self.warnings + self._inference.notes,
        )

    def plot(self) -> Figure:
        """The series, shaded by the likeliest regime, above the mixing weights."""
        from .display.regime_plot import plot_regimes

        likelihood = self._likelihood
        return plot_regimes(likelihood.frame, self.mixing_weights, likelihood.spec)
