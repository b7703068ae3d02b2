"""An automatic forecast for each of many series."""

import hashlib
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import Seed, probabilities, whole_number
from gsmar_pp._util.arrays import Array, quantiles
from gsmar_pp._util.caveats import Caveat, collecting, warn_all
from gsmar_pp._util.dims import HORIZON, QUANTILE, TIME, VARIABLE
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.files import FilePath
from gsmar_pp._util.memory import check_memory
from gsmar_pp.api.autofit import automatic_record
from gsmar_pp.api.pool import Pool
from gsmar_pp.data.panels import read_panel
from gsmar_pp.data.repairs import raw_levels
from gsmar_pp.data.sample import Sample
from gsmar_pp.display.study_tables import summarise_forecasts
from gsmar_pp.display.summary import SummaryContent
from gsmar_pp.storage.checkpoint import data_digest
from gsmar_pp.storage.plain import plain_warnings, warnings_from
from gsmar_pp.studies.backtest.scores import DECILES
from gsmar_pp.studies.failures import Outcome, failure_warnings
from gsmar_pp.studies.result import StudyResult
from gsmar_pp.studies.runner import Study, study


class _Plan(NamedTuple):
    horizon: int
    shares: Array
    n_paths: int


class _Series(NamedTuple):
    """What is kept of one while the study runs. One that was refused has no dates."""

    name: Hashable
    times: pd.Index | None
    warnings: Sequence[Caveat] = ()


def _one_series(plan: _Plan, seed: int, levels: Sample | str) -> Outcome:
    """Text is the reason why the series could not be read."""
    if isinstance(levels, str):
        raise InputError(levels)
    pool = Pool(automatic_record(levels, seed))
    with collecting() as caveats:
        forecast = pool.forecast(
            plan.horizon, n_paths=plan.n_paths, seed=seed, jobs=1, progress=False
        )
    values = quantiles(forecast.draws["y"].to_numpy()[..., 0], plan.shares).T
    return {"quantiles": values, "warnings": plain_warnings([*pool.warnings, *caveats])}


def _digest(levels: Sample) -> str:
    """The dates count here, since they decide the lags and the seasons."""
    labels = " ".join(map(str, levels.frame.index[[0, -1]]))
    return hashlib.sha256(f"{data_digest(levels)} {labels}".encode()).hexdigest()[:16]


class Forecasts(StudyResult):
    """The quantiles of many series' forecasts, as `forecast_each` returns them."""

    def __init__(
        self, plan: _Plan, series: list[_Series], outcomes: dict[int, Outcome], run: Study
    ) -> None:
        done = {k: outcomes[k] for k in range(len(series)) if "failure" not in outcomes[k]}
        failed = [
            (own.name, outcomes[k]["failure"]) for k, own in enumerate(series) if k not in done
        ]
        if not done:
            raise InputError(f"All {len(failed):,} series failed. {failed[0][0]!r}: {failed[0][1]}")
        self._plan = plan
        self._series = [series[k] for k in done]
        self._values = np.array([outcome["quantiles"] for outcome in done.values()])
        self._notes = [
            (series[k].name, caveat)
            for k, outcome in done.items()
            for caveat in (*series[k].warnings, *warnings_from(outcome["warnings"]))
        ]
        warnings = failure_warnings([reason for _, reason in failed], len(series), "series")
        failures = pd.DataFrame(failed, columns=[VARIABLE, "reason"])
        super().__init__(run, failures, warnings + self._warnings_by_cause())

    def _warnings_by_cause(self) -> list[Caveat]:
        found = []
        for cause, count in Counter(caveat.cause for _, caveat in self._notes).items():
            names, texts = zip(
                *(note for note in self._notes if note[1].cause is cause), strict=True
            )
            others = f" (the first of {count:,}; see notes)" if count > 1 else ""
            found.append(Caveat(cause, f"For {names[0]!r}{others}: {texts[0]}"))
        return found

    @property
    def table(self) -> pd.DataFrame:
        """A row for each `variable`, `time`, `horizon` and `quantile`, with its `value`."""
        count, horizon, shares = self._values.shape
        names = pd.Index([own.name for own in self._series], tupleize_cols=False)
        first, *others = (own.times for own in self._series if own.times is not None)
        columns = {
            VARIABLE: names.repeat(horizon * shares),
            TIME: first.append(others).to_flat_index().repeat(shares),
            HORIZON: np.tile(np.arange(1, horizon + 1).repeat(shares), count),
            QUANTILE: np.tile(self._plan.shares, count * horizon),
            "value": self._values.ravel(),
        }
        return pd.DataFrame(columns)

    @property
    def notes(self) -> pd.DataFrame:
        """A row for each warning about one series: its `variable`, its `code` and the `warning`."""
        rows = [(name, caveat.code, str(caveat)) for name, caveat in self._notes]
        return pd.DataFrame(rows, columns=[VARIABLE, "code", "warning"])

    def _summary_content(self) -> SummaryContent:
        names = [str(own.name) for own in self._series]
        ends = [own.times[-1] for own in self._series if own.times is not None]
        plan = self._plan
        return summarise_forecasts(
            names, ends, plan.horizon, plan.shares, self._values[:, -1], self.warnings
        )


