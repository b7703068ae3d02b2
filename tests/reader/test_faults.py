"""The kinds of real downloads that are easily misread, and the remedies that the messages advise."""

import ast
import csv
import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import gsmar_pp as gs
from tests.support.command import gsmar
from tests.support.effort import examples
from tests.support.shared_files import SHARED, shared

MONTHS = pd.date_range("2001", periods=24, freq="MS", name="date", unit="us")
TRUE = pd.DataFrame({"a": np.arange(24) + 100.5, "b": -np.arange(24) - 0.25}, MONTHS)
TABLE = SHARED / "faults" / "expected.tsv"
EXPECTED = (
    list(csv.DictReader(TABLE.read_text().splitlines(), delimiter="\t"))
    if TABLE.exists()
    else [None]
)


def text(form="%Y-%m", frame=TRUE, **options):
    return frame.set_axis(frame.index.strftime(form)).to_csv(lineterminator="\n", **options)


def assert_true(frame, expected=TRUE):
    assert list(frame.index) == list(expected.index)
    assert_array_equal(frame, expected)


@pytest.mark.tolerates("assumed_encoding")
@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row and row["file"])
def test_the_look_alikes_of_real_downloads(row):
    folder = shared("faults", "inputs")
    options = {}
    if row["file"] == "dash_means_zero.csv":
        with pytest.warns(gs.DataWarning, match="if it means zero") as caught:
            gs.read_series(folder / row["file"])
        options = advice(caught[0].message)
    frame = gs.read_series(folder / row["file"], **options)
    assert frame.shape == (int(row["rows"]), int(row["series"]))
    assert frame.index[0] == pd.Timestamp(row["first_date"])
    assert frame.sum().sum() == pytest.approx(float(row["sum"]))
    if options:
        assert (frame == 0).sum().sum() == 11
    if row["file"].startswith(("vintages", "across")):
        assert not any(re.fullmatch(r"y\d", name) for name in frame)


def advice(message, **own):
    """The first option that has a value in the message, or else the one whose value the user knows."""
    for name, value in re.findall(r"(\w+)=(\[.*?\]|'.*?'|\d+|True)? ", str(message)):
        if name in own or (value and not own):
            return own or {name: ast.literal_eval(value)}
    raise AssertionError(f"no remedy in: {message}")


def with_cell(cell, **options):
    return text(**options).replace("103.5", cell)


BLANK = TRUE.mask(TRUE == 103.5)
# The file, the frame that the advice must give, and any value that only the user can know.
REFUSED = {
    "a word for missing": (with_cell("n.v."), BLANK, {}),
    "a word beside a usual mark": (
        with_cell("x").replace("-0.25", ".."),
        BLANK.mask(TRUE == -0.25),
        {},
    ),
    "unsorted rows": (text(frame=TRUE.sample(frac=1, random_state=1)), TRUE, {}),
    "a short row": (text().replace(",-3.25", ""), TRUE.mask(TRUE == -3.25), {}),
    "dates in another form": (text("%Y年%m月"), TRUE, {"date_format": "%Y年%m月"}),
    "month before year": (text("%m.%Y"), TRUE, {"date_format": "%m.%Y"}),
    "a row of weights": (
        text().replace("b\n", "b\nWeight,0.4,0.6\n"),
        TRUE,
        {"date_format": "%Y-%m"},
    ),
    "a row of changes": (text() + "Change on year,1.5,2.5\n", TRUE, {"date_format": "%Y-%m"}),
    "a title with numbers": (
        "Table 7,2.5,3.5\n" + text(header=False),
        TRUE,
        {"date_format": "%Y-%m"},
    ),
    "either day first": ("date,a\n1/2/2001,1\n", TRUE[1:2][["a"]] * 0 + 1, {"dayfirst": True}),
    "thousands": ('date,a\n2001-02,"1,234"\n', TRUE[1:2][["a"]] * 0 + 1234, {}),
}


@pytest.mark.tolerates("left_out")
@pytest.mark.parametrize(("content", "expected", "own"), REFUSED.values(), ids=REFUSED)
def test_following_a_refusals_advice_reads_the_file(read, content, expected, own):
    with pytest.raises(gs.InputError) as caught:
        read(content)
    assert_true(read(content, **advice(caught.value, **own)), expected)


