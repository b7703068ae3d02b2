"""Maximum likelihood from end to end: screen the data, search, choose and polish."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gsmar_pp._util.arrays import frozen
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.workers import Workers
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.linear_var import LinearFit
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.estimation import screening
from gsmar_pp.estimation.curvature import polish
from gsmar_pp.estimation.search.genetic import Progress, Search
from gsmar_pp.estimation.search.objective import Landscape, Maximum


class NoMaximumError(InputError):
    """Every climb ran into a spike."""


@dataclass(frozen=True, eq=False)
class SearchRecord:
    maxima: tuple[Maximum, ...]  # highest first
    rounds: int
    seed: int | None
    interrupted: bool = False
    notes: tuple[str, ...] = ()

    @property
    def best(self) -> int:
        """The highest sound maximum; failing that, the highest of the least flawed."""
        flaws = [len(maximum.reason.split("; ")) * bool(maximum.reason) for maximum in self.maxima]
        return flaws.index(min(flaws))

    def polished(self, likelihood: Likelihood, index: int) -> "SearchRecord":
        maxima = list(self.maxima)
        params = frozen(polish(likelihood, maxima[index].params))
        loglik = likelihood.kernel.loglik(params)
        if loglik > maxima[index].loglik - 1e-6:
            maxima[index] = replace(maxima[index], params=params, loglik=loglik)
        return replace(self, maxima=tuple(maxima))


def _maxima(landscape: Landscape, search: Search) -> tuple[Maximum, ...]:
    maxima = [replace(peak.maximum, hits=peak.hits) for peak in search.population.peaks]
    if not maxima and search.cut_short:
        unfinished = landscape.describe(max(search.cut_short, key=lambda summit: summit.height))
        maxima = [unfinished] if unfinished else []
    return tuple(sorted(maxima, key=lambda maximum: -maximum.loglik))


def _search_notes(search: Search, stopped_itself: bool) -> list[str]:
    rounds = search.population.rounds
    if search.interrupted:
        return [f"The search was interrupted after {rounds} rounds; this is the best found so far."]
    if search.gave_up:
        return [
            f"The search reached its limit of work after {rounds:,} rounds, before it had settled. "
            "Set rounds to search for longer, or try fewer regimes or lags."
        ]
    if stopped_itself and search.best_hits == 1:
        return [
            f"Only 1 of {rounds:,} rounds reached the best maximum, so a higher one may exist. "
            "Try more rounds or another seed."
        ]
    return []


def estimate(
    likelihood: Likelihood,
    linear: LinearFit,
    *,
    seed: int | None,
    rounds: int | None,
    starts: Sequence[Regimes],
    like: Regimes | None,
    workers: Workers,
    progress: Progress,
) -> SearchRecord:
    stretches = screening.constant_stretch_notes(likelihood)
    notes = screening.trend_notes(likelihood) + stretches
    landscape = Landscape(likelihood, linear, like)
    search = Search(landscape, seed, rounds, starts)
    search.run(workers, progress)
    population = search.population
    maxima = _maxima(landscape, search)
    if not maxima and search.interrupted:
        raise KeyboardInterrupt
    if not maxima:
        advice = " ".join(notes) or "Try fewer regimes or lags, more rounds, or another start."
        raise NoMaximumError(
            f"No maximum was found: in each of {population.rounds} climbs a regime lost its "
            f"dates or collapsed onto values that it fits exactly. {advice}"
        )
    notes += _search_notes(search, rounds is None)
    record = SearchRecord(maxima, population.rounds, seed, search.interrupted, tuple(notes))
    try:
        return record if search.interrupted else record.polished(likelihood, record.best)
    except KeyboardInterrupt:
        note = "The fit was interrupted after the search, before the last digits were refined."
        return replace(record, interrupted=True, notes=(*notes, note))
