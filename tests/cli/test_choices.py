"""The command's range of dates, excluded dates and choice of columns."""

import numpy as np
import pandas as pd
import pytest

import gsmar_pp as gs
from gsmar_pp.cli.choices import chosen_columns, excluded_dates, rows_within
from gsmar_pp.data.dates.time_axis import time_axis


def kept(frame, first, last):
    index = frame.index[rows_within(time_axis(frame.index), first, last)]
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


def test_a_range_keeps_the_periods_that_it_touches(macro):
    kept = macro.iloc[rows_within(time_axis(macro.index), "1985-03-31", "1985Q2")]
    assert kept.index.strftime("%Y-%m").tolist() == ["1985-01", "1985-04"]
    weekly = macro.set_axis(2000 + np.arange(len(macro)) / 52)
    assert len(rows_within(time_axis(weekly.index), "2001", "2002")) == 104


@pytest.mark.parametrize("joint", ["..", " .. ", ":", "-", "/", " to "])
@pytest.mark.parametrize("ends", [("2008Q1", "2009Q2"), ("2008-01", "2009-06"), ("2008", "2009")])
def test_spellings_of_an_excluded_range(macro, joint, ends):
    assert excluded_dates([joint.join(ends)], time_axis(macro.index)) == [ends]


def test_excluded_dates_and_rows(macro):
    flags = ["2008:4,2001-03-31", "1/4/1975"]
    assert excluded_dates(flags, time_axis(macro.index)) == ["2008:4", "2001-03-31", "1/4/1975"]
    assert excluded_dates(["3,10-12"], time_axis(pd.RangeIndex(50))) == [3, (10, 12)]
    with pytest.raises(gs.InputError, match="--exclude must be a row number"):
        excluded_dates(["2020Q1"], time_axis(pd.RangeIndex(50)))
