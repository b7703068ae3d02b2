"""Where parallel work runs: on threads of this process, or on the caller's executor."""

import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

from gsmar_pp._util.arguments import resolve_jobs
from gsmar_pp._util.errors import InputError

T = TypeVar("T")

_POLL_SECONDS = 0.1

_this_thread = threading.local()


def stop_with(event: threading.Event) -> None:
    """Work that this thread starts from now on ends with the event, since only the main thread
    receives Ctrl-C."""
    _this_thread.stop = event


def check_stopped() -> None:
    if (event := getattr(_this_thread, "stop", None)) and event.is_set():
        raise KeyboardInterrupt


def wait_for(poll: Callable[[float], T | None], report: Callable[[], None]) -> T:
    """The first true value of `poll(timeout)`. Between polls it reports, and answers Ctrl-C."""
    while True:
        check_stopped()
        report()
        if found := poll(_POLL_SECONDS):
            return found


def _is_dask_client(executor: Any) -> bool:
    return hasattr(executor, "get_executor") and hasattr(executor, "scheduler_info")


class _Parcel:
    """Keeps Dask from looking inside what it carries."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _same(parcel: _Parcel) -> _Parcel:
    return parcel


def _call(function: Callable[..., T], shared: _Parcel, own: _Parcel) -> T:
    return function(shared.content, *own.content)


def _stopped(cause: str) -> ConnectionError:
    return ConnectionError(
        f"The executor stopped before the work was done: {cause}. A study with a checkpoint resumes "
        "from it, on any executor."
    )


class Submissions(Generic[T]):
    """Calls of `function(shared, *arguments)` on an executor, collected as they finish.

    It is a context manager, which cancels the calls that are still pending when it ends.
    """

    def __init__(self, executor: Any, function: Callable[..., T], shared: Any) -> None:
        self._executor = executor
        self._function = function
        self._shared = _Parcel(shared)
        self._keys: dict[Future[T], Any] = {}  # of the pending calls
        self._finished: SimpleQueue[Future[T]] = SimpleQueue()
        self._client = executor if _is_dask_client(executor) else None
        if self._client:
            self._check_connection()
            # It travels once, as the result of a task: scattered data would die with their worker.
            self._shared = executor.submit(_same, self._shared, pure=False)
            self._executor = executor.get_executor(pure=False)

    def __enter__(self) -> "Submissions[T]":
        return self

    def __exit__(self, *exception: object) -> None:
        if not self._is_cut_off:
            for future in self._keys:
                future.cancel()

    @property
    def n_pending(self) -> int:
        """The calls that have been submitted and not yet collected."""
        return len(self._keys)

    @property
    def has_finished(self) -> bool:
        """Whether `collect` would return at once."""
        return not self._finished.empty()

    def submit(self, key: Any, *arguments: Any) -> None:
        """`key` stays here, and comes back from `collect`."""
        self._check_connection()
        try:
            future = self._executor.submit(_call, self._function, self._shared, _Parcel(arguments))
        except RuntimeError as error:
            raise _stopped(str(error).rstrip(".")) from error
        self._keys[future] = key
        future.add_done_callback(self._finished.put)

    def collect(self, report: Callable[[], None]) -> tuple[Any, Future[T]]:
        """Waits for any call to finish, and gives its key and its future, for `result_of`."""
        future = wait_for(self._poll, report)
        return self._keys.pop(future), future

    def _poll(self, timeout: float) -> Future[T] | None:
        self._check_connection()  # the futures of a closed Dask client never end
        try:
            return self._finished.get(timeout=timeout)
        except Empty:
            return None

    @property
    def _is_cut_off(self) -> bool:
        return self._client is not None and self._client.status in ("closing", "closed")

    def _check_connection(self) -> None:
        if self._is_cut_off:
            raise _stopped("the Dask client is closed, or has lost its scheduler")


def result_of(future: Future[T]) -> T:
    """The result of a finished call, or a ConnectionError if its executor has stopped."""
    try:
        return future.result()
    except (BrokenExecutor, CancelledError) as error:
        raise _stopped(str(error).rstrip(".") or "its tasks were cancelled") from error


@dataclass(frozen=True)
class Workers:
    """So many local threads, or the caller's executor where there is one."""

    jobs: int = 1
    executor: Any = None

    @classmethod
    def of(cls, jobs: int | None, executor: Any = None) -> "Workers":
        """From the `jobs` and `executor` of a public call."""
        if not (executor is None or isinstance(executor, Executor) or _is_dask_client(executor)):
            message = (
                "executor must be a concurrent.futures.Executor or a Dask Client, not "
                f"{type(executor).__name__}."
            )
            if isinstance(executor, str) or hasattr(executor, "scheduler_address"):
                message += " Use Client(cluster) or Client(address)."
            raise InputError(message)
        return cls(resolve_jobs(jobs), executor)
