"""Runs a script's tasks under this code and under a release, each in a process of its own."""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import gsmar_pp as gs


def serve(*tasks: Callable[..., Any]) -> None:
    """Answers each line, which names a task and its arguments, with the result and its seconds."""
    by_name = {task.__name__: task for task in tasks}
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    os.sched_setaffinity(0, json.loads(sys.argv[2]))
    print(json.dumps(gs.__file__), flush=True)
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        start = time.perf_counter()
        result = by_name[name](*arguments)
        print(json.dumps([result, time.perf_counter() - start]), flush=True)


def is_serving() -> bool:
    return sys.argv[1:2] == ["serve"]


class Version:
    """The running script again, under one Python and on some cores, where it calls `serve`."""

    def __init__(self, python: str, cores: list[int]) -> None:
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._process: Any = subprocess.Popen([python, sys.argv[0], "serve", str(cores)], **pipes)
        self.location = json.loads(self._process.stdout.readline())

    def run(self, task: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
        print(json.dumps([task.__name__, *arguments]), file=self._process.stdin, flush=True)
        result, seconds = json.loads(self._process.stdout.readline())
        return result, seconds


def release_and_current(release_python: str, *cores: int) -> tuple[Version, Version]:
    """Both on the same cores, by default the last one."""
    chosen = list(cores or [max(os.sched_getaffinity(0))])
    release = Version(release_python, chosen)
    current = Version(sys.executable, chosen)
    if release.location == current.location:
        sys.exit(f"Both Pythons import {current.location}.")
    return release, current
