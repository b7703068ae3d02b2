"""Models with long lags, in ../shared/large/README.md, beside a release in the same run.

    python benchmarks/large.py PYTHON_OF_THE_RELEASE [scores] [fits] [seeds] [bootstrap] [sample] [lags]
                                                     [paths] [work]

With `nutpie` as well, `sample` also times that sampler. Every job has one thread, and both versions
run it on the same core.
"""

import sys
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from common import SHARED, print_machine
from versions import Version, is_serving, release_and_current, serve

import gsmar_pp as gs

COLUMNS = {
    "four": ("us_monthly", ["ip", "infl", "unrate", "ffr"]),
    "ip": ("us_monthly", ["ip"]),
    "levels": ("gertler_karadi_levels", ["ip", "cpi", "gs1", "ebp"]),
}
HAR = (1, 5, 22, 66)
EIGHT = ["INDPRO", "PAYEMS", "CPIAUCSL", "RPI", "M2SL", "PCEPI", "DPCERA3M086SBEA", "RETAILx"]


def data_of(name: str) -> pd.DataFrame:
    if name == "eight":
        levels = gs.read_series(SHARED / "data" / "fred_md.csv", EIGHT).loc[:"2019"]
        return 100 * np.log(levels).diff().dropna()
    file, columns = COLUMNS.get(name, (name, None))
    return gs.read_series(SHARED / "data" / f"{file}.csv", columns)


def near_yule_walker(model: gs.GSMAR, p: int) -> np.ndarray:
    """Two Student regimes around that estimate, in intercepts."""
    y = model.data.to_numpy()
    centered = y - y.mean(axis=0)
    padded = np.pad(centered, ((p, p), (0, 0)))
    stacked = np.hstack([padded[p - lag : len(padded) - lag] for lag in range(p + 1)])
    d = y.shape[1]
    ar, *_ = np.linalg.lstsq(stacked[:, d:], stacked[:, :d])
    cov = np.atleast_2d(np.cov((stacked[:, :d] - stacked[:, d:] @ ar).T))
    intercept = y.mean(axis=0) - np.tile(y.mean(axis=0), p) @ ar
    regimes = [[intercept, ar.ravel(), size * cov[np.triu_indices(d)]] for size in (0.7, 1.5)]
    return np.concatenate([*regimes[0], *regimes[1], [0.6, 6, 9]])


def least_seconds(model: gs.GSMAR, params: np.ndarray) -> float:
    times = []
    while len(times) < 5 or sum(times) < 0.2:
        start = time.perf_counter()
        model.score(params)
        times.append(time.perf_counter() - start)
    return min(times)


def score(name: str, p: int) -> tuple[float, float]:
    model = gs.GSMAR(data_of(name), p, student=2)
    params = near_yule_walker(model, p)
    return least_seconds(model, params), model.loglik(params)


def har_model() -> gs.GSMAR:
    """By `ar_matrix`, which every release has."""
    averages = np.array([[(lag < span) / span for span in HAR] for lag in range(HAR[-1])])
    constraints = gs.Constraints(ar_matrix=np.kron(np.eye(2), averages))
    return gs.GSMAR(data_of("realized_variance"), HAR[-1], student=2, constraints=constraints)


def estimate(name: str, p: int, student: int, prior: str | None, seed: int) -> dict[str, Any]:
    model = har_model() if name == "har" else gs.GSMAR(data_of(name), p, student=student)
    start = time.process_time()
    if prior is None:
        found = model.fit(seed=seed, jobs=1)
    else:
        priors = gs.Priors(shrinkage="auto") if prior == "auto" else gs.Priors()
        found = model.fit_map(priors, seed=seed, jobs=1)
    return {
        "seconds": time.process_time() - start,
        "objective": float(found.modes.iloc[0].get("log_posterior", found.loglik)),
        "loglik": found.loglik,
        "rounds": int(found.rounds),
        "hits": int(found.modes["hits"].iloc[0]),
        "shrinkage": found.priors.shrinkage if found.priors else None,
        "sound": found.sound,
        "may_have_missed": any(
            "higher one" in one or "limit of work" in one for one in found.warnings
        ),
    }


def replicate() -> float:
    fit = gs.GSMAR(data_of("gertler_karadi"), 3, student=2).fit(seed=1, jobs=1)
    start = time.process_time()
    gs.bootstrap(fit, 20, seed=1, jobs=1)
    return time.process_time() - start


def draw(sampler: str | None) -> tuple[float, float]:
    model = gs.GSMAR(data_of("gertler_karadi"), 12, student=2)
    options: dict[str, Any] = {"sampler": sampler} if sampler else {}
    start = time.process_time()
    posterior = model.sample(priors=gs.Priors(shrinkage="auto"), seed=1, jobs=1, **options)
    return time.process_time() - start, float(posterior.summary()["ess_bulk"].min())


