"""Skipped periods, and the dates of forecasts."""

import pandas as pd
import pytest

import gsmar_pp as gs
from tests.data.dates.indexes import SPELLINGS, following, levels


def days(index):
    return " ".join(index.strftime("%m-%d"))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_gaps_and_next_dates_however_dates_are_spelt(results_on, spelling):
    index = SPELLINGS[spelling]
    ahead = following(index, 2)
    ahead = ahead.to_timestamp() if isinstance(ahead, pd.PeriodIndex) else ahead
    assert list(ahead) == [pd.Timestamp("2009-10"), pd.Timestamp("2010-01")]
    with pytest.raises(gs.InputError, match="Dates are missing between"):
        results_on(index.delete(10))


def test_years_beside_a_symbol(results_on):
    index = levels(["AAA"] * 40, range(1970, 2010))
    assert list(following(index, 2)) == [2010, 2011]
    with pytest.raises(gs.InputError, match=r"between \(AAA, 1979\) and \(AAA, 1981\)"):
        results_on(index.delete(10))


def test_rows_out_of_order_have_no_next_dates():
    assert list(following(SPELLINGS["Q%q %Y"][::-1], 2)) == [1, 2]


def test_sunday_to_thursday(inputs):
    y = gs.read_series(inputs / "sunday_to_thursday.csv")
    forecast = gs.GSMAR(y, p=1, gaussian=1).at([0, 0.1, 1]).forecast(3, n_paths=1, seed=1)
    assert list(forecast.draws.indexes["time"]) == list(pd.date_range("2024-03-10", periods=3))


@pytest.mark.parametrize("zone", [None, "Asia/Jerusalem"])
@pytest.mark.parametrize("holidays", [[], ["2024-02-19", "2024-02-26", "2024-03-03"]])
@pytest.mark.parametrize(
    ("week", "expected"),
    [
        ("Mon Tue Wed Thu Fri", "03-08 03-11 03-12"),
        ("Sun Mon Tue Wed Thu", "03-10 03-11 03-12"),
        ("Sat Sun Mon Tue Wed", "03-09 03-10 03-11"),
        ("Mon Tue Wed Thu Fri Sat", "03-08 03-09 03-11"),
        ("Mon Tue Wed Thu", "03-11 03-12 03-13"),
        ("Mon Wed Fri", "03-08 03-11 03-13"),
        ("Mon Tue Wed Thu Fri Sat Sun", "03-08 03-09 03-10"),
    ],
)
def test_the_working_week_is_inferred(week, expected, holidays, zone):
    index = pd.bdate_range("2023-10-01", "2024-03-07", freq="C", weekmask=week, holidays=holidays)
    index = pd.DatetimeIndex(index.to_numpy()).tz_localize(zone)
    assert days(following(index, 3)) == expected


def test_a_special_session_does_not_change_the_week():
    index = pd.bdate_range("2024-01-01", "2024-03-01").append(pd.DatetimeIndex(["2024-03-02"]))
    assert days(following(index, 6)) == "03-04 03-05 03-06 03-07 03-08 03-11"


def test_a_few_weekdays_get_the_usual_week():
    index = pd.DatetimeIndex(["2024-03-04", "2024-03-05", "2024-03-06"])
    assert days(following(index, 3)) == "03-07 03-08 03-11"
