"""A progress bar that appears only during long work, on a terminal or in a notebook."""

import sys
import time
from typing import Any

_DELAY_SECONDS = 0.5
_REFRESH_SECONDS = 0.1


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def has_audience() -> bool:
    return _in_notebook() or bool(sys.stderr and sys.stderr.isatty())


class ProgressBar:
    """A context manager whose `update` is cheap enough to call at every step."""

    def __init__(self, description: str, enabled: bool) -> None:
        self._description = description
        self._enabled = enabled and has_audience()
        self._next_refresh = time.monotonic() + _DELAY_SECONDS
        self._bar: Any = None
        self._cell_output: Any = None

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._cell_output:
            self._cell_output.update({"text/plain": "", "text/html": ""}, raw=True)
        elif self._bar:
            self._bar.stop()

    def update(self, done: int, total: int, status: str = "") -> None:
        if not self._enabled or time.monotonic() < self._next_refresh:
            return
        self._next_refresh = time.monotonic() + _REFRESH_SECONDS
        if self._bar is None:
            self._start()
        self._bar.update(self._task, completed=done, total=total, status=status)
        if self._cell_output:
            self._cell_output.update(self._bar.make_tasks_table(self._bar.tasks))
        else:
            self._bar.refresh()

    def _start(self) -> None:
        from rich import progress
        from rich.console import Console

        self._bar = progress.Progress(
            self._description,
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            "{task.fields[status]}",
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("", status="")
        if _in_notebook():  # where Rich's own live display would need ipywidgets
            self._cell_output = sys.modules["IPython.display"].display(
                {"text/plain": self._description}, raw=True, display_id=True
            )
        else:
            self._bar.start()
