"""The scripts in examples/ beside those of a release, by turns.

python benchmarks/examples.py PYTHON_OF_A_RELEASE ITS_EXAMPLES_FOLDER [script ...]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import HERE, SHARED, load_case, print_machine

SCRIPTS = ["bill_spread", "term_spread", "us_monetary_policy", "euro_monetary_policy"]
# The horizon of the peak that scales each figure, and its histories and paths.
FIGURES = {"usamone_structural": (4, (2600, 2000)), "euromone_structural": (0, (2800, 1400))}
RELEASED_EFFORT = (2500, 2500)


def seconds(python: str, script: Path) -> float:
    """As a user runs it, and so without the benchmarks' limit on BLAS."""
    variables = {key: value for key, value in os.environ.items() if key != "OPENBLAS_NUM_THREADS"}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [python, script, SHARED / "data"]
        subprocess.run(command, cwd=folder, env=variables, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start


def compare_errors() -> None:
    """Of the figures' responses over their first 32 horizons, from a tenth of the histories."""
    for name, (within, effort) in FIGURES.items():
        case, model = load_case(name)
        options = {"shocks": 3, "size": [1, -1, 2, -2], "scale": ("RATE", 0.25, within), "seed": 1}
        ratios = []
        for regime in (0, 1):
            old, new = (
                model.at(case["params"])
                .girf(32, regimes=regime, n_histories=260, n_paths=paths, **options)
                .std_error.y[:, 1:]
                / histories**0.5
                for histories, paths in (RELEASED_EFFORT, effort)
            )
            ratios.append(new / old)
        middle, high = np.quantile(ratios, [0.5, 0.9])
        print(
            f"{name}: the Monte Carlo error is {middle:.2f} of the release's; 90% are below {high:.2f}"
        )


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    print_machine()
    compare_errors()
    versions = [
        (sys.argv[1], Path(sys.argv[2]).resolve()),
        (sys.executable, HERE.parent / "examples"),
    ]
    totals = np.zeros(2)
    for name in [script for script in SCRIPTS if script in sys.argv] or SCRIPTS:
        old, new = (seconds(python, folder / f"{name}.py") for python, folder in versions)
        totals += old, new
        print(f"{name:21} {old:.1f} s, now {new:.1f} s: {old / new:.2f} times as fast", flush=True)
    print(f"{'all':21} {totals[0]:.1f} s, now {totals[1]:.1f} s: {totals[0] / totals[1]:.2f}")
