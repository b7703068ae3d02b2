"""The names of dimensions, and labelled arrays that use them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .arrays import Array

if TYPE_CHECKING:
    import xarray as xr

TIME = "time"
LAG = "lag"
VARIABLE = "variable"
LAGGED = "lagged"
REGIME = "regime"


def labelled(values: Array, coords: dict[str, Any]) -> xr.DataArray:
    """A copy of `values` whose dimensions are the keys of `coords`, in order."""
    import xarray as xr

    return xr.DataArray(np.array(values), [(dim, _plain(labels)) for dim, labels in coords.items()])


def _plain(labels: Any) -> Any:
    if isinstance(labels, pd.Index):
        return labels.to_flat_index().rename(None)
    return list(labels)


def axis(name: str, labels: Iterable[Any]) -> pd.Index:
    return pd.Index(labels, name=name)


def default_variables(d: int) -> tuple[str, ...]:
    return ("y",) if d == 1 else tuple(f"y{i}" for i in range(d))
