"""Fits of today's data, in ../shared/field/cases.json, beside a release in the same run.

    python benchmarks/field.py PYTHON_OF_THE_RELEASE [cases] [bootstrap] [scores]

Every fit has one thread. Each core takes one case at a time, and runs both versions on it.
"""

import _thread
import json
import os
import sys
import threading
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any

import numpy as np
import pandas as pd
from common import SHARED, print_machine
from versions import Version, is_serving, release_and_current, serve

import gsmar_pp as gs

CASES = json.loads((SHARED / "field" / "cases.json").read_text())
SEEDS = range(1, 11)
LONGEST_SECONDS = 150  # the release is stopped here, so its time is then a lower bound
SAME = 1e-3
REPLICATES = 39


def data_of(name: str) -> pd.DataFrame:
    case = CASES[name]
    data = gs.read_series(SHARED / "data" / f"{case['data']}.csv", case["columns"])
    return data.loc[case.get("from") : case.get("to")]


def model_of(name: str) -> gs.GSMAR:
    spec = CASES[name]["spec"]
    constraints = gs.Constraints(**spec.get("constraints", {}))
    return gs.GSMAR(data_of(name), **spec | {"constraints": constraints})


def described(found: gs.Results) -> dict[str, Any]:
    """From public results alone, so that it does not rest on the package's own verdict."""
    data = found.model.data
    process = found.process
    mean_off = (abs(process.mean - data.mean()) / data.std()).max()
    weight_over_share = (process.weights / found.mixing_weights.mean()).min()
    deviations = np.sqrt(np.diag(process.autocovariances[0]))
    return {
        "loglik": found.loglik,
        "sound": found.sound,
        "near": bool(mean_off <= 5 and weight_over_share >= 1 / 20),
        "spread": float((deviations / data.std()).max()),
        "stopped": found.interrupted,
        "at_limit": any("limit of work" in warning for warning in found.warnings),
        "thin": any("a higher one may exist" in warning for warning in found.warnings),
    }


@contextmanager
def time_limit() -> Iterator[None]:
    """Presses Ctrl-C once it is up."""
    timer = threading.Timer(LONGEST_SECONDS, _thread.interrupt_main)
    timer.start()
    yield
    timer.cancel()


def fit(name: str, seed: int) -> dict[str, Any]:
    with time_limit():
        found = model_of(name).fit(seed=seed, jobs=1)
    return described(found)


def fit_map(name: str, seed: int) -> dict[str, Any]:
    found = model_of(name).fit_map(seed=seed, jobs=1)
    return described(found) | {"finite": bool(np.isfinite(found.std_errors).all())}


def estimates(name: str) -> list[float]:
    return model_of(name).fit(seed=1, jobs=1).params.tolist()


def bootstrap(name: str, params: list[float]) -> str:
    try:
        with time_limit():
            found = gs.bootstrap(model_of(name).at(params), REPLICATES, rounds=0, seed=1, jobs=1)
    except KeyboardInterrupt:
        return "stopped unfinished"
    return f"{len(found.failures)} failed"


