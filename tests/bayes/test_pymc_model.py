"""The model of `to_pymc`."""

import arviz as az
import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytest
from numpy.testing import assert_allclose
from pytensor.compile.mode import Mode
from pytensor.gradient import NullTypeGradError
from scipy import stats

import gsmar_pp as gs
from gsmar_pp.api.results import estimate_of
from gsmar_pp.bayes.compat import loo_figures
from gsmar_pp.bayes.ops.series import SeriesLoglikOp
from gsmar_pp.bayes.ops.support import NativeOp
from tests.bayes.models import SPECS, build, each_spec
from tests.support import twin

pytestmark = pytest.mark.usefixtures("python_mode")


@pytest.mark.tolerates("divergences")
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
    assert values["loglik"] == pytest.approx(loglik)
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

    pm.compute_log_likelihood(trace, model=graph, progressbar=False)
    terms = trace["log_likelihood"]["y"]
    assert terms.shape == (1, 300, len(macro) - 1)
    assert_allclose(terms.sum(terms.dims[-1]), trace["posterior"]["loglik"])
    assert loo_figures(az.loo(trace, pointwise=True))[0] == pytest.approx(mode.loglik - 4, abs=2)
    predicted = pm.sample_posterior_predictive(trace, graph, random_seed=1, progressbar=False)
    paths = predicted["posterior_predictive"]["y"]
    assert paths.dims == ("chain", "draw", "time", "series")
    assert_allclose(paths[:, :, 0], macro["gdp_growth"].iloc[0])
    assert paths.mean() == pytest.approx(mode.process.mean.item(), abs=0.05)


@pytest.mark.tolerates("close_lambdas", "divergences", "unidentified_shocks", "unit_root")
@pytest.mark.filterwarnings("ignore:`find_MAP` will")
@each_spec
def test_find_map_through_the_op_stays_at_the_mode_of_fit_map(spec):
    model = build(*spec)
    priors = gs.Priors(shrinkage=0.5)
    mode = model.fit_map(priors, seed=1, rounds=12)
    graph = model.to_pymc(priors, start=mode.params + 1e-4 * mode.std_errors.fillna(0))
    found = pm.find_MAP(model=graph, progressbar=False, options={"ftol": 1e-15, "gtol": 1e-8})
    log_posterior = graph.compile_logp()({"z": found["z"]})
    assert log_posterior == pytest.approx(
        mode.modes["log_posterior"][estimate_of(mode).mode], abs=1e-6
    )
    assert_allclose(found["ar"], mode.process.ar, atol=1e-3)
    assert_allclose(found["weights"], mode.process.weights, atol=1e-3)


def test_a_general_ar_constraint_says_that_it_has_a_wall():
    with pytest.warns(gs.FitWarning, match="no map onto the stable region"):
        build(*SPECS["ar_zeros"]).to_pymc()


def loglik_at_start(graph, name="y"):
    return graph.compile_logp([graph[name]])(graph.initial_point())


@pytest.mark.tolerates("close_lambdas", "divergences", "unidentified_shocks", "unit_root")
@each_spec
def test_it_starts_at_a_fit_with_the_same_labels(spec):
    mode = build(*spec).fit_map(seed=1, rounds=4)
    graph = mode.model.to_pymc(start=mode)
    assert loglik_at_start(graph) == pytest.approx(mode.loglik, abs=1e-6)
    name = "impact" if "impact" in graph.named_vars else "cov"
    assert_allclose(
        graph[name].eval({graph["z"]: graph.initial_point()["z"]}), getattr(mode.process, name)
    )


def test_a_start_outside_the_constraints_is_refused(fit):
    model = gs.GSMAR(fit.model.data, p=1, gaussian=2, constraints=gs.Constraints(same_ar=True))
    with pytest.raises(gs.InputError, match="start breaks this model's constraints"):
        model.to_pymc(start=fit)


def test_set_data_replaces_the_series_and_the_regressors(macro):
    options = {"p": 2, "student": 1, "seasonal": True, "exclude": "1980", "missing": "skip"}
    mode = gs.GSMAR(macro.mask(np.eye(*macro.shape, k=-9, dtype=bool)), **options).fit_map(seed=1)
    graph = mode.model.to_pymc(start=mode)
    assert loglik_at_start(graph) == pytest.approx(mode.loglik, abs=1e-8)
    other = mode.with_data(macro["1970-04":] + 0.1)
    new = other.model
    with graph:
        pm.set_data({"data": new.data}, coords={"time": new.data.index})
        with pytest.raises(gs.InputError, match="a row for each"):
            loglik_at_start(graph)
        pm.set_data({"regressors": new.exog, "excluded": new.data.index.isin(new.excluded)})
    assert loglik_at_start(graph) == pytest.approx(other.loglik, abs=1e-8)
    draws = pm.draw(graph["y"], 2, random_seed=1)
    assert draws.shape == (2, *new.data.shape)
    assert_allclose(draws[:, :2], [new.data[:2]] * 2)


@pytest.mark.parametrize("names", [("", ""), ("us", "other")])
def test_it_can_stand_twice_in_one_model(macro, names):
    models = [
        gs.GSMAR(macro, p=1, gaussian=2),
        gs.GSMAR(macro["inflation"][:80], p=2, student=1, conditional=False),
    ]
    with pm.Model(coords={"time": range(3)}) as graph:
        pm.Normal("y", observed=np.zeros(3), dims="time")
        for name, model in zip(names, models, strict=True):
            with pm.Model(name):
                model.to_pymc()
    expected = [loglik_at_start(model.to_pymc()) for model in models]
    assert_allclose([loglik_at_start(graph, y.name) for y in graph.observed_RVs[1:]], expected)
    points = ["us::z", "other::z"] if names[0] else ["z", "gsmar_2::z"]
    assert [z.name for z in graph.free_RVs] == points
    prior = pm.sample_prior_predictive(2, graph, random_seed=1)["prior_predictive"]
    assert [prior[y.name].shape[2:] for y in graph.observed_RVs] == [(3,), macro.shape, (80, 1)]


def test_a_sampler_runs_the_kernel_once_and_without_its_terms(fit):
    graph = fit.model.to_pymc()
    function = pytensor.function(
        graph.value_vars, [graph.logp(), graph.dlogp()], Mode("py", "fast_run")
    )
    ops = [node.op for node in function.maker.fgraph.apply_nodes if isinstance(node.op, NativeOp)]
    assert ops == [SeriesLoglikOp()]


def test_weighted_terms_have_no_gradient(fit):
    graph = fit.model.to_pymc()
    (terms,) = graph.logp([graph["y"]], sum=False)
    with pytest.raises(NullTypeGradError, match="only the sum"):
        pytensor.grad(terms[0], graph.value_vars)
