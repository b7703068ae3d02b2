"""The command for impulse responses and their contrasts."""

import enum
from dataclasses import dataclass
from typing import Annotated, Any

import pandas as pd
import typer

import gsmar_pp as gs
from gsmar_pp._util.arguments import resolve_seed
from gsmar_pp.api.responses import Responses
from gsmar_pp.cli.choices import (
    chosen_history,
    chosen_variable,
    chosen_variables,
    names_or_positions,
)
from gsmar_pp.cli.identification import Identifying
from gsmar_pp.cli.inputs import Inputs, connected
from gsmar_pp.cli.options import Level, Scheduler, option, split
from gsmar_pp.cli.output import Output, describe


class Contrast(enum.StrEnum):
    REGIMES = "regimes"
    SIGN = "sign"
    SIZE = "size"


def _scaling(text: str, data: pd.DataFrame) -> tuple[Any, ...]:
    items = split(text) or []
    try:
        variable, value, *within = items
        numbers = float(value), *map(int, within)
    except ValueError:
        raise gs.InputError(
            f"--scale must be variable,value or variable,value,horizon, not {text!r}."
        ) from None
    return chosen_variable(variable, data, "--scale"), *numbers


def _sizes(text: str) -> Any:
    """Several are a column, so that they are compared whatever the number of shocks."""
    if text == "data":
        return text
    try:
        sizes = [[float(item)] for item in split(text) or []]
    except ValueError:
        raise gs.InputError(f"--size must be numbers, as 1,-1, or data, not {text!r}.") from None
    return sizes[0][0] if len(sizes) == 1 else sizes


def _instant(text: str, data: pd.DataFrame) -> tuple[Any, Any]:
    variable, *items = split(text) or [""]
    try:
        first, *others = map(float, items)
    except ValueError:
        raise gs.InputError(
            f"--instant must be variable,value, as tbill,0.25, not {text!r}."
        ) from None
    return chosen_variable(variable, data, "--instant"), [first, *others] if others else first


@dataclass(frozen=True)
class Shock:
    """The options that say what strikes."""

    shocks: Annotated[str | None, option("Their positions or names, as 0,2. Default: all.")] = None
    size: Annotated[
        str, typer.Option(help="In standard deviations: one, several as 1,-1, or data.")
    ] = "1"
    instant: Annotated[
        str | None, option("variable,value: the size of shock that has this instant effect.")
    ] = None
    scale: Annotated[
        str | None, option("variable,value for the instant response; add ,horizon for the peak.")
    ] = None
    cumulative: Annotated[str | None, option("The series to cumulate, as a,b.")] = None

    @property
    def sized_by(self) -> str | None:
        """The series of --instant or --scale."""
        return next(iter(split(self.instant or self.scale) or []), None)

    def arguments(self, data: pd.DataFrame) -> dict[str, Any]:
        if self.instant is not None and self.size != "1":
            raise gs.InputError("--instant sets the size of the shock; leave out --size.")
        return {
            "shocks": names_or_positions(self.shocks),
            "size": _sizes(self.size),
            "impact": None if self.instant is None else _instant(self.instant, data),
            "scale": None if self.scale is None else _scaling(self.scale, data),
            "cumulative": chosen_variables(self.cumulative, data, "--cumulative"),
        }


@dataclass(frozen=True)
class Shown:
    """The options that say which responses and bands are shown."""

    level: Level = 0.9
    joint: Annotated[bool, option("Bands that hold whole paths.", "--joint")] = False
    variables: Annotated[str | None, option("The series to show, as a,b. Default: all.")] = None
    weights: Annotated[bool, typer.Option(help="Whether to plot the mixing weights.")] = True
    at: Annotated[str | None, option("A short table of these horizons, as 0,4,8.")] = None


def _times(arguments: dict[str, Any], factor: float) -> dict[str, Any]:
    """For a shock that many times as large."""
    if arguments["impact"] is None:
        return arguments | {"size": factor * arguments["size"]}
    variable, value = arguments["impact"]
    return arguments | {"impact": (variable, factor * value)}


