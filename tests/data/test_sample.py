"""Gaps, excluded dates, regressors and transforms, from a user's arguments to the sample."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import gsmar_pp as gs
from gsmar_pp.data.preparation import prepare_sample

QUARTERS = pd.period_range("2000Q1", periods=60, freq="Q")
CALENDARS = {
    "periods": QUARTERS,
    "starts": QUARTERS.to_timestamp(),
    "ends": QUARTERS.to_timestamp(how="end").normalize(),
    "text": QUARTERS.astype(str),
    "levels": pd.MultiIndex.from_arrays(
        [QUARTERS.year, QUARTERS.quarter], names=["year", "quarter"]
    ),
    "zoned": QUARTERS.to_timestamp().tz_localize("Europe/Paris"),
}
OTHER_CALENDARS = {
    "years": pd.Index(range(1950, 2010)),
    "month ends": pd.date_range("2000-01-31", periods=60, freq="ME"),
    "weeks": pd.date_range("2000-01-07", periods=60, freq="W-FRI", tz="America/New_York"),
    "hours": pd.date_range("2021-03-27", periods=60, freq="h", tz="Europe/Paris"),
    "days": pd.date_range("2021-03-01", periods=60),
}


def noise(index, columns="a"):
    values = np.random.default_rng(0).normal(size=(len(index), len(columns)))
    return pd.DataFrame(values, index, list(columns))


def model(data, **options):
    return gs.GSMAR(data, **{"p": 1, "gaussian": 1} | options)


@pytest.mark.parametrize(
    "index", (CALENDARS | OTHER_CALENDARS).values(), ids=CALENDARS | OTHER_CALENDARS
)
def test_absent_dates_are_gaps_and_are_not_spliced(index):
    y = noise(index)
    absent = np.isin(range(60), [13, 25, 26, 27])
    skipping = model(y[~absent], p=2, missing="skip")
    assert_array_equal(skipping.data["a"], y["a"].mask(absent))
    assert skipping.at([0, 0.2, 0.1, 1]).nobs == 60 - 2 - 3 - 5
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        assert skipping.data.index.tolist() == index.tolist()


def test_a_long_closure_is_a_gap_and_a_weekend_is_not():
    days = pd.bdate_range("2020-01-06", periods=100)
    found = model(noise(days).drop(days[40:60]), missing="skip").data
    assert (found.index.tolist(), found["a"].isna().sum()) == (days.tolist(), 20)


def test_skip_keeps_incomplete_last_rows_and_trims_the_other_ends():
    y = noise(QUARTERS, "ab")
    y.iloc[0, 0] = y.iloc[-3:, 1] = y.iloc[-1, 0] = np.nan
    with pytest.warns(gs.FitWarning, match="Trimmed 1 rows .* and 1 from the end"):
        assert_frame_equal(model(y, missing="skip").data, y.iloc[1:-1])


@pytest.mark.parametrize("index", CALENDARS.values(), ids=CALENDARS)
@pytest.mark.parametrize(
    ("exclude", "rows"),
    [
        ("2001Q2", [5]),
        ("2002", [8, 9, 10, 11]),
        (2002, [8, 9, 10, 11]),
        (("2001Q4", "2002Q1"), [7, 8]),
        (["2000Q1", ("2001-03", "2001-09"), pd.Period("2014Q4")], [0, 4, 5, 6, 59]),
        ([["2001", "2001Q2"]], [4, 5]),
        ([], []),
    ],
)
def test_exclude_takes_dates_periods_and_ranges(index, exclude, rows):
    assert model(noise(index), exclude=exclude).excluded.tolist() == index[rows].tolist()


def test_exclude_takes_the_labels_of_any_index():
    for index in [*CALENDARS.values(), *OTHER_CALENDARS.values(), pd.RangeIndex(60)]:
        for exclude in (index[[7, 8, 9]], list(index[7:10]), [(index[7], index[9])]):
            assert model(noise(index), exclude=exclude).excluded.tolist() == index[7:10].tolist()


def test_a_range_may_end_on_days_without_a_row():
    y = noise(pd.bdate_range("2020-01-06", periods=60))
    found = model(y, exclude=(datetime.date(2020, 1, 11), "2020-01-19")).excluded
    assert found.day.tolist() == [13, 14, 15, 16, 17]
    with pytest.raises(gs.InputError, match="no row of the data falls there"):
        model(y, exclude="2020-01-11")


def test_an_excluded_row_may_be_blank():
    y = noise(QUARTERS)
    blank = y.mask(y.index.to_series() == "2005Q1")
    options = {"exclude": "2005Q1"}
    assert model(blank, **options).loglik([0, 0.2, 1]) == model(y, **options).loglik([0, 0.2, 1])


def test_regressors_are_matched_by_date_or_by_position():
    y = noise(CALENDARS["starts"])
    x = pd.Series(np.arange(70.0) ** 2, pd.period_range("1999Q1", periods=70, freq="Q"), name="x")
    expected = x.to_numpy()[4:64]
    for exog in (x, x[::-1], x.to_frame(), expected, list(expected), {"x": expected}):
        found = model(y, exog=exog)
        assert_array_equal(found.exog["x"], expected)
        assert_array_equal(model(y, exog=exog, transform="diff").exog["x"], expected[1:])
    assert found.param_names[-1] == "exog[a,x]"
    assert_array_equal(model(y.to_numpy(), exog=x[4:64]).exog["x"], expected)
    absent = model(y.drop(y.index[9]), exog=np.delete(expected, 9), missing="skip").exog["x"]
    assert_array_equal(absent, np.where(np.arange(60) == 9, np.nan, expected))


@pytest.mark.parametrize("index", CALENDARS.values(), ids=CALENDARS)
def test_the_trend_and_seasons_follow_exog_and_go_on(index):
    x = np.sin(np.arange(58.0) ** 2)
    sample = prepare_sample(noise(index[2:]), exog=x, trend=True, seasonal=True)
    assert sample.regressor_names == ("x", "trend", "season_2", "season_3", "season_4")
    every = sample.regressors_from(0, 61, [1, 2, 3])
    assert_array_equal(every[:, :2].T, [[*x, 1, 2, 3], range(61)])
    assert_array_equal(every[:, 2:] + 0.25, np.eye(4)[(2 + np.arange(61)) % 4, 1:])


def test_seasons_of_weekdays_skip_holidays_and_a_period_counts_rows():
    days = pd.bdate_range("2020-01-06", periods=60).delete(12)
    found = model(noise(days), seasonal=True).exog
    assert_array_equal(found["season_5"] > 0, days.day_of_week == 4)
    assert_array_equal(model(noise(days), seasonal=3).exog["season_2"] > 0, np.arange(59) % 3 == 1)


def test_transforms_are_those_made_by_hand():
    levels = np.exp(noise(QUARTERS, "abcd"))
    found = model(levels, transform={"a": "diff", "b": "log_diff", 2: "log"}).data
    logs = 100 * np.log(levels)
    expected = levels.assign(a=levels["a"].diff(), b=logs["b"].diff(), c=logs["c"])[1:]
    assert_frame_equal(found, expected)
    assert len(model(levels, transform="log").data) == 60


@pytest.mark.parametrize("missing", ["skip", "drop"])
def test_a_difference_never_spans_a_gap(missing):
    frame = pd.DataFrame({"y": np.arange(12.0)}, pd.date_range("2000", periods=12, freq="MS"))
    frame.iloc[2] = np.nan
    changes = prepare_sample(frame.drop(frame.index[7]), missing, transform="diff").frame.dropna()
    assert changes["y"].tolist() == [1] * 7


def test_daily_differences_span_weekends_but_not_a_long_hole():
    days = pd.date_range("2020-01-06", periods=200)
    prices = pd.DataFrame({"y": np.where(days.day_of_week < 5, np.arange(200.0), np.nan)}, days)
    holed = prices.drop(days[70:112])
    changes = prepare_sample(holed, "drop", transform="diff").frame["y"]
    assert (set(changes), len(changes)) == ({1, 3}, holed["y"].count() - 2)
    with pytest.raises(gs.InputError, match="Dates are missing between 2020-03-13 and 2020-04-27"):
        model(holed.dropna())


Y = noise(QUARTERS)
X = pd.Series(np.sin(np.arange(60.0) ** 2), QUARTERS, name="x")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exog": X[1:]}, "not aligned .* no row of its own for 2000Q1"),
        ({"exog": X.reset_index(drop=True)}, "not aligned"),
        ({"exog": X.to_numpy()[:50]}, "not aligned .* 50 rows, and they have 60"),
        ({"exog": X.mask(X.index == "2003Q2")}, "exog has gaps: 'x' is missing at 2003Q2"),
        ({"exog": X.astype(str) + "%"}, "In exog: Column 'x' is not numeric"),
        ({"exog": X / 0}, "In exog: Column 'x' is infinite"),
        ({"exog": X * 0 + 3}, "regressor 'x' is constant"),
        ({"exog": X.index == "2003Q2", "exclude": "2003"}, "regressor 'x' is constant on the rows"),
        ({"exog": {"a": X, "b": 1 - 2 * X, "c": X**2}}, "regressors 'a' and 'b' are collinear"),
        ({"exog": pd.get_dummies(QUARTERS.quarter).to_numpy()}, "collinear, .* intercepts"),
        ({"exog": QUARTERS.quarter == 3, "seasonal": True}, "'x' and 'season_3' are collinear"),
        ({"exog": 2 * Y["a"].rename("x")}, "Column 'a' is collinear with the regressors"),
        ({"exog": X.rename("trend"), "trend": True}, "repeated: 'trend'"),
        ({"exog": X * 1e100}, "Rescale the regressor"),
        ({"exclude": "2020Q2"}, "'2020Q2', which is outside the sample .* 2000Q1 to 2014Q4"),
        ({"exclude": [("2021Q1", "2020Q1")]}, "ends before it starts"),
        ({"exclude": "soon"}, "or is not a date"),
        ({"exclude": [("2005Q1", "2004Q4")]}, "ends before it starts"),
        ({"exclude": [("2001", "2002", "2003")]}, r"must be \(first, last\)"),
        ({"exclude": QUARTERS.year == 2003}, "not flags"),
        ({"exclude": QUARTERS[::2]}, "Too few complete rows for p = 1.* leave 0"),
        ({"exclude": QUARTERS[::4], "p": 3}, "Too few complete rows"),
        ({"exclude": ("2000Q4", "2014Q4")}, "Too few complete rows .* leave 2"),
        ({"transform": "log_diff"}, "A log needs positive values, and 'a' is -0.13.* at 2000Q2"),
        ({"transform": "sqrt"}, "transform must be 'diff', 'log_diff' or 'log'"),
        ({"transform": {"b": "diff"}}, "transform has the unknown name 'b'"),
        ({"transform": {"a": 1}}, "The transform of 'a' must be"),
        ({"trend": "ct"}, "trend must be True or False"),
        ({"seasonal": 1}, "at least 2"),
        ({"seasonal": 10**9}, "only 60 rows"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(gs.InputError, match=message):
        model(Y, **options)


@pytest.mark.parametrize("name", ["years", "weeks", "rows"])
def test_seasons_need_a_calendar(name):
    with pytest.raises(gs.InputError, match="seasonal=True needs dates with a calendar"):
        model(noise(OTHER_CALENDARS.get(name, pd.RangeIndex(60))), seasonal=True)


@pytest.mark.parametrize("rows", [slice(None), slice(10, None), slice(None, 30), slice(50, None)])
@pytest.mark.parametrize(
    "index", [QUARTERS, CALENDARS["ends"], pd.RangeIndex(60)], ids=["periods", "ends", "rows"]
)
def test_other_data_are_treated_alike_and_keep_the_count_of_the_rows(index, rows):
    levels = noise(index).cumsum()
    x = X.set_axis(index)
    options = {"trend": True, "seasonal": 3, "transform": "diff", "exclude": [index[20]]}
    first = model(levels[5:45], exog=x, **options).at([0, 0.2, 1, 0.3, 0.01, 0.5, -0.5])
    whole = first.with_data(levels, exog=x)
    moved = first.with_data(levels[rows], exog=x)
    assert_allclose(whole.loglik_terms[first.loglik_terms.index], first.loglik_terms)
    assert_allclose(whole.loglik_terms[moved.loglik_terms.index], moved.loglik_terms)
    assert (len(whole.model.excluded), first.with_data(levels, exog=x, exclude=[]).nobs) == (1, 58)
    with pytest.raises(gs.InputError, match="with_data needs exog="):
        first.with_data(levels)


def test_other_data_without_dates_warn_if_they_may_start_elsewhere():
    y = Y.to_numpy()
    fit = model(y[:40], trend=True).at([0, 0.2, 1, 0.1])
    assert fit.with_data(y).model.exog["trend"].tolist() == list(range(60))
    assert fit.with_data(pd.DataFrame(y)[50:]).model.exog["trend"].tolist() == list(range(50, 60))
    with pytest.warns(gs.FitWarning, match="take their row 0 for its row 0"):
        fit.with_data(y[50:])


def test_the_models_own_data_are_not_transformed_twice():
    fit = model(Y, transform="diff").at([0, 0.2, 1])
    assert fit.with_data(fit.model.data).loglik == fit.with_data(Y).loglik == fit.loglik


def test_dropping_rows_keeps_an_excluded_gap_and_refuses_to_shift_seasons():
    blank = Y.mask(np.isin(range(60), [5, 20])[:, None])
    found = model(blank, missing="drop", exclude="2001Q2")
    assert (len(found.data), found.at([0, 0.2, 1]).nobs) == (59, 56)
    assert len(model(blank, missing="drop", seasonal=4).data) == 58
    for data in (blank, blank.dropna()):
        with pytest.raises(gs.InputError, match="would shift those after a gap"):
            model(data, missing="drop", seasonal=3)


@pytest.mark.parametrize("value", [np.nan, -37.0])
def test_an_excluded_level_needs_no_log(value):
    levels = np.exp(Y)
    levels.loc["2005Q1"] = value
    found = model(levels, transform="log_diff", exclude="2005Q1").data["a"]
    assert found.index[found.isna()].astype(str).tolist() == ["2005Q1", "2005Q2"]


def test_exclude_goes_by_the_given_labels_where_dates_are_skipped():
    y = noise(CALENDARS["levels"].delete([8, 9, 10, 11]))
    found = model(y, missing="skip", exclude=[(2005, 1), "2002"])
    assert found.excluded.tolist() == [pd.Timestamp("2005-01-01")]


def test_a_special_session_is_no_season():
    days = pd.bdate_range("2020-01-06", periods=60).delete(12).union([pd.Timestamp("2020-02-01")])
    fit = model(noise(days), seasonal=5).at([0, 0.2, 1, 0, 0, 0, 0])
    assert_array_equal(fit.model.exog["season_5"] > 0, days.day_of_week == 4)
    assert fit.with_data(noise(days[3:6])).nobs == 2
    with pytest.raises(gs.InputError, match="5 seasons in a week, and these data do not"):
        fit.with_data(noise(OTHER_CALENDARS["days"]))


def test_regressors_match_periods_by_any_of_their_days_and_no_other_frequency():
    assert_array_equal(model(noise(CALENDARS["ends"]), exog=X).exog["x"], X)
    monthly = pd.Series(
        np.sin(np.arange(180.0) ** 2), pd.period_range("2000-01", periods=180, freq="M")
    )
    for y, exog in [(Y, monthly), (noise(CALENDARS["starts"]), monthly), (noise(monthly.index), X)]:
        with pytest.raises(gs.InputError, match="another frequency"):
            model(y, exog=exog)
    with pytest.raises(gs.InputError, match="same kind and frequency"):
        model(monthly, trend=True).at([0, 0.2, 1, 0]).with_data(Y["a"].rename("y"))


@pytest.mark.tolerates("row_order")
def test_future_regressors_go_by_position_where_there_are_no_future_dates():
    sample = prepare_sample(Y.set_axis([f"wave {k}" for k in range(60)]), exog=X.to_numpy())
    assert sample.regressors_from(60, 3, [1, 2, 3]).ravel().tolist() == [1, 2, 3]
    for surplus in ([1, 2, 3, 4], pd.Series([1, 2, 3, 4])):
        with pytest.raises(gs.InputError, match="exactly so many rows"):
            sample.regressors_from(60, 3, surplus)
    months = X.set_axis(2000 + np.arange(60) / 12)
    sample = prepare_sample(Y[:50].set_axis(months.index[:50]), exog=months)
    assert_array_equal(sample.regressors_from(50, 10, months).ravel(), X[50:])


def test_other_data_need_the_models_calendar():
    seasonal = model(Y, seasonal=True).at([0, 0.2, 1, 0, 0, 0])
    with pytest.raises(gs.InputError, match="4 seasons in a year, and these data do not"):
        seasonal.with_data(noise(OTHER_CALENDARS["month ends"]))
    with pytest.raises(gs.InputError, match="not on that calendar"):
        model(Y, trend=True).at([0, 0.2, 1, 0]).with_data(Y.to_numpy())
    with pytest.raises(gs.InputError, match="specified without exog"):
        seasonal.with_data(Y, exog=X)


@pytest.mark.parametrize(("transform", "rows"), [(None, 156), ("diff", 155)])
def test_blank_holidays_are_no_gaps(inputs, transform, rows):
    levels = gs.read_series(inputs / "daily_blank_holidays.csv")
    with pytest.warns(gs.FitWarning, match="blank days .* when the market was closed"):
        model = gs.GSMAR(levels, p=1, gaussian=1, transform=transform)
    expected = levels.dropna().diff().dropna() if transform else levels.dropna()
    assert len(model.data) == rows
    pd.testing.assert_frame_equal(model.data, expected)
    assert len(gs.GSMAR(levels, p=1, gaussian=1, missing="skip").data) == len(levels)


@pytest.mark.parametrize(
    ("frequency", "rows", "columns"),
    [("D", [20], ["a", "b"]), ("B", [20], ["a"]), ("B", range(20, 32), ["a", "b"])],
    ids=["every day is a working day", "one series has a value", "too long"],
)
def test_other_blank_days_are_gaps(frequency, rows, columns):
    days = pd.date_range("2020-01-06", periods=60, freq=frequency)
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), days, ["a", "b"])
    frame.loc[days[list(rows)], columns] = np.nan
    with pytest.raises(gs.InputError, match="are missing at"):
        gs.GSMAR(frame, p=1, gaussian=1)
