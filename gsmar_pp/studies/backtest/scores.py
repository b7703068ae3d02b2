"""Scores of a forecast against what happened: (horizon, variable, field) arrays of FIELDS."""

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.core.densities import Conditional
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.linear_var import LinearFit
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.whitening import log_constant, whitener
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.paths import simulate_paths

FIELDS = ("mean", "lower", "upper", "pit", "crps", "log_score", "joint_log_score", "paths")


def _log_mean(logs: Array) -> tuple[float, float]:
    """The log of the mean of the exponentials, and how many of them in effect make it up."""
    weights = np.exp(logs - logs.max())
    return logs.max() + np.log(weights.mean()), weights.sum() ** 2 / np.square(weights).sum()


# scoringrules has the CRPS, but takes three seconds to import, in every worker. Tests compare with it.
def _sample_crps(ordered: Array, actual: Array) -> Array:
    """E|X - y| - E|X - X'| / 2, without bias, from each row of sorted draws."""
    count = ordered.shape[1]
    spread = ordered @ (2 * np.arange(count) + 1 - count) / (count * (count - 1))
    return abs(ordered - actual[:, None]).mean(axis=1) - spread


def mixture_scores(
    regimes: Regimes, past: Array, future: Array, level: float, n_paths: int, seed: int
) -> Array:
    """Means and densities average the exact ones of each path's last step, so the first is exact."""
    d, p, window = regimes.d, regimes.p, past[None, : -regimes.p - 1 : -1]
    paths = simulate_paths(regimes, window, len(future), n_paths, Run(seed)).y
    rows = np.concatenate([np.broadcast_to(past[-p:], (n_paths, p, d)), paths], axis=1)
    scores = np.empty((len(future), d, len(FIELDS)))
    for h, actual in enumerate(future):
        last = Conditional.after(regimes, rows[:, h : h + p][:, ::-1] if h else window)
        marginal = np.array([_log_mean(last.log_density(actual, [i])) for i in range(d)])
        joint = _log_mean(last.log_density(actual, list(range(d)))) if d > 1 else marginal[0]
        draws = np.sort(np.ascontiguousarray(paths[:, h].T))
        columns = (
            last.mean.mean(axis=0),
            *np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=1),
            ((draws < actual[:, None]).sum(axis=1) + 0.5) / (n_paths + 1),
            _sample_crps(draws, actual),
            marginal[:, 0],
            joint[0],
            np.minimum(marginal[:, 1], joint[1]) if h else np.inf,
        )
        scores[h] = np.column_stack(np.broadcast_arrays(*columns))
    return scores


def linear_scores(likelihood: Likelihood, linear: LinearFit, future: Array, level: float) -> Array:
    """Of the Gaussian VAR by least squares, stable or not. All are exact."""
    from scipy.special import ndtr, ndtri

    d, p, scale = likelihood.spec.d, likelihood.spec.p, likelihood.scale
    companion = np.vstack([linear.coefficients[1:].T, np.eye(d * (p - 1), d * p)])
    state, cov = likelihood.standard_series()[: -p - 1 : -1].ravel(), np.zeros_like(companion)
    scores = np.empty((len(future), d, len(FIELDS)))
    for h, actual in enumerate((future - likelihood.center) / scale):
        state, cov = companion @ state, companion @ cov @ companion.T
        state[:d] += linear.coefficients[0]
        cov[:d, :d] += linear.residual_cov
        mean, spread = state[:d], np.sqrt(np.diag(cov)[:d])
        ends = mean + spread * ndtri([[0.5], [(1 - level) / 2], [(1 + level) / 2]])
        z, matrix = (actual - mean) / spread, whitener(cov[:d, :d])
        logs, squares = (
            log_constant(np.inf, 1) - z**2 / 2,
            np.square(matrix @ (actual - mean)).sum(),
        )
        columns = (
            *(likelihood.center + scale * ends),
            ndtr(z),
            scale * spread * (z * (2 * ndtr(z) - 1) + 2 * np.exp(logs) - np.pi**-0.5),
            logs - np.log(scale * spread),
            log_constant(np.inf, d) - squares / 2 + np.log(np.diag(matrix) / scale).sum(),
            np.inf,
        )
        scores[h] = np.column_stack(np.broadcast_arrays(*columns))
    return scores
