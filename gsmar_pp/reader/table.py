"""The table's cells as named columns of equal length."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp.data.dates.parser import is_evenly_spaced, numeral_dates
from gsmar_pp.data.headings import positions_named
from gsmar_pp.reader import labels
from gsmar_pp.reader.grid import FileRows, Row, cell_at
from gsmar_pp.reader.layout import TablePosition, find_layout, is_name
from gsmar_pp.reader.messages import all_quoted, option, quoted
from gsmar_pp.reader.names import names_from_header_rows
from gsmar_pp.reader.numbers import is_number
from gsmar_pp.reader.periods import period_code, year_of


@dataclass(frozen=True, eq=False)
class Column:
    """One column of the data as text. `name` is empty where the file gives none.

    `aliases` are other labels by which it may be chosen. It has `lines` if they are not the table's.
    """

    name: str
    cells: Sequence[str]
    aliases: tuple[str, ...] = ()
    lines: Sequence[int] | None = None


@dataclass(frozen=True)
class DataColumns:
    """The rows of data in a file, by column, with the line on which each row starts.

    `empty_rows` counts, for each empty row that may be a gap, the rows of data above it.
    """

    columns: list[Column]
    lines: Sequence[int]
    written_dates: Column | None
    empty_rows: list[int]
    places: list[int]  # of each row, among all the rows below the header
    is_reshaped: bool = False  # then it has only its dates and series
    in_any_order: bool = False

    @classmethod
    def reshaped(
        cls, dates: Column, series: list[Column], lines: Sequence[int], in_any_order: bool = False
    ) -> "DataColumns":
        return cls([dates, *series], lines, dates, [], [], True, in_any_order)


def find_table(file: FileRows, known_header: int | None, marks: list[str] | None) -> DataColumns:
    layout = find_layout(file, known_header)
    kept = layout.body
    rows = [file.rows[at] for at in kept]
    lines = [file.lines[at] for at in kept]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    names = _names(file, layout, rows, width)
    if period_code(cell_at(names, 1)) and year_of(rows[-1][0]):
        rows[-1] += ("",) * (len(names) - len(rows[-1]))  # the months that are yet to come
    if layout.dates is not None and names and min(map(len, rows)) < len(names):
        rows = _with_last_gaps(rows, lines, len(names), "" in (marks or ()))
        width = Counter(map(len, rows)).most_common(1)[0][0]
    _check_widths(rows, lines, names, width)
    if layout.header is None and rows[0] == ("0",):
        warn(
            Code.ASSUMED_LAYOUT,
            f"the 0 on line {lines[0]} was read as a value; if it is a header, write a name there",
        )

    columns = [
        Column(cell_at(names, column), [row[column] if column < len(row) else "" for row in rows])
        for column in range(max(map(len, rows)))
    ]
    columns = _with_joined_names(columns, [file.rows[at] for at in layout.header_rows], layout)
    columns = _with_labels_above(columns, file.rows[: kept[0]])
    written_dates = None if layout.dates is None else columns[layout.dates]
    used = [column for column in columns if column.name or any(column.cells)]
    first = kept[0] if layout.header is None else layout.header + 1
    places = [at - first for at in kept]
    return DataColumns(used, lines, written_dates, _empty_rows(file, kept, len(used)), places)


def find_column(name: str, columns: Sequence[Column], argument: str) -> Column:
    """The column of that name, whatever its case and spacing."""
    positions = positions_named(name, [column.name for column in columns])
    matches = [columns[at] for at in positions]
    remedy = "give its name as it is written, or its position"
    if not matches:
        matches = [column for column in columns if positions_named(name, column.aliases)]
        remedy = "give the whole name of one"
    if len(matches) > 1:
        found = all_quoted(column.name for column in matches)
        raise InputError(f"{quoted(name)} matches the columns {found}; {remedy}")
    if not matches:
        names = all_quoted(column.name for column in columns if column.name) or "no names"
        raise InputError(
            f"there is no column {quoted(name)} for {option(argument)}; the file has {names}"
        )
    return matches[0]


def _names(file: FileRows, layout: TablePosition, rows: list[Row], width: int) -> Row:
    if layout.header is None:
        return ()
    first, *others = (" ".join(name.split()) for name in file.rows[layout.header])
    # NumPy writes its header as a comment, which spaces split into a cell of its own.
    is_comment = first == "#" and len(others) == width
    names = tuple(others) if is_comment else (first.removeprefix("# "), *others)
    if len(names) == width - 1 and _has_row_names(file, layout, rows, names):
        return ("", *names)
    return names


def _with_joined_names(
    columns: list[Column], rows: list[Row], layout: TablePosition
) -> list[Column]:
    """Names from several rows, where the header alone does not tell the series apart."""
    if len(rows) < 2:
        return columns
    filled = [at for at, column in enumerate(columns) if any(column.cells)]
    heads_dates = (
        at for at in filled if any(labels.may_head_dates(cell_at(row, at)) for row in rows)
    )
    dates = next(heads_dates, None) if layout.dates is None else layout.dates
    series = [at for at in filled if at != dates]
    names = [columns[at].name for at in series]
    if len(set(names)) == len(names) and all(names[1:]):
        return columns
    longer = names_from_header_rows([[cell_at(row, at) for at in series] for row in rows])
    named = dict(zip(series, longer, strict=True))
    if dates is not None:
        cells = (cell_at(row, dates) for row in rows)
        named[dates] = next(filter(labels.may_head_dates, cells), columns[dates].name)
    # The header's own name, or the one that stood in for it, still chooses the series.
    aliases = {at: columns[at].name or f"y{count}" for count, at in enumerate(series, 1)}
    return [
        replace(column, name=named.get(at, column.name), aliases=(aliases.get(at, column.name),))
        for at, column in enumerate(columns)
    ]


def _with_labels_above(columns: list[Column], above: list[Row]) -> list[Column]:
    """A code or a title in another row above a series also chooses it."""
    rows = [row for row in above if len(row) == len(columns)]
    return [
        replace(column, aliases=(*column.aliases, *filter(is_name, (row[at] for row in rows))))
        for at, column in enumerate(columns)
    ]


def _has_row_names(file: FileRows, layout: TablePosition, rows: list[Row], names: Row) -> bool:
    """R's write.table leaves out the name above its row names."""
    if not any(row[-1] for row in rows):
        return False
    # A decimal comma among commas also makes a row one cell too long.
    if file.separator == "," and not any("." in cell for row in rows for cell in row[1:]):
        return False
    if layout.dates == 0 or is_evenly_spaced(numeral_dates([row[0] for row in rows[:100]])):
        return not labels.may_head_dates(names[0])
    return all(row[0] == str(count) for count, row in enumerate(rows, 1))


