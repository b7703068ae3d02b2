"""Scores of forecasts against what happened, as arrays that end in (variable, field) of FIELDS.

The log score, the continuous ranked probability score (CRPS) and the pinball loss are as in Gneiting
and Raftery (2007). "paths" is how many paths in effect make up a log score. Rows count back from the
end of the data, and a forecast is known by its first row.
"""

from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array, history_windows
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.predictive import Component, Predictive
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.explosions import capped
from gsmar_pp.dynamics.paths import simulate_paths
from gsmar_pp.dynamics.pooling import path_counts
from gsmar_pp.dynamics.predictor import Predictor, Term

FIELDS = (
    "mean",
    "lower",
    "upper",
    "pit",
    "crps",
    "log_score",
    "joint_log_score",
    "paths",
    "pinball",
)
DECILES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
_NODES_OF_CRPS = 48


class Scoring(NamedTuple):
    """The settings that all the scores share."""

    horizon: int
    level: float
    n_paths: int
    quantiles: Array

    @property
    def shares(self) -> Array:
        """The ends of the interval, the median, and then the quantiles of the pinball loss."""
        return np.array([(1 - self.level) / 2, (1 + self.level) / 2, 0.5, *self.quantiles])

    def steps(self, row: int) -> int:
        return min(self.horizon, -row)

    def table(self, at_shares: Array, actual: Array, mean: Array, **fields: Array | float) -> Array:
        """The median stands in for a mean that is infinite, as that of a level in logs may be."""
        lower, upper, median = at_shares[:3]
        fields |= {
            "mean": np.where(np.isinf(mean), median, mean),
            "lower": lower,
            "upper": upper,
            "pinball": pinball(at_shares[3:], self.quantiles, actual),
        }
        return np.stack(np.broadcast_arrays(*(fields[name] for name in FIELDS)), axis=-1)


def pinball(quantiles: Array, shares: Array, actual: Array) -> Array:
    """The mean over the first axis, which has a quantile for each share."""
    errors = np.moveaxis(actual - quantiles, 0, -1)
    return np.maximum(shares * errors, (shares - 1) * errors).mean(axis=-1)


def mixture_scores(
    predictor: Predictor, rows: np.ndarray, scoring: Scoring, seeds: list[int], is_capped: bool
) -> list[Array]:
    """(horizon, variable, field) for each row. The first horizon is exact, and needs no paths."""
    blocks = (rows[block] for block in predictor.blocks(len(rows), _NODES_OF_CRPS))
    first = np.concatenate(
        [exact_scores(predictor.at(own), predictor.data.values[own], scoring) for own in blocks]
    )
    if scoring.horizon == 1:
        return list(first[:, None])
    return [
        np.array([own, *_later_scores(predictor, row, scoring, seed, is_capped)])
        for own, row, seed in zip(first, rows.tolist(), seeds, strict=True)
    ]


def exact_scores(predictive: Predictive, actual: Array, scoring: Scoring) -> Array:
    """(date, variable, field). A missing value is scored at the median, and dropped later."""
    at_shares = predictive.quantile(scoring.shares[:, None, None])
    actual = np.where(np.isnan(actual), at_shares[2], actual)
    series = list(range(actual.shape[1]))
    return scoring.table(
        at_shares,
        actual,
        predictive.mean,
        pit=predictive.cdf(actual),
        crps=predictive.crps(actual),
        log_score=np.column_stack([predictive.log_density(actual, [i]) for i in series]),
        joint_log_score=predictive.log_density(actual, series)[:, None],
        paths=np.inf,
    )


