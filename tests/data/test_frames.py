"""Polars and pyarrow containers, and indexes that pyarrow holds."""

import datetime

import numpy as np
import pandas as pd
import pytest

import gsmar_pp as gs
from gsmar_pp.data.dates import as_dates
from gsmar_pp.data.preparation import prepare_sample
from tests.data.dates.indexes import DATES, SPELLINGS

pl = pytest.importorskip("polars")
pa = pytest.importorskip("pyarrow")

VALUES = np.random.default_rng(0).normal(size=len(DATES))
DAYS = list(DATES.date)
ARROW_TYPES = [pa.timestamp("s"), pa.timestamp("ns", "Europe/Paris"), pa.date32(), pa.date64()]


def arrow_index(kind):
    values = DATES.tz_localize(kind.tz) if pa.types.is_timestamp(kind) else DAYS
    return pd.Index(pd.arrays.ArrowExtensionArray(pa.array(list(values), kind)), name="date")


def clock(index):
    return list(pd.DatetimeIndex(index).tz_localize(None))


@pytest.mark.parametrize(
    "index",
    [*map(arrow_index, ARROW_TYPES), SPELLINGS["symbol, date"], SPELLINGS["year, Q1"]],
    ids=lambda index: str(index.dtype),
)
def test_an_index_serves_from_the_checks_to_the_saved_file(results_on, index, tmp_path):
    with pytest.raises(gs.InputError, match="not sorted"):
        results_on(index[::-1])
    with pytest.raises(gs.InputError, match="Dates are missing"):
        results_on(index.delete(10))
    results = results_on(index)
    results.save(tmp_path / "fit.gsmar")
    for one in (results, gs.load(tmp_path / "fit.gsmar")):
        forecast = one.forecast(2, n_paths=5, seed=1)
        assert clock(forecast.draws.indexes["time"]) == clock(["2009-10-01", "2010-01-01"])
        assert list(one.model.data.index) == list(index)
        one.girf(1, history="2004Q3", n_paths=2, seed=1)
    assert clock(results.plot().axes[0].lines[0].get_xdata()) == list(DATES)


@pytest.mark.parametrize("table", [pl.DataFrame, pa.table])
@pytest.mark.parametrize("dates", [DAYS, list(DATES.to_pydatetime()), list(SPELLINGS["Q%q %Y"])])
def test_a_column_of_dates_becomes_the_index(table, dates):
    frame = prepare_sample(table({"y": VALUES, "when": dates}), "raise").frame
    assert (list(frame), frame.index.name) == (["y"], "when")
    assert as_dates(frame.index).tolist() == list(DATES)
    assert frame["y"].tolist() == VALUES.tolist()
    with pytest.raises(gs.InputError, match="not sorted"):
        prepare_sample(table({"y": VALUES, "when": dates[::-1]}), "raise")
    with pytest.raises(gs.InputError, match="position 0 is missing"):
        prepare_sample(table({"y": VALUES, "when": [None, *dates[1:]]}), "raise")
    with pytest.raises(gs.InputError, match="'a' and 'b' all hold dates"):
        prepare_sample(table({"y": VALUES, "a": dates, "b": dates}), "raise")


def test_polars_needs_no_pyarrow_and_keeps_its_zone(monkeypatch):
    monkeypatch.delattr(pl.DataFrame, "to_pandas")
    monkeypatch.delattr(pl.Series, "to_pandas")
    times = pl.Series([datetime.datetime(2020, 1, day) for day in (1, 2, 3)])
    table = pl.DataFrame({"t": times.dt.replace_time_zone("Asia/Tokyo"), "n": [1, None, 3]})
    frame = prepare_sample(table, "drop").frame
    assert frame.index[1] == pd.Timestamp("2020-01-03", tz="Asia/Tokyo")
    assert frame["n"].tolist() == [1, 3]
    assert prepare_sample(table["n"], "drop").frame["n"].tolist() == [1, 3]


def test_further_polars_data_are_matched_by_name(fit, macro):
    table = pl.from_pandas(macro[["inflation", "gdp_growth"]].reset_index())
    assert fit.with_data(table).loglik == fit.loglik
    found, expected = (fit.simulate(2, history=rows, seed=1).draws for rows in (table, macro))
    assert found.equals(expected)
