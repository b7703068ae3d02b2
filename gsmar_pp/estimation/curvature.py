"""Second derivatives, by central differences of the analytic gradient on standardised series."""

import numpy as np

from ..core._native import MAX_DF, MIN_DF
from ..core.arrays import Array
from ..core.likelihood import Likelihood

_RELATIVE_STEP = 1e-5
# A step is at most this share of its parameter's standard error, given all the others.
_LARGEST_STEP = 3e-3
_NEWTON_STEPS = 4
_NEWTON_MAX_PARAMETERS = 1000


def _first_steps(likelihood: Likelihood, point: Array) -> Array:
    variances = {
        (entry.regime, entry.row): value
        for entry, value in zip(likelihood.entries, point, strict=True)
        if entry.kind == "cov" and entry.row == entry.col
    }
    sizes = np.ones(len(point))
    for k, entry in enumerate(likelihood.entries):
        if entry.kind == "cov":
            sizes[k] = np.sqrt(
                variances[entry.regime, entry.row] * variances[entry.regime, entry.col]
            )
        elif entry.kind in ("weights", "df"):
            sizes[k] = point[k] - 2 * (entry.kind == "df")
    return _RELATIVE_STEP * sizes


def standard_hessian(likelihood: Likelihood, point: Array) -> Array:
    """The Hessian in the standardised parameters, at such a point; NaN on the very edge."""
    evaluate = likelihood.standard_kernel.loglik_and_gradient
    per_date = _LARGEST_STEP**2 * max(1, likelihood.dates / 1000)
    hessian, moved = np.empty((len(point), len(point))), point.copy()
    for k, step in enumerate(_first_steps(likelihood, point)):
        while True:
            above, below = point[k] + step, point[k] - step
            if above == below:
                return np.full_like(hessian, np.nan)
            moved[k] = above
            upper, upper_gradient = evaluate(moved)
            moved[k] = below
            lower, lower_gradient = evaluate(moved)
            hessian[k] = (upper_gradient - lower_gradient) / (above - below)
            inside = upper + lower > -np.inf
            if inside and (step**2 * abs(hessian[k, k]) < per_date or step < 1e-13 * abs(point[k])):
                break
            step /= 8
        moved[k] = point[k]
    return (hessian + hessian.T) / 2


def interior(likelihood: Likelihood, params: Array) -> np.ndarray:
    """False for degrees of freedom at either end of their range."""
    is_df = np.array([entry.kind == "df" for entry in likelihood.entries])
    return ~(is_df & ((params < MIN_DF + 1e-3) | (params > MAX_DF / 100)))


def inverse_information(hessian: Array, free: np.ndarray) -> Array | None:
    """The inverse of -hessian among the free parameters and zero elsewhere, at a maximum."""
    information = -hessian[np.ix_(free, free)]
    if not (np.diag(information) > 0).all():
        return None
    spread = np.sqrt(np.diag(information))
    try:
        root = np.linalg.cholesky(information / np.outer(spread, spread))
    except np.linalg.LinAlgError:
        return None
    # Below this, a pivot is the rounding error of the differences.
    if np.diag(root).min() < 1e-5:
        return None
    whitener = np.linalg.inv(root) / spread
    inverse = np.zeros_like(hessian)
    inverse[np.ix_(free, free)] = whitener.T @ whitener
    return inverse


def polish(likelihood: Likelihood, params: Array) -> Array:
    """Newton steps from the end of a climb, for as long as they shrink the gradient."""
    if len(params) > _NEWTON_MAX_PARAMETERS:
        return params
    point = likelihood.units.to_standard(params)
    inverse = inverse_information(standard_hessian(likelihood, point), interior(likelihood, params))
    if inverse is None:
        return params
    evaluate = likelihood.standard_kernel.loglik_and_gradient
    height, gradient = evaluate(point)
    for _ in range(_NEWTON_STEPS):
        step = inverse @ gradient
        new_height, new_gradient = evaluate(point + step)
        fell = new_height < height - 1e-12 * likelihood.dates
        if fell or new_gradient @ inverse @ new_gradient >= gradient @ step:
            break
        point, height, gradient = point + step, new_height, new_gradient
    return likelihood.units.to_user(point)