WARNED = {
    "a code for missing": (with_cell("-999"), BLANK, {}),
    "a dash for zero": (with_cell("-"), BLANK.fillna(0), {}),
    "a second table": (text(frame=2 * TRUE) + "\nHalved\n" + text(), TRUE, {}),
    "lost dates": (text("Monat %m/%Y", index_label="Stand"), TRUE, {"date_format": "Monat %m/%Y"}),
}


@pytest.mark.parametrize(("content", "expected", "own"), WARNED.values(), ids=WARNED)
def test_following_a_warnings_advice_silences_it(read, content, expected, own):
    with pytest.warns(gs.DataWarning) as caught:
        read(content, [0, 1])
    assert_true(read(content, **advice(caught[0].message, **own)), expected)


def in_quotes(content):
    return "".join('"' + line.replace('"', '""') + '"\n' for line in content.splitlines())


READ = {
    "brackets": re.sub(r",-([\d.]+)", r",(\1)", text()),
    "brackets and currency": re.sub(r",-([\d.]+)", r",$(\1)", text()),
    "a trailing minus": re.sub(r",-([\d.]+)", r",\1-", text()),
    "numbered columns": text().replace("b\n", "b\n,(1),(2)\n"),
    "pages": text(frame=TRUE[:9]) + text(frame=TRUE[9:]),
    "lines in quotes": in_quotes(text(sep=";")),
    "years that fall": text(frame=pd.concat([TRUE[12:], TRUE[:12]])),
    "a year on January alone": re.sub(r"\d{4} (?!Jan)", "", text("%Y %b")),
    "day numbers too": text(frame=TRUE.assign(DATE=(MONTHS - pd.Timestamp("1899-12-30")).days)),
    "a decimal date": text(frame=TRUE.assign(when=2001 + (np.arange(24) + 0.5) / 12)),
    "NumPy's header under a title": "# Made up\n# year month a b\n"
    + text("%Y;%m", sep=" ", header=False).replace(";", " "),
}


@pytest.mark.parametrize("content", READ.values(), ids=READ)
def test_kinds_that_need_no_option(read, content):
    frame = read(content)
    assert_true(frame)
    assert list(frame) == ["a", "b"]


def test_the_options_settle_the_header_the_quarters_and_the_gaps(read, tmp_path):
    quarters = "when,2010,2020\n" + "".join(f"{q}/99,{q},NA\n" for q in (3, 4)) + "1/00,-9.0,5\n"
    frame = read("Title,1\n" + quarters, header_row=2, date_format="%q/%y", na_values=[-9, "NA"])
    assert frame.index.strftime("%Y-%m").tolist() == ["1999-07", "1999-10", "2000-01"]
    assert_array_equal(frame[["2010", "2020"]], [[3, np.nan], [4, np.nan], [np.nan, 5]])
    with pytest.raises(gs.InputError, match="'NA' is not a number"):
        read(quarters, header_row=1, date_format="%q/%y", na_values=-9)
    assert read("0,1\n2.5,3.5\n", header_row=False).shape == (2, 2)
    assert_true(read(TRUE.set_axis(MONTHS.strftime("%m|%Y")).T.to_csv(), date_format="%m|%Y"))
    for options, message in [
        ({"header_row": 0}, "from 1"),
        ({"header_row": 99}, "is empty"),
        ({"date_format": "%d %B"}, "no cell"),
    ]:
        with pytest.raises(gs.InputError, match=message):
            read(text(), **options)
    (tmp_path / "own.csv").write_text(
        text("%m.%Y", TRUE + np.sin(TRUE**2), header=False) + "01.2003,x,1\n"
    )
    line = "fit own.csv -p 1 --gaussian 1 --date-format %m.%Y --header-row 0 --na-values x,-9"
    assert "2002-12-01" in gsmar(*line.split(), folder=tmp_path).stdout


@pytest.mark.parametrize(
    ("labels", "frequency"),
    [
        (["2001-02", "2002-03", "2003-04", "2004-05"], "YS"),
        (["Jan-Mar 2001", "Apr-Jun 2001", "Jul-Sep 2001", "Oct-Dec 2001"], "QS"),
        (["DJF,2001", "MAM,2001", "JJA,2001", "SON,2001"], "QS"),
    ],
)
def test_periods_that_span_several_months(read, labels, frequency):
    header = "season,year,y" if "," in labels[0] else "when,y"
    frame = read("\n".join([header, *(f"{label},1.5" for label in labels)]))
    assert list(frame.index) == list(pd.date_range("2001", periods=4, freq=frequency))


