"""The names of dimensions, and labelled arrays that use them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array

if TYPE_CHECKING:
    import xarray as xr

TIME = "time"
LAG = "lag"
VARIABLE = "variable"
LAGGED = "lagged"
REGIME = "regime"
SHOCK = "shock"
REGRESSOR = "regressor"
HORIZON = "horizon"
PATH = "path"
ROW = "row"  # of a sample
HISTORY = "history"
SIZE = "size"  # of a shock
# Stands in for VARIABLE in what ArviZ reads: ArviZ 1 cannot summarise a dimension named "variable".
SERIES = "series"


def labelled(values: Array, coords: dict[str, Any]) -> xr.DataArray:
    """A copy of `values` whose dimensions are the keys of `coords`, in order."""
    import xarray as xr

    labels = {dim: _plain(names) for dim, names in coords.items()}
    return xr.DataArray(np.array(values), labels, list(coords))


def dataset(**parts: tuple[np.ndarray, dict[str, Any]]) -> xr.Dataset:
    """Of arrays with their coords as in `labelled`. They become read-only, and are not copied."""
    import xarray as xr

    coords: dict[str, Any] = {}
    for values, part_coords in parts.values():
        values.flags.writeable = False
        coords |= part_coords
    return xr.Dataset(
        {name: (list(dims), values) for name, (values, dims) in parts.items()},
        {dim: _plain(labels) for dim, labels in coords.items()},
    )


def _plain(labels: Any) -> Any:
    if isinstance(labels, pd.Index):
        return labels.to_flat_index().rename(None)
    return np.arange(labels.start, labels.stop) if isinstance(labels, range) else list(labels)


def axis(name: str, labels: Iterable[Any]) -> pd.Index:
    return pd.Index(labels, name=name)


def default_variables(d: int) -> tuple[str, ...]:
    return ("y",) if d == 1 else tuple(f"y{i}" for i in range(d))
