"""The model in PyMC."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gsmar_pp._util.dims import SERIES, VARIABLE
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.groups import value_axes
from gsmar_pp.bayes.program_ops import ProgramLoglikOp, ProgramOp
from gsmar_pp.core.likelihood import Likelihood


def build_model(coordinates: Coordinates) -> pm.Model:
    """A standard normal `z`, the likelihood as a potential, and the values as deterministics."""
    axes_by_name = value_axes(coordinates.likelihood)
    coords = {}
    for axes in axes_by_name.values():
        for dim, labels in axes.items():
            coords[_pymc_dim(dim)] = list(labels)
    coords["coordinate"] = coordinates.labels
    with pm.Model(coords=coords) as model:
        # One vector: splitting and joining several would cost half as much as the likelihood.
        point = pm.Normal("z", dims="coordinate", shape=coordinates.size)
        pm.Potential("loglik", _loglik(coordinates, point))
        params = ProgramOp(coordinates.size)(point, *coordinates.program)
        values = _symbolic_values(coordinates.likelihood, params)
        for name, axes in axes_by_name.items():
            pm.Deterministic(name, values[name], dims=tuple(_pymc_dim(dim) for dim in axes))
    return model


def _pymc_dim(dim: str) -> str:
    return SERIES if dim == VARIABLE else dim


def _loglik(coordinates: Coordinates, point: Any) -> Any:
    loglik, _ = ProgramLoglikOp()(point, *coordinates.arrays)
    return loglik


def _symbolic_values(likelihood: Likelihood, params: Any) -> dict[str, Any]:
    """The variables of `value_axes`, as tensors."""
    spec = likelihood.spec
    d = spec.d
    sparse = likelihood.parameters.map
    full = pt.as_tensor(sparse.offset)[sparse.rows].inc(sparse.values * params[sparse.columns])
    kinds = np.array([entry.kind for entry in likelihood.parameters.full_entries])

    def rows(kind: str) -> np.ndarray:
        return np.flatnonzero(kinds == kind)

    mean = full[rows("mean").reshape(-1, d)]
    ar = full[rows("ar").reshape(-1, spec.p, d, d).swapaxes(2, 3)]
    intercept = mean - (ar * mean[:, None, None, :]).sum(axis=(1, 3))
    values = {"mean": mean, "intercept": intercept, "ar": ar, "df": full[rows("df")]}
    values["exog"] = full[rows("exog").reshape(-1, d).T]
    if spec.regimes > 1:
        weights = full[rows("weights")]
        values["weights"] = pt.concatenate([weights, 1 - weights.sum(keepdims=True)])
    else:
        values["weights"] = pt.ones(1)
    if spec.structural:
        impact = full[rows("impact").reshape(d, d)]
        later_lambdas = full[rows("lambdas").reshape(-1, d)]
        lambdas = pt.concatenate([pt.ones((1, d)), later_lambdas])
        values["impact"] = impact
        values["lambdas"] = later_lambdas
        values["cov"] = (impact[:, None] * impact * lambdas[:, None, None]).sum(axis=3)
    else:
        values["cov"] = full[rows("cov").reshape(spec.regimes, -1)[:, _vech_positions(d)]]
    return values


def _vech_positions(d: int) -> np.ndarray:
    """(d, d): where each entry of a symmetric matrix is in its vech."""
    upper = np.triu_indices(d)
    positions = np.zeros((d, d), int)
    positions[upper] = np.arange(d * (d + 1) // 2)
    positions.T[upper] = positions[upper]
    return positions
