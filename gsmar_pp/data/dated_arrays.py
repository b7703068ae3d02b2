"""xarray's containers for dates that files cannot hold, such as periods. They write timestamps."""

from typing import Any, TypeVar

import xarray as xr

from gsmar_pp.data.dates.file_labels import is_plain, plain_labels

_Labelled = TypeVar("_Labelled", xr.Dataset, xr.DataArray)


def with_plain_labels(values: _Labelled) -> _Labelled:
    """Along every dimension that has others."""
    indexes = {dim: values.indexes[dim] for dim in values.dims if dim in values.indexes}
    return values.assign_coords(
        {dim: plain_labels(index) for dim, index in indexes.items() if not is_plain(index)}
    )


class DatedArray(xr.DataArray):
    __slots__ = ()

    def to_netcdf(self, *arguments: Any, **options: Any) -> Any:
        return xr.DataArray(with_plain_labels(self)).to_netcdf(*arguments, **options)

    def to_zarr(self, *arguments: Any, **options: Any) -> Any:
        return xr.DataArray(with_plain_labels(self)).to_zarr(*arguments, **options)


class DatedDataset(xr.Dataset):
    __slots__ = ()

    def __getitem__(self, key: Any) -> Any:
        found = super().__getitem__(key)
        return DatedArray(found) if isinstance(found, xr.DataArray) else found

    def to_netcdf(self, *arguments: Any, **options: Any) -> Any:
        return xr.Dataset.to_netcdf(with_plain_labels(self), *arguments, **options)

    def to_zarr(self, *arguments: Any, **options: Any) -> Any:
        return xr.Dataset.to_zarr(with_plain_labels(self), *arguments, **options)
