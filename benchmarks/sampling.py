"""`sample` and `to_pymc` beside a release, by turns on two cores.

python benchmarks/sampling.py PYTHON_OF_A_RELEASE [sample] [gradient] [case ...]
"""

import os
import sys
from functools import cache
from typing import Any

import numpy as np
from common import load_case, print_machine
from versions import Version, is_serving, release_and_current, serve

CASES = ["m10_gstmar", "gdpdef_gstmvar", "usamone_gmvar"]
SEEDS = range(1, 6)
CALLS = 300


def least_ess(name: str, seed: int, draws: int = 1000) -> float:
    posterior = load_case(name)[1].sample(draws, seed=seed, progress=False)
    return float(posterior.summary()["ess_bulk"].min())


@cache
def compiled(name: str) -> Any:
    """The function that PyMC's sampler calls, and its argument."""
    graph = load_case(name)[1].to_pymc()
    function = graph.logp_dlogp_function(ravel_inputs=True)
    function.set_extra_values({})
    return function, 0.3 * np.random.default_rng(0).normal(size=graph.initial_point()["z"].shape)


def gradients(name: str) -> float:
    function, point = compiled(name)
    for _ in range(CALLS):
        density, _ = function([point])
    return float(density)


def compare_samplers(versions: tuple[Version, Version], name: str) -> None:
    """A short run comes first, so that the release's compilation is not counted."""
    first = [one.run(least_ess, name, 0, 20)[1] for one in versions]
    runs = np.array([[one.run(least_ess, name, seed) for one in versions] for seed in SEEDS])
    rates = np.median(runs[..., 0] / runs[..., 1], axis=0)
    for k, label in enumerate(["release", "current"]):
        ess, seconds = runs[:, k].T
        print(
            f"{name:15} {label} {rates[k]:5.0f} ESS a second; ESS {ess.round().tolist()} in "
            f"{seconds.round(1).tolist()} s; a first run of 20 draws took {first[k]:.1f} s"
        )
    print(f"{name:15} ratio of the medians {rates[1] / rates[0]:.1f}", flush=True)


def compare_gradients(versions: tuple[Version, Version], name: str) -> None:
    np.testing.assert_allclose(*(one.run(gradients, name)[0] for one in versions))
    seconds = np.array([[one.run(gradients, name)[1] for one in versions] for _ in range(100)])
    print(
        f"{name:15} to_pymc takes {np.median(seconds[:, 1]) / CALLS * 1e6:.1f} us a gradient, "
        f"{np.median(seconds[:, 1] / seconds[:, 0]):.2f} times the release's time",
        flush=True,
    )


if __name__ == "__main__":
    if is_serving():
        serve(least_ess, gradients)
        sys.exit()
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    print_machine()
    both = release_and_current(sys.argv[1], *sorted(os.sched_getaffinity(0))[-2:])
    studies = {"gradient": compare_gradients, "sample": compare_samplers}
    for study in [word for word in studies if word in sys.argv] or studies:
        for case in [case for case in CASES if case in sys.argv] or CASES:
            studies[study](both, case)
