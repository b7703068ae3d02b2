"""Runs the independent parts of a study on an executor, and keeps them in its checkpoint."""

import hashlib
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

from gsmar_pp._util.arguments import Seed, resolve_seed
from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.files import FilePath
from gsmar_pp._util.progress import ProgressBar
from gsmar_pp._util.workers import Submissions, Workers, result_of, stop_with
from gsmar_pp.storage.checkpoint import Checkpoint
from gsmar_pp.studies.failures import Outcome, failed

_IN_FLIGHT_ON_EXECUTOR = 2048
_ATTEMPTS = 2  # of a part whose error is not statistical


class _Part(NamedTuple):
    position: int
    name: str
    details: tuple[Any, ...]
    attempt: int = 1


def _attempt(job: tuple[Callable[..., Outcome], Any], seed: int, *details: Any) -> Outcome:
    """Runs on the worker, where an error still has its traceback."""
    work, shared = job
    try:
        return work(shared, seed, *details)
    except Exception as error:
        return failed(error)


def _outcome(future: Future[Outcome]) -> tuple[Outcome, bool]:
    """And whether another attempt might end otherwise."""
    try:
        outcome = result_of(future)
    except Exception as error:
        if type(error).__name__ == "KilledWorker":  # Dask has tried it on several workers
            return failed(error) | {"failure": "every worker that took it died"}, False
        raise  # the executor's own trouble, which would strike every part
    return outcome, "traceback" in outcome


class Study:
    """One call of a study: its seed, its workers, its checkpoint and its progress bar.

    A part's outcome depends only on the seed and the part's name, so order, place and interruption
    change nothing.
    """

    def __init__(
        self, workers: Workers, seed: int, checkpoint: Checkpoint | None, bar: ProgressBar
    ) -> None:
        self.seed = seed
        self._workers = workers
        self._checkpoint = checkpoint
        self._bar = bar
        self._has_statistical_failure = False
        self._tracebacks: dict[str, str] = {}  # by part, of the errors that are not statistical

    def seed_of(self, part: str) -> int:
        """It depends on the part's name, up to any #, and not on which other parts there are."""
        part = part.partition("#")[0]
        return int.from_bytes(hashlib.sha256(f"{self.seed} {part}".encode()).digest()[:6])

    @property
    def jobs_within(self) -> int:
        """The threads for a part that may have the local machine to itself."""
        return self._workers.jobs if self._workers.executor is None else 1

    @property
    def warnings(self) -> list[Caveat]:
        """One with a traceback, if some parts ended in errors that are not statistical."""
        if not self._tracebacks:
            return []
        part = min(self._tracebacks)
        return [
            Caveat(
                Code.WORKER_ERRORS,
                f"{len(self._tracebacks):,} of the study's parts ended repeatedly in an error that is no "
                "failure of the statistics. No checkpoint keeps those, so the same call tries them again. "
                f"This is the error of {part.partition('#')[0]}:\n{self._tracebacks[part]}",
            )
        ]

    def explained(self, refusal: InputError) -> Exception:
        """The error for a study that has no result, which blames the input only if it may be at fault."""
        kind = InputError if self._has_statistical_failure else RuntimeError
        return kind(f"{str(refusal).rstrip('.')}. {self.warnings[0]}")

    def run(
        self,
        work: Callable[..., Outcome],
        shared: Any,
        parts: Iterable[tuple[str, tuple[Any, ...]]],
        count: int,
        keep: Callable[[int, Outcome], None],
        status: str = "",
    ) -> None:
        """Does `work(shared, seed, *details)` for the name and details of each of `count` parts.

        `keep` gets each part's position and outcome, in any order.
        """
        done = 0

        def submit(part: _Part) -> None:
            calls.submit(part, self.seed_of(part.name), *part.details)

        def finish(part: _Part, outcome: Outcome) -> None:
            nonlocal done
            if "traceback" in outcome:
                self._tracebacks[part.name] = outcome["traceback"]
            elif "failure" in outcome:
                self._has_statistical_failure = True
            keep(part.position, outcome)
            done += 1

        def collect_one() -> None:
            part, future = calls.collect(lambda: self._bar.update(done, count, status))
            outcome, may_mend = _outcome(future)
            if may_mend and part.attempt < _ATTEMPTS:
                submit(part._replace(attempt=part.attempt + 1))
                return
            if "traceback" not in outcome and self._checkpoint:
                self._checkpoint.add(part.name, outcome)
            finish(part, outcome)

        with (
            self._executor() as (executor, in_flight),
            Submissions(executor, _attempt, (work, shared)) as calls,
        ):
            for position, (name, details) in enumerate(parts):
                part = _Part(position, name, details)
                if kept := self._checkpoint and self._checkpoint.get(name):
                    finish(part, kept)
                    continue
                submit(part)
                while calls.n_pending >= in_flight or calls.has_finished:
                    collect_one()
            while calls.n_pending:
                collect_one()

    @contextmanager
    def _executor(self) -> Iterator[tuple[Any, int]]:
        """The caller's executor or a pool of threads, and how many parts to keep in flight on it."""
        if self._workers.executor is not None:
            yield self._workers.executor, _IN_FLIGHT_ON_EXECUTOR
            return
        ended = threading.Event()
        jobs = self._workers.jobs
        with ThreadPoolExecutor(jobs, initializer=stop_with, initargs=(ended,)) as threads:
            try:
                yield threads, 2 * jobs
            finally:
                ended.set()


@contextmanager
def study(
    name: str,
    settings: dict[str, Any],
    seed: Seed,
    jobs: int | None,
    executor: Any,
    checkpoint: FilePath | None,
    progress: bool,
) -> Iterator[Study]:
    """`settings` holds all, apart from the seed, on which the outcomes depend.

    Build the result inside the block, so that a study left without one names the true cause.
    """
    workers = Workers.of(jobs, executor)
    opened = nullcontext() if checkpoint is None else Checkpoint(checkpoint, name, settings, seed)
    with opened as store, ProgressBar(name, progress) as bar:
        run = Study(workers, store.seed if store else resolve_seed(seed), store, bar)
        try:
            yield run
        except InputError as refusal:
            if not run.warnings:
                raise
            raise run.explained(refusal) from None
