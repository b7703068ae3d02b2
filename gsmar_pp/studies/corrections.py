"""The parameters behind a bootstrap's impulse responses.

Percentile bands of the plain replicates are too narrow for two reasons. The replicates all come from
the highest maximum, though the truth often lies near a rival. So the rivals supply replicates too, as
often as they would win if the terms of the likelihood were resampled (Kishino, Miyata and Hasegawa
1990). And the replicates of a persistent series repeat the bias of its AR estimates, which the
shortcut of Kilian (1998) removes.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.core.constraints import restricts_lags
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.relabelling import match_labels
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.estimation.search.record import LocalMaximum
from gsmar_pp.studies.fits import replicate_of, search_if_sound

_FEWEST_REPLICATES = 19  # fewer give no 90% band, and no estimate of a bias
_MOST_MAXIMA = 25
_RESAMPLES = 4000
_NEGLIGIBLE_BIAS = 0.25  # in standard errors (Efron and Tibshirani 1993, section 10.2)
# Over the root of the replicates: three standard errors of their median, so that noise seldom passes.
_CLEAR_BIAS = 3 * np.sqrt(np.pi / 2)
_MOST_OF_THE_WAY = 0.9  # from a draw's largest root to 1
_SHORTER_STEPS = np.linspace(1, 0.05, 20)


def corrected(estimate: Estimate, replicates: Array, run: Run) -> tuple[Array, list[str]]:
    """As many parameter vectors as there are `replicates`, and what they were corrected for."""
    if len(replicates) < _FEWEST_REPLICATES:
        return replicates, []
    likelihood = estimate.likelihood
    rivals, counts = _rivals(estimate, len(replicates), run.generator())
    sources = np.repeat(np.arange(len(rivals)), counts)
    starts = [match_labels(likelihood, rival.params, estimate.params)[0] for rival in rivals]
    found: list[Array] = []
    if len(sources):
        seeds = [part.seed for part in Run(run.seed).parts(len(sources))]
        tasks = ((starts[source], seed) for source, seed in zip(sources, seeds, strict=True))
        run.execute(_replicate_near, likelihood, tasks, len(sources), found.append)
    groups = [(estimate.params, replicates)]
    groups += [(start, np.array(found)[sources == k]) for k, start in enumerate(starts)]
    shifted = [without_bias(likelihood, *group) for group in groups]
    is_biased = any(new is not old for new, (_, old) in zip(shifted, groups, strict=True))
    shifted[0] = shifted[0][: len(replicates) - len(found)]
    return np.concatenate(shifted), ["rival maxima"] * bool(found) + ["bias"] * is_biased


def _rivals(
    estimate: Estimate, count: int, random: np.random.Generator
) -> tuple[list[LocalMaximum], np.ndarray]:
    """The other sound maxima, and how many of the replicates each should have.

    A user who has chosen a lower maximum has already ruled on them.
    """
    sound = [maximum for maximum in estimate.maxima if maximum.sound][:_MOST_MAXIMA]
    if len(sound) < 2 or sound[0] is not estimate.maximum:
        return [], np.zeros(0, int)
    terms = np.array([estimate.likelihood.by_date(one.params).loglik_terms for one in sound])
    # Resampled sums of the terms are about normal.
    totals = random.multivariate_normal(
        [maximum.objective for maximum in sound],
        np.cov(terms) * terms.shape[1],
        _RESAMPLES,
        check_valid="ignore",
    )
    shares = np.bincount(totals.argmax(axis=1), minlength=len(sound)) / _RESAMPLES
    counts = np.diff(np.round(count * shares.cumsum()).astype(int))
    return [sound[1 + k] for k in np.flatnonzero(counts)], counts[counts > 0]


def _replicate_near(likelihood: Likelihood, params: Array, seed: int) -> Array:
    """The estimate near a maximum, on a sample drawn from it; that maximum if there is no sound one."""
    regimes = likelihood.parameters.unpack(params)
    with suppress(InputError):
        replicate = replicate_of(likelihood, regimes, seed)
        if record := search_if_sound(replicate, [regimes]):
            found, _ = match_labels(replicate, record.best.params, params)
            likelihood.checked_regimes(found)
            return found
    return params


def without_bias(likelihood: Likelihood, params: Array, replicates: Array) -> Array:
    """With twice the median bias taken from the AR matrices: the estimate's, and their own on top.

    The means stay as they are. So does a regime whose persistence has no clear bias that matters.
    """
    if len(replicates) < _FEWEST_REPLICATES:
        return replicates
    parameters = likelihood.parameters
    drawn = list(map(parameters.unpack, replicates))
    # The median of the free parameters meets any constraints, which that of each entry need not.
    bias = parameters.unpack(np.median(replicates, axis=0)).ar - parameters.unpack(params).ar
    persistence = np.array([np.einsum("mlii->m", regimes.ar) for regimes in drawn])
    least = max(_NEGLIGIBLE_BIAS, _CLEAR_BIAS / np.sqrt(len(replicates))) * persistence.std(axis=0)
    is_biased = abs(np.einsum("mlii->m", bias)) > least
    if not is_biased.any():
        return replicates
    if not restricts_lags(likelihood.spec.constraints):  # which may tie the regimes together
        bias[~is_biased] = 0
    return np.array([_shifted(likelihood, regimes, -2 * bias) for regimes in drawn])


def _shifted(likelihood: Likelihood, regimes: Regimes, shift: Array) -> Array:
    """The vector with as much of the shift as leaves every regime stable."""
    limits = 1 - (1 - _MOST_OF_THE_WAY) * (1 - abs(regimes.roots[:, 0]))
    for share in _SHORTER_STEPS:
        moved = replace(regimes, ar=regimes.ar + share * shift)
        if (abs(moved.roots[:, 0]) <= limits).all():
            params = likelihood.parameters.pack(moved)
            if np.isfinite(likelihood.kernel.loglik(params)):
                return params
    return likelihood.parameters.pack(regimes)
