"""An external instrument, matched to the rows of the data."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.data import dates
from gsmar_pp.data.dates.calendar import frequencies_differ, positions_in
from gsmar_pp.data.dates.time_axis import TimeAxis, month_steps, time_axis
from gsmar_pp.data.exog import PERIODS, counts_from_zero
from gsmar_pp.data.frames import as_frame, has_named_columns
from gsmar_pp.data.sample import Sample
from gsmar_pp.data.series import as_floats
from gsmar_pp.data.transforms import has_differences


class InstrumentSeries(NamedTuple):
    """The user's instrument as numbers, with NaN in its gaps."""

    values: pd.Series
    name: str | None
    has_labels: bool  # or else its rows go by position


def read_instrument(z: Any) -> InstrumentSeries:
    try:
        frame = as_floats(as_frame(z))
    except InputError as error:
        raise InputError(f"In the instrument: {error}") from None
    if frame.shape[1] != 1:
        raise InputError(
            f"The instrument must be one series, and has the {frame.shape[1]} columns "
            f"{join_words(map(repr, frame.columns))}. Choose one."
        )
    values = frame.iloc[:, 0]
    if values.empty:
        raise InputError("The instrument has no values.")
    is_named = has_named_columns(z) or isinstance(z, dict) or getattr(z, "name", None) is not None
    has_labels = isinstance(z, pd.Series | pd.DataFrame) or not counts_from_zero(frame.index)
    return InstrumentSeries(values, frame.columns[0] if is_named else None, has_labels)


def instrument_on_rows(instrument: InstrumentSeries, sample: Sample) -> Array:
    """Its value at each row of the sample, or NaN."""
    values = instrument.values
    if not instrument.has_labels:
        return _by_position(values.to_numpy(), sample)
    known = values.dropna()
    own = time_axis(known.index)
    if (own.dates is None) != (sample.axis.dates is None):
        lacking = "instrument has" if own.dates is None else "data have"
        raise InputError(
            f"The instrument is matched to the data by date, but the {lacking} no dates. Give both "
            "an index of dates, or pass the instrument's .to_numpy() to match the rows by position."
        )
    if all(frequencies_differ(axis, sample.axis) for axis in (own, time_axis(values.index))):
        raise InputError(
            "The instrument's dates have another frequency than the data's. It needs at most one "
            "value for each of their rows: sum the surprises within each, or fit the model at the "
            "instrument's frequency."
        )
    rows = positions_in(_in_periods(sample.axis), own)
    shared = pd.Series(rows[rows >= 0], known.index[rows >= 0])
    if shared.duplicated().any():
        raise InputError(
            "The instrument has several values for one row of the data, at "
            f"{dates.labels(shared.index[shared.duplicated(keep=False)])}. Sum them."
        )
    on_rows = np.full(len(sample.frame), np.nan)
    on_rows[shared] = known[rows >= 0]
    return on_rows


def _by_position(values: Array, sample: Sample) -> Array:
    rows = len(sample.frame)
    lost = int(sample.levels is not None and has_differences(sample.levels.kinds))
    if len(values) not in (rows, rows + lost):
        raise InputError(
            f"The instrument has {len(values):,} values and no dates, and the model has {rows:,} "
            "rows. Give it a value or NaN for each, or make it a Series with the data's index."
        )
    return values[-rows:]


def _in_periods(axis: TimeAxis) -> TimeAxis:
    """So that a month matches an instrument that is dated by any of its days."""
    if axis.dates is None or isinstance(axis.times, pd.PeriodIndex):
        return axis
    period = PERIODS.get(int(month_steps(axis.dates).min()))
    return axis if period is None else time_axis(axis.clock.to_period(period))
