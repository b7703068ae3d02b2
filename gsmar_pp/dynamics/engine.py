"""Hands a process to the C path engine, and runs its tasks on threads."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..core._native import PathEngine
from ..core.pipeline import Pipeline
from ..core.regimes import Regimes
from ..core.whitening import Whitening

T = TypeVar("T")

# Beyond this a Student regime is Gaussian to ten digits, and the chi-square test loses its own.
_LARGEST_DF = 1e10
_TASKS_AHEAD = 64


@dataclass(frozen=True)
class Run:
    """How some Monte Carlo work is to be done."""

    seed: int
    jobs: int
    progress: Callable[[int, int], None]

    def generator(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, 0])

    def parts(self, count: int) -> Iterator["Run"]:
        """Runs with streams of their own, for pieces of work that follow one another."""
        for k, seed in enumerate(
            np.random.SeedSequence([self.seed, 4]).generate_state(count, np.uint64)
        ):
            self.progress(k, count)
            yield Run(int(seed), self.jobs, lambda done, total: None)

    def engine(self, regimes: Regimes, recursive: bool = True) -> PathEngine:
        """It takes lags less the process mean."""
        whitening, n = Whitening.of(regimes), regimes.d * regimes.p
        loadings = np.concatenate([whitening.matrices[:, :n, :n], regimes.stacked_ar], axis=1)
        means = regimes.means - regimes.process_mean
        shifts = -np.einsum("mij,mj->mi", loadings, np.tile(means, regimes.p))
        shifts[:, n:] += means
        return PathEngine(
            np.random.SeedSequence([self.seed, 1]).generate_state(2, np.uint64).tolist(),
            regimes.process_mean,
            loadings,
            shifts,
            regimes.error_roots(recursive),
            whitening.log_constants[:, 0],
            np.where(np.isinf(regimes.df), np.inf, np.minimum(regimes.df, _LARGEST_DF)),
        )

    def execute(
        self,
        tasks: Iterator[Callable[[], T]],
        count: int,
        merge: Callable[[T], None],
        stop: Callable[[], None],
    ) -> None:
        """Merges the results of `count` tasks in order."""
        done = 0

        def counted(result: T) -> None:
            nonlocal done
            merge(result)
            done += 1

        pipeline = Pipeline(lambda: next(tasks, None), counted, max(_TASKS_AHEAD, 2 * self.jobs))
        if not pipeline.run(min(self.jobs, count), lambda: self.progress(done, count), stop):
            raise KeyboardInterrupt


def step_work(regimes: Regimes) -> int:
    """About the nanoseconds that one path takes for one date."""
    return regimes.count * (3 + (regimes.d * (regimes.p + 1)) ** 2 // 50)