class _Paths:
    """Those of one term, from which each horizon's last step is exact."""

    def __init__(
        self, term: Term, row: int, steps: int, count: int, run: Run, in_levels: bool
    ) -> None:
        self._regimes = regimes = term.regimes
        start = len(term.sample.frame) + row
        past = term.sample.less_regressors(regimes.exog)[start - regimes.p : start]
        own = simulate_paths(regimes, history_windows(past, regimes.p), steps, count, run).y
        self._rows = np.concatenate([np.broadcast_to(past, (count, *past.shape)), own], axis=1)
        self._regressors = term.sample.regressors[start : start + steps]
        self._levels = term.sample.levels if in_levels else None
        self.y: Array = own + self._regressors @ regimes.exog.T
        if self._levels is not None:
            changes = np.where(self._levels.differenced, self.y, 0)
            self._offsets = (
                self._levels.offsets(np.array([start])) + changes.cumsum(axis=1) - changes
            )
            with np.errstate(over="ignore"):
                self.y = self._levels.restore(self.y, start)

    def last_step(self, h: int) -> Component:
        """Its dates are the paths."""
        lags = self._rows[:, h : h + self._regimes.p][:, ::-1]
        step = OneStepDistribution.after(self._regimes, lags).shifted(self._regressors[h])
        own = Component.of(1, step)
        return own if self._levels is None else own.moved(self._offsets[:, h], self._levels.logged)


def _later_scores(
    predictor: Predictor, row: int, scoring: Scoring, seed: int, is_capped: bool
) -> list[Array]:
    """Means and densities average the exact ones of each path's last step."""
    steps, data, terms = scoring.steps(row), predictor.data, predictor.terms
    if steps == 1:
        return []
    counts = path_counts(np.array([term.weight for term in terms]), scoring.n_paths)
    runs = Run(seed).parts(len(terms)) if len(terms) > 1 else [Run(seed)]
    parts = [
        _Paths(term, row, steps, count, run, predictor.in_levels)
        for term, count, run in zip(terms, counts.tolist(), runs, strict=True)
        if count
    ]
    paths = np.concatenate([part.y for part in parts])
    if is_capped:
        paths = capped(paths, data.values[:row])
    d = paths.shape[2]
    scores = []
    for h in range(1, steps):
        actual = data.values[row + h]
        if not data.usable[row + h]:
            scores.append(np.full((d, len(FIELDS)), np.nan))
            continue
        last_steps = [part.last_step(h) for part in parts]
        log_scores, marginal_paths = np.transpose(
            [_log_score(last_steps, actual, [i]) for i in range(d)]
        )
        joint_log_score, joint_paths = log_scores[0], marginal_paths[0]
        if d > 1:
            joint_log_score, joint_paths = _log_score(last_steps, actual, list(range(d)))
        draws = np.sort(np.ascontiguousarray(paths[:, h].T))
        table = scoring.table(
            np.quantile(draws, scoring.shares, axis=1),
            actual,
            np.concatenate([Predictive([own]).mean for own in last_steps]).mean(axis=0),
            pit=((draws < actual[:, None]).sum(axis=1) + 0.5) / (len(paths) + 1),
            crps=_sample_crps(draws, actual),
            log_score=log_scores,
            joint_log_score=joint_log_score,
            paths=np.minimum(marginal_paths, joint_paths),
        )
        scores.append(table)
    return scores


def _log_score(
    last_steps: list[Component], actual: Array, chosen: list[int]
) -> tuple[float, float]:
    """The log of the paths' mean density, and how many of them in effect make it up."""
    logs = np.concatenate([own.log_density(actual, chosen) for own in last_steps])
    if logs.max() == -np.inf:
        return -np.inf, np.inf
    weights = np.exp(logs - logs.max())
    return logs.max() + np.log(weights.mean()), weights.sum() ** 2 / np.square(weights).sum()


# scoringrules has the CRPS, but takes three seconds to import, in every worker. Tests compare with it.
def _sample_crps(ordered: Array, actual: Array) -> Array:
    """E|X - y| - E|X - X'| / 2, without bias, from each row of sorted draws."""
    count = ordered.shape[1]
    spread = ordered @ (2 * np.arange(count) + 1 - count) / (count * (count - 1))
    return abs(ordered - actual[:, None]).mean(axis=1) - spread
