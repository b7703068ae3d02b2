"""The parser against the standard library's calendar."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gsmar_pp.data.dates.parser import written_dates

FORMS = ["%Y-%m-%dT%H:%M:%S", "%d %b %Y %H:%M:%S.000", "%a, %B %d, %Y %I:%M:%S %p"]
MOMENTS = st.datetimes(min_value=datetime.datetime(1000, 1, 1))


@given(st.lists(st.tuples(MOMENTS, st.sampled_from(FORMS)), min_size=1))
def test_forms_may_be_mixed_in_a_column(rows):
    dates = written_dates([moment.strftime(form) for moment, form in rows]).month_first
    assert dates.tolist() == [moment.replace(microsecond=0) for moment, _ in rows]


def test_weeks():
    mondays = [datetime.datetime(1990, 1, 1) + datetime.timedelta(weeks=k) for k in range(1600)]
    assert (
        written_dates([day.strftime("%G-W%V") for day in mondays]).month_first.tolist() == mondays
    )


@pytest.mark.parametrize(
    "cell",
    ["", "é\n1", "2021-W53", "2021-02-29", "2021-01-01 24:00", "2021-01-01 09:60", "Q0 2021"],
)
def test_a_cell_that_is_no_date_leaves_its_neighbours_alone(cell):
    dates = written_dates(["März 2020", cell, "Août 2020"]).month_first
    expected = np.array(["2020-03", "NaT", "2020-08"], "datetime64[us]")
    np.testing.assert_array_equal(dates, expected)
