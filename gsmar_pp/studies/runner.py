"""Runs the independent parts of a study on an executor, and keeps them in its checkpoint."""

import hashlib
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from queue import Empty, SimpleQueue
from typing import Any

from gsmar_pp._util.arguments import Seed, resolve_seed
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.files import FilePath
from gsmar_pp._util.pipeline import REPORT_SECONDS
from gsmar_pp._util.progress import ProgressBar
from gsmar_pp._util.workers import Submissions, Workers, check_stopped, stop_with
from gsmar_pp.storage.checkpoint import Checkpoint

# JSON values and arrays, so that it can be kept. A part that failed has only a "failure".
Outcome = dict[str, Any]

_IN_FLIGHT_ON_EXECUTOR = 2048


def reason_of(error: Exception) -> str:
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"


def _attempt(job: tuple[Callable[..., Outcome], Any], *details: Any) -> Outcome:
    work, shared = job
    try:
        return work(shared, *details)
    except MemoryError as error:
        return {"failure": reason_of(error), "transient": True}
    except Exception as error:
        return {"failure": reason_of(error)}


def _outcome(calls: Submissions[Outcome], future: Future[Outcome]) -> Outcome:
    try:
        return calls.result(future)
    except Exception as error:
        if type(error).__name__ != "KilledWorker":
            raise  # the executor's own trouble, which would strike every part
        return {"failure": "every worker that took it died", "transient": True}


def failure_note(reasons: list[str], total: int, parts: str) -> list[str]:
    if not reasons:
        return []
    ((commonest, _),) = Counter(reasons).most_common(1)
    return [
        f"{len(reasons):,} of {total:,} {parts} failed and are left out; see failures. "
        f"The commonest reason: {commonest.rstrip('.')}."
    ]


class Study:
    def __init__(self, workers: Workers, seed: int, store: Checkpoint | None, bar: ProgressBar):
        self.workers, self.seed, self._store, self._bar = workers, seed, store, bar

    def seed_of(self, part: str) -> int:
        """It depends on the part's name, up to any #, and not on which other parts there are."""
        part = part.partition("#")[0]
        return int.from_bytes(hashlib.sha256(f"{self.seed} {part}".encode()).digest()[:6])

    @property
    def jobs_within(self) -> int:
        """The threads for a part that may have the local machine to itself."""
        return self.workers.jobs if self.workers.executor is None else 1

    def run(
        self,
        work: Callable[..., Outcome],
        shared: Any,
        parts: Iterable[tuple[str, tuple[Any, ...]]],
        count: int,
        keep: Callable[[int, Outcome], None],
        status: str = "",
    ) -> None:
        """Gives `keep` each part's position and `work(shared, seed, *details)`, in any order."""
        pending: dict[Future[Outcome], tuple[int, str]] = {}
        finished: SimpleQueue[Future[Outcome]] = SimpleQueue()
        done = 0

        def collect_one() -> None:
            nonlocal done
            while True:
                check_stopped()
                calls.check()
                self._bar.update(done, count, status)
                try:
                    future = finished.get(timeout=REPORT_SECONDS)
                    break
                except Empty:
                    pass
            (position, part), outcome = pending.pop(future), _outcome(calls, future)
            if self._store and not outcome.get("transient"):
                self._store.add(part, outcome)
            keep(position, outcome)
            done += 1

        with self._executor() as (executor, in_flight), ExitStack() as cleanup:
            calls = Submissions(executor, _attempt, (work, shared))
            cleanup.callback(calls.cancel, pending)
            for position, (part, details) in enumerate(parts):
                if self._store and (kept := self._store.get(part)):
                    keep(position, kept)
                    done += 1
                    continue
                future = calls.submit(self.seed_of(part), *details)
                pending[future] = position, part
                future.add_done_callback(finished.put)
                while len(pending) >= in_flight or not finished.empty():
                    collect_one()
            while pending:
                collect_one()

    @contextmanager
    def _executor(self) -> Iterator[tuple[Any, int]]:
        if self.workers.executor is not None:
            yield self.workers.executor, _IN_FLIGHT_ON_EXECUTOR
            return
        ended, jobs = threading.Event(), self.workers.jobs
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
    """`settings` holds all, apart from the seed, on which the outcomes depend."""
    workers = Workers.of(jobs, executor)
    store = None if checkpoint is None else Checkpoint(checkpoint, name, settings, seed)
    with ProgressBar(name, progress) as bar:
        yield Study(workers, store.seed if store else resolve_seed(seed), store, bar)
