"""Levels that fix a sum of differences, against exact Gaussian conditioning."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gsmar_pp as gs
from gsmar_pp.dynamics import lookahead
from gsmar_pp.dynamics.worth import Worth, pooled_worth

pytestmark = pytest.mark.tolerates("outliers")

TRANSFORM = {"gdp": "log_diff", "rate": "diff"}


@pytest.fixture(scope="module")
def levels():
    macro = gs.example_data()[:"2006"]
    return pd.DataFrame({"gdp": np.exp(macro["gdp_growth"].cumsum() / 100), "rate": macro["tbill"]})


@pytest.fixture(scope="module", params=["fit", "posterior", "bootstrap"])
def linear(request, levels):
    model = gs.GSMAR(levels, 1, gaussian=1, transform=TRANSFORM)
    if request.param == "posterior":
        return model.sample(600, chains=2, seed=1)
    fit = model.fit(seed=1)
    return fit if request.param == "fit" else gs.bootstrap(fit, 99, seed=1)


def free_moments(params, last, steps):
    """Of a VAR(1)'s next values, stacked by date."""
    intercept, ar = params[:2], params[2:6].reshape(2, 2).T
    powers = [np.linalg.matrix_power(ar, k) for k in range(steps + 1)]
    loadings = np.block(
        [[powers[max(t - s, 0)] * (s <= t) for s in range(steps)] for t in range(steps)]
    )
    mean = loadings @ np.tile(intercept, steps) + np.vstack(powers[1:]) @ last
    return mean, loadings @ np.kron(np.eye(steps), params[[[6, 7], [7, 8]],]) @ loadings.T


def conditional_mean(results, last, rows, targets):
    """Given rows @ values = targets, and averaged over any draws. `rows` is (row, date, series)."""
    means = []
    matrix = rows.reshape(len(rows), -1)
    for params in np.atleast_2d(results.params):
        mean, cov = free_moments(params, last, rows.shape[1])
        gain = cov @ matrix.T @ np.linalg.inv(matrix @ cov @ matrix.T)
        means.append(mean + gain @ (targets - matrix @ mean))
    return np.mean(means, axis=0).reshape(-1, 2)


def assert_within_its_error(forecast, expected):
    errors = forecast.draws.y.std("path") / np.sqrt(forecast.effective_paths)
    assert (abs(forecast.mean.y - expected) <= 3.5 * errors + 1e-9).all()


@pytest.mark.parametrize(("fall", "growth"), [(6, -1.38), (9, -2.09), (15, None)])
def test_a_slump_in_levels(linear, levels, fall, growth):
    """The last is over eight deviations of the year's growth."""
    level = levels["gdp"].iloc[-1] * np.exp(-fall / 100)
    found = linear.forecast(4, given={"gdp": [None] * 3 + [level]}, given_in_levels=True, seed=1)
    rows = np.zeros((1, 4, 2))
    rows[0, :, 0] = 1
    last = linear.model.data.iloc[-1].to_numpy()
    expected = conditional_mean(linear, last, rows, np.array([-fall]))
    assert_within_its_error(found, expected)
    assert found.effective_paths > 1500
    if growth:
        assert found.mean.y[3, 0] == pytest.approx(growth, abs=0.08)


def test_a_ragged_end_in_levels(linear, levels):
    """Two blank levels hide three differences, whose sum is a slump."""
    ragged = levels.copy()
    ragged.iloc[-3:-1, 0] = ragged.iloc[-1, 1] = np.nan
    ragged.iloc[-1, 0] = 0.9 * levels["gdp"].iloc[-4]
    rows = np.zeros((3, 4, 2))
    rows[0, :3, 0] = rows[1, 0, 1] = rows[2, 1, 1] = 1
    changes = linear.model.data.to_numpy()
    if hasattr(linear, "with_data"):
        moved = linear.with_data(ragged, missing="skip")
    else:
        moved = linear = gs.bootstrap(linear.fit.with_data(ragged, missing="skip"), 49, seed=1)
    targets = np.array([100 * np.log(0.9), *changes[-3:-1, 1]])
    assert_within_its_error(
        moved.forecast(4, seed=1), conditional_mean(linear, changes[-4], rows, targets)
    )


@pytest.mark.parametrize("p", [1, 3])
def test_one_gaussian_regime_loses_no_path(levels, p, each_instruction_set):
    fit = gs.GSMAR(levels, p, gaussian=1, transform=TRANSFORM, trend=True).fit(seed=1)
    given = {"gdp": [None, 4.3, None, None, 4.1, 4.0], "rate": [9, None, None, 1]}
    assert fit.forecast(7, given=given, given_in_levels=True, seed=1).effective_paths > 9900


def test_excluded_rows_as_missing_are_in_no_sum(levels):
    fit = gs.GSMAR(levels, 1, gaussian=1, transform=TRANSFORM, exclude="2006Q4").fit(seed=1)
    given = {"rate": [None, levels["rate"].iloc[-1] + 4]}
    found = fit.forecast(2, given=given, given_in_levels=True, excluded="missing", seed=1)
    rows = np.zeros((1, 3, 2))
    rows[0, 1:, 1] = 1
    expected = conditional_mean(fit, fit.model.data.iloc[-2].to_numpy(), rows, np.array([4]))
    assert_within_its_error(found, expected[1:])
    assert_allclose(found.levels().draws.y[:, 1, 1], given["rate"][1])


def test_filters_that_collapse_under_each_draw_are_not_added_up(levels, monkeypatch):
    look_ahead = lookahead._look_ahead
    monkeypatch.setattr(lookahead, "_look_ahead", lambda *x: [0 * one for one in look_ahead(*x)])
    boot = gs.bootstrap(gs.GSMAR(levels, 1, gaussian=1, transform=TRANSFORM).fit(), 150, seed=1)
    given = {"gdp": [None] * 3 + [0.91 * levels["gdp"].iloc[-1]]}
    with pytest.warns(gs.AccuracyWarning, match="rests on about"):
        found = boot.forecast(4, given=given, given_in_levels=True, n_paths=1500, seed=1)
    assert found.effective_paths < 30


def test_a_filter_that_falls_far_short_warns_though_its_paths_are_worth_hundreds(levels):
    fit = gs.GSMAR(levels, 1, student=1, transform=TRANSFORM).fit(seed=1)
    given = {"gdp": [None] * 3 + [0.75 * levels["gdp"].iloc[-1]]}
    with pytest.warns(gs.AccuracyWarning, match="Compare two seeds"):
        found = fit.forecast(4, given=given, given_in_levels=True, seed=1)
    assert 100 < found.effective_paths < 6000


def test_paths_that_share_few_of_many_draws_are_worth_the_draws():
    values = np.random.default_rng(0).normal(size=(100, 1, 1, 1)).repeat(10, axis=1)
    assert pooled_worth([Worth(10, 500)] * 100, values, used=0.5).paths == pytest.approx(198)
    assert pooled_worth([Worth(10, 500)] * 100, values, used=1).paths == 1000
