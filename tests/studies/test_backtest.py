"""Backtests, against statsmodels, scoringrules and the likelihood."""

import numpy as np
import pandas as pd
import pytest
import scoringrules
import statsmodels.api as sm
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from scipy.special import xlogy

import gsmar_pp as gs
from gsmar_pp.studies.backtest.comparison import gain_error
from gsmar_pp.studies.backtest.scores import _sample_crps

pytestmark = pytest.mark.tolerates("unsound")
OPTIONS = {"start": "2004Q1", "horizon": 3, "n_paths": 2000, "seed": 1}


@pytest.fixture(scope="module")
def found(fit):
    return gs.backtest(fit, **OPTIONS)


def test_the_linear_forecasts_are_those_of_statsmodels(found, macro):
    rows = found.forecasts.set_index("origin").loc["2005-01-01"].query("model == 'linear'")
    past = macro[:"2005-01-01"].to_numpy()
    var = sm.tsa.VAR(past).fit(1)
    mean, cov = var.forecast(past[-1:], 3), var.mse(3) * var.df_resid / var.nobs
    actual, spread = macro["2005-04-01":].to_numpy()[:3], np.sqrt(np.einsum("hii->hi", cov))
    normal = stats.norm(mean, spread)
    joint = [
        stats.multivariate_normal.logpdf(*parts) for parts in zip(actual, mean, cov, strict=True)
    ]
    expected = {
        "actual": actual,
        "mean": mean,
        "upper": normal.ppf(0.95),
        "pit": normal.cdf(actual),
        "log_score": normal.logpdf(actual),
        "joint_log_score": np.repeat(joint, 2),
        "crps": scoringrules.crps_normal(actual, mean, spread, backend="numpy"),
    }
    for name, values in expected.items():
        assert_allclose(rows[name], np.ravel(values), rtol=1e-8, err_msg=name)


def test_one_step_scores_are_terms_of_the_likelihood(found, fit):
    rows = found.forecasts.query("horizon == 1 and model == 'mixture' and variable == 'gdp_growth'")
    for row in rows.iloc[::5].itertuples():
        then = fit.model.at(found.params.loc[row.origin])
        assert row.joint_log_score == pytest.approx(then.loglik_terms[row.time])
        assert row.mean == pytest.approx(then.conditional_mean["gdp_growth"][row.time])
        assert row.pit == pytest.approx(
            stats.norm.cdf(then.quantile_residuals.loc[row.time].iloc[0]), abs=0.04
        )


def test_student_densities_and_later_steps(macro):
    model = gs.GSMAR(macro, 2, gaussian=1, student=1)
    found = gs.backtest(model, -2, 2, n_paths=40_000, seed=1)
    then = model.at(found.params.iloc[0])
    first, second = (rows for _, rows in found.forecasts[:4].groupby("horizon"))
    assert first["joint_log_score"].iloc[0] == pytest.approx(then.loglik_terms.iloc[-2])
    draws = (
        then.with_data(macro[:-2]).forecast(2, n_paths=400_000, seed=2).draws["y"][:, 1].to_numpy()
    )
    near = abs(draws - macro.to_numpy()[-1]) < 0.04
    assert_allclose(second["log_score"], np.log(near.mean(axis=0) / 0.08), atol=0.05)
    assert_allclose(second["mean"], draws.mean(axis=0), atol=0.015)


def test_a_linear_model_scores_as_its_benchmark(macro):
    table = gs.backtest(gs.GSMAR(macro, 2, gaussian=1), "2000", 3, step=4, seed=1).table
    ours, linear = (rows.iloc[:, 3:] for _, rows in table.groupby("model", sort=False))
    assert_allclose(ours, linear, rtol=0.02, atol=0.01)


def test_the_sample_crps_is_that_of_scoringrules():
    draws, actual = np.sort(np.random.default_rng(0).standard_t(5, (2, 300))), np.array([0.3, -4])
    expected = scoringrules.crps_ensemble(actual, draws, estimator="fair", backend="numpy")
    assert_allclose(_sample_crps(draws, actual), expected)


def test_no_forecast_depends_on_the_future(found, macro):
    changed = macro.copy()
    changed.loc["2007-04-01":] += 1
    other = gs.backtest(gs.GSMAR(changed, 1, gaussian=2), **OPTIONS)
    before, after = (one.forecasts.query("origin < '2007-04-01'") for one in (found, other))
    assert len(before) == 14 * 3 * 2 * 2
    assert_frame_equal(
        *(rows[["time", "mean", "lower", "upper"]] for rows in (before, after)), check_exact=True
    )


def test_warm_starts_reach_the_maxima_of_whole_searches(found, fit):
    assert found.windows["searched"].tolist() == [k % 12 == 0 for k in range(23)]
    searched = gs.backtest(fit, **OPTIONS | {"horizon": 1, "search_every": 1})
    assert np.median(abs(found.windows["loglik"] - searched.windows["loglik"])) < 1e-6


