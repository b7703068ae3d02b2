"""The kernel of one model on one data set, which it holds standardised."""

from functools import cached_property
from itertools import islice, permutations
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import real_array
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.core import shocks
from gsmar_pp.core._native import Kernel
from gsmar_pp.core.constraint_map import impact_pattern
from gsmar_pp.core.parameters import Parameters
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec
from gsmar_pp.core.units import Units

# The variance of an estimated variance is the fourth power of the scale, and must be a float.
_LARGEST_SCALE = 1e60


class Likelihood:
    def __init__(self, spec: Spec, frame: pd.DataFrame) -> None:
        if len(frame) <= spec.p:
            raise InputError(f"p = {spec.p} needs more than {spec.p} rows; there are {len(frame)}.")
        self.spec, self.frame, self.parameters = spec, frame, Parameters(spec)
        self.variables: tuple[str, ...] = tuple(frame.columns)
        series = frame.to_numpy()
        self.constant = np.ptp(series / 2, axis=0) <= 4e-16 * abs(series).max(axis=0)
        self._check_magnitudes(series)
        self.center = series.mean(axis=0)
        self.scale = np.where(self.constant, 1.0, series.std(axis=0))
        self.kernel = self.kernel_on(self.standard_series())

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

    def standardised(self, regimes: Regimes) -> Regimes:
        return regimes.standardised(self.center, self.scale)

    def kernel_on(self, standard_series: Array) -> Kernel:
        return self._kernel(standard_series, self.center, self.scale, self.parameters)

    def _kernel(self, series: Array, center: Array, scale: Array, parameters: Parameters) -> Kernel:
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

    @cached_property
    def standard_kernel(self) -> Kernel:
        """Takes the parameters of the standardised series."""
        zeros = np.zeros(self.spec.d)
        return self._kernel(self.standard_series(), zeros, zeros + 1, self.units.standard)

    @cached_property
    def units(self) -> Units:
        return Units(self.parameters, self.center, self.scale)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(
            entry.name(self.variables, self.spec.shocks) for entry in self.parameters.entries
        )

    def free_parameters(self, params: Array) -> int:
        """The length of the vector, less what an unidentified W leaves redundant."""
        if not self.spec.structural:
            return len(params)
        standard = self.standardised(self.parameters.unpack(params))
        return len(params) - self.units.standard.redundant(standard)

    def contains(self, standard: Regimes) -> bool:
        """Whether standardised regimes meet the constraints, in some order of theirs."""
        parameters = self.units.standard
        if self.spec.structural and standard.impact is None:
            standard = shocks.decomposed(standard) if standard.count <= 2 else standard
            if standard.impact is None:
                return False
        for order in islice(permutations(range(standard.count)), 720):
            moved = standard.reordered(np.array(order))
            if self.spec.structural:
                pattern = impact_pattern(self.spec)
                if not (parameters.holds(moved) and shocks.meets(moved, pattern)):
                    moved = shocks.in_standard_order(moved, pattern, False)
                if not shocks.meets(moved, pattern, tolerance=1e-9):
                    continue
            if np.isinf(moved.df[: self.spec.gaussian]).all() and parameters.holds(moved):
                return True
        return False

    @property
    def n_obs(self) -> int:
        return len(self.frame) - self.spec.p

    @property
    def sample_size(self) -> int:
        return self.n_obs if self.spec.conditional else len(self.frame)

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
                f"{name} lacks {join_words(absent, most=3)}. If it is in the order of "
                "model.param_names under other names, pass its .to_numpy()."
            )
        return params[list(self.names)]

    def regimes(self, params: Array) -> Regimes:
        """The regimes, or an InputError that says why `params` has no likelihood."""
        if not (finite := np.isfinite(params)).all():
            raise InputError(f"The parameter {self.names[np.argmin(finite)]} must be finite.")
        regimes = self.parameters.unpack(params).checked()
        signs = self.parameters.map.signs
        if (
            self.spec.structural
            and (wrong := (signs != 0) & (signs * regimes.decomposition[0] <= 0)).any()
        ):
            row, shock = np.argwhere(wrong)[0]
            raise InputError(
                f"impact[{self.variables[row]},{self.spec.shocks[shock]}] breaks its sign constraint."
            )
        if self.kernel.loglik_and_gradient(params)[0] == -np.inf:
            raise InputError(
                "The likelihood overflows at these parameters: a regime is too close to a unit "
                "root or a singular covariance, or far from the scale of the data."
            )
        return regimes
