"""Forecasts out of sample, beside those of a linear VAR."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..core import dates
from ..core.arguments import Seed, number_between, whole_number
from ..core.arrays import Array
from ..core.dims import HORIZON, TIME, VARIABLE
from ..core.errors import InputError
from ..core.files import FilePath
from ..core.memory import check_memory
from ..dynamics.scores import FIELDS
from ..estimation import screening
from ..io.checkpoint import data_digest
from ..io.plain import plain_spec
from ..model import GSMAR
from ..results import Results
from .refitting import checked_rounds
from .result import StudyResult
from .runner import Outcome, failure_note, study
from .windows import Plan, run_windows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..display.summary import Summary

MODELS = ("mixture", "linear")
_KEYS = [HORIZON, VARIABLE, "model"]
_FEW_PATHS = 10


def _mean_error(values: Array, overlap: int) -> float:
    """Newey and West's standard error of a mean."""
    count, gaps = len(values), values - values.mean()
    if count < 2:
        return np.nan
    lags = min(max(2 * overlap, int(4 * (count / 100) ** (2 / 9))), count - 1)
    products = [gaps[k:] @ gaps[: count - k] * (1 - k / (lags + 1)) for k in range(lags + 1)]
    return float(np.sqrt(max(2 * sum(products) - products[0], 0) / count / (count - 1)))


def _forecast_frame(plan: Plan, scored: dict[int, Array]) -> pd.DataFrame:
    """`scored` has (model, horizon, variable, field) for the end of each window."""
    places = [
        np.vstack([np.full(scores[..., 0].size, end), np.indices(scores.shape[:3]).reshape(3, -1)])
        for end, scores in scored.items()
    ]
    (end, model, ahead, variable), frame = np.hstack(places), plan.frame
    index = frame.index.to_flat_index()
    labels = {
        "origin": index[end - 1],
        TIME: index[end + ahead],
        HORIZON: ahead + 1,
        VARIABLE: frame.columns[variable],
        "model": np.array(MODELS)[model],
        "actual": frame.to_numpy()[end + ahead, variable],
    }
    values = np.concatenate([scores.reshape(-1, len(FIELDS)) for scores in scored.values()])
    return pd.DataFrame(labels | dict(zip(FIELDS, values.T, strict=True)))


