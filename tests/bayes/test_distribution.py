"""gs.MixtureAR and gs.stable_ar. CI runs this file under both generations of PyMC."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pytensor.compile.mode import Mode

import gsmar_pp as gs
from tests.support import twin
from tests.support.shared_files import CONSTRAINED, UNCONSTRAINED, reference_results

pytestmark = pytest.mark.usefixtures("python_mode")

each_backend = pytest.mark.parametrize(
    "mode", [Mode("py", "fast_compile"), "NUMBA"], ids=["py", "numba"]
)
PROCESS = {
    "weights": np.array([0.5, 0.3, 0.2]),
    "means": np.array([[0.0, 10], [1, 14], [-1, 8]]),
    "ar": np.random.default_rng(0).uniform(-0.3, 0.3, (3, 2, 2, 2)),
    "cov": np.array([[[1, 0.3], [0.3, 2]], [[2, -1], [-1, 3]], [[0.5, 0], [0, 4]]]),
    "df": np.array([np.inf, 9, 12]),
}
SERIES = gs.Process(**PROCESS).simulate(30, seed=1).draws["y"][0].to_numpy()


def twin_loglik(series, weights, means, ar, cov, df):
    df = [None if np.isinf(one) else one for one in df]
    regimes = list(zip(weights, means, map(np.hstack, ar), cov, df, strict=True))
    usable = np.isfinite(series).all(axis=1)
    parts = twin.stretches(usable, ar.shape[1])
    return sum(twin.evaluate(series[rows], regimes, ar.shape[1], False)[0].sum() for rows in parts)


def central_differences(function, arrays, k):
    gradient = np.zeros(arrays[k].shape)
    for at in np.ndindex(gradient.shape):
        step = np.zeros(gradient.shape)
        step[at] = 1e-6
        above, below = (
            function(*arrays[:k], arrays[k] + h, *arrays[k + 1 :]) for h in (step, -step)
        )
        gradient[at] = (above - below) / 2e-6
    return gradient


def logp_and_gradients(arrays, mode):
    """Compiled for arrays of those dimensions and any shape."""
    series, *process = inputs = [pt.tensor(shape=(None,) * one.ndim, dtype=float) for one in arrays]
    logp = pm.logp(gs.MixtureAR.dist(**dict(zip(PROCESS, process, strict=True))), series).sum()
    return pytensor.function(inputs, [logp, *pt.grad(logp, inputs)], mode=mode)


@pytest.mark.parametrize("name", UNCONSTRAINED + CONSTRAINED)
def test_logp_is_the_exact_likelihood_of_the_reference_cases(name):
    case, results = reference_results(name)
    process = results.process
    series = gs.MixtureAR.dist(
        weights=process.weights,
        means=process.regime_means,
        ar=process.ar,
        cov=process.cov,
        df=process.df,
    )
    logp = pm.logp(series, results.model.data.to_numpy()).eval()
    assert logp == pytest.approx(case["loglik_exact"], abs=1e-7)


@each_backend
def test_gradients_in_every_argument_with_gaps_and_any_order_of_regimes(mode):
    function = logp_and_gradients([SERIES, *PROCESS.values()], mode)
    with_gaps = SERIES.copy()
    with_gaps[[9, 11, 20], [0, 1, 0]] = np.nan
    for series, order in [(SERIES, [0, 1, 2]), (with_gaps, [2, 0, 1])]:
        arrays = [series, *(one[order] for one in PROCESS.values())]
        logp, *gradients = function(*arrays)
        assert logp == pytest.approx(twin_loglik(*arrays), rel=1e-12)
        for k, gradient in enumerate(gradients):
            expected = central_differences(lambda *moved: function(*moved)[0], arrays, k)
            assert_allclose(gradient, expected, rtol=1e-5, atol=1e-6)

    for name, outside in [
        ("weights", np.array([0.5, 0.5, 0.5])),
        ("weights", np.array([1.2, -0.1, -0.1])),
        ("means", np.nan * PROCESS["means"]),
        ("ar", 9 * PROCESS["ar"]),
        ("cov", np.linalg.cholesky(PROCESS["cov"])),
        ("cov", -PROCESS["cov"]),
        ("df", np.array([np.inf, 2, 5])),
        ("df", np.array([np.nan, 5, 5])),
    ]:
        logp, *gradients = function(SERIES, *(PROCESS | {name: outside}).values())
        assert logp == -np.inf
        assert not any(gradient.any() for gradient in gradients)
    with pytest.raises(gs.InputError, match="more than p rows"):
        function(SERIES[:2], *PROCESS.values())
    with pytest.raises(gs.InputError, match="must have shape"):
        function(SERIES, *(PROCESS | {"df": np.ones(2)}).values())


def test_units_change_only_the_jacobian():
    scale = np.array([1e-9, 1e12])
    moved = PROCESS | {
        "means": PROCESS["means"] * scale,
        "ar": PROCESS["ar"] * np.outer(scale, 1 / scale),
        "cov": PROCESS["cov"] * np.outer(scale, scale),
    }
    logp = pm.logp(gs.MixtureAR.dist(**moved), SERIES * scale).eval()
    assert logp == pytest.approx(twin_loglik(SERIES, **PROCESS) - len(SERIES) * np.log(1e3))


@each_backend
def test_a_panel_is_the_sum_of_its_series(mode):
    panel = np.array([SERIES, SERIES[::-1]])
    means = np.array([PROCESS["means"], PROCESS["means"] + 1])
    arrays = [panel, *(PROCESS | {"means": means}).values()]
    logp, *gradients = logp_and_gradients(arrays, mode)(*arrays)

    def of_twin(panel, weights, means, *rest):
        return sum(twin_loglik(y, weights, m, *rest) for y, m in zip(panel, means, strict=True))

    assert logp == pytest.approx(of_twin(*arrays))
    for k in (2, 3):
        assert_allclose(gradients[k], central_differences(of_twin, arrays, k), atol=1e-5)


def test_numba_calls_the_kernel_without_python():
    arrays = [SERIES, *PROCESS.values()]
    graph = logp_and_gradients(arrays, "NUMBA").vm.jit_fn
    graph(*arrays)
    calls = []
    sys.setprofile(lambda frame, event, _: calls.append(frame.f_code.co_filename))
    graph(*arrays)
    sys.setprofile(None)
    assert not [name for name in calls if "gsmar_pp" in name and name != __file__]


def test_draws_have_the_moments_of_the_process_from_the_first_row():
    process = gs.Process(**PROCESS)
    reordered = {name: value[::-1] for name, value in PROCESS.items()}
    draws = pm.draw(gs.MixtureAR.dist(**reordered, shape=(4000, 4, 2)), random_seed=1)
    gaps = draws - process.mean.to_numpy()
    autocovariances = process.autocovariances.to_numpy()
    assert_allclose(gaps.mean(axis=0), 0, atol=0.16)
    for later, earlier in [(0, 0), (1, 0), (3, 3), (3, 2), (3, 1)]:
        found = gaps[:, later].T @ gaps[:, earlier] / len(gaps)
        assert_allclose(found, autocovariances[later - earlier], rtol=0.08, atol=0.15)


@each_backend
def test_draws_follow_the_seed_and_a_panel_its_own_parameters(mode):
    means = np.array([PROCESS["means"], PROCESS["means"] + 100])
    series = gs.MixtureAR.dist(**PROCESS | {"means": means}, shape=(2, 50, 2))
    first, again = (pm.draw(series, draws=2, random_seed=1, mode=mode) for _ in range(2))
    assert (first == again).all()
    assert (first[0] != first[1]).all()
    assert_allclose(first[:, 1].mean() - first[:, 0].mean(), 100, atol=2)


def test_data_can_be_replaced_and_predicted():
    with pm.Model(coords={"time": range(30), "series": ["a", "b"]}) as model:
        shift = pm.Normal("shift")
        data = pm.Data("data", SERIES, dims=("time", "series"))
        process = PROCESS | {"means": PROCESS["means"] + shift, "df": [np.inf, 9 + shift, 12]}
        gs.MixtureAR("y", **process, observed=data, dims=("time", "series"))
        logp = model.compile_logp(model.observed_RVs)
        assert logp({"shift": 0}) == pytest.approx(twin_loglik(SERIES, **PROCESS))
        pm.set_data({"data": SERIES[:12]}, coords={"time": range(12)})
        assert logp({"shift": 0}) == pytest.approx(twin_loglik(SERIES[:12], **PROCESS))
        prior = pm.sample_prior_predictive(3, random_seed=1)
    assert dict(prior["prior_predictive"].sizes) == {"chain": 1, "draw": 3, "time": 12, "series": 2}


def test_missing_values_are_imputed_from_the_mean_of_the_process():
    observed = pd.DataFrame(SERIES).mask(np.eye(30, 2, k=-5, dtype=bool))
    with pm.Model() as model, pytest.warns(pm.exceptions.ImputationWarning):
        gs.MixtureAR("y", **PROCESS, observed=observed)
    assert_allclose(model.initial_point()["y_unobserved"], gs.Process(**PROCESS).mean)
    logp = model.compile_logp()({"y_unobserved": SERIES[[5, 6], [0, 1]]})
    assert logp == pytest.approx(twin_loglik(SERIES, **PROCESS))


def test_one_series_may_be_a_vector_and_a_latent_one_starts_at_its_mean():
    process = {"weights": [1], "means": [[3]], "ar": [[[[0.5]]]], "cov": [[[0.75]]]}
    with pm.Model() as model:
        gs.MixtureAR("y", **process, observed=pd.Series([3.0, 4.0]))
        gs.MixtureAR("x", **process, shape=(4, 1))
    assert model.initial_point()["x"].tolist() == [[3]] * 4
    expected = -np.log(2 * np.pi * np.sqrt(0.75)) - 1 / 1.5
    assert model.point_logps(round_vals=9)["y"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"means": np.zeros(3)}, r"means must have shape \(M, d\)"),
        ({"cov": pt.tensor(shape=(3, 1, 1))}, "cov must have shape.*d = 2"),
        ({"ar": 9 * PROCESS["ar"]}, "not stable"),
        ({"weights": [1, 1, 1]}, "sum to 1"),
        ({"df": "heavy"}, "df"),
        ({"shape": 5}, "two dimensions"),
        ({"shape": (5, 3)}, "has 2 series"),
        ({"shape": None}, "Draws need a shape"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(gs.InputError, match=message):
        pm.draw(gs.MixtureAR.dist(**PROCESS | {"shape": (5, 2)} | changes))


def test_importing_the_package_does_not_load_pymc():
    program = "import sys, gsmar_pp; print({'pymc', 'pytensor'} & {*sys.modules}, dir(gsmar_pp))"
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    assert printed.startswith("set()")
    assert "'MixtureAR'" in printed


def partial_autocorrelation(ar, cov):
    """The singular values of the last lag's, from the stationary covariance of p + 1 dates."""
    d = len(cov)
    joint = twin.lag_covariance(np.hstack([*ar, np.zeros((d, d))]), cov)
    ends = np.r_[:d, -d:0]
    given = np.linalg.inv(np.linalg.inv(joint)[np.ix_(ends, ends)])
    first, last = (np.linalg.inv(np.linalg.cholesky(x)) for x in (given[:d, :d], given[d:, d:]))
    return np.linalg.svd(first @ given[:d, d:] @ last.T, compute_uv=False)


