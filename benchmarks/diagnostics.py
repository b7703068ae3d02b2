"""The residual tests. Usage: diagnostics.py [memory] [size]"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from common import gs, in_fresh_process, load_case, peak_megabytes, print_machine

SAMPLES = 500


def long_simulation() -> str:
    case, model = load_case("tbff_gstmar")
    start = time.perf_counter()
    table = model.at(case["params"]).residual_tests(n_sim=500_000, seed=1, progress=False).table
    seconds, p_values = time.perf_counter() - start, table["p_value"].round(2).tolist()
    return f"tbff_gstmar, n_sim 500,000: {seconds:.1f} s, peak {peak_megabytes():.0f} MB, p-values {p_values}"


def p_values(truth: gs.Results, seed: int) -> pd.DataFrame:
    """Of a sample as long as the data, fitted by a local optimisation from the true values."""
    sample = truth.simulate(len(truth.model.data), seed=seed, jobs=1).draws["y"][0].to_numpy()
    try:
        fit = truth.with_data(sample).refine().to_gaussian()
    except gs.InputError:
        return pd.DataFrame()
    tables = {
        n_sim or "data": fit.residual_tests(n_sim=n_sim, seed=seed).table
        for n_sim in (None, 10_000)
    }
    return pd.DataFrame(
        {key: table.set_index(["test", "lags"])["p_value"] for key, table in tables.items()}
    )


def rejection_rates() -> None:
    for name in ["m10_gstmar", "gdpdef_gstmvar"]:
        case, model = load_case(name)
        with ProcessPoolExecutor() as pool:
            tables = list(
                pool.map(partial(p_values, model.at(case["params"])), range(SAMPLES), chunksize=25)
            )
        fitted = [table for table in tables if len(table)]
        found = pd.concat(fitted)
        rejected = (
            (found < 0.05).where(found.notna()).astype(float).groupby(level=[0, 1], sort=False)
        )
        print(f"{name}: % rejected at 5%, {len(fitted)} of {SAMPLES} samples fitted")
        print(f"rows without a p-value: {found.isna().sum().tolist()}")
        print((100 * rejected.mean()).round(1).T.to_string())
    print(f"Monte Carlo error at a true 5%: {100 * np.sqrt(0.05 * 0.95 / SAMPLES):.1f}")


if __name__ == "__main__":
    print_machine()
    studies = {"memory": partial(in_fresh_process, long_simulation), "size": rejection_rates}
    for study in sys.argv[1:] or studies:
        studies[study]()
