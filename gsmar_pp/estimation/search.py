"""The genetic algorithm: rounds of breeding a start and climbing from it, on threads.

Rounds go out in tasks of a fixed size, and their results join the population in order. A task
breeds from the population as it stood a fixed number of tasks earlier. So no thread waits for a
generation to end, and the result does not depend on how many threads there are.
"""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ..core.regimes import Regimes
from .landscape import Landscape, Status, Summit
from .population import Population

# Rounds done, rounds planned, and the hits on the best sound maximum.
Progress = Callable[[int, int, int], None]

_TASKS_AHEAD = 16
_BRED_SHARE = 0.6
_MAX_ROUNDS = 10_000
_PATIENCE_PER_MAXIMUM = 12
_MIN_PATIENCE = 32
_MIN_PATIENCE_TASKS = 16
_MAX_PATIENCE = 1500
_ENOUGH_HITS = 3
_REAL_GAIN = 0.01


def _rounds_per_task(landscape: Landscape) -> int:
    """Enough to outweigh handing a task over, judged by size because a clock would not repeat."""
    spec = landscape.spec
    work = landscape.likelihood.dates * spec.regimes * (60 + spec.regime_min_dates**2)
    return int(np.clip(2_000_000 // work, 1, 16))


class Search:
    def __init__(self, landscape: Landscape, seed: int | None, rounds: int | None) -> None:
        self.population = Population(landscape)
        self.interrupted = False
        self.cut_short: list[Summit] = []
        self._landscape, self._fixed_rounds = landscape, rounds
        self._random = np.random.default_rng(seed)
        self._task_size = _rounds_per_task(landscape)
        self._record, self._record_round, self._starts = -np.inf, 0, 0

    def _wanted_rounds(self) -> int:
        """The search ends after a run of rounds without gain, longer the more maxima there are."""
        if self._fixed_rounds is not None:
            return self._starts + self._fixed_rounds
        population = self.population
        least = max(_MIN_PATIENCE, _MIN_PATIENCE_TASKS * self._task_size)
        if self._landscape.spec.regimes == 1:
            least = self._task_size * 2
        patience = min(max(least, _PATIENCE_PER_MAXIMUM * len(population.sound)), _MAX_PATIENCE)
        if self.best_hits < _ENOUGH_HITS:
            patience *= 3
        return self._record_round + patience

    @property
    def best_hits(self) -> int:
        return self.population.sound[0].hits if self.population.sound else 0

    @property
    def gave_up(self) -> bool:
        return self._fixed_rounds is None and self._wanted_rounds() > _MAX_ROUNDS

    def _planned_rounds(self) -> int:
        return _MAX_ROUNDS if self.gave_up else self._wanted_rounds()

    def _breed(self, seeds: np.ndarray, parents: np.ndarray, bred: np.ndarray) -> list[Summit]:
        n_parents = (bred * len(parents)).tolist()
        rows = self._landscape.climber.breed_and_climb(seeds, parents, n_parents)
        return [Summit(*row) for row in rows]

    def _submit(self, pool: ThreadPoolExecutor, rounds: int) -> Future[list[Summit]]:
        seeds = self._random.integers(2**64, size=rounds, dtype=np.uint64)
        bred = self._random.random(rounds) < _BRED_SHARE
        return pool.submit(self._breed, seeds, self.population.parents, bred)

    def _merge(self, summits: list[Summit]) -> None:
        for summit in summits:
            if summit.status == Status.STOPPED:
                self.cut_short.append(summit)
            else:
                self.population.add(summit)
        if (sound := self.population.sound) and sound[0].summit.height > self._record + _REAL_GAIN:
            self._record, self._record_round = sound[0].summit.height, self.population.rounds

    def run(self, starts: Sequence[Regimes], jobs: int, progress: Progress) -> None:
        """On Ctrl-C the climbs stop at once, and what they found is kept."""
        tasks: deque[Future[list[Summit]]] = deque()
        # Even one job runs on a thread, which leaves this one free to receive the interrupt.
        pool = ThreadPoolExecutor(min(jobs, _TASKS_AHEAD))
        try:
            self._starts = len(starts)
            for start in starts:
                tasks.append(pool.submit(lambda s: [self._landscape.climb_from(s)], start))
            self._work_through(pool, tasks, progress)
        except KeyboardInterrupt:
            self.interrupted = True
        finally:
            self._landscape.climber.stop()
            pool.shutdown(cancel_futures=True)
        for task in tasks:
            if not task.cancelled():
                self._merge(task.result())

    def _work_through(
        self, pool: ThreadPoolExecutor, tasks: deque[Future[list[Summit]]], progress: Progress
    ) -> None:
        submitted = len(tasks)
        while True:
            planned = self._planned_rounds()
            while len(tasks) < _TASKS_AHEAD and submitted < planned:
                rounds = min(self._task_size, planned - submitted)
                tasks.append(self._submit(pool, rounds))
                submitted += rounds
            if not tasks:
                return
            progress(self.population.rounds, max(planned, submitted), self.best_hits)
            try:
                summits = tasks[0].result(timeout=0.2)
            except TimeoutError:
                continue
            tasks.popleft()
            self._merge(summits)
