"""read_series on text files: what is read, and what is refused."""

import numpy as np
import pandas as pd
import pytest

from gsmar_pp import FitWarning, InputError
from gsmar_pp._util.files import MAX_FILE_BYTES
from gsmar_pp.reader import grid
from gsmar_pp.reader.series import read_series
from tests.support.shared_files import shared

NAN = np.nan
HEADER = "date,gdp,rate\n"
ROWS = "2000-01-01,1.5,3\n2000-04-01,-2.25,4\n2000-07-01,0.5,5.5\n"
CLEAN = HEADER + ROWS
EXPECTED = pd.DataFrame(
    {"gdp": [1.5, -2.25, 0.5], "rate": [3, 4, 5.5]},
    index=pd.DatetimeIndex(["2000-01-01", "2000-04-01", "2000-07-01"], name="date").as_unit("us"),
)


def each_line(change, text=CLEAN):
    return "".join(change(line) + "\n" for line in text.splitlines())


def test_files_from_data_providers():
    expected = pd.read_csv(shared("inputs", "expected.tsv"), sep="\t")
    assert len(expected) > 0
    for case in expected.itertuples():
        series = read_series(shared("inputs", case.file))[case.column].dropna()
        assert len(series) == case.values, case.file
        assert list(series.index[[0, -1]].strftime("%Y-%m-%d")) == [case.first_date, case.last_date]
        assert list(series.iloc[[0, -1]]) == [case.first_value, case.last_value]
        assert series.sum() == pytest.approx(case.sum, rel=1e-12)


SAME_TABLE = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cr": CLEAN.replace("\n", "\r"),
    "crcrlf": CLEAN.replace("\n", "\r\r\n"),
    "ctrl-z": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": each_line(lambda line: "  " + line.replace(",", "   ")),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal comma": each_line(
        lambda line: '"' + line.replace(",", '","').replace(".", ",") + '"'
    ),
    "declared separator": "sep=~\n" + CLEAN.replace(",", "~"),
    "trailing separators": each_line(lambda line: line + ",,"),
    "margin": ",,,\n" + each_line(lambda line: "," + line),
    "typographic minus": CLEAN.replace("-2", "\u22122"),
    "titles": "Growth and rates, 2000\nJanuary 2024\n\n" + CLEAN,
    "metadata": "Source,Bank,Office\nExported,2024-01-31\nRows,3\n" + CLEAN,
    "metadata below": HEADER + "Transform:,5,2\nScale,1,1\nUnit,EUR,%\n" + ROWS,
    "units": HEADER + "quarter,%,percent\n" + ROWS,
    "groups": ",Real,Money\n" + CLEAN,
    "empty rows": CLEAN.replace("3\n", "3\n\n,,\n  \n"),
    "footers": CLEAN + "Total,-0.25,12.5\n\nSource: Bank, 2024\n1) Provisional figures\n",
    "comment header": "# " + CLEAN,
    "newest first": HEADER + "".join(reversed(ROWS.splitlines(keepends=True))),
    "date last": each_line(lambda line: ",".join([*line.split(",")[1:], line.split(",")[0]])),
    "row numbers": "," + HEADER + "".join(f"{n},{r}\n" for n, r in enumerate(ROWS.split())),
    "row names": HEADER + "".join(f"{n},{r}\n" for n, r in enumerate(ROWS.split(), 1)),
    "dates as row names": "gdp rate\n" + ROWS.replace(",", " "),
    "flags": "date,gdp,rate,rate_FLAGS\n" + ROWS.replace("\n", ",\n").replace("4,", "4,estimate"),
    "release date": "vintage," + HEADER + each_line(lambda line: "2024-01-31," + line, ROWS),
    "year beside date": "year," + HEADER + each_line(lambda line: "2000," + line, ROWS),
}


