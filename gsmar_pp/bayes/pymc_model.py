"""The model in PyMC, and its maximisation through the Ops."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import SERIES, VARIABLE
from gsmar_pp.bayes.groups import value_axes
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.sampling.modes import LogDensity, find_modes
from gsmar_pp.bayes.sampling.starts import starting_points
from gsmar_pp.bayes.program_ops import ProgramLoglikOp, ProgramOp
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.relabelling import standard_labels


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


def posterior_mode(coordinates: Coordinates, starts: Sequence[Regimes], seed: int) -> Regimes:
    """The highest point of the density of `build_model`'s free variables, standardised."""
    log_density = _log_density_through_ops(coordinates)
    points = starting_points(coordinates, starts, np.random.default_rng([seed, 2]))
    centers = np.array([mode.center for mode in find_modes(log_density, points)])
    log_densities, _ = log_density(centers)
    highest = coordinates.regimes(centers[log_densities.argmax()])
    labelled, _ = standard_labels(coordinates.likelihood.units.standard, highest)
    return labelled


def _log_density_through_ops(coordinates: Coordinates) -> LogDensity:
    point = pt.dvector()
    value = _loglik(coordinates, point) - (point**2).sum() / 2
    # The Op does all the work, so there is nothing worth compiling.
    in_python = pytensor.compile.Mode("py", "fast_compile")
    function = pytensor.function([point], [value, pt.grad(value, point)], mode=in_python)

    def log_density(points: Array) -> tuple[Array, Array]:
        log_densities, gradients = zip(*map(function, points), strict=True)
        return np.array(log_densities), np.nan_to_num(gradients)

    return log_density
