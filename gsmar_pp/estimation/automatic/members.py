"""Estimates the models of an automatic pool, and leaves out those that fail or explode."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.workers import Workers
from gsmar_pp.core.constraints import Constraints
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors.settings import Priors
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.deterministic import DeterministicTerms
from gsmar_pp.data.repairs import Treatment
from gsmar_pp.data.sample import Sample
from gsmar_pp.estimation.automatic.recipes import Recipe
from gsmar_pp.estimation.automatic.traits import Reading
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.estimation.search.maximise import completed, maximise

_LEAST_DF = 4  # with fewer, sums of log changes have rare paths that swamp their mean
_LEAST_UNTAMED_DF = 2.1
_PRIORS = Priors(cross_ar_sd=0.25)
# Levels have large own coefficients that offset each other. Those of the other series stay as small.
_LEVEL_PRIORS = Priors(ar_sd=5, shrinkage=10, cross_ar_sd=0.025)
_ROUNDS = {1: 1, 2: 4}  # by regimes; in a pool, a higher maximum gains nothing
_ROWS_PER_LAG = 4
_ROWS_FOR_TWO_REGIMES = 60  # for each series
_FEWEST_ROWS = 8
_LEAST_WIDENING = 1.15


class Member(NamedTuple):
    """An estimate, with the way from levels to its sample."""

    estimate: Estimate
    treatment: Treatment


def estimated(recipe: Recipe, reading: Reading, levels: Sample, seed: int, jobs: int) -> Member:
    """Or an InputError that says why not, as a clause."""
    # A level that returns only slowly is left as it is, since the forecast must start from it.
    is_slow = np.array(
        [
            kind in (None, "log") and not own.is_stationary
            for kind, own in zip(recipe.kinds, reading.series, strict=True)
        ]
    )
    treatment = Treatment.of(
        levels, recipe.kinds, reading.terms, reading.recent, ~is_slow & recipe.tames
    )
    sample = treatment.sample(levels)
    rows, d = sample.frame.shape
    if rows < (_FEWEST_ROWS if recipe.regimes == 1 else _ROWS_FOR_TWO_REGIMES * d):
        raise InputError("the rows are too few")
    spans = spans_within(recipe, rows)
    p = spans[-1]
    if recipe.window:
        is_early = np.arange(rows) < rows - p - max(recipe.window, _ROWS_PER_LAG * d * p)
        sample = replace(sample, excluded=sample.excluded | is_early)
    constraints = Constraints(har=spans, min_df=_LEAST_DF if recipe.tames else _LEAST_UNTAMED_DF)
    spec = Spec(d, p, 0, recipe.regimes, True, "intercept", constraints, len(reading.terms.names))
    likelihood = Likelihood(spec, sample, _LEVEL_PRIORS if is_slow.any() else _PRIORS)
    size = 1 + len(spans) + spec.regressors  # of an equation, less the other series' shrunken lags
    if likelihood.n_obs < 2 * size:
        raise InputError("the rows are too few")
    rounds = _ROUNDS[recipe.regimes]
    search = completed(maximise(likelihood, seed=seed, rounds=rounds, workers=Workers(jobs)))
    if not search.best.sound:
        raise InputError(f"it has no sound maximum, as {search.best.reason}")
    count = likelihood.n_obs if spec.regressors else rows - p
    return Member(_widened(Estimate.best_of(likelihood, search), count, size), treatment)


def spans_within(recipe: Recipe, rows: int) -> list[int]:
    """Those that so many rows allow."""
    most = max(rows // (_ROWS_PER_LAG * len(recipe.kinds)), 1)
    return [span for span in recipe.spans if span <= most]


def _widened(estimate: Estimate, count: int, size: int) -> Estimate:
    """In a short sample, by Akaike's (1970) final prediction error, for the error of the estimates."""
    factor = (count + size) / (count - size)
    if factor < _LEAST_WIDENING:
        return estimate
    regimes = estimate.regimes.with_scaled_covariances(np.full(estimate.spec.regimes, factor))
    return Estimate(estimate.likelihood, estimate.likelihood.parameters.pack(regimes))


def _kind_of_walk(levels: Array) -> str:
    """In logs only if the growth is clearly steadier than the changes."""
    if len(levels) < _FEWEST_ROWS or levels.min() <= 0:
        return "diff"
    logs = np.log(levels)
    is_steadier = np.diff(logs).std() * np.exp(logs.mean()) < np.diff(levels).std() / 2
    return "log_diff" if is_steadier else "diff"


def random_walk(levels: Sample, terms: DeterministicTerms) -> Member:
    """With normal errors, and with each series' mean change as its drift if that is significant."""
    d = levels.frame.shape[1]
    treatment = Treatment.plain(tuple(map(_kind_of_walk, levels.values[levels.complete].T)), terms)
    sample = treatment.sample(levels)
    changes = sample.values[sample.complete]
    design = np.column_stack([np.ones(len(changes)), sample.regressors[sample.complete]])
    coefficients = np.linalg.lstsq(design, changes)[0]
    count, free = len(changes), max(len(changes) - design.shape[1], 1)
    variances = np.square(changes - design @ coefficients).sum(axis=0) / free
    coefficients[0] *= count * coefficients[0] ** 2 > 4 * variances
    errors = changes - design @ coefficients
    cov = errors.T @ errors / free * (1 + design.shape[1] / count)
    # The floor gives a constant series, and copies of one another, a covariance of full rank.
    sizes = np.where(
        np.array(treatment.kinds) == "diff", np.nanmax(abs(levels.values), axis=0), 100
    )
    cov += np.diag(1e-6 * np.diag(cov) + np.square(1e-9 * np.where(sizes > 0, sizes, 1)))
    spec = Spec(d, 1, 1, 0, True, "intercept", Constraints(), len(terms.names))
    likelihood = Likelihood(spec, sample)
    regimes = Regimes(
        weights=np.ones(1),
        means=coefficients[:1],
        ar=np.zeros((1, 1, d, d)),
        cov=cov[None],
        df=np.full(1, np.inf),
        exog=coefficients[1:].T,
    )
    return Member(Estimate(likelihood, likelihood.parameters.pack(regimes)), treatment)