@pytest.mark.parametrize("content", SAME_TABLE.values(), ids=SAME_TABLE)
def test_ways_of_saving_one_table(read, content):
    pd.testing.assert_frame_equal(read(content), EXPECTED)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("y\n1.5\n2\n", {"y": [1.5, 2]}),
        ("1.5\n2\n", {"y1": [1.5, 2]}),
        ("1.5,2\n3,4\n", {"y1": [1.5, 3], "y2": [2, 4]}),
        ("y\n1,5\n2,25\n", {"y": [1.5, 2.25]}),
        ("a,b\n1,5\n2,25\n", {"a": [1, 2], "b": [5, 25]}),
        ("a;b\n1,5;2\n3;4,5\n", {"a": [1.5, 3], "b": [2, 4.5]}),
        ("y\nNA\n1\n\n3\ninf\n", {"y": [NAN, 1, NAN, 3, np.inf]}),
        ("a,b\n,1\n,\n\n2,3\n4,5\n", {"a": [NAN, NAN, 2, 4], "b": [1, NAN, 3, 5]}),
        ("inf\n1.5\n2\n", {"inf": [1.5, 2]}),
        ("Prices\n\ninf\n1.5\n2\n", {"inf": [1.5, 2]}),
        ('"","x"\n"1",7\n"2",9\n', {"x": [7, 9]}),
        ("x,\n7,1.0\n9,2.0\n", {"x": [7, 9]}),
        ("a,b\n-,-\n1,2\n3,.\n", {"a": [1, 3], "b": [2, NAN]}),
        ("t,x\n1,7\n2,9\n", {"x": [7, 9]}),
        ("0,1\n1.5,2\n3,4\n", {"0": [1.5, 3], "1": [2, 4]}),
        ("a,b\n2001,1\n1987,2\n1995,3\n", {"a": [2001, 1987, 1995], "b": [1, 2, 3]}),
        ("Prices\n\na,b\n1,2\n3,4\nTotal,6\n", {"a": [1, 3], "b": [2, 4]}),
    ],
)
def test_files_without_dates(read, content, expected):
    pd.testing.assert_frame_equal(
        read(content), pd.DataFrame(expected, dtype=float), check_index_type=True
    )


@pytest.mark.parametrize("mark", ["", ".", "..", "NA", "n/a", "#N/A", "NaN", ":", "#DIV/0!"])
def test_marks_for_missing(read, mark):
    np.testing.assert_array_equal(read(CLEAN.replace("-2.25", mark))["gdp"], [1.5, NAN, 0.5])


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1,234.5", "2,000"], {}, [1234.5, 2000]),
        (["1.234,5", "2.000"], {}, [1234.5, 2000]),
        (["1\xa0234,5", "2 000"], {}, [1234.5, 2000]),
        (["1,234", "2,000"], {"decimal": "."}, [1234, 2000]),
        (["1,234", "2,000"], {"decimal": ","}, [1.234, 2]),
        (["0,234", "2,000"], {}, [0.234, 2]),
        (["1.5%", "2 %"], {}, [1.5, 2]),
        (["-$1.5", "1E-3"], {}, [-1.5, 0.001]),
        (["-Inf", "1"], {}, [-np.inf, 1]),
    ],
)
def test_numbers(read, cells, options, expected):
    assert read("date;y\n2000;{}\n2001;{}\n".format(*cells), **options)["y"].tolist() == expected


REFUSED = [
    (CLEAN.replace("-2.25", "1.2.3"), r"line 3, column 'gdp': '1.2.3' is not a number"),
    (CLEAN.replace("1.5", "abc"), r"line 2, column 'gdp': 'abc'"),
    (CLEAN.replace("0.5", "1_0"), r"line 4, column 'gdp': '1_0'"),
    (CLEAN.replace("0.5", "5²"), r"line 4, column 'gdp': '5²'"),
    (CLEAN.replace("-2.25", '"2,25"'), r"line 3.*'2,25' does not fit the decimal mark"),
    (CLEAN.replace("-2.25", '"2,250"'), r"line 3.*'2,250' may hold.*--decimal"),
    (CLEAN.replace("-2.25", "2%"), r"line 3.*percent sign"),
    (CLEAN.replace("-2.25", "-2,25"), r"line 3 has 4 cells"),
    (CLEAN.replace("-2.25,", ""), r"line 3 has 2 cells"),
    (CLEAN.replace("-2.25", '"-2.25'), r"line 3 opens a quote"),
    (CLEAN.replace("2000-01-01", "soon"), r"line 2: 'soon' is not a date"),
    (CLEAN.replace("2000-01-01", ""), r"line 2: '' is not a date"),
    (CLEAN.replace("2000-04-01", "2000-04-31"), r"line 3.*'2000-04-31' is not a date"),
    (CLEAN.replace("2000-07-01", "2000-O7-01"), r"line 4: '2000-O7-01' is not a date"),
    (CLEAN.replace("2000-07-01", "*2000-07-01"), r"line 4: '\*2000-07-01' is not a date"),
    (CLEAN.replace("2000-01-01", "#####"), r"line 2: '#####' is not a date"),
    (CLEAN + "2000-10-01;1;2\n", r"line 5: '2000-10-01;1;2'"),
    (CLEAN.replace("04-01", "01-01"), r"'2000-01-01' is repeated, on lines 2 and 3"),
    (CLEAN.replace("2000-04", "2001-04"), r"out of order: '2000-07-01' on line 4"),
    ("date,y\n2000-01-01,1,5\n2000-02-01,2,5\n", r"line 2 has 3 cells"),
    ('date,y\n2000,"1,234"\n2001,987\n', r"line 2.*'1,234' may hold.*--decimal"),
    ("date;y\n2000;1.234\n2001;2.345\n", r"'1.234' may hold.*--decimal"),
    ("date\ty\n2000\t1.234\n2001\t987\n", r"'1.234' may hold.*--decimal"),
    ("1,5\n2,25\n", r"'1,5' may be one value or two.*--separator"),
    ("y\nabc\n1\n2\n", r"line 2: 'abc'"),
    ("y\n1\n2\nabc\n", r"line 4: 'abc'"),
    ("a,b\nabc,1\n2,3\n4,5\n", r"line 2: 'abc'"),
    ("a,b\n2,3\n4,5\n1.2.3,6\n", r"line 4: '1.2.3'"),
    ("date,y\nspring,1\nsummer,2\n", r"line 2.*'spring' is not a date"),
    (HEADER, r"no rows of numbers"),
    (" \n", r"empty"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", r"binary"),
    ("<!DOCTYPE html><p>404</p>", r"HTML"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message) as caught:
        read(content)
    assert len(str(caught.value).splitlines()) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "cpi"}, "no column 'cpi'.*'gdp', 'rate'"),
        ({"columns": "date"}, "holds the dates"),
        ({"columns": []}, "one or more"),
        ({"columns": 2}, "position 2"),
        ({"columns": ["gdp", "GDP"]}, "twice"),
        ({"date_column": "when"}, "no column 'when'"),
        ({"decimal": ";"}, "--decimal"),
        ({"dayfirst": "yes"}, "True or False"),
        ({"separator": ",,"}, "one character"),
        ({"encoding": "klingon"}, "not a known encoding"),
        ({"sheet": 0}, "not a workbook"),
    ],
)
def test_wrong_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **options)


