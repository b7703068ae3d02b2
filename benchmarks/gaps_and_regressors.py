"""What gaps and regressors cost, and whether the estimates and residual tests stay right with them.

python benchmarks/gaps_and_regressors.py cost
python benchmarks/gaps_and_regressors.py plain PYTHON_OF_AN_EARLIER_VERSION
python benchmarks/gaps_and_regressors.py accuracy [SAMPLES]
"""

import sys
import timeit
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from common import HEADLINE, alternating_seconds, cores, load_case, print_machine
from versions import is_serving, release_and_current, serve

import gsmar_pp as gs

MISSING = 0.05
LAGS = (1, 3, 6, 12)


def like(model: gs.GSMAR, data: pd.DataFrame, **options: Any) -> gs.GSMAR:
    kept = ("p", "gaussian", "student", "conditional", "parametrization")
    return gs.GSMAR(data, **{name: getattr(model, name) for name in kept} | options)


def with_gaps(data: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Without the values of 5% of the rows, at random but for the first and the last."""
    rows = np.random.default_rng(seed).permutation(len(data) - 2)[: round(MISSING * len(data))]
    blanked = data.copy()
    blanked.iloc[1 + rows] = np.nan
    return blanked


def cost() -> None:
    """Of the kernel's own gradient, which is the least favourable measure, and of a whole fit."""
    from gsmar_pp.api.model import likelihood_of

    for name in HEADLINE:
        case, plain = load_case(name)
        options = [
            {"data": with_gaps(plain.data, 0), "missing": "skip"},
            {"data": plain.data, "trend": True, "seasonal": 12},
        ]
        models = [plain, *(like(plain, **option) for option in options)]
        gradients = []
        for model in models:
            params = np.pad(case["params"], (0, len(model.param_names) - len(case["params"])))
            gradients.append(partial(likelihood_of(model).kernel.loglik_and_gradient, params))
        with cores(1):
            seconds = alternating_seconds(*gradients)
            fits = np.array(
                [
                    [
                        timeit.timeit(partial(model.fit, seed=seed, rounds=100), number=1)
                        for model in models
                    ]
                    for seed in range(5)
                ]
            )
        gaps, regressors = np.median(seconds[1:] / seconds[0], axis=1) - 1
        print(
            f"{name:16} gradient {1e6 * np.median(seconds[0]):5.1f} us, gaps {gaps:+.1%}, 12 regressors "
            f"{regressors:+.1%}; 100 rounds take {np.median(fits[:, 1] / fits[:, 0]):.2f} and "
            f"{np.median(fits[:, 2] / fits[:, 0]):.2f} times as long",
            flush=True,
        )


@cache
def reference(name: str) -> tuple[gs.GSMAR, np.ndarray]:
    case, model = load_case(name)
    return model, np.array(case["params"])


def gradients(name: str) -> None:
    model, params = reference(name)
    for _ in range(1000):
        model.score(params)


def fit(name: str) -> None:
    model, _ = reference(name)
    like(model, model.data).fit(seed=1, rounds=100, jobs=1)


def plain(earlier_python: str) -> None:
    """A model without gaps or regressors, under both versions by turns."""
    versions = release_and_current(earlier_python)
    for name in HEADLINE:
        line = f"{name:16}"
        for task, turns in [(gradients, 151), (fit, 31)]:
            seconds = np.array([[one.run(task, name)[1] for one in versions] for _ in range(turns)])
            low, middle, high = np.quantile(seconds[:, 1] / seconds[:, 0], [0.25, 0.5, 0.75])
            line += (
                f"  {task.__name__} {middle:.3f} times its time (quartiles {low:.3f}, {high:.3f})"
            )
        print(line, flush=True)


def simulated(name: str, rows: int, has_features: bool, seed: int) -> dict[str, Any] | None:
    """One sample's errors in units of their standard errors, and its p-values; None if unsound."""
    model, params = reference(name)
    truth = model.at(params).reparametrize("mean")
    index = pd.period_range("1900", periods=rows, freq="M" if model.data.shape[1] == 1 else "Q")
    paths = truth.process.simulate(rows, seed=seed).draws.y[0].to_numpy()
    sample = like(truth.model, pd.DataFrame(paths, index, model.data.columns))
    values = truth.params.to_numpy()
    if has_features:
        seasons = like(sample, sample.data, seasonal=True).exog.to_numpy()
        gamma = np.outer(model.data.std(), np.sin(1 + np.arange(seasons.shape[1])))
        data = with_gaps(sample.data + seasons @ gamma.T, seed)
        sample = like(sample, data, seasonal=True, missing="skip")
        values = np.append(values, gamma.T)
    try:
        found = sample.at(values).refine()
    except gs.InputError:
        return None
    if not found.sound:
        return None
    tests = [found.residual_tests(LAGS, n_sim=n_sim, seed=seed) for n_sim in (None, 10_000)]
    return {
        "errors": found.params - values,
        "std_errors": found.std_errors,
        "p_values": [one.table["p_value"] for one in tests],
    }


def accuracy(samples: int) -> None:
    """Seasons and 5% of the rows missing, beside the same paths without either."""
    for name, rows in [("m10_gstmar", 1000), ("gdpdef_gstmvar", 500)]:
        for has_features in (False, True):
            with ProcessPoolExecutor() as pool:
                found = pool.map(
                    partial(simulated, name, rows, has_features), range(samples), chunksize=10
                )
                kept = [one for one in found if one]
            print(
                f"{name}, {rows} rows, {'seasons and gaps' if has_features else 'plain'}: {len(kept)} fits"
            )
            report(kept)


def report(kept: list[dict[str, Any]]) -> None:
    errors = pd.DataFrame([one["errors"] for one in kept], range(len(kept)))
    std_errors = pd.DataFrame([one["std_errors"] for one in kept], errors.index)
    spread = (errors.quantile(0.75) - errors.quantile(0.25)) / 1.349
    is_exog = errors.columns.str.startswith("exog")
    for label, chosen in [("mixture", ~is_exog), ("regressors", is_exog)]:
        if chosen.any():
            bias = abs(errors.median() / spread)[chosen]
            covered = (abs(errors) < 1.96 * std_errors)[std_errors.notna()].mean()[chosen].mean()
            print(
                f"  {label:10} median error in deviations: mean {bias.mean():.2f}, worst {bias.max():.2f} "
                f"({bias.idxmax()}); 95% intervals cover {covered:.1%}"
            )
    p_values = np.array([one["p_values"] for one in kept])
    rejected = 100 * (p_values < 0.05).sum(axis=0) / np.isfinite(p_values).sum(axis=0)
    for label, row in zip(["data", "n_sim"], rejected, strict=True):
        print(
            f"  {label:10} rejected at 5%: {' '.join(f'{x:4.1f}' for x in row)}; mean {row.mean():.1f}",
            flush=True,
        )


if __name__ == "__main__":
    if is_serving():
        serve(gradients, fit)
        sys.exit()
    print_machine()
    match sys.argv[1:]:
        case ["cost"]:
            cost()
        case ["plain", python]:
            plain(python)
        case ["accuracy", *count]:
            accuracy(int(count[0]) if count else 500)
        case _:
            sys.exit(__doc__)
