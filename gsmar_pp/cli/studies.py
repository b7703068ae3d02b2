"""The commands that make many fits."""

import enum
import re
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

import gsmar_pp as gs
from gsmar_pp._util.files import readable
from gsmar_pp.api.pool import record_of
from gsmar_pp.cli.data import Data
from gsmar_pp.cli.inputs import Inputs, connected, model_options, point_priors
from gsmar_pp.cli.options import (
    Checkpoint,
    Effort,
    Estimator,
    Form,
    Horizon,
    Level,
    OutFile,
    Paths,
    ReportFile,
    Scheduler,
    option,
    split,
)
from gsmar_pp.cli.output import Output, describe, described_warnings, keeping
from gsmar_pp.storage.archive import is_archive


class Criterion(enum.StrEnum):
    BIC = "bic"
    HQIC = "hqic"
    AIC = "aic"


def _numbers(flag: str, text: str | None) -> list[int] | None:
    if text is None:
        return None
    numbers: list[int] = []
    for item in split(text) or []:
        match = re.fullmatch(r"(\d{1,4})(?: *(?:-|:|\.\.) *(\d{1,4}))?", item)
        span = range(0)
        if match:
            first = int(match[1])
            last = int(match[2] or first)
            span = range(first, last + 1)
        if not span:
            raise gs.InputError(f"{flag} must be whole numbers, as 2, 1,3 or 1-4, not {text!r}.")
        numbers += span
    return numbers


def _date_or_row(start: str | None, index: pd.Index) -> str | int | None:
    """Digits are a row, but where the data have dates only a negative number is: 2008 is a year."""
    row_pattern = r"-\d+" if index.dtype.kind == "M" else r"-?\d+"
    if start is not None and re.fullmatch(row_pattern, start):
        return int(start)
    return start


def select(
    *,
    p: Annotated[
        str, typer.Option("-p", "--lags", help="The numbers of lags, as 1-4 or 1,3.")
    ] = "1-4",
    gaussian: Annotated[str | None, option("The numbers of Gaussian regimes, as 0-2.")] = None,
    student: Annotated[str | None, option("Of Student regimes. Without both: every mix.")] = None,
    max_regimes: Annotated[int | None, option("The most regimes. For every mix: 2.")] = None,
    criterion: Annotated[Criterion, typer.Option(help="What ranks the models.")] = Criterion.BIC,
    form: Form,
    estimator: Estimator,
    effort: Effort,
    data: Data,
    output: Output,
    out: OutFile = None,
    report: ReportFile = None,
    checkpoint: Checkpoint = None,
    scheduler: Scheduler = None,
) -> None:
    """Rank a grid of models by an information criterion.

    --out and --report are of the best.

    \b
    Example:
      gsmar select macro.csv -p 1-4 --gaussian 0-2 --student 0-1 --columns inflation
    """
    output.check(data.file, data.exog_file, out=out, report=report, checkpoint=checkpoint)
    grid: dict[str, Any] = {
        "p": _numbers("-p", p),
        "gaussian": _numbers("--gaussian", gaussian),
        "student": _numbers("--student", student),
        "max_regimes": max_regimes,
    }
    sample = data.sample()
    options = asdict(effort) | model_options(form)
    with connected(scheduler) as client:
        found = gs.select(
            sample,
            criterion=criterion.value,
            priors=point_priors(estimator, data.saved),
            executor=client,
            checkpoint=checkpoint,
            **grid,
            **options,
        )
    content = {name: getattr(found, name) for name in ("criterion", "seed", "table")}
    content |= described_warnings(found)
    with keeping(found.best, out, report, effort.jobs, data.exog):
        output.show(found.summary(), lambda: content | {"best": describe(found.best)}, found.plot)


def _benchmark(file: Path, inputs: Inputs) -> Any:
    if is_archive(readable("--benchmark", file)):
        return gs.load(file)
    return gs.read_series(file, **inputs.data.reading.for_another_file().arguments)


def backtest(
    inputs: Inputs,
    output: Output,
    start: Annotated[
        str | None, option("The first date to forecast. Default: the last third.")
    ] = None,
    horizon: Horizon = 1,
    window: Annotated[
        int | None, option("The rows of a rolling window. Default: expanding.")
    ] = None,
    step: Annotated[int, typer.Option(help="The rows between windows.")] = 1,
    refit_every: Annotated[
        str, typer.Option(help="The forecasts that share an estimate, or a period, as month.")
    ] = "1",
    benchmark: Annotated[
        Path | None,
        option("A saved model, or a file of your own forecasts. Default: a linear VAR."),
    ] = None,
    search_every: Annotated[
        int, typer.Option(help="Windows from one whole search to the next.")
    ] = 12,
    paths: Paths = 10_000,
    level: Level = 0.9,
    checkpoint: Checkpoint = None,
    scheduler: Scheduler = None,
) -> None:
    """Score forecasts out of sample, beside a benchmark.

    With a file of data and no -p, the model is chosen automatically in each window.

    \b
    Example:
      gsmar backtest fit.gsmar --start 1995Q1 --horizon 4 --plot backtest.png
    """
    output.check(inputs.data.file, inputs.data.exog_file, benchmark, checkpoint=checkpoint)
    model = inputs.pool() if inputs.wants_pool else inputs.model
    frame = record_of(model).data.frame if isinstance(model, gs.Pool) else model.data
    with connected(scheduler) as client:
        found = gs.backtest(
            model,
            _date_or_row(start, frame.index),
            horizon,
            window=window,
            step=step,
            refit_every=int(refit_every) if refit_every.isdecimal() else refit_every,
            benchmark=benchmark and _benchmark(benchmark, inputs),
            level=level,
            n_paths=paths,
            search_every=search_every,
            priors=None if inputs.wants_pool else inputs.priors,
            executor=client,
            checkpoint=checkpoint,
            **asdict(inputs.effort),
        )
    names = ("seed", "table", "gains", "windows", "failures", "forecasts")
    content = {name: getattr(found, name) for name in names} | described_warnings(found)
    output.show(found.summary(), lambda: content, found.plot)
