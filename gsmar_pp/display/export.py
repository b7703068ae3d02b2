"""Text that stays text in LaTeX and in a spreadsheet."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from gsmar_pp.data.dates import label
from gsmar_pp.display.cells import Number, number

_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*"}  # which \\ would take for its own
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)


def latex_text(text: str) -> str:
    if isinstance(text, Number):
        return re.sub(r"(?<!e)-", "$-$", text)
    printable = "".join(c if c.isprintable() else " " for c in text)
    return " ".join(printable.split()).translate(_LATEX).replace("--", "-{}-")


def latex_table(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> str:
    """A booktabs tabular, whose first `labels` columns are set left."""
    head, *body = (" & ".join(map(latex_text, row)) + r" \\" for row in (header, *rows))
    start = rf"\begin{{tabular}}{{{'l' * labels}{'r' * (len(header) - labels)}}}"
    return "\n".join(
        [start, r"\toprule", head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", ""]
    )


def _csv_cell(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(cell, str):
        return (
            f"'{cell}" if cell.lstrip()[:1] in tuple("=+-@") or cell[:1] in tuple("\t\r") else cell
        )
    return "" if isinstance(cell, float) and math.isnan(cell) else cell


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    page = io.StringIO()
    csv.writer(page, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(
        map(_csv_cell, row) for row in rows
    )
    return page.getvalue()


def frame_rows(frame: pd.DataFrame) -> list[list[Any]]:
    """The header and the rows, each with its labels first."""
    header = [str(name or "") for name in frame.index.names] + list(map(str, frame.columns))
    labels = frame.index.to_frame().to_numpy(object).tolist()
    return [header] + [
        [
            label(cell) if isinstance(cell, pd.Timestamp | pd.Period) else cell
            for cell in (*names, *values)
        ]
        for names, values in zip(labels, frame.to_numpy(object).tolist(), strict=True)
    ]


def as_text(cell: Any) -> str:
    return number(cell) if isinstance(cell, float) else str(cell)


class SafeFrame(pd.DataFrame):
    """A DataFrame whose LaTeX shows its labels as they are; that of pandas lets them through as code."""

    @property
    def _constructor(self) -> type[pd.DataFrame]:
        return SafeFrame

    def to_latex(self, *arguments: Any, **options: Any) -> Any:
        escaped = pd.DataFrame(self).rename(
            index=lambda name: latex_text(str(name)), columns=lambda name: latex_text(str(name))
        )
        if options.get("columns") is not None:
            options["columns"] = [latex_text(str(name)) for name in options["columns"]]
        if isinstance(formats := options.get("formatters"), dict):
            options["formatters"] = {latex_text(str(name)): form for name, form in formats.items()}
        return escaped.to_latex(*arguments, **options | {"escape": False})
