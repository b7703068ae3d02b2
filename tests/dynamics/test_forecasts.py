"""Forecasts with regressors, from incomplete last rows, and in levels."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import gsmar_pp as gs
from tests.support.command import gsmar
from tests.support.shared_files import shared_data

GAMMA = np.array([[1.0, 0.01, 0.5, -0.5, 0.2], [-2, 0.02, 0, 1, 2]])
PATHS = 100_000


@pytest.fixture(scope="module")
def pair(fit):
    """A fit, and the same process with regressors added to its data, and their future effects."""
    index = pd.date_range("1959-04-01", periods=210, freq="QS")
    x = pd.Series(np.sin(np.arange(210.0) ** 2), index, name="x")
    seasons = np.eye(4)[index.quarter - 1, 1:] - 0.25
    effects = np.column_stack([x, range(210), seasons]) @ GAMMA.T
    model = gs.GSMAR(
        fit.model.data + effects[:202], 1, gaussian=2, exog=x, trend=True, seasonal=True
    )
    return model.at(np.append(fit.params, GAMMA.T)), x, effects


def test_regressors_shift_the_paths_and_leave_the_responses(fit, pair):
    shifted, x, effects = pair
    plain = fit.forecast(8, n_paths=50, seed=1)
    for exog in (x, x[202:].to_frame(), x.to_numpy()[202:], {"x": x.tolist()[202:]}):
        found = shifted.forecast(8, exog=exog, n_paths=50, seed=1)
        assert_allclose(found.draws.y, plain.draws.y + effects[202:], atol=1e-9)
    assert_allclose(found.one_step_mean, plain.one_step_mean + effects[202])
    assert_allclose(found.one_step_density(effects[202]), plain.one_step_density([0, 0]))
    assert_allclose(shifted.conditional_mean, fit.conditional_mean + effects[1:202])
    assert_allclose(shifted.process.mean, fit.process.mean)
    options = {"history": "data", "n_paths": 4, "seed": 1}
    assert_allclose(shifted.girf(3, **options).draws.y, fit.girf(3, **options).draws.y, atol=1e-9)


@pytest.mark.parametrize(("history", "row"), [("stationary", 202), ("1974Q4", 63)])
def test_a_simulation_takes_its_seasons_from_its_history(fit, pair, history, row):
    shifted, x, effects = pair
    options = {"history": history, "n_paths": 3, "seed": 1}
    found = shifted.simulate(8, exog=x.to_numpy()[row : row + 8], **options).draws.y
    assert_allclose(found, fit.simulate(8, **options).draws.y + effects[row : row + 8], atol=1e-9)


def test_future_regressors_are_checked(fit, pair):
    shifted, x, _ = pair
    for call, message in [
        (
            lambda: shifted.forecast(4),
            "'x', so it needs their future values.* 2009-10-01 to 2010-07",
        ),
        (lambda: shifted.simulate(4), "needs their future values"),
        (lambda: shifted.forecast(9, exog=x), "future values for the next 9 dates"),
        (lambda: shifted.forecast(4, exog=x[:4]), "future values for the next 4 dates"),
        (lambda: shifted.forecast(4, exog=[1, 2, 3]), "exactly so many rows"),
        (lambda: shifted.forecast(2, exog=[1, np.nan]), "'x' is missing at 2010-01-01"),
        (lambda: shifted.forecast(2, exog=np.ones((2, 2))), "exog has 2 columns"),
        (lambda: shifted.girf(2, history=np.zeros((1, 2))), "With regressors, history must be"),
        (lambda: fit.forecast(2, exog=[1, 2]), "specified without exog"),
        (lambda: fit.process.simulate(2, exog=[1, 2]), "A Process has no regressors"),
    ]:
        with pytest.raises(gs.InputError, match=message):
            call()


@pytest.mark.tolerates("excluded_history")
def test_a_forecast_starts_from_excluded_dates_but_typical_histories_leave_them_out(fit):
    data = fit.model.data.copy()
    data.loc["1990-01-01"] = np.nan
    gappy = fit.with_data(data, missing="skip", exclude="2009")
    assert_array_equal(gappy.forecast(3, seed=1).draws.y, fit.forecast(3, seed=1).draws.y)
    options = {"n_paths": 2, "seed": 1}
    assert gappy.girf(1, history="data", **options).draws.sizes["history"] == 202 - 4
    assert gappy.girf(1, history="2009Q2", **options).draws.sizes["history"] == 1
    with pytest.raises(gs.InputError, match="have a missing value"):
        gappy.girf(1, history="1990Q1")


@pytest.mark.parametrize(
    "blanks", [[(-1, 0)], [(-2, 1), (-1, 1)], [(-2, 0), (-2, 1), (-4, 0)]], ids=str
)
def test_a_linear_nowcast_is_the_kalman_smoothers(macro, blanks):
    fit = gs.GSMAR(macro, 3, gaussian=1).fit(seed=1)
    y = macro.copy()
    for place in blanks:
        y.iloc[place] = np.nan
    found = fit.with_data(y, missing="skip").forecast(4, n_paths=PATHS, seed=1)

    process = fit.process
    start = y.index.get_loc(y.dropna().index[-1]) + 1
    ahead = np.vstack([y, np.full((4, 2), np.nan)])
    rows = np.hstack(list(process.ar[0].to_numpy()))
    root = np.linalg.cholesky(process.cov[0].to_numpy())[np.tril_indices(2)]
    peer = sm.tsa.VARMAX(ahead - process.mean.to_numpy(), order=(3, 0), trend="n")
    smoothed = peer.smooth(np.append(rows, root))
    mean = smoothed.smoothed_state[:2, start : start + 4].T + process.mean.to_numpy()
    variance = np.einsum("iit->ti", smoothed.smoothed_state_cov[:2, :2, start : start + 4])
    assert_allclose(found.mean.y, mean, atol=0.012)
    assert_allclose(found.draws.y.var("path"), variance, rtol=0.025, atol=1e-9)
    assert found.draws.time[0] == macro.index[start - 1] + pd.DateOffset(months=3)
    with pytest.raises(gs.InputError, match="exact distribution only"):
        _ = found.one_step_mean


def test_a_mixtures_nowcast_is_that_of_rejection_sampling(fit_of_many_modes):
    fit = fit_of_many_modes
    data = fit.model.data
    known = np.array([[np.nan, 1.6], [-0.2, np.nan]])
    later = pd.DataFrame(known, pd.date_range("2009-10", periods=2, freq="QS"), data.columns)
    found = fit.with_data(pd.concat([data, later]), missing="skip").forecast(
        3, n_paths=PATHS, seed=1
    )
    free = fit.forecast(3, n_paths=3_000_000, seed=2)
    paths = free.draws.y.to_numpy()
    near = ~(abs(paths[:, :2] - known) > 0.12).any(axis=(1, 2))
    error = paths[near].std(axis=0) / np.sqrt(near.sum())
    assert (abs(found.mean.y - paths[near].mean(axis=0)) < 4 * error + 0.02).all()
    spread = np.subtract(*np.quantile(paths[near], [0.9, 0.1], axis=0))[
        np.isnan([*known, [np.nan] * 2])
    ]
    own = np.subtract(*found.quantile([0.9, 0.1]).y.to_numpy())
    assert_allclose(own[own > 1e-9], spread, rtol=0.05)
    assert_allclose(found.regimes.mean("path"), free.regimes[near].mean("path"), atol=0.02)


def test_a_value_that_hardly_any_path_reaches_is_warned_of(fit_of_many_modes):
    given = {"inflation": [None] * 11 + [1e4]}
    with pytest.warns(gs.FitWarning, match="rests on about"):
        found = fit_of_many_modes.forecast(12, given=given, n_paths=1000, seed=1)
    assert found.effective_paths < 100


@pytest.fixture(scope="module")
def levels():
    data = gs.example_data()
    grown = np.exp(data[["gdp_growth", "inflation"]].cumsum() / 100).set_axis(
        ["gdp", "cpi"], axis=1
    )
    return grown.assign(
        tbill=data["tbill"], same=data["tbill"] ** 2, logged=1 + data["inflation"] ** 2
    )


def fitted_to(levels, **options):
    transform = {"gdp": "log_diff", "cpi": "log_diff", "tbill": "diff", "logged": "log"}
    return gs.GSMAR(levels, 1, gaussian=1, transform=transform, **options).fit(seed=1, rounds=1)


@pytest.mark.tolerates("outliers")
@pytest.mark.parametrize("is_ragged", [False, True])
def test_levels_undo_each_transform(levels, is_ragged):
    data = levels.copy()
    if is_ragged:
        data.iloc[-2:, 0] = data.iloc[-1, 2] = np.nan
    forecast = fitted_to(data, missing="skip").forecast(6, n_paths=20, seed=1)
    paths = forecast.levels().draws.y.to_numpy()
    joined = np.concatenate([np.broadcast_to(data.dropna().iloc[-1], (20, 1, 5)), paths], axis=1)
    logs = 100 * np.log(abs(joined))
    changes = [np.diff(logs[..., 0]), np.diff(logs[..., 1]), np.diff(joined[..., 2])]
    expected = np.stack([*changes, paths[..., 3], logs[:, 1:, 4]], axis=2)
    assert_allclose(forecast.draws.y, expected, atol=1e-9)
    if is_ragged:
        assert_allclose(paths[:, :2, 1], np.tile(data["cpi"][-2:], (20, 1)))


def test_a_known_level_after_missing_ones_makes_a_brownian_bridge():
    y = pd.Series(np.random.default_rng(0).normal(size=40).cumsum())
    y.iloc[-4:] = [np.nan, np.nan, np.nan, y.iloc[-5] + 8]
    x = np.arange(42.0) % 2
    model = gs.GSMAR(y, 1, gaussian=1, transform="diff", missing="skip", exog=x[:40])
    forecast = model.at([0, 0, 1, 5]).forecast(6, exog=x[40:], n_paths=PATHS, seed=1)
    paths = forecast.levels().draws.y[..., 0] - y.iloc[-5]
    # The regressor adds 10 of the rise of 8, so the errors sum to -2.
    errors = -2 * np.minimum(np.arange(1, 7), 4) / 4
    assert_allclose(paths.mean("path"), errors + 5 * x[36:].cumsum(), atol=0.06)
    assert_allclose(paths.var("path"), [0.75, 1, 0.75, 0, 1, 2], atol=0.06)
    assert_allclose(forecast.rolling_sum(4).draws.y[:, 3], 8)


@pytest.mark.tolerates("outliers")
@pytest.mark.parametrize("n", [1, 4, 9])
def test_rolling_sums_include_the_observed_dates(levels, n):
    fit = fitted_to(levels, exclude="2009Q1")
    forecast = fit.forecast(6, n_paths=3, seed=1)
    for result, past in [(forecast, fit.model.data), (forecast.levels(), levels)]:
        for path, sums in zip(result.draws.y, result.rolling_sum(n).draws.y, strict=True):
            assert_allclose(sums, pd.DataFrame(np.vstack([past, path])).rolling(n).sum()[-6:])


def test_levels_and_sums_refuse_what_they_cannot_give(fit):
    forecast = fit.forecast(2, n_paths=5, seed=1)
    with pytest.raises(gs.InputError, match="no transform to undo"):
        forecast.levels()
    with pytest.raises(gs.InputError, match="only 202 rows"):
        forecast.rolling_sum(203)
    data = fit.model.data.copy()
    data.iloc[-3, 0] = np.nan
    with pytest.warns(gs.FitWarning, match="sums that need it are NaN"):
        sums = fit.with_data(data, missing="skip").forecast(2, seed=1).rolling_sum(4)
    assert np.isnan(sums.mean.y).to_numpy().tolist() == [[True, False], [False, False]]


def test_a_start_from_the_pandemic_warns_and_can_be_treated_as_missing(tmp_path):
    rate = shared_data("us_monthly")["unrate"][:"2020-12"]
    model = gs.GSMAR(rate, 12, student=2, transform="diff", exclude=("2020-03", "2020-12"))
    fit = model.fit_map(seed=1, rounds=16)
    with pytest.warns(gs.DataWarning, match='2020-03-01 to 2020-12-01.*excluded="missing"'):
        assert fit.forecast(12, seed=1).levels().to_frame()["lower"].iloc[-1] < 0
    found = fit.forecast(12, excluded="missing", seed=1)
    lower, upper = found.levels().to_frame().iloc[-1][["lower", "upper"]]
    assert 5 < lower < rate.iloc[-1] < upper < 9
    earlier = fit.with_data(rate[:"2020-02"]).forecast(22, seed=2)
    assert_allclose(found.interval(0.8).y, earlier.interval(0.8).y[:, 10:], atol=0.02)
    fit.save(tmp_path / "fit")
    line = "forecast fit --excluded missing --seed 1 --json"
    content = json.loads(gsmar(*line.split(), folder=tmp_path).stdout)
    assert_allclose([row["mean"] for row in content["forecast"]], found.mean.y[:, 0])


def test_only_excluded_rows_that_paths_start_from_draw_a_warning(fit, tmp_path, blank_pictures):
    moved = fit.with_data(fit.model.data, exclude=["1980", "2009Q3"])
    for start in (
        lambda: moved.forecast(1, history="1980Q4"),
        lambda: moved.simulate(1, history="1980Q4"),
        lambda: moved.girf(1, history=["1975Q1", "1980Q4"], n_paths=2),
    ):
        with pytest.warns(gs.DataWarning, match="excluded values of 1980-10-01,"):
            start()
    with warnings.catch_warnings(action="error"):
        default = moved.forecast(2, history="1981Q1", seed=1)
    assert default.draws.equals(
        moved.forecast(2, history="1981Q1", excluded="missing", seed=1).draws
    )
    assert "starts from the excluded values" in moved.report(tmp_path / "r.html").read_text()
    with pytest.raises(gs.InputError, match="excluded must be 'observed' or 'missing'"):
        moved.forecast(1, excluded=True)
    with pytest.raises(gs.InputError, match="complete and not excluded"):
        fit.with_data(fit.model.data, exclude="1959").forecast(
            1, history="1959Q4", excluded="missing"
        )


@pytest.mark.parametrize("zone", [None, "Europe/Helsinki"])
@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_results_over_periods_and_zoned_dates_go_to_netcdf(fit, zone, tmp_path):
    data = fit.model.data
    moved = fit.with_data(data.tz_localize(zone) if zone else data.to_period("Q"))
    found = moved.forecast(2, n_paths=9, seed=1)
    for k, values in enumerate(
        [found.mean, found.interval().y, found.draws, moved.conditional_cov]
    ):
        values.to_netcdf(tmp_path / f"{k}.nc")
    back = xr.load_dataset(tmp_path / "0.nc")
    assert back.indexes["time"].equals(pd.DatetimeIndex(["2009-10", "2010-01"]))
    assert_array_equal(back.y, found.mean.y)
    assert found.mean.indexes["time"].dtype == moved.model.data.index.dtype
