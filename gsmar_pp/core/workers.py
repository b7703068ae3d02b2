"""Where parallel work runs: on threads of this process, or on the caller's executor."""

import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Any, TypeVar

from .arguments import resolve_jobs
from .errors import InputError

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


def submitter(executor: Any, function: Callable[..., T], shared: Any) -> Callable[..., Future[T]]:
    """Calling it submits `function(shared, *arguments)`."""
    parcel = _Parcel(shared)
    if _is_dask_client(executor):
        # It travels once, as the result of a task: scattered data would die with their worker.
        parcel = executor.submit(_same, parcel, pure=False)
        executor = executor.get_executor(pure=False)
    return lambda *arguments: executor.submit(_call, function, parcel, _Parcel(arguments))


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
