"""Paths through rows of which some values are known: given by the user, or the last of the data.

It is an iterated auxiliary particle filter (Guarniero, Johansen and Lee 2017). Unlike there, the
look-ahead is that of a linear model (`lookahead.py`), which short pilot runs fit to the regimes of
their paths. The particles then run as independent islands, which threads share, and each island
counts by its estimate of the density of the known values (Verge et al. 2015).

Paths that descend from one draw of the first date are a family. What the paths are worth is one over
the sum of the families' squared shares, as in the variance estimate of Chan and Lai (2013).
"""

import math
from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.memory import check_memory
from gsmar_pp.core._native import PATH_BLOCK, PathEngine
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.lookahead import Conditions, Guide, Known, LinearModel
from gsmar_pp.dynamics.paths import Paths, join_paths
from gsmar_pp.dynamics.worth import LEAST_PARTICLES, Worth

_SMALLEST_ISLAND = 1024
_ISLAND_NUMBERS = 2**23  # of an island's records, unless it is the smallest
_ISLAND_WORTH = 40  # with less, the islands' own weights become uneven
_MOST_PILOTS = 4
_PILOT_PATHS = 256
_GOOD_YIELD = 0.5  # worth for each particle
_WORTH_PER_PATH = 1.25
_MOST_PARTICLES_PER_WORTH = 100
_MOST_ROUNDS = 3
_CANDIDATES_PER_WORTH = 1.5


class Conditioned(NamedTuple):
    """Paths over the last of the rows, and where they leave off."""

    paths: Paths
    windows: Array  # (path, p, d), newest first
    worth: Worth


class _Island(NamedTuple):
    """Equally likely paths from one run of the filter."""

    paths: Paths
    factors: Array  # (path, time): on the covariance of the path's regime
    lags: Array
    founders: np.ndarray  # a number for each path's family
    size: int
    log_evidence: float
    worth: float  # of all its particles


def conditioned_paths(
    regimes: Regimes, known: Known, kept: int, count: int, run: Run
) -> Conditioned:
    """The paths hold the `kept` last rows."""
    width = regimes.d + regimes.count + 3
    n = regimes.d * regimes.p
    state = n + regimes.d  # at most, with the sums
    dates = len(known.values) - regimes.p
    check_memory(
        6 * count * (kept * width + n)
        + dates * (3 * state**2 + run.workers.jobs * _SMALLEST_ISLAND * width),
        "Ask for fewer paths or dates.",
    )
    wanted = max(_WORTH_PER_PATH * count, LEAST_PARTICLES)
    largest = max(_SMALLEST_ISLAND, int(min(_ISLAND_NUMBERS / (dates * width), 20 * wanted)))
    guide, pilot = _learn(Conditions(regimes, known), run.engine(regimes), wanted, largest)

    def run_island(engine: PathEngine, number: int, size: int, count: int) -> _Island:
        return _run_island(regimes, engine, guide, _MOST_PILOTS + number, size, count, kept)

    islands: list[_Island] = []
    rate = pilot.worth / pilot.size
    size = _island_size(rate, largest)
    worth = 0.0
    for _ in range(_MOST_ROUNDS):
        allowed = _MOST_PARTICLES_PER_WORTH * wanted - len(islands) * size
        needed = math.ceil(min((wanted - worth) / rate, allowed) / size)
        if needed < 1 or worth > count >= LEAST_PARTICLES:
            break
        candidates = min(size, math.ceil(_CANDIDATES_PER_WORTH * wanted / (len(islands) + needed)))
        tasks = [(len(islands) + k, size, candidates) for k in range(needed)]
        engine = run.engine(regimes)  # a run leaves its engine stopped
        run.execute(run_island, engine, iter(tasks), needed, islands.append, engine.stop)
        _check_reached(*islands)
        worth = 1 / float(_shares(islands) ** 2 @ [1 / island.worth for island in islands])
        rate = worth / (len(islands) * size)
    return _pooled(regimes, islands, count, worth, worth < wanted / 2, run.generator())


def _learn(
    conditions: Conditions, engine: PathEngine, wanted: float, largest: int
) -> tuple[Guide, _Island]:
    """A guide and a pilot run with it. Each pilot's paths improve the next guide, while that pays."""
    regimes, initial = conditions.regimes, conditions.initial
    dates = len(conditions.kinds)
    model = LinearModel.first_guess(regimes, initial, dates)
    size = _SMALLEST_ISLAND
    for number in range(_MOST_PILOTS):
        guide = conditions.guide(model)
        pilot = _run_island(regimes, engine, guide, number, size, _PILOT_PATHS, dates)
        _check_reached(pilot)
        rate = pilot.worth / size
        if rate > _GOOD_YIELD or wanted < 4 * pilot.worth:
            break
        model = LinearModel.like(regimes, initial, pilot.paths, pilot.factors)
        if number > 0:
            size = min(_island_size(rate, largest), 4 * size)
    return guide, pilot


def _island_size(rate: float, largest: int) -> int:
    size = min(max(_ISLAND_WORTH / rate, _SMALLEST_ISLAND), largest)
    return PATH_BLOCK * math.ceil(size / PATH_BLOCK)


def _run_island(
    regimes: Regimes,
    engine: PathEngine,
    guide: Guide,
    number: int,
    size: int,
    count: int,
    kept: int,
) -> _Island:
    paths = Paths.empty(regimes, kept, count)
    factors = np.empty((count, kept))
    lags = np.empty((count, regimes.d * regimes.p))
    founders = np.empty(count, np.int32)
    log_evidence, worth = engine.filter(
        guide, number, size, paths.y, paths.weights, paths.regimes, factors, lags, founders
    )
    return _Island(
        paths, factors, lags, founders + np.int64(number * size), size, log_evidence, worth
    )


def _check_reached(*islands: _Island) -> None:
    """Not in the task itself, since Ctrl-C too leaves an island without a result."""
    if not all(math.isfinite(island.log_evidence) and island.worth > 0 for island in islands):
        raise InputError(
            "The known values are too far from the model's for any path to reach them."
        )


def _shares(islands: list[_Island]) -> Array:
    logs = np.array([island.log_evidence for island in islands])
    shares = np.exp(logs - logs.max())
    return shares / shares.sum()


def _pooled(
    regimes: Regimes,
    islands: list[_Island],
    count: int,
    worth: float,
    is_doubtful: bool,
    random: np.random.Generator,
) -> Conditioned:
    """`count` of their paths by systematic resampling, in a random order."""
    candidates = [len(island.lags) for island in islands]
    weights = np.repeat(_shares(islands) / candidates, candidates)
    picked = np.searchsorted(weights.cumsum()[:-1], (np.arange(count) + random.random()) / count)
    founders = np.concatenate([island.founders for island in islands])[picked]
    families = np.diff(np.flatnonzero(np.diff(founders, prepend=-1, append=-1)))
    picked = random.permutation(picked)
    lags = np.concatenate([island.lags for island in islands])[picked]
    return Conditioned(
        join_paths([island.paths for island in islands]).take(picked),
        lags.reshape(count, regimes.p, regimes.d) + regimes.process_mean,
        Worth(float(count**2 / np.square(families).sum()), worth, is_doubtful),
    )
