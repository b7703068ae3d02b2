"""What the commands print and save."""

import json
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd

import gsmar_pp as gs
from gsmar_pp._util.files import as_path, replacing, writable, write_text
from gsmar_pp._util.wording import join_words
from gsmar_pp.api.pool import record_of
from gsmar_pp.cli.options import option
from gsmar_pp.display.export import as_text, csv_text, frame_rows, latex_table
from gsmar_pp.display.summary import Summary

INTERRUPTED = 130
_SUFFIXES = {
    "--plot": (".png", ".pdf", ".svg"),
    "--table": (".csv", ".tex"),
    "--data": (".csv",),
    "--report": (".html", ".htm"),
}
_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".xls", ".xlsx", ".xlsb", ".ods", ".rds", ".html")


def check_targets(*sources: Path | None, **targets: Path | None) -> None:
    """Before any work, so that none is lost, and no file with it."""
    taken = {os.path.realpath(as_path("FILE", source)): "the input" for source in sources if source}
    for name, path in targets.items():
        if path is None:
            continue
        flag = f"--{name}"
        suffix = path.suffix.lower()
        if flag in _SUFFIXES and suffix not in _SUFFIXES[flag]:
            ends = join_words(_SUFFIXES[flag], conjunction="or")
            raise gs.InputError(f"{flag} must end in {ends}, not {path.name!r}.")
        place = os.path.realpath(writable(flag, path))
        if place in taken:
            raise gs.InputError(
                f"{flag} would overwrite {taken[place]}, {path}. Name another file."
            )
        if flag not in _SUFFIXES and suffix in _DATA_SUFFIXES:
            raise gs.InputError(f"{flag} does not write a {suffix} file; see --table and --report.")
        taken[place] = f"the file of {flag}"


def check_not_foreign(path: Path, ours: str) -> None:
    """For a name that may well be taken by a file of the user's."""
    file = as_path("path", path)
    if file.exists() and ours.encode() not in file.read_bytes():
        raise gs.InputError(f"{path} exists, and gsmar did not write it. Name another file.")


def announce(path: Path) -> None:
    print(f"Wrote {path}", file=sys.stderr)


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _plain(value: Any) -> Any:
    """For a value that JSON does not know."""
    if isinstance(value, pd.DataFrame):
        rows = value.reset_index(drop=not any(value.index.names)).to_dict("records")
        return [{key: _finite(cell) for key, cell in row.items()} for row in rows]
    if isinstance(value, np.generic):
        return value.item()
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def described_warnings(result: Any) -> dict[str, list[str]]:
    warnings = result.warnings
    return {"warnings": warnings, "warning_codes": [warning.code for warning in warnings]}


def describe(results: gs.Results | gs.Posterior) -> dict[str, Any]:
    """What --json prints of any fit or posterior."""
    settings = ["p", "gaussian", "student", "conditional", "parametrization", "param_names"]
    content = {name: getattr(results.model, name) for name in settings}
    content |= {"variables": list(results.model.data), "seed": results.seed}
    content |= {"regressors": list(results.model.exog), "excluded": list(results.model.excluded)}
    content |= described_warnings(results) | {"modes": results.modes}
    content["priors"] = None if results.priors is None else vars(results.priors)
    if isinstance(results, gs.Posterior):
        return content
    scalars = ["loglik", "aic", "hqic", "bic", "nobs", "sound", "hits", "rounds", "interrupted"]
    content |= {name: _finite(getattr(results, name)) for name in scalars}
    errors = [_finite(error) for error in results.std_errors.tolist()]
    return content | {"params": results.params.tolist(), "std_errors": errors}


def describe_pool(pool: gs.Pool) -> dict[str, Any]:
    record = record_of(pool)
    members = [
        {"model": own.likelihood.spec.name, "transform": levels and levels.kinds, "weight": weight}
        for own, weight in zip(record.members, record.weights, strict=True)
        for levels in [own.likelihood.sample.levels]
    ]
    content = {"variables": list(record.data.frame), "members": members} | described_warnings(pool)
    if record.choices is None:
        return content
    choices = [decision._asdict() for decision in record.choices.decisions]
    return content | {"choices": choices, "seed": record.choices.seed}


def _exported(table: Summary | pd.DataFrame, as_latex: bool) -> str:
    if isinstance(table, Summary):
        return table.to_latex() if as_latex else table.to_csv()
    header, *rows = frame_rows(table)
    if not as_latex:
        return csv_text([header, *rows])
    return latex_table(header, [list(map(as_text, row)) for row in rows], table.index.nlevels)


@dataclass(frozen=True)
class Output:
    """The options that say where a command's table and plot go."""

    as_json: Annotated[bool, option("Print one JSON object in place of the tables.", "--json")] = (
        False
    )
    plot: Annotated[Path | None, option("Save a plot (.png, .pdf or .svg).")] = None
    table: Annotated[Path | None, option("Save the table (.csv or .tex).")] = None

    def check(self, *sources: Path | None, **others: Path | None) -> None:
        check_targets(*sources, plot=self.plot, table=self.table, **others)

    def show(
        self,
        table: Summary | pd.DataFrame,
        content: Callable[[], dict[str, Any]],
        draw: Callable[[], Any],
    ) -> None:
        """Files come first, so that they are written even if nobody reads the output."""
        if self.table:
            text = _exported(table, as_latex=self.table.suffix.lower() == ".tex")
            announce(write_text(self.table, text))
        if self.plot:
            with replacing(writable("--plot", self.plot)) as stream:
                draw().savefig(stream, format=self.plot.suffix[1:].lower(), dpi=120)
            announce(self.plot)
        if self.as_json:
            print(json.dumps(content(), allow_nan=False, default=_plain), flush=True)
        elif isinstance(table, Summary):
            print(table, flush=True)
        else:
            print(table.to_string(float_format="{:.5g}".format), flush=True)


@contextmanager
def keeping(
    results: gs.Results | gs.Posterior,
    out: Path | None,
    report: Path | None,
    jobs: int | None,
    exog: pd.DataFrame | None = None,
) -> Iterator[None]:
    """Saves the model before the output is shown, and writes the slower report after it."""
    if out:
        announce(results.save(out))
    with suppress(BrokenPipeError):
        yield
    if report:
        announce(results.report(report, exog=exog, jobs=jobs))
