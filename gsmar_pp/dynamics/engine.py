"""Hands a process to the C path engine, and runs its tasks in parallel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from gsmar_pp._util.arguments import Seed, resolve_seed
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.pipeline import Pipeline, Task
from gsmar_pp._util.progress import ProgressBar
from gsmar_pp._util.workers import Workers
from gsmar_pp.core._native import PathEngine
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.whitening import Whitening

T = TypeVar("T")

# Beyond this a Student regime is Gaussian to ten digits, and the chi-square test loses its own.
_LARGEST_DF = 1e10
_TASKS_AHEAD = 64
_BATCHES_AHEAD = 128
_LARGEST_BATCH = 64


def _unreported(done: int, total: int) -> None:
    pass


@dataclass(frozen=True)
class Run:
    """How some Monte Carlo work is to be done: its seed, its workers and its progress bar."""

    seed: int
    workers: Workers = field(default_factory=Workers)
    progress: Callable[[int, int], None] = _unreported

    def generator(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, 0])

    def parts(self, count: int) -> Iterator["Run"]:
        """Runs with streams of their own, for pieces of work that follow one another."""
        seeds = np.random.SeedSequence([self.seed, 4]).generate_state(count, np.uint64)
        for k, seed in enumerate(seeds.tolist()):
            self.progress(k, count)
            yield Run(seed, self.workers)

    def engine(self, regimes: Regimes, roots: Array | None = None) -> PathEngine:
        """The C engine for these regimes and this seed. It takes lags less the process mean.

        Any `roots` of the Omegas give the same distribution, and the default is Cholesky's.
        """
        whitening = Whitening.of(regimes)
        d, n = regimes.d, regimes.d * regimes.p
        of_lags = whitening.matrices[:, :n, :n]
        loadings = np.concatenate([of_lags, regimes.stacked_ar, _of_newest(of_lags, d)], axis=1)
        means = regimes.means - regimes.process_mean
        shifts = -np.einsum("mij,mj->mi", loadings, np.tile(means, regimes.p))
        shifts[:, n : n + d] += means
        return PathEngine(
            np.random.SeedSequence([self.seed, 1]).generate_state(2, np.uint64).tolist(),
            regimes.process_mean,
            loadings,
            shifts,
            np.linalg.cholesky(regimes.cov) if roots is None else roots,
            whitening.log_constants[:, 0],
            simulated_df(regimes),
        )

    def execute(
        self,
        work: Callable[..., T],
        shared: Any,
        tasks: Iterator[Task],
        count: int,
        merge: Callable[[T], None],
        stop: Callable[[], None] = lambda: None,
    ) -> None:
        """Merges the results of `work(shared, *task)` for `count` tasks, in order."""
        workers = replace(self.workers, jobs=min(self.workers.jobs, count))
        if workers.executor is None:
            ahead = max(_TASKS_AHEAD, 2 * workers.jobs)
            batch_size = 1
        else:
            # A task takes a few milliseconds, and so does handing it to another process.
            ahead = _BATCHES_AHEAD
            batch_size = min(1 + count // _BATCHES_AHEAD, _LARGEST_BATCH)
        done = 0

        def next_batch() -> Task:
            return tuple(islice(tasks, batch_size))

        def merge_batch(results: list[T]) -> None:
            nonlocal done
            for result in results:
                merge(result)
            done += len(results)

        pipeline = Pipeline(_batch, (work, shared), next_batch, merge_batch, ahead)
        if not pipeline.run(workers, lambda: self.progress(done, count), stop):
            raise KeyboardInterrupt


@contextmanager
def running(
    description: str, seed: Seed, jobs: int | None, progress: bool, executor: Any = None
) -> Iterator[Run]:
    """The run that the arguments of a public method ask for."""
    with ProgressBar(description, progress) as bar:
        yield Run(resolve_seed(seed), Workers.of(jobs, executor), bar.update)


def _batch(job: tuple[Callable[..., T], Any], *tasks: Task) -> list[T]:
    work, shared = job
    return [work(shared, *task) for task in tasks]


def _of_newest(whiteners: Array, d: int) -> Array:
    """The rows that give the whitened error of the newest lag, given the others."""
    columns, _ = np.linalg.qr(whiteners[:, :, :d])
    return columns.swapaxes(1, 2) @ whiteners


def simulated_df(regimes: Regimes) -> Array:
    return np.where(np.isinf(regimes.df), np.inf, np.minimum(regimes.df, _LARGEST_DF))


def step_work(regimes: Regimes) -> int:
    """About the nanoseconds that one path takes for one date."""
    return regimes.count * (3 + regimes.d**2 * (regimes.p + 1) * min(regimes.p + 1, 8) // 50)
