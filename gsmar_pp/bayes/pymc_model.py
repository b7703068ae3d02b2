"""The model in PyMC, and its maximisation through the Ops."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import SERIES, VARIABLE
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.groups import value_axes
from gsmar_pp.bayes.modes import find_modes, starting_points
from gsmar_pp.bayes.posterior_ops import ProgramLoglikOp, ProgramOp
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.relabelling import standard_labels


def _loglik(coordinates: Coordinates, point: Any) -> Any:
    return ProgramLoglikOp()(point, *coordinates.arrays()[:4])[0]


def _values(likelihood: Likelihood, params: Any) -> dict[str, Any]:
    spec, sparse, d = likelihood.spec, likelihood.parameters.map, likelihood.spec.d
    full = pt.as_tensor(sparse.offset)[sparse.rows].inc(sparse.values * params[sparse.columns])
    kinds = np.array([entry.kind for entry in likelihood.parameters.full_entries])
    rows = {
        kind: np.flatnonzero(kinds == kind)
        for kind in ("mean", "ar", "cov", "weights", "df", "impact", "lambdas")
    }
    mean, weights = full[rows["mean"].reshape(-1, d)], full[rows["weights"]]
    ar = full[rows["ar"].reshape(-1, spec.p, d, d).swapaxes(2, 3)]
    place = np.zeros((d, d), int)
    place[np.triu_indices(d)] = place.T[np.triu_indices(d)] = np.arange(d * (d + 1) // 2)
    values = {
        "weights": pt.concatenate([weights, 1 - weights.sum(keepdims=True)])
        if spec.regimes > 1
        else pt.ones(1),
        "mean": mean,
        "intercept": mean - (ar * mean[:, None, None, :]).sum(axis=(1, 3)),
        "ar": ar,
        "cov": full[rows["cov"].reshape(spec.regimes, -1)[:, place]],
        "df": full[rows["df"]],
    }
    if spec.structural:
        impact, later = full[rows["impact"].reshape(d, d)], full[rows["lambdas"].reshape(-1, d)]
        lambdas = pt.concatenate([pt.ones((1, d)), later])
        values |= {
            "impact": impact,
            "lambdas": later,
            "cov": (impact[:, None] * impact * lambdas[:, None, None]).sum(axis=3),
        }
    return values


def _dims(axes: dict[str, Any]) -> tuple[str, ...]:
    return tuple(SERIES if dim == VARIABLE else dim for dim in axes)


def build_model(coordinates: Coordinates) -> pm.Model:
    likelihood, axes = coordinates.likelihood, value_axes(coordinates.likelihood)
    coords = {
        dim: list(labels)
        for part in axes.values()
        for dim, labels in zip(_dims(part), part.values(), strict=True)
    }
    with pm.Model(coords=coords | {"coordinate": coordinates.labels}) as model:
        # One vector: splitting and joining several would cost half as much as the likelihood.
        point = pm.Normal("z", dims="coordinate", shape=coordinates.size)
        pm.Potential("loglik", _loglik(coordinates, point))
        params = ProgramOp(coordinates.size)(point, coordinates.code, coordinates.numbers)
        values = _values(likelihood, params)
        for name, dims in axes.items():
            pm.Deterministic(name, values[name], dims=_dims(dims))
    return model


def _compiled(objective: Callable[[Any], Any]) -> Callable[[Array], Any]:
    """The value and gradient. The Ops do all the work, so there is nothing worth compiling."""
    point = pt.dvector()
    value = objective(point)
    return pytensor.function(
        [point], [value, pt.grad(value, point)], mode=pytensor.compile.Mode("py", "fast_compile")
    )


def posterior_mode(coordinates: Coordinates, starts: Sequence[Regimes], seed: int) -> Regimes:
    """The highest point of the density of `build_model`'s free variables, standardised."""
    function = _compiled(lambda point: _loglik(coordinates, point) - (point**2).sum() / 2)

    def log_density(points: Array) -> tuple[Array, Array]:
        densities, gradients = zip(*map(function, points), strict=True)
        return np.array(densities), np.nan_to_num(gradients)

    modes = find_modes(
        log_density, starting_points(coordinates, starts, np.random.default_rng([seed, 2]))
    )
    centers = np.array([mode.center for mode in modes])
    best = coordinates.regimes(centers[log_density(centers)[0].argmax()])
    return standard_labels(coordinates.likelihood.units.standard, best)[0]
