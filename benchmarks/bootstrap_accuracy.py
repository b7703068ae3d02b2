"""Size, power and coverage over simulated data sets.

Usage: bootstrap_accuracy.py [tests] [intervals] [bands] [case ...] [sets]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from common import gs, load_case, print_machine

from gsmar_pp.api.model import likelihood_of, model_of
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.data.sample import Sample

SETS = next((int(word) for word in sys.argv[1:] if word.isdigit()), 200)
CASES = ["gdpdef_gstmvar", "m10_gstmar"]
CHOSEN_CASES = [name for name in CASES if name in sys.argv] or CASES
ROWS = 200
# With these, 5% of the replicates and the data are a whole number, and so are 2.5% for an interval.
TEST_REPLICATES, INTERVAL_REPLICATES = 39, 79


def process(means, ar, variances, weights=(1,), df=None) -> gs.Process:
    shaped = {"means": np.reshape(means, (-1, 1)), "ar": np.reshape(ar, (-1, 1, 1, 1))}
    return gs.Process(weights=weights, cov=np.reshape(variances, (-1, 1, 1)), df=df, **shaped)


LINEAR = process(0, 0.6, 1)
TWO_REGIMES = process([0, 2], [0.6, 0.4], [1, 3], [0.7, 0.3])
# The truth, then the (gaussian, student) of the smaller and the larger model.
TESTS = {
    "size, 1 against 2 regimes": (LINEAR, (1, 0), (2, 0)),
    "power, 1 against 2 regimes": (TWO_REGIMES, (1, 0), (2, 0)),
    "size, Gaussian against Student": (LINEAR, (1, 0), (0, 1)),
    "power, Gaussian against Student": (process(0, 0.6, 1, df=[8]), (1, 0), (0, 1)),
    "size, 2 against 3 regimes": (TWO_REGIMES, (2, 0), (3, 0)),
}


def share(hits: pd.Series) -> str:
    hits = hits.dropna().astype(float)
    return f"{100 * hits.mean():.1f} ({100 * hits.std() / len(hits) ** 0.5:.1f})"


def one_test(name: str, seed: int) -> dict:
    truth, *mixes = TESTS[name]
    data = truth.simulate(ROWS, seed=seed).draws["y"][0].to_pandas()
    try:
        fits = [gs.GSMAR(data, 1, gaussian=g, student=s).fit(seed=seed, jobs=1) for g, s in mixes]
        test = gs.regime_test(*fits, TEST_REPLICATES, seed=seed, jobs=1)
    except gs.InputError:
        return {}
    return {"p": test.p_value, "failed": len(test.failures)}


def tests(pool: ProcessPoolExecutor) -> None:
    for name in TESTS:
        found = pd.DataFrame(pool.map(partial(one_test, name), range(SETS))).dropna()
        print(
            f"{name:32} rejects {share(found['p'] <= 0.05)} at 5%, {share(found['p'] <= 0.1)} at 10%; "
            f"{len(found)} sets, {found['failed'].sum():.0f} replicates failed",
            flush=True,
        )


def one_bootstrap(name: str, seed: int) -> dict:
    case, model = load_case(name)
    truth, found = model.at(case["params"]), {}
    data = truth.simulate(len(model.data), seed=seed).draws["y"][0].to_pandas()

    def cover(label: str, bounds: pd.DataFrame) -> None:
        inside = truth.params.between(bounds["lower"], bounds["upper"])
        for parameter in inside.index[bounds["lower"].notna()]:
            found[label, parameter] = inside[parameter]

    try:
        fit = model_of(Likelihood(likelihood_of(model).spec, Sample.of(data))).fit(
            seed=seed, jobs=1
        )
        cover("Hessian", fit.conf_int())
        for rounds, label in [(0, "local"), (None, "search")]:
            boot = gs.bootstrap(fit, INTERVAL_REPLICATES, rounds=rounds, seed=seed, jobs=1)
            cover(f"{label}, percentile", boot.conf_int())
    except gs.InputError:
        return {}
    found["failed", "replicates"] = len(boot.failures)
    for row in boot.residual_tests(jobs=1).table.dropna().itertuples():
        found["calibrated", f"{row.test} {row.lags}"] = row.p_value <= 0.05
        found["asymptotic", f"{row.test} {row.lags}"] = row.asymptotic_p_value <= 0.05
    return found


def intervals(pool: ProcessPoolExecutor) -> None:
    for name in CHOSEN_CASES:
        rows = [row for row in pool.map(partial(one_bootstrap, name), range(SETS)) if row]
        found = pd.DataFrame(list(map(pd.Series, rows))).astype(float)
        print(f"{name}: {len(found)} sets, {found.pop('failed').sum().sum():.0f} replicates failed")
        for label in found.columns.unique(0):
            part = found[label]
            if label in ("calibrated", "asymptotic"):
                rates = ", ".join(f"{test} {share(part[test])}" for test in part)
                print(f"  {label} tests of {part.count().min()} sets reject: {rates}")
            means = 100 * part.mean()
            print(
                f"  {label:26} mean {share(part.mean(axis=1))}, from {means.min():.1f} "
                f"({means.idxmin()}) to {means.max():.1f}",
                flush=True,
            )


def one_set_of_bands(name: str, seed: int) -> dict:
    """After the last history of the real data, and after three earlier ones."""
    case, model = load_case(name)
    truth = model.at(case["params"])
    data = truth.simulate(len(model.data), seed=1000 + seed).draws["y"][0].to_pandas()
    found = {}
    try:
        fit = model_of(Likelihood(likelihood_of(model).spec, Sample.of(data))).fit(
            seed=seed, jobs=1
        )
        boots = {
            label: gs.bootstrap(fit, INTERVAL_REPLICATES, rounds=rounds, seed=seed, jobs=1)
            for label, rounds in [("search", None), ("local", 0)]
        }
    except gs.InputError:
        return found
    for quarter in (4, 1, 2, 3):
        history = model.data[: quarter * len(data) // 4]
        options = {"horizon": 12, "shocks": 0, "history": history, "seed": 1, "jobs": 1}
        true_response = truth.girf(**options, n_paths=50_000).mean["y"]
        for label, boot in boots.items():
            draws = boot.girf(**options, n_paths=1000, n_histories=INTERVAL_REPLICATES)
            lower, upper = draws.interval(0.9)["y"]
            inside = (lower <= true_response) & (true_response <= upper)
            where = "last history" if quarter == 4 else "earlier histories"
            for horizons, part in [("0 to 4", inside[:5]), ("5 to 12", inside[5:])]:
                found.setdefault(f"{label}, {where}, horizons {horizons}", []).append(part.mean())
    return {label: float(np.mean(shares)) for label, shares in found.items()}


def bands(pool: ProcessPoolExecutor) -> None:
    for name in CHOSEN_CASES:
        found = pd.DataFrame(pool.map(partial(one_set_of_bands, name), range(SETS))).dropna()
        print(f"{name}: the 90% GIRF bands of {len(found)} sets cover")
        for label in sorted(found):
            print(f"  {label:45} {share(found[label])}", flush=True)


if __name__ == "__main__":
    print_machine()
    print("Percentages, with their Monte Carlo errors")
    chosen = [study for study in (tests, intervals, bands) if study.__name__ in sys.argv]
    with ProcessPoolExecutor() as workers:
        for study in chosen or (tests, intervals, bands):
            study(workers)
