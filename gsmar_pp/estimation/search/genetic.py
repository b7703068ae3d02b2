"""The genetic algorithm: rounds of breeding a start and optimising from it, in parallel.

Virolainen (2022, appendix 2.A), after Dorsey and Mayer (1995), breeds for many generations and then
optimises the one winner. Here every offspring is optimised at once, and only local maxima breed.
csrc/search/ has the operators and the optimiser; this module has the schedule, and `stopping.py`
its length.

Rounds go out in tasks of a fixed size, and their results join the population in order. A task
breeds from the population as it stood a fixed number of tasks earlier. So no thread waits for a
generation to end, and the result does not depend on how many threads there are.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gsmar_pp._util.pipeline import Pipeline, Task
from gsmar_pp._util.progress import ProgressBar
from gsmar_pp._util.workers import Workers
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.estimation.search.objective import Objective, OptimiserResult, Snapshot, Status
from gsmar_pp.estimation.search.population import Population
from gsmar_pp.estimation.search.record import LocalMaximum
from gsmar_pp.estimation.search.stopping import StoppingRule

_TASKS_AHEAD = 16
_FRESH_EVERY = 4  # one round in so many starts from the data, and the others are bred
_MAX_TASK_ROUNDS = 8
_TASK_WORK = 800_000  # for each evaluation of its rounds; outweighs handing the task over


def _task_rounds(likelihood: Likelihood) -> int:
    """From the least that an evaluation can cost, since the tasks are cut before any has run."""
    spec = likelihood.spec
    by_observation = likelihood.n_obs * (100 + spec.regime_min_obs**2)
    work = spec.regimes * (by_observation + 50 * (spec.d * spec.p) ** 3)
    return int(np.clip(_TASK_WORK // work, 1, _MAX_TASK_ROUNDS))


def _from_start(objective: Objective, start: Regimes) -> list[OptimiserResult]:
    return [objective.optimise(start)]


def _is_fresh(round_number: int) -> bool:
    """Whether that round starts from the data, whatever the population is."""
    return round_number % _FRESH_EVERY == 0


def _from_parents(
    objective: Objective, seed: int, first_round: int, rounds: int, snapshot: Snapshot
) -> list[OptimiserResult]:
    seeds = np.random.SeedSequence([seed, first_round]).generate_state(rounds, np.uint64)
    numbers = range(first_round, first_round + rounds)
    return objective.breed_and_optimise(seeds, [not _is_fresh(n) for n in numbers], snapshot)


def _run_task(
    objective: Objective, function: Callable[..., list[OptimiserResult]], *arguments: Any
) -> list[OptimiserResult]:
    return function(objective, *arguments)


class GeneticSearch:
    """One search: a round for each of the given starts, then `rounds` more, or as many as gain."""

    def __init__(
        self,
        objective: Objective,
        seed: int | None,
        rounds: int | None,
        starts: Sequence[Regimes],
        is_brief: bool = False,
    ) -> None:
        self.population = Population(objective)
        self.interrupted = False
        self._objective = objective
        self._seed = seed or 0
        self._fixed_rounds = rounds
        self._starts = starts
        self._task_rounds = _task_rounds(objective.likelihood)
        self._rounds_submitted = 0
        self._first_bred_round = 0
        self.stopping = StoppingRule(
            objective.likelihood, self.population, self._task_rounds, is_brief
        )
        self._cut_short: list[OptimiserResult] = []

    def run(self, workers: Workers, bar: ProgressBar) -> None:
        """On Ctrl-C the optimisations stop at once, and what they found is kept."""

        def report() -> None:
            total = max(self._planned_rounds(), self._rounds_submitted)
            status = f"{self.population.best_hits} hits on the best"
            bar.update(self.population.rounds, total, status)

        pipeline = Pipeline(_run_task, self._objective, self._next_task, self._merge, _TASKS_AHEAD)
        self.interrupted = not pipeline.run(workers, report, self._objective.stop)

    def maxima(self) -> tuple[LocalMaximum, ...]:
        """Highest first. If Ctrl-C came before any, the highest point that a round had reached."""
        maxima = self.population.maxima()
        if not maxima and self._cut_short:
            highest = max(self._cut_short, key=lambda result: result.loglik)
            if unfinished := self._objective.as_maximum(highest):
                maxima = [unfinished]
        return tuple(sorted(maxima, key=lambda maximum: -maximum.objective))

    def _next_task(self) -> Task | None:
        """None while no more rounds are wanted, which a later gain may change."""
        first_round = self._rounds_submitted
        if first_round < len(self._starts):
            self._rounds_submitted += 1
            return _from_start, self._starts[first_round]
        rounds = min(self._task_rounds, self._planned_rounds() - first_round)
        if rounds <= 0:
            return None
        self._rounds_submitted += rounds
        snapshot = self.population.snapshot
        if not len(snapshot.parents):
            self._first_bred_round = self._rounds_submitted
        return _from_parents, self._seed, first_round, rounds, snapshot

    def _merge(self, results: list[OptimiserResult]) -> None:
        population = self.population
        for result in results:
            if result.status == Status.STOPPED:
                self._cut_short.append(result)
            else:
                population.add(result, self._started_from_data(population.rounds))
        self.stopping.record(sum(result.cost for result in results))

    def _started_from_data(self, round_number: int) -> bool:
        if round_number < len(self._starts):
            return False
        return round_number < self._first_bred_round or _is_fresh(round_number)

    def _planned_rounds(self) -> int:
        if self._fixed_rounds is None:
            return self.stopping.planned_rounds()
        return len(self._starts) + self._fixed_rounds
