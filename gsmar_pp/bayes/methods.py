"""The Bayesian methods of a model, each from end to end. This is the place to start."""

from dataclasses import replace
from typing import Any

import numpy as np

from gsmar_pp._util.arguments import number_between, whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Caveat, Code, DataWarning, warn
from gsmar_pp._util.memory import check_memory
from gsmar_pp._util.progress import has_audience
from gsmar_pp._util.workers import Workers
from gsmar_pp.bayes.coordinates import NO_STABLE_MAP, Coordinates
from gsmar_pp.bayes.direct import prior_predictive
from gsmar_pp.bayes.posterior_sample import PosteriorSample
from gsmar_pp.bayes.sampling.nuts import NutsOptions, choose_sampler
from gsmar_pp.bayes.sampling.schedule import sample_chains
from gsmar_pp.bayes.sampling.starts import initial_point, starting_regimes
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors.settings import Priors
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.estimation.breaks import break_warnings
from gsmar_pp.estimation.data_warnings import data_warnings
from gsmar_pp.estimation.search.maximise import NoMaximumError, completed, maximise
from gsmar_pp.estimation.shrinkage import with_settled_priors

_DRAWS_FOR_BREAKS = 100


def pymc_model(likelihood: Likelihood, priors: Priors, starts: list[Regimes]) -> Any:
    from gsmar_pp.bayes.pymc_model import build_model  # only this needs PyMC

    coordinates = Coordinates(with_settled_priors(likelihood, priors))
    if not coordinates.always_stable:
        warn(Code.DIVERGENCES, NO_STABLE_MAP)
    return build_model(coordinates, initial_point(coordinates, starts))


def sample_prior(likelihood: Likelihood, priors: Priors, draws: int, run: Run) -> Any:
    return prior_predictive(Coordinates(with_settled_priors(likelihood, priors)), draws, run)


def sample_posterior(
    likelihood: Likelihood,
    priors: Priors,
    *,
    draws: int,
    tune: int,
    chains: int,
    target_accept: float,
    sampler: str | None,
    seed: int,
    jobs: int,
    progress: bool,
) -> PosteriorSample:
    draws = whole_number("draws", draws, 20)
    tune = whole_number("tune", tune, 20)
    options = NutsOptions(
        sampler=choose_sampler(sampler),
        chains=whole_number("chains", chains, 1),
        tune=tune,
        target_accept=number_between("target_accept", target_accept, 0, 1),
        jobs=jobs,
        progress=progress and has_audience(),
    )
    penalised = with_settled_priors(likelihood, priors)
    coordinates = Coordinates(penalised, jobs)
    check_memory(32 * chains * (draws + tune) * coordinates.size, "Ask for fewer draws or chains.")
    starts, warnings = _modes_as_starts(penalised, seed, jobs, progress)
    found = sample_chains(coordinates, starts, draws, seed, options)
    warnings += [*_break_warnings(coordinates.likelihood, found.params), *found.warnings]
    return PosteriorSample(
        likelihood, replace(found, warnings=tuple(warnings)), penalised.priors or priors, seed
    )


def _modes_as_starts(
    likelihood: Likelihood, seed: int, jobs: int, progress: bool
) -> tuple[list[Regimes], list[Caveat]]:
    """And the warnings about the data."""
    try:
        search = maximise(likelihood, seed=seed, workers=Workers(jobs), progress=progress)
    except NoMaximumError:  # every round ran into a spike, so only draws from the prior are left
        return [], data_warnings(likelihood)
    warnings = [warning for warning in search.warnings if warning.cause.category is DataWarning]
    return starting_regimes(completed(search), likelihood), warnings


def _break_warnings(likelihood: Likelihood, draws: Array) -> list[Caveat]:
    """`draws` is (chain, draw, parameter)."""
    vectors = np.concatenate(draws)
    vectors = vectors[:: -(-len(vectors) // _DRAWS_FOR_BREAKS)]
    total = sum(likelihood.by_date(vector).regime_probabilities for vector in vectors)
    return break_warnings(likelihood, np.asarray(total) / len(vectors))
