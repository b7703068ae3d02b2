"""The commands on one model."""

from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

import gsmar_pp as gs
from gsmar_pp._util.files import write_text
from gsmar_pp.cli.choices import chosen_columns
from gsmar_pp.cli.inputs import Inputs, chosen_priors, connected
from gsmar_pp.cli.options import (
    Horizon,
    Level,
    OutFile,
    Paths,
    ReportFile,
    Scheduler,
    option,
    split,
)
from gsmar_pp.cli.output import (
    INTERRUPTED,
    Output,
    announce,
    check_not_foreign,
    check_targets,
    describe,
    keeping,
)


def _choices(text: str | None) -> list[Any] | None:
    """Names, or positions where they are digits."""
    if text is None:
        return None
    return [int(item) if item.isdecimal() else item for item in split(text) or []]


def _variable(item: str, data: pd.DataFrame, flag: str) -> int | str:
    """Digits are a position, unless a series has that name."""
    if item.isdecimal() and item not in data.columns:
        return int(item)
    return chosen_columns(data, [item], flag)[0]


def _scaling(text: str) -> tuple[Any, ...]:
    items = split(text) or []
    try:
        variable, value, *within = items
        return variable, float(value), *map(int, within)
    except ValueError:
        raise gs.InputError(
            f"--scale must be variable,value or variable,value,horizon, not {text!r}."
        ) from None


