"""The methods that are linear in the lags, against the twin and against 80-digit arithmetic."""

from unittest import mock

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import gsmar_pp as gs
from gsmar_pp.api.model import likelihood_of
from gsmar_pp.core._native import INSTRUCTION_SETS, Kernel
from tests.core.test_gaps_and_regressors import STEP, random_case
from tests.core.test_kernel import compare, kernels, lag_covariance, precise_loglik
from tests.support import twin

SIZES = [(1, 12), (1, 29), (2, 8), (3, 7), (4, 5), (5, 5), (7, 4)]


def shape_of(d, p):
    return {"d": d, "p": p, "gaussian": 1, "student": 1, "parametrization": "intercept"}


def with_roots(roots, p):
    """The coefficients of p lags, whose other roots lie on a circle of radius 0.7."""
    others = np.r_[1, np.zeros(p - len(roots) - 1), 0.7 ** (p - len(roots))]
    return -np.convolve(np.poly(roots), others)[1:]


@pytest.mark.parametrize(("d", "p"), SIZES)
@pytest.mark.parametrize("n_obs", [3, 530])
def test_terms_and_gradient_are_the_twins(d, p, n_obs):
    compare(shape_of(d, p), n_obs, n_obs > 3, np.random.default_rng([d, p]), tolerance=1e-9)


@pytest.mark.parametrize(("d", "p"), [(1, 12), (4, 5)])
@pytest.mark.parametrize("root", [0.999, 1 - 1e-5])
def test_near_unit_roots(d, p, root):
    compare(shape_of(d, p), 90, False, np.random.default_rng(p), root=root, tolerance=1e-7)


@pytest.mark.parametrize(("d", "p"), [(1, 13), (3, 6)])
@pytest.mark.parametrize("conditional", [True, False])
@mock.patch.object(twin, "lag_covariance", lag_covariance)
def test_gaps_regressors_and_the_gradient_in_the_data(d, p, conditional):
    rng = np.random.default_rng(d)
    likelihood, params, y, terms = random_case(shape_of(d, p), 600, 2, 0.01, conditional, rng)
    way, data_way = rng.normal(size=len(params)) * likelihood.units.sizes, rng.normal(size=y.shape)
    slope = terms(params + STEP * 1j * way).sum().imag / STEP
    data_slope = terms(params + 0j, y + STEP * 1j * data_way).sum().imag / STEP
    for name in INSTRUCTION_SETS:
        kernel = Kernel(likelihood.kernel.header, likelihood.kernel.data, name)
        loglik, gradient, data_gradient = kernel.loglik_and_gradients(params)
        assert_allclose(loglik, terms(params).sum(), rtol=1e-10)
        assert_allclose([way @ gradient, (data_way * data_gradient).sum()], [slope, data_slope])
        assert_allclose(data_gradient[~likelihood.is_read], 0, atol=1e-12)


def test_an_outlier_of_a_million_deviations_leaves_the_later_dates_their_digits():
    rng = np.random.default_rng(0)
    params = twin.random_params(rng, 1, 12, 0, 2)
    y = rng.normal(size=(300, 1))
    y[100] = 1e6
    expected, *_ = twin.evaluate(y[101:], twin.split(params, 1, 12, 0, 2), 12)
    for kernel in kernels(y, 12, 0, 2):
        assert_allclose(kernel.by_date(params)[0][101:], expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    "roots", [[1 - 1e-7, 0.5], [0.999, 0.97], [0.999, 0.999], [0.98, 0.98, 0.98]], ids=str
)
def test_digits_where_roots_crowd_near_the_unit_circle(roots):
    """These pass from the windows to their refinement, and on to the powers."""
    y = np.random.default_rng(0).normal(size=15).cumsum()
    params = np.array([0.3, *with_roots(roots, 12), 1.7, 5])
    way = np.random.default_rng(1).normal(size=len(params))
    with mpmath.workdps(80):
        step = mpmath.mpf(10) ** -40

        def precise(size):
            point = [mpmath.mpf(a) + size * b for a, b in zip(params, way, strict=True)]
            return precise_loglik(y, point[0], point[1:-2], *point[-2:])

        expected = precise(0)
        slope = float((precise(step) - expected) / step)
    for kernel in kernels(y[:, None], 12, 0, 1, False, "mean"):
        loglik, gradient = kernel.loglik_and_gradient(params)
        assert loglik == pytest.approx(float(expected), abs=1e-8)
        assert way @ gradient == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize("p", [5, 12])
