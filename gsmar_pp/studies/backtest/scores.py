"""Scores of a forecast against what happened: (horizon, variable, field) arrays of FIELDS.

The log score and the continuous ranked probability score (CRPS) are as in Gneiting and Raftery
(2007). "paths" is how many paths in effect make up a log score. All are NaN for a date that is
missing or excluded.
"""

import numpy as np

from gsmar_pp._util.arrays import Array, history_windows
from gsmar_pp._util.linalg import whitener
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.whitening import log_constant
from gsmar_pp.data.sample import Sample
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.paths import simulate_paths

FIELDS = ("mean", "lower", "upper", "pit", "crps", "log_score", "joint_log_score", "paths")


def _table(**fields: Array | float) -> Array:
    """(variable, field), of one value for each variable or one for all."""
    return np.column_stack(np.broadcast_arrays(*(fields[name] for name in FIELDS)))


def _unscored(d: int) -> Array:
    return np.full((d, len(FIELDS)), np.nan)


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
    regimes: Regimes, sample: Sample, future: Sample, level: float, n_paths: int, seed: int
) -> Array:
    """Means and densities average the exact ones of each path's last step, so the first is exact."""
    d, p = regimes.d, regimes.p
    past = sample.less_regressors(regimes.exog)
    window = history_windows(past, p)[-1:]
    paths = simulate_paths(regimes, window, len(future.frame), n_paths, Run(seed)).y
    rows = np.concatenate([np.broadcast_to(past[-p:], (n_paths, p, d)), paths], axis=1)
    scores = []
    effects = future.regressors @ regimes.exog.T
    for h, actual in enumerate(future.less_regressors(regimes.exog)):
        if not future.usable[h]:
            scores.append(_unscored(d))
            continue
        last_step = OneStepDistribution.after(regimes, rows[:, h : h + p][:, ::-1] if h else window)
        marginal = np.array([_log_mean(last_step.log_density(actual, [i])) for i in range(d)])
        log_scores, marginal_paths = marginal.T
        joint_log_score, joint_paths = marginal[0]
        if d > 1:
            joint_log_score, joint_paths = _log_mean(last_step.log_density(actual, list(range(d))))
        draws = np.sort(np.ascontiguousarray(paths[:, h].T))
        lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=1)
        table = _table(
            mean=last_step.mean.mean(axis=0) + effects[h],
            lower=lower + effects[h],
            upper=upper + effects[h],
            pit=((draws < actual[:, None]).sum(axis=1) + 0.5) / (n_paths + 1),
            crps=_sample_crps(draws, actual),
            log_score=log_scores,
            joint_log_score=joint_log_score,
            paths=np.minimum(marginal_paths, joint_paths) if h else np.inf,
        )
        scores.append(table)
    return np.array(scores)


def linear_scores(likelihood: Likelihood, future: Sample, level: float) -> Array:
    """Of the Gaussian VAR by least squares, stable or not. All are exact.

    Its coefficients of any regressors are those of the `Scaling`.
    """
    from scipy.special import ndtr, ndtri

    d, p = likelihood.spec.d, likelihood.spec.p
    linear_var = likelihood.linear_var
    scaling = likelihood.scaling
    scale = scaling.scale
    companion = np.vstack([linear_var.coefficients[1:].T, np.eye(d * (p - 1), d * p)])
    last = likelihood.sample.rows(slice(-p, None))
    state = ((last.values - scaling.expected(last.regressors)) / scale)[::-1].ravel()
    cov = np.zeros_like(companion)
    scores = []
    for h, center in enumerate(scaling.expected(future.regressors)):
        state = companion @ state
        state[:d] += linear_var.coefficients[0]
        cov = companion @ cov @ companion.T
        cov[:d, :d] += linear_var.residual_cov
        if not future.usable[h]:
            scores.append(_unscored(d))
            continue
        errors = (future.values[h] - center) / scale - state[:d]
        spread = np.sqrt(np.diag(cov)[:d])
        quantiles = state[:d] + spread * ndtri([[0.5], [(1 - level) / 2], [(1 + level) / 2]])
        mean, lower, upper = center + scale * quantiles
        z = errors / spread
        log_normal = log_constant(np.inf, 1) - z**2 / 2
        matrix = whitener(cov[:d, :d])
        log_joint = log_constant(np.inf, d) - np.square(matrix @ errors).sum() / 2
        table = _table(
            mean=mean,
            lower=lower,
            upper=upper,
            pit=ndtr(z),
            crps=scale * spread * (z * (2 * ndtr(z) - 1) + 2 * np.exp(log_normal) - np.pi**-0.5),
            log_score=log_normal - np.log(scale * spread),
            joint_log_score=log_joint + np.log(np.diag(matrix) / scale).sum(),
            paths=np.inf,
        )
        scores.append(table)
    return np.array(scores)
