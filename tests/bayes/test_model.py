"""The prior's coordinates, the PyMC model and the posterior mode. CI runs both PyMC generations."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gsmar_pp as gs
from gsmar_pp.api.model import likelihood_of
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.folding import Fold
from gsmar_pp.bayes.modes import Mode
from gsmar_pp.bayes.posterior_ops import PosteriorOp
from gsmar_pp.core._native import log_posterior
from tests.support import twin
from tests.support.shared_files import best_loglik, reference_model

SPECS = [
    (1, {"p": 4, "gaussian": 1, "student": 1}, {}),
    (3, {"p": 3, "gaussian": 2, "student": 1, "conditional": False}, {}),
    (2, {"p": 2, "student": 1}, {"impact": ["+ 0", "* -"]}),
    (2, {"p": 2, "gaussian": 3}, {"same_ar": True, "impact": ["+ *", "* *"]}),
    (
        2,
        {"p": 1, "student": 2, "parametrization": "mean"},
        {"same_means": [[0, 1]], "weights": [0.4, 0.6]},
    ),
    (
        2,
        {"p": 2, "gaussian": 2},
        {"ar_zeros": {"regime": 0, "lag": 2}, "lambda_matrix": [[1], [2]]},
    ),
    (
        2,
        {"p": 1, "gaussian": 2},
        {"ar_matrix": np.random.default_rng(0).normal(size=(8, 3)), "lambdas": [[2, 3]]},
    ),
]


def build(d, spec, constraints):
    return gs.GSMAR(
        gs.example_data().iloc[:, :d], **spec, constraints=gs.Constraints(**constraints)
    )


each_spec = pytest.mark.parametrize("spec", SPECS)


@each_spec
def test_the_map_is_one_to_one_and_its_jacobian_is_right(spec):
    coordinates, rng = (
        Coordinates(likelihood_of(build(*spec)), gs.Priors()),
        np.random.default_rng(0),
    )
    point = 0.5 * rng.normal(size=coordinates.size)
    assert_allclose(coordinates.locate(coordinates.regimes(point)), point, atol=1e-9)
    steps = 1e-6 * np.eye(coordinates.size)
    slopes = (
        coordinates.log_density(point + steps)[0] - coordinates.log_density(point - steps)[0]
    ) / 2e-6
    assert_allclose(coordinates.log_density(point[None])[1][0], slopes, rtol=1e-5, atol=1e-4)


def test_the_map_reaches_any_stable_model():
    coordinates, shape = (
        Coordinates(likelihood_of(build(*SPECS[1])), gs.Priors()),
        {"p": 3, "gaussian": 2, "student": 1},
    )
    likelihood = coordinates.likelihood
    for seed, root in enumerate([0.3, 0.99, 0.9999]):
        params = twin.random_params(
            np.random.default_rng(seed), 3, **shape, parametrization="mean", root=root
        )
        point = coordinates.locate(
            likelihood.parameters.unpack(params).standardised(likelihood.center, likelihood.scale)
        )
        assert_allclose(coordinates.params(point[None])[0], params, atol=1e-7)


def test_the_folded_gradient_is_right():
    coordinates, rng = (
        Coordinates(likelihood_of(build(2, {"p": 2, "gaussian": 2}, {})), gs.Priors()),
        np.random.default_rng(0),
    )
    size = coordinates.size
    modes = [
        Mode(
            0.05 * rng.normal(size=size),
            0.2 * np.eye(size) + 0.01 * rng.normal(size=(size, size)),
            k,
        )
        for k in range(3)
    ]
    rotations = [rotation for _, rotation in coordinates.symmetries(modes[0].center)]
    assert len(rotations) == 2
    arrays, z, steps = (
        Fold(coordinates, modes, rotations).arrays,
        rng.normal(size=size),
        1e-6 * np.eye(size),
    )
    slopes = (log_posterior(*arrays, z + steps)[0] - log_posterior(*arrays, z - steps)[0]) / 2e-6
    assert_allclose(log_posterior(*arrays, z[None])[1][0], slopes, rtol=1e-5, atol=1e-4)
    # A fall-back to Numba's object mode would warn, and so fail here.
    point = pt.dvector()
    compiled = pytensor.function([point], PosteriorOp()(point, *arrays), mode="NUMBA")
    assert_allclose(compiled(z)[1], slopes, rtol=1e-5, atol=1e-4)


def test_the_prior_is_the_documented_one(macro):
    y = 100 + 5 * macro["inflation"]
    priors = gs.Priors(mean_sd=2, ar_sd=0.8, df_median=7, error_cov=[[9]])
    drawn = gs.GSMAR(y, p=2, student=2).sample_prior(1200, priors=priors, seed=1)
    prior = {name: values.to_numpy()[0] for name, values in drawn["prior"].data_vars.items()}
    first, second = prior["ar"][:, 1, :, 0, 0].T
    scores = [
        (prior["mean"][:, 0, 0] - y.mean()) / (2 * y.std(ddof=0)),
        (np.arctanh(first / (1 - second)) - 0.5) / 0.8,
        np.arctanh(second) / 0.4,
        np.log(prior["cov"][:, 1, 0, 0] * (1 - 2 / prior["df"][:, 1]) / 9) / 1.5,
        np.log(prior["weights"][:, 0] / prior["weights"][:, 1]) / (0.75 * np.sqrt(2)),
        np.log((prior["df"][:, 0] - 2) / 5),
    ]
    assert stats.kstest(scores, "norm", axis=1).pvalue.min() > 0.001
    assert drawn["prior_predictive"]["y"].shape == (1, 1200, 200, 1)


@pytest.mark.filterwarnings("ignore:ar_matrix and ar_zeros leave no map")
@each_spec
def test_the_pymc_model_is_the_prior_times_the_twin(spec):
    model, rng = build(*spec), np.random.default_rng(1)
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


def test_every_prior_draw_is_stable():
    coordinates = Coordinates(likelihood_of(build(*SPECS[1])), gs.Priors())
    points = 2 * np.random.default_rng(0).normal(size=(200, coordinates.size))
    assert max(abs(coordinates.regimes(point).roots).max() for point in points) < 1


@pytest.mark.filterwarnings("ignore:`find_MAP` will")
def test_pymc_and_nutpie_work_on_the_model_and_agree_with_fit_map(macro):
    import nutpie

    model = gs.GSMAR(macro["gdp_growth"], p=1, student=1)
    graph, mode = model.to_pymc(), model.fit_map(seed=1)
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


@pytest.mark.parametrize("name", ["m10_gstmar", "gdpdef_gstmvar"])
def test_flat_priors_give_maximum_likelihood(name):
    case, model = reference_model(name)
    flat = model.fit_map("flat", seed=1)
    assert flat.loglik == pytest.approx(best_loglik(case), abs=1e-6)
    assert_allclose(flat.params, model.fit(seed=1).params, atol=1e-7)
    assert flat.loglik - 3 < model.fit_map(seed=1).loglik < flat.loglik


def test_the_asymptotic_normal_is_marked_as_such(fit):
    idata = fit.to_idata(500, seed=1)
    assert "not a posterior" in idata["posterior"].attrs["inference_method"]
    draws = idata["posterior"]["intercept"][:, :, 1, 0]
    assert draws.std() == pytest.approx(fit.std_errors["intercept[1,gdp_growth]"], rel=0.06)


def test_a_general_ar_constraint_says_that_it_has_a_wall():
    with pytest.warns(gs.FitWarning, match="no map onto the stable region"):
        build(*SPECS[5]).to_pymc()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: gs.Priors(ar_sd=0), "ar_sd must be a number above 0"),
        (lambda model: gs.Priors(df_median=2), "df_median"),
        (lambda model: model.to_pymc(gs.Priors(center=[1])), r"shape \(2,\)"),
        (lambda model: model.to_pymc(gs.Priors(error_cov=-np.eye(2))), "positive definite"),
        (lambda model: model.sample(priors="flat"), "improper"),
        (lambda model: model.sample(sampler="stan"), "sampler must be"),
        (lambda model: model.sample(10**12), "GB"),
    ],
)
def test_bad_requests(fit, call, message):
    with pytest.raises(gs.InputError, match=message):
        call(fit.model)
