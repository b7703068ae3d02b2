"""The options that every command with a file shares, and the fit that they describe."""

import enum
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import gsmar_pp as gs


class Missing(enum.StrEnum):
    RAISE = "raise"
    DROP = "drop"


class Parametrization(enum.StrEnum):
    INTERCEPT = "intercept"
    MEAN = "mean"


def option(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, show_default=False)


def split(text: str | None) -> list[str] | None:
    return None if text is None else [item.strip() for item in text.split(",")]


@dataclass(frozen=True)
class FitOptions:
    file: Annotated[Path, typer.Argument(help="A CSV or Excel file, one series in each column.")]
    p: Annotated[int, option("The number of lags.", "-p", "--lags")]
    gaussian: Annotated[int, option("The number of Gaussian regimes.")] = 0
    student: Annotated[int, option("The number of Student regimes.")] = 0
    columns: Annotated[str | None, option("The series to use, as a,b. Default: all.")] = None
    exact: Annotated[bool, option("Use the exact likelihood.", "--exact")] = False
    parametrization: Annotated[Parametrization, option("Default: intercept.")] = (
        Parametrization.INTERCEPT
    )
    same_ar: Annotated[bool, option("The same AR matrices in every regime.", "--same-ar")] = False
    impact: Annotated[str | None, option("A structural model: the rows of W, as '+ 0,* +'.")] = None
    missing: Annotated[Missing, option("What to do with gaps. Default: raise.")] = Missing.RAISE
    seed: Annotated[int | None, option("Repeats a run exactly.")] = None
    rounds: Annotated[int | None, option("Climbs to make. Default: until no more gain.")] = None
    jobs: Annotated[int | None, option("Threads. Default: the cores available.")] = None
    separator: Annotated[str | None, option("The file's separator. Default: detected.")] = None
    decimal: Annotated[str | None, option("Its decimal mark. Default: detected.")] = None
    encoding: Annotated[str | None, option("Its encoding. Default: detected.")] = None
    dayfirst: Annotated[bool | None, option("How to read 3/1/1959.", "--dayfirst/--monthfirst")] = (
        None
    )
    sheet: Annotated[str | None, option("The sheet of a workbook.")] = None
    date_column: Annotated[str | None, option("The column of dates. Default: detected.")] = None

    def model(self) -> gs.GSMAR:
        data = gs.read_series(
            self.file,
            split(self.columns),
            separator=self.separator,
            decimal=self.decimal,
            encoding=self.encoding,
            dayfirst=self.dayfirst,
            sheet=self.sheet,
            date_column=self.date_column,
        )
        return gs.GSMAR(
            data,
            self.p,
            gaussian=self.gaussian,
            student=self.student,
            conditional=not self.exact,
            parametrization=self.parametrization.value,
            constraints=gs.Constraints(same_ar=self.same_ar, impact=split(self.impact)),
            missing=self.missing.value,
        )

    def fit(self) -> gs.Results:
        return self.model().fit(seed=self.seed, rounds=self.rounds, jobs=self.jobs)


def with_fit_options(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the fields of FitOptions in place of the command's first parameter."""
    shared = inspect.signature(FitOptions).parameters
    listing = [*shared.values(), *list(inspect.signature(command).parameters.values())[1:]]

    @functools.wraps(command)
    def expanded(**arguments: Any) -> None:
        command(FitOptions(**{name: arguments.pop(name) for name in shared}), **arguments)

    vars(expanded)["__signature__"] = inspect.Signature(listing)
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in listing}
    return expanded
