"""How often the default fit reaches the best known maximum of each reference case, and how fast.

    python benchmarks/reliability.py PYTHON_OF_THE_RELEASE [SEEDS [CASE ...]]

The release takes its turn on every fourth seed, on the same core.
"""

import json
import sys

import numpy as np
from common import HEADLINE, SHARED, load_case, print_machine
from versions import is_serving, release_and_current, serve

NO_MAXIMUM = "gdpdef_three_structural"


def constrained_cases() -> list[str]:
    files = sorted((SHARED / "reference").glob("*.json"))
    names = [file.stem for file in files if json.loads(file.read_text())["spec"]["constraints"]]
    return [name for name in names if name != NO_MAXIMUM and name not in HEADLINE]


def fit(name: str, seed: int) -> tuple[float, int]:
    """The gap to the best known log-likelihood, and the rounds."""
    case, model = load_case(name)
    found = model.fit(seed=seed, jobs=1, progress=False)
    return (found.loglik - case["loglik"] if found.sound else -np.inf), found.rounds


def compare(release_python: str, seeds: int, names: list[str]) -> None:
    release, current = release_and_current(release_python)
    for version in (release, current):
        version.run(fit, names[0], 0)  # the first call loads modules
    for name in names:
        found = []
        release_seconds = []
        for seed in range(seeds):
            (gap, rounds), seconds = current.run(fit, name, seed)
            found.append((gap, rounds, seconds))
            if seed % 4 == 0:
                release_seconds.append(release.run(fit, name, seed)[1])
        gaps, all_rounds, all_seconds = np.transpose(found)
        print(
            f"{name:28} reached {(gaps > -1e-4).sum()} of {seeds} ({(gaps > 1e-4).sum()} higher), "
            f"median {np.median(all_rounds):.0f} rounds, {all_seconds.mean():.2f} s: "
            f"{all_seconds.mean() / np.mean(release_seconds):.2f} times the release's",
            flush=True,
        )


if __name__ == "__main__":
    if is_serving():
        serve(fit)
    elif sys.argv[1:]:
        print_machine()
        chosen = sys.argv[3:] or HEADLINE + constrained_cases()
        compare(sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 20, chosen)
    else:
        sys.exit(__doc__)