def _contrast(kind: Contrast, source: Any, arguments: dict[str, Any]) -> Responses:
    """Of averages, whose paths share their random numbers."""
    arguments = arguments | {"average": True, "seed": resolve_seed(arguments["seed"])}
    if kind == Contrast.REGIMES:
        regimes = arguments["regimes"] or [1, 0]
        if len(regimes) != 2:
            raise gs.InputError("--contrast regimes needs two --regimes, as 1,0 for 1 less 0.")
        first, second = (source.girf(**arguments | {"regimes": m}) for m in regimes)
        return first - second
    size = arguments["size"] if arguments["impact"] is None else arguments["impact"][1]
    if arguments["scale"] is not None or not isinstance(size, float):
        raise gs.InputError(f"--contrast {kind} needs one --size or --instant, and no --scale.")
    own = source.girf(**arguments)
    if kind == Contrast.SIGN:
        return own + source.girf(**_times(arguments, -1))
    return source.girf(**_times(arguments, 2)) / 2 - own


def girf(
    inputs: Inputs,
    output: Output,
    shock: Shock,
    identifying: Identifying,
    shown: Shown,
    horizon: Annotated[int, typer.Option(help="The last horizon.", min=0)] = 30,
    history: Annotated[str, typer.Option(help="stationary, data, or a date.")] = "stationary",
    regimes: Annotated[str | None, option("Take histories from these alone, as 0,1.")] = None,
    histories: Annotated[int, typer.Option(help="The stationary histories.", min=1)] = 250,
    paths: Annotated[int, typer.Option(help="The paths for each history.", min=1)] = 250,
    average: Annotated[
        bool, option("The mean over the histories, for each draw.", "--average")
    ] = False,
    contrast: Annotated[
        Contrast | None, option("Compare the averages of two regimes, signs or sizes.")
    ] = None,
    bootstrap: Annotated[int | None, option("Bands from so many replicates of the fit.")] = None,
    correct: Annotated[bool, typer.Option(help="Whether to correct a bootstrap.")] = True,
    scheduler: Scheduler = None,
) -> None:
    """Find generalized impulse responses.

    Without a scheme they are recursive, unless the model is structural. A saved posterior or bootstrap
    gives them bands.

    \b
    Example:
      gsmar girf macro.csv -p 2 --gaussian 2 --shocks 2 --instant tbill,0.25 --plot girf.png
    """
    output.check(inputs.data.file, inputs.data.exog_file, identifying.instrument)
    data = inputs.model.data
    arguments = shock.arguments(data)
    arguments["identification"] = identifying.scheme(inputs, shock.sized_by)
    variables = chosen_variables(shown.variables, data, "--variables") or None
    with connected(scheduler) as client:
        results = inputs.completed(client)
        running = {"executor": client, **inputs.monte_carlo(results)}
        source = inputs.simulated(results)
        if bootstrap is not None:
            source = gs.bootstrap(results, bootstrap, **running)
        arguments |= {"horizon": horizon, "n_histories": histories, "n_paths": paths}
        arguments |= {
            "history": chosen_history(history, data),
            "regimes": names_or_positions(regimes),
        }
        arguments |= {"average": average, "correct": correct, **running}
        draws = (
            source.girf(**arguments) if contrast is None else _contrast(contrast, source, arguments)
        )

    bands: dict[str, Any] = {"level": shown.level, "joint": shown.joint}
    frame = draws.to_frame(**bands)
    if variables is not None:
        names = [data.columns[one] if isinstance(one, int) else one for one in variables]
        frame = frame[frame.index.isin(names, level="variable")]
    table: Any = frame
    if shown.at is not None:
        table = draws.summary(names_or_positions(shown.at), variables=variables, **bands)
    more = {
        "girf": frame,
        "weights": draws.to_frame("weights", **bands),
        "simulation_seed": draws.seed,
    }
    output.show(
        table,
        lambda: describe(results) | more,
        lambda: draws.plot(variables=variables, weights=shown.weights, **bands),
    )
