"""The dates that read_series understands."""

from contextlib import nullcontext

import pandas as pd
import pytest

from gsmar_pp import FitWarning, InputError
from gsmar_pp.reader.series import read_series

MONTHS = "1959-11 1959-12 1960-01"
QUARTERS = "1959-07 1959-10 1960-01"


@pytest.fixture
def dates_of(tmp_path):
    def read_dates(cells, header="date", **options):
        file = tmp_path / "data.csv"
        rows = (f"{cell};{count}.5\n" for count, cell in enumerate(cells.split("|")))
        file.write_text(f"{header};y\n" + "".join(rows), encoding="utf-8")
        frame = read_series(file, **options)
        assert (list(frame), frame.index.name) == (["y"], "date")
        return list(frame.index)

    return read_dates


def stamps(text):
    return [pd.Timestamp(date) for date in text.split()]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1959Q3|1959q4|1960 Q1", QUARTERS),
        ("Q3 1959|4Q1959|1960-Q1", QUARTERS),
        ("1959:3|1959:4|1960:1", QUARTERS),
        ("1959:03|1959:04|1960:01", QUARTERS),
        ("1959.3|1959.4|1960.1", QUARTERS),
        ("1959,5|1959,75|1960", QUARTERS),
        ("1,959.5|1,959.75|1,960", QUARTERS),
        ("1.9595E+03|1.95975E+03|1.96E+03", QUARTERS),
        ("19593|19594|19601", QUARTERS),
        ("1959-09-30|1959-12-31|1960-03-31", QUARTERS),
        ("7/1/1959|10/1/1959|1/1/1960", QUARTERS),
        ("1959M11|1959m12|1960M01", MONTHS),
        ("1960Jan|1959Dec|1959Nov", MONTHS),
        ("November 1959|Dez. 1959|janv. 1960", MONTHS),
        ("01nov1959|1 Dec 1959|Jan 1, 1960", MONTHS),
        ("1959-11|1959-12|1960-01", MONTHS),
        ("11/1959|12/1959|1/1960", MONTHS),
        ("195911|195912|196001", MONTHS),
        ("19591130|19591231|19600129", MONTHS),
        ("1959.833|1959.917|1960.000", MONTHS),
        ("1959.11|1959.12|1960.01", MONTHS),
        ("11/1/1959|12/1/1959|1/1/1960", MONTHS),
        ("01.11.1959|01.12.1959|01.01.1960", MONTHS),
        ("1959-11-15|1959-12-15|1960-01-15", MONTHS),
        ("1959-11-01T00:00:00+02:00|1959-12-01T00:00:00+01:00|1960-01-01T00:00Z", MONTHS),
        ("1871.09|1871.1|1871.11", "1871-09 1871-10 1871-11"),
        ("1959|1960|1961", "1959 1960 1961"),
        ("1959-12-31|1960-12-31", "1959 1960"),
        ("1959-S2|1960-H1", "1959-07 1960-01"),
        ("2020-W01|2020-W02", "2019-12-30 2020-01-06"),
        ("2020-01-31|2020-02-01", "2020-01-31 2020-02-01"),
        ("12/1/2020|13/1/2020", "2020-01-12 2020-01-13"),
        ("1/13/2020 11:30 AM|1/13/2020 12:30 PM", "2020-01-13T11:30 2020-01-13T12:30"),
        ("2020-10-25 02:30+02:00|2020-10-25 02:30+01:00", "2020-10-25T00:30 2020-10-25T01:30"),
        ("1500-01-01|1501-01-01", "1500-01-01 1501-01-01"),
    ],
)
def test_forms(dates_of, cells, expected):
    with pytest.warns(FitWarning, match="UTC") if "02:30+02:00|" in cells else nullcontext():
        assert dates_of(cells) == stamps(expected)


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("year;quarter", "1959;3|1959;4|1960;1", QUARTERS),
        ("Year;Month", "1959;11|1959;12|1960;1", MONTHS),
        ("Jahr;Monat", "1959;November|1959;Dezember|1960;Januar", MONTHS),
        ("Year;Period", "1959;M11|1959;M12|1960;M01", MONTHS),
        ("year;month;day", "2020;1;2|2020;1;3", "2020-01-02 2020-01-03"),
        ("", "195911|195912|196001", MONTHS),
        ("when", "|".join(map(str, range(1990, 1998))), " ".join(map(str, range(1990, 1998)))),
    ],
)
def test_headers(dates_of, header, cells, expected):
    assert dates_of(cells, header) == stamps(expected)


def test_date_column_chooses_among_dates(dates_of):
    cells = "2001-01-01;1959Q3|2002-01-01;1959Q4|2003-01-01;1960Q1"
    assert dates_of(cells, "a;b", date_column="B") == stamps(QUARTERS)


@pytest.mark.parametrize(
    ("cells", "day_first", "month_first"),
    [
        ("1/2/2020|1/3/2020", "2020-02-01 2020-03-01", "2020-01-02 2020-01-03"),
        ("1/7/2020|1/7/2021", "2020-07-01 2021-07-01", "2020-01-07 2021-01-07"),
    ],
)
def test_day_or_month_first_is_asked_when_both_are_regular(dates_of, cells, day_first, month_first):
    with pytest.raises(InputError, match=r"line 2.*--dayfirst.*--monthfirst"):
        dates_of(cells)
    assert dates_of(cells, dayfirst=True) == stamps(day_first)
    assert dates_of(cells, dayfirst=False) == stamps(month_first)


def test_one_mistyped_month_does_not_turn_months_into_days(dates_of):
    cells = [f"{month}/1/{year}" for year in (1959, 1960) for month in range(1, 13)]
    with pytest.raises(InputError, match=r"line 25.*'13/1/1960' is not a date"):
        dates_of("|".join([*cells[:-1], "13/1/1960"]))


@pytest.mark.parametrize(
    "cells", ["1959Q3|1959Q5|1960Q1", "195911|195913|196001", "1959|l960|1961", "1959M11||1960M1"]
)
def test_a_bad_date_is_named(dates_of, cells):
    with pytest.raises(InputError, match=r"line 3, column 'date'.*is not a date"):
        dates_of(cells)


def test_assumed_centuries_and_epochs_earn_a_warning(dates_of):
    with pytest.warns(FitWarning, match="1999 to 2000"):
        assert dates_of("Dec-99|Jan-00") == stamps("1999-12 2000-01")
    with pytest.warns(FitWarning, match="21855 being 1959-11-01"):
        assert dates_of("21855|21885|21916") == stamps(MONTHS)
