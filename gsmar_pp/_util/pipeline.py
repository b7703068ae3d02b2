"""Runs tasks so that the outcome does not depend on how many workers there are, or where."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from gsmar_pp._util.workers import (
    Submissions,
    Workers,
    check_stopped,
    result_of,
    stop_with,
    wait_for,
)

T = TypeVar("T")
Task = tuple[Any, ...]


@dataclass
class _Slot(Generic[T]):
    """A task's place in the order."""

    task: Task
    outcome: list[T] = field(default_factory=list)  # empty until the task ends


class Pipeline(Generic[T]):
    """Keeps `ahead` tasks in flight, merges their results in order, and plans one after each merge.

    `plan` gives the next task or None, `work(shared, *task)` does it, and `merge` takes its result.
    `plan` and `merge` run in one fixed sequence, never two at once. Local threads call them between
    tasks, which spares a third busy thread on two cores and leaves the calling thread free to
    receive Ctrl-C.
    """

    def __init__(
        self,
        work: Callable[..., T],
        shared: Any,
        plan: Callable[[], Task | None],
        merge: Callable[[T], None],
        ahead: int,
    ) -> None:
        self._work = work
        self._shared = shared
        self._plan = plan
        self._merge = merge
        self._ahead = ahead
        self._unmerged: deque[_Slot[T]] = deque()
        self._unstarted: deque[_Slot[T]] = deque()
        self._changed = threading.Condition()
        self._ended = threading.Event()
        self._errors: list[BaseException] = []

    def run(self, workers: Workers, report: Callable[[], None], stop: Callable[[], None]) -> bool:
        """False after Ctrl-C. `stop` then cuts local tasks short, and all that ended are merged."""
        try:
            if workers.executor is None:
                return self._run_on_threads(workers.jobs, report, stop)
            return self._run_on_executor(workers.executor, report)
        finally:
            stop()

    def _top_up(self) -> None:
        while len(self._unmerged) < self._ahead and (task := self._plan()):
            slot: _Slot[T] = _Slot(task)
            self._unmerged.append(slot)
            self._unstarted.append(slot)

    def _merge_oldest(self) -> None:
        self._merge(self._unmerged.popleft().outcome[0])
        self._top_up()

    def _merge_finished(self) -> None:
        """After Ctrl-C, the results that were waiting for an older task."""
        for slot in self._unmerged:
            for result in slot.outcome:
                self._merge(result)

    def _run_on_executor(self, executor: Any, report: Callable[[], None]) -> bool:
        with Submissions(executor, self._work, self._shared) as calls:
            try:
                self._top_up()
                while self._unmerged:
                    if self._unstarted:
                        slot = self._unstarted.popleft()
                        calls.submit(slot, *slot.task)
                    elif self._unmerged[0].outcome:
                        self._merge_oldest()
                    else:
                        slot, future = calls.collect(report)
                        slot.outcome.append(result_of(future))
            except KeyboardInterrupt:
                self._merge_finished()
                return False
        return True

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
            wait_for(self._ended.wait, report)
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
        self._merge_finished()
        return finished

    def _next_slot(self) -> _Slot[T] | None:
        with self._changed:
            while not self._ended.is_set() and self._unmerged:
                if self._unmerged[0].outcome:
                    self._merge_oldest()
                    self._changed.notify_all()
                elif self._unstarted:
                    return self._unstarted.popleft()
                else:
                    self._changed.wait()
            return None

    def _serve(self) -> None:
        stop_with(self._ended)
        try:
            while slot := self._next_slot():
                slot.outcome.append(self._work(self._shared, *slot.task))
        except BaseException as error:  # raised again in the calling thread
            self._errors.append(error)
        self._ended.set()
