"""The tables of identified shocks: their impacts in each regime, and their scheme's diagnostics."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import REGIME, VARIABLE
from gsmar_pp.display.cells import number
from gsmar_pp.display.summary import SummaryContent, TextTable
from gsmar_pp.schemes.scheme import Findings

if TYPE_CHECKING:
    import xarray as xr


def summarise_identification(
    title: str,
    shock_titles: Sequence[str],
    impact: xr.DataArray,
    middle: str,
    bounds: Array | None,
    findings: Findings,
) -> SummaryContent:
    """`impact` is (regime, variable, shock), and `bounds` has two of those."""
    values = [impact.to_numpy()]
    columns = [f"regime {m}" for m in impact.indexes[REGIME]]
    if bounds is not None:
        values += list(bounds)
        columns = [f"{own} {word}" for own in columns for word in (middle, "lower", "upper")]
    tables = [_diagnostic(name, frame) for name, frame in findings.tables.items()]
    for j, shock in enumerate(shock_titles):
        rows = [
            [name, *(number(part[m, i, j]) for m in impact.indexes[REGIME] for part in values)]
            for i, name in enumerate(impact.indexes[VARIABLE])
        ]
        tables.append(TextTable(f"{shock}: the impact of one s.d.", ["", *columns], rows))
    return SummaryContent(title, findings.facts, tables, findings.warnings)


def _diagnostic(title: str, frame: pd.DataFrame) -> TextTable:
    rows = [[str(label), *map(number, row)] for label, row in frame.iterrows()]
    return TextTable(title, [str(frame.index.name), *frame.columns], rows)
