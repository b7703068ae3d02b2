"""Exact quantiles and shortfalls, against the reference, SciPy and simulation."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import gsmar_pp as gs
from tests.support.shared_files import shared, shared_data

pytestmark = pytest.mark.tolerates(gs.SearchWarning, "unit_root", "outliers", "few_replicates")
SHARES = [0.001, 0.05, 0.5, 0.99]


@pytest.fixture(scope="module")
def rate():
    return gs.example_data()["tbill"]


@pytest.fixture(scope="module")
def mixed(rate):
    model = gs.GSMAR(rate, 2, gaussian=1, student=1, transform="log_diff", trend=True)
    return model.fit_map(seed=1, rounds=4)


def test_the_quantiles_are_those_of_the_reference():
    case = json.loads(shared("shocks", "gertler_karadi.json").read_text())
    series = shared_data(case["data"])[case["columns"]]
    series[case["differenced"]] = series[case["differenced"]].diff()
    fit = gs.GSMAR(series[1:], **case["spec"]).at(case["params"])
    forecast = fit.forecast(1, history=case["history"], n_paths=1)
    by_date = fit.conditional_quantile([0.01, 0.5, 0.95]).sel(time=forecast.draws.time[0])
    for found in (forecast.one_step_quantile([0.01, 0.5, 0.95]), by_date):
        assert_allclose(found, case["one_step_quantiles"], atol=1e-8)


def test_one_student_regime_has_the_tails_of_scipy(rate):
    fit = gs.GSMAR(rate.diff().dropna(), 1, student=1).at([0.1, 0.3, 0.5, 4])
    scale = np.sqrt(fit.conditional_cov[:, 0, 0].to_numpy() * 3 / 5)
    mean = fit.conditional_mean["tbill"]
    assert_allclose(fit.conditional_quantile(0.01)["tbill"], stats.t.ppf(0.01, 5, mean, scale))
    tail = stats.t.expect(args=(5,), lb=stats.t.ppf(0.9, 5), conditional=True)
    assert_allclose(fit.conditional_shortfall(0.9)["tbill"], mean + tail * scale)


@pytest.mark.parametrize("in_levels", [False, True])
def test_a_mixtures_tails_are_the_integrals_of_its_density(mixed, in_levels):
    forecast = mixed.forecast(1, n_paths=1)
    forecast = forecast.levels() if in_levels else forecast
    low = 0 if in_levels else -np.inf
    for q, value in forecast.one_step_quantile(SHARES)["tbill"].items():
        mass, moment = (
            integrate.quad(lambda x, k=k: x**k * forecast.one_step_density([x])[0], low, value)[0]
            for k in (0, 1)
        )
        assert mass == pytest.approx(q, rel=1e-5)
        if q < 0.5:
            assert forecast.one_step_shortfall(q).item() == pytest.approx(moment / q, rel=1e-4)
    assert np.isinf(forecast.one_step_shortfall(0.99).item()) == in_levels


def test_the_level_of_a_gaussian_log_is_lognormal(rate):
    fit = gs.GSMAR(rate, 1, gaussian=1, transform="log_diff").at([1, 0, 400])
    forecast = fit.forecast(1, n_paths=1).levels()
    law = stats.lognorm(0.2, scale=rate.iloc[-1] * np.exp(0.01))
    assert forecast.one_step_mean.item() == pytest.approx(law.mean())
    upper = law.expect(lb=law.ppf(0.95), conditional=True)
    assert forecast.one_step_shortfall(0.95).item() == pytest.approx(upper, rel=1e-6)


def test_a_calibrated_quantile_takes_its_share_from_the_earlier_dates(mixed):
    pits = stats.norm.cdf(mixed.quantile_residuals["tbill"])
    plain, found = (mixed.conditional_quantile(0.1, calibrate=own) for own in (False, True))
    assert_array_equal(found[:9], plain[:9])
    for date in (9, 60, len(pits) - 1):
        share = np.quantile(pits[:date], 0.1, method="weibull")
        assert_allclose(found.iloc[date], mixed.conditional_quantile(share).iloc[date])
    before = mixed.forecast(1, history=found.index[-2], n_paths=1)
    assert_allclose(before.one_step_quantile(0.1, calibrate=True), found.iloc[-1])
    shortfalls = mixed.conditional_shortfall(0.1, calibrate=True)
    assert_allclose(before.one_step_shortfall(0.1, calibrate=True), shortfalls.iloc[-1])


def test_no_later_value_moves_an_earlier_quantile(mixed, rate):
    changed = rate.where(rate.index < "1995", 3 * rate)
    other = gs.GSMAR(rate, 1, student=1, transform="diff").fit_map(seed=1)
    for source in (mixed, gs.pool([mixed, other], "stacking"), gs.autofit(rate[:"1990"], seed=1)):
        first, second = (
            source.with_data(data).conditional_quantile(0.05, calibrate=True)
            for data in (rate, changed)
        )
        assert_allclose(first[:"1995-01"], second[:"1995-01"], rtol=1e-12)
        assert (first["1995-04":] != second["1995-04":]).any(axis=None)


def test_gaps_and_excluded_dates_are_blank_as_in_the_mean(rate):
    data = rate.mask(rate.index == "1970-01-01")
    fit = gs.GSMAR(data, 2, student=1, missing="skip", exclude="1980").fit_map(seed=1)
    found = fit.conditional_quantile(0.5, calibrate=True)
    pd.testing.assert_frame_equal(found.isna(), fit.conditional_mean.isna())


def test_draws_of_the_parameters_give_their_mixture(rate):
    boot = gs.bootstrap(gs.GSMAR(rate[:40], 1, gaussian=1).fit(seed=1), 9, rounds=0, seed=1)
    value = boot.conditional_quantile(0.1).iloc[-1, 0]
    intercept, ar, variance = boot.params.to_numpy().T
    shares = stats.norm.cdf(value, intercept + ar * rate.iloc[38], np.sqrt(variance))
    assert shares.mean() == pytest.approx(0.1)


def test_a_forecast_knows_its_monte_carlo_error(mixed):
    means = [mixed.forecast(2, n_paths=50, seed=seed).mean.y[1, 0] for seed in range(100)]
    error = mixed.forecast(2, n_paths=5000, seed=0).std_error.y[1, 0]
    assert np.std(means) == pytest.approx(10 * error, rel=0.25)


def test_a_table_takes_several_levels(mixed):
    forecast = mixed.forecast(2, n_paths=50, seed=0)
    table = forecast.to_frame(level=[0.5, 0.975])
    assert list(table)[2:] == ["lower_50", "upper_50", "lower_97.5", "upper_97.5"]
    assert_array_equal(table["upper_50"], forecast.to_frame(level=0.5)["upper"])


@pytest.mark.parametrize("q", [0, 1, 5, [], [[0.1]], "low"])
def test_a_wrong_share_is_refused(mixed, q):
    with pytest.raises(gs.InputError, match="q must"):
        mixed.conditional_quantile(q)
