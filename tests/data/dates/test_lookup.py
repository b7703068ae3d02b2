"""Dates as arguments."""

import pandas as pd
import pytest

import gsmar_pp as gs
from tests.data.dates.indexes import DATES, QUARTERS, SPELLINGS, locate

ROW = 22  # 2004Q3
ARGUMENTS = [
    *"2004Q3|2004 q3|Q3 2004|3Q2004|2004:3|20043|2004M07|200407|2004-07|Jul 2004".split("|"),
    *"2004-07-01|20040701|01-Jul-2004|1 juillet 2004".split("|"),
    pd.Period("2004Q3"),
    pd.Timestamp("2004-07-01"),
]


INDEXES = {"dates": DATES, "periods": QUARTERS} | SPELLINGS
del INDEXES["intervals"]  # there, a date means the interval that holds it


@pytest.mark.parametrize("kind", INDEXES)
def test_any_spelling_finds_its_row_in_any_index(kind):
    index = INDEXES[kind]
    assert {str(date): locate(index, date) for date in ARGUMENTS} == dict.fromkeys(
        map(str, ARGUMENTS), ROW
    )
    assert locate(index, index[ROW]) == ROW
    assert locate(index, "2004") is None
    assert locate(index, "2004", first=True) == ROW - 2
    assert locate(index, "Q3 2014") is None


def test_a_colon_counts_the_periods_of_the_data():
    assert locate(pd.date_range("2004-01", periods=24, freq="MS"), "2004:3") == 2
    assert locate(DATES, "2004-03") is None


@pytest.mark.filterwarnings("ignore:Parsing")
@pytest.mark.parametrize("date", ["3Q2004", "3Q04", "04Q3"])
def test_quarters_are_the_calendars_whatever_the_frequency(date):
    for frequency in ("QS", "QS-OCT"):
        assert locate(pd.date_range("1999-01", periods=40, freq=frequency), date) == ROW


def test_six_digits_are_a_year_and_a_month():
    days = pd.date_range("2004-01-01", "2021-01-01")
    assert days[locate(days, "200407", first=True)] == pd.Timestamp("2004-07-01")


def test_the_month_comes_first_except_in_a_label_of_the_index():
    days = pd.date_range("2020-01-01", periods=70)
    assert locate(days, "2/1/2020") == 31
    assert locate(days.strftime("%d/%m/%Y"), "02/01/2020") == 1
    with pytest.warns(gs.FitWarning, match="as 2020-02-01.*Write '2020-01-02'"):
        assert locate(days.strftime("%d/%m/%Y"), "2/1/2020") == 31
    assert locate(days, "13/1/2020") == 12


def test_history_and_the_start_of_a_backtest(results_on):
    dated, stacked = results_on(DATES), results_on(SPELLINGS["symbol, date"])
    expected = dated.simulate(3, history="2004-07-01", seed=1)
    for results in (dated, stacked):
        found = results.simulate(3, history="Q3 2004", seed=1)
        assert found.draws.equals(expected.draws)
    texts = [
        str(gs.backtest(results.model, start="Q1 2009", n_paths=20, seed=1).summary())
        for results in (dated, stacked)
    ]
    assert all("2008-10-01" in text for text in texts)
