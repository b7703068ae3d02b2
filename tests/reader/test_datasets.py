"""read_series on Stata and Parquet files."""

import sys

import numpy as np
import pandas as pd
import pytest

from gsmar_pp._util.errors import InputError
from gsmar_pp.reader.series import read_series

DATES = pd.date_range("1959-07", periods=4, freq="QS", name="date")
FRAME = pd.DataFrame({"gdp": [1.234, np.nan, 1e-300, 987], "n": [3, 1, 4, 1]}, DATES)


def assert_same(found, expected=FRAME):
    assert (list(found), list(found.index)) == (list(expected), list(expected.index))
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_dates_and_labelled_numbers(tmp_path, version):
    labels = {"n": {1: "low", 3: "high"}}
    file = tmp_path / "data"
    FRAME.to_stata(file, convert_dates={"date": "tq"}, version=version, value_labels=labels)
    assert_same(read_series(file))


def test_a_stata_panel_is_named_by_its_labels(tmp_path):
    panel = pd.DataFrame({"id": [1, 1, 2, 2], "year": [2001, 2002] * 2, "gdp": [1.5, 2, 3, 4]})
    labels = {"id": {1: "Aland", 2: "Bland"}}
    panel.to_stata(tmp_path / "panel.dta", write_index=False, value_labels=labels)
    found = read_series(tmp_path / "panel.dta")
    assert found.to_dict("list") == {"Aland": [1.5, 2], "Bland": [3, 4]}


@pytest.mark.parametrize(
    "stored",
    [
        FRAME,
        FRAME.reset_index(),
        FRAME.to_period(),
        FRAME.rename_axis(None),
        FRAME.tz_localize("Europe/Helsinki"),
        FRAME.astype({"gdp": "Float64", "n": "Int8"}),
        FRAME.set_axis(DATES.date),
        FRAME.astype(float).melt(ignore_index=False),
    ],
)
def test_parquet(tmp_path, stored):
    stored.to_parquet(tmp_path / "data.parquet")
    assert_same(read_series(tmp_path / "data.parquet"))


def test_parquet_with_levels_of_names_or_without_dates(tmp_path):
    names = pd.MultiIndex.from_product([["Close"], ["A", "B"]])
    FRAME.set_axis(names, axis=1).to_parquet(tmp_path / "a")
    assert_same(read_series(tmp_path / "a"), FRAME.set_axis(["Close A", "Close B"], axis=1))
    undated = FRAME[["gdp"]].reset_index(drop=True)
    undated.to_parquet(tmp_path / "b")
    assert_same(read_series(tmp_path / "b"), undated)


@pytest.mark.parametrize(("write", "kind"), [("to_stata", "Stata"), ("to_parquet", "Parquet")])
def test_a_truncated_file_is_refused(tmp_path, write, kind):
    file = tmp_path / "data"
    getattr(FRAME, write)(file)
    whole = file.read_bytes()
    for length in (8, 200, len(whole) - 9):
        file.write_bytes(whole[:length])
        with pytest.raises(InputError, match=f"not a readable {kind} file"):
            read_series(file)


def test_parquet_without_pyarrow_says_what_to_install(tmp_path, monkeypatch):
    FRAME.to_parquet(tmp_path / "data")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read_series(tmp_path / "data")
