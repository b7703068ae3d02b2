"""Instruments and signs: their speed, what an instrument recovers, and how often its bands cover.

    python benchmarks/identification.py [speed] [recovery] [coverage] [sets]

The coverage takes 200 data sets for posteriors and 100 for bootstraps, unless `sets` says otherwise.
"""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from common import HERE, SHARED, gs, print_machine
from contrasts import REPLICATES, SETS, report

sys.path.insert(0, str(HERE.parent))
from tests.support.instrumented import AR, IMPACTS, instrumented

ROWS = 500
HORIZON = 6


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def signs_speed() -> None:
    model = gs.GSMAR(gs.read_series(SHARED / "data" / "uhlig.csv"), 12, student=2)
    start = time.perf_counter()
    posterior = model.sample(250, priors=gs.Priors(shrinkage="auto"), seed=1)
    sampling = time.perf_counter() - start
    signs = gs.Signs(
        {"policy": {"ffr": "+", "p": "-", "pcom": "-", "nbr": "-"}},
        horizons=range(6),
        cumulative=["p", "pcom", "nbr"],
    )
    start = time.perf_counter()
    found = [posterior.irf(60, regime=m, identification=signs, seed=1) for m in (0, 1)]
    both = time.perf_counter() - start
    print(
        f"Uhlig's signs: {found[0].draws.sizes['path']:,} draws of the responses of both regimes take "
        f"{both:.1f} s, {both / sampling:.3f} of the {sampling:.0f} s of sampling",
        flush=True,
    )


def instrument_speed() -> None:
    data = gs.read_series(SHARED / "data" / "gertler_karadi_levels.csv")
    instrument = gs.Instrument(data.pop("ff4")["1991":], "gs1")
    priors = gs.Priors(shrinkage="auto")
    for p in (3, 12):
        model = gs.GSMAR(data, p, student=2, transform={"ip": "diff", "cpi": "diff"})
        fit = model.fit_map(priors, seed=1)
        sources = {
            "fit": fit,
            "posterior": model.sample(250, priors=priors, seed=1),
            "bootstrap": gs.bootstrap(fit, REPLICATES, rounds=0, seed=1),
        }
        for name, source in sources.items():
            # With more paths, the pilot would give the two shocks different numbers of them.
            paths = 250 if name == "fit" else 2
            for options in ({}, {"history": "data", "average": True, "n_paths": paths}):
                girf = partial(source.girf, 48, impact=("gs1", 0.25), seed=1, **options)
                works = partial(girf, shocks="gs1"), partial(girf, identification=instrument)
                turns = int(np.clip(4 / seconds(works[0]), 3, 21))
                plain, own = np.transpose([list(map(seconds, works)) for _ in range(turns)])
                print(
                    f"{p} lags, {name}{', average' * bool(options)}: the instrument adds "
                    f"{np.median(own / plain) - 1:.0%} to the {np.median(plain):.2f} s of a GIRF",
                    flush=True,
                )


def speed() -> None:
    signs_speed()
    instrument_speed()


def true_order(fit: gs.Results) -> np.ndarray:
    """The fit's regime for each true one. The second has the larger variances."""
    return np.argsort(np.linalg.det(fit.process.cov.to_numpy()))


def model_of(y: object, df: float) -> gs.GSMAR:
    return gs.GSMAR(y, 1, **{"gaussian" if df == np.inf else "student": 2})


def recovery() -> None:
    for df in (np.inf, 6):
        y, z, _ = instrumented(90_000, seed=1, df=df)
        fit = model_of(y, df).fit(seed=1, rounds=8)
        impact = fit.identify(gs.Instrument(z, "a")).impact[true_order(fit), :, 0].to_numpy()
        unsure = (fit.regime_probabilities.max(axis=1) < 0.9).mean()
        print(
            f"df {df}, 90,000 dates of which {unsure:.0%} are in doubt: the largest error of an "
            f"impact is {abs(impact - IMPACTS[..., 0]).max():.3f}",
            flush=True,
        )


def one_coverage(kind: str, seed: int) -> dict:
    """Of each regime's linear responses to a shock that raises the first series by one."""
    y, z, _ = instrumented(ROWS, seed=1000 + seed)
    found = {}
    with suppress(gs.InputError):
        model = model_of(y, np.inf)
        if kind == "posterior":
            source = model.sample(250, chains=2, tune=100, seed=seed, jobs=1)
            fit = model.at(source.params.median())
        else:
            fit = model.fit(seed=seed, jobs=1)
            source = gs.bootstrap(fit, REPLICATES, rounds=0, seed=seed, jobs=1)
        shock = source.identify(gs.Instrument(z, "a"))
        found["strong in both regimes"] = shock.first_stage["robust_f"].min() > 10
        for true, own in enumerate(true_order(fit)):
            column = IMPACTS[true, :, 0] / IMPACTS[true, 0, 0]
            powers = [np.linalg.matrix_power(AR[true], h) for h in range(HORIZON + 1)]
            responses = source.irf(HORIZON, regime=own, identification=shock, impact=("a", 1))
            lower, upper = responses.interval(0.9).y[..., 0].to_numpy()
            covers = (lower <= powers @ column) & (powers @ column <= upper)
            found[f"regime {true}, the impacts"] = covers[0, 1:].mean()
            found[f"regime {true}, horizons 1 to {HORIZON}"] = covers[1:].mean()
            lower, upper = shock.draws.impact[:, own, :, 0].quantile([0.05, 0.95], "path")
            covers = (lower <= IMPACTS[true, :, 0]) & (IMPACTS[true, :, 0] <= upper)
            found[f"regime {true}, the impacts of one s.d."] = float(covers.mean())
    return found


def coverage() -> None:
    for kind, count in [("posterior", SETS), ("bootstrap", SETS // 2)]:
        report(f"The 90% band covers, {kind}", partial(one_coverage, kind), count)


if __name__ == "__main__":
    print_machine()
    studies = (speed, recovery, coverage)
    for study in [one for one in studies if one.__name__ in sys.argv] or studies:
        study()
