"""The differences between ArviZ 0.23 (with PyMC 5) and ArviZ 1 (with PyMC 6)."""

from typing import Any

import arviz as az
import numpy as np
import xarray as xr

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import SERIES, VARIABLE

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


def _container_of(groups: dict[str, xr.Dataset]) -> Any:
    if _HAS_DATA_TREES:
        return xr.DataTree.from_dict(groups)
    return vars(az)["InferenceData"](**groups)


def container(groups: dict[str, xr.Dataset], **attrs: Any) -> Any:
    """ArviZ's own container. The attributes go on each group too, since ArviZ 0.23 may drop its own."""
    groups = {name: _for_arviz(group).assign_attrs(attrs) for name, group in groups.items()}
    idata = _container_of(groups)
    idata.attrs.update(attrs)
    return idata


def diagnostics(draws: Array) -> dict[str, Array]:
    """Of (chain, draw, quantity). With one chain, R-hat compares its quarters."""
    if len(draws) == 1:
        half = draws.shape[1] // 2
        draws = draws[:, : 2 * half].reshape(2, half, draws.shape[2])
    data = xr.Dataset({"x": (("chain", "draw", "quantity"), draws)})
    with np.errstate(all="ignore"):
        found = {
            "ess_bulk": az.ess(data, method="bulk"),
            "ess_tail": az.ess(data, method="tail", prob=(0.05, 0.95)),
            "r_hat": az.rhat(data),
        }
    return {name: result["x"].to_numpy() for name, result in found.items()}


def loo(idata: Any, relative_ess: float) -> Any:
    return az.loo(idata, pointwise=True, reff=relative_ess)


def loo_figures(found: Any) -> tuple[float, float, float, int]:
    """The elpd, its standard error, the effective parameters, and the dates with too large a Pareto k."""
    if _HAS_DATA_TREES:
        elpd, effective = found.elpd, found.p
    else:
        elpd, effective = found.elpd_loo, found.p_loo
    is_reliable = np.asarray(found.pareto_k) <= found.good_k  # false for NaN too
    return elpd, found.se, effective, int((~is_reliable).sum())
