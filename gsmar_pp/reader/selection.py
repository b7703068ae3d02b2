"""Which columns of a table are series, and which of them the user asked for."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp.data.dates.forms import is_date
from gsmar_pp.reader import labels
from gsmar_pp.reader.messages import all_quoted, option, quoted
from gsmar_pp.reader.numbers import is_infinity, is_missing, is_number
from gsmar_pp.reader.periods import period_code
from gsmar_pp.reader.table import Column, DataColumns, find_column
from gsmar_pp.reader.timeline import RowDates, numbers_the_rows, repeats_the_dates


def sort_columns(
    table: DataColumns, timeline: RowDates | None
) -> tuple[list[Column], list[Column]]:
    """The series, each with a name, and the columns of text."""
    series: list[Column] = []
    text: list[Column] = []
    has_value = not table.is_reshaped and any(
        labels.heads_values(one.name) for one in table.columns
    )
    for column in table.columns:
        if timeline and column in timeline.columns:
            continue
        if has_value and not labels.heads_values(column.name) and _is_constant(column):
            continue  # what never changes beside the value only describes it
        if is_text(column):
            text.append(column)
        elif table.is_reshaped or not (
            _is_numeric_metadata(column)
            or numbers_the_rows(column, table)
            or repeats_the_dates(column, timeline)
        ):
            number = _columns_counted(timeline) + len(series) + 1
            series.append(column if column.name else replace(column, name=f"y{number}"))
    return _with_distinct_names(series), text


def _with_distinct_names(series: list[Column]) -> list[Column]:
    counts, seen = Counter(column.name for column in series), Counter[str]()
    if repeated := [name for name, count in counts.items() if count > 1]:
        warn(Code.SIMILAR_LABELS, f"numbered the series that share the name {all_quoted(repeated)}")
    for at, column in enumerate(series):
        if column.name in repeated:
            seen[column.name] += 1
            name = f"{column.name} ({seen[column.name]})"
            series[at] = replace(column, name=name, aliases=(column.name, *column.aliases))
    return series


def _columns_counted(timeline: RowDates | None) -> int:
    """Unnamed year and period columns have positions and numbers among the series, as released."""
    parts = timeline.columns if timeline else []
    return len(parts) if len(parts) > 1 and not any(part.name for part in parts) else 0


def choose_series(
    wanted: Sequence[str | int] | None,
    table: DataColumns,
    timeline: RowDates | None,
    series: list[Column],
    text: list[Column],
) -> list[Column]:
    if wanted is None:
        if not series:
            found = f" (text: {all_quoted(_describe(column) for column in text)})" if text else ""
            raise InputError(
                f"no column holds a series of numbers{found}; check the file, "
                f"or set {option('separator')}"
            )
        doubtful = [column for column in text if not _is_plainly_no_series(column)]
        if doubtful:
            warn(
                Code.LEFT_OUT,
                f"left out as text: column {all_quoted(map(_describe, doubtful))}; "
                f"name the series with {option('columns')} to silence this",
            )
        chosen = series
    else:
        taken = {id(column.cells) for column in series}
        others = [
            column for column in table.columns if column.name and id(column.cells) not in taken
        ]
        counted = timeline.columns[: _columns_counted(timeline)] if timeline else []
        chosen = [_find_series(item, counted + series, others) for item in wanted]
        for column in chosen:
            if timeline and column in timeline.columns:
                raise InputError(
                    f"column {quoted(column.name or table.columns.index(column))} holds the dates; "
                    f"leave it out of {option('columns')}"
                )
            if column in text:
                raise InputError(
                    f"column {quoted(column.name)} holds text such as {quoted(_example(column))}, "
                    f"not numbers; choose among {all_quoted(other.name for other in series)}"
                )
    seen = set()
    for column in chosen:
        if column.name in seen:
            raise InputError(
                f"the column {quoted(column.name)} comes twice; list it once in {option('columns')}"
            )
        seen.add(column.name)
    return chosen


def _find_series(item: str | int, series: list[Column], others: list[Column]) -> Column:
    if isinstance(item, str):
        return find_column(item, series + others, "columns")
    if not 0 <= item < len(series):
        raise InputError(
            f"there is no series at position {item} for {option('columns')}; "
            f"the file has {len(series)}, counted from 0"
        )
    return series[item]


def is_text(column: Column) -> bool:
    """One number makes a column numeric, so that its bad cells are named and not dropped."""
    if labels.heads_flags(column.name):
        filled = [cell for cell in column.cells if not is_missing(cell)]
        return 2 * sum(map(is_number, filled)) <= len(filled)
    if any(is_number(cell) or is_infinity(cell) for cell in _distinct(column.cells)):
        return False
    return not all(map(is_missing, column.cells))


def _distinct(cells: Sequence[str]) -> Iterator[str]:
    seen = set()
    for cell in cells:
        if cell not in seen:
            seen.add(cell)
            yield cell


def _is_constant(column: Column) -> bool:
    return len(set(column.cells)) == 1 < len(column.cells)


def _is_numeric_metadata(column: Column) -> bool:
    is_code = labels.heads_flags(column.name) or column.name.lower().endswith("code")
    return is_code and len(set(column.cells)) == 1


def _is_plainly_no_series(column: Column) -> bool:
    if labels.heads_flags(column.name):
        return True
    cells = [cell for cell in column.cells[:1000] if not is_missing(cell)]
    is_one_letter = all(len(cell) == 1 for cell in cells)
    return bool(cells) and (
        is_one_letter or all(map(is_date, cells)) or all(map(period_code, cells))
    )


def _example(column: Column) -> str:
    return next((cell for cell in column.cells if not is_missing(cell)), "")


def _describe(column: Column) -> str:
    return column.name or f"(no name) with {_example(column)}"
