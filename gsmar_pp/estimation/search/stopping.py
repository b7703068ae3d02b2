"""When a search has made enough rounds.

It ends after a run of rounds that finds no new maximum near the best. The length of that run is
its patience. Work is counted in multiplications, because a clock would not repeat; one core does
about 1e10 a second.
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
_FEWEST_AFFORDABLE = 32
_MAX_ROUNDS = 10_000
# In tasks, which have more rounds in a small model.
_MIN_PATIENCE_TASKS = 24
_ONE_REGIME_PATIENCE_TASKS = 4

# A search also ends after so many times its patience without a real gain.
_RUNS_WITHOUT_GAIN = 2.5
_REAL_GAIN = 0.01

_ENOUGH_HITS = 3
_RARE_HITS = 0.05  # of the rounds


class StoppingRule:
    """Follows a population, and says how many rounds its search should have."""

    def __init__(self, likelihood: Likelihood, population: Population, task_rounds: int) -> None:
        self._population = population
        self._task_rounds = task_rounds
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
        return min(self._wanted_rounds(), _MAX_ROUNDS, self._rounds_for(self._work.limit))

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
        is_seldom_fresh = population.best_fresh_hits < _ENOUGH_HITS
        return 0 < hits < _ENOUGH_HITS or (hits > 0 and is_rare and is_seldom_fresh)

    def _wanted_rounds(self) -> int:
        patience = self._patience()
        without_gain = self._round_of_last_gain + int(_RUNS_WITHOUT_GAIN * patience)
        return min(self._population.last_change_at_top + patience, without_gain)

    def _patience(self) -> int:
        """Longer the more maxima there are near the best, and while few rounds have hit it."""
        population = self._population
        n_maxima = population.n_relevant()
        if self._has_one_regime and population.best_hits:
            least = _ONE_REGIME_PATIENCE_TASKS * self._task_rounds
            n_maxima -= 1
        else:
            least = max(_MIN_PATIENCE, _MIN_PATIENCE_TASKS * self._task_rounds)
        affordable = self._rounds_for(self._work.patience + _PATIENCE_WORK_PER_MAXIMUM * n_maxima)
        patience = min(max(least, _PATIENCE_PER_MAXIMUM * n_maxima), _MAX_PATIENCE, affordable)
        return 2 * patience if 0 < population.best_hits < _ENOUGH_HITS else patience

    def _rounds_for(self, work: float) -> int:
        """How many rounds that much work buys, at the mean cost so far."""
        if not self._work_done:
            return _MAX_ROUNDS
        return max(int(work / self._work_done * self._population.rounds), _FEWEST_AFFORDABLE)
