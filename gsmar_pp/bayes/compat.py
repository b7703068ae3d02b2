"""The differences between ArviZ 0.23 (with PyMC 5) and ArviZ 1 (with PyMC 6)."""

from collections.abc import Callable
from typing import Any

import arviz as az
import numpy as np
import xarray as xr

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import SERIES, TIME, VARIABLE
from gsmar_pp.data.dated_arrays import with_plain_labels
from gsmar_pp.data.dates.file_labels import is_plain

_HAS_DATA_TREES = int(az.__version__.split(".")[0]) >= 1


def _for_arviz(group: xr.Dataset) -> xr.Dataset:
    """With the variables along SERIES, where `sel(variable=...)` still finds them."""
    if VARIABLE not in group.dims:
        return group
    names = group.indexes[VARIABLE].to_numpy()
    return (
        group.rename({VARIABLE: SERIES})
        .assign_coords({VARIABLE: (SERIES, names)})
        .set_xindex(VARIABLE)
    )


class _IndexOfObjects(xr.indexes.PandasIndex):
    """It selects as pandas does, but shows its labels as objects, which ArviZ can stack."""

    def create_variables(self, variables: Any = None) -> Any:
        return {self.index.name: xr.IndexVariable(self.dim, self.index.astype(object))}


def _stackable(group: xr.Dataset) -> xr.Dataset:
    index = _IndexOfObjects(group.indexes[TIME], TIME)
    return group.assign_coords(xr.Coordinates(index.create_variables(), {TIME: index}))


_Container: Any = xr.DataTree if _HAS_DATA_TREES else vars(az)["InferenceData"]


class _WithPandasTimes(_Container):
    """For dates that files cannot hold, such as periods. It writes them as plain timestamps."""

    __slots__ = ()

    def to_netcdf(self, *arguments: Any, **options: Any) -> Any:
        return self._plain().to_netcdf(*arguments, **options)

    def to_zarr(self, *arguments: Any, **options: Any) -> Any:
        return self._plain().to_zarr(*arguments, **options)

    def _plain(self) -> Any:
        groups = {
            name: group.to_dataset() if _HAS_DATA_TREES else group for name, group in self.items()
        }
        plain = _filled(_Container, {name: with_plain_labels(x) for name, x in groups.items()})
        plain.attrs.update(self.attrs)
        return plain


def _filled(kind: Any, groups: dict[str, xr.Dataset]) -> Any:
    if _HAS_DATA_TREES:
        return kind(children={name: xr.DataTree(group) for name, group in groups.items()})
    return kind(**groups)


def container(groups: dict[str, xr.Dataset], **attrs: Any) -> Any:
    """ArviZ's own container. The attributes go on each group too, since ArviZ 0.23 may drop its own."""
    groups = {name: _for_arviz(group).assign_attrs(attrs) for name, group in groups.items()}
    has_plain_times = is_plain(groups["observed_data"].indexes[TIME])
    if not has_plain_times and "log_likelihood" in groups:
        groups["log_likelihood"] = _stackable(groups["log_likelihood"])
    idata = _filled(_Container if has_plain_times else _WithPandasTimes, groups)
    idata.attrs.update(attrs)
    return idata


def diagnostics(draws: Array) -> dict[str, Array]:
    """Of (chain, draw, quantity)."""
    tail_ess = _diagnostic(az.ess, draws, method="tail", prob=(0.05, 0.95))
    return {"ess_bulk": bulk_ess(draws), "ess_tail": tail_ess, "r_hat": r_hat(draws)}


def bulk_ess(draws: Array) -> Array:
    return _diagnostic(az.ess, draws, method="bulk")


def r_hat(draws: Array) -> Array:
    """With one chain, it compares its quarters."""
    return _diagnostic(az.rhat, draws)


def _diagnostic(function: Callable[..., Any], draws: Array, **options: Any) -> Array:
    if len(draws) == 1:
        half = draws.shape[1] // 2
        draws = draws[:, : 2 * half].reshape(2, half, draws.shape[2])
    data = xr.Dataset({"x": (("chain", "draw", "quantity"), draws)})
    with np.errstate(all="ignore"):
        return function(data, **options)["x"].to_numpy()


def loo(idata: Any, relative_ess: float) -> Any:
    return az.loo(idata, pointwise=True, reff=relative_ess)


def loo_weights(terms: xr.DataArray, relative_ess: float) -> Array:
    """(draw, observation): the Pareto-smoothed weights of `loo`, from (chain, draw, time)."""
    if _HAS_DATA_TREES:
        logs, _ = terms.azstats.psislw(r_eff=relative_ess, dim=["chain", "draw"])
        return np.exp(np.concatenate(logs.transpose("chain", "draw", TIME).to_numpy()))
    logs, _ = az.psislw(-np.concatenate(terms.to_numpy()).T, reff=relative_ess)
    return np.exp(logs.T)


def loo_figures(found: Any) -> tuple[float, float, float, int]:
    """The elpd, its standard error, the effective parameters, and the dates with too large a Pareto k."""
    if _HAS_DATA_TREES:
        elpd, effective = found.elpd, found.p
    else:
        elpd, effective = found.elpd_loo, found.p_loo
    is_reliable = np.asarray(found.pareto_k) <= found.good_k  # false for NaN too
    return elpd, found.se, effective, int((~is_reliable).sum())
