"""Draws that need no sampler: from the prior, and from the asymptotic normal of an estimate."""

from typing import Any

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError, warn
from gsmar_pp._util.memory import check_memory
from gsmar_pp.bayes import compat, groups
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.simulation import simulate_like

_NORMAL_CHAINS = 4
_NOTABLE_REFUSAL = 0.1


def prior_predictive(coordinates: Coordinates, count: int, run: Run) -> Any:
    likelihood, random = coordinates.likelihood, run.generator()
    check_memory(3 * count * (likelihood.frame.size + coordinates.size), "Ask for fewer draws.")
    params, _ = groups.inside(
        likelihood,
        lambda n: coordinates.params(random.standard_normal((n, coordinates.size))),
        count,
        "the prior",
    )
    draws, series = [likelihood.parameters.unpack(vector) for vector in params], []
    for regimes, part in zip(draws, run.parts(count), strict=True):
        series.append(simulate_like(likelihood, regimes, part, random)[regimes.p :])
    return compat.container(
        {
            "prior": groups.values_group(likelihood, draws, 1),
            "prior_predictive": groups.by_draw(
                1, y=(np.array(series), groups.data_axes(likelihood))
            ),
            "observed_data": groups.observed_group(likelihood),
        }
    )


def asymptotic_normal(
    likelihood: Likelihood, params: Array, standard_cov: Array, count: int, seed: int
) -> Any:
    if np.isnan(standard_cov).any():
        raise InputError(
            "There is no asymptotic normal, because the Hessian is not negative definite."
        )
    check_memory(6 * count * (len(params) + likelihood.n_obs), "Ask for fewer draws.")
    units, random = likelihood.units, np.random.default_rng(seed)
    free, root = np.diag(standard_cov) > 0, np.zeros_like(standard_cov)
    root[np.ix_(free, free)] = np.linalg.cholesky(standard_cov[np.ix_(free, free)])
    center, total = units.to_standard(params), _NORMAL_CHAINS * count

    def propose(rows: int) -> list[Array]:
        return [
            units.to_user(center + root @ z) for z in random.standard_normal((rows, len(params)))
        ]

    drawn, refused = groups.inside(likelihood, propose, total, "the asymptotic normal")
    if refused > _NOTABLE_REFUSAL:
        warn(
            f"{refused:.0%} of the normal draws were outside the parameter space and were "
            f"redrawn, so the normal approximation is poor."
        )
    content = {
        "posterior": groups.values_group(
            likelihood, [likelihood.parameters.unpack(vector) for vector in drawn], _NORMAL_CHAINS
        ),
        "log_likelihood": groups.pointwise_group(likelihood, drawn, _NORMAL_CHAINS),
        "observed_data": groups.observed_group(likelihood),
    }
    method = "asymptotic normal approximation around the estimate; not a posterior sample"
    return compat.container(content, inference_method=method, refused_share=refused)
