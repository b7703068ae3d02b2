"""Where parallel work runs: on threads of this process, or on the caller's executor."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from gsmar_pp._util.arguments import resolve_jobs
from gsmar_pp._util.errors import InputError

T = TypeVar("T")

_this_thread = threading.local()


def stop_with(event: threading.Event) -> None:
    """Work that this thread starts from now on ends with the event, since only the main thread
    receives Ctrl-C."""
    _this_thread.stop = event


def check_stopped() -> None:
    if (event := getattr(_this_thread, "stop", None)) and event.is_set():
        raise KeyboardInterrupt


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
    """Calls of `function(shared, *arguments)` on an executor."""

    def __init__(self, executor: Any, function: Callable[..., T], shared: Any) -> None:
        self._executor, self._function, self._shared = executor, function, _Parcel(shared)
        self._client = executor if _is_dask_client(executor) else None
        if self._client:
            self.check()
            # It travels once, as the result of a task: scattered data would die with their worker.
            self._shared = executor.submit(_same, self._shared, pure=False)
            self._executor = executor.get_executor(pure=False)

    @property
    def _is_cut_off(self) -> bool:
        return self._client is not None and self._client.status in ("closing", "closed")

    def check(self) -> None:
        """To be called while waiting, since the futures of a closed Dask client never end."""
        if self._is_cut_off:
            raise _stopped("the Dask client is closed, or has lost its scheduler")

    def submit(self, *arguments: Any) -> Future[T]:
        self.check()
        try:
            return self._executor.submit(_call, self._function, self._shared, _Parcel(arguments))
        except RuntimeError as error:
            raise _stopped(str(error).rstrip(".")) from error

    def result(self, future: Future[T]) -> T:
        try:
            return future.result()
        except (BrokenExecutor, CancelledError) as error:
            raise _stopped(str(error).rstrip(".") or "its tasks were cancelled") from error

    def cancel(self, futures: Iterable[Future[T]]) -> None:
        for future in () if self._is_cut_off else futures:
            future.cancel()


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    executor: Any = None

    @classmethod
    def of(cls, jobs: int | None, executor: Any = None) -> "Workers":
        if not (executor is None or isinstance(executor, Executor) or _is_dask_client(executor)):
            hint = " Use Client(cluster) or Client(address)." * (
                isinstance(executor, str) or hasattr(executor, "scheduler_address")
            )
            raise InputError(
                "executor must be a concurrent.futures.Executor or a Dask Client, not "
                f"{type(executor).__name__}.{hint}"
            )
        return cls(resolve_jobs(jobs), executor)
