"""The argument `given`: values that some series must take at some dates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import real_array
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError, warn
from gsmar_pp._util.names import variable_positions
from gsmar_pp._util.wording import join_words
from gsmar_pp.data import dates
from gsmar_pp.data.dates.calendar import positions_in
from gsmar_pp.data.exog import counts_from_zero
from gsmar_pp.data.frames import as_frame, has_named_columns
from gsmar_pp.dynamics.processes import LabelledProcess

STEP_NAMES = ("step", "horizon")  # of an index that counts the dates from 1
_UNUSUAL_CHANGE = 2  # in deviations
_MOST_DEVIATIONS = 1e50  # their squares must not overflow


def read_given(
    given: Any, process: LabelledProcess, times: pd.Index, levels_before: Array | None
) -> Array:
    """(times, d) in the units of the model's series, with NaN where a value is free."""
    values = np.full((len(times), process.regimes.d), np.nan)
    if given is None:
        return values
    columns = _columns(given, process.variables)
    chosen = variable_positions("given", [name for name, _ in columns], process.variables)
    for i, (_, column) in zip(chosen, columns, strict=True):
        steps, numbers = _steps_and_numbers(column, process.variables[i], times)
        values[steps, i] = numbers
    if (
        abs(values - process.regimes.process_mean) > _MOST_DEVIATIONS * process.regimes.units
    ).any():
        raise InputError("given must be finite and in the units of the series, or NaN where free.")
    warn_of_levels("given", values, process, levels_before)
    return values


def warn_of_levels(
    argument: str, values: Array, process: LabelledProcess, levels_before: Array | None = None
) -> None:
    """For values of a transformed series that make more sense as its levels."""
    sample = process.sample
    if sample is None or sample.levels is None:
        return
    for i, kind in enumerate(sample.levels.kinds):
        own = values[..., i][np.isfinite(values[..., i])]
        if kind is None or not own.size:
            continue
        beyond = _beyond(own, sample.values[:, i])
        are_levels = (_beyond(own, sample.levels.values[:, i]) < beyond).all()
        if kind == "diff" and levels_before is not None:
            are_levels |= _continue_level(values[:, i], levels_before[i], sample.values[:, i])
        if are_levels:
            warn(
                f"{argument} seems to hold levels of {process.variables[i]!r}, but it was read in the "
                f"units of the model, which is of the {sample.levels.describe()}."
            )


def _continue_level(values: Array, last_level: float, changes: Array) -> np.bool_:
    """Whether they are unusual as changes, and far less so as the next levels."""
    steps = np.flatnonzero(~np.isnan(values))
    as_changes = np.mean(np.square(values[steps] - np.nanmean(changes)))
    as_levels = np.mean(
        np.diff(values[steps], prepend=last_level) ** 2 / np.diff(steps, prepend=-1)
    )
    return np.bool_(as_changes > _UNUSUAL_CHANGE**2 * np.maximum(np.nanvar(changes), as_levels))


def _beyond(values: Array, series: Array) -> Array:
    """How far each value is outside the range of the series, in lengths of that range."""
    low, high = np.nanmin(series), np.nanmax(series)
    return abs(values - np.clip(values, low, high)) / ((high - low) or 1)


def _columns(given: Any, variables: tuple[str, ...]) -> list[tuple[Any, Any]]:
    """Each series that `given` names, with what it holds for it."""
    if isinstance(given, Mapping):
        return list(given.items())
    if has_named_columns(given) or len(getattr(given, "dims", ())) == 2:
        return list(as_frame(given).items())
    if isinstance(given, pd.Series) and (given.name is not None or len(variables) == 1):
        return [(variables[0] if given.name is None else given.name, given)]
    if isinstance(given, list | tuple | np.ndarray):
        array = real_array("given", given)
        if array.shape[1:] == (len(variables),) or (array.ndim == 1 and len(variables) == 1):
            return list(zip(variables, array.reshape(-1, len(variables)).T, strict=True))
    raise InputError(
        "given must be a frame, or a dict with a sequence for each series that it fixes, such as "
        f"{{{variables[-1]!r}: [1.0, None, 1.5]}}."
    )


def _steps_and_numbers(column: Any, name: str, times: pd.Index) -> tuple[np.ndarray, Array]:
    """The fixed values of one series, and their positions among the `times`."""
    if isinstance(column, Mapping):
        column = pd.Series(column, dtype=object)
        if column.index.dtype.kind in "iu" and (_positions(column.index, times) < 0).any():
            column = column.rename_axis(STEP_NAMES[0])
    elif len(getattr(column, "dims", ())) == 1:  # a part of a forecast
        column = column.to_series()
    labels = column.index if isinstance(column, pd.Series) else None
    if labels is not None or isinstance(column, list | tuple):
        column = [None if value is pd.NA else value for value in column]
    numbers = real_array(f"given[{name!r}]", column)
    if numbers.ndim > 1 or (numbers.ndim == 0 and len(times) > 1):
        raise InputError(
            f"given[{name!r}] must be a sequence with a value for each date from the first, such as "
            "[1.0] for that date alone, or [1.0] * 4 for four."
        )
    numbers = numbers.ravel()
    fixed = np.flatnonzero(~np.isnan(numbers))
    first, last = times[:1].astype(str)[0], times[-1:].astype(str)[0]
    if labels is None or _goes_by_position(labels, fixed, times):
        if len(fixed) and fixed[-1] >= len(times):
            raise InputError(
                f"given has {name!r} at step {fixed[-1] + 1:,}, but there are only {len(times):,} "
                f"dates, {first} to {last}. Ask for more dates, or give fewer values."
            )
        return fixed, numbers[fixed]
    # Fewer labels from 1 may be a default index that has lost an empty first row.
    steps = (
        fixed
        if labels.equals(pd.RangeIndex(1, len(times) + 1))
        else _positions(labels[fixed], times)
    )
    if (steps < 0).any():
        raise InputError(
            f"given has {name!r} at {join_words(map(repr, labels[fixed][steps < 0].astype(str)))}, "
            f"which is not among the dates {first} to {last}. Use those dates, a plain sequence from "
            'the first of them, or an index named "step" that counts from 1.'
        )
    if len(set(steps)) < len(steps):
        raise InputError(f"given has two values of {name!r} for one date.")
    return steps, numbers[fixed]


def _goes_by_position(labels: pd.Index, fixed: np.ndarray, times: pd.Index) -> bool:
    """pandas' default index does, unless it is that of a long frame whose rows are the dates."""
    if labels.name in STEP_NAMES or not counts_from_zero(labels):
        return False
    is_too_long = len(fixed) > 0 and fixed[-1] >= len(times)
    return not (is_too_long and times.dtype.kind in "iu" and labels[fixed].isin(times).all())


def _positions(labels: pd.Index, times: pd.Index) -> np.ndarray:
    """-1 for a label that is not there."""
    if not len(labels):
        return np.array([], int)
    if labels.name in STEP_NAMES:
        return pd.RangeIndex(1, len(times) + 1).get_indexer(labels)
    steps = np.full(len(labels), -1)
    has_dates = dates.as_dates(times) is not None
    if has_dates and labels.dtype.kind in "iu":
        labels = labels.astype(str)  # years
    elif not has_dates or isinstance(labels, pd.DatetimeIndex):
        # Not for text or periods, of which "2010" would pass for its first quarter.
        steps[:] = positions_in(times, labels)
    for k in np.flatnonzero(steps < 0):
        row = dates.locate(times, labels[k])
        steps[k] = -1 if row is None else row
    return steps