@pytest.mark.parametrize("roots", [[0.95] * 4, [0.93] * 4, [0.9] * 4, [0.997] * 3], ids=str)
def test_a_value_has_three_decimals_or_is_minus_infinity(roots, p):
    y = np.random.default_rng(0).normal(size=p + 4).cumsum()
    params = np.array([0.3, *with_roots(roots, p), 1.7, 5])
    with mpmath.workdps(80):
        mean, *ar, variance, df = map(mpmath.mpf, params)
        expected = float(precise_loglik(y, mean, ar, variance, df))
    for kernel in kernels(y[:, None], p, 0, 1, False, "mean"):
        loglik = kernel.loglik(params)
        assert loglik == pytest.approx(expected, abs=1e-4) or (loglik == -np.inf and roots[0] > 0.9)


@pytest.mark.parametrize("roots", [[1.0], [-1.0], [1.0001, 0.5], [1.0001, 0.999], [3.0]], ids=str)
def test_unstable_lags_have_no_likelihood(roots):
    params = np.array([0.3, *-np.poly(roots)[1:], *np.zeros(12 - len(roots)), 1.7, 5])
    for kernel in kernels(np.random.default_rng(0).normal(size=(40, 1)), 12, 0, 1, True, "mean"):
        assert kernel.loglik(params) == -np.inf


@pytest.mark.parametrize("is_persistent", [False, True])
def test_the_gradient_of_the_prior_is_its_slope(is_persistent):
    """Two roots of 0.997 take the powers, and two series show any wrong transpose."""
    rng = np.random.default_rng(2)
    model = gs.GSMAR(rng.normal(size=(80, 2)), 8, student=1, parametrization="mean")
    penalised = likelihood_of(model).with_priors(gs.Priors()).penalised
    basis = np.array([[1, 0.5], [-0.3, 1]])
    by_lag = zip(
        with_roots([0.997 if is_persistent else 0.6] * 2, 8), with_roots([0.5], 8), strict=True
    )
    ar = [(basis @ np.diag(lag) @ np.linalg.inv(basis)).T.ravel() for lag in by_lag]
    params = np.r_[0.1, -0.2, *ar, 1.2, 0.3, 0.9, 6]
    _, gradient = penalised.loglik_and_gradient(params)
    for way in np.eye(len(params))[[0, 3, 4, 31, 32, 33, 34, 35, 36]]:
        step = 1e-9 if is_persistent and way[2:34].any() else 1e-4 if is_persistent else 1e-6
        rise = penalised.loglik(params + step * way) - penalised.loglik(params - step * way)
        assert way @ gradient == pytest.approx(rise / (2 * step), rel=2e-3, abs=1e-5)


@pytest.mark.parametrize(("d", "p"), [(1, 7), (3, 9)])
@pytest.mark.parametrize("outlier", [0, 1e6])
def test_the_weights_along_a_simulated_path_are_the_twins(d, p, outlier):
    rng = np.random.default_rng(p)
    shape = shape_of(d, p) | {"gaussian": 0, "student": 2}
    params = twin.random_params(rng, **shape)
    history = rng.normal(size=(p, d))
    history[0, 0] += outlier
    process = gs.GSMAR(rng.normal(size=(200, d)), p, student=2).at(params).process
    draws = process.simulate(150, history=history, seed=1).draws
    y = np.vstack([history, draws.y[0]])
    assert_allclose(
        draws.weights[0], twin.evaluate(y, twin.split(params, **shape), p)[1], atol=1e-9
    )
