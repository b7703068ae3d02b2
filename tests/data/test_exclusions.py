"""Ranges of `exclude` that run past the data, and the one parse of a sample's dates."""

import numpy as np
import pandas as pd
import pytest

import gsmar_pp as gs
from gsmar_pp.data.dates import time_axis
from tests.support.command import gsmar
from tests.support.tolerance import codes

pytestmark = pytest.mark.tolerates("few_replicates")

MONTHS = pd.period_range("2015-01", "2021-12", freq="M")
PANDEMIC = ("2020-03", "2020-12")
INDEXES = {
    "periods": (MONTHS, PANDEMIC),
    "first days": (MONTHS.to_timestamp(), PANDEMIC),
    "last days": (MONTHS.to_timestamp(how="end").normalize(), PANDEMIC),
    "zoned": (MONTHS.to_timestamp().tz_localize("Asia/Tokyo"), PANDEMIC),
    "text": (MONTHS.strftime("%b %Y"), PANDEMIC),
    "rows": (pd.RangeIndex(len(MONTHS)), (62, 71)),
    "decimal years": (pd.Index(2015 + np.arange(len(MONTHS)) / 12), (2015 + 62 / 12, 2020.95)),
}


def noise(index):
    return pd.Series(np.random.default_rng(0).normal(size=len(index)), index, name="y")


@pytest.mark.parametrize("kind", INDEXES)
def test_a_replay_of_vintages(kind, tmp_path):
    index, exclude = INDEXES[kind]
    y = noise(index)
    with pytest.warns(gs.DataWarning) as caught:
        before = gs.GSMAR(y.iloc[:60], 1, gaussian=1, exclude=exclude)
    assert (codes(caught), len(before.excluded)) == (["nothing_excluded"], 0)
    during = gs.GSMAR(y.iloc[:66], 1, gaussian=1, exclude=exclude)
    assert during.excluded.equals(index[62:66])
    for model in (before, during):
        saved = gs.load(model.fit().save(tmp_path / "fit"))
        assert saved.with_data(y).model.excluded.equals(index[62:72])
    late = gs.GSMAR(y.iloc[66:], 1, gaussian=1, exclude=exclude).at([0, 0.1, 1])
    assert late.model.excluded.equals(index[66:72])
    assert late.with_data(y).model.excluded.equals(index[62:72])


def test_a_year_is_a_range_but_a_stray_month_is_refused():
    y = noise(MONTHS)
    with pytest.warns(gs.DataWarning, match="no date is in the data"):
        gs.GSMAR(y[:"2019"], 1, gaussian=1, exclude="2020")
    fit = gs.GSMAR(y[:"2020-04"], 1, gaussian=1, exclude="2020").fit()
    assert len(fit.with_data(y).model.excluded) == 12
    with pytest.raises(gs.InputError, match=r"Only a range \(first, last\) may run past"):
        gs.GSMAR(y, 1, gaussian=1, exclude="2202-03")


def test_the_command_keeps_the_range(tmp_path):
    y = noise(MONTHS.to_timestamp().rename("date"))
    y[:"2020-06"].to_csv(tmp_path / "y.csv")
    line = "fit y.csv -p 1 --gaussian 1 --exclude 2020-03..2020-12 --out fit"
    assert gsmar(*line.split(), folder=tmp_path).returncode == 0
    assert len(gs.load(tmp_path / "fit").with_data(y).model.excluded) == 10


def test_the_dates_of_a_model_are_parsed_once(monkeypatch):
    y = noise(MONTHS.strftime("%b %Y")).cumsum()
    parsed, read = [], time_axis.read_labels
    monkeypatch.setattr(time_axis, "read_labels", lambda index: parsed.append(1) or read(index))
    options = {"transform": "diff", "seasonal": True, "missing": "skip"}
    fit = gs.GSMAR(y, 1, gaussian=1, exclude=list(y.index[10:15]), **options).fit()
    boot = gs.bootstrap(fit, 5, seed=1)
    boot.girf(2, history=list(y.index[30:40]), n_paths=2, seed=1)
    boot.forecast(2, n_paths=10, seed=1)
    assert len(parsed) == 1
