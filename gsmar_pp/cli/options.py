"""The groups of options that the commands share."""

import csv
import enum
import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer


class Missing(enum.StrEnum):
    RAISE = "raise"
    SKIP = "skip"
    DROP = "drop"


class Parametrization(enum.StrEnum):
    INTERCEPT = "intercept"
    MEAN = "mean"


def option(text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, show_default=False, **more)


def split(text: str | None) -> list[str] | None:
    """An item with a comma in it goes in double quotes."""
    if text is None:
        return None
    items = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    return [item.strip() for item in items] or [""]


Level = Annotated[float, typer.Option(help="The coverage of the intervals.", min=0.001, max=0.999)]
Horizon = Annotated[int, typer.Option(help="The dates ahead.", min=1)]
Paths = Annotated[int, typer.Option(help="The simulated paths of a forecast.", min=1)]
Scheduler = Annotated[str | None, option("The address of a Dask scheduler to run on.")]
Checkpoint = Annotated[
    Path | None, option("Keeps finished parts; the same command resumes from it.")
]
OutFile = Annotated[Path | None, option("Save the model, for gs.load and the other commands.")]
ReportFile = Annotated[Path | None, option("Write an HTML report.")]


class Group:
    """A dataclass whose fields are options. A command takes them all by taking the group."""

    @property
    def given(self) -> list[str]:
        """The flags that differ from their defaults."""
        flags = {"p": "-p", "first": "--from", "last": "--to"}
        return [
            flags.get(field.name, f"--{field.name.replace('_', '-')}")
            for field in fields(self)  # type: ignore[arg-type]
            if getattr(self, field.name) not in (field.default, [])
        ]


@dataclass(frozen=True)
class Counts(Group):
    """The numbers of lags and regimes."""

    p: Annotated[
        int | None, option("The number of lags. A saved model needs none.", "-p", "--lags")
    ] = None
    gaussian: Annotated[int, option("The number of Gaussian regimes.")] = 0
    student: Annotated[int, option("The number of Student regimes.")] = 0


@dataclass(frozen=True)
class Form(Group):
    """The kind of likelihood, the parametrization and the constraints."""

    exact: Annotated[bool, option("Use the exact likelihood.", "--exact")] = False
    parametrization: Annotated[Parametrization | None, option("Default: intercept.")] = None
    same_ar: Annotated[bool, option("The same AR matrices in every regime.", "--same-ar")] = False
    har: Annotated[str | None, option("Lags averaged over these spans, as 1,5,22.")] = None
    impact: Annotated[str | None, option("A structural model: the rows of W, as '+ 0,* +'.")] = None
    df: Annotated[str | None, option("Fixed degrees of freedom, as 5,* with * for free.")] = None
    min_df: Annotated[float | None, option("A floor for the free degrees of freedom.")] = None


@dataclass(frozen=True)
class Estimator(Group):
    """Maximum likelihood, or the posterior mode."""

    map: Annotated[bool, option("Find the posterior mode, as fit_map does.", "--map")] = False
    shrinkage: Annotated[
        str | None, option("The prior's, as 0.2 or auto; smaller is tighter. It implies --map.")
    ] = None


@dataclass(frozen=True)
class Transforms(Group):
    """Which series and dates to use, and how to difference them."""

    columns: Annotated[str | None, option("The series to use, as a,b. Default: all.")] = None
    diff: Annotated[bool, option("Difference the series.", "--diff")] = False
    log_diff: Annotated[bool, option("Take 100 times their log difference.", "--log-diff")] = False
    diff_columns: Annotated[str | None, option("Difference these, as a,b.")] = None
    log_diff_columns: Annotated[str | None, option("Log-difference these, as a,b.")] = None
    first: Annotated[
        str | None, option("The first date, as 1985, 1985Q1 or 1985-03.", "--from")
    ] = None
    last: Annotated[str | None, option("The last date.", "--to")] = None
    exclude: Annotated[
        list[str] | None, option("Dates to leave out of the fit, as 2008Q4,2020Q1..2020Q4.")
    ] = None
    missing: Annotated[
        Missing, option("skip leaves gaps out of the fit, and drop closes them up. Default: raise.")
    ] = Missing.RAISE


