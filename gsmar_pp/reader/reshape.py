"""From any layout to a table with one row for each date and one column for each series.

Dates across the columns are turned. Months or quarters across the columns are melted into the long
layout, which has a row for each observation. A long table is then pivoted.
"""

from collections.abc import Iterator, Sequence
from itertools import takewhile

import numpy as np
import pandas as pd

from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp.data.dates.forms import is_date
from gsmar_pp.data.headings import plain
from gsmar_pp.reader import labels
from gsmar_pp.reader.across import turned_table
from gsmar_pp.reader.date_header import find_date_header
from gsmar_pp.reader.grid import FileRows, check_size
from gsmar_pp.reader.messages import all_quoted, option, quoted
from gsmar_pp.reader.names import SeriesName, joined, names_from_labels
from gsmar_pp.reader.numbers import is_missing
from gsmar_pp.reader.options import ReadOptions
from gsmar_pp.reader.selection import is_text
from gsmar_pp.reader.table import Column, DataColumns, find_column, find_table
from gsmar_pp.reader.timeline import DateCells, find_date_cells, numbers_the_rows
from gsmar_pp.reader.year_by_period import melted_periods, with_months_named

# Fewer repeats than this are more likely slips in a table that has a row for each date.
_REPEATED_SHARE = 0.1


def table_by_date(file: FileRows, options: ReadOptions) -> DataColumns:
    table = _table_with_dates_down(with_months_named(file, options), options)
    if options.layout == "down":
        return table
    melted = melted_periods(table, options) if options.layout != "long" else None
    table = melted or table
    dates = find_date_cells(table, options.date_column)
    is_asked_for = options.layout == "long" or options.series_column is not None
    if dates is None:
        if is_asked_for:
            raise InputError(
                f"the long layout needs a column of dates; name it with {option('date_column')}"
            )
        return table
    repeats = len(dates.cells) - len(set(dates.cells))
    is_long = repeats > 1 and repeats >= _REPEATED_SHARE * len(dates.cells)
    if is_asked_for or is_long or _is_sdmx(table):
        return _pivoted(table, dates, options)
    return table


def _table_with_dates_down(file: FileRows, options: ReadOptions) -> DataColumns:
    is_across = options.layout == "across"
    is_down = options.layout in ("down", "long") or options.date_column or options.series_column
    if options.header_row is False:
        return find_table(file, -1, options.na_values)
    header = find_date_header(file, is_across)
    if options.header_row and header and header.first:
        header = None
    if header and (is_across or not is_down):
        return turned_table(file, header, is_across)
    if is_across:
        raise InputError(f"no row has dates across the columns; omit {option('layout')}")
    known = 0 if options.header_row else None
    return find_table(file, header.last if header else known, options.na_values)


def _is_sdmx(table: DataColumns) -> bool:
    """The format of Eurostat, the OECD, the ECB and the IMF, whose rows come in any order."""
    return any(labels.heads_sdmx_values(column.name) for column in table.columns)


def _pivoted(table: DataColumns, dates: DateCells, options: ReadOptions) -> DataColumns:
    others = [column for column in table.columns if column not in dates.columns]
    named = [find_column(name, others, "series_column") for name in options.series_column or []]
    values, keys = _values_and_keys(table, dates, others, named)
    if not values:
        return table
    rows = _observations(dates, keys)
    _check_one_row_each(rows, table.lines, keys)
    check_size(0, 0, rows["date"].nunique() * rows["series"].nunique() * len(values))
    grid = rows.reset_index().pivot(index="date", columns="series", values="index")
    # In the order of the file, from which the parser tells quarters and centuries.
    grid = grid.reindex(rows["date"].unique()).fillna(-1).astype(int)

    # What never changes within a series describes it, as a country's numeric code does.
    fixed = [column for column in others if _is_fixed_within(rows["series"], column)]
    values = [column for column in values if not (keys and column in fixed)] or values
    described = named + [column for column in fixed if column not in values + named]
    first_rows = _as_frame(described, len(rows))[~rows["series"].duplicated()]
    names = names_from_labels(first_rows, [column.name for column in described])
    _warn_of_two_spellings([name for name, _ in names], grid)
    lines = np.append(table.lines, 0)
    series = [
        column for value in values for column in _spread(value, len(values), grid, names, lines)
    ]
    date_lines = lines[rows.index[~rows["date"].duplicated()]].tolist()
    date_column = Column(dates.columns[0].name or "date", grid.index.tolist())
    return DataColumns.reshaped(date_column, series, date_lines, in_any_order=True)


