"""A calendar is a regular pattern with a few exceptions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gsmar_pp as gs

FRIDAYS = pd.date_range("2019-01-04", periods=120, freq="W-FRI")
MOVED = FRIDAYS - pd.to_timedelta(np.isin(np.arange(120), [15, 49, 119]) * 1, "D")
DAYS = pd.bdate_range("2024-02-19", "2024-03-22").delete(7)
BARS = pd.DatetimeIndex(
    [day + pd.Timedelta(minutes=570 + 30 * k) for day in DAYS for k in range(13)]
)


def noise(index):
    return pd.Series(np.random.default_rng(1).normal(size=len(index)), index, name="y")


def fit(data, **options):
    return gs.GSMAR(data, 1, gaussian=1, **options).fit(seed=1)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_a_moved_holiday_hides_no_gap(zone):
    y = noise(MOVED.tz_localize(zone)).cumsum()
    gapped = y.drop(y.index[50:76])
    with pytest.raises(gs.InputError, match="between 2019-12-12 and 2020-06-19"):
        gs.GSMAR(gapped, 1, gaussian=1, transform="diff")
    found = fit(gapped, transform="diff", missing="skip")
    pd.testing.assert_series_equal(
        found.model.data["y"], y.mask(~y.index.isin(gapped.index)).diff()[1:]
    )
    assert (
        found.forecast(1).draws.indexes["time"][0].date()
        == (FRIDAYS[-1] + pd.Timedelta(days=7)).date()
    )


def test_a_month_dated_a_day_early_hides_no_gap():
    months = pd.date_range("2001", periods=60, freq="MS")
    y = noise(months - pd.to_timedelta((np.arange(60) == 10) * 1, "D"))
    assert len(fit(y).model.data) == 60
    assert fit(y.drop(y.index[30:36]), missing="skip").model.data["y"].isna().sum() == 6


@pytest.mark.parametrize("missing", ["raise", "skip", "drop"])
@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_trading_hours_are_a_calendar(missing, zone, tmp_path):
    bars = BARS.delete(range(60, 65)).tz_localize(zone)  # a day that closes early
    y = noise(bars) + 9 * (bars.strftime("%H:%M") == "15:30")
    found = gs.load(fit(y, seasonal=13, missing=missing).save(tmp_path / "fit.gsmar"))
    assert len(found.model.data) == len(y)
    mean = found.forecast(14, seed=1).mean.y[:, 0].to_series()
    assert mean.index[[0, 13]].strftime("%a %H:%M").tolist() == ["Mon 09:30", "Tue 09:30"]
    assert_allclose(mean, 9 * (np.arange(14) == 12), atol=0.8)


def test_a_bar_that_is_absent_within_a_session_is_a_gap():
    y = noise(BARS.delete([30, 31]))
    with pytest.raises(gs.InputError, match="Dates are missing"):
        fit(y)
    assert fit(y, missing="skip").model.data.index.equals(BARS)


def test_seasons_follow_the_local_clock():
    hours = pd.date_range("2024-03-15 05:00", "2024-04-15", freq="h", tz="Europe/Paris")
    found = fit(noise(hours) + 9 * (hours.hour == 8), seasonal=24)
    assert_allclose(found.params[-23:], 9 * (np.arange(6, 29) == 8), atol=1)


def test_a_trend_across_unknown_holidays_draws_a_warning():
    y = noise(pd.bdate_range("2023-01-02", periods=300).delete(210))
    found = fit(y[:200], trend=True, seasonal=7)
    whole = found.with_data(y).model.exog
    assert found.with_data(y[200:]).model.exog.equals(whole[200:])
    with pytest.warns(gs.DataWarning, match="as if none were a holiday"):
        found.with_data(y[223:])


@pytest.mark.parametrize(
    "form", [pd.DatetimeIndex, lambda dates: dates.to_period().strftime("%Y-%m")]
)
def test_future_regressors_go_by_their_column_of_dates(form):
    dates = pd.date_range("2001", periods=43, freq="ME")
    z = pd.DataFrame({"date": form(dates), "z": np.sin(np.arange(43))})
    found = fit(noise(dates[:40]), exog=z[["z"]][:40].set_axis(dates[:40]))
    expected = found.forecast(3, exog=z["z"][40:].to_numpy(), seed=1).mean
    for future in (z[:-4:-1].reset_index(drop=True), z[40:], z):
        assert found.forecast(3, exog=future, seed=1).mean.equals(expected)
    with pytest.raises(gs.InputError, match="needs the future values"):
        found.forecast(3, exog=z[:3])


def test_a_column_of_dates_shows_that_other_data_run_backwards():
    y = noise(pd.date_range("2001", periods=40, freq="MS", name="date"))
    backwards = y[::-1].reset_index()
    for call in (fit(y).with_data, lambda rows: fit(y).forecast(1, history=rows)):
        with pytest.raises(gs.InputError, match="not sorted oldest first"):
            call(backwards)
