"""Titled tables of text, rendered for a terminal, a notebook, LaTeX or a spreadsheet."""

import io
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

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
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    @classmethod
    def of(
        cls, title: str, frame: pd.DataFrame, decimals: dict[str, int] | None = None
    ) -> "TextTable":
        (header, *rows), places = frame_rows(frame), decimals or {}
        cells = [
            [
                fixed(cell, places[name]) if name in places else as_text(cell)
                for name, cell in zip(header, row, strict=True)
            ]
            for row in rows
        ]
        return cls(title, header, cells)

    def records(self) -> list[list[object]]:
        """The title, row, column, value and standard error of each cell that is not empty."""
        return [
            [self.title, row[0], column, *_value_and_error(cell)]
            for row in self.rows
            for column, cell in zip(self.header[1:], row[1:], strict=True)
            if cell
        ]

    def latex(self) -> str:
        title = f"\\noindent\\textbf{{{latex_text(self.title)}}}\\par\\nopagebreak\\smallskip\n"
        return f"{title if self.title else ''}\\noindent\n{latex_table(self.header, self.rows)}"

    def text(self) -> str:
        from rich import box, console, table

        grid = table.Table(*self.header, box=box.SIMPLE_HEAD, show_edge=False, safe_box=True)
        for column in grid.columns[1:]:
            column.justify = "right"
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
            style = 'style="text-align:right;white-space:nowrap"'
            rest = "".join(f"<{tag} {style}>{escape(cell)}</{tag}>" for cell in cells[1:])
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
    """Prints as text, and shows as HTML in a notebook."""

    _content: SummaryContent

    def __repr__(self) -> str:
        indent = max((len(name) for name, _ in self._content.facts), default=0) + 2
        facts = [_wrapped(name.ljust(indent), value) for name, value in self._content.facts]
        head = "\n".join([self._content.title, "=" * min(len(self._content.title), _WIDTH), *facts])
        warnings = "\n".join(_wrapped("Warning: ", warning) for warning in self._content.warnings)
        return "\n\n".join(
            filter(None, [head, *(table.text() for table in self._content.tables), warnings])
        )

    def _repr_html_(self) -> str:
        cell = 'style="text-align:left"'
        facts = "".join(
            f"<tr><th {cell}>{escape(name)}</th><td {cell}>{escape(value)}</td></tr>"
            for name, value in self._content.facts
        )
        tables = "".join(table.html() for table in self._content.tables)
        warnings = "".join(
            f"<p><b>Warning:</b> {escape(text)}</p>" for text in self._content.warnings
        )
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><h3>{escape(self._content.title)}</h3>'
            f"<table>{facts}</table>{tables}{warnings}</div>"
        )

    def to_latex(self, path: FilePath | None = None) -> str:
        """The tables as LaTeX, which needs the package booktabs. With a path, they are written too."""
        facts = "".join(
            f"\\noindent {latex_text(name)}: {latex_text(value)}\\par\n"
            for name, value in self._content.facts
        )
        parts = [
            f"\\noindent\\textbf{{{latex_text(self._content.title)}}}\\par\\smallskip\n{facts}"
        ]
        parts += [table.latex() for table in self._content.tables]
        parts += [f"\\noindent Warning: {latex_text(text)}\n" for text in self._content.warnings]
        return _written("% Needs \\usepackage{booktabs}\n" + "\n\\medskip\n".join(parts), path)

    def to_csv(self, path: FilePath | None = None) -> str:
        """A row for each cell, with all its digits: `table`, `row`, `column`, `value`, `std_error`."""
        rows: list[Sequence[object]] = [["table", "row", "column", "value", "std_error"]]
        rows += [record for table in self._content.tables for record in table.records()]
        notes = [
            ("Title", self._content.title),
            *self._content.facts,
            *(("Warning", text) for text in self._content.warnings),
        ]
        return _written(
            csv_text([*rows, *(["Notes", name, text, "", ""] for name, text in notes)]), path
        )


def _written(text: str, path: FilePath | None) -> str:
    if path is not None:
        write_text(path, text)
    return text


def _wrapped(lead: str, text: str) -> str:
    """Only the first line is wrapped: any others are a traceback."""
    first, *others = text.split("\n")
    filled = textwrap.fill(first, _WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead))
    return "\n".join([filled, *others])
