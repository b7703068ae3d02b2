"""Forecasts out of sample, beside those of a benchmark."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gsmar_pp._util.arguments import (
    Seed,
    number_between,
    optional_whole_number,
    probabilities,
    whole_number,
)
from gsmar_pp._util.caveats import warn_all
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.files import FilePath
from gsmar_pp._util.memory import check_memory
from gsmar_pp.api.model import GSMAR
from gsmar_pp.api.pool import Pool
from gsmar_pp.api.results import Results
from gsmar_pp.core.priors.settings import Priors
from gsmar_pp.data import dates
from gsmar_pp.studies.backtest.contestants import MODELS, contestants
from gsmar_pp.studies.backtest.own_forecasts import read_own_forecasts
from gsmar_pp.studies.backtest.result import Backtest
from gsmar_pp.studies.backtest.schedule import blocks_of, first_target
from gsmar_pp.studies.backtest.scores import DECILES, FIELDS, Scoring
from gsmar_pp.studies.backtest.windows import BacktestPlan, run_windows, with_all_fields
from gsmar_pp.studies.failures import Outcome
from gsmar_pp.studies.runner import study


def _check_first_window(plan: BacktestPlan, first: int) -> None:
    largest = max(plan.forecasters, key=lambda own: own.rows_needed)
    needed = largest.rows_needed
    index = plan.sample.frame.index
    if plan.window and plan.window < needed:
        raise InputError(
            f"window is {plan.window}, and a {largest.name} model needs {needed} rows."
        )
    wanted = plan.window or needed
    if first < wanted:
        if wanted < len(index):
            remedy = f"The earliest start is {dates.label(index[wanted])}."
        else:
            remedy = "Use a shorter window, a smaller model or more data."
        raise InputError(
            f"start leaves {first} rows for the first fit, which needs {wanted}. {remedy}"
        )


def backtest(
    model: GSMAR | Results | Pool,
    start: Any = None,
    horizon: int = 1,
    *,
    window: int | None = None,
    step: int = 1,
    refit_every: int | str = 1,
    benchmark: Any = None,
    level: float = 0.9,
    quantiles: Sequence[float] = DECILES,
    n_paths: int = 10_000,
    search_every: int = 12,
    priors: Priors | str | None = None,
    rounds: int | None = None,
    seed: Seed = None,
    jobs: int | None = None,
    executor: Any = None,
    checkpoint: FilePath | None = None,
    progress: bool = True,
) -> Backtest:
    """Forecast each date from a fit to the dates before it, and score that against a benchmark.

    Parameters
    ----------
    model : GSMAR, Results or Pool
        Of Results, only the model and any `priors` are used: the estimates have seen the future. So
        a pool's members are estimated again, a posterior as its mode, and stacking weights are found
        again. A pool from `autofit` makes all its choices again in each window.
    start : date or int, optional
        The first date to forecast, or its position (from the end if negative) where that is no
        label of the data. By default the last third is forecast.
    horizon : int, default 1
        Every horizon up to this is scored, as far as the data reach.
    window : int, optional
        The rows of a rolling window. By default the window expands.
    step : int, default 1
        The rows from the start of one forecast to that of the next.
    refit_every : int or {"week", "month", "quarter", "year"}, default 1
        How many forecasts share an estimate, or the period whose forecasts do. Each still starts
        from the latest data.
    benchmark : GSMAR, Results, Pool, DataFrame or Series, optional
        Another model of the same data, which is estimated as often. Or your own forecasts, under the
        dates that they are of: points, a `mean` with its `std` and any Student `df`, or quantiles in
        columns such as 0.05. Columns `horizon` and `variable` tell several apart. The default is the
        Gaussian VAR of the same order, which for a pool is that of its first member.
    level : float, default 0.9
        The coverage of the forecast intervals.
    quantiles : list of float, default (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
        Those that the pinball loss is the mean over.
    n_paths : int, default 10000
        The simulated paths of each forecast. One step ahead needs none, and is exact.
    search_every : int, default 12
        One estimate in so many has a whole search. The others optimise from the best maxima of the
        window before, and search only if none stays sound.
    priors : Priors or "flat", optional
        With a prior, each fit is a posterior mode, as from `GSMAR.fit_map`. A shrinkage of "auto"
        is chosen again at each whole search. "flat" is maximum likelihood, which is the default
        unless `model` is a posterior mode.
    rounds : int, optional
        The rounds of each whole search, as in `GSMAR.fit`.
    seed : int or Generator, optional
        The same seed gives the same result.
    jobs : int, optional
        The number of threads. The default is all the available cores.
    executor : concurrent.futures.Executor or Dask Client, optional
        Runs the work in place of local threads, with the same result.
    checkpoint : str or path, optional
        A file that keeps the finished parts, so that the same call resumes from them.
    progress : bool, default True
        Whether long work shows a bar on a terminal or in a notebook.

    Returns
    -------
    Backtest
        Every forecast with its scores, their means, and the mixture's gain over the benchmark.

    Notes
    -----
    The log score is the log of the forecast density at the outcome y, and higher is better. The
    continuous ranked probability score (CRPS) is E|X - y| - E|X - X'| / 2 for independent draws X and
    X' from the forecast, and lower is better. The pinball loss of a quantile Q at the share q is
    (y - Q)(q - [y < Q]), and lower is better.

    A model is scored after its `transform`. A pool, and two models whose transforms differ, are scored
    on the data as they were given.

    A forecast is scored if neither its date nor the p rows that it starts from are missing or
    excluded. Both models know the future values of any regressors.

    References
    ----------
    Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and estimation.
    Journal of the American Statistical Association 102(477), 359-378.

    Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. Journal of Business and
    Economic Statistics 13(3), 253-263.

    Examples
    --------
    >>> model = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1)
    >>> gs.backtest(model, start="2005Q1", seed=1).table[["model", "forecasts"]].values.tolist()
    [['mixture', 19], ['linear', 19]]
    """
    forecasters, adds_linear, names = contestants(model, benchmark, priors, start)
    scoring = Scoring(
        whole_number("horizon", horizon, 1),
        number_between("level", level, 0, 1),
        whole_number("n_paths", n_paths, 2),
        probabilities("quantiles", quantiles).ravel(),
    )
    window = optional_whole_number("window", window, 1)
    plan = BacktestPlan(
        forecasters, adds_linear, window, scoring, optional_whole_number("rounds", rounds, 1)
    )
    first = first_target(plan.sample.axis, start)
    step = whole_number("step", step, 1)
    _check_first_window(plan, first)
    ends = plan.scored_ends(first, step)
    _check_size(plan, first, len(ends))
    own_forecasts = None
    if benchmark is not None and not isinstance(benchmark, MODELS):
        own_forecasts = read_own_forecasts(benchmark, plan.sample, scoring)
        own_forecasts.check_overlap(ends, scoring.horizon)
    blocks = blocks_of(ends, refit_every, plan.sample.axis)
    length = whole_number("search_every", search_every, 1)
    runs = [blocks[k : k + length] for k in range(0, len(blocks), length)]
    outcomes: dict[int, Outcome] = {}

    def keep(position: int, outcome: Outcome) -> None:
        own_ends = [end for block in runs[position] for end in block]
        seed = run.seed_of(_part_name(runs[position]))
        # A run that failed as a whole gives its reason to each of its windows.
        for end, own in zip(
            own_ends, outcome.get("windows") or [outcome] * len(own_ends), strict=True
        ):
            outcomes[end] = with_all_fields(plan, end, own, seed)

    settings = _settings(plan, blocks) | {"start": first, "step": step, "search_every": length}
    with study("backtest", settings, seed, jobs, executor, checkpoint, progress) as run:
        parts = ((_part_name(part), (part,)) for part in runs)
        run.run(run_windows, plan, parts, len(runs), keep)
        subject = model.model if isinstance(model, Results) else model
        result = Backtest(
            subject, plan, names, step, dict(sorted(outcomes.items())), own_forecasts, run
        )
    warn_all(result.warnings)
    return result


def _part_name(blocks: list[list[int]]) -> str:
    return f"windows from {blocks[0][0]}"


def _check_size(plan: BacktestPlan, first: int, count: int) -> None:
    rows, d = plan.sample.frame.shape
    horizon = plan.scoring.horizon
    if not count:
        raise InputError("From start on, the gaps and excluded dates leave no forecast to score.")
    if horizon > rows - first:
        raise InputError(f"horizon is {horizon}, but only {rows - first} rows remain from start.")
    check_memory(8 * count * horizon * d * len(FIELDS), "Raise step or lower horizon.")
    if horizon > 1:
        check_memory(
            plan.scoring.n_paths * max(own.numbers_per_path(horizon) for own in plan.forecasters),
            "Lower n_paths.",
        )


def _settings(plan: BacktestPlan, blocks: list[list[int]]) -> dict[str, Any]:
    """What earlier releases lacked is named only where it is used, so that their checkpoints resume."""
    ours, *others = plan.forecasters
    scoring = plan.scoring._asdict()
    if np.array_equal(scoring["quantiles"], DECILES):
        del scoring["quantiles"]
    settings = ours.settings | scoring | {"window": plan.window, "rounds": plan.rounds}
    if not plan.adds_linear:
        settings["benchmark"] = [own.settings for own in others]
    if any(len(block) > 1 for block in blocks):
        settings["refit_every"] = [block[0] for block in blocks]
    return settings
