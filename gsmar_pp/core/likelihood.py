"""The likelihood of one specification on one data set."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import real_array
from gsmar_pp._util.arrays import Array, lag_windows
from gsmar_pp._util.errors import InputError, warn
from gsmar_pp._util.wording import join_words
from gsmar_pp.core._native import Kernel
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.linear_var import LinearVAR, fit_linear_var
from gsmar_pp.core.parameters import Parameters
from gsmar_pp.core.prior.prior_map import PriorMap
from gsmar_pp.core.priors import Priors
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.sample_size import MIN_OBS_MULTIPLE, check_rows, rows_to_evaluate, rows_to_fit
from gsmar_pp.core.spec import Spec
from gsmar_pp.core.units import Units

# The variance of an estimated variance is the fourth power of the scale, and must be a float.
_LARGEST_SCALE = 1e60
_BLURRED_TIE = 1e-9


class ByDate(NamedTuple):
    """What the kernel gives for each of the n_obs observations."""

    loglik_terms: Array  # (n_obs)
    mixing_weights: Array  # (n_obs, M), given the past
    regime_probabilities: Array  # (n_obs, M), given the observation too


class Likelihood:
    """A specification, its data and the C kernel that evaluates them: a model without values.

    A point has two forms. `params` is the public vector, in the units of the user's data. `Regimes`
    holds the same values as matrices, and is called `standard` where it describes the standardised
    series (y - center) / scale. The search and all derivatives work on those, so that nothing
    depends on the user's units.

    With `priors` it is a penalised likelihood, whose maxima are the posterior's modes. Only the
    kernels that are called `penalised` include the prior.
    """

    def __init__(self, spec: Spec, frame: pd.DataFrame, priors: Priors | None = None) -> None:
        if len(frame) <= spec.p:
            raise InputError(f"p = {spec.p} needs more than {spec.p} rows; there are {len(frame)}.")
        self.spec = spec
        self.frame = frame
        self.priors = priors
        self.parameters = Parameters(spec)
        self.variables: tuple[str, ...] = tuple(frame.columns)
        series = frame.to_numpy()
        self._is_constant = np.ptp(series / 2, axis=0) <= 4e-16 * abs(series).max(axis=0)
        self._check_magnitudes(series)
        self.center = series.mean(axis=0)
        self.scale = np.where(self._is_constant, 1.0, series.std(axis=0))
        self.kernel = self.kernel_on(self.standard_series())

    def _check_magnitudes(self, series: Array) -> None:
        sizes = abs(series).max(axis=0)
        for name, size, is_constant in zip(self.variables, sizes, self._is_constant, strict=True):
            if size > _LARGEST_SCALE or (size < 1 / _LARGEST_SCALE and not is_constant):
                raise InputError(
                    f"The values of column {name!r} reach {size:.3g}, and the limits are "
                    f"{1 / _LARGEST_SCALE:g} and {_LARGEST_SCALE:g}. Rescale the column."
                )

    @property
    def description(self) -> str:
        return f"{self.spec.name} of {', '.join(self.variables)}, {len(self.frame)} rows"

    def respecified(self, **changes: Any) -> Likelihood:
        """The same data under a specification with those fields changed."""
        return Likelihood(replace(self.spec, **changes), self.frame, self.priors)

    def on_sample(self, sample: Array) -> Likelihood:
        """The same specification and prior on other values of the series, which have no dates."""
        return Likelihood(self.spec, pd.DataFrame(sample, columns=self.variables), self.priors)

    def with_priors(self, priors: Priors | None) -> Likelihood:
        """The same likelihood under another prior, or none."""
        return self if priors == self.priors else Likelihood(self.spec, self.frame, priors)

    # The data

    @property
    def n_obs(self) -> int:
        """The number of likelihood terms: the rows that have all their lags."""
        return len(self.frame) - self.spec.p

    @property
    def sample_size(self) -> int:
        """The rows that the likelihood explains: all of them if it is exact."""
        return self.n_obs if self.spec.conditional else len(self.frame)

    @property
    def observations(self) -> pd.DataFrame:
        """The n_obs rows that have all their lags."""
        return self.frame.iloc[self.spec.p :]

    def standard_series(self) -> Array:
        series = self.frame.to_numpy() - self.center
        series /= self.scale
        return series

    @cached_property
    def linear_var(self) -> LinearVAR:
        """The linear VAR of the same order, or an InputError if the data cannot support one."""
        check_rows(self.spec, len(self.frame), rows_to_evaluate(self.spec))
        for name, is_constant in zip(self.variables, self._is_constant, strict=True):
            if is_constant:
                raise InputError(f"Column {name!r} is constant. Leave it out.")
        return fit_linear_var(self.standard_series(), self.spec.p, self.variables)

    @cached_property
    def rounding_steps(self) -> Array:
        """The step to which each standardised series seems to be rounded.

        It is the smallest gap between two values or, if one value is tied often enough to hold a
        regime, such as the zeros of a price that seldom changes, the gap around that one.
        """
        # Smaller gaps are ties that arithmetic, such as differencing, has blurred.
        blurs = _BLURRED_TIE * (1 + abs(self.center) / self.scale / 1e4)
        enough_ties = MIN_OBS_MULTIPLE * self.spec.regime_min_obs
        steps = []
        for values, blur in zip(np.sort(self.standard_series().T), blurs, strict=True):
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
        check_rows(self.spec, len(self.frame), rows_to_fit(self.spec))
        self.check_variation()

    # The kernels

    def kernel_on(self, standard_series: Array) -> Kernel:
        """A kernel like `kernel`, on other values of the standardised series."""
        return self._build_kernel(standard_series, self.center, self.scale, self.parameters)

    @cached_property
    def standard_kernel(self) -> Kernel:
        """A kernel that takes the parameters of the standardised series."""
        d = self.spec.d
        return self._build_kernel(
            self.standard_series(), np.zeros(d), np.ones(d), self.units.standard
        )

    @cached_property
    def prior_map(self) -> PriorMap:
        residual_cov = self.linear_var.residual_cov
        priors = self.priors or Priors()
        return PriorMap(self.spec, self.variables, priors, self.center, self.scale, residual_cov)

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

    def _build_kernel(
        self, series: Array, center: Array, scale: Array, parameters: Parameters
    ) -> Kernel:
        spec = self.spec
        return Kernel.build(
            series,
            center,
            scale,
            p=spec.p,
            gaussian=spec.gaussian,
            student=spec.student,
            conditional=spec.conditional,
            holds_means=spec.parametrization == "mean",
            constraints=parameters.map.for_kernel(),
        )

    def by_date(self, params: Array) -> ByDate:
        return ByDate(*self.kernel.by_date(params))

    def one_step(self, regimes: Regimes) -> OneStepDistribution:
        """The distribution of each observation given its lags."""
        return OneStepDistribution.after(regimes, lag_windows(self.frame.to_numpy(), self.spec.p))

    # The forms of a point

    @cached_property
    def units(self) -> Units:
        return Units(self.parameters, self.center, self.scale)

    def standardised(self, regimes: Regimes) -> Regimes:
        """The regimes of the standardised series."""
        return replace(regimes, means=regimes.means - self.center).rescaled(0, 1 / self.scale)

    def standard_regimes(self, params: Array) -> Regimes:
        return self.units.standard.unpack(self.units.to_standard(params))

    def params_of(self, standard: Regimes) -> Array:
        return self.units.to_user(self.units.standard.pack(standard))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each entry of `params`."""
        return tuple(
            entry.name(self.variables, self.spec.shocks) for entry in self.parameters.entries
        )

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
            f"The columns of {name} are not named as model.param_names, and were matched by "
            "position. If that is meant, pass its .to_numpy()."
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
