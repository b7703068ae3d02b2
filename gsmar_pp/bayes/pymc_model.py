"""The model in PyMC, alone or as a part of the model that the user has open."""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import REGRESSOR, SERIES, TIME, VARIABLE
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.groups import Axes, value_axes
from gsmar_pp.bayes.pymc_variables import loglik_terms, series_variable, standard_normal
from gsmar_pp.bayes.symbolic_values import symbolic_values
from gsmar_pp.data.dates.file_labels import plain_labels


def build_model(coordinates: Coordinates, start: Array) -> pm.Model:
    """A standard normal `z`, the series `y` given that, and the values as deterministics."""
    likelihood = coordinates.likelihood
    axes_by_name = value_axes(likelihood)
    with _part_of_open_model(["z", "loglik", *axes_by_name]) as model:
        # One vector: splitting and joining several would cost half as much as the likelihood.
        dims = _dims(model, {"coordinate": coordinates.labels})
        point = model.register_rv(standard_normal(start), "z", dims=dims)
        _observe(model, coordinates, point)
        values = symbolic_values(likelihood, point, coordinates.program)
        for name, axes in axes_by_name.items():
            pm.Deterministic(name, values[name], dims=_dims(model, axes))
    return model


def _observe(model: pm.Model, coordinates: Coordinates, point: Any) -> None:
    sample = coordinates.likelihood.sample
    # A dimension of its own, so that its data can change their length alone.
    time = _unused(model, model.name_for(TIME))
    model.add_coord(time, plain_labels(sample.frame.index))
    dims = (time, *_dims(model, {VARIABLE: sample.frame.columns}))
    data = _data(model, "data", sample.values, dims)

    excluded: Any = np.empty(0, bool)
    if sample.excluded.any():
        excluded = _data(model, "excluded", sample.excluded, (time,))
    regressors: Any = np.empty((0, 0))
    if names := sample.regressor_names:
        given = _data(
            model, "regressors", sample.regressors, (time, *_dims(model, {REGRESSOR: names}))
        )
        regressors = pt.specify_shape(given, (None, len(names)))

    series = series_variable(coordinates, point, data, excluded, regressors)
    model.register_rv(series, _unused(model, "y"), observed=data, dims=dims)
    pm.Deterministic("loglik", loglik_terms(series, data).sum())


def _data(model: pm.Model, name: str, values: np.ndarray, dims: tuple[str, ...]) -> Any:
    """pm.Data refuses NaN, which marks the gaps, so they are put in afterwards."""
    data = pm.Data(_unused(model, name), np.nan_to_num(values), dims=dims)
    data.set_value(np.ascontiguousarray(values, data.dtype))
    return data


def _part_of_open_model(names: list[str]) -> pm.Model:
    """It takes a name only if its variables' names are taken."""
    outer = pm.Model.get_context(error_if_none=False)
    if outer is None:
        return pm.Model()

    def is_free(prefix: str) -> bool:
        return not any(outer.named_vars.tree_contains(outer.name_for(prefix + x)) for x in names)

    if is_free(""):
        return outer if outer.prefix else pm.Model()  # PyMC would double the prefix's colons
    return pm.Model(next(f"gsmar_{k}" for k in count(2) if is_free(f"gsmar_{k}::")))


def _numbered(name: str) -> Iterator[str]:
    yield name
    yield from (f"{name}_{k}" for k in count(2))


def _unused(model: pm.Model, name: str) -> str:
    """The name, with a number if it is that of a variable or a dimension."""
    return next(
        one
        for one in _numbered(name)
        if one not in model.coords and not model.named_vars.tree_contains(model.name_for(one))
    )


def _dims(model: pm.Model, axes: Axes) -> tuple[str, ...]:
    """Adds them to the model. One that it has with other labels gets a number."""
    dims = []
    for dim, labels in axes.items():
        labels = tuple(labels)
        names = _numbered(SERIES if dim == VARIABLE else dim)
        dims.append(next(one for one in names if model.coords.get(one, labels) == labels))
        model.add_coord(dims[-1], labels)
    return tuple(dims)