def _with_last_gaps(rows: list[Row], lines: list[int], width: int, is_declared: bool) -> list[Row]:
    """Some omit the last cells where they are missing. Inside the table, it may be any that is lost."""
    whole = [at for at, row in enumerate(rows) if len(row) >= width]
    short = [at for at, row in enumerate(rows) if len(row) < width and any(map(is_number, row))]
    if short and not is_declared:
        if not whole or any(whole[0] < at < whole[-1] for at in short):
            return rows
        warn(
            Code.ASSUMED_LAYOUT,
            f"line {lines[short[0]]} is short, and its last series were taken as missing",
        )
    return [row + ("",) * (width - len(row)) for row in rows]


def _check_widths(rows: list[Row], lines: list[int], names: Row, usual: int) -> None:
    """A row with a cell too many or too few would put its values in the wrong columns."""
    expected = len(names) or usual
    named = max((column + 1 for column, name in enumerate(names) if name), default=expected)
    # An empty extra cell is a stray separator, unless the last column has empty cells too.
    has_gaps = any(len(row) == named and not row[-1] for row in rows)
    for row, line in zip(rows, lines, strict=True):
        if len(row) == expected == usual:
            continue
        overflows = any(row[named:]) and len(row) != min(usual, expected)
        if len(row) < named or overflows or (has_gaps and len(row) > max(usual, expected)):
            raise InputError(
                f"line {line} has {len(row)} cells ({all_quoted(row, 6)}) where "
                f"{'the header has' if names else 'other rows have'} {expected}; give each row one "
                "cell for each column, and quote values that hold the separator"
                + f"; if a short row lacks only its last values, give {option('na_values', [''])}"
                * (len(row) < named)
            )


def _empty_rows(file: FileRows, kept: list[int], width: int) -> list[int]:
    if kept[-1] - kept[0] + 1 == len(kept):
        return []
    if len(kept) > 3 and all(below - above > 1 for above, below in pairwise(kept)):
        return []  # Double spacing.
    # A line without separators can stand for missing values only in a table of one column.
    return [
        count
        for count, (above, below) in enumerate(pairwise(kept), 1)
        for at in range(above + 1, below)
        if width == 1 or len(file.rows[at]) > 1
    ]
