"""Matches the columns of further data to the variables of a model."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import real_array
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.dims import default_variables
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import variable_positions
from gsmar_pp._util.wording import join_words
from gsmar_pp.data import dates
from gsmar_pp.data.dates.time_axis import time_axis
from gsmar_pp.data.frames import as_frame, dates_in_a_column, has_named_columns
from gsmar_pp.data.series import check_distinct_columns


def matching_series(data: Any, model_variables: Sequence[str]) -> pd.DataFrame:
    """The data with one column for each variable, in the model's order. They are not yet checked."""
    variables = list(model_variables)
    frame = as_frame(data)
    _check_column_of_dates(frame, variables)
    is_plain_array = isinstance(data, np.ndarray) and not data.dtype.names
    if not (is_plain_array or isinstance(data, list)):
        frame = frame.iloc[:, matching_columns("data", frame.columns, variables)]
    names = [str(name) for name in frame.columns]
    if len(names) != len(variables) and not frame.empty:
        raise InputError(_mismatch("data", names, variables))
    if tuple(names) == default_variables(len(variables)):
        return frame.set_axis(variables, axis=1)
    return frame


def _check_column_of_dates(frame: pd.DataFrame, variables: Sequence[str]) -> None:
    """It is about to be left out, after which nothing would show that the rows run backwards."""
    column = dates_in_a_column(frame, variables)
    if column is not None and (problem := dates.order_problem(time_axis(column))):
        raise InputError(f"Make the column {column.name!r} the index, with set_index. {problem}")


def history_values(history: Any, variables: Sequence[str]) -> Array:
    """The numbers of a history, with any named columns in the order of the variables."""
    frame = _named_rows(history, variables, len(variables))
    if frame is None:
        return real_array("history", history)
    dates.check_order(time_axis(frame.index))
    _check_column_of_dates(frame, variables)
    columns = matching_columns("history", frame.columns, variables)
    return real_array("history", frame.iloc[:, columns])


def density_points(points: Any, chosen: Any, variables: Sequence[str]) -> tuple[Array, list[int]]:
    """One row for each point, and the positions of the variables in its columns."""
    positions = variable_positions("variables", chosen, variables)
    wanted = [variables[i] for i in positions]
    frame = _named_rows(points, variables, len(wanted))
    if frame is None or not wanted:
        array = real_array("points", points)
    else:
        columns = matching_columns("points", frame.columns, wanted, some_may_differ=True)
        array = real_array("points", frame.iloc[:, columns])
    if len(positions) == 1 and array.ndim < 2:
        array = array.reshape(-1, 1)
    array = np.atleast_2d(array)
    if array.shape[1:] != (len(positions),) or not (positions and np.isfinite(array).all()):
        raise InputError(
            f"points must be finite, with one column for each of the {len(positions)} variables; "
            f"its shape is {np.shape(points)}."
        )
    return array, positions


def _named_rows(values: Any, variables: Sequence[str], width: int) -> pd.DataFrame | None:
    """Values as a frame, if they have names. A Series is one row, or else the only column."""
    if has_named_columns(values):
        return as_frame(values)
    if not isinstance(values, pd.Series):
        return None
    if isinstance(values.index, pd.RangeIndex):
        return as_frame(values) if width == 1 else None
    if width > 1 or _is_labelled_by_variable(values, variables):
        return pd.DataFrame([values.to_numpy()], columns=values.index)
    return as_frame(values)


def _is_labelled_by_variable(values: pd.Series, variables: Sequence[str]) -> bool:
    if values.index.dtype.kind == "O":
        return any(str(label) in variables for label in values.index)
    # Numbers may be row numbers that happen to equal a name.
    return len(values) == len(variables) and set(map(str, values.index)) == set(variables)


def matching_columns(
    argument: str, labels: Iterable[Any], variables: Sequence[str], some_may_differ: bool = False
) -> list[int]:
    """The columns that stand for the variables: by name if they are all there, else as they come.

    Data that name only some of the variables are refused, since a series is probably missing.
    With `some_may_differ` they are taken as they come, unless that contradicts a name.
    """
    names = [str(label) for label in labels]
    shared = [name for name in names if name in variables]
    check_distinct_columns(shared)
    if len(shared) == len(variables):
        return [names.index(variable) for variable in variables]
    in_place = all(names.index(name) == variables.index(name) for name in shared)
    if shared and not (some_may_differ and (in_place or _are_default(names))):
        raise InputError(_mismatch(argument, names, variables))
    if len(names) == len(variables) and not (_are_default(names) or _are_default(variables)):
        pairs = (f"{name!r} as {other!r}" for name, other in zip(names, variables, strict=True))
        warn(
            Code.BY_POSITION,
            f"The names in {argument} are not the model's, so its series were matched by position: "
            f"{join_words(pairs, most=12)}. If that is meant, silence this by giving them "
            f"the model's names: pd.DataFrame({argument}).set_axis({list(variables)}, axis=1).",
        )
    return list(range(len(names)))


def _are_default(names: Sequence[str]) -> bool:
    """Whether nobody chose these names: an array's, pandas' own, or those of a headerless file."""
    count = len(names)
    return list(names) in (
        list(default_variables(count)),
        [str(k) for k in range(count)],
        [f"y{k + 1}" for k in range(count)],
        [f"column_{k}" for k in range(count)],
        [""],
    )


def _mismatch(argument: str, names: Sequence[str], variables: Sequence[str]) -> str:
    absent = [variable for variable in variables if variable not in names]
    if argument != "data":
        return (
            f"{argument} lacks the column {join_words(map(repr, absent))}. Add it, or rename the "
            f"columns to {join_words(map(repr, variables))}."
        )
    return (
        f"The model is of {join_words(map(repr, variables))}, but the data have "
        f"{join_words(map(repr, names))}. Give one column for each series, under its name."
    )