def fit(
    inputs: Inputs,
    output: Output,
    out: OutFile = None,
    report: ReportFile = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit a model by maximum likelihood or with --map, or show a saved fit.

    \b
    Example:
      gsmar fit macro.csv -p 2 --gaussian 1 --student 1 --columns inflation --out fit.gsmar
    """
    output.check(inputs.data.file, out=out, report=report)
    with connected(scheduler) as client:
        results = inputs.results(client, posterior=False)
    cut_short = results.interrupted and results is not inputs.data.saved
    with keeping(results, out, None if cut_short else report, inputs.effort.jobs, inputs.data.exog):
        output.show(results.summary(), lambda: describe(results), results.plot)
    if cut_short:
        raise typer.Exit(INTERRUPTED)


def forecast(
    inputs: Inputs,
    output: Output,
    horizon: Horizon = 12,
    paths: Paths = 10_000,
    level: Level = 0.9,
    levels: Annotated[
        bool, option("Undo --diff and --log-diff, so that it is of the levels.", "--levels")
    ] = False,
) -> None:
    """Forecast from the end of the data.

    \b
    Example:
      gsmar forecast fit.gsmar --horizon 8 --plot fan.png
    """
    output.check(inputs.data.file)
    results = inputs.completed()
    exog = inputs.data.exog
    draws = results.forecast(horizon, exog=exog, n_paths=paths, **inputs.monte_carlo(results))
    if levels:
        draws = draws.levels()
    table = draws.to_frame(level=level)
    more = {
        "forecast": table,
        "weights": draws.to_frame("weights", level=level),
        "simulation_seed": draws.seed,
    }
    output.show(table, lambda: describe(results) | more, lambda: draws.plot(levels=(0.5, level)))


def girf(
    inputs: Inputs,
    output: Output,
    horizon: Annotated[int, typer.Option(help="The last horizon.", min=0)] = 30,
    shocks: Annotated[str | None, option("Their positions or names, as 0,2. Default: all.")] = None,
    size: Annotated[float, typer.Option(help="In standard deviations, of either sign.")] = 1.0,
    history: Annotated[str, typer.Option(help="stationary, data, or a date.")] = "stationary",
    regimes: Annotated[str | None, option("Take histories from these alone, as 0,1.")] = None,
    histories: Annotated[int, typer.Option(help="The stationary histories.", min=1)] = 250,
    paths: Annotated[int, typer.Option(help="The paths for each history.", min=1)] = 250,
    cumulative: Annotated[str | None, option("The series to cumulate, as a,b.")] = None,
    scale: Annotated[
        str | None, option("variable,value for the instant response; add ,horizon for the peak.")
    ] = None,
    level: Level = 0.9,
    scheduler: Scheduler = None,
) -> None:
    """Find generalized impulse responses.

    They are recursive, unless the model is structural.

    \b
    Example:
      gsmar girf macro.csv -p 2 --gaussian 2 --shocks 2 --scale tbill,0.25 --plot girf.png
    """
    output.check(inputs.data.file)
    scaling = None if scale is None else _scaling(scale)
    with connected(scheduler) as client:
        results = inputs.completed(client)
        data = results.model.data
        is_row = history.isdecimal() and data.index.dtype.kind == "i"
        cumulated = [_variable(item, data, "--cumulative") for item in split(cumulative) or []]
        if scaling is not None:
            scaling = (_variable(scaling[0], data, "--scale"), *scaling[1:])
        draws = results.girf(
            horizon,
            shocks=_choices(shocks),
            size=size,
            history=int(history) if is_row else history,
            regimes=_choices(regimes),
            n_histories=histories,
            n_paths=paths,
            cumulative=cumulated,
            scale=scaling,
            executor=client,
            **inputs.monte_carlo(results),
        )
    table = draws.to_frame(level=level)
    more = {
        "girf": table,
        "weights": draws.to_frame("weights", level=level),
        "simulation_seed": draws.seed,
    }
    output.show(table, lambda: describe(results) | more, lambda: draws.plot(level=level))


def sample(
    inputs: Inputs,
    output: Output,
    out: OutFile = None,
    report: ReportFile = None,
    draws: Annotated[int, typer.Option(help="The draws that each chain keeps.")] = 1000,
    tune: Annotated[int, typer.Option(help="Its tuning steps.")] = 400,
    chains: Annotated[int, typer.Option(help="The number of chains.")] = 4,
    level: Level = 0.9,
) -> None:
    """Sample the posterior with NUTS.

    The priors are the default ones, or those of a saved posterior or mode, with any --shrinkage.

    \b
    Example:
      gsmar sample fit.gsmar --seed 1 --out posterior.gsmar --report posterior.html
    """
    output.check(inputs.data.file, out=out, report=report)
    effort = inputs.effort
    if effort.rounds is not None:
        raise gs.InputError("sample sets the rounds of its search itself; leave out --rounds.")
    saved = inputs.as_saved
    priors = chosen_priors(inputs.estimator, saved.priors if saved else None)
    posterior = inputs.model().sample(
        draws, tune=tune, chains=chains, priors=priors, seed=effort.seed, jobs=effort.jobs
    )
    table = posterior.summary(level).rename_axis("parameter")
    with keeping(posterior, out, report, effort.jobs, inputs.data.exog):
        output.show(table, lambda: describe(posterior) | {"summary": table}, posterior.plot)
        if not output.as_json:
            print(f"\n{posterior.modes.to_string(float_format='{:.3f}'.format)}", flush=True)


def report(
    inputs: Inputs,
    out: Annotated[
        Path | None, option("The page. Default: FILE with .html.", "--report", "--out")
    ] = None,
    horizon: Annotated[
        int, typer.Option(help="Of the forecasts; responses go twice as far.", min=1)
    ] = 12,
) -> None:
    """Write a self-contained HTML report.

    \b
    Example:
      gsmar report fit.gsmar --report report.html
    """
    page = out or Path(f"{inputs.data.file.stem}.html")
    check_targets(inputs.data.file, report=page)
    if not out:
        check_not_foreign(page, "Made by gsmar_pp")
    results = inputs.completed()
    announce(
        results.report(page, horizon=horizon, exog=inputs.data.exog, **inputs.monte_carlo(results))
    )


def demo(
    output: Output,
    out: OutFile = None,
    report: ReportFile = None,
    data: Annotated[
        Path | None, option("Write the example data, to try the other commands on.")
    ] = None,
) -> None:
    """Fit two regimes to US growth and inflation.

    The data ship with the package.

    \b
    Example:
      gsmar demo --data macro.csv --report demo.html
    """
    output.check(None, out=out, report=report, data=data)
    if data:
        text = gs.example_data().to_csv()
        check_not_foreign(data, text)
        announce(write_text(data, text))
    series = gs.example_data()[["gdp_growth", "inflation"]]
    results = gs.GSMAR(series, p=2, gaussian=1, student=1).fit(seed=1)
    with keeping(results, out, report, None):
        output.show(results.summary(), lambda: describe(results), results.plot)
