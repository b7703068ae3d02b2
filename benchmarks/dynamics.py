"""Impulse responses. Usage: dynamics.py [cores] [memory] [figure]

`figure` is figure 4.2 of Virolainen's dissertation at full size; it writes figure_4_2_regime_*.png.
"""

import sys
import time
from functools import partial
from itertools import product

from common import compare_cores, gs, in_fresh_process, load_case, peak_megabytes, print_machine


def monetary_model() -> gs.Results:
    case, model = load_case("usamone_structural")
    return model.at(case["params"])


def by_cores() -> None:
    work = partial(
        monetary_model().girf, 32, shocks=3, n_histories=500, n_paths=1000, progress=False
    )
    compare_cores("girf", work)


def memory_with(paths: int) -> str:
    monetary_model().girf(32, shocks=3, n_histories=2, n_paths=paths, progress=False)
    return f"n_paths {paths:9,}: peak {peak_megabytes():.0f} MB"


def by_paths() -> None:
    for paths in (100, 2_000_000):
        in_fresh_process(memory_with, paths)


def figure() -> None:
    fit, sizes, start = monetary_model(), (1, -1, 2, -2), time.perf_counter()
    options = {"shocks": 3, "n_histories": 2500, "n_paths": 2500, "seed": 1}
    responses = {
        (regime, size): fit.girf(
            32, size=size, regimes=regime, scale=("RATE", 0.25 * size / abs(size), 4), **options
        )
        for regime, size in product((0, 1), sizes)
    }
    print(f"figure 4.2: {time.perf_counter() - start:.0f} s")
    for (regime, size), response in responses.items():
        output = response.mean["y"].sel(variable="GDP", shock=3).to_numpy()
        peak = abs(output).argmax()
        print(
            f"regime {regime}, size {size:2}: GDP peaks at {output[peak]:5.2f} after {peak} quarters"
        )
    for regime in (0, 1):
        first, *others = (responses[regime, size] for size in sizes)
        first.plot(*others, labels=[f"size {size}" for size in sizes]).savefig(
            f"figure_4_2_regime_{regime}.png"
        )


if __name__ == "__main__":
    print_machine()
    studies = {"cores": by_cores, "memory": by_paths, "figure": figure}
    for study in sys.argv[1:] or studies:
        studies[study]()
