"""Estimation with regressors and gaps, against statsmodels and against its own invariances."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import gsmar_pp as gs
from tests.support.shared_files import shared_data

pytestmark = pytest.mark.tolerates(
    "constant_stretch", "outliers", "unidentified_shocks", "unit_root"
)


def regressors(index):
    t = np.arange(len(index))
    return (
        pd.DataFrame({"wave": np.sin(t / 7), "late": t > 0.6 * len(t), "year": 1959 + t / 4}, index)
        * 1.0
    )


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize(("column", "p"), [("inflation", 3), ("tbill", 2), ("gdp_growth", 1)])
def test_one_gaussian_regime_is_a_regression_with_ar_errors(column, p):
    y = gs.example_data()[column]
    model = gs.GSMAR(
        y,
        p,
        gaussian=1,
        conditional=False,
        parametrization="mean",
        trend=True,
        seasonal=True,
        exog=regressors(y.index)[["wave", "late"]],
    )
    fit = model.fit(seed=1)
    # Theirs go: constant, regressors, lags, variance.
    order = [0, *range(p + 2, len(fit.params)), *range(1, p + 2)]
    units = np.append(1, model.exog.std())
    exog = sm.add_constant(model.exog.to_numpy()) / units
    units = np.append(units, np.ones(p + 1))
    peer = sm.tsa.SARIMAX(y.to_numpy(), exog, order=(p, 0, 0))
    assert peer.loglike(fit.params.to_numpy()[order] * units) == pytest.approx(fit.loglik, abs=1e-7)
    theirs = peer.fit(disp=False, maxiter=1000, pgtol=1e-10, factr=10, cov_type="approx")
    assert fit.loglik - 1e-5 < theirs.llf < fit.loglik + 1e-7
    errors = fit.std_errors.to_numpy()[order]
    assert abs((theirs.params / units - fit.params.to_numpy()[order]) / errors).max() < 5e-3
    assert_allclose(theirs.bse / units, errors, rtol=2e-3)
    assert (theirs.nobs, theirs.bic) == (fit.nobs, pytest.approx(fit.bic))


def test_one_gaussian_regime_with_gaps_is_least_squares_on_the_complete_rows(macro):
    y = macro.mask(np.random.default_rng(1).random(macro.shape) < 0.03)
    fit = gs.GSMAR(y, 2, gaussian=1, missing="skip", exclude=("1979", "1982")).fit(seed=1)
    y.loc["1979":"1982"] = np.nan
    rows = pd.concat([y, y.shift(1), y.shift(2)], axis=1).dropna().to_numpy()
    peer = sm.OLS(rows[:, 0], sm.add_constant(rows[:, 2:])).fit(cov_type="HC0")
    first_equation = [0, 2, 4, 6, 8]
    assert (fit.nobs, fit.quantile_residuals.count().tolist()) == (len(rows), [len(rows)] * 2)
    assert_allclose(fit.params.iloc[first_equation], peer.params, rtol=1e-7)
    assert_allclose(np.diag(fit.cov_params("robust"))[first_equation], peer.bse**2, rtol=1e-5)
    assert_allclose(fit.conditional_mean["gdp_growth"].dropna(), peer.fittedvalues, rtol=1e-6)
    assert fit.bic == pytest.approx(-2 * fit.loglik_terms.sum() + 13 * np.log(len(rows)))


@pytest.mark.parametrize("method", ["fit", "fit_map"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"conditional": False, "exclude": ["1975Q2", ("1980", "1981")]},
        {"parametrization": "mean", "constraints": gs.Constraints(same_means=[[0, 1]], df=[6])},
        {"constraints": gs.Constraints(same_ar=True, impact=["+ 0", "* +"], weights=[0.6, 0.4])},
    ],
    ids=["plain", "exact with gaps", "same means", "structural"],
)
def test_adding_gamma_z_and_changing_its_units_changes_only_gamma(macro, options, method):
    z = regressors(macro.index)
    gamma = np.array([[30, -2, 0.5], [0, 1e3, -7]])
    units = np.array([1e-6, -3, 1e9])

    def fitted(y, exog):
        model = gs.GSMAR(y, 1, gaussian=1, student=1, exog=exog, **options)
        return getattr(model, method)(seed=1, rounds=24)

    fit = fitted(macro, z)
    other = fitted(macro + z.to_numpy() @ gamma.T, z * units)
    change = np.append(np.zeros(len(fit.params) - 6), gamma.T)
    factors = np.append(np.ones(len(fit.params) - 6), units.repeat(2))
    assert other.loglik == pytest.approx(fit.loglik, abs=1e-6)
    assert abs((other.params * factors - change - fit.params) / fit.std_errors).max() < 1e-4
    assert_allclose(other.std_errors * abs(factors), fit.std_errors, rtol=1e-4)
    assert abs(fit.gradient * fit.std_errors).max() < 1e-4
    assert_allclose(other.quantile_residuals, fit.quantile_residuals, atol=1e-5)
    assert_allclose(
        other.residual_tests(2).table["statistic"],
        fit.residual_tests(2).table["statistic"],
        rtol=1e-3,
    )
    assert len(other.warnings) == len(fit.warnings)


def test_a_regressor_far_from_zero_costs_no_digits(macro):
    z = regressors(macro.index)
    near, far = (gs.GSMAR(macro, 2, student=1, exog=z + shift).fit(seed=1) for shift in (0, 1e6))
    assert_allclose(far.params[2:], near.params[2:], rtol=1e-5)
    assert_allclose(far.std_errors[2:], near.std_errors[2:], rtol=1e-5)


def test_errors_of_means_and_intercepts_are_those_of_either_parametrization(macro):
    fit = gs.GSMAR(macro, 2, student=1, exog=regressors(macro.index)).fit(seed=1)
    table = fit.regime_estimates()["std_error"]
    for form in (fit, fit.reparametrize("mean")):
        assert_allclose(table[form.params.index[:2]], form.std_errors[:2], rtol=1e-5)
        name = "exog[inflation,late]"
        ratio = form.params[name] / form.std_errors[name]
        assert form.wald_test(f"{name} = 0").statistic == pytest.approx(ratio**2)


def test_a_likelihood_ratio_tests_regressors_on_the_same_dates(macro):
    def fitted(**options):
        return gs.GSMAR(macro, 1, student=1, **{"exclude": "1980"} | options).fit(seed=1)

    large, small = fitted(trend=True, seasonal=True), fitted(exog=np.arange(202) * 3.0 + 1)
    test = large.lr_test(small)
    assert (test.df, test.statistic) == (6, pytest.approx(2 * (large.loglik - small.loglik)))
    assert large.lr_test(fitted()).df == 8
    assert large.model.fit(start=fitted(), rounds=0).loglik == pytest.approx(large.loglik)
    with pytest.raises(gs.InputError, match="a regressor that the larger lacks"):
        large.lr_test(fitted(exog=regressors(macro.index)["wave"]))
    with pytest.raises(gs.InputError, match="explain different dates"):
        large.lr_test(fitted(exclude="1981"))


def test_derived_fits_keep_the_gaps_and_regressors(macro):
    model = gs.GSMAR(macro, 1, gaussian=2, seasonal=True, exclude="1980")
    fit = model.fit(seed=1, rounds=24)
    structural = fit.to_structural().reorder_shocks([1, 0]).flip_shocks(0)
    assert structural.loglik == pytest.approx(fit.loglik)
    assert_allclose(structural.params[-6:], fit.params[-6:])
    assert structural.structural_shocks.count().tolist() == [fit.nobs] * 2
    restricted = gs.GSMAR(
        macro,
        1,
        gaussian=2,
        seasonal=True,
        exclude="1980",
        constraints=gs.Constraints(same_ar=True),
    ).fit(start=fit, rounds=0)
    assert (restricted.score_test().df, fit.lr_test(restricted).df) == (4, 4)


@pytest.mark.parametrize("column", ["ip", "unrate"])
def test_an_outlier_that_is_excluded_or_has_dummies_is_no_longer_one(column):
    y = shared_data("us_monthly")[column]
    pandemic = y["2020-03":"2020-12"].index
    dummies = pd.DataFrame({str(date.date()): y.index == date for date in pandemic}, y.index)

    def is_warned(**options):
        return "outlier" in " ".join(gs.GSMAR(y, 2, gaussian=1, **options).fit(seed=1).warnings)

    assert [is_warned(), is_warned(exclude=pandemic), is_warned(exog=dummies)] == [
        True,
        False,
        False,
    ]
