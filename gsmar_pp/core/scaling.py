"""Standardised series and regressors, on which no calculation depends on the user's units.

The series lose their mean and a first estimate of the regressors' effect, and are divided by the
deviation of what is left. The regressors are centred and made orthonormal. So adding Gamma z to the
data, or replacing the regressors with linear combinations of them, changes only `Scaling`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array, runs
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.linalg import dependent_columns
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data.sample import Sample

# The variance of an estimated variance is the fourth power of the scale, and must be a float.
_LARGEST_SCALE = 1e60
# Shares of a column's largest value, below which its variation is rounding.
_CONSTANT = 8e-16
_EXPLAINED = 1e-11
_COLLINEAR = 1e-6  # of a regressor's standard deviation
_GLS_STEPS = 3
_MOST_PERSISTENCE = 0.995


class StandardData(NamedTuple):
    """A sample in standardised units. The rows that no term reads hold zeros."""

    series: Array  # (rows, d)
    regressors: Array  # (rows, k)
    counted: np.ndarray  # for each row after the first p, whether its term counts

    def less_regressors(self, coefficients: Array) -> Array:
        return self.series - self.regressors @ coefficients.T if coefficients.size else self.series


@dataclass(frozen=True, eq=False)
class Scaling:
    """The map to standardised units. This is gsmar_regressors in csrc/gsmar.h.

    The regressors are z = exog_center + exog_root x for the standardised x, and the standardised
    series is (y - center - exog_origin (z - exog_center)) / scale.
    """

    center: Array  # (d)
    scale: Array  # (d)
    exog_center: Array  # (k)
    exog_root: Array  # (k, k), lower triangular
    exog_origin: Array  # (d, k)
    problem: str = ""  # why nothing can be estimated on these data, though they have a likelihood

    @classmethod
    def identity(cls, d: int, k: int) -> Scaling:
        return cls(np.zeros(d), np.ones(d), np.zeros(k), np.eye(k), np.zeros((d, k)))

    def center_at(self, exog: Array) -> Array:
        """The sample's mean of y - Gamma z."""
        return self.center - exog @ self.exog_center

    def expected(self, regressors: Array) -> Array:
        """For each row of z, the value of y at which the standardised series is 0."""
        return self.center + (regressors - self.exog_center) @ self.exog_origin.T

    def standard_data(
        self, sample: Sample, counted: np.ndarray, is_read: np.ndarray
    ) -> StandardData:
        regressors = sample.regressors
        series = sample.values - (self.expected(regressors) if regressors.size else self.center)
        series /= self.scale
        if regressors.size:
            regressors = (regressors - self.exog_center) @ np.linalg.inv(self.exog_root).T
        if not is_read.all():
            series[~is_read] = 0
            regressors = np.where(is_read[:, None], regressors, 0)
        return StandardData(series, regressors, counted)

    def standardised(self, regimes: Regimes) -> Regimes:
        means = regimes.means - self.center_at(regimes.exog)
        exog = (regimes.exog - self.exog_origin) @ self.exog_root
        return replace(regimes, means=means, exog=exog).rescaled(0, 1 / self.scale)

    def restored(self, standard: Regimes) -> Regimes:
        """The inverse of `standardised`."""
        regimes = standard.rescaled(0, self.scale)
        exog = self.exog_origin + regimes.exog @ np.linalg.inv(self.exog_root)
        return replace(regimes, means=regimes.means + self.center_at(exog), exog=exog)


def find_scaling(sample: Sample, is_read: np.ndarray) -> Scaling:
    """From the rows that the likelihood reads."""
    series = sample.values if is_read.all() else sample.values[is_read]
    variables = tuple(sample.frame.columns)
    is_constant = _checked_constant("column", variables, series)
    scaling = replace(
        Scaling.identity(series.shape[1], sample.regressors.shape[1]),
        center=series.mean(axis=0),
        scale=np.where(is_constant, 1.0, series.std(axis=0)),
    )
    if is_constant.any():
        problem = f"Column {variables[is_constant.argmax()]!r} is constant. Leave it out."
        return replace(scaling, problem=problem)
    return _with_regressors(scaling, sample, is_read) if sample.regressors.size else scaling


