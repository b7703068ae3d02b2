"""Conditional forecasts and counterfactuals. Usage: scenarios.py [speed] [spread] [levels] [memory]"""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from common import (
    alternating_seconds,
    gs,
    in_fresh_process,
    load_case,
    peak_megabytes,
    print_machine,
)

SEEDS = range(10)


def at_reference(name: str) -> gs.Results:
    case, model = load_case(name)
    return model.at(case["params"])


def rising(fit: gs.Results, step: float, dates: int) -> np.ndarray:
    return fit.model.data["RATE"].iloc[-1] + step * np.arange(1, dates + 1)


def only_at(date: int, value: float) -> list[Any]:
    return [None] * (date - 1) + [value]


def cases() -> dict[str, tuple[gs.Results, int, dict[Any, Any]]]:
    us, euro = at_reference("usamone_structural"), at_reference("euromone_structural")
    return {
        "US tightening": (us, 12, {"RATE": rising(us, 0.5, 12), "GDPDEF": only_at(12, 0.5)}),
        "US rate of 1 for 80 quarters": (us, 80, {"RATE": [1] * 80}),
        "US slump": (us, 12, {"GDP": [None] * 4 + [-4] * 8}),
        "euro tightening": (euro, 24, {"RATE": rising(euro, 0.25, 24), "HCPI": only_at(24, 0.6)}),
        "spread of -2 in a year": (at_reference("m10_gstmar"), 12, {0: only_at(12, -2)}),
        "euro rate of 3 in a year": (euro, 12, {"RATE": only_at(12, 3)}),
    }


def ratio(first: Any, second: Any) -> str:
    ours, plain = alternating_seconds(first, second, turns=25)
    return f"{np.median(ours) * 1e3:.1f} ms, {np.median(ours / plain):.1f} times"


def speed() -> None:
    fit, horizon, given = cases()["US tightening"]
    for n_paths, jobs in [(10_000, 1), (10_000, 2), (100_000, 2)]:
        conditional = partial(
            fit.forecast, horizon, given=given, n_paths=n_paths, seed=1, jobs=jobs
        )
        worth = round(conditional().effective_paths)
        free = partial(fit.forecast, horizon, n_paths=worth, seed=1, jobs=jobs)
        print(f"{n_paths:,} paths, jobs={jobs}: {ratio(conditional, free)} {worth:,} free paths")
    for name in ("usamone_structural", "euromone_structural", "gdpdef_gstmvar"):
        fit = at_reference(name)
        index = fit.model.data.index
        for steps, n_paths in [(12, 10_000), (100, 20_000)]:
            options = {"n_paths": n_paths, "seed": 1}
            replay = partial(fit.counterfactual, index[-steps], shocks=1, **options)
            free = partial(fit.simulate, steps, history=index[-steps - 1], **options)
            print(f"{name}, counterfactual of {steps} dates: {ratio(replay, free)} a simulation")


def print_spread(label: str, forecast: Callable[..., Any]) -> None:
    """Of the means between seeds, in their deviations, and over what `effective_paths` predicts."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        runs = [forecast(seed=seed) for seed in range(40)]
    warned = sum(getattr(one.message, "code", "") == "few_paths" for one in caught)
    worth = np.array([run.effective_paths for run in runs])
    deviations = runs[0].draws.y.std("path").to_numpy()
    deviations[deviations < 1e-9] = np.nan
    means = np.array([run.mean.y for run in runs]) / deviations
    excess = means.var(axis=0, ddof=1) / np.mean(1 / worth)
    print(
        f"{label:40} worth {worth.min():.0f} to {worth.max():.0f}, {warned} warn; the first date's means "
        f"of ten seeds span {np.nanmax(np.ptp(means[SEEDS, 0], axis=0)):.3f}; the spread of 40 is "
        f"{np.nanmean(excess[0]) ** 0.5:.2f} of that predicted, over all dates "
        f"{np.nanmean(excess) ** 0.5:.2f}, and at worst {np.nanmax(excess) ** 0.5:.2f}",
        flush=True,
    )


def spread() -> None:
    for label, (fit, horizon, given) in cases().items():
        print_spread(label, partial(fit.forecast, horizon, given=given))


def levels() -> None:
    """Two regimes of US data to 2006, given a slump in the level of GDP, or after a ragged end."""
    macro = gs.example_data()[:"2006"]
    data = macro[["tbill"]].assign(gdp=np.exp(macro["gdp_growth"].cumsum() / 100))
    ragged = data.copy()
    ragged.iloc[-3:-1, 1] = ragged.iloc[-1, 0] = np.nan
    ragged.iloc[-1, 1] = 0.94 * data["gdp"].iloc[-4]
    transform = {"gdp": "log_diff", "tbill": "diff"}
    for kind in ("gaussian", "student"):
        model = gs.GSMAR(data, 2, **{kind: 2}, transform=transform)
        fit = model.fit_map(seed=1)
        every = {
            "fit": fit,
            "posterior": model.sample(seed=1),
            "bootstrap": gs.bootstrap(fit, 39, seed=1),
        }
        for name, results in every.items():
            n_paths = 10_000 if name == "fit" else 200  # each draw runs a filter
            for fall in (6, 12):
                given = {"gdp": only_at(4, data["gdp"].iloc[-1] * np.exp(-fall / 100))}
                options = {"given": given, "given_in_levels": True, "n_paths": n_paths}
                forecast = partial(results.forecast, 4, **options)
                print_spread(f"{kind} {name}, {fall}% lower", forecast)
            if name != "bootstrap":
                moved = results.with_data(ragged, missing="skip")
                print_spread(
                    f"{kind} {name}, ragged end", partial(moved.forecast, 4, n_paths=n_paths)
                )


def added_memory(kind: str, horizon: int, n_paths: int) -> str:
    fit = at_reference("usamone_structural")

    def run(count: int) -> None:
        if kind == "conditional":
            fit.forecast(horizon, given={"RATE": [1] * horizon}, n_paths=count, seed=1)
        else:
            fit.counterfactual(fit.model.data.index[-horizon], shocks=3, n_paths=count, seed=1)

    run(10)
    before = peak_megabytes()
    run(n_paths)
    each = (peak_megabytes() - before) * 2**20 / (n_paths * horizon)
    return f"{kind}, {n_paths:,} paths of {horizon} dates: {each:.0f} bytes for each path and date"


def memory() -> None:
    for kind in ("conditional", "counterfactual"):
        for horizon, n_paths in [(12, 100_000), (12, 400_000), (48, 100_000)]:
            in_fresh_process(added_memory, kind, horizon, n_paths)


if __name__ == "__main__":
    print_machine()
    studies = (speed, spread, levels, memory)
    for study in [one for one in studies if one.__name__ in sys.argv] or studies:
        study()
