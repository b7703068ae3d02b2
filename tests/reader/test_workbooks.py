"""read_series on Excel workbooks."""

import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gsmar_pp import FitWarning, InputError
from gsmar_pp.reader.series import read_series

TABLE = [
    ["RATE", "Bill rate, percent"],
    [],
    ["observation_date", "RATE"],
    [datetime(2000, 1, 1), 1.234],
    [datetime(2000, 2, 1), "#N/A"],
    [datetime(2000, 3, 1), 987],
]


@pytest.fixture
def save(tmp_path):
    def save_sheets(**sheets):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for name, rows in sheets.items():
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return save_sheets


@pytest.mark.parametrize("decimal", [None, ","])
def test_number_cells_ignore_the_decimal_mark(save, decimal):
    frame = read_series(save(Notes=[["Read me"], ["Version", 2]], Data=TABLE), decimal=decimal)
    np.testing.assert_array_equal(frame["RATE"], [1.234, np.nan, 987])
    assert list(frame.index) == list(pd.date_range("2000-01", periods=3, freq="MS"))


def test_choice_of_sheet(save):
    file = save(A=[["x"], [1], [2]], Other=[["year", "z"], [1990, "3,5"], [1991, 4]])
    with pytest.warns(FitWarning, match="read sheet 'A' and left out 'Other'"):
        assert read_series(file)["x"].tolist() == [1, 2]
    for sheet in ("other", 1, "1"):
        assert read_series(file, sheet=sheet)["z"].tolist() == [3.5, 4]
    with pytest.raises(InputError, match=r"no sheet 'B'.*'A' and 'Other'"):
        read_series(file, sheet="B")


def test_a_bad_cell_is_named_by_its_row(save):
    with pytest.raises(InputError, match="line 8, column 'RATE': 'abc'"):
        read_series(save(Data=[[], *TABLE, [datetime(2000, 4, 1), "abc"]]))


def test_unreadable_workbooks(save):
    with pytest.raises(InputError, match="no visible sheet holds numbers"):
        read_series(save(Empty=[]))
    file = save(Data=TABLE)
    for content in (file.read_bytes()[:1000], b"\xd0\xcf\x11\xe0" + bytes(600)):
        file.write_bytes(content)
        with pytest.raises(InputError, match="not a readable workbook"):
            read_series(file)


def test_a_stray_distant_cell_is_refused_before_the_sheet_is_loaded(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active["A1"] = workbook.active["ZZ40000"] = 1
    workbook.save(tmp_path / "data.xlsx")
    with pytest.raises(InputError, match="limit of 20,000,000 cells"):
        read_series(tmp_path / "data.xlsx")


def test_a_distant_cell_with_only_a_format_does_not_count(save):
    file = save(Data=TABLE)
    workbook = openpyxl.load_workbook(file)
    workbook["Data"]["Z1048576"].font = openpyxl.styles.Font(bold=True)
    workbook.save(file)
    np.testing.assert_array_equal(read_series(file)["RATE"], [1.234, np.nan, 987])


CONTENTS = [["Description", "ID", "Start", "Count"]] + [
    [f"Index {name}", f"X{name}", datetime(2000 + n // 2, 1, 1), 40]
    for n, name in enumerate("ABCD")
]


@pytest.mark.parametrize(
    "data",
    [
        [*TABLE, [datetime(2000, 4, 1), 5]],
        [["Country", 2000, 2001, 2002], ["RATE", 1.234, None, 987], ["B", 1, 2, 3], ["C", 1, 2, 4]],
        [
            ["date", "RATE", "Note"],
            ["2000Q1", 1.234, "calm"],
            ["2000Q2", 5, "ok"],
            ["2000Q3", 987, "wild"],
        ],
    ],
)
def test_a_contents_sheet_is_passed_over(save, data):
    frame = read_series(save(Index=CONTENTS, Data=data), "RATE")
    assert frame["RATE"].iloc[[0, 2]].tolist() == [1.234, 987]


def test_flags_in_columns_between_the_dates_across(save):
    rows = [
        ["Data extracted on 01/02/2024 from [ESTAT]"],
        ["Unit of measure", None, "Percent"],
        [],
        ["TIME", "2001-01", None, "2001-02", None, "2001-03", None],
        ["GEO (Labels)"],
        ["Aland", 1.5, None, 2.5, "p", ":", None],
        ["Bland", 3.5, "e", 4.5, None, 5.5, "p"],
        [],
        ["Special value"],
        [":", "not available"],
    ]
    frame = read_series(save(Summary=[["Read me"]], Sheet=rows))
    np.testing.assert_array_equal(
        frame[["Aland", "Bland"]].T, [[1.5, 2.5, np.nan], [3.5, 4.5, 5.5]]
    )


def test_an_opendocument_sheet(tmp_path):
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def text(name):
        return f'<table:table-cell office:value-type="string"><text:p>{name}</text:p></table:table-cell>'

    date = '<table:table-cell office:value-type="date" office:date-value="2020-0{}-01"/>'.format
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'.format
    rows = row(text("date"), text("rate")) + "".join(row(date(k), number(k / 2)) for k in (1, 2, 3))
    space = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{name}="{space}:{name}:1.0"' for name in ("office", "table", "text"))
    with zipfile.ZipFile(tmp_path / "rates.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f'<m:manifest xmlns:m="{space}:manifest:1.0"/>')
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet1">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    found = read_series(tmp_path / "rates.ods")
    assert (found["rate"].tolist(), found.index.month.tolist()) == ([0.5, 1, 1.5], [1, 2, 3])


def test_a_bug_of_ours_is_not_blamed_on_the_workbook(save, monkeypatch):
    file = save(A=[["x"], [1], [2]])
    monkeypatch.setattr("gsmar_pp.reader.workbook.is_number", lambda cell: cell.absent)
    with pytest.raises(AttributeError):
        read_series(file)
