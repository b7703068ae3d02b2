"""Files that stack annual, quarterly and monthly rows, and the choice of one frequency."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.data.dates.forms import date_form
from gsmar_pp.data.dates.parser import ONE_DAY, rows_by_shape, written_dates
from gsmar_pp.reader.messages import all_quoted, option
from gsmar_pp.reader.options import ReadOptions
from gsmar_pp.reader.periods import FREQUENCIES, year_of

_OF_UNIT = {"w": "weekly", "m": "monthly", "q": "quarterly", "h": "semiannual", "s": "semiannual"}
_LONGEST_STEPS = (4, 7, 31, 92, 184)  # in days, of each frequency but the annual


def stacked_frequencies(cells: Sequence[str]) -> NDArray | None:
    """Each row's frequency, if the forms of the dates show that the file has several."""
    found = np.empty(len(cells), dtype=object)
    for rows in rows_by_shape(cells):
        found[rows] = _frequency_of(cells[rows[0]])
    counts = pd.Series(found).value_counts(dropna=False)
    # A single odd cell is more likely a slip, which must be refused and not left out.
    if counts.index.hasnans or counts.iloc[1:].sum() < 2:
        return None
    if "annual" in counts:
        return found
    # Without a period that starts with another, these are only several ways to write a date.
    starts = pd.Series(found).groupby(written_dates(cells).month_first).nunique()
    return found if (starts > 1).any() else None


def _frequency_of(cell: str) -> str | None:
    if year_of(cell):
        return "annual"
    form = date_form(cell)
    if form is None:
        return None
    return "daily" if "day" in form.digits else _OF_UNIT[form.words.get("unit", "m")]


def at_one_frequency(
    frame: pd.DataFrame, frequencies: NDArray | None, options: ReadOptions
) -> pd.DataFrame:
    """The rows of the frequency asked for, or else of the finest that has the series."""
    if frequencies is None:
        _check_only_frequency(frame, options.frequency)
        return frame
    has_values = frame.notna().groupby(frequencies).any()
    present = [name for name in FREQUENCIES if name in has_values.index[has_values.any(axis=1)]]
    chosen = options.frequency or _finest(present, has_values, options)
    if chosen not in present:
        raise InputError(
            f"the file has no {chosen} values of these series, only {join_words(present)} ones; "
            f"change {option('frequency')}"
        )
    empty = frame.columns[~has_values.loc[chosen]]
    if len(empty) and options.columns:
        raise InputError(
            f"the file stacks several frequencies, and has no {chosen} values of "
            f"{all_quoted(empty)}; choose series of one frequency with {option('columns')}"
        )
    left_out = [f"the series {all_quoted(empty)}, with no such values"] if len(empty) else []
    if options.frequency is None and len(present) > 1:
        left_out.insert(0, f"the {join_words(name for name in present if name != chosen)} ones")
    if left_out:
        warn(
            Code.LEFT_OUT,
            f"the file stacks several frequencies: read the {chosen} values and left out "
            f"{' and '.join(left_out)}; choose with {option('frequency')}",
        )
    return frame[frequencies == chosen].drop(columns=empty)


def _finest(present: list[str], has_values: pd.DataFrame, options: ReadOptions) -> str:
    if not present:
        raise InputError(f"these series have no values; choose others with {option('columns')}")
    complete = [name for name in present if has_values.loc[name].all()]
    return complete[0] if complete and options.columns else present[0]


def _check_only_frequency(frame: pd.DataFrame, wanted: str | None) -> None:
    if wanted is None:
        return
    actual = "undated"
    if isinstance(frame.index, pd.DatetimeIndex) and len(frame) > 1:
        step = np.diff(np.sort(frame.index.to_numpy())).min() / ONE_DAY
        actual = FREQUENCIES[np.searchsorted(_LONGEST_STEPS, step)]
    if actual != wanted:
        raise InputError(
            f"the file has only {actual} rows, and {option('frequency')} chooses among stacked "
            "frequencies but does not convert them; omit it"
        )