def forecast_each(
    data: Any,
    horizon: int,
    *,
    quantiles: Sequence[float] = DECILES,
    n_paths: int = 10_000,
    seed: Seed = None,
    jobs: int | None = None,
    executor: Any = None,
    checkpoint: FilePath | None = None,
    progress: bool = True,
) -> Forecasts:
    """Run `autofit` on each of many series alone, and forecast its levels.

    A series that cannot be forecast is listed in `failures`, and stops nothing.

    Parameters
    ----------
    data : DataFrame, Series or array
        A wide frame has dates in rows and a column for each series, which may start and end at
        different dates. A long one has the columns `unique_id`, `ds` and `y`, or an index whose last
        level is the date and whose others name the series.
    horizon : int
        The number of dates after each series' own last value.
    quantiles : list of float, default (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
        Those to keep of each forecast.
    n_paths : int, default 10000
        The simulated paths of each forecast.
    seed : int or Generator, optional
        With the same seed, a series of the same name gets the same forecast, whatever the others are.
    jobs : int, optional
        The number of threads. The default is all the available cores.
    executor : concurrent.futures.Executor or Dask Client, optional
        Runs the work in place of local threads, with the same result. Processes are faster here.
    checkpoint : str or path, optional
        A file that keeps the finished series. A later call forecasts only the new and changed ones.
    progress : bool, default True
        Whether long work shows a bar on a terminal or in a notebook.

    Returns
    -------
    Forecasts
        Its `table` has a row for each series, date and quantile.

    Examples
    --------
    >>> table = gs.forecast_each(gs.example_data(), 4, quantiles=[0.1, 0.9], seed=1).table
    >>> table.columns.tolist()
    ['variable', 'time', 'horizon', 'quantile', 'value']
    """
    plan = _Plan(
        whole_number("horizon", horizon, 1),
        probabilities("quantiles", quantiles).ravel(),
        whole_number("n_paths", n_paths, 1),
    )
    panel = read_panel(data)
    numbers = plan.horizon * (6 * len(panel) * len(plan.shares) + 4 * plan.n_paths)
    check_memory(numbers, "Ask for fewer dates, quantiles or paths.")
    series: list[_Series] = []
    outcomes: dict[int, Outcome] = {}

    def parts() -> Iterator[tuple[str, tuple[Any, ...]]]:
        for name, column in panel:
            try:
                with collecting() as caveats:
                    levels = raw_levels(column.rename(str(name)))
            except InputError as error:
                series.append(_Series(name, None))
                yield f"{name}#{error}", (str(error),)
                continue
            series.append(
                _Series(name, levels.dates_from(len(levels.frame), plan.horizon), caveats)
            )
            yield f"{name}#{_digest(levels)}", (levels,)

    with study("forecast_each", plan._asdict(), seed, jobs, executor, checkpoint, progress) as run:
        run.run(_one_series, plan, parts(), len(panel), outcomes.__setitem__)
        result = Forecasts(plan, series, outcomes, run)
    warn_all(result.warnings)
    return result
