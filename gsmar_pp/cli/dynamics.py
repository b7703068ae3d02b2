"""The commands for one model's forecasts, impulse responses and decomposition."""

from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

import gsmar_pp as gs
from gsmar_pp._util.dims import PATH, SHOCK
from gsmar_pp.cli.choices import chosen_columns
from gsmar_pp.cli.inputs import Inputs, connected
from gsmar_pp.cli.options import Horizon, Level, Paths, Reading, Scheduler, option, split
from gsmar_pp.cli.output import Output, describe
from gsmar_pp.data.exog import counts_from_zero
from gsmar_pp.dynamics.conditions import STEP_NAMES
from gsmar_pp.reader.options import ReadOptions
from gsmar_pp.reader.series import read_file

Levels = Annotated[
    bool, option("Undo --diff and --log-diff, so that it is of the levels.", "--levels")
]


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


def _history(text: str | None, data: pd.DataFrame) -> int | str | None:
    is_row = text is not None and text.isdecimal() and data.index.dtype.kind == "i"
    return int(str(text)) if is_row else text


def _scaling(text: str) -> tuple[Any, ...]:
    items = split(text) or []
    try:
        variable, value, *within = items
        return variable, float(value), *map(int, within)
    except ValueError:
        raise gs.InputError(
            f"--scale must be variable,value or variable,value,horizon, not {text!r}."
        ) from None


def _sizes(text: str) -> Any:
    """Several are a column, so that they are compared whatever the number of shocks."""
    if text == "data":
        return text
    try:
        sizes = [[float(item)] for item in split(text) or []]
    except ValueError:
        raise gs.InputError(f"--size must be numbers, as 1,-1, or data, not {text!r}.") from None
    return sizes[0][0] if len(sizes) == 1 else sizes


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
) -> None:
    """Forecast, freely or given some future values.

    \b
    Example:
      gsmar forecast fit.gsmar --horizon 8 --plot fan.png
    """
    output.check(inputs.data.file, given, inputs.data.exog_file)
    values = None if given is None else _conditions(given, inputs.data.reading)
    results = inputs.completed()
    draws = results.forecast(
        horizon,
        given=values,
        given_in_levels=given_in_levels,
        shocks=_choices(shocks),
        history=_history(history, results.model.data),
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


def girf(
    inputs: Inputs,
    output: Output,
    horizon: Annotated[int, typer.Option(help="The last horizon.", min=0)] = 30,
    shocks: Annotated[str | None, option("Their positions or names, as 0,2. Default: all.")] = None,
    size: Annotated[
        str, typer.Option(help="In standard deviations: one, several as 1,-1, or data.")
    ] = "1",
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
    output.check(inputs.data.file, inputs.data.exog_file)
    scaling = None if scale is None else _scaling(scale)
    sizes = _sizes(size)
    with connected(scheduler) as client:
        results = inputs.completed(client)
        data = results.model.data
        cumulated = [_variable(item, data, "--cumulative") for item in split(cumulative) or []]
        if scaling is not None:
            scaling = (_variable(scaling[0], data, "--scale"), *scaling[1:])
        draws = results.girf(
            horizon,
            shocks=_choices(shocks),
            size=sizes,
            history=_history(history, data),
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


def decompose(inputs: Inputs, output: Output, levels: Levels = False) -> None:
    """Divide the data among the structural shocks.

    They are recursive, unless the model is structural. A posterior gives the mean over its draws.

    \b
    Example:
      gsmar decompose fit.gsmar --plot decomposition.png
    """
    output.check(inputs.data.file, inputs.data.exog_file)
    results = inputs.completed()
    parts = results.historical_decomposition()
    if levels:
        parts = parts.levels()
    mean = parts.mean
    table = mean["baseline"].to_series().to_frame()
    for shock in mean.indexes[SHOCK]:
        table[f"shock {shock}"] = mean["y"].sel({SHOCK: shock}).to_series()
    output.show(table, lambda: describe(results) | {"decomposition": table}, parts.plot)
