"""Draws that need no sampler: from the prior, and from the asymptotic normal of an estimate."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.memory import check_memory
from gsmar_pp.bayes import compat, groups
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.simulation import simulate_like

_NORMAL_CHAINS = 4
_NOTABLE_REFUSAL = 0.1
_MAX_TRIES_PER_DRAW = 200


def prior_predictive(coordinates: Coordinates, count: int, run: Run) -> Any:
    """ArviZ's container of parameters from the prior, each with a series like the data."""
    likelihood = coordinates.likelihood
    random = run.generator()
    check_memory(3 * count * (likelihood.frame.size + coordinates.size), "Ask for fewer draws.")

    def propose(rows: int) -> Array:
        return coordinates.params(random.standard_normal((rows, coordinates.size)))

    params, _ = _draw_in_parameter_space(likelihood, propose, count, "the prior")
    draws = [likelihood.parameters.unpack(vector) for vector in params]
    series = [
        likelihood.of_observations(simulate_like(likelihood, regimes, part, random)[regimes.p :])
        for regimes, part in zip(draws, run.parts(count), strict=True)
    ]
    content = {
        "prior": groups.values_group(likelihood, draws, n_chains=1),
        "prior_predictive": groups.predictive_group(likelihood, np.array(series), n_chains=1),
        "observed_data": groups.observed_group(likelihood),
    }
    return compat.container(content)


def asymptotic_normal(
    likelihood: Likelihood, params: Array, standard_cov: Array, count: int, seed: int
) -> Any:
    """ArviZ's container of `count` draws a chain from the normal around an estimate."""
    if np.isnan(standard_cov).any():
        raise InputError(
            "There is no asymptotic normal, because the Hessian is not negative definite."
        )
    check_memory(6 * count * (len(params) + likelihood.n_obs), "Ask for fewer draws.")
    units = likelihood.units
    random = np.random.default_rng(seed)
    center = units.to_standard(params)
    root = _root_of_free_part(standard_cov)

    def propose(rows: int) -> list[Array]:
        scores = random.standard_normal((rows, len(params)))
        return [units.to_user(center + root @ z) for z in scores]

    drawn, refused = _draw_in_parameter_space(
        likelihood, propose, _NORMAL_CHAINS * count, "the asymptotic normal"
    )
    if refused > _NOTABLE_REFUSAL:
        warn(
            Code.POOR_NORMAL,
            f"{refused:.0%} of the normal draws were outside the parameter space and were "
            f"redrawn, so the normal approximation is poor.",
        )
    draws = [likelihood.parameters.unpack(vector) for vector in drawn]
    content = {
        "posterior": groups.values_group(likelihood, draws, _NORMAL_CHAINS),
        "log_likelihood": groups.pointwise_group(likelihood, drawn, _NORMAL_CHAINS),
        "observed_data": groups.observed_group(likelihood),
    }
    method = "asymptotic normal approximation around the estimate; not a posterior sample"
    return compat.container(content, inference_method=method, refused_share=refused)


def _root_of_free_part(cov: Array) -> Array:
    """The Cholesky factor, with zeros for the parameters that have no variance."""
    is_free = np.diag(cov) > 0
    free_part = np.ix_(is_free, is_free)
    root = np.zeros_like(cov)
    root[free_part] = np.linalg.cholesky(cov[free_part])
    return root


def _draw_in_parameter_space(
    likelihood: Likelihood, propose: Callable[[int], Iterable[Array]], count: int, source: str
) -> tuple[Array, float]:
    """Rejection sampling: `count` proposed rows that have a likelihood, and the share refused."""
    kept: list[Array] = []
    tried = 0
    while len(kept) < count:
        if tried >= _MAX_TRIES_PER_DRAW * count:
            raise InputError(f"Nearly all draws from {source} are outside the parameter space.")
        kept += [vector for vector in propose(count) if likelihood.kernel.loglik(vector) > -np.inf]
        tried += count
    return np.array(kept[:count]), 1 - len(kept) / tried