def test_series_that_share_a_name_are_numbered(read):
    with pytest.warns(gs.DataWarning, match="share the name 'a'"):
        assert list(read(text().replace(",b", ",a"))) == ["a (1)", "a (2)"]


CHANGES = st.lists(
    st.tuples(
        st.sampled_from(["cell", "drop", "row", "title", "footer"]),
        st.integers(0, 24),
        st.integers(0, 2),
        st.sampled_from(["-", "x", "(7.125)", "-999", "7.125", "Note 7", "2001", "b", "3.4.2001"]),
    ),
    max_size=2,
)
FORMS = [
    "%Y-%m",
    "%Y.%m",
    "%m.%Y",
    "%b %y",
    "%Y年%m月",
    "%Y%m",
    "%YM%mD%d",
    "%d|%m|%Y",
    "%Y w%W",
    "%Y %j",
]


@examples(500)
@given(st.sampled_from(FORMS), st.sampled_from(["date", "", "Stand"]), st.booleans(), CHANGES)
def test_nothing_is_dropped_renamed_blanked_or_left_undated_in_silence(
    tmp_path_factory, form, heading, across, changes
):
    rows = [line.split(",") for line in text(form, index_label=heading or "").splitlines()]
    rows[0][0] = heading
    if across:
        rows = [list(column) for column in zip(*rows, strict=True)]
    for kind, row, column, cell in changes:
        row, column = (column, row) if across else (row, column)
        if kind == "cell":
            rows[row][column % len(rows[row])] = cell
        elif kind == "drop":
            rows[row] = rows[row][: max(len(rows[row]) - 1, 1)]
        else:
            rows.insert({"row": row, "title": 0, "footer": len(rows)}[kind], [cell])
    file = tmp_path_factory.getbasetemp() / "changed.csv"
    file.write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gs.DataWarning)
        try:
            frame = gs.read_series(file)
        except gs.InputError:
            return
    if caught:
        return
    cells = {cell for row in rows for cell in row}
    written = {value for value in TRUE.to_numpy().ravel() if str(value) in cells}
    assert isinstance(frame.index, pd.DatetimeIndex)
    assert written <= set(frame.to_numpy().ravel())
    if not changes:
        assert list(frame) == ["a", "b"]
    if all(kind == "cell" for kind, *_ in changes):
        assert frame.notna().all(axis=None)


@pytest.mark.parametrize("years", [range(2001, 2025), range(2024, 2000, -1)])
def test_parquet_keeps_an_index_of_years(read, years):
    frame = read(TRUE.set_axis(pd.RangeIndex(years.start, years.stop, years.step)).to_parquet())
    assert frame.index.year.tolist() == sorted(years)
    assert_array_equal(frame, TRUE[:: years.step])


def test_parquet_loses_leftover_row_numbers(read):
    numbers = np.random.default_rng(1).permutation(3000)[:24]
    assert_true(read(TRUE.reset_index().set_axis(numbers).to_parquet()))


def stata(frame, **options):
    frame.to_stata(stream := io.BytesIO(), write_index=False, **options)
    return stream.getvalue()


@pytest.mark.parametrize("version", [114, 118])
@pytest.mark.parametrize("unit", ["td", "tm"])
def test_stata_dates_may_be_aligned_to_the_left(read, version, unit):
    data = stata(TRUE.reset_index(), convert_dates={"date": unit}, version=version)
    assert_true(read(data.replace(f"%{unit}\0".encode(), f"%-{unit}".encode(), 1)))


@pytest.mark.parametrize(("names", "expected"), [("AB", ["A", "B"]), ("AA", ["A 1", "A 2"])])
def test_a_stata_panel_keeps_its_labelled_series(read, names, expected):
    panel = pd.DataFrame(
        {"slump": [0, 1, 0, 1, 1, 0], "land": [1, 1, 1, 2, 2, 2], "year": [2001, 2002, 2003] * 2}
    )
    labels = {"slump": {0: "no", 1: "yes"}, "land": dict(enumerate(names, 1))}
    frame = read(stata(panel, value_labels=labels))
    assert frame.to_dict("list") == dict(zip(expected, [[0, 1, 0], [1, 1, 0]], strict=True))
