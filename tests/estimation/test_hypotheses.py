"""Hypothesis tests and further standard errors, against statsmodels and the twin."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import gsmar_pp as gs
from tests.support import twin


@pytest.fixture
def regression(macro):
    y = macro["inflation"].to_numpy()
    return gs.GSMAR(y, p=2, gaussian=1).fit(seed=1), sm.OLS(
        y[2:], sm.add_constant(np.c_[y[1:-1], y[:-2]])
    )


def test_robust_covariance_and_wald_are_whites(regression):
    fit, ols = regression
    white = ols.fit(cov_type="HC0")
    assert_allclose(fit.cov_params("robust").iloc[:3, :3], white.cov_params(), rtol=1e-6)
    expected = white.wald_test(["x1 = 2 * x2", "const = 0.3"], scalar=True)
    by_name = fit.wald_test(
        ["ar[0, 1, y, y] / 2 == ar[0,2,y,y]", "-(intercept[0,y] - 0.3)"], kind="robust"
    )
    by_matrix = fit.wald_test([[0, 1, -2, 0], [1, 0, 0, 0]], [0, 0.3], kind="robust")
    for test in (by_name, by_matrix):
        assert (test.statistic, test.p_value, test.df) == pytest.approx(
            (expected.statistic, expected.pvalue, 2), rel=1e-5
        )


def test_sandwich_of_an_exact_student_mixture(macro):
    shape = {"p": 1, "gaussian": 1, "student": 1}
    fit = gs.GSMAR(macro["inflation"], **shape, conditional=False).fit(seed=1)
    y, params = fit.model.data.to_numpy(), fit.params.to_numpy()
    steps = [twin.split(params + 1e-30j * unit, 1, **shape) for unit in np.eye(len(params))]
    scores = np.array([twin.evaluate(y, regimes, 1, False)[0].imag * 1e30 for regimes in steps])
    bread = fit.cov_params().to_numpy()
    assert_allclose(fit.cov_params("robust"), bread @ scores @ scores.T @ bread, rtol=1e-5)


def test_delta_method_equals_the_other_parametrization(fit):
    errors = fit.regime_estimates()["std_error"]
    for direct in (fit.std_errors, fit.reparametrize("mean").std_errors):
        shared = direct.index.intersection(errors.index)
        assert len(shared) == 5
        assert_allclose(errors[shared], direct[shared], rtol=1e-5)
    assert errors["weights[1]"] == pytest.approx(errors["weights[0]"])


def test_likelihood_ratio_of_a_linear_lag(regression, macro):
    fit, ols = regression
    shorter = sm.OLS(ols.endog, ols.exog[:, :2]).fit()
    expected = ols.fit().compare_lr_test(shorter)
    y = macro["inflation"].to_numpy()
    zero = gs.GSMAR(y, p=2, gaussian=1, constraints=gs.Constraints(ar_zeros={"lag": 2}))
    for model in (zero, gs.GSMAR(y[1:], p=1, gaussian=1)):
        test = fit.lr_test(model.fit(seed=1))
        assert (test.statistic, test.p_value, test.df) == pytest.approx(expected)
    score = zero.fit(seed=1).score_test()
    assert score.p_value == pytest.approx(stats.chi2.sf(score.statistic, 1))


def test_lr_test_refuses_what_is_not_chi_square(fit, macro):
    def other(data=macro, p=1, gaussian=2, constraints=None, **spec):
        constraints = constraints or gs.Constraints(same_ar=True)
        return gs.GSMAR(data, p, gaussian=gaussian, constraints=constraints, **spec).fit(seed=1)

    cases = {
        "different data": other(macro * 2),
        "number or kind of regimes": other(gaussian=1),
        "kind of regimes": other(gaussian=1, student=1),
        "different orders": other(p=2),
        "conditional and the other exact": other(conditional=False),
        "Call lr_test on the larger": fit,
        "must be the Results": fit.model,
    }
    for message, restricted in cases.items():
        with pytest.raises(gs.InputError, match=message):
            fit.lr_test(restricted)
    with pytest.raises(gs.InputError, match="not nested"):
        other(constraints=gs.Constraints(weights=[0.5, 0.5])).lr_test(other())
    with pytest.raises(gs.InputError, match="not at its maximum"):
        fit.model.at(fit.params * 0.8).lr_test(other())
    with pytest.raises(gs.InputError, match="constraints remove"):
        fit.score_test()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["weights[7] = 0"], "not a number or one of model.param_names"),
        (["weights[0] * weights[0] = 1"], "not linear"),
        (["weights[0] = "], "not an equation"),
        (["__import__('os') = 1"], "not a number"),
        ([["weights[0] = 1", "2 * weights[0] = 2"]], "full rank"),
        ([np.eye(3)], "19 columns"),
        ([np.eye(19), [1, 2]], "c has 2 numbers"),
    ],
)
def test_bad_wald_tests(fit, arguments, message):
    with pytest.raises(gs.InputError, match=message):
        fit.wald_test(*arguments)
