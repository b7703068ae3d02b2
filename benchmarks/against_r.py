"""Timings beside uGMAR and gmvarkit, on one core.

Usage: against_r.py [gradient] [fit] [tests] [forecast] [girf]. The fits keep R busy for a quarter
of an hour.
"""

import sys
import time

import numpy as np
from common import HEADLINE, cores, load_case, median_seconds, print_machine, run_peer


def report(task: str, name: str, ours: float, case: dict, *more: object) -> None:
    line = f"{task:9} {name:19} {ours * 1e3:9.5f} ms"
    if peer := run_peer(task, case, *more):
        assert abs(peer[1] - case["loglik"]) < 1e-6, "R evaluated another model"
        line += f"   R {peer[0] * 1e3:9.1f} ms   ratio {peer[0] / ours:7,.0f}"
    print(line if peer else f"{line}   (R peer not installed)", flush=True)


def compare_gradient(name: str) -> None:
    case, model = load_case(name)
    params = np.array(case["params"])
    report("gradient", name, median_seconds(lambda: model.score(params)), case)


def compare_tests(name: str) -> None:
    case, model = load_case(name)
    ours = median_seconds(lambda: model.at(case["params"]).residual_tests(n_sim=10_000, seed=1), 5)
    report("tests", name, ours, case)


def compare_forecast(name: str) -> None:
    """With the median and the two intervals that R's forecast has."""
    case, model = load_case(name)
    fit, shares = model.at(case["params"]), [0.025, 0.1, 0.5, 0.9, 0.975]
    report(
        "forecast", name, median_seconds(lambda: fit.forecast(12, seed=1).quantile(shares), 5), case
    )


def compare_girf(name: str) -> None:
    """For one path without the shock and one with it."""
    case, model = load_case(name)
    fit = model.at(case["params"])
    ours = median_seconds(lambda: fit.girf(32, shocks=3, seed=1), 5) / 250**2
    report("girf", name, ours, case, "".join(model.constraints.impact).replace(" ", ""))


def compare_fit(name: str) -> None:
    case, _ = load_case(name)
    times = []
    for seed in range(5):
        _, model = load_case(name)
        start = time.perf_counter()
        loglik = model.fit(seed=seed, jobs=1, progress=False).loglik
        times.append(time.perf_counter() - start)
    line = f"{name:16} fit {np.median(times):5.2f} s (slowest {max(times):.2f}), {loglik:.3f}"
    if peer := run_peer("round", case):
        line += (
            f"   R round {peer[0]:5.0f} s, {peer[1]:.3f}   ratio {peer[0] / np.median(times):5.0f}"
        )
    print(line if peer else f"{line}   (R peer not installed)", flush=True)


TASKS = {
    "gradient": (compare_gradient, HEADLINE),
    "fit": (compare_fit, HEADLINE),
    "tests": (compare_tests, ["m10_gstmar", "gdpdef_gstmvar"]),
    "forecast": (compare_forecast, ["m10_gstmar"]),
    "girf": (compare_girf, ["usamone_structural"]),
}

if __name__ == "__main__":
    print_machine()
    with cores(1):
        for compare, names in map(TASKS.get, sys.argv[1:] or TASKS):
            for case_name in names:
                compare(case_name)
