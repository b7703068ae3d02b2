"""The kernel of one model on one data set, which it holds standardised."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from . import parameters
from ._native import Kernel
from .arguments import listed, real_array
from .arrays import Array
from .errors import InputError
from .regimes import Regimes
from .spec import Spec

# The variance of an estimated variance is the fourth power of the scale, and must be a float.
_LARGEST_SCALE = 1e60


class Likelihood:
    def __init__(self, spec: Spec, frame: pd.DataFrame) -> None:
        if len(frame) <= spec.p:
            raise InputError(f"p = {spec.p} needs more than {spec.p} rows; there are {len(frame)}.")
        self.spec, self.frame = spec, frame
        self.variables: tuple[str, ...] = tuple(frame.columns)
        series = frame.to_numpy()
        self.constant = np.ptp(series / 2, axis=0) <= 4e-16 * abs(series).max(axis=0)
        self._check_magnitudes(series)
        self.center = series.mean(axis=0)
        self.scale = np.where(self.constant, 1.0, series.std(axis=0))
        self.kernel = self.kernel_on(self.standard_series(), self.center, self.scale)

    def _check_magnitudes(self, series: Array) -> None:
        for name, size, constant in zip(
            self.variables, abs(series).max(axis=0), self.constant, strict=True
        ):
            if size > _LARGEST_SCALE or (size < 1 / _LARGEST_SCALE and not constant):
                raise InputError(
                    f"The values of column {name!r} reach {size:.3g}, and the limits are "
                    f"{1 / _LARGEST_SCALE:g} and {_LARGEST_SCALE:g}. Rescale the column."
                )

    def standard_series(self) -> Array:
        series = self.frame.to_numpy() - self.center
        series /= self.scale
        return series

    def kernel_on(self, series: Array, center: Array, scale: Array) -> Kernel:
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
        )

    @cached_property
    def standard_kernel(self) -> Kernel:
        """Takes the parameters of the standardised series."""
        return self.kernel_on(self.standard_series(), np.zeros(self.spec.d), np.ones(self.spec.d))

    @cached_property
    def units(self) -> parameters.Units:
        return parameters.Units(self.spec, self.center, self.scale)

    @cached_property
    def entries(self) -> list[parameters.Entry]:
        return parameters.entries(self.spec)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(entry.name(self.variables) for entry in self.entries)

    @property
    def dates(self) -> int:
        return len(self.frame) - self.spec.p

    @property
    def nobs(self) -> int:
        return self.dates if self.spec.conditional else len(self.frame)

    def vector(self, params: Any, name: str = "params") -> Array:
        """`params` as an array of the right length. A Series is matched by its names."""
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
                f"{name} lacks {listed(absent, most=3)}. If it is in the order of "
                "model.param_names under other names, pass its .to_numpy()."
            )
        return params[list(self.names)]

    def regimes(self, params: Array) -> Regimes:
        """The regimes, or an InputError that says why `params` has no likelihood."""
        if not (finite := np.isfinite(params)).all():
            raise InputError(f"The parameter {self.names[np.argmin(finite)]} must be finite.")
        regimes = parameters.unpack(self.spec, params).checked()
        if self.kernel.loglik_and_gradient(params)[0] == -np.inf:
            raise InputError(
                "The likelihood overflows at these parameters: a regime is too close to a unit "
                "root or a singular covariance, or far from the scale of the data."
            )
        return regimes
