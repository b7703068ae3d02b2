"""The commands for one model's forecasts and decomposition."""

from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from gsmar_pp._util.dims import PATH, SHOCK, TIME, VARIABLE
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.api.pool import record_of
from gsmar_pp.cli.choices import chosen_history, names_or_positions
from gsmar_pp.cli.identification import Identifying
from gsmar_pp.cli.inputs import Inputs
from gsmar_pp.cli.options import Horizon, Level, OutFile, Paths, Reading, option
from gsmar_pp.cli.output import Output, announce, describe, describe_pool, described_warnings
from gsmar_pp.data.exog import counts_from_zero
from gsmar_pp.dynamics.conditions import STEP_NAMES
from gsmar_pp.reader.options import ReadOptions
from gsmar_pp.reader.series import read_file
from gsmar_pp.studies.forecasting import forecast_each

Levels = Annotated[
    bool, option("Undo --diff and --log-diff, so that it is of the levels.", "--levels")
]


def _conditions(file: Path, reading: Reading) -> pd.DataFrame:
    """By its dates, by a column of steps from 1, or else with a row for each date."""
    options = ReadOptions.checked(columns=None, **reading.for_another_file().arguments)
    frame = read_file(file, options, every_row_counts=True)
    name = frame.columns[0]
    if name.lower() not in STEP_NAMES or not counts_from_zero(frame.index):
        return frame
    return frame.dropna(how="all").set_index(name).rename_axis(name.lower())


def forecast(
    inputs: Inputs,
    output: Output,
    identifying: Identifying,
    horizon: Horizon = 12,
    given: Annotated[
        Path | None, option("A file of future values to condition on, blank where free.")
    ] = None,
    given_in_levels: Annotated[
        bool, option("Its values are levels, from before any difference.", "--given-in-levels")
    ] = False,
    shocks: Annotated[str | None, option("The shocks that bring about --given, as 0,2.")] = None,
    history: Annotated[str | None, option("The date to forecast from. Default: the last.")] = None,
    excluded: Annotated[
        str, typer.Option(help="Whether excluded last rows are observed or missing.")
    ] = "observed",
    paths: Paths = 10_000,
    level: Level = 0.9,
    levels: Levels = False,
    each: Annotated[bool, option("Forecast each series alone, automatically.", "--each")] = False,
    out: OutFile = None,
) -> None:
    """Forecast, freely or given some future values.

    With a file of data and no -p, the model is chosen automatically, and the forecast is of the levels.

    \b
    Example:
      gsmar forecast macro.csv --horizon 8 --plot fan.png
    """
    output.check(inputs.data.file, given, inputs.data.exog_file, identifying.instrument, out=out)
    values = None if given is None else _conditions(given, inputs.data.reading)
    of_one_model = ["--shocks"] * (shocks is not None) + identifying.given
    if each:
        chosen = {"--given": given, "--history": history, "--out": out, "--plot": output.plot}
        _refuse("--each", of_one_model + [flag for flag, value in chosen.items() if value])
        return _forecast_each(inputs, output, horizon, paths, level)
    if inputs.wants_pool:
        _refuse("A pool of models", of_one_model)
        options = {"given": values, "excluded": excluded, "n_paths": paths}
        return _forecast_pool(inputs, output, horizon, history, options, level, out)
    if identifying.given and shocks is None:
        raise InputError(f"{identifying.given[0]} applies only to --shocks, and there are none.")
    scheme = identifying.scheme(inputs)
    results = inputs.completed()
    if out:
        announce(inputs.simulated(results).save(out))
    draws = inputs.simulated(results).forecast(
        horizon,
        given=values,
        given_in_levels=given_in_levels,
        shocks=names_or_positions(shocks),
        history=chosen_history(history, results.model.data),
        identification=scheme,
        exog=inputs.data.exog if history is None or inputs.data.exog_file else None,
        excluded=excluded,
        n_paths=paths,
        **inputs.monte_carlo(results),
    )
    if levels:
        draws = draws.levels()
    table = draws.to_frame(level=level)
    more = {
        "forecast": table,
        "weights": draws.to_frame("weights", level=level),
        "effective_paths": draws.effective_paths,
        "simulation_seed": draws.seed,
    }
    if shocks is not None:
        more["implied_shocks"] = draws.implied_shocks.mean(PATH).to_dataframe("mean")
    output.show(table, lambda: describe(results) | more, lambda: draws.plot(levels=(0.5, level)))
    if output.as_json or given is None:
        return
    if shocks is None:
        print(f"\nThe {paths:,} paths are worth {draws.effective_paths:,.0f} independent ones.")
    else:
        sizes = (
            more["implied_shocks"]["mean"].unstack(SHOCK).to_string(float_format="{:.2f}".format)
        )
        print(f"\nThe mean sizes of the shocks, in standard deviations:\n{sizes}")


