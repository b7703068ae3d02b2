"""The `gsmar` command."""

import enum
import json
import math
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import gsmar_pp as gs

app = typer.Typer(
    help="Gaussian and Student's t mixture autoregressions.\n\nExample: gsmar demo",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_INTERRUPTED = 130


class Missing(enum.StrEnum):
    RAISE = "raise"
    DROP = "drop"


class Parametrization(enum.StrEnum):
    INTERCEPT = "intercept"
    MEAN = "mean"


def _option(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, show_default=False)


def _finite(numbers: Any) -> list[float | None]:
    """JSON has no NaN."""
    return [float(number) if math.isfinite(number) else None for number in numbers]


def _as_json(results: gs.Results) -> str:
    model = results.model
    scalars = ["loglik", "aic", "hqic", "bic", "nobs", "sound", "hits", "rounds", "seed"]
    settings = ["p", "gaussian", "student", "conditional", "parametrization", "param_names"]
    content = {name: getattr(results, name) for name in [*scalars, "interrupted", "warnings"]}
    content |= {name: getattr(model, name) for name in settings}
    content |= {
        "variables": results.process.variables,
        "params": _finite(results.params),
        "std_errors": _finite(results.std_errors),
        "modes": results.modes.to_dict("records"),
    }
    return json.dumps(content, allow_nan=False)


def _check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise gs.InputError(f"--plot must end in .png, .pdf or .svg, not {path.name!r}.")
    if not path.parent.is_dir() or path.is_dir():
        raise gs.InputError(f"--plot cannot write {path}: there is no such folder, or it is one.")


def _show(results: gs.Results, as_json: bool, plot: Path | None) -> None:
    print(_as_json(results) if as_json else results.summary())
    if plot:
        import matplotlib

        matplotlib.use("agg")
        results.plot().savefig(plot, dpi=120)
        print(f"Wrote {plot}", file=sys.stderr)
    if results.interrupted:
        raise typer.Exit(_INTERRUPTED)


Json = Annotated[bool, _option("Print one JSON object in place of the summary.", "--json")]
Plot = Annotated[Path | None, _option("Save the plot of the regimes (.png, .pdf or .svg).")]


@app.command()
def fit(
    file: Annotated[Path, typer.Argument(help="A CSV or Excel file, one series in each column.")],
    p: Annotated[int, _option("The number of lags.", "-p", "--lags")],
    gaussian: Annotated[int, _option("The number of Gaussian regimes.")] = 0,
    student: Annotated[int, _option("The number of Student regimes.")] = 0,
    columns: Annotated[str | None, _option("The series to use, as a,b. Default: all.")] = None,
    exact: Annotated[bool, _option("Use the exact likelihood.", "--exact")] = False,
    parametrization: Annotated[
        Parametrization, _option("Default: intercept.")
    ] = Parametrization.INTERCEPT,
    missing: Annotated[Missing, _option("What to do with gaps. Default: raise.")] = Missing.RAISE,
    seed: Annotated[int | None, _option("Repeats a fit exactly.")] = None,
    rounds: Annotated[int | None, _option("Climbs to make. Default: until no more gain.")] = None,
    jobs: Annotated[int | None, _option("Threads. Default: the cores available.")] = None,
    as_json: Json = False,
    plot: Plot = None,
    separator: Annotated[str | None, _option("The file's separator. Default: detected.")] = None,
    decimal: Annotated[str | None, _option("Its decimal mark. Default: detected.")] = None,
    encoding: Annotated[str | None, _option("Its encoding. Default: detected.")] = None,
    dayfirst: Annotated[
        bool | None, _option("How to read 3/1/1959.", "--dayfirst/--monthfirst")
    ] = None,
    sheet: Annotated[str | None, _option("The sheet of a workbook.")] = None,
    date_column: Annotated[str | None, _option("The column of dates. Default: detected.")] = None,
) -> None:
    """Fit a model by maximum likelihood.

    Example: gsmar fit macro.csv -p 2 --gaussian 1 --student 1 --columns gdp,inflation --seed 1
    """
    if plot:
        _check_plot_path(plot)
    data = gs.read_series(
        file,
        None if columns is None else columns.split(","),
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        dayfirst=dayfirst,
        sheet=sheet,
        date_column=date_column,
    )
    model = gs.GSMAR(
        data,
        p,
        gaussian=gaussian,
        student=student,
        conditional=not exact,
        parametrization=parametrization.value,
        missing=missing.value,
    )
    _show(model.fit(seed=seed, rounds=rounds, jobs=jobs), as_json, plot)


@app.command()
def demo(as_json: Json = False, plot: Plot = None) -> None:
    """Fit two regimes to US growth and inflation, which ship with the package.

    Example: gsmar demo --plot regimes.png
    """
    if plot:
        _check_plot_path(plot)
    data = gs.example_data()[["gdp_growth", "inflation"]]
    _show(gs.GSMAR(data, p=2, gaussian=1, student=1).fit(seed=1), as_json, plot)


def _print_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main() -> None:
    warnings.showwarning = _print_warning
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        status = app(standalone_mode=False)
    except (gs.InputError, OSError, MemoryError) as error:
        print(f"Error: {str(error) or 'out of memory'}", file=sys.stderr)
        status = 2
    except (KeyboardInterrupt, typer.Abort):
        status = _INTERRUPTED
    except Exception as error:
        # Typer's usage errors come from Click or from its own copy of it, by version.
        if not hasattr(error, "format_message"):
            raise
        message = error.format_message()
        print(message if message.startswith("Usage") else f"Error: {message}", file=sys.stderr)
        status = 2
    sys.exit(status)
