"""Properties of read_series on generated files."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gsmar_pp import DataWarning, InputError
from gsmar_pp.reader.options import LAYOUTS
from gsmar_pp.reader.series import read_series
from tests.reader.layouts import WRITERS, panel
from tests.support.effort import examples

TOKENS = st.sampled_from(
    [
        *["", " ", ".", "NA", "inf", "abc", '"', "#", "%", "Total", "é", "²", "\u0663"],
        *["date", "year", "month", "quarter", "time", "t", "flag", "x"],
        *["0", "1", "2", "-1.5", "1,5", "1,234", "1.234", "1e999", "1.2.3", "21855", "99999999"],
        *["1959", "1960", "1959.25", "195912", "1959Q1", "1959Q9", "1959:2", "1959-W60"],
        *["OBS_VALUE", "value", "Q1", "Q2", "Jan", "1961", "1959Q2", "1959Q3", "1.5 p", "a,b\\t"],
        *["2000-01-01", "2000-02-30", "0000-01-01", "1/2/2000", "13/1/00", "Jan-59", "9999-12-31"],
    ]
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "columns": st.sampled_from(["x", 0]),
        "date_column": st.sampled_from(["x", "date"]),
        "dayfirst": st.booleans(),
        "decimal": st.sampled_from(".,"),
        "separator": st.sampled_from(",; "),
        "layout": st.sampled_from(LAYOUTS),
        "series_column": st.just("x"),
        "frequency": st.sampled_from(["annual", "quarterly"]),
    },
)
DATE_FORMS = st.sampled_from(["%Y-%m-%d", "%YM%m", "%Y%b", "%Y%m", "%m/%d/%Y", "%d.%m.%Y"])
MONTHS = pd.date_range("1959-07", periods=14, freq="MS")


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("generated") / "data.csv"


def result_or_none(file, content, **options):
    """Any outcome but a well-formed frame or a one-line InputError fails the test."""
    file.write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        try:
            frame = read_series(file, **options)
        except InputError as error:
            message = str(error)
        else:
            assert frame.size > 0
            assert (frame.dtypes == np.float64).all()
            assert frame.index.is_unique
            assert frame.index.is_monotonic_increasing
            return frame
    assert len(message.splitlines()) == 1
    return None


@examples(150)
@given(
    st.sampled_from(
        [
            b"",
            b"date,x\n2000,1\n",
            b"\xff\xfe",
            b"PK\x03\x04",
            b"PAR1\x15",
            b"<stata_dta>",
            b"r\x02\x01",
        ]
    ),
    st.binary(),
)
def test_any_bytes_give_a_result_or_an_input_error(file, start, rest):
    result_or_none(file, start + rest)


@examples(400)
@given(st.data(), st.integers(1, 4), st.sampled_from(",;\t "), OPTIONS)
def test_any_cells_give_a_result_or_an_input_error(file, data, width, separator, options):
    row = st.lists(TOKENS, min_size=width, max_size=width) | st.lists(TOKENS, max_size=4)
    rows = data.draw(st.lists(row, max_size=6))
    result_or_none(file, "\n".join(map(separator.join, rows)).encode(), **options)


@examples(150)
@given(
    values=st.lists(st.floats(allow_infinity=False), min_size=13, max_size=13),
    form=DATE_FORMS,
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " ."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], ["Données, 2024", ""]]),
    footer=st.sampled_from([[], ["", "Source: a bank"]]),
    step=st.sampled_from([1, -1]),
)
def test_a_saved_series_reads_back_exactly(
    file, values, form, marks, encoding, line_end, title, footer, step
):
    separator, decimal = marks
    values = [0.5, *values]
    rows = [
        date.strftime(form) + separator + repr(value).replace(".", decimal)
        for date, value in zip(MONTHS, values, strict=True)
    ]
    lines = [*title, f"date{separator}dépôt", *rows[::step], *footer]
    frame = result_or_none(file, line_end.join(lines).encode(encoding))
    assert list(frame.index) == list(MONTHS)
    np.testing.assert_array_equal(frame["dépôt"], values)


@examples(300)
@given(
    form=st.none() | DATE_FORMS,
    row=st.sampled_from([0, 1, 7, 13]),
    column=st.integers(0, 1),
    typo=st.sampled_from(["abc", "1.2.3", "1,5", '"', "1959-13", "?x", "7 8", "#VALUE!", ""]),
)
def test_one_bad_cell_never_costs_a_row_or_a_column(file, form, row, column, typo):
    rows = [
        [date.strftime(form) if form else f"{n}.75", f"{n}.5", f"{n}.25"]
        for n, date in enumerate(MONTHS)
    ]
    rows[row][column] = typo
    lines = ["date,a,b" if form else "c,a,b", *map(",".join, rows)]
    frame = result_or_none(file, "\n".join(lines).encode())
    if frame is not None:
        assert list(frame) == (["a", "b"] if form else ["c", "a", "b"])
        assert frame["b"].tolist() == [n + 0.25 for n in range(len(MONTHS))]


@examples(250)
@given(
    layout=st.sampled_from(sorted(WRITERS)),
    data=st.data(),
    periods=st.sampled_from([4, 12]),
    marks=st.sampled_from([",.", ";,", "\t."]),
    title=st.sampled_from([[], [["Made-up accounts"], []]]),
    footer=st.sampled_from([[], [[], ["Source: an agency"]]]),
)
def test_every_layout_reads_back_exactly(file, layout, data, periods, marks, title, footer):
    separator, decimal = marks
    frame = panel(periods, data.draw(st.integers(2, 4)), data.draw(st.integers(0, 99)))
    for row in data.draw(st.lists(st.integers(1, len(frame) - 2), max_size=3)):
        frame.iloc[row, row % 2] = np.nan
    rows = [*title, *WRITERS[layout](frame), *footer]
    text = "\n".join(separator.join(row).replace(".", decimal) for row in rows)
    found = result_or_none(file, text.encode())
    assert list(found.index) == list(frame.index.start_time)
    np.testing.assert_array_equal(found, frame)


@examples(400)
@given(
    layout=st.sampled_from(sorted(WRITERS)),
    data=st.data(),
    typo=st.sampled_from(["abc", "1.2.3", "1,5", "2001Q9", "?x", "7 8", "2003", "2002Q2", ""]),
)
def test_one_bad_cell_never_moves_a_value_of_any_layout(file, layout, data, typo):
    frame = panel(4, 3, seed=1)
    rows = WRITERS[layout](frame)
    row = rows[data.draw(st.integers(0, len(rows) - 1))]
    row[data.draw(st.integers(0, len(row) - 1))] = typo
    found = result_or_none(file, "\n".join(map(",".join, rows)).encode())
    if found is None or not found.index.isin(frame.index.start_time).all():
        return  # refused, or with a date that the typing made
    dates = frame.to_timestamp().stack().reset_index(name="value").set_index("value")["date"]
    seen = found.stack().dropna()
    seen = seen[seen.isin(dates.index)]
    assert len(seen) >= frame.size - 2
    assert list(seen.index.get_level_values(0)) == list(dates[seen])
