"""Warnings for levels that were passed as differences or logs, and the other way round."""

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp.data import dates
from gsmar_pp.data.transforms import Levels
from gsmar_pp.dynamics.processes import LabelledProcess

_UNUSUAL_CHANGE = 2  # in deviations
_LEAP = 2  # in the largest changes of the data


def warn_of_levels(
    argument: str,
    values: Array,
    process: LabelledProcess,
    levels_before: Array | None = None,
    remedy: str = "",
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
                Code.WRONG_UNITS,
                f"{argument} seems to hold levels of {process.variables[i]!r}, but it was read in the "
                f"units of the model, which is of the {sample.levels.describe()}.{remedy}",
            )


def warn_of_leaps(given: pd.Series, changes: Array, levels: Levels, i: int) -> None:
    """For given levels of series i, with the mean change at each date that leads to them."""
    largest = np.nanmax(abs(np.diff(levels.undifferenced(i))))
    for date, level in given[abs(changes) > _LEAP * largest].iloc[:1].items():
        warn(
            Code.WRONG_UNITS,
            f"given puts the level of {levels.names[i]!r} at {level:g} at {dates.label(date)}, which "
            "needs far larger changes than any in the data. Check that it is a level, in the data's "
            "units, and not a change or a percentage.",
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