class Backtest(StudyResult):
    """What `backtest` returns."""

    def __init__(
        self, model: GSMAR, plan: Plan, step: int, outcomes: dict[int, Outcome], seed: int
    ) -> None:
        self._model, self._plan, self._step = model, plan, step
        index = plan.frame.index.to_flat_index()
        fitted = {end: found for end, found in outcomes.items() if "failure" not in found}
        reasons = {end: found["failure"] for end, found in outcomes.items() if end not in fitted}
        if not fitted:
            raise InputError(
                f"All {len(reasons):,} windows failed. The first: {reasons[min(reasons)]}"
            )
        origins = index[np.array(list(fitted)) - 1].rename("origin")
        self._params = pd.DataFrame(
            [found["params"] for found in fitted.values()], origins, model.param_names
        )
        rows = [
            (
                end - plan.rows(end).start,
                one["loglik"],
                not one["reason"],
                one["searched"],
                one["reason"],
            )
            for end, one in fitted.items()
        ]
        self._windows = pd.DataFrame(
            rows, origins, ["rows", "loglik", "sound", "searched", "reason"]
        )
        self._forecasts = _forecast_frame(
            plan, {end: np.asarray(one["scores"]) for end, one in fitted.items()}
        )
        failures = pd.DataFrame(
            {"origin": index[np.array(list(reasons), int) - 1], "reason": list(reasons.values())}
        )
        notes = failure_note(list(reasons.values()), len(outcomes), "windows")
        super().__init__(seed, failures, notes + self._doubts())

    def _doubts(self) -> list[str]:
        notes = []
        if unsound := int((~self._windows["sound"]).sum()):
            notes.append(
                f"{unsound:,} of {len(self._windows):,} windows have no sound maximum. They are "
                "scored with the least flawed one, as they would have been in real time; see windows."
            )
        if len(thin := self._forecasts.query(f"paths < {_FEW_PATHS}").groupby(["origin", HORIZON])):
            notes.append(
                f"The log scores of {len(thin):,} forecasts beyond one step rest on fewer than "
                f"{_FEW_PATHS} paths, and are probably too low; see forecasts['paths'], and raise n_paths."
            )
        return notes

    @property
    def model(self) -> GSMAR:
        """The specification and all the data."""
        return self._model

    @property
    def forecasts(self) -> pd.DataFrame:
        """A row for each `origin`, `horizon`, `variable` and `model`: the forecast and its scores."""
        return self._forecasts.copy()

    @property
    def windows(self) -> pd.DataFrame:
        """By its last date: each fit's `rows` and `loglik`, whether `sound`, and whether `searched`."""
        return self._windows.copy()

    @property
    def params(self) -> pd.DataFrame:
        """The estimate of each window, with its regimes in the standard order."""
        return self._params.copy()

    @property
    def table(self) -> pd.DataFrame:
        """The mean scores of both models over the same forecasts, by horizon and variable.

        A higher `log_score` is better, and a lower `crps` or `rmse`.
        """
        rows = self._forecasts
        rows = rows.assign(
            rmse=(rows["actual"] - rows["mean"]) ** 2,
            coverage=rows["actual"].between(rows["lower"], rows["upper"]),
        )
        groups = rows.groupby(_KEYS, sort=False)
        table = groups[["log_score", "joint_log_score", "crps", "rmse", "coverage"]].mean()
        table = table.assign(rmse=np.sqrt(table["rmse"]), forecasts=groups.size()).reset_index()
        order = table.groupby([HORIZON, VARIABLE], sort=False).ngroup().argsort(kind="stable")
        return table.iloc[order].reset_index(drop=True)

    @property
    def gains(self) -> pd.DataFrame:
        """The mixture's mean `gain` in each `score`, positive where it is the better, with Newey and
        West's `std_error`. Their ratio is Diebold and Mariano's statistic."""
        rows = []
        for (horizon, variable), part in self._forecasts.groupby([HORIZON, VARIABLE], sort=False):
            ours, linear = (part[part["model"] == name] for name in MODELS)
            for score, sign in [("log_score", 1), ("joint_log_score", 1), ("crps", -1)]:
                gains = sign * (ours[score].to_numpy() - linear[score].to_numpy())
                error = _mean_error(gains, (horizon - 1) // self._step)
                rows.append((horizon, variable, score, gains.mean(), error))
        return pd.DataFrame(rows, columns=[HORIZON, VARIABLE, "score", "gain", "std_error"])

    def pit_histogram(self, bins: int = 10) -> pd.DataFrame:
        """The share of the outcomes in each equal part of their forecast distribution: all alike
        for a true model. The columns are the upper ends of the parts."""
        edges = np.linspace(0, 1, whole_number("bins", bins, 1) + 1)
        groups = self._forecasts.groupby(_KEYS, sort=False)["pit"]
        shares = {key: np.histogram(pits, edges)[0] / len(pits) for key, pits in groups}
        rows = pd.MultiIndex.from_frame(self.table[_KEYS])
        return pd.DataFrame([shares[key] for key in rows], rows, edges[1:].round(12))

    def summary(self) -> Summary:
        """The scores, as text when printed and HTML in a notebook."""
        from ..display.study_tables import summarise_backtest

        plan, origins = self._plan, self._windows.index
        kind = f"rolling, of {plan.window:,} rows" if plan.window else "expanding"
        ends = f"{dates.label(origins[0])} to {dates.label(origins[-1])}"
        windows = f"{len(origins):,}, {kind}, ending from {ends}"
        return summarise_backtest(
            plan.spec, windows, plan.level, self.table, self.gains, self._notes
        )

    def plot(self, horizon: int = 1) -> Figure:
        """For each series at one horizon: the forecasts, the summed gain in log score, and the PITs."""
        from ..display.study_plots import plot_backtest

        longest = self._forecasts[HORIZON].max()
        if whole_number("horizon", horizon, 1) > longest:
            raise InputError(f"horizon must be from 1 to {longest}, not {horizon}.")
        chosen = self._forecasts[self._forecasts[HORIZON] == horizon]
        return plot_backtest(chosen, self._plan.spec, horizon, self._plan.level)


def _first_target(index: pd.Index, start: Any) -> int:
    if start is None:
        return 2 * len(index) // 3
    is_number = isinstance(start, int | np.integer) and not isinstance(start, bool)
    if is_number and (times := dates.as_dates(index)) is not None and start in times.year:
        if start < len(index):
            raise InputError(
                f'start={start} could be a year or a position. Give "{start}" or {start - len(index)}.'
            )
        row = dates.locate(index, str(start), first=True)
    elif is_number and (index.dtype.kind not in "iuf" or start not in index):
        row = int(start) % len(index) if -len(index) <= start < len(index) else None
    else:
        row = dates.locate(index, start, first=True)
    if row is None:
        raise InputError(
            f"start must be a date of the data, from {dates.label(index[0])} to "
            f"{dates.label(index[-1])}, or a position among its {len(index):,} rows, not {start!r}."
        )
    return row


def _check_first_window(plan: Plan, first: int) -> None:
    needed, index = screening.rows_to_fit(plan.spec, plan.spec.p), plan.frame.index
    if plan.window and plan.window < needed:
        raise InputError(
            f"window is {plan.window}, and a {plan.spec.name} model needs {needed} rows."
        )
    wanted = plan.window or needed
    if first < wanted:
        remedy = (
            f"The earliest start is {dates.label(index[wanted])}."
            if wanted < len(index)
            else "Use a shorter window, a smaller model or more data."
        )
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
        Of Results, only the model is used: its estimates have seen the future.
    start : date or int, optional
        The first date to forecast, or its position (from the end if negative) where that is no
        label of the data. By default the last third is forecast.
    horizon : int
        Every horizon up to this is scored, as far as the data reach.
    window : int, optional
        The rows of a rolling window. By default the window expands.
    step : int
        The rows from the end of one window to that of the next.
    level : float
        The coverage of the intervals.
    search_every : int
        One window in so many has a whole search, of `rounds` as in `GSMAR.fit`. The others climb from
        the best maxima of the window before, and search only if none stays sound.
    executor, checkpoint
        As in `select`.

    Examples
    --------
    >>> model = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1)
    >>> gs.backtest(model, start="2005Q1", seed=1).table[["model", "forecasts"]].values.tolist()
    [['mixture', 19], ['linear', 19]]
    """
    model = model.model if isinstance(model, Results) else model
    if not isinstance(model, GSMAR):
        raise InputError(f"model must be a gs.GSMAR or its Results, not {type(model).__name__}.")
    spec, frame = model._likelihood.spec, model._likelihood.frame
    first, step = _first_target(frame.index, start), whole_number("step", step, 1)
    options: dict[str, Any] = {
        "window": None if window is None else whole_number("window", window, 1),
        "horizon": whole_number("horizon", horizon, 1),
        "level": number_between("level", level, 0, 1),
        "n_paths": whole_number("n_paths", n_paths, 2),
        "rounds": checked_rounds(rounds, 1),
    }
    plan, ends = Plan(spec, frame, **options), range(first, len(frame), step)
    _check_first_window(plan, first)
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
    runs, outcomes = (
        [ends[k : k + length] for k in range(0, len(ends), length)],
        dict[int, Outcome](),
    )

    def keep(position: int, outcome: Outcome) -> None:
        found = outcome.get("windows") or [outcome] * len(runs[position])
        outcomes.update(zip(runs[position], found, strict=True))

    settings = {"data": data_digest(frame), "model": plain_spec(spec), "start": first, "step": step}
    settings |= options | {"search_every": length}
    with study("backtest", settings, seed, jobs, executor, checkpoint, progress) as run:
        parts = ((f"windows from {part[0]}", (part,)) for part in runs)
        run.run(run_windows, plan, parts, len(runs), keep)
    return Backtest(model, plan, step, dict(sorted(outcomes.items())), run.seed)._announced()
