"""The kernel against the NumPy twin and against 60-digit arithmetic, on each instruction set."""

from functools import lru_cache
from unittest import mock

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import lu_factor, lu_solve

from gsmar_pp.core._native import INSTRUCTION_SETS, Kernel
from tests.support import twin
from tests.support.effort import examples


def kernels(y, p, gaussian, student, conditional=True, parametrization="intercept"):
    center, scale = y.mean(axis=0), y.std(axis=0)
    kernel = Kernel.build(
        (y - center) / scale,
        center,
        scale,
        p=p,
        gaussian=gaussian,
        student=student,
        conditional=conditional,
        holds_means=parametrization == "mean",
    )
    return [Kernel(kernel.header, kernel.data, name) for name in INSTRUCTION_SETS]


@st.composite
def models(draw):
    gaussian, student = draw(st.tuples(*[st.integers(0, 3)] * 2).filter(any))
    shape = {
        "d": draw(st.integers(1, 4)),
        "p": draw(st.integers(1, 4)),
        "gaussian": gaussian,
        "student": student,
        "parametrization": draw(st.sampled_from(["intercept", "mean"])),
    }
    n_obs = draw(st.one_of(st.integers(1, 70), st.sampled_from([511, 512, 513, 1100])))
    return shape, n_obs, draw(st.booleans()), np.random.default_rng(draw(st.integers(0, 2**32)))


@lru_cache(maxsize=8)
def lyapunov_factors(d, ar_bytes):
    """A regime's companion matrix F, and the LU factors of I - F kron F."""
    ar = np.frombuffer(ar_bytes).reshape(d, -1)
    n = ar.shape[1]
    companion = np.vstack([ar, np.eye(n - d, n)])
    return companion, lu_factor(np.eye(n * n) - np.kron(companion, companion))


def lag_covariance(ar, cov):
    """The twin's, but with one real factorisation for all of a regime's complex steps.

    A step is too small to move the real part. The imaginary part solves the differentiated
    equation, which has the same matrix.
    """
    d, n = ar.shape
    companion, factors = lyapunov_factors(d, ar.real.tobytes())

    def solve(right):
        return lu_solve(factors, right.ravel(), check_finite=False).reshape(n, n)

    right = np.zeros((n, n))
    right[:d, :d] = cov.real
    sigma = solve(right)
    if not np.iscomplexobj(ar):
        return sigma
    through_ar = ar.imag @ sigma @ companion.T
    right[:d, :d] = cov.imag
    right[:d] += through_ar
    right[:, :d] += through_ar.T
    return sigma + 1j * solve(right)


def test_the_shared_factorisation_agrees_with_the_twin():
    rng = np.random.default_rng(0)
    params = twin.random_params(rng, 2, 3, 1, 0)
    stepped = params + 1e-30j * rng.normal(size=len(params))
    [(_, _, ar, cov, _)] = twin.split(stepped, 2, 3, 1, 0)
    found, wanted = lag_covariance(ar, cov), twin.lag_covariance(ar, cov)
    assert_allclose(found.real, wanted.real, rtol=1e-11)
    assert_allclose(found.imag, wanted.imag, rtol=1e-11)


@mock.patch.object(twin, "lag_covariance", lag_covariance)
def compare(shape, n_obs, conditional, rng, *, outlier=0.0, tolerance=1e-10, **extremes):
    """The log-likelihood, the results by date, and the gradient along several directions."""
    params = twin.random_params(rng, **shape, **extremes)
    p = shape["p"]
    y = 1.5 * rng.standard_normal((n_obs + p, shape["d"])) + 0.5
    y[rng.integers(len(y))] += outlier

    def expected(point):
        return twin.evaluate(y, twin.split(point, **shape), p, conditional)

    terms, weights, probabilities = expected(params)
    chosen = np.unique([*rng.integers(len(params), size=8), 0, len(params) - 1])
    directions = np.vstack([np.eye(len(params))[chosen], rng.normal(size=len(params))])
    derivatives = np.array([expected(params + 1e-30j * v)[0].sum().imag * 1e30 for v in directions])
    arguments = {key: value for key, value in shape.items() if key != "d"}
    for kernel in kernels(y, conditional=conditional, **arguments):
        loglik, gradient = kernel.loglik_and_gradient(params)
        assert loglik == kernel.loglik(params)
        assert loglik == pytest.approx(terms.sum(), rel=tolerance)
        for found, wanted in zip(
            kernel.by_date(params), [terms, weights, probabilities], strict=True
        ):
            assert_allclose(found, wanted, rtol=tolerance, atol=10 * tolerance)
        floor = tolerance * (1 + abs(gradient).max())
        assert_allclose(directions @ gradient, derivatives, rtol=100 * tolerance, atol=10 * floor)


@examples(150)
@given(models())
def test_random_models(model):
    compare(*model)


@examples(40)
@given(models(), st.sampled_from([0.999, 1 - 1e-5]))
def test_near_unit_roots(model, root):
    compare(*model, root=root, tolerance=1e-7)


@examples(40)
@given(models(), st.sampled_from([2.01, 2 + 1e-8]))
def test_df_near_two(model, df):
    compare(*model, df=df)


@examples(30)
@given(models())
def test_df_of_a_million(model):
    compare(*model, df=1e6, tolerance=1e-8)  # the twin's log-gammas cancel to nine digits


