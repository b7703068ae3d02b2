"""The argument `given`: values that some series must take at some dates."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import flag, real_array
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import variable_positions
from gsmar_pp._util.wording import join_words
from gsmar_pp.data import dates
from gsmar_pp.data.dates.calendar import positions_in
from gsmar_pp.data.dates.time_axis import TimeAxis, time_axis
from gsmar_pp.data.exog import counts_from_zero
from gsmar_pp.data.frames import as_frame, has_named_columns
from gsmar_pp.data.transforms import Levels
from gsmar_pp.dynamics.level_warnings import warn_of_leaps, warn_of_levels
from gsmar_pp.dynamics.origins import Origin
from gsmar_pp.dynamics.processes import LabelledProcess

STEP_NAMES = ("step", "horizon")  # of an index that counts the dates from 1
_MOST_DEVIATIONS = 1e50  # their squares must not overflow
_NOT_FINITE = "given must be finite and in the units of the series, or NaN where free."


class Given(NamedTuple):
    """Each is (times, d) in the units of the model's series, with NaN where there is nothing."""

    values: Array
    # Of each run of free differences that ends at a given level, at the last date of the run.
    sums: Array

    @property
    def is_fixed(self) -> np.ndarray:
        return ~(np.isnan(self.values) & np.isnan(self.sums))


def read_given(given: Any, process: LabelledProcess, origin: Origin, in_levels: Any) -> Given:
    """`in_levels` says that the values are those of the series before their transforms."""
    values = np.full((len(origin.times), process.regimes.d), np.nan)
    no_sums = values.copy()
    levels = origin.data.levels if flag("given_in_levels", in_levels) else None
    if in_levels and (given is None or levels is None):
        raise InputError(
            "given_in_levels needs given, and a model that was given the levels and transform= "
            "(--diff or --log-diff). Its history, if any, must be a date."
        )
    if given is None:
        return Given(values, no_sums)
    columns = _columns(given, process.variables)
    names = [name for name, _ in columns]
    if origin.data.levels:
        names = _model_names(names, origin.data.levels, process.variables, in_levels)
    chosen = variable_positions("given", names, process.variables)
    axis = time_axis(origin.times)
    for i, (_, column) in zip(chosen, columns, strict=True):
        steps, numbers = _steps_and_numbers(column, process.variables[i], axis)
        values[steps, i] = numbers
    if np.isinf(values).any():
        raise InputError(_NOT_FINITE)
    found = _from_levels(values, levels, origin) if levels else Given(values, no_sums)
    gaps = np.fmin(*found) - process.regimes.process_mean
    if (abs(gaps) > _MOST_DEVIATIONS * process.regimes.units).any():
        raise InputError(_NOT_FINITE)
    if not levels:
        remedy = " For levels, add given_in_levels=True (--given-in-levels)."
        warn_of_levels("given", values, process, origin.levels_before, remedy)
    return found


def _model_names(
    names: list[Any], levels: Levels, variables: tuple[str, ...], in_levels: bool
) -> list[Any]:
    """The command renames what it transforms, and the old name stands for the levels."""
    renamed = dict(zip(levels.names, variables, strict=True))
    for name in names:
        if not in_levels and name in renamed and name not in variables:
            raise InputError(
                f"given has {name!r}, but the model is of {renamed[name]!r}. Use that name for values "
                "in the model's units, or add given_in_levels=True (--given-in-levels) for levels."
            )
    return [renamed.get(name, name) for name in names] if in_levels else names


def _from_levels(values: Array, levels: Levels, origin: Origin) -> Given:
    """A level fixes a difference if the level before it is known, and otherwise a sum of them."""
    found = Given(np.full_like(values, np.nan), np.full_like(values, np.nan))
    for i, name in enumerate(levels.names):
        steps = np.flatnonzero(~np.isnan(values[:, i]))
        if not steps.size:
            continue
        own = levels.in_logs(i, pd.Series(values[steps, i], origin.times[steps], name=name))
        if not levels.is_differenced(i):
            found.values[steps, i] = own
            continue
        last_step, last_level = _last_known_level(levels, i, origin, steps, own)
        own = own[steps > last_step]
        steps = steps[steps > last_step]
        changes = np.diff(own, prepend=last_level)
        lengths = np.diff(steps, prepend=last_step)
        warn_of_leaps(
            pd.Series(values[steps, i], origin.times[steps]), changes / lengths, levels, i
        )
        is_single = lengths == 1
        found.values[steps[is_single], i] = changes[is_single]
        found.sums[steps[~is_single], i] = changes[~is_single]
    return found


