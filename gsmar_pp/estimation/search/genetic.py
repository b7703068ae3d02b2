"""The genetic algorithm: rounds of breeding a start and optimising from it, in parallel.

Virolainen (2022, appendix 2.A), after Dorsey and Mayer (1995), breeds for many generations and then
optimises the one winner. Here every offspring is optimised at once, and only local maxima breed.
csrc/search/ has the operators and the optimiser; this module has the schedule.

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

_TASKS_AHEAD = 16
_FRESH_EVERY = 4  # one round in so many starts from the data, and the others are bred
_MAX_TASK_ROUNDS = 8
_MAX_ROUNDS = 10_000

# Work is counted in multiplications, because a clock would not repeat. One core does about 9e9 a second.
_TASK_WORK = 800_000  # for each evaluation of its rounds; outweighs handing the task over
_MAX_WORK = 3.5e11
_FEWEST_ROUNDS = 32  # that any limit of work allows

# The search ends after a run of rounds in which no new maximum joined the best few. The length of
# that run is its patience. It also ends after several such runs without a real gain.
_RUNS_WITHOUT_GAIN = 2.5
_REAL_GAIN = 0.01
_PATIENCE_PER_MAXIMUM = 15
_MIN_PATIENCE = 48
_MIN_PATIENCE_TASKS = 24
_ONE_REGIME_PATIENCE_TASKS = 4
_MAX_PATIENCE = 1000
_PATIENCE_WORK = 6.5e10
_PATIENCE_WORK_WITH_PRIOR = 2.5e10  # which flattens the narrow maxima that take longest to find
_PATIENCE_WORK_PER_MAXIMUM = 6e8
_ENOUGH_HITS = 3
_RARE_HITS = 0.05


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
        self, objective: Objective, seed: int | None, rounds: int | None, starts: Sequence[Regimes]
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
        self._work_done = 0.0
        self._loglik_at_last_gain = -np.inf
        self._round_of_last_gain = 0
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

    @property
    def reached_limit(self) -> bool:
        """Whether the limit of work or of rounds ended it, and not its patience."""
        return self.population.rounds < self._wanted_rounds()

    @property
    def has_thin_evidence(self) -> bool:
        """Whether the best maximum was hard to find, as a higher one would then be too.

        Bred rounds often return to their parent, so they count for less than those from the data.
        """
        population = self.population
        hits = population.best_hits
        is_rare = (
            hits < _RARE_HITS * population.rounds and population.best_fresh_hits < _ENOUGH_HITS
        )
        return hits > 0 and (is_rare or hits < _ENOUGH_HITS)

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
            self._work_done += result.cost
        if population.best_loglik > self._loglik_at_last_gain + _REAL_GAIN:
            self._loglik_at_last_gain = population.best_loglik
            self._round_of_last_gain = population.rounds

    def _started_from_data(self, round_number: int) -> bool:
        if round_number < len(self._starts):
            return False
        return round_number < self._first_bred_round or _is_fresh(round_number)

    def _rounds_for(self, work: float) -> int:
        """How many rounds that much work buys, at the mean cost so far."""
        if not self._work_done:
            return _MAX_ROUNDS
        return max(int(work / self._work_done * self.population.rounds), _FEWEST_ROUNDS)

    def _patience(self) -> int:
        """Longer the more maxima there are near the best, and while few rounds have hit it."""
        population = self.population
        n_maxima = population.n_relevant()
        if self._objective.spec.regimes == 1 and population.best_hits:
            least = _ONE_REGIME_PATIENCE_TASKS * self._task_rounds
            n_maxima -= 1
        else:
            least = max(_MIN_PATIENCE, _MIN_PATIENCE_TASKS * self._task_rounds)
        has_prior = self._objective.likelihood.priors is not None
        work = _PATIENCE_WORK_WITH_PRIOR if has_prior else _PATIENCE_WORK
        affordable = self._rounds_for(work + _PATIENCE_WORK_PER_MAXIMUM * n_maxima)
        patience = min(max(least, _PATIENCE_PER_MAXIMUM * n_maxima), _MAX_PATIENCE, affordable)
        return 2 * patience if 0 < population.best_hits < _ENOUGH_HITS else patience

    def _wanted_rounds(self) -> int:
        if self._fixed_rounds is not None:
            return len(self._starts) + self._fixed_rounds
        patience = self._patience()
        without_gain = self._round_of_last_gain + int(_RUNS_WITHOUT_GAIN * patience)
        return min(self.population.last_change_at_top + patience, without_gain)

    def _planned_rounds(self) -> int:
        """The wanted rounds, as far as the limits allow."""
        if self._fixed_rounds is not None:
            return self._wanted_rounds()
        return min(self._wanted_rounds(), _MAX_ROUNDS, self._rounds_for(_MAX_WORK))
