"""Compares this code with a release: the numbers that a seed gives, and the time that they take.

    python benchmarks/against_release.py PYTHON_OF_THE_RELEASE [TURNS]

Each version runs in a process of its own, on one core. They take turns, since the speed of a shared
host drifts. The exit status is 1 if any number differs.
"""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from common import HEADLINE, load_case, print_machine
from versions import is_serving, release_and_current, serve

import gsmar_pp as gs


@cache
def fitted(case: str) -> gs.Results:
    """At the reference values, since the searches of two versions end on other last digits."""
    reference, model = load_case(case)
    return model.at(reference["params"])


def std_errors(case: str) -> list[Any]:
    return [fitted(case).model.at(fitted(case).params).std_errors]


def forecast(case: str) -> list[Any]:
    return list(fitted(case).forecast(12, n_paths=50_000, seed=1, jobs=1).draws.values())


def girf(case: str) -> list[Any]:
    found = fitted(case).girf(24, n_histories=100, seed=1, jobs=1)
    return [*found.draws.values(), *found.std_error.values()]


def fit(case: str) -> list[Any]:
    found = fitted(case).model.fit(seed=1, jobs=1)
    return [found.params, found.modes["loglik"], [found.rounds]]


def conditional(case: str) -> list[Any]:
    data = fitted(case).model.data
    given = {0: [None, None, data.iloc[:, 0].quantile(0.1)]}
    return list(fitted(case).forecast(6, given=given, seed=1, jobs=1).draws.values())


def residual_tests(case: str) -> list[Any]:
    found = [fitted(case).residual_tests((1, 3, 6), n_sim=n, seed=1) for n in (None, 5000)]
    tables = [tests.table[["statistic", "df", "p_value"]] for tests in found]
    return tables + [tests.individual["statistic"] for tests in found]


TASKS: dict[str, Callable[[str], list[Any]]] = {
    task.__name__: task for task in (fit, std_errors, forecast, conditional, girf, residual_tests)
}


def digest(task: str, case: str) -> str | list[float]:
    """The residual tests hold a finite difference, so they are compared by value."""
    numbers = np.concatenate([np.asarray(part, float).ravel() for part in TASKS[task](case)])
    if task == "residual_tests":
        return numbers.tolist()
    return hashlib.sha256(numbers.data).hexdigest()


def compare(release_python: str, turns: int) -> bool:
    release, current = release_and_current(release_python)
    all_identical = True
    for case in HEADLINE:
        for task in TASKS:
            old, new = (one.run(digest, task, case)[0] for one in (release, current))
            identical = (
                old == new if isinstance(old, str) else np.allclose(old, new, 1e-5, 1e-6, True)
            )
            all_identical &= identical
            line = f"{case:16} {task:15} {'the same' if identical else 'DIFFERENT'}"
            if turns:
                seconds = np.array(
                    [
                        [one.run(digest, task, case)[1] for one in (release, current)]
                        for _ in range(turns)
                    ]
                )
                low, middle, high = np.quantile(seconds[:, 1] / seconds[:, 0], [0.25, 0.5, 0.75])
                line += (
                    f"  {np.median(seconds[:, 1]):6.3f} s, {middle:.2f} times the release's "
                    f"(quartiles {low:.2f}, {high:.2f})"
                )
            print(line, flush=True)
    return all_identical


if __name__ == "__main__":
    if is_serving():
        serve(digest)
    elif len(sys.argv) in (2, 3):
        print_machine()
        sys.exit(not compare(sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 11))
    else:
        sys.exit(__doc__)