@dataclass(frozen=True)
class Regressors(Group):
    """The regressors, whose effect is taken from the series before the mixture."""

    exog: Annotated[str | None, option("The columns that are regressors, as a,b.")] = None
    trend: Annotated[bool, option("Add a linear trend.", "--trend")] = False
    seasonal: Annotated[bool, option("Add dummies for the calendar's seasons.", "--seasonal")] = (
        False
    )
    period: Annotated[int | None, option("Add them for a period of so many rows.")] = None


@dataclass(frozen=True)
class Reading(Group):
    """The arguments of `read_series`."""

    separator: Annotated[str | None, option("The file's separator. Default: detected.")] = None
    decimal: Annotated[str | None, option("Its decimal mark. Default: detected.")] = None
    encoding: Annotated[str | None, option("Its encoding. Default: detected.")] = None
    dayfirst: Annotated[bool | None, option("How to read 3/1/1959.", "--dayfirst/--monthfirst")] = (
        None
    )
    sheet: Annotated[str | None, option("The sheet of a workbook.")] = None
    date_column: Annotated[str | None, option("The column of dates. Default: detected.")] = None
    layout: Annotated[
        str | None, option("down, across, long or year-by-period. Default: detected.")
    ] = None
    series_column: Annotated[
        str | None, option("The columns that tell a long file's series apart, as a,b.")
    ] = None
    frequency: Annotated[
        str | None, option("Of stacked frequencies, the one to read, as quarterly.")
    ] = None

    date_format: Annotated[str | None, option("The form of its dates, as %Y.%m or %YQ%q.")] = None
    header_row: Annotated[int | None, option("The line of the names; 0 if there is none.")] = None
    na_values: Annotated[str | None, option("The only cells that mean missing, as -999,x.")] = None

    @property
    def arguments(self) -> dict[str, Any]:
        lists = {"series_column": split(self.series_column), "na_values": split(self.na_values)}
        return (
            asdict(self)
            | lists
            | {"header_row": False if self.header_row == 0 else self.header_row}
        )

    def for_another_file(self) -> "Reading":
        """The sheet, the columns and the layout are those of FILE alone."""
        own = (
            "sheet",
            "date_column",
            "layout",
            "series_column",
            "frequency",
            "date_format",
            "header_row",
        )
        return replace(self, **dict.fromkeys(own))


@dataclass(frozen=True)
class Effort(Group):
    """The seed, the length of the search and its threads."""

    seed: Annotated[int | None, option("Repeats a run exactly.")] = None
    rounds: Annotated[
        int | None, option("Local optimisations to make. Default: until no more gain.")
    ] = None
    jobs: Annotated[int | None, option("Threads. Default: the cores available.")] = None


def _leaves(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """Its parameters, with each dataclass replaced by that class's own."""
    leaves = []
    for parameter in inspect.signature(function).parameters.values():
        if is_dataclass(parameter.annotation):
            leaves += _leaves(parameter.annotation)  # type: ignore[arg-type]
        else:
            leaves.append(parameter.replace(kind=parameter.KEYWORD_ONLY))
    return leaves


def _call(function: Callable[..., Any], values: dict[str, Any]) -> Any:
    """Calls it with the values of its leaves, from which its dataclasses are built first."""
    arguments = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if is_dataclass(parameter.annotation):
            arguments[name] = _call(parameter.annotation, values)  # type: ignore[arg-type]
        else:
            arguments[name] = values[name]
    return function(**arguments)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the fields of each dataclass among a command's parameters."""
    listing = _leaves(command)

    @functools.wraps(command)
    def expanded(**values: Any) -> None:
        _call(command, values)

    vars(expanded)["__signature__"] = inspect.Signature(listing)
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in listing}
    return expanded