def test_paths_that_are_no_file(tmp_path):
    for path, message in ((tmp_path, "folder"), (tmp_path / "a.csv", "no such file"), (3, "path")):
        with pytest.raises(InputError, match=message):
            read_series(path)


def test_size_limits(read, tmp_path):
    with (tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_series(tmp_path / "large.csv")
    with pytest.raises(InputError, match="limit of 5,000,000 rows"):
        read("1\n" * (grid.MAX_ROWS + 1))


def test_columns_match_whatever_their_case_and_spacing(read):
    frame = read(CLEAN.replace("gdp", " GDP  growth"), ["RATE", "gdp_growth"])
    assert frame.to_dict("list") == {"rate": [3, 4, 5.5], "GDP growth": [1.5, -2.25, 0.5]}
    assert list(read(CLEAN, 1)) == ["rate"]


def test_a_bad_cell_matters_only_in_a_chosen_column(read):
    assert read(CLEAN.replace("1.5", "abc"), "rate")["rate"].tolist() == [3, 4, 5.5]


def test_a_column_of_text_is_left_out_with_a_warning(read):
    content = "land," + HEADER + each_line(lambda line: "Peru," + line, ROWS)
    with pytest.warns(FitWarning, match="'land'"):
        pd.testing.assert_frame_equal(read(content), EXPECTED)
    with pytest.raises(InputError, match="'land' holds text such as 'Peru'"):
        read(content, "land")


def test_numbers_as_column_names(read):
    assert list(read(CLEAN.replace("gdp,rate", "0.25,10"))) == ["0.25", "10"]


def test_names_above_descriptions_and_metadata(read):
    frame = read(
        '"";A.1;A.1_FLAGS\n"";Kurs der Währung;\nDezimalstellen;2;\nStand vom;01.02.2020 10 Uhr;\n'
        "2020-01-01;.;Kein Wert\n2020-01-02;1,25;\n"
    )
    assert list(frame) == ["A.1"]
    np.testing.assert_array_equal(frame["A.1"], [NAN, 1.25])


def test_a_second_table_is_left_out_with_a_warning(read):
    content = (
        "Returns\n\n,A,B\n192611, 1.5, 2\n192612, 2.5, 3\n\n Annual:\n,A,B\n1927, 9, 9\n\n© X\n"
    )
    with pytest.warns(FitWarning, match="second table; give header_row=8"):
        frame = read(content)
    assert frame["A"].to_dict() == {pd.Timestamp("1926-11"): 1.5, pd.Timestamp("1926-12"): 2.5}


def test_a_likely_code_for_missing_earns_a_warning(read):
    with pytest.warns(FitWarning, match="line 3.*-999"):
        assert read(CLEAN.replace("-2.25", "-999"))["gdp"].tolist() == [1.5, -999, 0.5]


def test_code_pages(read):
    assert list(read(CLEAN.replace("gdp", "Größe €").encode("cp1252"))) == ["Größe €", "rate"]
    russian = CLEAN.replace("gdp", "Валовой внутренний продукт").encode("cp1251")
    assert read(russian, encoding="cp1251").columns[0] == "Валовой внутренний продукт"
    with pytest.warns(FitWarning, match="--encoding"):
        np.testing.assert_array_equal(read(russian), EXPECTED)
