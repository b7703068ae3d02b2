"""Estimation from end to end: check the data, search, choose and polish.

It is maximum likelihood, or finds the posterior mode if the likelihood has `priors`.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.progress import ProgressBar
from gsmar_pp._util.workers import Workers
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.estimation.data_warnings import data_warnings
from gsmar_pp.estimation.flaws import Family
from gsmar_pp.estimation.search.genetic import GeneticSearch
from gsmar_pp.estimation.search.least_squares import least_squares, linear_regime
from gsmar_pp.estimation.search.objective import Objective
from gsmar_pp.estimation.search.record import SAME_LOGLIK, LocalMaximum, SearchRecord
from gsmar_pp.estimation.soundness import way_out
from gsmar_pp.estimation.transfer import starts_from

_ONE_THREAD = Workers()


class NoMaximumError(InputError):
    """Every round ran into a spike of the likelihood."""


def maximise(
    likelihood: Likelihood,
    starts: Sequence[Regimes] = (),
    *,
    seed: int | None = None,
    rounds: int | None = None,
    is_brief: bool = False,
    like: Regimes | None = None,
    workers: Workers = _ONE_THREAD,
    progress: bool = False,
) -> SearchRecord:
    """Optimises from each of `starts`, and then for `rounds` of the genetic algorithm.

    Without `rounds` the search decides when to stop, sooner if it `is_brief`. Structural maxima
    take the order and signs of the shocks of `like`. After Ctrl-C the record holds what was found, and
    says `interrupted`.
    """
    likelihood.check_estimable()
    warnings = data_warnings(likelihood)

    if exact := least_squares(likelihood, like):
        return SearchRecord((exact,), 1, seed, warnings=tuple(warnings))

    search = GeneticSearch(Objective(likelihood, like), seed, rounds, starts, is_brief)
    with ProgressBar(f"Fitting {likelihood.spec.name}", progress) as bar:
        search.run(workers, bar)

    maxima = search.maxima()
    if likelihood.spec.regimes == 1 and not search.interrupted:
        maxima = _or_from_least_squares(likelihood, like, maxima)
    rounds_made = search.population.rounds
    if not maxima and search.interrupted:
        raise KeyboardInterrupt
    if not maxima:
        advice = " ".join([*warnings, way_out(likelihood)])
        raise NoMaximumError(
            f"No maximum was found: in each of {rounds_made} climbs a regime lost its "
            f"dates or collapsed onto values that it fits exactly. {advice}"
        )
    warnings += _search_warnings(search, stopped_itself=rounds is None)
    record = SearchRecord(maxima, rounds_made, seed, search.interrupted, tuple(warnings))
    if record.interrupted or record.best.has(Family.EDGE):  # an edge has no last digits
        return record

    try:
        return record.polished(likelihood, record.best_index)
    except KeyboardInterrupt:
        warnings.append(
            Caveat(
                Code.INTERRUPTED,
                "The fit was interrupted after the search, before the last digits were refined.",
            )
        )
        return replace(record, interrupted=True, warnings=tuple(warnings))


def _or_from_least_squares(
    likelihood: Likelihood, like: Regimes | None, maxima: tuple[LocalMaximum, ...]
) -> tuple[LocalMaximum, ...]:
    """A round that nears an edge is ended early, and may lie below the linear VAR's estimate."""
    standard = None if any(maximum.sound for maximum in maxima) else linear_regime(likelihood)
    if standard is None:
        return maxima
    objective = Objective(likelihood, like)
    start, *_ = starts_from(likelihood, likelihood.scaling.restored(standard))
    result = objective.optimise(start)
    found = objective.as_maximum(result) if result.loglik > -np.inf else None
    if found is None or (maxima and found.objective < maxima[0].objective + SAME_LOGLIK):
        return maxima
    return (replace(found, hits=1), *maxima)


def completed(record: SearchRecord) -> SearchRecord:
    """For work that builds on a search, and so must end with it on Ctrl-C."""
    if record.interrupted:
        raise KeyboardInterrupt
    return record


def _search_warnings(search: GeneticSearch, stopped_itself: bool) -> list[Caveat]:
    rounds = search.population.rounds
    if search.interrupted:
        return [
            Caveat(
                Code.INTERRUPTED,
                f"The search was interrupted after {rounds} rounds; this is the best found so far.",
            )
        ]
    if stopped_itself and search.stopping.reached_limit:
        return [
            Caveat(
                Code.WORK_LIMIT,
                f"The search reached its limit of work after {rounds:,} rounds, before it had settled. "
                "Set rounds to search for longer, or try fewer regimes or lags.",
            )
        ]
    if stopped_itself and search.stopping.has_thin_evidence:
        population = search.population
        return [
            Caveat(
                Code.FEW_HITS,
                f"Only {population.best_hits} of {rounds:,} rounds reached the best maximum, "
                f"{population.best_fresh_hits} of them from a start that was not bred, so a higher one "
                "may exist. Try more rounds or another seed.",
            )
        ]
    return []