def _warn_of_two_spellings(names: list[str], grid: pd.DataFrame) -> None:
    """Labels that are nearly the same, and never share a date, are likely of one series."""
    spellings = pd.Series(names, grid.columns, dtype=object)
    bare = spellings.map(lambda name: plain(name).rstrip("."))
    for _, alike in spellings[bare.duplicated(keep=False)].groupby(bare):
        if (grid[alike.index] >= 0).sum(axis=1).max() == 1:
            warn(
                Code.SIMILAR_LABELS,
                f"read {all_quoted(alike)} as different series; if they are one, spell its label "
                "alike in every row",
            )
            return


def _spread(
    value: Column, value_count: int, grid: pd.DataFrame, names: list[SeriesName], lines: np.ndarray
) -> Iterator[Column]:
    """A column for each series. `grid` has the row of each observation, or -1 for the empty last."""
    cells = np.array([*value.cells, ""], dtype=object)
    for (name, aliases), rows in zip(names, grid.to_numpy().T, strict=True):
        if len(names) == 1:
            name = value.name
        elif value_count > 1:
            name = joined([value.name, name])
        yield Column(name, cells[rows].tolist(), (value.name, *aliases), lines[rows].tolist())


def _values_and_keys(
    table: DataColumns, dates: DateCells, others: list[Column], named_keys: list[Column]
) -> tuple[list[Column], list[Column]]:
    """The columns of the observations, and those that tell their series apart."""

    def with_keys(values: list[Column]) -> tuple[list[Column], list[Column]]:
        return values, named_keys or _key_columns(table, dates, others, values)

    numeric = [
        column
        for column in others
        if column not in named_keys and _holds_observations(column, table, dates)
    ]
    values, keys = with_keys(numeric)
    # Beside a column that is called the value, other numbers may be the codes of the series.
    called_value = [column for column in numeric if labels.heads_values(column.name)]
    if called_value and (_is_sdmx(table) or _observations(dates, keys).duplicated().any()):
        return with_keys(called_value)
    return values, keys


def _holds_observations(column: Column, table: DataColumns, dates: DateCells) -> bool:
    if is_text(column) or all(map(is_missing, column.cells)):
        return False
    if labels.heads_remarks(column.name) or numbers_the_rows(column, table):
        return False
    return not (labels.may_head_dates(column.name) and _follows_the_date(column, dates))


def _key_columns(
    table: DataColumns, dates: DateCells, others: list[Column], values: list[Column]
) -> list[Column]:
    """Flags and other things that change with time tell no series apart."""

    def is_key(column: Column) -> bool:
        if column in values or labels.heads_remarks(column.name):
            return False
        if is_date(column.cells[0]) or len(set(column.cells)) == 1:
            return False
        # In SDMX, two areas whose dates do not overlap are still two series.
        if _is_sdmx(table) and not labels.heads_frequencies(column.name):
            return True
        names_rows = len(set(column.cells)) > len(column.cells) / 2
        return not (names_rows or _follows_the_date(column, dates))

    keys = list(filter(is_key, others))
    # Attributes of the observations come after their values.
    leading = list(takewhile(lambda column: column not in values, others))
    leading_keys = [column for column in keys if column in leading]
    return keys if _observations(dates, leading_keys).duplicated().any() else leading_keys


def _observations(dates: DateCells, keys: list[Column]) -> pd.DataFrame:
    """Each row's date, and the number of its series in the order in which they first come."""
    frame = _as_frame(keys, len(dates.cells))
    series = frame.groupby(list(frame.columns), sort=False).ngroup() if keys else 0
    return pd.DataFrame({"date": _as_series(dates.cells), "series": series})


def _check_one_row_each(rows: pd.DataFrame, lines: Sequence[int], keys: list[Column]) -> None:
    is_repeat = rows.duplicated()
    if not is_repeat.any():
        return
    second = int(is_repeat.argmax())
    first = int((rows == rows.iloc[second]).all(axis=1).argmax())
    alike = f", with the same {all_quoted(column.name for column in keys)}" if keys else ""
    raise InputError(
        f"the date {quoted(rows['date'][second])} is repeated, on lines {lines[first]} and "
        f"{lines[second]}{alike}; if the file has the long layout, name the columns that tell its "
        f"series apart with {option('series_column')}, and otherwise keep one row for each date "
        f"or choose other dates with {option('date_column')}"
    )


def _as_series(cells: Sequence[str]) -> pd.Series:
    return pd.Series(cells, dtype=object)


def _as_frame(columns: list[Column], length: int) -> pd.DataFrame:
    cells = {at: column.cells for at, column in enumerate(columns)}
    return pd.DataFrame(cells, range(length), dtype=object)


def _follows_the_date(column: Column, dates: DateCells) -> bool:
    return _is_fixed_within(_as_series(dates.cells), column)


def _is_fixed_within(groups: pd.Series, column: Column) -> bool:
    return bool((_as_series(column.cells).groupby(groups, sort=False).nunique() == 1).all())