def run_case(name: str, release: Version, current: Version) -> dict[str, float]:
    fits = []
    modes = []
    for seed in SEEDS:
        if seed == SEEDS[len(SEEDS) // 2]:  # in the middle, as the host's speed drifts
            old, old_seconds = release.run(fit, name, 1)
        for task, found in [(fit, fits), (fit_map, modes)]:
            result, seconds = current.run(task, name, seed)
            found.append(result | {"seconds": seconds})
    new = pd.DataFrame(fits)
    maps = pd.DataFrame(modes)

    best_known = CASES[name].get("best_known", -np.inf)
    passes = ~(new["stopped"] | new["at_limit"]) & (new["near"] | ~new["sound"])
    if best_known > -np.inf:
        passes &= new["sound"] & (new["loglik"] > best_known - SAME)
    usual = Counter(maps["loglik"].round(2)).most_common(1)[0][0]
    is_good = maps["finite"] & maps["sound"] & maps["near"] & (maps["spread"] <= 5)
    is_good &= abs(maps["loglik"] - usual) < 0.01
    seconds = new["seconds"].mean()
    print(
        f"{name}\n"
        f"  fit      passes {passes.sum()} of {len(SEEDS)}, sound {new['sound'].sum()}, thin evidence "
        f"{new['thin'].sum()}, {seconds:.1f} s (longest {new['seconds'].max():.1f}); release "
        f"{'over ' if old['stopped'] else ''}{old_seconds:.1f} s: {old_seconds / seconds:.1f} times; "
        f"log-likelihoods {new['loglik'].round(2).value_counts().to_dict()}\n"
        f"  fit_map  passes {is_good.sum()} of {len(SEEDS)}, spread {maps['spread'].max():.2f}, "
        f"{maps['seconds'].mean():.1f} s; log-likelihoods {maps['loglik'].round(2).value_counts().to_dict()}",
        flush=True,
    )
    return {"release": old_seconds, "fit": seconds, "fit_map": maps["seconds"].mean()}


def compare_cases(release_python: str) -> None:
    cores = os.sched_getaffinity(0)
    idle: SimpleQueue[tuple[Version, Version]] = SimpleQueue()
    for core in cores:
        idle.put(release_and_current(release_python, core))

    def on_an_idle_core(name: str) -> dict[str, float]:
        versions = idle.get()
        try:
            return run_case(name, *versions)
        finally:
            idle.put(versions)

    longest_first = sorted(CASES, key=lambda name: -CASES[name]["release"]["cpu_seconds"])
    with ThreadPoolExecutor(len(cores)) as pool:
        times = pd.DataFrame(pool.map(on_an_idle_core, longest_first))
    slow = times[times["release"] > 5]
    gains = slow["release"] / slow["fit"]
    print(
        f"Where the release takes over 5 s: {np.exp(np.log(gains).mean()):.1f} times faster in the "
        f"geometric mean, and at least {gains.min():.1f}. In all, fit takes {times['fit'].sum():.1f} s "
        f"and fit_map {times['fit_map'].sum():.1f} s.",
        flush=True,
    )


def compare_bootstrap(release_python: str) -> None:
    release, current = release_and_current(release_python)
    name = "gertler_karadi"
    params, _ = current.run(estimates, name)
    (old_ending, old), (ending, new) = (
        version.run(bootstrap, name, params) for version in (release, current)
    )
    print(
        f"{REPLICATES} replicates of {name}: {new:.1f} s, {ending}; the release "
        f"{old:.1f} s, {old_ending}: {old / new:.0f} times",
        flush=True,
    )


def print_scores(_: str) -> None:
    """One-step joint log scores for 2005 to 2019, from one estimate on the data to 2004."""
    columns = CASES["monthly_six_lags"]["columns"]
    data = gs.read_series(SHARED / "data" / "us_monthly.csv", columns).loc[:"2019"]
    for regimes in ({"gaussian": 1}, {"student": 2}):
        for p in (2, 12):
            model = gs.GSMAR(data.loc[:"2004"], p=p, **regimes)
            for shrinkage in (1, "auto"):
                found = model.fit_map(gs.Priors(shrinkage=shrinkage), seed=1)
                score = found.with_data(data).loglik_terms.loc["2005":].mean()
                print(
                    f"{regimes}, p = {p}, shrinkage {shrinkage} ({found.priors.shrinkage}): {score:.3f}",
                    flush=True,
                )


PARTS = {
    "cases": compare_cases,
    "bootstrap": compare_bootstrap,
    "scores": print_scores,
}

if __name__ == "__main__":
    if is_serving():
        serve(fit, fit_map, estimates, bootstrap)
    elif sys.argv[1:] and set(sys.argv[2:]) <= set(PARTS):
        print_machine()
        for part in sys.argv[2:] or PARTS:
            PARTS[part](sys.argv[1])
    else:
        sys.exit(__doc__)