def respond(name: str, p: int) -> float:
    model = gs.GSMAR(data_of(name), p, student=2)
    results = model.at(near_yule_walker(model, p))
    results.girf(1, n_histories=1)
    start = time.process_time()
    results.girf(48, n_histories=100, n_paths=400, seed=1, jobs=1)
    return time.process_time() - start


def scores(*versions: Version) -> None:
    cases = [("realized_variance", p) for p in (22, 66, 250)]
    for name, p in [*cases, ("four", 12), ("uhlig", 12), ("oil", 24)]:
        (old, expected), (new, found) = (version.run(score, name, p)[0] for version in versions)
        print(
            f"score of {name}, {p} lags: {new * 1e3:.3f} ms, {old / new:.1f} times as fast; "
            f"the log-likelihoods differ by {abs(found - expected):.0e}"
        )


def fits(*versions: Version) -> None:
    for case in [
        ("har", 66, 2, None),
        ("ip", 12, 3, None),
        ("gertler_karadi", 12, 2, "auto"),
        ("uhlig", 12, 2, "auto"),
        ("eight", 12, 2, "auto"),
        ("levels", 12, 2, "auto"),
        ("levels", 4, 2, "default"),
    ]:
        old, new = (version.run(estimate, *case, 1)[0] for version in versions)
        print(f"{case}: {old['seconds'] / new['seconds']:.1f} times as fast\n  {old}\n  {new}")


def seeds(_: Version, current: Version) -> None:
    found = [current.run(estimate, "levels", 4, 2, "default", seed)[0] for seed in range(1, 11)]
    print("levels, 4 lags, ten seeds:", [round(one["objective"], 3) for one in found])
    print("  warned of a higher maximum:", [one["may_have_missed"] for one in found])


def bootstrap(*versions: Version) -> None:
    old, new = (version.run(replicate)[0] for version in versions)
    print(f"20 bootstrap replicates: {new:.1f} s, {old / new:.1f} times as fast")


def sample(release: Version, current: Version) -> None:
    runs = [("the release", release, None), ("this code", current, None)]
    for label, version, sampler in runs + [("nutpie", current, "nutpie")] * ("nutpie" in sys.argv):
        seconds, ess = version.run(draw, sampler)[0]
        print(
            f"sample, {label}: {seconds:.0f} s for an ESS of {ess:.0f}, {ess / seconds:.1f} a second"
        )


def lags(*_: Version) -> None:
    """The cost for each date is the slope between two lengths of white noise."""
    for d in (1, 3):
        for p in (24, 48, 96):
            noise = np.random.default_rng(0).normal(size=(20_000 + p, d))
            short, long = (gs.GSMAR(noise[: dates + p], p, student=2) for dates in (4000, 20_000))
            params = near_yule_walker(long, p)
            slope = (least_seconds(long, params) - least_seconds(short, params)) / 16_000
            print(f"{d} series, {p} lags: {slope * 1e9:.0f} ns for each date")


def paths(*versions: Version) -> None:
    for case in [("four", 12), ("uhlig", 12), ("oil", 24), ("realized_variance", 66)]:
        old, new = (version.run(respond, *case)[0] for version in versions)
        print(f"girf of {case}: {new:.2f} s, {old / new:.1f} times as fast")


def work(*_: Version) -> None:
    """The search's count of multiplications, against the clock."""
    from gsmar_pp.api.model import likelihood_of
    from gsmar_pp.estimation.search.objective import Objective, Snapshot

    cases = [("ip", 2), ("gertler_karadi", 3), ("levels", 4), ("uhlig", 12), ("eight", 12)]
    for name, p in [*cases, ("realized_variance", 250)]:
        likelihood = likelihood_of(gs.GSMAR(data_of(name), p, student=2))
        objective = Objective(likelihood.with_priors(gs.Priors(shrinkage=0.3)))
        start = time.process_time()
        rounds = objective.breed_and_optimise(
            np.arange(8, dtype=np.uint64), [False] * 8, Snapshot()
        )
        rate = sum(one.cost for one in rounds) / (time.process_time() - start)
        print(f"{name}, {p} lags: {rate:.1e} of work a second")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gs.FitWarning)
    if is_serving():
        serve(score, estimate, replicate, draw, respond)
    else:
        sys.stdout.reconfigure(line_buffering=True)
        print_machine()
        both = release_and_current(sys.argv[1])
        studies = (scores, fits, seeds, bootstrap, sample, lags, paths, work)
        for study in [one for one in studies if one.__name__ in sys.argv] or studies:
            study(*both)
