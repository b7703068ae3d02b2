"""Matches the columns of further data to the variables of a model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import real_array
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import default_variables
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import variable_positions
from gsmar_pp._util.wording import join_words
from gsmar_pp.data import dates
from gsmar_pp.data.series import as_frame, prepare_series


def matching_series(data: Any, model_variables: Sequence[str], missing: str) -> pd.DataFrame:
    """Prepared data with one column for each variable, in the model's order."""
    variables = list(model_variables)
    frame = as_frame(data).rename(columns=str)
    named = bool(set(frame.columns) & set(variables)) and not isinstance(data, np.ndarray | list)
    frame = prepare_series(
        frame[variables] if named and set(variables) <= set(frame.columns) else frame, missing
    )
    if frame.shape[1] != len(variables) or (named and list(frame.columns) != variables):
        raise InputError(
            f"The model is of {join_words(map(repr, variables))}, but the data have "
            f"{join_words(map(repr, frame.columns))}."
        )
    if tuple(frame.columns) == default_variables(len(variables)):
        frame.columns = pd.Index(variables)
    return frame


def history_values(history: Any, variables: Sequence[str]) -> Array:
    """The numbers of a history, with any named columns in the order of the variables."""
    if isinstance(history, pd.DataFrame | pd.Series):
        dates.check_order(history.index)
    if isinstance(history, pd.DataFrame) and set(map(str, history.columns)) & set(variables):
        if absent := [name for name in variables if name not in map(str, history.columns)]:
            raise InputError(f"history lacks the column {join_words(map(repr, absent))}.")
        history = history.rename(columns=str)[list(variables)]
    return real_array("history", history)


def density_points(points: Any, chosen: Any, variables: Sequence[str]) -> tuple[Array, list[int]]:
    """One row for each point, and the positions of the variables in its columns."""
    positions = variable_positions("variables", chosen, variables)
    labels = getattr(points, "columns", getattr(points, "index", None))
    if isinstance(labels, pd.Index) and all(variables[i] in labels for i in positions):
        points = points[[variables[i] for i in positions]]
    array = real_array("points", points)
    array = array.reshape(-1, 1) if len(positions) == 1 and array.ndim < 2 else np.atleast_2d(array)
    if array.shape[1:] != (len(positions),) or not (positions and np.isfinite(array).all()):
        raise InputError(
            f"points must be finite, with one column for each of the {len(positions)} variables; "
            f"its shape is {np.shape(points)}."
        )
    return array, positions
