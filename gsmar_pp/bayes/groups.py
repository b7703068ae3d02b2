"""Draws of the parameters as the labelled groups that ArviZ reads."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from gsmar_pp._util.arrays import Array, draw_columns, lag_windows
from gsmar_pp._util.dims import LAG, LAGGED, REGIME, SHOCK, TIME, VARIABLE, dataset
from gsmar_pp._util.errors import InputError
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes


def value_axes(likelihood: Likelihood) -> dict[str, dict[str, Any]]:
    """The variables of a posterior and their coordinates. ArviZ cannot summarise the infinite df of a
    Gaussian regime, so df has a dimension of its own."""
    spec, regime = likelihood.spec, {REGIME: range(likelihood.spec.regimes)}
    variable, lagged, shock = (
        {VARIABLE: likelihood.variables},
        {LAGGED: likelihood.variables},
        {SHOCK: spec.shocks},
    )
    axes: dict[str, dict[str, Any]] = {
        "weights": regime,
        "mean": {**regime, **variable},
        "intercept": {**regime, **variable},
        "ar": {**regime, LAG: range(1, spec.p + 1), **variable, **lagged},
        "cov": {**regime, **variable, **lagged},
    }
    if spec.student:
        axes["df"] = {"student_regime": range(spec.gaussian, spec.regimes)}
    if spec.structural:
        axes["impact"] = {**variable, **shock}
    if spec.structural and spec.regimes > 1:
        axes["lambdas"] = {"later_regime": range(1, spec.regimes), **shock}
    return axes


def _values(regimes: Regimes) -> dict[str, Array]:
    values = {"weights": regimes.weights, "mean": regimes.means, "intercept": regimes.intercepts}
    values |= {"ar": regimes.ar, "cov": regimes.cov, "df": regimes.df[regimes.gaussian :]}
    if regimes.impact is not None:
        values |= {"impact": regimes.impact, "lambdas": regimes.decomposition.lambdas[1:]}
    return values


def by_draw(chains: int, **parts: tuple[Any, dict[str, Any]]) -> xr.Dataset:
    """Of values with one row for each draw, chain after chain."""
    arrays = {
        name: np.reshape(values, (chains, -1, *np.shape(values)[1:]))
        for name, (values, _) in parts.items()
    }
    leading = {"chain": range(chains), "draw": range(next(iter(arrays.values())).shape[1])}
    return dataset(
        **{name: (arrays[name], leading | axes) for name, (_, axes) in parts.items()}
    ).copy(deep=True)


def values_group(likelihood: Likelihood, draws: Sequence[Regimes], chains: int) -> xr.Dataset:
    values = [_values(regimes) for regimes in draws]
    return by_draw(
        chains,
        **{
            name: (np.array([draw[name] for draw in values]), axes)
            for name, axes in value_axes(likelihood).items()
        },
    )


def data_axes(likelihood: Likelihood) -> dict[str, Any]:
    return {TIME: likelihood.frame.index[likelihood.spec.p :], VARIABLE: likelihood.variables}


def observed_group(likelihood: Likelihood) -> xr.Dataset:
    return dataset(
        y=(likelihood.frame.to_numpy()[likelihood.spec.p :], data_axes(likelihood))
    ).copy(deep=True)


def pointwise_group(likelihood: Likelihood, params: Array, chains: int) -> xr.Dataset:
    terms = np.array([likelihood.kernel.by_date(vector)[0] for vector in params])
    return by_draw(chains, y=(terms, {TIME: data_axes(likelihood)[TIME]}))


def one_step_draws(likelihood: Likelihood, regimes: Regimes, random: np.random.Generator) -> Array:
    """A value for each date, given the observed dates before it."""
    following = OneStepDistribution.after(
        regimes, lag_windows(likelihood.frame.to_numpy(), regimes.p)
    )
    dates = np.arange(likelihood.n_obs)
    picked = draw_columns(following.weights, random)
    variances, df = (
        following.variance_factors[dates, picked],
        regimes.df[picked] + regimes.d * regimes.p,
    )
    student = np.isfinite(df)
    variances[student] *= (df[student] - 2) / random.chisquare(df[student])
    errors = np.einsum(
        "tij,tj->ti",
        regimes.error_roots(True)[picked],
        random.standard_normal((len(dates), regimes.d)),
    )
    return following.means[dates, picked] + np.sqrt(variances)[:, None] * errors


def inside(likelihood: Likelihood, propose: Any, count: int, what: str) -> tuple[Array, float]:
    """`count` rows of `propose(count)` that have a likelihood, and the share of rows refused."""
    kept: list[Array] = []
    tried = 0
    while len(kept) < count:
        if tried >= 200 * count:
            raise InputError(f"Nearly all draws from {what} are outside the parameter space.")
        kept += [vector for vector in propose(count) if likelihood.kernel.loglik(vector) > -np.inf]
        tried += count
    return np.array(kept[:count]), 1 - len(kept) / tried
