"""The command's differences, range of dates and choice of columns."""

import numpy as np
import pandas as pd
import pytest

import gsmar_pp as gs
from gsmar_pp.data.transforms import chosen_columns, transformed


def kept(frame, first, last):
    index = transformed(frame, [], [], (first, last), False).index
    return str(index[0]), str(index[-1])


@pytest.mark.parametrize(
    "text", ["1985Q3", "1985-q3", "1985 Q3", "Q3 1985", "1985:3", "1985M8", "Aug 1985", "31/7/1985"]
)
def test_spellings_of_a_range(macro, text):
    assert kept(macro, text, text) == ("1985-07-01 00:00:00",) * 2


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        ("1985", "1985-01-01 00:00:00", "1985-12-31 23:30:00"),
        ("1985-3", "1985-03-01 00:00:00", "1985-03-31 23:30:00"),
        ("1985-W02", "1985-01-07 00:00:00", "1985-01-13 23:30:00"),
        ("31-Mar-1985", "1985-03-31 00:00:00", "1985-03-31 23:30:00"),
        ("1985-03-31 09", "1985-03-31 09:00:00", "1985-03-31 09:30:00"),
        ("1985-03-31t09:30", "1985-03-31 09:30:00", "1985-03-31 09:30:00"),
    ],
)
def test_a_date_covers_its_whole_period(text, first, last):
    frame = pd.DataFrame({"y": 1.0}, pd.date_range("1984-12-30", "1986-01-02", freq="30min"))
    assert kept(frame, text, text) == (first, last)


@pytest.mark.parametrize("text", ["3/1/1990", "Mar-90", "1990Q5", "1990-02-30", "soon", ""])
def test_a_date_that_is_open_or_wrong_is_refused(macro, text):
    with pytest.raises(gs.InputError, match="--from must be a date"):
        kept(macro, text, None)


def test_the_last_year_there_is(macro):
    assert kept(macro, None, "9999")[1] == "2009-07-01 00:00:00"


def test_columns_by_any_spelling():
    frame = pd.DataFrame(columns=["Real GDP", "dlog_cpi", "r", "R"])
    assert chosen_columns(frame, ["real_gdp", "CPI", "R"], "-c") == ["Real GDP", "dlog_cpi", "R"]
    with pytest.raises(gs.InputError, match="-c names 'x', but the series are 'Real GDP'"):
        chosen_columns(frame, ["x"], "-c")


def test_a_difference_never_spans_a_gap():
    frame = pd.DataFrame({"y": np.arange(12.0)}, pd.date_range("2000", periods=12, freq="MS"))
    frame.iloc[2] = np.nan
    changes = transformed(frame.drop(frame.index[7]), ["y"], [], (None, None), True).dropna()
    assert (changes["d_y"].tolist(), len(changes)) == ([1] * 7, 7)


def test_daily_differences_span_weekends_but_not_a_long_hole():
    days = pd.date_range("2020-01-06", periods=200)
    prices = pd.DataFrame({"y": np.where(days.day_of_week < 5, np.arange(200.0), np.nan)}, days)
    changes = transformed(prices.drop(days[70:112]), ["y"], [], (None, None), True)["d_y"]
    assert (set(changes.dropna()), changes.isna().sum()) == ({1, 3}, 1)
    with pytest.raises(gs.InputError, match="Dates are missing between 2020-03-13 and 2020-04-27"):
        gs.GSMAR(prices.drop(days[70:112]).dropna(), 1, gaussian=1)


def test_a_range_keeps_the_periods_that_it_touches(macro):
    kept = transformed(macro, [], [], ("1985-03-31", "1985Q2"), False)
    assert kept.index.strftime("%Y-%m").tolist() == ["1985-01", "1985-04"]
    weekly = macro.set_axis(2000 + np.arange(len(macro)) / 52)
    assert len(transformed(weekly, [], [], ("2001", "2002"), False)) == 104
