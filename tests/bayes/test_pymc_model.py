"""The model of `to_pymc`."""

import numpy as np
import nutpie
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gsmar_pp as gs
from gsmar_pp.api.results import estimate_of
from tests.bayes.models import SPECS, build, each_spec
from tests.support import twin

pytestmark = pytest.mark.usefixtures("python_mode")


@pytest.mark.filterwarnings("ignore:ar_matrix and ar_zeros leave no map")
@each_spec
def test_the_pymc_model_is_the_prior_times_the_twin(spec):
    model = build(*spec)
    rng = np.random.default_rng(1)
    graph = model.to_pymc()
    point = {
        name: 0.5 * rng.normal(size=value.shape) for name, value in graph.initial_point().items()
    }
    outputs = [graph.logp(), *graph.replace_rvs_by_values(graph.deterministics)]
    density, *found = graph.compile_fn(outputs, inputs=graph.value_vars, mode="FAST_COMPILE")(point)
    values = dict(zip([variable.name for variable in graph.deterministics], found, strict=True))
    df = [None] * model.gaussian + list(values.get("df", []))
    regimes = list(
        zip(
            values["weights"],
            values["mean"],
            map(np.hstack, values["ar"]),
            values["cov"],
            df,
            strict=True,
        )
    )
    loglik = twin.evaluate(model.data.to_numpy(), regimes, model.p, model.conditional)[0].sum()
    assert density == pytest.approx(
        loglik + sum(stats.norm.logpdf(z).sum() for z in point.values())
    )
    assert_allclose(
        values["intercept"], values["mean"] - np.einsum("mlij,mj->mi", values["ar"], values["mean"])
    )
    assert list(graph.named_vars_to_dims["ar"]) == ["regime", "lag", "series", "lagged"]


@pytest.mark.filterwarnings("ignore:`find_MAP` will")
def test_pymc_and_nutpie_work_on_the_model_and_agree_with_fit_map(macro):
    model = gs.GSMAR(macro["gdp_growth"], p=1, student=1)
    graph = model.to_pymc()
    mode = model.fit_map(seed=1)
    assert_allclose(pm.find_MAP(model=graph, progressbar=False)["ar"], mode.process.ar, atol=1e-4)
    options = {"draws": 300, "tune": 200, "chains": 1}
    for trace in [
        pm.sample(
            **options,
            model=graph,
            random_seed=1,
            progressbar=False,
            nuts_sampler="pymc",
            compute_convergence_checks=False,
        ),
        nutpie.sample(nutpie.compile_pymc_model(graph), **options, seed=1, progress_bar=False),
    ]:
        assert trace["posterior"]["ar"].mean() == pytest.approx(mode.process.ar.item(), abs=0.03)


@pytest.mark.filterwarnings("ignore::gsmar_pp.FitWarning", "ignore:`find_MAP` will")
@each_spec
def test_find_map_through_the_op_stays_at_the_mode_of_fit_map(spec):
    model = build(*spec)
    priors = gs.Priors(shrinkage=0.5)
    mode = model.fit_map(priors, seed=1, rounds=12)
    estimate = estimate_of(mode)
    z = estimate.likelihood.prior_map.locate(estimate.likelihood.standard_regimes(estimate.params))
    nearby = z + 0.003 * np.random.default_rng(0).normal(size=len(z))
    graph = model.to_pymc(priors)
    graph.set_initval(graph["z"], nearby)
    found = pm.find_MAP(model=graph, progressbar=False, options={"ftol": 1e-15, "gtol": 1e-8})
    log_posterior = graph.compile_logp()({"z": found["z"]})
    assert log_posterior == pytest.approx(mode.modes["log_posterior"][estimate.mode], abs=1e-6)
    assert_allclose(found["ar"], mode.process.ar, atol=1e-3)
    assert_allclose(found["weights"], mode.process.weights, atol=1e-3)


def test_a_general_ar_constraint_says_that_it_has_a_wall():
    with pytest.warns(gs.FitWarning, match="no map onto the stable region"):
        build(*SPECS["ar_zeros"]).to_pymc()
