"""What the studies share: checked fits, samples from them, and quiet searches."""

from collections.abc import Sequence
from typing import Any

from gsmar_pp._util.errors import InputError
from gsmar_pp._util.workers import Workers
from gsmar_pp.api.model import GSMAR
from gsmar_pp.api.results import Results, estimate_of
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.simulation import simulate_like
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.estimation.search.maximise import NoMaximumError, completed, maximise
from gsmar_pp.estimation.search.record import SearchRecord

# In rounds. A sample that has no sound maximum after these seldom has one, and would take longest.
_SHORT_SEARCHES = (0, 6, 24)
_LAST_SEARCH = 60


def checked_estimate(name: str, fit: Any) -> Estimate:
    """The estimate of a user's Results, whose model could be fitted to samples like its data."""
    if not isinstance(fit, Results):
        message = f"{name} must be the Results of a fit, not {type(fit).__name__}."
        if isinstance(fit, GSMAR):
            message += " Call its fit() first."
        raise InputError(message)
    estimate = estimate_of(fit)
    estimate.likelihood.check_estimable()
    return estimate


def replicate_of(likelihood: Likelihood, regimes: Regimes, seed: int) -> Likelihood:
    """The same specification, prior, gaps and regressors, on values drawn from those regimes."""
    return likelihood.on_values(simulate_like(likelihood, regimes, Run(seed)))


def search(
    likelihood: Likelihood,
    starts: Sequence[Regimes],
    seed: int,
    rounds: int | None,
    jobs: int = 1,
    is_brief: bool = False,
) -> SearchRecord:
    """Unlike `fit`, it never passes off an interrupted search as a result."""
    return completed(
        maximise(
            likelihood, starts, seed=seed, rounds=rounds, is_brief=is_brief, workers=Workers(jobs)
        )
    )


def search_until_sound(
    likelihood: Likelihood, starts: Sequence[Regimes], seed: int
) -> SearchRecord:
    """The first of ever longer searches that has a sound maximum, or else the last."""
    for rounds in _SHORT_SEARCHES:
        if record := search_if_sound(likelihood, starts, seed, rounds):
            return record
    return search(likelihood, starts, seed, _LAST_SEARCH)


def search_if_sound(
    likelihood: Likelihood, starts: Sequence[Regimes], seed: int = 0, rounds: int = 0
) -> SearchRecord | None:
    """By default from the starts alone; None unless it finds a sound maximum."""
    if not (starts or rounds):
        return None
    try:
        record = search(likelihood, starts, seed, rounds)
    except NoMaximumError:
        return None
    return record if record.best.sound else None
