"""Runs tasks so that the outcome does not depend on how many workers there are, or where."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from gsmar_pp._util.workers import Submissions, Workers, check_stopped, stop_with

T = TypeVar("T")
Task = tuple[Any, ...]

REPORT_SECONDS = 0.1


@dataclass
class _Slot(Generic[T]):
    task: Task
    outcome: list[T]  # empty until the task ends


class Pipeline(Generic[T]):
    """Merges the results of `work(shared, *task)` in the order of their tasks, and plans new tasks
    after each merge.

    `plan` and `merge` therefore run in one fixed sequence, never two at once. Local threads call
    them between tasks, which spares a third busy thread on two cores and leaves the calling thread
    free to receive Ctrl-C.
    """

    def __init__(
        self,
        work: Callable[..., T],
        shared: Any,
        plan: Callable[[], Task | None],
        merge: Callable[[T], None],
        ahead: int,
    ) -> None:
        self._work, self._shared = work, shared
        self._plan, self._merge, self._ahead = plan, merge, ahead
        self._unmerged: deque[_Slot[T]] = deque()
        self._waiting: deque[_Slot[T]] = deque()
        self._changed = threading.Condition()
        self._ended = threading.Event()
        self._errors: list[BaseException] = []

    def run(self, workers: Workers, report: Callable[[], None], stop: Callable[[], None]) -> bool:
        """False after Ctrl-C, when `stop` has cut the running tasks short and they are merged."""
        try:
            if workers.executor is None:
                return self._run_on_threads(workers.jobs, report, stop)
            return self._run_on_executor(workers.executor, report)
        finally:
            stop()

    def _run_on_executor(self, executor: Any, report: Callable[[], None]) -> bool:
        calls, pending = Submissions(executor, self._work, self._shared), deque[Future[T]]()
        next_report = 0.0
        try:
            while True:
                while len(pending) < self._ahead and (task := self._plan()):
                    pending.append(calls.submit(*task))
                if not pending:
                    return True
                if time.monotonic() > next_report:
                    next_report = time.monotonic() + REPORT_SECONDS
                    calls.check()
                    report()
                if wait([pending[0]], REPORT_SECONDS).done or pending[0].cancelled():
                    self._merge(calls.result(pending.popleft()))
        except KeyboardInterrupt:
            return False
        finally:
            calls.cancel(pending)

    def _run_on_threads(
        self, jobs: int, report: Callable[[], None], stop: Callable[[], None]
    ) -> bool:
        self._top_up()
        if not self._unmerged:
            return True
        threads = [threading.Thread(target=self._serve) for _ in range(min(jobs, self._ahead))]
        finished = True
        try:
            check_stopped()
            with self._changed:  # or a busy thread would hold up the start of the next
                for thread in threads:
                    thread.start()
            report()
            while not self._ended.wait(REPORT_SECONDS):
                check_stopped()
                report()
        except KeyboardInterrupt:
            finished = False
        finally:
            self._ended.set()
            stop()
            with self._changed:
                self._changed.notify_all()
            for thread in threads:
                if thread.is_alive():
                    thread.join()
        if self._errors:
            raise self._errors[0]
        for slot in self._unmerged:
            for result in slot.outcome:
                self._merge(result)
        return finished

    def _top_up(self) -> None:
        while len(self._unmerged) < self._ahead and (task := self._plan()):
            self._unmerged.append(_Slot(task, []))
            self._waiting.append(self._unmerged[-1])

    def _next_slot(self) -> _Slot[T] | None:
        with self._changed:
            while not self._ended.is_set() and self._unmerged:
                if self._unmerged[0].outcome:
                    self._merge(self._unmerged.popleft().outcome[0])
                    self._top_up()
                    self._changed.notify_all()
                elif self._waiting:
                    return self._waiting.popleft()
                else:
                    self._changed.wait()
            return None

    def _serve(self) -> None:
        stop_with(self._ended)
        try:
            while slot := self._next_slot():
                slot.outcome.append(self._work(self._shared, *slot.task))
        except BaseException as error:
            self._errors.append(error)
        self._ended.set()
