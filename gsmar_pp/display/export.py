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
    alignment = "l" * labels + "r" * (len(header) - labels)
    start = rf"\begin{{tabular}}{{{alignment}}}"
    lines = [start, r"\toprule", head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def _looks_like_formula(text: str) -> bool:
    return text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, str) and _looks_like_formula(cell):
        return f"'{cell}"  # or a spreadsheet would run it
    if isinstance(cell, float) and math.isnan(cell):
        return ""
    return cell


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    page = io.StringIO()
    writer = csv.writer(page, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        writer.writerow(map(_csv_cell, row))
    return page.getvalue()


def frame_rows(frame: pd.DataFrame) -> list[list[Any]]:
    """The header and the rows, each with its labels first."""
    header = [str(name or "") for name in frame.index.names] + list(map(str, frame.columns))
    labels = frame.index.to_frame().to_numpy(object).tolist()
    rows: list[list[Any]] = [header]
    for names, values in zip(labels, frame.to_numpy(object).tolist(), strict=True):
        rows.append([_date_as_text(cell) for cell in (*names, *values)])
    return rows


def _date_as_text(cell: Any) -> Any:
    return label(cell) if isinstance(cell, pd.Timestamp | pd.Period) else cell


def _latex_label(name: object) -> str:
    return latex_text(str(name))


def as_text(cell: Any) -> str:
    return number(cell) if isinstance(cell, float) else str(cell)


class SafeFrame(pd.DataFrame):
    """A DataFrame whose LaTeX shows its labels as they are; that of pandas lets them through as code."""

    @property
    def _constructor(self) -> type[pd.DataFrame]:
        return SafeFrame

    def to_latex(self, *arguments: Any, **options: Any) -> Any:
        escaped = pd.DataFrame(self).rename(index=_latex_label, columns=_latex_label)
        if options.get("columns") is not None:
            options["columns"] = [_latex_label(name) for name in options["columns"]]
        if isinstance(formats := options.get("formatters"), dict):
            options["formatters"] = {_latex_label(name): form for name, form in formats.items()}
        return escaped.to_latex(*arguments, **options | {"escape": False})
