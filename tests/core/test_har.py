"""Lags that are averaged over spans, and the dates that a regime with few coefficients needs."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import gsmar_pp as gs
from gsmar_pp.core.sample_size import least_dates
from gsmar_pp.core.spec import Spec
from tests.support.command import gsmar

SPANS = [1, 5, 22]
AVERAGES = np.array([[(lag < span) / span for span in SPANS] for lag in range(22)])
HAR = gs.Constraints(har=SPANS)


@pytest.fixture(scope="module")
def y():
    errors = np.random.default_rng(0).standard_t(6, 1200)
    return pd.Series(lfilter([1], np.r_[1, -AVERAGES @ [0.35, 0.3, 0.25]], errors), name="v")


@pytest.fixture(scope="module")
def fit(y):
    return gs.GSMAR(y, 22, student=1, constraints=HAR).fit(seed=1)


def test_one_gaussian_regime_is_corsis_regression(y):
    averages = pd.concat([y.rolling(span).mean().shift() for span in SPANS], axis=1)
    expected = sm.OLS(y, sm.add_constant(averages), missing="drop").fit()
    found = gs.GSMAR(y, 22, gaussian=1, constraints=HAR).fit(seed=1)
    assert list(found.params.index[1:4]) == [f"har[0,{span},v,v]" for span in SPANS]
    assert_allclose(found.params[:4], expected.params, atol=1e-6)
    assert found.loglik == pytest.approx(expected.llf)


@pytest.mark.parametrize("same_ar", [False, True])
@pytest.mark.parametrize("zeros", [None, [{"regime": 1, "variable": 0, "lagged": 1}]])
def test_it_is_the_matrix_of_averages(same_ar, zeros):
    rng = np.random.default_rng(1)
    data = rng.normal(size=(400, 2))
    matrix = np.kron(np.eye(1 if same_ar else 2), np.kron(AVERAGES, np.eye(4)))
    named, general = (
        gs.GSMAR(
            data, 22, gaussian=2, constraints=gs.Constraints(same_ar=same_ar, ar_zeros=zeros, **one)
        )
        for one in ({"har": SPANS}, {"ar_matrix": matrix})
    )
    free = sum(name.startswith("har") for name in named.param_names)
    params = np.r_[0, 0, 1, 1, 0.1 * rng.normal(size=free), 1, 0.2, 1, 2, 0, 2, 0.6]
    assert named.loglik(params) == pytest.approx(general.loglik(params), rel=1e-12)


def test_it_is_saved_tested_and_forecast(fit, tmp_path):
    fit.save(tmp_path / "har.gsmar")
    again = gs.load(tmp_path / "har.gsmar")
    assert again.model.constraints == HAR
    assert fit.wald_test("har[0,22,v,v] = 0").p_value < 0.01
    row = next(line for line in str(again.summary()).splitlines() if "mean of last 5" in line)
    assert f"{fit.params['har[0,5,v,v]']:.4f} ({fit.std_errors['har[0,5,v,v]']:.4f})" in row
    assert_allclose(again.forecast(3, seed=1).mean.y, fit.forecast(3, seed=1).mean.y)


def test_the_command_takes_the_spans(y, fit, tmp_path):
    y.to_csv(tmp_path / "v.csv", index=False)
    flags = ["fit", "v.csv", "-p", "22", "--student", "1", "--seed", "1", "--har"]
    assert f"{fit.loglik:.3f}" in gsmar(*flags, "1,5,22", folder=tmp_path).stdout
    assert "whole numbers" in gsmar(*flags, "1,week", folder=tmp_path).stderr


@pytest.mark.tolerates("divergences", "unsettled_chains")
def test_a_posterior_keeps_the_spans(y):
    posterior = gs.GSMAR(y, 22, gaussian=1, constraints=HAR).sample(100, chains=2, seed=1)
    ar = posterior.idata.posterior["ar"].to_numpy().reshape(-1, 22)
    assert_allclose(ar[:, 1:5], ar[:, [1] * 4])
    assert_allclose(ar[:, 5:], ar[:, [5] * 17])
    assert ar[:, 0].mean() == pytest.approx(AVERAGES[0] @ [0.35, 0.3, 0.25], abs=0.1)


@pytest.mark.tolerates("grid_edge")
def test_a_grid_gives_each_order_the_spans_that_it_reaches(y):
    grid = gs.select(y, p=[1, 5, 22], gaussian=0, student=1, constraints=HAR, seed=1)
    assert sorted(grid.table["p"].unique()) == [1, 5, 22]
    assert grid.best.model.constraints.har == tuple(s for s in SPANS if s <= grid.best.model.p)
    assert grid.best.model.p > 1


@pytest.mark.parametrize(
    ("p", "given", "message"),
    [
        (12, {"har": SPANS}, "span of 22, but p is 12"),
        (22, {"har": [1, 1]}, "different spans"),
        (22, {"har": 22}, "must be a list"),
        (22, {"har": [0, 5]}, "A span in har"),
        (22, {"har": SPANS, "ar_matrix": AVERAGES}, "either har or ar_matrix"),
        (22, {"har": SPANS, "ar_zeros": [{"lag": 2}]}, "cannot name a lag"),
    ],
)
def test_refusals(y, p, given, message):
    with pytest.raises(gs.InputError, match=message):
        gs.GSMAR(y, p, gaussian=1, constraints=gs.Constraints(**given))


@pytest.mark.parametrize(
    ("d", "given", "coefficients"),
    [
        (1, {}, 66),
        (1, {"same_ar": True}, 66),
        (1, {"har": [1, 5, 66]}, 3),
        (2, {"har": [1, 5, 66]}, 6),
        (1, {"ar_zeros": [{"lag": range(3, 67)}]}, 2),
        (1, {"ar_zeros": [{"regime": 0, "lag": range(3, 67)}]}, 66),
    ],
)
def test_the_least_dates_of_a_regime_count_its_free_coefficients(d, given, coefficients):
    spec = Spec(d=d, p=66, gaussian=2, student=0, constraints=gs.Constraints(**given))
    assert least_dates(spec) == 2 * (coefficients + d + 1)
