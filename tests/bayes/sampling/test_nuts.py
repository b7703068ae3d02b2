"""Both samplers on the PyMC model of the fold. One dimension, so that one compilation serves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gsmar_pp as gs

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not settled")


@pytest.mark.parametrize("sampler", ["nutpie", "pymc"])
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


def test_compiled_chains_are_the_same_for_any_jobs(macro):
    model = gs.GSMAR(macro["inflation"], p=1, gaussian=1)
    alone, together = (model.sample(50, tune=50, chains=2, seed=1, jobs=jobs) for jobs in (1, 2))
    assert alone.params.equals(together.params)
