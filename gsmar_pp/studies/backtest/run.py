"""Forecasts out of sample, beside those of a linear VAR."""

from typing import Any

import numpy as np

from gsmar_pp._util.arguments import Seed, number_between, optional_whole_number, whole_number
from gsmar_pp._util.caveats import warn_all
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.files import FilePath
from gsmar_pp._util.memory import check_memory
from gsmar_pp.api.model import GSMAR, likelihood_of
from gsmar_pp.api.results import Results
from gsmar_pp.core.priors.settings import Priors, optional_priors
from gsmar_pp.core.sample_size import rows_to_fit
from gsmar_pp.data import dates
from gsmar_pp.storage.checkpoint import data_digest
from gsmar_pp.storage.plain import plain_spec, prior_setting
from gsmar_pp.studies.backtest.result import Backtest
from gsmar_pp.studies.backtest.scores import FIELDS
from gsmar_pp.studies.backtest.windows import BacktestPlan, run_windows
from gsmar_pp.studies.failures import Outcome
from gsmar_pp.studies.runner import study


def _first_target(axis: dates.TimeAxis, start: Any) -> int:
    """The row of the first date to forecast."""
    index = axis.labels
    if start is None:
        return 2 * len(index) // 3
    is_number = isinstance(start, int | np.integer) and not isinstance(start, bool)
    if is_number and axis.dates is not None and start in axis.dates.year:
        if start < len(index):
            raise InputError(
                f'start={start} could be a year or a position. Give "{start}" or {start - len(index)}.'
            )
        row = dates.locate(axis, str(start), first=True)
    elif is_number and (index.dtype.kind not in "iuf" or start not in index):
        row = int(start) % len(index) if -len(index) <= start < len(index) else None
    else:
        row = dates.locate(axis, start, first=True)
    if row is None:
        raise InputError(
            f"start must be a date of the data, from {dates.label(index[0])} to "
            f"{dates.label(index[-1])}, or a position among its {len(index):,} rows, not {start!r}."
        )
    return row


def _check_first_window(plan: BacktestPlan, first: int) -> None:
    needed = rows_to_fit(plan.spec)
    index = plan.sample.frame.index
    if plan.window and plan.window < needed:
        raise InputError(
            f"window is {plan.window}, and a {plan.spec.name} model needs {needed} rows."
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
    model: GSMAR | Results,
    start: Any = None,
    horizon: int = 1,
    *,
    window: int | None = None,
    step: int = 1,
    level: float = 0.9,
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
    """Forecast each date from a fit to the dates before it, and score that against a linear VAR.

    Parameters
    ----------
    model : GSMAR or Results
        Of Results, only the model and any `priors` are used: the estimates have seen the future.
    start : date or int, optional
        The first date to forecast, or its position (from the end if negative) where that is no
        label of the data. By default the last third is forecast.
    horizon : int, default 1
        Every horizon up to this is scored, as far as the data reach.
    window : int, optional
        The rows of a rolling window. By default the window expands.
    step : int, default 1
        The rows from the end of one window to that of the next.
    level : float, default 0.9
        The coverage of the forecast intervals.
    n_paths : int, default 10000
        The simulated paths of each forecast.
    search_every : int, default 12
        One window in so many has a whole search. The others optimise from the best maxima of the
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
        Every forecast with its scores, their means, and the mixture's gain over the VAR.

    Notes
    -----
    The log score is the log of the forecast density at the outcome y, and higher is better. The
    continuous ranked probability score (CRPS) is E|X - y| - E|X - X'| / 2 for independent draws X and
    X' from the forecast, and lower is better. The benchmark is the Gaussian VAR of the same order, by
    least squares.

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
    if isinstance(model, Results):
        priors = model.priors if priors is None else priors
        model = model.model
    if not isinstance(model, GSMAR):
        raise InputError(f"model must be a gs.GSMAR or its Results, not {type(model).__name__}.")
    spec = likelihood_of(model).spec
    sample = likelihood_of(model).sample
    frame = sample.frame
    first = _first_target(sample.axis, start)
    step = whole_number("step", step, 1)
    options: dict[str, Any] = {
        "window": optional_whole_number("window", window, 1),
        "horizon": whole_number("horizon", horizon, 1),
        "level": number_between("level", level, 0, 1),
        "n_paths": whole_number("n_paths", n_paths, 2),
        "rounds": optional_whole_number("rounds", rounds, 1),
    }
    plan = BacktestPlan(spec, sample, optional_priors(priors), **options)
    _check_first_window(plan, first)
    ends = [end for end in range(first, len(frame), step) if plan.is_scored(end)]
    if not ends:
        raise InputError("From start on, the gaps and excluded dates leave no forecast to score.")
    if plan.horizon > len(frame) - first:
        raise InputError(
            f"horizon is {horizon}, but only {len(frame) - first} rows remain from start."
        )
    check_memory(
        8 * len(ends) * plan.horizon * spec.d * len(FIELDS), "Raise step or lower horizon."
    )
    check_memory(
        4 * plan.n_paths * (plan.horizon + spec.p) * (spec.d + spec.regimes), "Lower n_paths."
    )
    length = whole_number("search_every", search_every, 1)
    runs = [ends[k : k + length] for k in range(0, len(ends), length)]
    outcomes: dict[int, Outcome] = {}

    def keep(position: int, outcome: Outcome) -> None:
        # A run that failed as a whole gives its reason to each of its windows.
        by_window = outcome.get("windows") or [outcome] * len(runs[position])
        outcomes.update(zip(runs[position], by_window, strict=True))

    settings = {
        "data": data_digest(sample),
        "model": plain_spec(spec),
        "start": first,
        "step": step,
    }
    settings |= options | {"search_every": length} | prior_setting(plan.priors)
    with study("backtest", settings, seed, jobs, executor, checkpoint, progress) as run:
        parts = ((f"windows from {part[0]}", (part,)) for part in runs)
        run.run(run_windows, plan, parts, len(runs), keep)
        result = Backtest(model, plan, step, dict(sorted(outcomes.items())), run)
    warn_all(result.warnings)
    return result
