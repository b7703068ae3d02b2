"""When a search has made enough rounds.

It ends after a run of rounds that finds no new maximum near the best. The length of that run is
its patience. Work is counted in multiplications, because a clock would not repeat. One core does
1e10 to 5e10 a second, which `benchmarks/large.py work` measures.
"""

from typing import NamedTuple

import numpy as np

from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.estimation.search.population import Population


class _Work(NamedTuple):
    patience: float
    limit: float


_LIKELIHOOD_WORK = _Work(patience=4e10, limit=7e11)
# A prior flattens the narrow maxima that take longest to find.
_POSTERIOR_WORK = _Work(patience=2.5e10, limit=3.5e11)
_PATIENCE_WORK_PER_MAXIMUM = 6e8

# In rounds.
_PATIENCE_PER_MAXIMUM = 15
_MIN_PATIENCE = 48
_MAX_PATIENCE = 1000
_SHORTEST_CUT = 32  # to which costly rounds cut the patience, unless the evidence is thin
_MAX_ROUNDS = 10_000
# In tasks, which have more rounds in a small model.
_MIN_PATIENCE_TASKS = 24
_ONE_REGIME_PATIENCE_TASKS = 4
# A maximum has no rival once it has so many hits from the data for each round of a task.
_UNRIVALLED_FRESH_HITS = 12

# A search also ends after so many times its patience without a real gain.
_RUNS_WITHOUT_GAIN = 2.5
_REAL_GAIN = 0.01
# A brief search, which is one of many, ends after so many times the least patience.
_BRIEF_RUNS = 5

_ENOUGH_HITS = 3
_RARE_HITS = 0.05  # of the rounds
# After so many hits, in such a share of the rounds, the maxima below no longer add to the patience.
_MANY_HITS = 40
_COMMON_HITS = 0.15
_USUAL_HITS = 0.75


class StoppingRule:
    """Follows a population, and says how many rounds its search should have."""

    def __init__(
        self, likelihood: Likelihood, population: Population, task_rounds: int, is_brief: bool
    ) -> None:
        self._population = population
        self._task_rounds = task_rounds
        self._least_patience = max(_MIN_PATIENCE, _MIN_PATIENCE_TASKS * task_rounds)
        self._max_rounds = _BRIEF_RUNS * self._least_patience if is_brief else _MAX_ROUNDS
        self._has_one_regime = likelihood.spec.regimes == 1
        self._work = _LIKELIHOOD_WORK if likelihood.priors is None else _POSTERIOR_WORK
        self._work_done = 0.0
        self._loglik_at_last_gain = -np.inf
        self._round_of_last_gain = 0

    def record(self, work: float) -> None:
        """Call it once the rounds that cost that much have joined the population."""
        population = self._population
        self._work_done += work
        if population.best_loglik > self._loglik_at_last_gain + _REAL_GAIN:
            self._loglik_at_last_gain = population.best_loglik
            self._round_of_last_gain = population.rounds

    def planned_rounds(self) -> int:
        """The wanted rounds, as far as the limits allow."""
        return min(self._wanted_rounds(), self._max_rounds, self._rounds_for(self._work.limit))

    @property
    def reached_limit(self) -> bool:
        """Whether the limit of work or of rounds ended the search, and not its patience."""
        return self._population.rounds < self._wanted_rounds()

    @property
    def has_thin_evidence(self) -> bool:
        """Whether the best maximum was hard to find, as a higher one would then be too.

        Bred rounds often return to their parent, so they count for less than those from the data.
        """
        population = self._population
        hits = population.best_hits
        is_rare = hits < _RARE_HITS * population.rounds
        # Costly rounds are too few to have tried each parent with each operator.
        is_hurried = self._rounds_for(self._work.patience) < self._least_patience
        is_seldom_fresh = population.best_fresh_hits < _ENOUGH_HITS
        return 0 < hits < _ENOUGH_HITS or (hits > 0 and is_seldom_fresh and (is_rare or is_hurried))

    def _wanted_rounds(self) -> int:
        patience = self._patience()
        without_gain = self._round_of_last_gain + int(_RUNS_WITHOUT_GAIN * patience)
        return min(self._population.last_change_at_top + patience, without_gain)

    def _patience(self) -> int:
        """Longer the more maxima there are near the best, and while few rounds have hit it."""
        population = self._population
        hits = population.best_hits
        n_maxima = population.n_relevant()
        if self._is_unrivalled(n_maxima):
            return 0
        if self._has_one_regime and hits:
            least = _ONE_REGIME_PATIENCE_TASKS * self._task_rounds
            n_maxima -= 1
        else:
            least = self._least_patience
        if hits >= max(_MANY_HITS, _COMMON_HITS * population.rounds):
            n_maxima = 0
        is_seldom_fresh = population.best_fresh_hits < _ENOUGH_HITS
        if hits and is_seldom_fresh:
            least *= 2
        affordable = self._rounds_for(self._work.patience + _PATIENCE_WORK_PER_MAXIMUM * n_maxima)
        wanted = min(max(least, _PATIENCE_PER_MAXIMUM * n_maxima), _MAX_PATIENCE)
        patience = min(wanted, max(affordable, _MIN_PATIENCE if is_seldom_fresh else _SHORTEST_CUT))
        return 2 * patience if 0 < hits < _ENOUGH_HITS else patience

    def _is_unrivalled(self, n_maxima: int) -> bool:
        population = self._population
        enough = _UNRIVALLED_FRESH_HITS * self._task_rounds
        is_usual = population.best_hits >= _USUAL_HITS * population.rounds
        return n_maxima == 1 and is_usual and population.best_fresh_hits >= enough

    def _rounds_for(self, work: float) -> int:
        """How many rounds that much work buys, at the mean cost so far."""
        if not self._work_done:
            return _MAX_ROUNDS
        return int(work / self._work_done * self._population.rounds)
