"""Draws as the labelled groups that ArviZ reads. They come in rows, chain after chain."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import LAG, LAGGED, REGIME, REGRESSOR, SHOCK, TIME, VARIABLE
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data.labelled import dataset

# The labels of each dimension.
Axes = dict[str, Any]


def value_axes(likelihood: Likelihood) -> dict[str, Axes]:
    """The variables of a posterior and their axes."""
    spec = likelihood.spec
    regime = {REGIME: range(spec.regimes)}
    variable = {VARIABLE: likelihood.variables}
    lagged = {LAGGED: likelihood.variables}
    shock = {SHOCK: spec.shocks}
    axes: dict[str, Axes] = {
        "weights": regime,
        "mean": {**regime, **variable},
        "intercept": {**regime, **variable},
        "ar": {**regime, LAG: range(1, spec.p + 1), **variable, **lagged},
        "cov": {**regime, **variable, **lagged},
    }
    if spec.student:
        # ArviZ cannot summarise the infinite df of a Gaussian regime.
        axes["df"] = {"student_regime": range(spec.gaussian, spec.regimes)}
    if spec.structural:
        axes["impact"] = {**variable, **shock}
    if spec.structural and spec.regimes > 1:
        axes["lambdas"] = {"later_regime": range(1, spec.regimes), **shock}
    if spec.regressors:
        axes["exog"] = {**variable, REGRESSOR: likelihood.sample.regressor_names}
    return axes


def values_group(likelihood: Likelihood, draws: Sequence[Regimes], n_chains: int) -> xr.Dataset:
    values = [_values(regimes) for regimes in draws]
    variables = {
        name: (np.array([draw[name] for draw in values]), axes)
        for name, axes in value_axes(likelihood).items()
    }
    return _by_chain(n_chains, variables)


def statistics_group(statistics: dict[str, np.ndarray], n_chains: int) -> xr.Dataset:
    return _by_chain(n_chains, {name: (values.ravel(), {}) for name, values in statistics.items()})


def pointwise_group(likelihood: Likelihood, params: Array, n_chains: int) -> xr.Dataset:
    """Each draw's terms of the log-likelihood."""
    terms = np.array([likelihood.by_date(vector).loglik_terms for vector in params])
    return _by_chain(n_chains, {"y": (terms, {TIME: likelihood.observations.index})})


def log_prior_group(points: Array, spans: dict[str, slice], n_chains: int) -> xr.Dataset:
    """The log density of each block's standard normal coordinates."""
    logs = -(np.square(points) + np.log(2 * np.pi)) / 2
    return _by_chain(n_chains, {name: (logs[:, at].sum(axis=1), {}) for name, at in spans.items()})


def predictive_group(likelihood: Likelihood, series: Array, n_chains: int) -> xr.Dataset:
    return _by_chain(n_chains, {"y": (series, _data_axes(likelihood))})


def observed_group(likelihood: Likelihood) -> xr.Dataset:
    return dataset(y=(likelihood.observations.to_numpy(), _data_axes(likelihood))).copy(deep=True)


def _values(regimes: Regimes) -> dict[str, Array]:
    values = {
        "weights": regimes.weights,
        "mean": regimes.means,
        "intercept": regimes.intercepts,
        "ar": regimes.ar,
        "cov": regimes.cov,
        "df": regimes.df[regimes.gaussian :],
        "exog": regimes.exog,
    }
    if regimes.impact is not None:
        values["impact"] = regimes.impact
        values["lambdas"] = regimes.decomposition.lambdas[1:]
    return values


def _data_axes(likelihood: Likelihood) -> Axes:
    return {TIME: likelihood.observations.index, VARIABLE: likelihood.variables}


def _by_chain(n_chains: int, variables: dict[str, tuple[np.ndarray, Axes]]) -> xr.Dataset:
    """With each variable's rows split into the dimensions chain and draw."""
    labelled = {}
    for name, (rows, axes) in variables.items():
        n_draws = len(rows) // n_chains
        values = rows.reshape(n_chains, n_draws, *rows.shape[1:])
        labelled[name] = (values, {"chain": range(n_chains), "draw": range(n_draws), **axes})
    return dataset(**labelled).copy(deep=True)
