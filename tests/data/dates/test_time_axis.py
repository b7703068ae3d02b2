"""Every kind of index gives its dates."""

import pandas as pd
import pytest

from gsmar_pp.data.dates import as_dates
from tests.data.dates.indexes import DATES, SPELLINGS, levels


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(spelling):
    assert list(as_dates(SPELLINGS[spelling])) == list(DATES)
    assert list(as_dates(SPELLINGS[spelling][::-1])) == list(DATES[::-1])


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (["1959", "1960"], "1959 1960"),
        (["2000-03", "2000-04", "2001-01", "2001-02"], "2000-03 2000-04 2001-01 2001-02"),
        (["1959.08", "1959.09"], "1959-08 1959-09"),
        (["1871.09", "1871.1", "1871.11"], "1871-09 1871-10 1871-11"),
        (["1/2/2020", "1/3/2020"], "2020-01-02 2020-01-03"),
        (["1.2.2020", "1.3.2020"], "2020-02-01 2020-03-01"),
        (["2020-W53", "2021-W01"], "2020-12-28 2021-01-04"),
        (["1959-H2", "1960-H1"], "1959-07 1960-01"),
        (["20200102T0930"], "2020-01-02T09:30"),
        (["2020-01-02 09:30+02:00"], "2020-01-02T09:30+02:00"),
        (["2020-10-25 02:30+02:00", "2020-10-25 02:30+01:00"], "2020-10-25T00:30 2020-10-25T01:30"),
        (levels([2020, 2020], ["H1", "H2"]), "2020-01 2020-07"),
    ],
)
def test_particular_dates(index, expected):
    index = index if isinstance(index, pd.Index) else pd.Index(index)
    assert list(as_dates(index)) == [pd.Timestamp(date) for date in expected.split()]


@pytest.mark.parametrize(
    "labels",
    [[], ["a", "b"], ["1", "2"], [1990, 1991], [1959.25, 1959.5], ["Q4 2009", "Q5 2009"], [None]],
)
def test_other_labels_are_no_dates(labels):
    assert as_dates(pd.Index(labels)) is None
