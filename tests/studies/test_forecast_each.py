"""Many series at once, in each of their layouts."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import gsmar_pp as gs
from gsmar_pp.studies import forecasting

WIDE = gs.example_data()[-40:-8].rename_axis("ds")
LONG = WIDE.reset_index().melt("ds", var_name="unique_id", value_name="y")
OPTIONS = {"horizon": 2, "quantiles": [0.1, 0.5], "n_paths": 2000, "seed": 1}


@pytest.fixture(scope="module")
def table():
    return gs.forecast_each(WIDE, **OPTIONS).table


def test_each_series_has_its_own_automatic_forecast(table):
    alone = gs.autofit(WIDE["tbill"], seed=1).forecast(2, seed=1).quantile([0.1, 0.5]).y.to_series()
    found = table.set_index(["quantile", "time", "variable"])["value"][alone.index]
    assert_allclose(found, alone, atol=0.08)
    assert table["horizon"].tolist() == [1, 1, 2, 2] * 3


@pytest.mark.parametrize(
    "layout",
    [
        lambda: LONG.sample(frac=1, random_state=1),
        lambda: LONG.set_index(["unique_id", "ds"]),
        lambda: (
            LONG.assign(ds=LONG["ds"].dt.to_period("Q"))
            .set_index(["unique_id", "ds"])
            .rename_axis(["id", None])
        ),
        lambda: pl.DataFrame({name: column.to_numpy() for name, column in LONG.items()}),
    ],
)
def test_long_frames_give_the_same_values(table, layout):
    found = gs.forecast_each(layout(), **OPTIONS).table.sort_values("variable", kind="stable")
    assert_allclose(found["value"], table["value"])


def test_a_bad_series_stops_nothing(table):
    data = WIDE.assign(text="x", empty=np.nan, flat=1.0, early=WIDE["tbill"][:-4])
    with pytest.warns(gs.FitWarning) as caught:
        found = gs.forecast_each(data, **OPTIONS)
    assert {one.message.code for one in caught} == {"failed_fits", "fallback", "trimmed_rows"}
    assert found.failures["variable"].tolist() == ["text", "empty"]
    assert found.notes["variable"].tolist() == ["flat", "early"]
    pd.testing.assert_frame_equal(found.table[:12], table)
    assert found.table["time"].iloc[-1] == WIDE.index[-3]
    assert "early" in repr(found)


def test_a_checkpoint_spares_the_series_that_have_not_changed(table, tmp_path, monkeypatch):
    file = tmp_path / "each.checkpoint"
    gs.forecast_each(WIDE.assign(tbill=WIDE["tbill"] + 1), checkpoint=file, **OPTIONS)
    done, work = [], forecasting._one_series
    monkeypatch.setattr(forecasting, "_one_series", lambda *job: done.append(job[2]) or work(*job))
    assert gs.forecast_each(WIDE, checkpoint=file, **OPTIONS).table.equals(table)
    assert [list(sample.frame) for sample in done] == [["tbill"]]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (LONG.assign(price=1), "no regressors"),
        (LONG.rename(columns={"unique_id": "name"}), "cannot be told apart"),
        (WIDE[:2], "All 3 series failed"),
    ],
)
def test_an_unfit_frame_is_refused(data, message):
    with pytest.raises(gs.InputError, match=message):
        gs.forecast_each(data, 2)