@examples(40)
@given(models(), st.sampled_from([150.0, -150.0]))
def test_hundred_sigma_outliers(model, outlier):
    compare(*model, outlier=outlier, tolerance=1e-9)


@pytest.mark.parametrize(("d", "p"), [(8, 3), (1, 19), (9, 1), (17, 1)])
def test_sizes_past_one_vector_and_tile(d, p):
    shape = {"d": d, "p": p, "gaussian": 1, "student": 1, "parametrization": "intercept"}
    compare(shape, 45, False, np.random.default_rng(d), tolerance=1e-9)


def precise_loglik(y, mean, ar, variance, df):
    """The exact log-likelihood of one Student regime of one series."""
    p = len(ar)
    system = mpmath.eye(p + 1)
    for h in range(p + 1):
        for lag, coefficient in enumerate(ar, 1):
            system[h, abs(h - lag)] -= coefficient
    gamma = mpmath.lu_solve(system, [variance] + [0] * p)

    def log_density(values):
        size, gaps = len(values), mpmath.matrix([mpmath.mpf(v) - mean for v in values])
        cov = mpmath.matrix([[gamma[abs(i - j)] for j in range(size)] for i in range(size)])
        squares = (gaps.T * mpmath.lu_solve(cov, gaps))[0]
        constant = mpmath.loggamma((df + size) / 2) - mpmath.loggamma(df / 2)
        volume = size * mpmath.log(mpmath.pi * (df - 2)) + mpmath.log(mpmath.det(cov))
        return constant - volume / 2 - (df + size) / 2 * mpmath.log1p(squares / (df - 2))

    joint = sum(log_density(y[t - p : t + 1]) for t in range(p, len(y)))
    return joint - sum(log_density(y[t - p : t]) for t in range(p + 1, len(y)))


@pytest.mark.parametrize(
    ("roots", "df", "tolerance"),
    [
        ([0.5], 1e6, 1e-13),
        ([0.5, -0.3], 1e12, 1e-13),
        ([0.5], 2 + 1e-12, 1e-13),
        ([0.5], 27.9, 1e-13),
        ([1 - 1e-9], 5, 1e-8),
        ([1 - 1e-7, 0.5], 5, 1e-8),
        ([0.999, 0.999], 5, 1e-9),
        ([0.9999, 0.9999], 5, 1e-7),
        ([0.98, 0.98, 0.98], 5, 1e-8),
    ],
)
def test_digits_where_the_twin_has_none(roots, df, tolerance):
    y = np.random.default_rng(0).normal(size=10).cumsum()
    params = np.array([0.3, *-np.poly(roots)[1:], 1.7, df])
    with mpmath.workdps(80):

        def precise(*point):
            return precise_loglik(y, point[0], point[1:-2], *point[-2:])

        point = [mpmath.mpf(value) for value in params]
        step = mpmath.mpf(10) ** -30
        expected = precise(*point)
        derivatives = []
        for k in range(len(point)):
            moved = precise(*point[:k], point[k] + step, *point[k + 1 :])
            derivatives.append(float((moved - expected) / step))
    for kernel in kernels(y[:, None], len(roots), 0, 1, False, "mean"):
        loglik, gradient = kernel.loglik_and_gradient(params)
        assert loglik == pytest.approx(float(expected), rel=tolerance)
        assert_allclose(gradient, derivatives, rtol=1e4 * tolerance, atol=1e-25)


@pytest.mark.parametrize(
    ("index", "value"),
    [(1, 1.0), (1, -1.0), (1, 1.0001), (2, 0.0), (2, -1.0), (6, 0.0), (6, 1.0), (7, 2.0)]
    + [(index, value) for index in range(8) for value in (np.nan, np.inf, -np.inf)],
)
def test_outside_the_parameter_space(index, value):
    params = np.array([0.0, 0.5, 1.0, 1.0, 0.2, 2.0, 0.4, 5.0])
    params[index] = value
    for kernel in kernels(np.random.default_rng(0).normal(size=(30, 1)), 1, 1, 1):
        loglik, gradient = kernel.loglik_and_gradient(params)
        assert loglik == kernel.loglik(params) == -np.inf
        assert not gradient.any()


def test_a_short_header_is_refused():
    [kernel, *_] = kernels(np.random.default_rng(0).normal(size=(30, 1)), 1, 1, 1)
    with pytest.raises(ValueError, match="too short"):
        Kernel(kernel.header[:-1], kernel.data)
    with pytest.raises(ValueError, match="later release"):
        Kernel(kernel.header - (np.arange(len(kernel.header)) == 2), kernel.data)


@examples(200)
@given(models(), st.lists(st.floats(), min_size=1, max_size=3))
def test_any_numbers_give_a_value_or_minus_infinity(model, numbers):
    shape, n_obs, conditional, rng = model
    params = twin.random_params(rng, **shape)
    params[rng.integers(len(params), size=len(numbers))] = numbers
    y = rng.standard_normal((n_obs + shape["p"], shape.pop("d")))
    for kernel in kernels(y, conditional=conditional, **shape):
        loglik, gradient = kernel.loglik_and_gradient(params)
        assert loglik < np.inf
        assert np.isfinite(gradient).all()
