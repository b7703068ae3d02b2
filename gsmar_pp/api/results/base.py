"""The values, and what follows from them on the data."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from gsmar_pp._util.arrays import Array, frozen, lag_windows
from gsmar_pp._util.dims import LAGGED, REGIME, TIME, VARIABLE, axis, labelled
from gsmar_pp.api.process import Process
from gsmar_pp.core.densities import Conditional
from gsmar_pp.estimation.inference import Inference, criteria
from gsmar_pp.estimation.search.maximise import SearchRecord

if TYPE_CHECKING:
    import xarray as xr

    from gsmar_pp.api.model import GSMAR


class Point:
    def __init__(
        self, model: GSMAR, params: Array, record: SearchRecord | None = None, mode: int = 0
    ) -> None:
        self._model, self._likelihood = model, model._likelihood
        self._params, self._record, self._mode = frozen(params), record, mode
        self._regimes = self._likelihood.parameters.unpack(self._params)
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
        return Process._of(self._regimes, self._likelihood.variables, self._likelihood.spec.shocks)

    def _by_parameter(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, list(self._likelihood.names), name=name, copy=True)

    @property
    def params(self) -> pd.Series:
        """The parameter vector."""
        return self._by_parameter(self._params, "params")

    @property
    def loglik(self) -> float:
        """The log-likelihood."""
        return self._loglik

    @property
    def nobs(self) -> int:
        """The number of rows, less p if the likelihood is conditional."""
        return self._likelihood.sample_size

    @cached_property
    def _free_parameters(self) -> int:
        return self._likelihood.free_parameters(self._params)

    @property
    def _criteria(self) -> dict[str, float]:
        return criteria(self._loglik, self._free_parameters, self.nobs)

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

    @cached_property
    def _by_date(self) -> tuple[Array, Array, Array]:
        return self._likelihood.kernel.by_date(self._params)

    @cached_property
    def _conditional(self) -> Conditional:
        windows = lag_windows(self._likelihood.frame.to_numpy(), self._regimes.p)
        return Conditional.after(self._regimes, windows)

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
        return self._by_variable(self._conditional.mean)

    @property
    def conditional_cov(self) -> xr.DataArray:
        """The covariance of each date given the past: (time, variable, lagged)."""
        cov = self._conditional.cov
        variables = self._likelihood.variables
        return labelled(cov, {TIME: self._dates, VARIABLE: variables, LAGGED: variables})