def _refuse(subject: str, flags: list[str]) -> None:
    if flags:
        raise InputError(f"{subject} takes no {join_words(flags, conjunction='or')}.")


def _forecast_pool(
    inputs: Inputs,
    output: Output,
    horizon: int,
    history: str | None,
    options: dict[str, Any],
    level: float,
    out: Path | None,
) -> None:
    pool = inputs.pool()
    if out:
        announce(pool.save(out))
    record = record_of(pool)
    seed = (
        record.choices.seed if record.choices and inputs.effort.seed is None else inputs.effort.seed
    )
    draws = pool.forecast(
        horizon,
        history=chosen_history(history, record.data.frame),
        exog=inputs.data.exog,
        seed=seed,
        jobs=inputs.effort.jobs,
        **options,
    )
    table = draws.to_frame(level=level)
    more = {
        "forecast": table,
        "effective_paths": draws.effective_paths,
        "simulation_seed": draws.seed,
    }
    output.show(table, lambda: describe_pool(pool) | more, lambda: draws.plot(levels=(0.5, level)))
    if not output.as_json:
        print(f"\n{pool.summary()}")


def _forecast_each(inputs: Inputs, output: Output, horizon: int, paths: int, level: float) -> None:
    if inputs.data.content is not None:
        raise InputError(f"--each needs a file of data, and {inputs.data.file} is a saved model.")
    inputs.check_automatic()
    found = forecast_each(
        inputs.data.levels(),
        horizon,
        quantiles=[round((1 + side * level) / 2, 12) for side in (-1, 0, 1)],
        n_paths=paths,
        seed=inputs.effort.seed,
        jobs=inputs.effort.jobs,
    )
    long = found.table
    rows = pd.MultiIndex.from_frame(long[[VARIABLE, TIME]][::3])
    table = pd.DataFrame(
        long["value"].to_numpy().reshape(-1, 3), rows, ["lower", "median", "upper"]
    )
    content = {"seed": found.seed, "forecast": table, "failures": found.failures}
    output.show(table, lambda: content | described_warnings(found), lambda: None)


def decompose(
    inputs: Inputs, output: Output, identifying: Identifying, levels: Levels = False
) -> None:
    """Divide the data among the structural shocks.

    Without a scheme they are recursive, unless the model is structural. A posterior gives the mean over
    its draws.

    \b
    Example:
      gsmar decompose fit.gsmar --plot decomposition.png
    """
    output.check(inputs.data.file, inputs.data.exog_file, identifying.instrument)
    scheme = identifying.scheme(inputs)
    results = inputs.completed()
    seed = inputs.monte_carlo(results)["seed"]
    parts = inputs.simulated(results).historical_decomposition(identification=scheme, seed=seed)
    if levels:
        parts = parts.levels()
    mean = parts.mean
    table = mean["baseline"].to_series().to_frame()
    for shock in mean.indexes[SHOCK]:
        table[f"shock {shock}"] = mean["y"].sel({SHOCK: shock}).to_series()
    output.show(table, lambda: describe(results) | {"decomposition": table}, parts.plot)
