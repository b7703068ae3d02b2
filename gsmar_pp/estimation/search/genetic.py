"""The genetic algorithm: rounds of breeding a start and climbing from it, in parallel.

Rounds go out in tasks of a fixed size, and their results join the population in order. A task
breeds from the population as it stood a fixed number of tasks earlier. So no thread waits for a
generation to end, and the result does not depend on how many threads there are.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.pipeline import Pipeline, Task
from gsmar_pp._util.workers import Workers
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.estimation.search.objective import Landscape, Status, Summit
from gsmar_pp.estimation.search.population import Population

# Rounds done, rounds planned, and the hits on the best sound maximum.
Progress = Callable[[int, int, int], None]

_TASKS_AHEAD = 32
_BRED_OF_FIVE = 3  # the other rounds start afresh from the data
_TASK_WORK = 800_000  # for each evaluation of its climbs; outweighs handing the task over
_MAX_WORK = 2e12  # a minute or two of one core
_MAX_ROUNDS = 10_000
_PATIENCE_PER_MAXIMUM = 12
_MIN_PATIENCE = 32
_MIN_PATIENCE_TASKS = 40
_MAX_PATIENCE = 1500
_ENOUGH_HITS = 3
_REAL_GAIN = 0.01


def _evaluation_work(landscape: Landscape) -> int:
    """About 20 million a millisecond. Work is judged by size, because a clock would not repeat."""
    spec = landscape.spec
    by_date = landscape.likelihood.n_obs * (100 + spec.regime_min_obs**2)
    return spec.regimes * (by_date + 50 * (spec.d * spec.p) ** 3)


def _breed(
    landscape: Landscape, entropy: int, first: int, rounds: int, parents: Array
) -> list[Summit]:
    seeds = np.random.SeedSequence([entropy, first]).generate_state(rounds, np.uint64)
    n_parents = [len(parents) * (i % 5 < _BRED_OF_FIVE) for i in range(first, first + rounds)]
    return [Summit(*row) for row in landscape.climber.breed_and_optimise(seeds, parents, n_parents)]


def _climb(landscape: Landscape, start: Regimes) -> list[Summit]:
    return [landscape.climb_from(start)]


def _do(landscape: Landscape, step: Callable[..., list[Summit]], *details: Any) -> list[Summit]:
    return step(landscape, *details)


class Search:
    def __init__(
        self, landscape: Landscape, seed: int | None, rounds: int | None, starts: Sequence[Regimes]
    ) -> None:
        self.population = Population(landscape)
        self.interrupted = False
        self.cut_short: list[Summit] = []
        self._landscape, self._fixed_rounds = landscape, rounds
        self._entropy = seed or 0
        self._evaluation_work, self._work = _evaluation_work(landscape), 0
        self._task_size = int(np.clip(_TASK_WORK // self._evaluation_work, 1, 8))
        self._record, self._record_round = -np.inf, 0
        self._starts, self._submitted = starts, 0

    def _wanted_rounds(self) -> int:
        """The search ends after a run of rounds without gain, longer the more maxima there are."""
        if self._fixed_rounds is not None:
            return len(self._starts) + self._fixed_rounds
        population = self.population
        least = max(_MIN_PATIENCE, _MIN_PATIENCE_TASKS * self._task_size)
        if self._landscape.spec.regimes == 1:
            least = self._task_size * 4
        patience = min(max(least, _PATIENCE_PER_MAXIMUM * population.converged), _MAX_PATIENCE)
        if self.best_hits < _ENOUGH_HITS:
            patience *= 3
        return self._record_round + patience

    @property
    def best_hits(self) -> int:
        return self.population.sound[0].hits if self.population.sound else 0

    @property
    def gave_up(self) -> bool:
        return self.population.rounds < self._wanted_rounds()

    def _planned_rounds(self) -> int:
        if self._fixed_rounds is not None:
            return self._wanted_rounds()
        affordable = (
            int(_MAX_WORK / self._work * self.population.rounds) if self._work else _MAX_ROUNDS
        )
        return min(self._wanted_rounds(), _MAX_ROUNDS, max(affordable, _MIN_PATIENCE))

    def _merge(self, summits: list[Summit]) -> None:
        for summit in summits:
            if summit.status == Status.STOPPED:
                self.cut_short.append(summit)
            else:
                self.population.add(summit)
            self._work += summit.evaluations * self._evaluation_work
        if (sound := self.population.sound) and sound[0].summit.height > self._record + _REAL_GAIN:
            self._record, self._record_round = sound[0].summit.height, self.population.rounds

    def _plan(self) -> Iterator[Task | None]:
        """Tasks, each made when it is asked for; None while no more rounds are wanted."""
        for start in self._starts:
            self._submitted += 1
            yield _climb, start
        while True:
            rounds = min(self._task_size, self._planned_rounds() - self._submitted)
            if rounds <= 0:
                yield None
                continue
            self._submitted += rounds
            yield _breed, self._entropy, self._submitted - rounds, rounds, self.population.parents

    def run(self, workers: Workers, progress: Progress) -> None:
        """On Ctrl-C the climbs stop at once, and what they found is kept."""

        def report() -> None:
            progress(
                self.population.rounds, max(self._planned_rounds(), self._submitted), self.best_hits
            )

        pipeline = Pipeline(_do, self._landscape, self._plan().__next__, self._merge, _TASKS_AHEAD)
        self.interrupted = not pipeline.run(workers, report, self._landscape.climber.stop)