def _checked_constant(kind: str, names: tuple[str, ...], columns: Array) -> np.ndarray:
    """Which columns are constant. Those of an extreme magnitude are refused."""
    sizes = abs(columns).max(axis=0)
    is_constant = np.ptp(columns / 2, axis=0) <= _CONSTANT / 2 * sizes
    for name, size, is_flat in zip(names, sizes, is_constant, strict=True):
        if size > _LARGEST_SCALE or (size < 1 / _LARGEST_SCALE and not is_flat):
            raise InputError(
                f"The values of {kind} {name!r} reach {size:.3g}, and the limits are "
                f"{1 / _LARGEST_SCALE:g} and {_LARGEST_SCALE:g}. Rescale the {kind}."
            )
    return is_constant


def _with_regressors(scaling: Scaling, sample: Sample, is_read: np.ndarray) -> Scaling:
    names = sample.regressor_names
    regressors = sample.regressors[is_read]
    if (is_constant := _checked_constant("regressor", names, regressors)).any():
        return replace(
            scaling,
            problem=f"The regressor {names[is_constant.argmax()]!r} is constant on the rows that "
            "the likelihood uses, and the regimes have their own intercepts. Leave it out.",
        )
    count = len(regressors)
    center = regressors.mean(axis=0)
    spread = regressors.std(axis=0)
    orthonormal, triangle = np.linalg.qr((regressors - center) / spread / np.sqrt(count))
    if involved := dependent_columns(triangle, _COLLINEAR, names):
        return replace(
            scaling,
            problem=f"The regressors {join_words(involved)} are collinear, with each other or with "
            "the regimes' intercepts, on the rows that the likelihood uses. Leave one out.",
        )
    signs = np.sign(np.diag(triangle))
    standard = orthonormal * signs * np.sqrt(count)
    root = (triangle * signs[:, None] * spread).T

    series = sample.values[is_read]
    centred = series - scaling.center
    lengths = np.diff(runs(is_read)).ravel()
    firsts = np.cumsum(lengths) - lengths
    effects = np.array([_prais_winsten(column, standard, firsts) for column in centred.T])
    scale = (centred - standard @ effects.T).std(axis=0)
    if (is_explained := scale <= _EXPLAINED * abs(series).max(axis=0)).any():
        return replace(
            scaling,
            problem=f"Column {sample.frame.columns[is_explained.argmax()]!r} is collinear with the "
            "regressors, which leave no noise to model. Leave it or one of them out.",
        )
    return Scaling(scaling.center, scale, center, root, effects @ np.linalg.inv(root))


def _prais_winsten(series: Array, regressors: Array, firsts: np.ndarray) -> Array:
    """The coefficients of a regression with AR(1) errors, by Prais and Winsten's (1954) method.

    Least squares would pull a persistent series to its mean at the date of a dummy. All columns are
    centred, the regressors are orthonormal, and `firsts` are the rows that begin a stretch.
    """
    coefficients = series @ regressors / len(series)
    residuals = series - regressors @ coefficients
    columns = np.column_stack([regressors, np.ones(len(series)), residuals])
    has_lag = np.ones(len(series), bool)
    has_lag[firsts] = False
    change: Array = np.zeros_like(coefficients)
    for _ in range(_GLS_STEPS):
        errors = residuals - regressors @ change
        squares = errors @ errors or 1
        lagged_products = errors[1:] @ (errors[:-1] * has_lag[1:])
        persistence = min(float(lagged_products / squares), _MOST_PERSISTENCE)
        filtered = columns - persistence * np.roll(columns, 1, axis=0)
        filtered[firsts] = np.sqrt(1 - persistence**2) * columns[firsts]
        products = filtered.T @ filtered
        change = np.linalg.solve(products[:-1, :-1], products[:-1, -1])[:-1]
    return coefficients + change
