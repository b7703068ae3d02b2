"""Second derivatives of the log-likelihood, with any log prior, on the standardised series.

They are central differences of the analytic gradient.
"""

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.linalg import definite_inverse
from gsmar_pp.core._native import MAX_DF
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.sensitivity import small_steps
from gsmar_pp.core.shocks import binding_signs

# A step is at most this share of its parameter's standard error, given all the others.
_LARGEST_STEP = 3e-3
_PROFILE_FALL = 4
_PROFILE_POINTS = 81
_NEWTON_STEPS = 4
# Beyond this, a Hessian costs as much as a search, and is made only when it is asked for.
QUICK_HESSIAN_PARAMETERS = 300


def _is_df(likelihood: Likelihood) -> np.ndarray:
    return np.array([entry.kind == "df" for entry in likelihood.parameters.entries])


@np.errstate(over="ignore", invalid="ignore")  # as where a weight is 1e-300
def standard_hessian(likelihood: Likelihood, point: Array) -> Array:
    """The Hessian in the standardised parameters, at such a point; NaN on the very edge."""
    evaluate = likelihood.standard_penalised.loglik_and_gradient
    largest_change = _LARGEST_STEP**2 * max(1, likelihood.n_obs / 1000)
    hessian = np.empty((len(point), len(point)))
    # At min_df the difference is one-sided, as the kernel refuses anything lower.
    floors = np.where(_is_df(likelihood), likelihood.spec.constraints.min_df or 0, -np.inf)
    moved = point.copy()
    for k, step in enumerate(small_steps(likelihood.units.standard, point)):
        while True:
            above = point[k] + step
            below = max(point[k] - step, floors[k])
            if above == below:
                return np.full_like(hessian, np.nan)
            moved[k] = above
            upper, upper_gradient = evaluate(moved)
            moved[k] = below
            lower, lower_gradient = evaluate(moved)
            hessian[k] = (upper_gradient - lower_gradient) / (above - below)
            inside = upper + lower > -np.inf
            is_small = step**2 * abs(hessian[k, k]) < largest_change
            if inside and (is_small or step < 1e-13 * abs(point[k])):
                break
            step /= 8
        moved[k] = point[k]
    return (hessian + hessian.T) / 2


def interior(likelihood: Likelihood, params: Array) -> np.ndarray:
    """False for degrees of freedom at either end of their range, and for signs that bind."""
    parameters = likelihood.parameters
    is_extreme = (params < likelihood.spec.lowest_df + 1e-3) | (params > MAX_DF / 100)
    free = ~(_is_df(likelihood) & is_extreme)
    if likelihood.spec.structural:
        binding = binding_signs(parameters.unpack(params), parameters.map.signs)
        free &= [e.kind != "impact" or not binding[e.row, e.shock] for e in parameters.entries]
    return free


def inverse_information(hessian: Array, free: np.ndarray) -> Array | None:
    """The inverse of -hessian among the free parameters and zero elsewhere, at a maximum."""
    if (among_free := definite_inverse(-hessian[np.ix_(free, free)])) is None:
        return None
    inverse = np.zeros_like(hessian)
    inverse[np.ix_(free, free)] = among_free
    return inverse


def polish(likelihood: Likelihood, params: Array) -> Array | None:
    """Newton steps from where L-BFGS ended, for as long as they shrink the gradient.

    None if the Hessian would take long, or is not negative definite.
    """
    if len(params) > QUICK_HESSIAN_PARAMETERS:
        return None
    point = likelihood.units.to_standard(params)
    inverse = inverse_information(standard_hessian(likelihood, point), interior(likelihood, params))
    if inverse is None:
        return None
    evaluate = likelihood.standard_penalised.loglik_and_gradient
    loglik, gradient = evaluate(point)
    for _ in range(_NEWTON_STEPS):
        step = inverse @ gradient
        new_loglik, new_gradient = evaluate(point + step)
        fell = new_loglik < loglik - 1e-12 * likelihood.n_obs
        if fell or new_gradient @ inverse @ new_gradient >= gradient @ step:
            break
        point = point + step
        loglik, gradient = new_loglik, new_gradient
    return likelihood.units.to_user(point)


def profile(likelihood: Likelihood, params: Array, k: int) -> tuple[Array, Array]:
    """Values of parameter k, centred on its own, and the objective with the others fixed."""
    moved = params.copy()

    def loglik_after(change: float) -> float:
        moved[k] = params[k] + change
        return likelihood.penalised.loglik(moved)

    # Widens until the likelihood has fallen on some side, or the parameter has doubled.
    unit = likelihood.units.sizes[k]
    reach = unit * 1e-8
    widest = max(abs(params[k]), unit)
    lowest = loglik_after(0) - _PROFILE_FALL
    while reach < widest and min(loglik_after(-reach), loglik_after(reach)) > lowest:
        reach *= 1.5
    changes = np.linspace(-reach, reach, _PROFILE_POINTS)
    return params[k] + changes, np.array([loglik_after(change) for change in changes])