def _last_known_level(
    levels: Levels, i: int, origin: Origin, steps: np.ndarray, given: Array
) -> tuple[int, float]:
    """Its step and value: that before the paths, or a later one in incomplete last rows."""
    rows = origin.start if origin.replays else origin.known_rows
    known = levels.undifferenced(i)[origin.start - 1 : rows]
    if np.isnan(known[0]):
        raise InputError(
            f"given has levels of {levels.names[i]!r}, but its level is missing at the date before "
            "the paths. Start at another date."
        )
    last = int(np.flatnonzero(~np.isnan(known))[-1]) - 1
    is_settled = steps <= last
    is_same = np.isclose(given[is_settled], known[steps[is_settled] + 1], rtol=1e-9, atol=0)
    if not is_same.all():
        date = dates.label(origin.times[steps[is_same.argmin()]])
        raise InputError(
            f"given has {levels.names[i]!r} at {date}, but the data already reach that date. Give "
            "only later values, under their dates."
        )
    return last, known[last + 1]


def refuse_sums(given: Given, origin: Origin) -> None:
    """Shocks meet each date's values at that date, and foresee no later ones."""
    for step, i in np.argwhere(~np.isnan(given.sums))[:1]:
        raise InputError(
            f"given has the level of {origin.data.frame.columns[i]!r} at "
            f"{dates.label(origin.times[step])}, but not at the date before. Shocks can meet a level "
            "only from a known one, so give the levels of all the dates up to it."
        )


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


def _steps_and_numbers(column: Any, name: str, axis: TimeAxis) -> tuple[np.ndarray, Array]:
    """The fixed values of one series, and their positions among the dates of `axis`."""
    times = axis.labels
    is_dict = isinstance(column, Mapping)
    if is_dict:
        column = pd.Series(column, dtype=object)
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
    if labels is not None and labels.dtype.kind in "iu":
        labels = _meaning_of_integers(labels, is_dict, fixed, axis)
    if labels is None:
        if len(fixed) and fixed[-1] >= len(times):
            raise InputError(
                f"given has {name!r} at step {fixed[-1] + 1:,}, but there are only {len(times):,} "
                f"dates, {first} to {last}. Ask for more dates, or give fewer values."
            )
        return fixed, numbers[fixed]
    steps = _positions(labels[fixed], axis)
    if (steps < 0).any():
        raise InputError(
            f"given has {name!r} at {join_words(map(repr, labels[fixed][steps < 0].astype(str)))}, "
            f"which is not among the dates {first} to {last}. Ask for more dates (--horizon), or use "
            'those dates, a plain sequence from the first of them, or an index named "step" that '
            "counts from 1."
        )
    if len(set(steps)) < len(steps):
        raise InputError(f"given has two values of {name!r} for one date.")
    return steps, numbers[fixed]


def _meaning_of_integers(
    labels: pd.Index, is_dict: bool, fixed: np.ndarray, axis: TimeAxis
) -> pd.Index | None:
    """None where they are mere positions, under the name of steps where they count from 1, or dates."""
    times = axis.labels
    as_steps = labels.rename(STEP_NAMES[0])
    if labels.name in STEP_NAMES or (is_dict and (_positions(labels, axis) < 0).any()):
        return as_steps
    if counts_from_zero(labels):  # pandas' default, unless a long frame's rows are the dates
        is_too_long = len(fixed) > 0 and fixed[-1] >= len(times)
        are_dates = is_too_long and times.dtype.kind in "iu" and labels[fixed].isin(times).all()
        return labels if are_dates else None
    # Fewer labels from 1 may be a default index that has lost an empty first row.
    return as_steps if labels.equals(pd.RangeIndex(1, len(times) + 1)) else labels


def _positions(labels: pd.Index, axis: TimeAxis) -> np.ndarray:
    """-1 for a label that is not there."""
    if not len(labels):
        return np.array([], int)
    if labels.name in STEP_NAMES:
        return pd.RangeIndex(1, len(axis) + 1).get_indexer(labels)
    steps = np.full(len(labels), -1)
    has_dates = axis.dates is not None
    if has_dates and labels.dtype.kind in "iu":
        labels = labels.astype(str)  # years
    elif not has_dates or isinstance(labels, pd.DatetimeIndex):
        # Not for text or periods, of which "2010" would pass for its first quarter.
        steps[:] = positions_in(axis, time_axis(labels))
    for k in np.flatnonzero(steps < 0):
        row = dates.locate(axis, labels[k])
        steps[k] = -1 if row is None else row
    return steps
