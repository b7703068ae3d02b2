"""The PyTensor Op. CI runs this file under both generations of PyMC."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pytensor.compile.mode import Mode
from pytensor.gradient import NullTypeGradError

import gsmar_pp as gs
from tests.support import twin

SHAPE = {"d": 2, "p": 2, "gaussian": 1, "student": 1}
each_backend = pytest.mark.parametrize(
    "mode", [Mode("py", "fast_compile"), "NUMBA"], ids=["py", "numba"]
)


@pytest.fixture
def model(macro):
    return gs.GSMAR(macro, p=2, gaussian=1, student=1)


@pytest.fixture
def params():
    return twin.random_params(np.random.default_rng(1), **SHAPE)


def twin_loglik(model, params):
    return twin.evaluate(model.data.to_numpy(), twin.split(params, **SHAPE), 2)[0].sum()


@each_backend
def test_value_and_gradient_from_one_run(model, params, mode):
    x = pt.dvector()
    loglik, _ = model.loglik_op()(x)
    function = pytensor.function([x], [loglik, pt.grad(3 * loglik, x)], mode=mode)
    value, gradient = function(params)
    expected = [twin_loglik(model, params + 1e-30j * v).imag * 1e30 for v in np.eye(len(params))]
    assert value == pytest.approx(twin_loglik(model, params), rel=1e-12)
    assert_allclose(gradient, 3 * np.array(expected), rtol=1e-8)
    ops = [type(node.op).__name__ for node in function.maker.fgraph.apply_nodes]
    assert ops.count("LoglikOp") == 1


@each_backend
def test_outside_wrong_length_and_strides(model, params, mode):
    x = pt.dvector()
    function = pytensor.function([x], model.loglik_op()(x[::-1]), mode=mode)
    assert function(params[::-1].copy())[0] == model.loglik(params)
    loglik, gradient = function(-params[::-1])
    assert loglik == -np.inf
    assert not gradient.any()
    with pytest.raises(gs.InputError, match="length"):
        function(params[:-1])


@each_backend
def test_two_data_sets_in_one_graph(model, macro, params, mode):
    other = gs.GSMAR(macro[::-1].to_numpy(), p=2, gaussian=1, student=1)
    x = pt.dvector()
    function = pytensor.function([x], [m.loglik_op()(x)[0] for m in (model, other)], mode=mode)
    assert function(params) == [model.loglik(params), other.loglik(params)]


@each_backend
def test_a_second_argument_replaces_the_data(model, macro, params, mode):
    x, data = pt.dvector(), pt.dmatrix()
    loglik, gradient = model.loglik_op()(x, data)
    function = pytensor.function([x, data], [loglik, gradient, *pt.grad(loglik, [x, data])], mode)
    y = 2 * macro.to_numpy()[:50]
    other = gs.GSMAR(y, p=2, gaussian=1, student=1)
    value, gradient, again, in_data = function(params, y)
    assert value == pytest.approx(twin_loglik(other, params), rel=1e-12)
    assert_allclose([gradient, again], [other.score(params)] * 2, rtol=1e-8)
    step = 1e-6 * np.random.default_rng(0).normal(size=y.shape)
    change = function(params, y + step)[0] - function(params, y - step)[0]
    assert change == pytest.approx(2 * (in_data * step).sum(), rel=1e-5)
    with pytest.raises(gs.InputError, match="a column for each series"):
        function(params, y[:, :1])


@pytest.mark.usefixtures("python_mode")
def test_other_data_keep_the_regressors_and_the_excluded_dates(macro, params):
    options = {"p": 2, "gaussian": 1, "student": 1, "trend": True, "exclude": "1980"}
    op = gs.GSMAR(macro, **options).loglik_op()
    other = (macro + 1).mask(np.eye(*macro.shape, k=-9, dtype=bool))
    params = np.append(params, [0.01, -0.02])
    expected = gs.GSMAR(other, **options, missing="skip").loglik(params)
    assert op(params, other.iloc[:, ::-1])[0].eval() == pytest.approx(expected, rel=1e-12)
    with pytest.raises(gs.InputError, match="a row for each"):
        op(params, macro[1:])[0].eval()


def test_jax_is_refused_with_the_reason(model):
    x = pt.dvector()
    with pytest.raises(gs.InputError, match="JAX cannot compile"):
        pytensor.function([x], model.loglik_op()(x)[0], mode="JAX")


def test_numba_calls_the_kernel_without_python(model, params):
    x = pt.dvector()
    graph = pytensor.function([x], model.loglik_op()(x), mode="NUMBA").vm.jit_fn
    assert graph(params)[0] == model.loglik(params)
    calls = []
    sys.setprofile(lambda frame, event, _: calls.append(frame.f_code.co_filename))
    graph(params)
    sys.setprofile(None)
    assert not [name for name in calls if "gsmar_pp" in name and name != __file__]


def test_shapes_are_checked_when_the_graph_is_built(model):
    for wrong in [pt.dmatrix(), np.zeros(3)]:
        with pytest.raises(gs.InputError, match="length 28"):
            model.loglik_op()(wrong)


def test_second_derivatives_are_refused(model):
    x = pt.dvector()
    with pytest.raises(NullTypeGradError):
        pt.grad(pt.grad(model.loglik_op()(x)[0], x)[0], x)


def test_a_pickled_op_compiles_in_a_new_process(model, params):
    program = (
        "import pickle, sys, pytensor, pytensor.tensor as pt;"
        "op, params = pickle.load(sys.stdin.buffer); x = pt.dvector();"
        "print(float(pytensor.function([x], op(x)[0], mode='NUMBA')(params)))"
    )
    sent = pickle.dumps((model.loglik_op(), params))
    run = subprocess.run(
        [sys.executable, "-c", program], input=sent, capture_output=True, check=True
    )
    assert float(run.stdout) == model.loglik(params)


@each_backend
def test_the_ops_that_release_0_2_0_pickled_keep_their_values(mode):
    """The second has constraints of each flagged kind, a gap and a regressor."""
    file = Path(__file__).parents[1] / "released" / "ops-0.2.0.pickle"
    for op, params, loglik, score in pickle.loads(file.read_bytes()):
        x = pt.dvector()
        value, gradient = pytensor.function([x], op(x), mode=mode)(params)
        assert value == pytest.approx(loglik, abs=1e-9)
        assert_allclose(gradient, score, atol=1e-8)


def test_nuts_gives_the_known_posterior_of_an_intercept(macro):
    y = macro["gdp_growth"].to_numpy()
    with pm.Model():
        intercept = pm.Flat("intercept")
        op = gs.GSMAR(y, p=1, gaussian=1).loglik_op()
        pm.Potential("loglik", op(pt.stack([intercept, 0.3, 0.7]))[0])
        trace = pm.sample(
            1000,
            tune=300,
            chains=1,
            random_seed=1,
            progressbar=False,
            compute_convergence_checks=False,
        )
    draws = trace.posterior["intercept"].to_numpy()
    spread = np.sqrt(0.7 / (len(y) - 1))
    assert draws.mean() == pytest.approx((y[1:] - 0.3 * y[:-1]).mean(), abs=0.2 * spread)
    assert draws.std() == pytest.approx(spread, rel=0.15)
