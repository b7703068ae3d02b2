"""The three samplers. The libraries' models have one dimension, so that one compilation serves."""

import logging
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytensor
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gsmar_pp as gs
from gsmar_pp._util.arrays import draw_columns
from gsmar_pp.api.model import likelihood_of
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.sampling.nuts import NutsOptions, run_nuts
from tests.bayes.sampling.test_folding import random_fold

pytestmark = pytest.mark.tolerates("unsettled_chains")
each_sampler = pytest.mark.parametrize("sampler", ["native", "nutpie", "pymc"])


@each_sampler
def test_a_linear_posterior_equals_quadrature(macro, sampler, request):
    if sampler == "nutpie":  # PyMC's own sampler takes so many steps that C repays its compilation
        request.getfixturevalue("without_c_compiler")
    y = macro["gdp_growth"].to_numpy()[:40]
    priors = gs.Priors(center=[0], scale=[1], error_cov=[[0.5]])
    model = gs.GSMAR(y, p=1, gaussian=1)
    draws = model.sample(
        1500, tune=200, chains=1, priors=priors, sampler=sampler, seed=1, jobs=1
    ).params
    z = np.meshgrid(*[np.linspace(-4, 4, 90)] * 3)
    ar, variance = np.tanh(0.5 + z[1]), 0.5 * np.exp(1.5 * z[2])
    grid = np.array([z[0] * (1 - ar), ar, variance]).reshape(3, -1)
    terms = stats.norm.logpdf(y[1:, None], grid[0] + grid[1] * y[:-1, None], np.sqrt(grid[2]))
    logs = terms.sum(axis=0)
    weights = np.exp(logs - logs.max()) * stats.norm.pdf(z).prod(axis=0).ravel()
    spread = np.sqrt(np.diag(np.cov(grid, aweights=weights)))
    assert (abs(draws.mean() - np.average(grid, axis=1, weights=weights)) < 0.12 * spread).all()
    assert_allclose(draws.std(), spread, rtol=0.1)


@pytest.mark.parametrize("is_small", [True, False], ids=["jumps", "quarter turns"])
def test_the_native_chain_has_the_folded_density_whatever_the_maps(is_small):
    """Two regimes of one kind on a few rows, so that importance sampling from the prior is accurate."""
    model = gs.GSMAR(gs.example_data()["gdp_growth"][:24], p=1, gaussian=2)
    coordinates = Coordinates(likelihood_of(model))
    coordinates.is_small = is_small
    rng = np.random.default_rng(0)
    fold = random_fold(coordinates, 3, rng)
    modes = [
        replace(x, center=8 * x.center, root=(k + 2) * x.root) for k, x in enumerate(fold.modes)
    ]
    fold = replace(fold, modes=modes)
    folded, statistics = run_nuts(fold, 5000, NutsOptions("native", 2, 300, 0.8, 2, False), rng)
    folded = np.concatenate(folded)
    points = fold.unfold(folded, draw_columns(fold.probabilities(folded), rng))

    prior = rng.standard_normal((300_000, coordinates.size))
    logs = coordinates.log_density(prior, False)[0] + np.square(prior).sum(axis=1) / 2
    expected = np.average(np.square(prior), axis=0, weights=np.exp(logs - logs.max()))
    relabelled = np.concatenate([points @ rotation for rotation in fold.rotations])
    assert_allclose(np.square(relabelled).mean(axis=0), expected, rtol=0.06)
    assert statistics["acceptance_rate"].mean() == pytest.approx(0.8, abs=0.05)


def brief(series, sampler, jobs=1):
    model = gs.GSMAR(series, p=1, gaussian=1)
    return model.sample(50, tune=50, chains=2, sampler=sampler, seed=1, jobs=jobs).params


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded", "ignore:os.fork")
@each_sampler
def test_the_draws_are_the_same_for_any_jobs_in_two_threads_and_under_float32(macro, sampler):
    series = [macro["inflation"], 3 * macro["gdp_growth"]]
    alone = [brief(one, sampler) for one in series]
    settings = (list(warnings.filters), logging.getLogger("pymc").level, pytensor.config.floatX)
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(brief, series, [sampler] * 2, [2] * 2))
    assert all(x.equals(y) for x, y in zip(alone, together, strict=True))
    assert settings[1:] == (logging.getLogger("pymc").level, pytensor.config.floatX)
    assert [x for x in warnings.filters if x not in settings[0] and x[2] is UserWarning] == []
    with pytensor.config.change_flags(floatX="float32"):
        assert brief(series[0], sampler).equals(alone[0])


UNGUARDED = """
import multiprocessing, sys
import gsmar_pp as gs

print("started", flush=True)
model = gs.GSMAR(gs.example_data()["inflation"], p=1, gaussian=1)
model.sample(20, tune=20, chains=2, seed=1, jobs=2)
print("pymc" in sys.modules, flush=True)


def sample():
    print(len(model.sample(20, tune=20, chains=2, seed=1, jobs=2, sampler="pymc").params), flush=True)


daemon = multiprocessing.get_context("fork").Process(target=sample, daemon=True)
daemon.start()
daemon.join()
multiprocessing.set_start_method("spawn", force=True)
sample()
"""


def test_a_daemon_and_an_unguarded_script_under_spawn_can_sample(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED)
    run = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert run.stdout.split() == ["started", "False", "40", "40"], run.stderr
