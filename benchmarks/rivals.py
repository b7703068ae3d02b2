"""How often a fit warns of rival maxima, and how well the Hessian's 95% intervals then cover.

    python benchmarks/rivals.py [SAMPLES]

Each sample is drawn from a reference model, and is as long as its data.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from common import load_case

import gsmar_pp as gs


def coverage(found: gs.Results, truth: pd.Series) -> dict[str, float]:
    """Over the parameters that have an interval."""
    bounds = found.conf_int().dropna()
    is_covered = truth[bounds.index].between(bounds["lower"], bounds["upper"])
    has_rivals = any("rival sound" in warning for warning in found.warnings)
    return {"rivals": has_rivals, "coverage": is_covered.mean()}


def one_sample(name: str, seed: int) -> list[dict[str, float]]:
    case, model = load_case(name)
    truth = model.at(case["params"])
    sample = truth.process.simulate(len(model.data), seed=seed).draws.y.squeeze("path").to_numpy()
    spec = case["spec"] | {"constraints": None}
    replica = gs.GSMAR(pd.DataFrame(sample, columns=model.data.columns), **spec)
    fits = (replica.fit(seed=seed, jobs=1), replica.fit_map(seed=seed, jobs=1))
    return [coverage(found, truth.params) for found in fits]


def percent(values: pd.Series) -> str:
    return f"{100 * values.mean():.1f} ({100 * values.std() / np.sqrt(values.count()):.1f})"


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    for case_name in ("gdpdef_gstmvar", "m10_gstmar"):
        with ProcessPoolExecutor() as pool:
            rows = list(pool.map(partial(one_sample, case_name), range(count)))
        for estimator, column in zip(("fit", "fit_map"), zip(*rows, strict=True), strict=True):
            table = pd.DataFrame(column)
            warned = table["rivals"]
            print(
                f"{case_name:15} {estimator:8} warns {percent(warned)}; covers "
                f"{percent(table['coverage'])}, with the warning {percent(table['coverage'][warned])}, "
                f"without {percent(table['coverage'][~warned])}",
                flush=True,
            )
