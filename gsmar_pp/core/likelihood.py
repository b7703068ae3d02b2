"""The likelihood of one specification on one data set."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import real_array
from gsmar_pp._util.arrays import Array, lag_windows
from gsmar_pp._util.caching import Caching
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.core._native import Kernel
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.linear_var import LinearVAR, fit_linear_var
from gsmar_pp.core.parameters import Parameters
from gsmar_pp.core.priors.prior_map import PriorMap
from gsmar_pp.core.priors.settings import Priors
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.sample_size import check_rows, least_dates, rows_to_evaluate, rows_to_fit
from gsmar_pp.core.scaling import Scaling, StandardData, find_scaling
from gsmar_pp.core.spec import Spec
from gsmar_pp.core.units import Units
from gsmar_pp.data.sample import Sample

_BLURRED_TIE = 1e-9


class ByDate(NamedTuple):
    """What the kernel gives for each of the n_obs observations."""

    loglik_terms: Array  # (n_obs)
    mixing_weights: Array  # (n_obs, M), given the past
    regime_probabilities: Array  # (n_obs, M), given the observation too


class Likelihood(Caching):
    """A specification, its data and the C kernel that evaluates them: a model without values.

    A point has two forms. `params` is the public vector, in the units of the user's data. `Regimes`
    holds the same values as matrices, and is called `standard` where it describes the standardised
    series of `scaling`. The search and all derivatives work on those, so that nothing
    depends on the user's units.

    With `priors` it is a penalised likelihood, whose maxima are the posterior's modes. Only the
    kernels that are called `penalised` include the prior.
    """

    def __init__(self, spec: Spec, sample: Sample, priors: Priors | None = None) -> None:
        rows = len(sample.frame)
        if rows <= spec.p:
            raise InputError(f"p = {spec.p} needs more than {spec.p} rows; there are {rows}.")
        self.spec = spec
        self.sample = sample
        self.priors = priors
        self.parameters = Parameters(spec)
        self.variables: tuple[str, ...] = tuple(sample.frame.columns)
        self.counted = sample.counted(spec.p)  # a flag for each row after the first p
        self.n_obs = int(self.counted.sum())
        if self.n_obs == 0:
            raise InputError(
                f"Too few complete rows: p = {spec.p} needs {spec.p + 1} in a row that are neither "
                "missing nor excluded."
            )
        self.is_read = sample.rows_read(self.counted, spec.p)  # a flag for each row
        self.scaling = find_scaling(sample, self.is_read)
        self.kernel = self.kernel_on(self.standard_data())

    @property
    def description(self) -> str:
        return f"{self.spec.name} of {', '.join(self.variables)}, {len(self.frame)} rows"

    def respecified(self, **changes: Any) -> Likelihood:
        """The same data under a specification with those fields changed."""
        return Likelihood(replace(self.spec, **changes), self.sample, self.priors)

    def on_values(self, values: Array) -> Likelihood:
        """The same specification, prior, gaps and regressors, on other values of the series."""
        return Likelihood(self.spec, self.sample.with_values(values), self.priors)

    def with_priors(self, priors: Priors | None) -> Likelihood:
        """The same likelihood under another prior, or none."""
        return self if priors == self.priors else Likelihood(self.spec, self.sample, priors)

    # The data

    @property
    def frame(self) -> pd.DataFrame:
        return self.sample.frame

    @property
    def is_explained(self) -> np.ndarray:
        """A flag for each row: those of the terms, and their lags if the likelihood is exact."""
        return np.pad(self.counted, (self.spec.p, 0)) if self.spec.conditional else self.is_read

    @property
    def sample_size(self) -> int:
        return int(self.is_explained.sum())

    @property
    def dates(self) -> pd.Index:
        """Those after the first p rows, whether or not their terms count."""
        return self.frame.index[self.spec.p :]

    @property
    def excluded_dates(self) -> np.ndarray:
        """A flag for each of `dates`."""
        return self.sample.excluded[self.spec.p :]

    @property
    def observations(self) -> pd.DataFrame:
        """The n_obs rows whose terms count."""
        later = self.frame.iloc[self.spec.p :]
        return later if self.counted.all() else later[self.counted]

    def on_dates(self, values: Array) -> Array:
        """A copy of the values of the observations, with rows of NaN for the other `dates`."""
        spread = np.full((len(self.counted), *values.shape[1:]), np.nan)
        spread[self.counted] = values
        return spread

    def standard_data(self) -> StandardData:
        return self.scaling.standard_data(self.sample, self.counted, self.is_read)

    def less_regressors(self, regimes: Regimes) -> Array:
        """y - Gamma z, with its mean in the rows that no term reads."""
        series = self.sample.less_regressors(regimes.exog)
        if self.is_read.all():
            return series
        return np.where(self.is_read[:, None], series, self.scaling.center_at(regimes.exog))

    @cached_property
    def linear_var(self) -> LinearVAR:
        """The linear VAR of the same order, or an InputError if the data cannot support one."""
        check_rows(self.spec, self.sample, rows_to_evaluate(self.spec))
        if self.scaling.problem:
            raise InputError(self.scaling.problem)
        return fit_linear_var(self.standard_data(), self.spec.p, self.variables)

    @cached_property
    def rounding_steps(self) -> Array:
        """The step to which each standardised series seems to be rounded.

        It is the smallest gap between two values or, if one value is tied often enough to hold a
        regime, such as the zeros of a price that seldom changes, the gap around that one.
        """
        # Smaller gaps are ties that arithmetic, such as differencing, has blurred.
        center, scale = self.scaling.center, self.scaling.scale
        blurs = _BLURRED_TIE * (1 + abs(center) / scale / 1e4)
        series = (self.sample.values[self.is_read] - center) / scale  # regressors would hide ties
        enough_ties = least_dates(self.spec)
        steps = []
        for values, blur in zip(np.sort(series.T), blurs, strict=True):
            gaps = np.diff(values, prepend=-np.inf, append=np.inf)
            starts = np.flatnonzero(gaps > blur)  # of each run of tied values
            ties = np.diff(starts)
            if ties.max() >= enough_ties:
                starts = starts[ties.argmax() :][:2]
            steps.append(gaps[starts].min())
        return np.array(steps)

    def check_variation(self) -> None:
        """Refuses data that are too short for the linear VAR, constant or collinear."""
        _ = self.linear_var

    def check_estimable(self) -> None:
        """Also refuses data that are too short for every regime to be sound."""
        check_rows(self.spec, self.sample, rows_to_fit(self.spec))
        self.check_variation()

    # The kernels

    def kernel_on(self, data: StandardData) -> Kernel:
        """A kernel like `kernel`, on other values of the standardised data."""
        return self._build_kernel(data, self.scaling, self.parameters)

    @cached_property
    def standard_kernel(self) -> Kernel:
        """A kernel that takes the parameters of the standardised series."""
        identity = Scaling.identity(self.spec.d, self.spec.regressors)
        return self._build_kernel(self.standard_data(), identity, self.units.standard)

    @cached_property
    def prior_map(self) -> PriorMap:
        residual_cov = self.linear_var.residual_cov
        return PriorMap(self.spec, self.sample, self.priors or Priors(), self.scaling, residual_cov)

    def plus_prior(self, kernel: Kernel) -> Kernel:
        """One of its kernels, with the log prior added if there is a prior."""
        return kernel if self.priors is None else self.prior_map.penalising(kernel)

    @cached_property
    def penalised(self) -> Kernel:
        """What estimation maximises."""
        return self.plus_prior(self.kernel)

    @cached_property
    def standard_penalised(self) -> Kernel:
        return self.plus_prior(self.standard_kernel)

    def _build_kernel(self, data: StandardData, scaling: Scaling, parameters: Parameters) -> Kernel:
        spec = self.spec
        regressors = (data.regressors, scaling.exog_center, scaling.exog_root, scaling.exog_origin)
        return Kernel.build(
            data.series,
            scaling.center,
            scaling.scale,
            p=spec.p,
            gaussian=spec.gaussian,
            student=spec.student,
            conditional=spec.conditional,
            holds_means=spec.parametrization == "mean",
            constraints=parameters.map.for_kernel(),
            counted=None if data.counted.all() else data.counted,
            regressors=regressors if spec.regressors else None,
        )

    def by_date(self, params: Array) -> ByDate:
        return ByDate(*map(self.of_observations, self.kernel.by_date(params)))

    def of_observations(self, values: Array) -> Array:
        """Of values for all the `dates`, those whose terms count."""
        return values if self.n_obs == len(values) else values[self.counted]

    def one_step(self, regimes: Regimes) -> OneStepDistribution:
        """The distribution of each observation given its lags."""
        p = self.spec.p
        windows = self.of_observations(lag_windows(self.less_regressors(regimes), p))
        one_step = OneStepDistribution.after(regimes, windows)
        return one_step.shifted(self.of_observations(self.sample.regressors[p:]))

    # The forms of a point

    @cached_property
    def units(self) -> Units:
        return Units(self.parameters, self.scaling)

    def standardised(self, regimes: Regimes) -> Regimes:
        """The regimes of the standardised series."""
        return self.scaling.standardised(regimes)

    def standard_regimes(self, params: Array) -> Regimes:
        return self.units.standard.unpack(self.units.to_standard(params))

    def params_of(self, standard: Regimes) -> Array:
        return self.units.to_user(self.units.standard.pack(standard))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each entry of `params`."""
        labels = (self.variables, self.spec.shocks, self.sample.regressor_names)
        return tuple(entry.name(*labels) for entry in self.parameters.entries)

    def free_parameters(self, params: Array) -> int:
        """The length of the vector, less what an unidentified W leaves redundant."""
        if not self.spec.structural:
            return len(params)
        standard = self.standardised(self.parameters.unpack(params))
        return len(params) - self.units.standard.redundant(standard)

    def vector(self, params: Any, name: str = "params") -> Array:
        """A user's `params` as an array of the right length. A Series is matched by its names."""
        if type(params) is not np.ndarray or params.dtype != np.float64:
            if isinstance(params, pd.Series) and len(params) == self.kernel.n_params:
                params = self._in_order(params, name)
            params = real_array(name, params)
        if params.shape != (self.kernel.n_params,):
            found = f"length {len(params)}" if params.ndim == 1 else f"shape {params.shape}"
            raise InputError(
                f"{name} has {found}, but this {self.spec.name} model has "
                f"{self.kernel.n_params} parameters. model.param_names gives their order."
            )
        return params

    def _in_order(self, params: pd.Series, name: str) -> pd.Series:
        if params.index.inferred_type != "string":
            return params
        if absent := [label for label in self.names if label not in params.index]:
            raise InputError(
                f"{name} lacks {join_words(absent, most=3)}. If it is in the order of "
                "model.param_names under other names, pass its .to_numpy()."
            )
        return params[list(self.names)]

    def columns_in_order(self, vectors: pd.DataFrame, name: str) -> pd.DataFrame:
        """A user's frame of vectors, matched by its names if they are the parameters'."""
        columns = vectors.columns
        if columns.inferred_type != "string" or len(columns) != len(self.names):
            return vectors
        if set(columns) == set(self.names):
            return vectors[list(self.names)]
        warn(
            Code.BY_POSITION,
            f"The columns of {name} are not named as model.param_names, and were matched by "
            "position. If that is meant, pass its .to_numpy().",
        )
        return vectors

    def checked_regimes(self, params: Array) -> Regimes:
        """The regimes, or an InputError that says why `params` has no likelihood."""
        finite = np.isfinite(params)
        if not finite.all():
            raise InputError(f"The parameter {self.names[np.argmin(finite)]} must be finite.")
        regimes = self.parameters.unpack(params).checked()
        if low := self.parameters.below_min_df(regimes):
            raise InputError(
                f"df[{low[0]}] is {regimes.df[low[0]]:g}, below min_df = {self.spec.lowest_df:g}."
            )
        if self.spec.structural:
            self._check_signs(regimes.decomposition.impact)
        if self.kernel.loglik_and_gradient(params)[0] == -np.inf:
            raise InputError(
                "The likelihood overflows at these parameters: a regime is too close to a unit "
                "root or a singular covariance, or far from the scale of the data."
            )
        return regimes

    def _check_signs(self, impact: Array) -> None:
        signs = self.parameters.map.signs
        wrong = (signs != 0) & (signs * impact <= 0)
        if wrong.any():
            row, shock = np.argwhere(wrong)[0]
            raise InputError(
                f"impact[{self.variables[row]},{self.spec.shocks[shock]}] breaks its sign constraint."
            )
