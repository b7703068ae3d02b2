"""Time never runs backwards without a word."""

import numpy as np
import pandas as pd
import pytest

import gsmar_pp as gs
from tests.data.dates.indexes import DATES, SPELLINGS, YEARS, levels, order_problem

DAYS = pd.date_range("2020-01-06", periods=20)
TWICE = DAYS.repeat(2)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_newest_first_is_refused_however_dates_are_spelt(results_on, spelling):
    index = SPELLINGS[spelling]
    assert results_on(index).model.data.index.equals(index)
    with pytest.raises(gs.InputError, match="not sorted") as caught:
        results_on(index[::-1])
    assert order_problem(index) is None
    assert order_problem(index[::-1]) == str(caught.value)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_remedy_for_the_order_works(spelling):
    backwards = pd.Series(range(len(DATES)), SPELLINGS[spelling])[::-1]
    if "Use data.sort_index()" in order_problem(backwards.index):
        assert backwards.sort_index().is_monotonic_increasing
    else:
        assert "data.iloc[::-1]" in order_problem(backwards.index)


def test_one_date_in_two_spellings_is_repeated():
    assert "repeated dates: 2009Q3" in order_problem(pd.Index(["Q2 2009", "Q3 2009", "2009Q3"]))


def test_one_symbol_newest_first(inputs):
    y = pd.read_csv(inputs / "symbol_date_newest_first.csv", index_col=[0, 1], parse_dates=["date"])
    with pytest.raises(gs.InputError, match=r"\(AAA, 2020-03-23\) follows \(AAA, 2020-03-24\)"):
        gs.GSMAR(y, p=1, gaussian=1)
    assert len(gs.GSMAR(y.sort_index(), p=1, gaussian=1).data) == 60


@pytest.mark.parametrize("parse_dates", [["date"], False])
def test_a_panel_is_refused(inputs, parse_dates):
    y = pd.read_csv(inputs / "panel_two_countries.csv", index_col=[0, 1], parse_dates=parse_dates)
    for panel in (y, y.swaplevel().sort_index()):
        with pytest.raises(gs.InputError, match=r"several series stacked.*'AA' and 'BB'.*country"):
            gs.GSMAR(panel, p=1, gaussian=1)


@pytest.mark.parametrize(
    ("parts", "names"),
    [
        ([[1, 2], DAYS], None),
        ([DAYS, [1, 2]], ["date", "firm_id"]),
        ([["a", "b"], range(1990, 2010)], None),
        ([range(1990, 2010), [1, 2, 3, 4]], ["year", "country"]),
        ([["a", "b"], range(20)], None),
        ([[1, 2], range(20)], ["id", "t"]),
        ([["a", "b"], range(2000, 2005), ["Q1", "Q2", "Q3", "Q4"]], None),
        ([DAYS[:2], DAYS], ["vintage", "date"]),
    ],
)
def test_other_panels(parts, names):
    assert "several series stacked" in order_problem(pd.MultiIndex.from_product(parts, names=names))


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(40),
        pd.Index(range(40), dtype=object),
        pd.RangeIndex(40).astype(str),
        pd.Index(np.arange(40) / 4 + 1990),
        pd.to_timedelta(range(40), unit="h"),
        levels(["AAA"] * 40, range(40)),
        levels(TWICE, [9, 15] * 20, names=["date", "hour"]),
        levels(TWICE, ["9:30", "15:30"] * 20),
        pd.MultiIndex.from_product([[2000, 2001], range(1, 53)]),
        pd.MultiIndex.from_product([range(5), range(8)]),
    ],
)
def test_an_order_without_dates_is_checked_silently(results_on, index):
    results_on(index)
    assert "not sorted" in order_problem(index[::-1])


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([f"wave {k}" for k in range(40)]),
        pd.Index([*DATES.strftime("%b %Y"), "Total"]),
        pd.date_range("2020-01-01", periods=40).strftime("%b %d"),
        levels(TWICE, ["open", "close"] * 20, names=["date", "session"]),
        levels(TWICE, [1, 2] * 20),
        pd.MultiIndex.from_product([range(1990, 2010), ["M1", "M2"]]),
    ],
)
def test_an_order_that_cannot_be_checked_draws_one_warning(results_on, index, tmp_path):
    assert order_problem(index) is None
    with pytest.warns(gs.FitWarning, match="order of the rows cannot be checked") as caught:
        results = results_on(index)
    assert [warning.filename.endswith("conftest.py") for warning in caught] == [True]
    assert list(results.forecast(2, n_paths=1, seed=1).draws.indexes["time"]) == [1, 2]


def test_two_digit_years(results_on):
    index = DATES.strftime("%b-%y")
    with pytest.warns(gs.FitWarning, match="read as 1999 to 2009"):
        results_on(index)
    assert "not sorted" in order_problem(index[::-1])


def test_a_missing_date_among_levels():
    assert "position 0 is missing" in order_problem(levels(YEARS, [pd.NaT, *DATES[1:]]))
