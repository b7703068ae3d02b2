"""Backtests that estimate less often, of pools, and against other benchmarks."""

import numpy as np
import pandas as pd
import pytest
import scoringrules
from numpy.testing import assert_allclose
from scipy import stats

import gsmar_pp as gs
from gsmar_pp.studies.backtest.scores import FIELDS

pytestmark = pytest.mark.tolerates(gs.SearchWarning, "unit_root", "few_paths", "outliers")
RATE = gs.example_data()["tbill"][:"2005"]
DECILES = np.arange(1, 10) / 10
OPTIONS = {"start": "2000", "refit_every": "year", "n_paths": 4000, "seed": 1}


def model(data=RATE, p=1, transform="diff", **regimes):
    return gs.GSMAR(data, p, transform=transform, **regimes or {"student": 1})


def pool_of(data, weights="stacking"):
    models = model(data), model(data, 2, "log_diff")
    return gs.pool([own.fit_map(seed=1) for own in models], weights)


def ours(found, label="mixture"):
    return found.forecasts.query("model == @label").reset_index(drop=True)


@pytest.fixture(scope="module")
def found():
    return gs.backtest(model(), **OPTIONS)


def test_a_block_shares_its_estimate_and_starts_from_the_latest_data(found):
    assert found.windows.index.year.tolist() == list(range(1999, 2005))
    counted = gs.backtest(model(), **OPTIONS | {"refit_every": 4})
    assert counted.forecasts.equals(found.forecasts)
    fit = model().at(found.params.loc["2002-10-01"])
    rows = ours(found).set_index("time").loc["2003"]
    assert_allclose(rows["log_score"], fit.loglik_terms["2003"])
    assert_allclose(rows["upper"], fit.conditional_quantile(0.95)["tbill"]["2003"])


def test_the_exact_crps_and_pinball_loss_are_those_of_scoringrules(found):
    fit = model().at(found.params.iloc[0])
    rows, df = ours(found)[:4], fit.params.iloc[-1] + 1
    scale = np.sqrt(fit.conditional_cov.sel(time="2000").to_numpy().ravel() * (1 - 2 / df))
    actual, mean = rows["actual"].to_numpy(), rows["mean"].to_numpy()
    assert_allclose(rows["crps"], scoringrules.crps_t(actual, df, mean, scale), rtol=1e-6)
    quantiles = stats.t.ppf(DECILES[:, None], df, mean, scale)
    losses = scoringrules.quantile_score(actual, quantiles, DECILES[:, None])
    assert_allclose(rows["pinball"], losses.mean(axis=0))


def test_a_model_as_the_benchmark_scores_as_it_does_alone(found):
    linear = gs.backtest(model(), benchmark=model(gaussian=1), **OPTIONS)
    assert_allclose(
        ours(linear, "benchmark")[list(FIELDS)], ours(found, "linear")[list(FIELDS)], rtol=1e-5
    )
    assert "against GMAR(1, 1)" in repr(linear)


def test_other_transforms_are_scored_in_levels(found):
    in_logs = gs.backtest(model(transform="log_diff"), **OPTIONS)
    both = gs.backtest(model(), benchmark=model(transform="log_diff"), **OPTIONS)
    levels = RATE["2000":].to_numpy()
    assert_allclose(ours(both)["actual"], levels)
    assert_allclose(ours(both)["crps"], ours(found)["crps"])
    expected = ours(in_logs)["log_score"] + np.log(100 / levels)
    assert_allclose(ours(both, "benchmark")["log_score"], expected)


def test_later_horizons_of_a_pool_are_those_of_its_forecast():
    rows = ours(gs.backtest(pool_of(RATE, [1, 2]), "2005", 3, n_paths=40_000, seed=1))[2:3]
    forecast = pool_of(RATE[:"2004"], [1, 2]).forecast(3, n_paths=40_000, seed=2)
    paths, actual = forecast.draws.y[:, 2, 0].to_numpy(), rows["actual"].item()
    assert_allclose(rows[["lower", "upper"]].iloc[0], np.quantile(paths, [0.05, 0.95]), rtol=0.03)
    density = (abs(paths - actual) < 0.05).mean() / 0.1
    assert rows["log_score"].item() == pytest.approx(np.log(density), abs=0.1)


