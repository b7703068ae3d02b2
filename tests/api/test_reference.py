"""Results at the parameters of each reference case."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gsmar_pp as gs
from tests.support.shared_files import (
    CONSTRAINED,
    SHIPPED,
    UNCONSTRAINED,
    reference_model,
    reference_results,
    shared,
    shared_data,
)

each_case = pytest.mark.parametrize("name", UNCONSTRAINED + CONSTRAINED)


def test_no_case_is_left_out():
    assert {path.stem for path in shared("reference").glob("*.json")} == {
        *UNCONSTRAINED,
        *CONSTRAINED,
    }


@each_case
@pytest.mark.parametrize("kind", ["conditional", "exact"])
def test_likelihood(name, kind):
    case, model = reference_model(name, conditional=kind == "conditional")
    assert model.loglik(case["params"]) == pytest.approx(case[f"loglik_{kind}"], abs=1e-7)


@each_case
def test_criteria_moments_and_residuals(name):
    case, fit = reference_results(name)
    for key in ["aic", "hqic", "bic"]:
        assert getattr(fit, key) == pytest.approx(case[key], abs=1e-7)
    for key in ["mean", "autocovariances"]:
        assert_allclose(getattr(fit.process, key), case[key], atol=1e-7, rtol=0)
    for key in [
        "mixing_weights",
        "conditional_mean",
        "conditional_cov",
        "quantile_residuals",
        "pearson_residuals",
    ]:
        assert_allclose(np.asarray(getattr(fit, key))[case["rows"]], case[key], atol=1e-7, rtol=0)


@each_case
def test_standard_errors_and_tests(name):
    case, fit = reference_results(name)
    assert_allclose(fit.std_errors, case["std_errors"], rtol=0.005)
    if "score_test" in case:
        assert fit.score_test().statistic == pytest.approx(case["score_test"], rel=0.001)
    if "residual_tests" in case:
        expected, table = pd.DataFrame(case["residual_tests"]), fit.residual_tests((1, 3, 6)).table
        assert table[["test", "lags", "df"]].equals(expected[["test", "lags", "df"]])
        assert_allclose(table["statistic"], expected["statistic"], rtol=0.001)
        assert_allclose(table["p_value"], expected["p_value"], atol=1e-4)


@each_case
def test_responses_and_forecasts(name):
    case, fit = reference_results(name)
    last_regime, last_shock = len(fit.process.weights) - 1, len(case["columns"]) - 1
    assert_allclose(fit.irf(8, regime=last_regime).mean["y"], case["irf"], atol=1e-7, rtol=0)
    if "girf" in case:
        girf = fit.girf(
            6, shocks=last_shock, size=2, history=fit.model.data, n_paths=200_000, seed=1
        )
        found, error = (
            np.hstack([data["y"], data["weights"]])[..., 0] for data in (girf.mean, girf.std_error)
        )
        noise = np.hypot(error, np.array(case["girf_path_sd"]) / np.sqrt(400_000))
        assert (abs(found - case["girf"]) <= 4.5 * noise + 1e-9).all()
    if "forecast_quantiles" in case:
        draws = fit.forecast(6, n_paths=200_000, seed=1).draws["y"].to_numpy()
        for share, quantile in zip([0.05, 0.5, 0.95], case["forecast_quantiles"], strict=True):
            noise = np.sqrt(share * (1 - share) * (1 / 200_000 + 1 / 400_000))
            assert_allclose((draws < quantile).mean(axis=0), share, atol=4.5 * noise, rtol=0)


def test_the_shipped_cases_and_data_are_the_shared_ones():
    assert gs.example_data().equals(shared_data("us_macro"))
    shipped = {file.name: file.read_text() for file in SHIPPED.glob("*.json")}
    assert shipped == {
        file.name: file.read_text() for file in shared("reference").glob("us_macro_*")
    }
