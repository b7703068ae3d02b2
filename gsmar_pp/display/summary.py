"""Titled tables of text, rendered for a terminal, a notebook, LaTeX or a spreadsheet."""

import io
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd

from gsmar_pp._util.files import FilePath, write_text
from gsmar_pp.display.cells import Number, fixed
from gsmar_pp.display.export import as_text, csv_text, frame_rows, latex_table, latex_text

_WIDTH = 100


def _value_and_error(cell: str) -> tuple[object, object]:
    if not isinstance(cell, Number):
        return cell, ""
    return cell.value, "" if cell.error is None else cell.error


@dataclass(frozen=True)
class TextTable:
    """A table whose cells are already text. The first cell of each row is its label."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = ()  # which hold words, and so are set to the left

    @classmethod
    def of(
        cls, title: str, frame: pd.DataFrame, decimals: dict[str, int] | None = None
    ) -> "TextTable":
        """Of a frame, with fixed `decimals` in the columns that are named there."""
        header, *rows = frame_rows(frame)
        places = decimals or {}

        def text_of(column: str, cell: Any) -> str:
            return fixed(cell, places[column]) if column in places else as_text(cell)

        return cls(title, header, [list(map(text_of, header, row)) for row in rows])

    def records(self) -> list[list[object]]:
        """The title, row, column, value and standard error of each cell that is not empty."""
        return [
            [self.title, row[0], column, *_value_and_error(cell)]
            for row in self.rows
            for column, cell in zip(self.header[1:], row[1:], strict=True)
            if cell
        ]

    def latex(self) -> str:
        body = f"\\noindent\n{latex_table(self.header, self.rows)}"
        if not self.title:
            return body
        title = f"\\noindent\\textbf{{{latex_text(self.title)}}}\\par\\nopagebreak\\smallskip\n"
        return title + body

    def text(self) -> str:
        from rich import box, console, table

        grid = table.Table(*self.header, box=box.SIMPLE_HEAD, show_edge=False, safe_box=True)
        for k, column in enumerate(grid.columns[1:], 1):
            column.justify = "left" if k in self.text_columns else "right"
        for row in self.rows:
            grid.add_row(*row)
        page = io.StringIO()
        console.Console(
            file=page,
            width=10_000,
            color_system=None,
            markup=False,
            emoji=False,
            force_jupyter=False,
        ).print(grid)
        lines = [
            line.rstrip().replace("\N{BOX DRAWINGS LIGHT HORIZONTAL}", "-")
            for line in page.getvalue().splitlines()
        ]
        return "\n".join([self.title, *lines] if self.title else lines)

    def html(self) -> str:
        def line(cells: Sequence[str], tag: str) -> str:
            first = f'<th style="text-align:left">{escape(cells[0])}</th>'
            rest = ""
            for k, cell in enumerate(cells[1:], 1):
                style = "left" if k in self.text_columns else "right;white-space:nowrap"
                rest += f'<{tag} style="text-align:{style}">{escape(cell)}</{tag}>'
            return f"<tr>{first}{rest}</tr>"

        body = "".join(line(row, "td") for row in self.rows)
        title = f"<h4>{escape(self.title)}</h4>" if self.title else ""
        return (
            f"{title}<table><thead>{line(self.header, 'th')}</thead><tbody>{body}</tbody></table>"
        )


@dataclass(frozen=True)
class SummaryContent:
    """What a summary says, whatever it is rendered as."""

    title: str
    facts: Sequence[tuple[str, str]]
    tables: Sequence[TextTable]
    warnings: Sequence[str]


@dataclass(frozen=True, repr=False)
class Summary:
    """The tables of a fit, of residual tests or of a study, as their `summary()` returns them.

    It is not constructed directly. It prints as text and shows as HTML in a notebook, with a title,
    a few facts, the tables and any warnings. `to_latex` and `to_csv` export the same.

    Examples
    --------
    >>> fit = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1).fit(seed=1)
    >>> print(str(fit.summary()).splitlines()[0])
    StMAR(1, 1) model of inflation
    """

    _content: SummaryContent

    def __repr__(self) -> str:
        content = self._content
        indent = max((len(name) for name, _ in content.facts), default=0) + 2
        facts = [_wrapped(name.ljust(indent), value) for name, value in content.facts]
        underline = "=" * min(len(content.title), _WIDTH)
        head = "\n".join([content.title, underline, *facts])
        tables = [table.text() for table in content.tables]
        warnings = "\n".join(_wrapped("Warning: ", warning) for warning in content.warnings)
        return "\n\n".join(part for part in [head, *tables, warnings] if part)

    def _repr_html_(self) -> str:
        content = self._content
        cell = 'style="text-align:left"'
        facts = "".join(
            f"<tr><th {cell}>{escape(name)}</th><td {cell}>{escape(value)}</td></tr>"
            for name, value in content.facts
        )
        tables = "".join(table.html() for table in content.tables)
        warnings = "".join(f"<p><b>Warning:</b> {escape(text)}</p>" for text in content.warnings)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><h3>{escape(content.title)}</h3>'
            f"<table>{facts}</table>{tables}{warnings}</div>"
        )

    def to_latex(self, path: FilePath | None = None) -> str:
        r"""Export the tables as LaTeX, which needs the package booktabs.

        Parameters
        ----------
        path : str or path-like, optional
            A file to write the text to as well. By default none is written.

        Returns
        -------
        str
            A fragment to include in a document. Special characters in names are escaped.

        Raises
        ------
        InputError
            If `path` is a folder, lies in none, or may not be written.

        Examples
        --------
        >>> fit = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1).fit(seed=1)
        >>> print(fit.summary().to_latex().splitlines()[0])
        % Needs \usepackage{booktabs}
        """
        content = self._content
        head = f"\\noindent\\textbf{{{latex_text(content.title)}}}\\par\\smallskip\n"
        for name, value in content.facts:
            head += f"\\noindent {latex_text(name)}: {latex_text(value)}\\par\n"
        tables = [table.latex() for table in content.tables]
        warnings = [f"\\noindent Warning: {latex_text(text)}\n" for text in content.warnings]
        body = "\n\\medskip\n".join([head, *tables, *warnings])
        return _written("% Needs \\usepackage{booktabs}\n" + body, path)

    def to_csv(self, path: FilePath | None = None) -> str:
        """Export the tables as CSV, with a row for each cell and all its digits.

        Parameters
        ----------
        path : str or path-like, optional
            A file to write the text to as well. By default none is written.

        Returns
        -------
        str
            The columns are `table`, `row`, `column`, `value` and `std_error`. The title, facts and
            warnings come last, as the table "Notes". Text that a spreadsheet would run as a formula
            gets a leading apostrophe.

        Raises
        ------
        InputError
            If `path` is a folder, lies in none, or may not be written.

        Examples
        --------
        >>> fit = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1).fit(seed=1)
        >>> print(fit.summary().to_csv().splitlines()[0])
        "table","row","column","value","std_error"
        """
        content = self._content
        rows: list[Sequence[object]] = [["table", "row", "column", "value", "std_error"]]
        for table in content.tables:
            rows += table.records()
        warnings = [("Warning", text) for text in content.warnings]
        for name, text in [("Title", content.title), *content.facts, *warnings]:
            rows.append(["Notes", name, text, "", ""])
        return _written(csv_text(rows), path)


def _written(text: str, path: FilePath | None) -> str:
    if path is not None:
        write_text(path, text)
    return text


def _wrapped(lead: str, text: str) -> str:
    """Only the first line is wrapped: any others are a traceback."""
    first, *others = text.split("\n")
    filled = textwrap.fill(first, _WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead))
    return "\n".join([filled, *others])