@pytest.mark.parametrize("make", [pool_of, lambda data: gs.autofit(data, seed=1)])
def test_no_later_value_moves_an_earlier_forecast_of_a_pool(make):
    changed = RATE.mask(RATE.index > "2004-04-01", 9 * RATE).mask(RATE.index == "2005-01-01", 0.01)
    options = OPTIONS | {"start": "2003", "horizon": 2, "n_paths": 200, "window": 100}
    first, second = (gs.backtest(make(data), **options) for data in (RATE, changed))
    early = first.forecasts["origin"] <= "2004-04-01"
    columns = ["mean", "lower", "upper"]
    assert_allclose(first.forecasts[early][columns], second.forecasts[early][columns], rtol=1e-12)
    assert_allclose(first.params.sum(axis=1), 1)


def test_calibrated_hits_use_only_the_outcomes_known_by_then():
    found = gs.backtest(model(), "1975", 2, refit_every=40, n_paths=200, seed=1)
    pits = ours(found).query("horizon == 2")["pit"].to_numpy()
    limits = [
        np.quantile(pits[: k - 1], 0.2, method="weibull") if k > 4 else 0.2
        for k in range(len(pits))
    ]
    assert found.exceedances(0.2, calibrate=True)["hits"][2] == (pits < limits).sum()


def test_own_distributions_get_every_score(found):
    linear = ours(found, "linear").set_index("time")
    own = linear[["mean"]].assign(std=(linear["upper"] - linear["mean"]) / stats.norm.ppf(0.95))
    for benchmark in (own, linear.reset_index()):
        again = gs.backtest(model(), benchmark=benchmark, **OPTIONS)
        assert_allclose(
            again.gains[["gain", "std_error"]][:4], found.gains[["gain", "std_error"]], rtol=1e-4
        )
    student = ours(gs.backtest(model(), benchmark=own.assign(df=5), **OPTIONS), "benchmark")
    scale = own["std"].to_numpy() * np.sqrt(3 / 5)
    assert_allclose(
        student["crps"],
        scoringrules.crps_t(linear["actual"].to_numpy(), 5, own["mean"].to_numpy(), scale),
    )


@pytest.mark.usefixtures("draft_figures")
def test_own_points_and_quantiles_get_only_the_scores_that_they_have():
    changes = RATE.diff()
    with pytest.warns(gs.DataWarning, match="lacks 4 of the 24"):
        points = gs.backtest(model(), benchmark=0 * changes["2001":], **OPTIONS)
    theirs = points.table.iloc[1]
    assert theirs["rmse"] == pytest.approx(np.sqrt((changes["2001":] ** 2).mean()))
    assert theirs[["log_score", "crps", "coverage", "pinball"]].isna().all()
    assert "squared error" in points.plot().axes[1].get_title()
    own = pd.DataFrame({0.1: -0.5}, changes.index)
    risk = gs.backtest(model(), benchmark=own, quantiles=[0.1], **OPTIONS)
    errors = changes["2000":] + 0.5
    assert risk.table["pinball"][1] == pytest.approx((errors * (0.1 - (errors < 0))).mean())
    assert risk.exceedances(0.1)["hits"][1] == (errors < 0).sum()
    assert np.isnan(risk.exceedances(0.05)["hit_rate"][1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"benchmark": RATE[:"1980"]}, "no forecast 1 ahead"),
        ({"benchmark": RATE.reset_index(drop=True)}, "No date of the benchmark"),
        ({"benchmark": RATE, "horizon": 2}, "no forecast 2 ahead"),
        ({"benchmark": pd.concat([RATE, RATE])}, "several forecasts"),
        ({"benchmark": RATE.to_frame("guess")}, "no column that holds"),
        ({"benchmark": RATE.to_frame("actual").assign(mean=0)}, "other values"),
        ({"benchmark": model(2 * RATE)}, "not of the same data"),
        ({"benchmark": "garch"}, "must be a model"),
        ({"refit_every": "decade"}, "refit_every"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.backtest(model(), **OPTIONS | options)
