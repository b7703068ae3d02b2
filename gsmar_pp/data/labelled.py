"""Results as xarray's labelled arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp.data.dates.file_labels import is_plain

if TYPE_CHECKING:
    import xarray as xr


def labelled(values: Array, coords: dict[str, Any]) -> xr.DataArray:
    """A copy of `values` whose dimensions are the keys of `coords`, in order."""
    import xarray as xr

    from gsmar_pp.data.dated_arrays import DatedArray

    labels = {dim: _plain(names) for dim, names in coords.items()}
    kind = xr.DataArray if _suit_files(labels) else DatedArray
    return kind(np.array(values), labels, list(coords))


def dataset(**parts: tuple[np.ndarray, dict[str, Any]]) -> xr.Dataset:
    """Of arrays with their coords as in `labelled`. They become read-only, and are not copied."""
    import xarray as xr

    from gsmar_pp.data.dated_arrays import DatedDataset

    coords: dict[str, Any] = {}
    for values, part_coords in parts.values():
        values.flags.writeable = False
        coords |= part_coords
    labels = {dim: _plain(names) for dim, names in coords.items()}
    kind = xr.Dataset if _suit_files(labels) else DatedDataset
    return kind({name: (list(dims), values) for name, (values, dims) in parts.items()}, labels)


def _plain(labels: Any) -> Any:
    if isinstance(labels, pd.Index):
        return labels.to_flat_index().rename(None)
    return np.arange(labels.start, labels.stop) if isinstance(labels, range) else list(labels)


def _suit_files(labels: dict[str, Any]) -> bool:
    return all(is_plain(own) for own in labels.values() if isinstance(own, pd.Index))
