"""Runs tasks on threads so that the outcome does not depend on how many threads there are."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")

_REPORT_SECONDS = 0.1


@dataclass
class _Slot(Generic[T]):
    task: Callable[[], T]
    outcome: list[T]  # empty until the task ends


class Pipeline(Generic[T]):
    """Merges results in the order of their tasks, and plans new tasks after each merge.

    `plan` and `merge` therefore run in one fixed sequence, never two at once. The workers call them
    between tasks, which spares a third busy thread on two cores and leaves the calling thread free
    to receive Ctrl-C.
    """

    def __init__(
        self, plan: Callable[[], Callable[[], T] | None], merge: Callable[[T], None], ahead: int
    ) -> None:
        self._plan, self._merge, self._ahead = plan, merge, ahead
        self._unmerged: deque[_Slot[T]] = deque()
        self._waiting: deque[_Slot[T]] = deque()
        self._changed = threading.Condition()
        self._ended = threading.Event()
        self._errors: list[BaseException] = []

    def run(self, jobs: int, report: Callable[[], None], stop: Callable[[], None]) -> bool:
        """False after Ctrl-C, when `stop` has cut the running tasks short and they are merged."""
        self._top_up()
        if not self._unmerged:
            return True
        workers = [threading.Thread(target=self._work) for _ in range(min(jobs, self._ahead))]
        finished = True
        try:
            with self._changed:  # or a busy worker would hold up the start of the next
                for worker in workers:
                    worker.start()
            report()
            while not self._ended.wait(_REPORT_SECONDS):
                report()
        except KeyboardInterrupt:
            finished = False
        finally:
            self._ended.set()
            stop()
            with self._changed:
                self._changed.notify_all()
            for worker in workers:
                if worker.is_alive():
                    worker.join()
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

    def _work(self) -> None:
        try:
            while slot := self._next_slot():
                slot.outcome.append(slot.task())
        except BaseException as error:
            self._errors.append(error)
        self._ended.set()
