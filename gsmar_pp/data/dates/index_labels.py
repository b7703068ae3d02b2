"""The labels of an index of one level as dates or numbers, whatever type holds them."""

import datetime
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gsmar_pp._util.caching import Caching
from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp.data.dates import parser
from gsmar_pp.data.dates.forms import date_form, is_date

# pandas takes these for months, though they may count quarters or parts of a year.
_YEAR_AND_NUMBER = re.compile(r"\d{4}([-/]\d|\.\d\d?)")


@dataclass(frozen=True, eq=False)
class ParsedLabels(Caching):
    """What the labels of an index say about time.

    `times` has a date, a period or a number for each row, or several numbers that sort the rows
    together. It is None if the labels say nothing of their order. `warning` is for the
    user who hands the index over. `stacked_by` is the level that tells stacked series apart, and
    `day_first` says that labels such as 3/1/1959 were read as 3 January.
    """

    times: pd.Index | None
    warning: Caveat | None = None
    stacked_by: pd.Index | None = None
    day_first: bool = False

    @cached_property
    def dates(self) -> pd.DatetimeIndex | None:
        if isinstance(self.times, pd.DatetimeIndex):
            return self.times
        if isinstance(self.times, pd.PeriodIndex):
            return self.times.to_timestamp()
        if self.times is not None and self.times.dtype.kind in "iu":
            return _coded_dates(self.times)
        return None


def unknown_order(reason: str) -> ParsedLabels:
    return ParsedLabels(
        None,
        Caveat(
            Code.ROW_ORDER,
            f"The order of the rows cannot be checked: {reason}. They are taken as one series, oldest "
            "first. To silence this, give the data an index of dates, or use "
            "data.reset_index(drop=True).",
        ),
    )


def read_labels(index: pd.Index) -> ParsedLabels:
    """The time axis of an index that has one level and no missing label."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or index.dtype.kind in "iuf":
        return ParsedLabels(index)
    if isinstance(index, pd.CategoricalIndex):
        return _read_categories(index)
    if isinstance(index, pd.IntervalIndex):
        return _read_intervals(index)
    if index.dtype.kind == "M":  # pyarrow's timestamps and dates
        return ParsedLabels(pd.DatetimeIndex(index))
    if index.dtype.kind == "m":
        return ParsedLabels(pd.TimedeltaIndex(index))
    if index.inferred_type == "string":
        return _read_text(index)
    return _read_objects(index)


def _read_categories(index: pd.CategoricalIndex) -> ParsedLabels:
    axis = read_labels(index.categories.take(index.codes))
    if axis.times is None and index.ordered and index.is_monotonic_increasing:
        return ParsedLabels(None)
    return axis


def _read_intervals(index: pd.IntervalIndex) -> ParsedLabels:
    return read_labels(index.left if index.left.is_unique else index.right)


def _read_objects(index: pd.Index) -> ParsedLabels:
    values = index.tolist()
    inferred = pd.Index(values, tupleize_cols=False)
    if inferred.dtype.kind in "iufmM" or isinstance(inferred, pd.PeriodIndex):
        return read_labels(inferred)
    if inferred.inferred_type == "date" and (dates := parser.iso_dates(inferred)) is not None:
        return ParsedLabels(dates)
    return _read_text(pd.Index([_as_text(value) for value in values], dtype=object))


def _as_text(value: Any) -> str:
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, datetime.date):
        return value.isoformat()
    return str(value)


def _read_text(index: pd.Index) -> ParsedLabels:
    # The first label spares a long index of other text from being parsed.
    first = index[0].strip()
    iso = parser.iso_dates(index) if first[:4].isdigit() else None
    if iso is not None and not _YEAR_AND_NUMBER.fullmatch(first):
        return ParsedLabels(iso)
    if iso is not None and iso.is_unique and parser.is_evenly_spaced(iso.to_numpy()):
        return ParsedLabels(iso)
    if is_date(first):
        axis = _read_written(_cells(index))
    elif parser.NUMERAL.fullmatch(first):
        axis = _read_numerals(_cells(index))
    else:
        axis = _not_a_date(first)
    dates = axis.dates
    if iso is not None and (dates is None or not parser.is_evenly_spaced(dates.to_numpy())):
        return ParsedLabels(iso)
    return axis


def _cells(index: pd.Index) -> list[str]:
    return list(map(str.strip, index.to_numpy(dtype=object)))


def _not_a_date(cell: str) -> ParsedLabels:
    return unknown_order(f"the label {cell!r} is not a date")


def _read_written(cells: list[str]) -> ParsedLabels:
    written = parser.written_dates(cells)
    readings = [written.month_first]
    if written.day_first is not None:
        readings.append(written.day_first)
    complete = [dates for dates in readings if not np.isnat(dates).any()]
    if not complete:
        best = min(readings, key=lambda dates: np.isnat(dates).sum())
        return _not_a_date(cells[np.isnat(best).argmax()])
    form = date_form(cells[0])
    if form is not None and form.words.get("mark") == ".":
        chosen = complete[-1]  # those who write 1.3.1959 put the day first
    else:
        chosen = min(complete, key=_irregularity)
    dates = pd.DatetimeIndex(chosen)
    warning = None
    if written.assumed_century:
        if not _runs_one_way(dates):  # "Jan 31" before "Feb 01" has days, and no years
            return unknown_order(f"labels such as {cells[0]!r} have no four-digit year")
        warning = Caveat(Code.ASSUMED_DATES, f"In the index, {written.assumed_century}.")
    return ParsedLabels(dates, warning, day_first=chosen is written.day_first)


def _read_numerals(cells: list[str]) -> ParsedLabels:
    """Numbers as text: dates such as 1959.25, or row numbers."""
    if not np.isnat(parser.numeral_dates(cells[:100])).any():
        dates = parser.numeral_dates(cells)
        if not np.isnat(dates).any() and parser.is_evenly_spaced(dates):
            return ParsedLabels(pd.DatetimeIndex(dates))
    try:
        numbers = pd.Index(np.array(cells, dtype=float))
    except ValueError:
        return _not_a_date(next(cell for cell in cells if not cell.isdecimal()))
    if not _runs_one_way(numbers):
        return _not_a_date(cells[0])
    # As one level of numbers, they give the order and nothing else: no gaps and no next labels.
    return ParsedLabels(pd.MultiIndex.from_arrays([numbers]))


def _runs_one_way(times: pd.Index) -> bool:
    return times.is_monotonic_increasing or times.is_monotonic_decreasing


def _irregularity(dates: NDArray) -> float:
    """Where the day and the month could be either way round, the even spacing tells."""
    steps = abs(np.diff(dates)).astype(float)
    return float(steps.std() / steps.mean()) if steps.any() else 0


def _coded_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """Integers such as 195903 and 19590301. Codes that span under 100 may be row numbers."""
    low, high = index.min(), index.max()
    if not (low >= 100_001 and high < 30_000_000 and high - low > 100):
        return None
    codes = index.to_numpy(dtype=np.int64)
    if high < 1_000_000:
        dates = parser.calendar_dates(codes // 100, codes % 100)
    elif low >= 10_000_000:
        dates = parser.calendar_dates(codes // 10_000, codes // 100 % 100, codes % 100)
    else:
        return None
    return None if np.isnat(dates).any() else pd.DatetimeIndex(dates)
