"""Contrasts of impulse responses, and the test of equal lambdas.

    python benchmarks/contrasts.py [size] [coverage] [power] [lambdas] [bias] [posterior] [bootstrap] [sets]
    python benchmarks/contrasts.py speed PYTHON_OF_THE_RELEASE

The first two simulate 200 data sets for posteriors and 100 for bootstraps, unless `sets` says otherwise.
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from common import gs, load_case, print_machine
from versions import is_serving, release_and_current, serve

SETS = next((int(word) for word in sys.argv[1:] if word.isdigit()), 200)
KINDS = [kind for kind in ("posterior", "bootstrap") if kind in sys.argv] or [
    "posterior",
    "bootstrap",
]
HORIZON = 12
REPLICATES = 199
W = np.array([[1.0, -0.4], [0.5, 0.8]])
AR = [[0.6, -0.2], [0.1, 0.7]]
PATTERN = gs.Constraints(impact=["+ -", "+ +"])


def mixture(weights: list[float], *lambdas: list[float]) -> gs.Process:
    """Its regimes share their AR matrices, means and W."""
    count = len(weights)
    cov = [W * one @ W.T for one in ([1, 1], *lambdas)]
    return gs.Process(weights=weights, means=np.zeros((count, 2)), ar=[[AR]] * count, cov=cov)


def share(hits: pd.Series) -> str:
    hits = hits.dropna().astype(float)
    return f"{100 * hits.mean():.1f} ({100 * hits.std() / len(hits) ** 0.5:.1f})"


def report(title: str, one_set: Callable[[int], dict], count: int) -> None:
    with ProcessPoolExecutor() as pool:
        found = pd.DataFrame(row for row in pool.map(one_set, range(count)) if row)
    print(f"{title}, {len(found)} sets of {count}")
    for label in found:
        print(f"  {label:50} {share(found[label])}", flush=True)


def ensembles(kind: str, model: gs.GSMAR, seed: int) -> Iterator[tuple[str, Any, dict]]:
    """A posterior, or a bootstrap under each choice of its corrections; with options for `girf`."""
    if kind == "posterior":
        yield kind, model.sample(250, chains=2, tune=100, seed=seed, jobs=1), {}
        return
    boot = gs.bootstrap(model.fit(seed=seed, jobs=1), REPLICATES, rounds=0, seed=seed, jobs=1)
    yield "no correction", boot, {"correct": False}
    left_out = {
        "_rivals": lambda *_: ([], np.zeros(0, int)),
        "without_bias": lambda *arguments: arguments[-1],
    }
    for label, names in [("rivals", ["without_bias"]), ("bias", ["_rivals"]), ("both", [])]:
        with ExitStack() as patches:
            for name in names:
                patches.enter_context(
                    mock.patch(f"gsmar_pp.studies.corrections.{name}", left_out[name])
                )
            patches.enter_context(mock.patch.object(boot, "_corrected", None))
            yield label, boot, {}


def excludes_zero(contrast: Any) -> pd.Series:
    """For each series, whether its joint band does so at some horizon."""
    lower, upper = contrast.interval(0.9, joint=True).y[..., 0]
    return ((lower > 0) | (upper < 0)).any("horizon").to_series()


def between_regimes(ensemble: Any, **options: Any) -> Any:
    options |= {"history": "data", "average": True, "seed": 1, "jobs": 1}
    first, second = (ensemble.girf(HORIZON, regimes=m, **options) for m in (0, 1))
    return second - first


def one_null(kind: str, seed: int) -> dict:
    data = mixture([0.6, 0.4], [3, 9]).simulate(300, seed=seed).draws.y[0].to_pandas()
    found = {}
    with suppress(gs.InputError):
        model = gs.GSMAR(data, 1, gaussian=2, constraints=PATTERN)
        for label, ensemble, options in ensembles(kind, model, seed):
            rejects = excludes_zero(between_regimes(ensemble, shocks=1, impact=(1, 1.0), **options))
            found |= {f"{label}, series {k}": one for k, one in enumerate(rejects)}
            found[f"{label}, either"] = rejects.any()
    return found


def like_case(name: str, seed: int) -> tuple[gs.Results, gs.GSMAR]:
    """The published estimate on a sample from it, and the model of that sample."""
    case, model = load_case(name)
    truth = model.at(case["params"])
    data = truth.simulate(len(model.data), seed=2000 + seed).draws.y[0].to_pandas()
    moved = truth.with_data(data)
    return moved, moved.model


def one_coverage(name: str, kind: str, seed: int) -> dict:
    truth, model = like_case(name, seed)
    shared = {
        "horizon": HORIZON,
        "shocks": 0,
        "history": "data",
        "average": True,
        "seed": 1,
        "jobs": 1,
    }
    expected = truth.girf(**shared, n_paths=1000).mean.y
    found = {}
    with suppress(gs.InputError):
        for label, ensemble, options in ensembles(kind, model, seed):
            lower, upper = ensemble.girf(**shared, **options).interval(0.9).y
            found[label] = float(((lower <= expected) & (expected <= upper)).mean())
            found[f"{label}: width over the impact"] = float(
                (upper - lower).mean() / expected[0, 0, 0]
            )
    return found


def one_alternative(kind: str, seed: int) -> dict:
    truth, model = like_case("usamone_structural", seed)
    found = {}
    with suppress(gs.InputError):
        if kind == "posterior":
            ensemble = model.sample(250, chains=2, tune=100, seed=seed, jobs=1)
        else:
            ensemble = gs.bootstrap(
                model.fit(start=truth, rounds=24, seed=seed, jobs=1),
                REPLICATES,
                rounds=0,
                seed=seed,
                jobs=1,
            )
        found = excludes_zero(between_regimes(ensemble, shocks=3, impact=("RATE", 0.25))).to_dict()
    return found | {"any series": any(found.values())} if found else {}


def each_kind(title: str, one_set: Callable[[str, int], dict]) -> None:
    for kind in KINDS:
        report(
            f"{title}, {kind}", partial(one_set, kind), SETS if kind == "posterior" else SETS // 2
        )


def size() -> None:
    each_kind("A true contrast of zero is outside the joint 90% band", one_null)


def coverage() -> None:
    for name in ("gdpdef_gstmvar", "m10_gstmar"):
        each_kind(f"The 90% band of an average covers, {name}", partial(one_coverage, name))


def power() -> None:
    each_kind("The joint 90% band excludes zero, usamone_structural", one_alternative)


def one_equality(truth: gs.Process, rows: int, seed: int) -> dict:
    data = truth.simulate(rows, seed=seed).draws.y[0].to_pandas()
    count = len(truth.weights)
    constraints = gs.Constraints(
        same_ar=True, same_means=[list(range(count))], impact=["* *", "* *"]
    )
    with suppress(gs.InputError):
        model = gs.GSMAR(data, 1, gaussian=count, constraints=constraints, parametrization="mean")
        p_value = model.fit(seed=seed, rounds=16, jobs=1).identification["p_value"].iloc[0]
        return {} if np.isnan(p_value) else {"rejects at 5%": p_value < 0.05}
    return {}


def lambdas() -> None:
    for truth, rows in [
        (mixture([0.6, 0.4], [6, 6]), 500),
        (mixture([0.4, 0.35, 0.25], [6, 6], [36, 36]), 500),
        (mixture([0.4, 0.35, 0.25], [6, 6], [36, 36]), 2000),
    ]:
        title = f"Equal lambdas, {len(truth.weights)} regimes and {rows} dates"
        report(title, partial(one_equality, truth, rows), 5 * SETS)


def one_persistent(seed: int) -> dict:
    truth = gs.Process(weights=[1], means=[[0]], ar=[[[[0.9]]]], cov=[[[1]]])
    found = {}
    with suppress(gs.InputError):
        fit = gs.GSMAR(truth.simulate(100, seed=seed).draws.y[0], 1, gaussian=1).fit(seed=1)
        boot = gs.bootstrap(fit, REPLICATES, rounds=0, seed=seed, jobs=1)
        expected = truth.irf(HORIZON).mean.y.to_numpy()
        for label, correct in [("no correction", False), ("bias", True)]:
            lower, upper = boot.irf(HORIZON, correct=correct).interval(0.9).y.to_numpy()
            found[label] = ((lower <= expected) & (expected <= upper)).mean()
    return found


def bias() -> None:
    """What that correction gains for a persistent series, and how often pure noise sets it off."""
    from gsmar_pp.api.model import likelihood_of
    from gsmar_pp.studies.corrections import without_bias

    report("The 90% band covers, AR(1) of 0.9 and 100 dates", one_persistent, SETS // 2)
    case, model = load_case("gdpdef_gstmvar")
    params, random = np.array(case["params"]), np.random.default_rng(0)
    for count in (19, 39, 199):
        noisy = params * (1 + 0.01 * random.standard_normal((500, count, len(params))))
        fired = [without_bias(likelihood_of(model), params, one) is not one for one in noisy]
        print(f"{count} replicates of noise are corrected {share(pd.Series(fired))}", flush=True)


def loop(file: str, name: str, dates: list[str]) -> list:
    """What a user of the release would write."""
    _, model = load_case(name)
    options = {"shocks": len(model.data.columns) - 1, "history": dates, "jobs": 1}
    draws = [model.at(one).girf(seed=k, **options).mean.y for k, one in enumerate(np.load(file))]
    return np.diff(np.quantile(draws, [0.05, 0.95], axis=0), axis=0)[0].tolist()


def average(file: str, name: str, dates: list[str]) -> list:
    posterior = gs.load(file.replace(".npy", ".gsmar"))
    options = {"shocks": len(posterior.model.data.columns) - 1, "history": dates, "jobs": 1}
    lower, upper = posterior.girf(average=True, seed=1, **options).interval(0.9).y
    return (upper - lower).to_numpy().tolist()


def speed() -> None:
    release, current = release_and_current(sys.argv[sys.argv.index("speed") + 1])
    for name in ("gdpdef_gstmvar", "m10_gstmar", "usamone_structural"):
        model = load_case(name)[1]
        posterior = model.sample(250, seed=1)
        dates = model.data.index[-100:].strftime("%Y-%m-%d").tolist()
        with tempfile.TemporaryDirectory() as folder:
            posterior.save(f"{folder}/draws.gsmar")
            np.save(file := f"{folder}/draws.npy", posterior.params.to_numpy())
            current.run(average, file, name, dates[:1])  # which loads the libraries
            (old, slow), (new, fast) = (
                release.run(loop, file, name, dates),
                current.run(average, file, name, dates),
            )
        ratios = np.array(new)[np.array(old) > 0] / np.array(old)[np.array(old) > 0]
        print(
            f"{name}, 1,000 draws and 100 dates: {fast:.1f} s, {slow / fast:.1f} times as fast; the band "
            f"is {ratios.mean():.3f} times as wide, and at most {ratios.max():.3f}",
            flush=True,
        )
    for count in (250, 2500):
        tracemalloc.start()
        start = time.perf_counter()
        posterior.girf(shocks=0, n_histories=count, average=True, seed=1)
        peak = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        print(
            f"{count:,} histories for each draw: {peak:.0f} MB, {time.perf_counter() - start:.0f} s"
        )


if __name__ == "__main__":
    if is_serving():
        serve(loop, average)
    else:
        print_machine()
        studies = (size, coverage, power, lambdas, bias)
        for study in [one for one in (*studies, speed) if one.__name__ in sys.argv] or studies:
            study()
