"""The gradient and the whole fit beside uGMAR and gmvarkit, on one core.

Usage: against_r.py [gradient] [fit]. The fits keep R busy for about a quarter of an hour.
"""

import sys
import time

import numpy as np
from common import HEADLINE, cores, load_case, median_seconds, print_machine, run_peer


def compare_gradient(name: str) -> None:
    case, model = load_case(name)
    params = np.array(case["params"])
    ours = median_seconds(lambda: model.score(params))
    line = f"{name:16} value and gradient {ours * 1e6:6.1f} us"
    if peer := run_peer("gradient", case):
        assert abs(peer[1] - case["loglik"]) < 1e-6, "R evaluated another model"
        line += f"   R {peer[0] * 1e3:7.1f} ms   ratio {peer[0] / ours:7,.0f}"
    print(line if peer else f"{line}   (R peer not installed)", flush=True)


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


if __name__ == "__main__":
    print_machine()
    with cores(1):
        for task in sys.argv[1:] or ["gradient", "fit"]:
            for case_name in HEADLINE:
                {"gradient": compare_gradient, "fit": compare_fit}[task](case_name)
