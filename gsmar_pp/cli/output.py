"""What the commands print and save."""

import json
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

import gsmar_pp as gs

from .options import option

INTERRUPTED = 130


def _checked_plot_path(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise gs.InputError(f"--plot must end in .png, .pdf or .svg, not {path.name!r}.")
    if path and (not path.parent.is_dir() or path.is_dir()):
        raise gs.InputError(f"--plot cannot write {path}: there is no such folder, or it is one.")
    return path


Json = Annotated[bool, option("Print one JSON object in place of the tables.", "--json")]
Plot = Annotated[
    Path | None,
    typer.Option(
        help="Save a plot (.png, .pdf or .svg).", show_default=False, callback=_checked_plot_path
    ),
]


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _records(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    rows = frame.reset_index().to_dict("records")
    return [{key: _finite(value) for key, value in row.items()} for row in rows]


def _content(results: gs.Results | gs.Posterior) -> dict[str, Any]:
    settings = ["p", "gaussian", "student", "conditional", "parametrization", "param_names"]
    content = {name: getattr(results.model, name) for name in settings}
    content |= {
        "variables": list(results.model.data),
        "seed": results.seed,
        "warnings": results.warnings,
        "modes": _records(results.modes),
    }
    if isinstance(results, gs.Posterior):
        return content
    scalars = ["loglik", "aic", "hqic", "bic", "nobs", "sound", "hits", "rounds", "interrupted"]
    content |= {name: getattr(results, name) for name in scalars}
    errors = [_finite(error) for error in results.std_errors.tolist()]
    return content | {"params": results.params.tolist(), "std_errors": errors}


def show(
    results: gs.Results | gs.Posterior,
    tables: dict[str, pd.DataFrame],
    draw: Callable[[], Any],
    as_json: bool,
    plot: Path | None,
) -> None:
    """Prints the first of the tables, or the summary if there are none; JSON has everything."""
    if as_json:
        content = _content(results) | {name: _records(table) for name, table in tables.items()}
        print(json.dumps(content, allow_nan=False, default=pd.Timestamp.isoformat))
    elif tables:
        print(next(iter(tables.values())).to_string(float_format="{:.5g}".format))
    else:
        print(results.summary())
    if plot:
        import matplotlib

        matplotlib.use("agg")
        draw().savefig(plot, dpi=120)
        print(f"Wrote {plot}", file=sys.stderr)
    if isinstance(results, gs.Results) and results.interrupted:
        raise typer.Exit(INTERRUPTED)
