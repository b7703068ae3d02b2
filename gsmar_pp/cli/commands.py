"""The subcommands."""

from typing import Annotated, Any

import typer

import gsmar_pp as gs

from .options import FitOptions, option, split, with_fit_options
from .output import Json, Plot, show

app = typer.Typer(
    help="Gaussian and Student's t mixture autoregressions.\n\nExample: gsmar demo",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Level = Annotated[float, typer.Option(help="The coverage of the intervals.", min=0.001, max=0.999)]


def _choices(text: str | None) -> list[Any] | None:
    """Names, or positions where they are digits."""
    return (
        None
        if text is None
        else [int(item) if item.isdecimal() else item for item in split(text) or []]
    )


def _scaling(text: str | None) -> tuple[Any, ...] | None:
    if text is None:
        return None
    try:
        variable, value, *within = _choices(text) or []
        return variable, float(value), *within
    except ValueError:
        raise gs.InputError(
            f"--scale must be variable,value or variable,value,horizon, not {text!r}."
        ) from None


def _completed_fit(options: FitOptions) -> gs.Results:
    results = options.fit()
    if results.interrupted:
        raise KeyboardInterrupt
    return results


@app.command()
@with_fit_options
def fit(options: FitOptions, as_json: Json = False, plot: Plot = None) -> None:
    """Fit a model by maximum likelihood.

    Example: gsmar fit macro.csv -p 2 --gaussian 1 --student 1 --columns gdp,inflation --seed 1
    """
    results = options.fit()
    show(results, {}, results.plot, as_json, plot)


@app.command()
@with_fit_options
def forecast(
    options: FitOptions,
    horizon: Annotated[int, typer.Option(help="The dates ahead.", min=1)] = 12,
    paths: Annotated[int, typer.Option(help="The simulated paths.", min=1)] = 10_000,
    level: Level = 0.9,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Fit a model and forecast from the end of the data.

    Example: gsmar forecast macro.csv -p 2 --gaussian 1 --student 1 --horizon 8 --plot fan.png
    """
    results = _completed_fit(options)
    draws = results.forecast(horizon, n_paths=paths, seed=results.seed, jobs=options.jobs)
    tables = {
        "forecast": draws.to_frame(level=level),
        "weights": draws.to_frame("weights", level=level),
    }
    show(results, tables, draws.plot, as_json, plot)


@app.command()
@with_fit_options
def girf(
    options: FitOptions,
    horizon: Annotated[int, typer.Option(help="The last horizon.", min=0)] = 30,
    shocks: Annotated[str | None, option("Their positions, as 0,2. Default: all.")] = None,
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
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Fit a model and find its generalized impulse responses: recursive, unless --impact is given.

    Example: gsmar girf macro.csv -p 2 --gaussian 2 --shocks 2 --scale tbill,0.25 --plot girf.png
    """
    scaling, results = _scaling(scale), _completed_fit(options)
    draws = results.girf(
        horizon,
        shocks=_choices(shocks),
        size=size,
        history=int(history)
        if history.isdecimal() and results.model.data.index.dtype.kind == "i"
        else history,
        regimes=_choices(regimes),
        n_histories=histories,
        n_paths=paths,
        cumulative=_choices(cumulative),
        scale=scaling,
        seed=results.seed,
        jobs=options.jobs,
    )
    tables = {
        "girf": draws.to_frame(level=level),
        "weights": draws.to_frame("weights", level=level),
    }
    show(results, tables, lambda: draws.plot(level=level), as_json, plot)


@app.command()
@with_fit_options
def sample(
    options: FitOptions,
    draws: Annotated[int, typer.Option(help="The draws that each chain keeps.")] = 1000,
    tune: Annotated[int, typer.Option(help="Its tuning steps.")] = 400,
    chains: Annotated[int, typer.Option(help="The number of chains.")] = 4,
    level: Level = 0.9,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Sample the posterior with NUTS, under the default priors.

    Example: gsmar sample macro.csv -p 2 --gaussian 1 --student 1 --columns inflation --seed 1
    """
    if options.rounds is not None:
        raise gs.InputError("sample sets the rounds of its search itself; leave out --rounds.")
    posterior = options.model().sample(
        draws, tune=tune, chains=chains, seed=options.seed, jobs=options.jobs
    )
    show(
        posterior,
        {"summary": posterior.summary(level).rename_axis("parameter")},
        posterior.plot,
        as_json,
        plot,
    )
    if not as_json:
        print(f"\n{posterior.modes.to_string(float_format='{:.3f}'.format)}")


@app.command()
def demo(as_json: Json = False, plot: Plot = None) -> None:
    """Fit two regimes to US growth and inflation, which ship with the package.

    Example: gsmar demo --plot regimes.png
    """
    data = gs.example_data()[["gdp_growth", "inflation"]]
    results = gs.GSMAR(data, p=2, gaussian=1, student=1).fit(seed=1)
    show(results, {}, results.plot, as_json, plot)