def test_the_tables_summarise_the_forecasts(found):
    ours, linear = (
        found.forecasts.query("horizon == 2 and variable == 'inflation' and model == @name")
        for name in ("mixture", "linear")
    )
    row = found.table.set_index(["horizon", "variable", "model"]).loc[2, "inflation", "mixture"]
    assert row["forecasts"] == len(ours) == 22
    assert row["coverage"] == pytest.approx(ours["pit"].between(0.05, 0.95).mean())
    gains = linear["crps"].to_numpy() - ours["crps"].to_numpy()
    # The error is that of a regression on three cosines, widened from t(3) to the normal.
    cosines = np.sqrt(2 / 22) * np.cos(np.pi * np.outer([1, 2, 3], np.arange(22) + 0.5) / 22)
    error = np.sqrt(np.mean((cosines @ gains) ** 2) / 22) * 3.182446 / 1.959964
    gain = found.gains.set_index(["horizon", "variable", "score"]).loc[2, "inflation", "crps"]
    assert_allclose(gain, [gains.mean(), error], rtol=1e-6)
    assert found.pit_histogram(2).loc[2, "inflation", "mixture"][0.5] == (ours["pit"] < 0.5).mean()


def test_rolling_windows_that_fail_are_reported_and_the_rest_go_on(macro):
    series = macro["inflation"].to_numpy().copy()
    series[60:95] = 1
    with pytest.warns(gs.FitWarning, match="windows failed"):
        found = gs.backtest(
            gs.GSMAR(series, 1, gaussian=1), 80, window=30, step=2, n_paths=50, seed=1
        )
    assert "constant" in found.failures["reason"][0]
    assert sorted([*found.failures["origin"], *found.windows.index]) == list(range(79, 201, 2))
    assert set(found.windows["rows"]) == {30}
    assert set(found.table["forecasts"]) == {len(found.windows)}


def test_an_outlier_draws_a_warning_about_its_log_score(macro):
    macro.iloc[-1, 0] = 30
    with pytest.warns(gs.FitWarning, match="fewer than 10 paths"):
        found = gs.backtest(gs.GSMAR(macro, 1, gaussian=2), -2, 2, n_paths=200, seed=1)
    assert np.isfinite(found.forecasts["log_score"]).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start": "1950Q1"}, "date of the data"),
        ({"start": "1960Q1"}, "earliest start is 1964-07-01"),
        ({"start": 2024}, "date of the data"),
        ({"window": 10}, "needs 21 rows"),
        ({"start": 50, "window": 100}, "needs 100"),
        ({"start": -2, "horizon": 3}, "only 2 rows remain"),
        ({"level": 90}, "level"),
    ],
)
def test_bad_requests(fit, options, cause):
    with pytest.raises(gs.InputError, match=cause):
        gs.backtest(fit, **options)


def test_a_year_is_never_taken_for_a_position(fit):
    assert len(gs.backtest(fit, 2009, n_paths=10, seed=1).windows) == 3
    daily = pd.Series(
        np.random.default_rng(0).normal(size=2100), pd.date_range("2015", periods=2100)
    )
    with pytest.raises(gs.InputError, match="could be a year or a position"):
        gs.backtest(gs.GSMAR(daily, 1, gaussian=1), 2019)


def test_a_period_index_and_a_timestamp(macro):
    model = gs.GSMAR(macro.to_period("Q"), 1, gaussian=1)
    found = gs.backtest(model, pd.Timestamp("2009-04-01"), n_paths=10, seed=1)
    assert found.forecasts["time"].astype(str).unique().tolist() == ["2009Q2", "2009Q3"]


@pytest.mark.parametrize("q", [0.25, 0.8])
def test_exceedances_are_the_likelihood_ratios_of_the_hits(found, q):
    table = found.exceedances(q).set_index(["horizon", "variable", "model"])
    rate = min(q, 1 - q)

    def statistics(pits):
        hits = (pits < q if q < 0.5 else pits > q).to_numpy()
        counts = np.array([hits.sum(), (~hits).sum()])
        expected = len(hits) * np.array([rate, 1 - rate])
        kupiec = 2 * xlogy(counts, counts / expected).sum()
        moves = pd.crosstab(hits[:-1], hits[1:]).to_numpy()
        return kupiec, 2 * xlogy(moves, moves / stats.contingency.expected_freq(moves)).sum()

    for key, part in found.forecasts.groupby(["horizon", "variable", "model"]):
        row, horizon = table.loc[key], key[0]
        each = np.array([statistics(part["pit"][k::horizon]) for k in range(horizon)])
        assert row["hits"] == ((part["pit"] - q) * (q - 0.5) > 0).sum()
        assert row["hit_rate"] == pytest.approx(row["hits"] / len(part))
        assert_allclose(row[["kupiec", "independence"]], each.max(axis=0), atol=1e-9)
        p_value = min(horizon * stats.chi2.sf(each.sum(axis=1).max(), 2), 1)
        assert row["christoffersen_p_value"] == pytest.approx(p_value)
    with pytest.raises(gs.InputError, match="q must be"):
        found.exceedances(5)


@pytest.mark.parametrize("horizon", [1, 4, 12])
def test_the_ratio_of_a_gain_holds_its_level(horizon):
    """Two forecasts that are equally good, with errors that overlap."""
    errors = np.random.default_rng(0).normal(size=(2, 2000, 79 + horizon))
    first, second = sliding_window_view(errors, horizon, axis=2).sum(axis=3) ** 2
    ratios = [gains.mean() / gain_error(gains, horizon) for gains in first - second]
    assert 0.03 < np.mean(np.abs(ratios) > 1.96) < 0.07
