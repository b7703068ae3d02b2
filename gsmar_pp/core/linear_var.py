"""The linear VAR, which shows exact dependence in the data and sets the scale of the search."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gsmar_pp._util.arrays import Array, lag_windows, row_blocks
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.linalg import dependent_columns
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.scaling import StandardData

# Shares of a column's standard deviation. The first allows for data rounded to six digits.
_COLLINEAR = 1e-5
_DETERMINISTIC = 1e-7


@dataclass(frozen=True)
class LinearVAR:
    """The VAR by least squares on the standardised series."""

    coefficients: Array  # (1 + dp, d)
    residual_root: Array  # (d, d), lower Cholesky factor of the residual covariance

    @property
    def residual_cov(self) -> Array:
        return self.residual_root @ self.residual_root.T

    def whitened_residuals(self, data: StandardData, p: int) -> Array:
        """A row for each date, with zeros where its term does not count."""
        series = data.series
        whitener = np.linalg.inv(self.residual_root).T
        residuals = np.empty((len(series) - p, series.shape[1]), order="F")
        loadings = np.vstack([-self.coefficients @ whitener, whitener])
        for rows in row_blocks(len(residuals), len(loadings)):
            residuals[rows] = _design(series, p, rows) @ loadings
        residuals[~data.counted] = 0
        return residuals


def _design(series: Array, p: int, rows: slice) -> Array:
    """For each of those observations: 1, its lags and its value."""
    lags = lag_windows(series, p)[rows]
    return np.hstack([np.ones((len(lags), 1)), lags.reshape(len(lags), -1), series[p:][rows]])


def fit_linear_var(data: StandardData, p: int, variables: tuple[str, ...]) -> LinearVAR:
    """By a QR decomposition in blocks of rows. Series that depend exactly on others are refused."""
    d = len(variables)
    n_obs = int(data.counted.sum())
    triangle: Any = np.empty((0, 1 + d * (p + 1)))
    for rows in row_blocks(len(data.counted), triangle.shape[1]):
        design = _design(data.series, p, rows)[data.counted[rows]]
        triangle = np.linalg.qr(np.vstack([triangle, design]), mode="r")
    triangle *= np.copysign(n_obs**-0.5, np.diag(triangle))[:, None]
    if involved := dependent_columns(triangle[1:, -d:], _COLLINEAR, variables):
        if len(involved) == 1:
            raise InputError(
                f"Column {involved[0]} is constant after its first rows. Leave it out."
            )
        raise InputError(
            f"Columns {join_words(involved)} are collinear: one is a linear combination of the "
            "others. Leave one out."
        )
    if involved := dependent_columns(triangle[1:, 1:], _DETERMINISTIC, variables):
        raise InputError(
            f"The values and lags of {join_words(involved)} are collinear, so there is no noise to "
            "model. Leave out any column that is a time trend, a fixed cycle, or a lag or "
            "difference of another; difference a series that grows explosively."
        )
    coefficients = np.linalg.solve(triangle[:-d, :-d], triangle[:-d, -d:])
    return LinearVAR(coefficients, residual_root=triangle[-d:, -d:].T)