@each_backend
def test_stable_ar_has_the_given_partial_autocorrelations_and_a_gradient(mode):
    inputs = [pt.dtensor3(), pt.dmatrix()]
    ar = gs.stable_ar(*inputs)
    total = pt.sin(ar).sum()
    function = pytensor.function(inputs, [total, ar, *pt.grad(total, inputs)], mode=mode)
    rng = np.random.default_rng(1)
    for p, d in [(1, 1), (4, 1), (3, 2), (2, 3)]:
        root = rng.normal(size=(d, d)) + 2 * np.eye(d)
        arrays = [rng.normal(size=(p, d, d)), root @ root.T]
        _, ar, *gradients = function(*arrays)
        process = gs.Process(weights=[1], means=[np.zeros(d)], ar=[ar], cov=[arrays[1]])
        sizes = np.linalg.svd(arrays[0][-1], compute_uv=False)
        found = partial_autocorrelation(process.ar.to_numpy()[0], arrays[1])
        assert_allclose(found, sizes / np.hypot(1, sizes))
        for k, gradient in enumerate(gradients):
            expected = central_differences(lambda *moved: function(*moved)[0], arrays, k)
            assert_allclose(gradient, expected, rtol=1e-5, atol=1e-6)


def test_stable_ar_broadcasts_over_regimes_and_checks_shapes():
    matrices = 10 * PROCESS["ar"]
    for cov in (PROCESS["cov"], PROCESS["cov"][0]):
        pairs = zip(matrices, np.broadcast_to(cov, (3, 2, 2)), strict=True)
        assert_allclose(
            gs.stable_ar(matrices, cov).eval(), [gs.stable_ar(*x).eval() for x in pairs]
        )
    for wrong in [(np.zeros(3), np.eye(1)), (matrices, np.eye(3))]:
        with pytest.raises(gs.InputError, match=r"shape \(..., p, d, d\)"):
            gs.stable_ar(*wrong)
