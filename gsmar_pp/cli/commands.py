"""The commands that estimate one model, and report on it."""

from pathlib import Path
from typing import Annotated

import typer

import gsmar_pp as gs
from gsmar_pp._util.files import write_text
from gsmar_pp.cli.identification import Identifying
from gsmar_pp.cli.inputs import Inputs, chosen_priors, connected
from gsmar_pp.cli.options import (
    Level,
    OutFile,
    ReportFile,
    Scheduler,
    option,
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
    output.check(inputs.data.file, inputs.data.exog_file, out=out, report=report)
    with connected(scheduler) as client:
        results = inputs.results(client, posterior=False)
    cut_short = results.interrupted and results is not inputs.data.saved
    with keeping(results, out, None if cut_short else report, inputs.effort.jobs, inputs.data.exog):
        output.show(results.summary(), lambda: describe(results), results.plot)
    if cut_short:
        raise typer.Exit(INTERRUPTED)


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
    output.check(inputs.data.file, inputs.data.exog_file, out=out, report=report)
    effort = inputs.effort
    if effort.rounds is not None:
        raise gs.InputError("sample sets the rounds of its search itself; leave out --rounds.")
    saved = inputs.data.saved
    priors = chosen_priors(inputs.estimator, saved.priors if saved else None)
    posterior = inputs.model.sample(
        draws, tune=tune, chains=chains, priors=priors, seed=effort.seed, jobs=effort.jobs
    )
    table = posterior.summary(level).rename_axis("parameter")
    with keeping(posterior, out, report, effort.jobs, inputs.data.exog):
        output.show(table, lambda: describe(posterior) | {"summary": table}, posterior.plot)
        if not output.as_json:
            print(f"\n{posterior.modes.to_string(float_format='{:.3f}'.format)}", flush=True)


def report(
    inputs: Inputs,
    identifying: Identifying,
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
    check_targets(inputs.data.file, inputs.data.exog_file, identifying.instrument, report=page)
    if not out:
        check_not_foreign(page, "Made by gsmar_pp")
    options = {"identification": identifying.scheme(inputs), "exog": inputs.data.exog}
    results = inputs.completed()
    announce(results.report(page, horizon=horizon, **options, **inputs.monte_carlo(results)))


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
