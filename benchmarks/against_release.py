"""Compares this code with a release: the numbers that a seed gives, and the time that they take.

    python benchmarks/against_release.py PYTHON_OF_THE_RELEASE [TURNS]

Each version runs in a process of its own, on one core. They take turns, since the speed of a shared
host drifts. The exit status is 1 if any number differs.
"""

import hashlib
import json
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from common import HEADLINE, cores, load_case, print_machine

import gsmar_pp as gs


@cache
def fitted(case: str) -> gs.Results:
    return load_case(case)[1].fit(seed=1)


def fit(case: str) -> list[Any]:
    found = fitted(case).model.fit(seed=1, jobs=1)
    return [found.params, found.modes[["loglik", "hits", "sound"]], found.rounds, found.std_errors]


def forecast(case: str) -> list[Any]:
    return list(fitted(case).forecast(12, n_paths=50_000, seed=1, jobs=1).draws.values())


def girf(case: str) -> list[Any]:
    found = fitted(case).girf(24, n_histories=100, seed=1, jobs=1)
    return [*found.draws.values(), *found.std_error.values()]


def residual_tests(case: str) -> list[Any]:
    found = [fitted(case).residual_tests((1, 3, 6), n_sim=n, seed=1) for n in (None, 5000)]
    tables = [tests.table[["statistic", "df", "p_value"]] for tests in found]
    return tables + [tests.individual["statistic"] for tests in found]


TASKS: dict[str, Callable[[str], list[Any]]] = {
    task.__name__: task for task in (fit, forecast, girf, residual_tests)
}


def serve() -> None:
    """Answers each line of "task case" with the digest of its numbers and its seconds."""
    print(json.dumps(gs.__file__), flush=True)
    with cores(1):
        for line in sys.stdin:
            task, case = line.split()
            start = time.perf_counter()
            parts = TASKS[task](case)
            seconds = time.perf_counter() - start
            numbers = np.concatenate([np.asarray(part, float).ravel() for part in parts])
            print(json.dumps([hashlib.sha256(numbers.data).hexdigest(), seconds]), flush=True)


class Version:
    """One version of the package, in a process that `serve`s."""

    def __init__(self, python: str) -> None:
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._process: Any = subprocess.Popen([python, __file__, "serve"], **pipes)
        self.location = json.loads(self._process.stdout.readline())

    def run(self, task: str, case: str) -> tuple[str, float]:
        print(task, case, file=self._process.stdin, flush=True)
        digest, seconds = json.loads(self._process.stdout.readline())
        return digest, seconds


def compare(release_python: str, turns: int) -> bool:
    release = Version(release_python)
    current = Version(sys.executable)
    if release.location == current.location:
        sys.exit(f"Both Pythons import {current.location}.")
    all_identical = True
    for case in HEADLINE:
        for task in TASKS:
            identical = release.run(task, case)[0] == current.run(task, case)[0]
            all_identical &= identical
            line = f"{case:16} {task:15} {'identical' if identical else 'DIFFERENT'}"
            if turns:
                seconds = np.array(
                    [[one.run(task, case)[1] for one in (release, current)] for _ in range(turns)]
                )
                low, middle, high = np.quantile(seconds[:, 1] / seconds[:, 0], [0.25, 0.5, 0.75])
                line += (
                    f"  {np.median(seconds[:, 1]):6.3f} s, {middle:.2f} times the release's "
                    f"(quartiles {low:.2f}, {high:.2f})"
                )
            print(line, flush=True)
    return all_identical


if __name__ == "__main__":
    if sys.argv[1:] == ["serve"]:
        serve()
    elif len(sys.argv) in (2, 3):
        print_machine()
        sys.exit(not compare(sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 11))
    else:
        sys.exit(__doc__)
