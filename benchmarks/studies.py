"""Selection, regime tests and backtests on real data.

Usage: studies.py [select] [speed] [backtest] [memory] [cluster]
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from common import (
    gs,
    in_fresh_process,
    load_case,
    peak_megabytes,
    print_machine,
    run_peer,
    seconds_on,
)

from gsmar_pp.api.model import likelihood_of


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def select() -> None:
    grids = {
        "usamone_gmvar": {"p": range(1, 5), "gaussian": [1, 2]},
        "euromone_stmvar": {"p": range(1, 4), "student": [1, 2]},
    }
    for name, grid in grids.items():
        data = load_case(name)[1].data
        found, seconds = timed(partial(gs.select, data, conditional=False, seed=1, **grid))
        table = found.table.set_index("model").sort_index()
        print(
            f"{name}: {seconds:.1f} s\n{(table['loglik'] / len(data)).round(3).to_string()}",
            flush=True,
        )


def speed() -> None:
    """On M10Y1Y with p = 4, on all cores, as uGMAR's default fit is."""
    case, model = load_case("m10_gstmar")
    mixes = [(1, 0), (0, 1), (2, 0), (1, 1), (2, 1)]
    fits = {
        mix: gs.GSMAR(model.data, 4, gaussian=mix[0], student=mix[1]).fit(seed=1) for mix in mixes
    }
    peer = run_peer("default_fit", case)
    print(
        f"uGMAR's default fit of G-StMAR(4, 1, 1): {f'{peer[0]:.0f} s' if peer else 'not installed'}"
    )
    for pair in [
        ((1, 0), (0, 1)),
        ((1, 0), (2, 0)),
        ((1, 0), (1, 1)),
        ((0, 1), (1, 1)),
        ((1, 1), (2, 1)),
    ]:
        test, seconds = timed(partial(gs.regime_test, *map(fits.get, pair), 199, seed=1))
        names = [likelihood_of(fits[regimes].model).spec.name for regimes in pair]
        print(
            f"{' against '.join(names):44} statistic {test.statistic:5.1f}, p {test.p_value:.3f}, "
            f"{len(test.failures)} failed, {seconds:.1f} s"
            + (f", R over it {peer[0] / seconds:.1f}" if peer else ""),
            flush=True,
        )


def backtest() -> None:
    for name, horizon in [("m10_gstmar", 12), ("gdpdef_gstmvar", 4)]:
        found, seconds = timed(partial(gs.backtest, load_case(name)[1], horizon=horizon, seed=1))
        print(f"{name}: {seconds:.1f} s\n{found}\n", flush=True)


def peak_of_bootstrap(n_boot: int) -> str:
    fit = gs.GSMAR(gs.example_data()["inflation"], 1, student=1).fit(seed=1)
    kept = gs.bootstrap(fit, n_boot, rounds=0, seed=1).params.to_numpy().nbytes
    return f"{n_boot:6,} replicates: peak {peak_megabytes():.1f} MB, of which {kept / 2**20:.1f} returned"


def memory() -> None:
    for n_boot in (200, 10_000):
        in_fresh_process(peak_of_bootstrap, n_boot)


def cluster() -> None:
    from distributed import Client

    fit = load_case("gdpdef_gstmvar")[1].fit(seed=1)
    work = partial(gs.bootstrap, fit, 99, seed=1)
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with ProcessPoolExecutor(2) as pool, Client(**options) as client:
        places = {
            "two threads": {},
            "two processes": {"executor": pool},
            "two Dask workers": {"executor": client},
        }
        for label, place in places.items():
            gs.bootstrap(fit, 4, seed=1, **place)
            ratios = [
                seconds_on(1, partial(work, jobs=1))[0] / timed(partial(work, **place))[1]
                for _ in range(3)
            ]
            print(f"{label:17} {sorted(ratios)[1]:.2f} times one thread", flush=True)


if __name__ == "__main__":
    print_machine()
    studies = {study.__name__: study for study in (select, speed, backtest, memory, cluster)}
    for name in sys.argv[1:] or studies:
        studies[name]()
