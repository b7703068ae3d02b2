"""Saved fits and posteriors. CI runs this under both generations of ArviZ."""

import datetime
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_index_equal

import gsmar_pp as gs
from gsmar_pp.storage import archive, checkpoint
from tests.support.shared_files import CONSTRAINED, reference_results
from tests.support.study_calls import RELEASED, RELEASED_STUDIES

pytestmark = pytest.mark.tolerates(
    "few_replicates",
    "no_std_errors",
    "row_order",
    "unit_root",
    "unsettled_chains",
    gs.SearchWarning,
)

EXPECTED = {
    name: expected
    for file in sorted(RELEASED.glob("expected*.json"))
    for name, expected in json.loads(file.read_text()).items()
}


@pytest.fixture
def file(tmp_path):
    return tmp_path / "model.gsmar"


def test_a_fit_comes_back_exactly(fit_of_many_modes, file):
    fit = fit_of_many_modes
    for saved in (
        fit,
        fit.mode(1),
        fit.to_structural().name_shocks(["a", "b"]),
        fit.model.at(fit.params),
    ):
        loaded = gs.load(saved.save(file))
        assert str(loaded.summary()) == str(saved.summary())
        assert (loaded.loglik, loaded.seed, loaded.rounds) == (
            saved.loglik,
            saved.seed,
            saved.rounds,
        )
        assert_frame_equal(loaded.model.data, saved.model.data, check_exact=True)
        assert loaded.modes.equals(saved.modes)
        assert loaded.std_errors.equals(saved.std_errors)
        assert loaded.mode(len(saved.modes) - 1).params.equals(
            saved.mode(len(saved.modes) - 1).params
        )
        assert loaded.forecast(3, seed=1).draws.identical(saved.forecast(3, seed=1).draws)
        assert file.read_bytes() == loaded.save(file.with_suffix(".again")).read_bytes()


@pytest.mark.parametrize("name", CONSTRAINED)
def test_every_constraint_comes_back(name, file):
    saved = reference_results(name)[1]
    loaded = gs.load(saved.save(file))
    assert (repr(loaded.model.constraints), loaded.loglik) == (
        repr(saved.model.constraints),
        saved.loglik,
    )


ROWS = 40
DAYS = pd.date_range("2001-03-10", periods=ROWS, name="day")
INDEXES = {
    "range": pd.RangeIndex(5, 5 + 2 * ROWS, 2),
    "years": pd.Index(np.arange(1950, 1950 + ROWS), name="year"),
    "decimal years": pd.Index(1950 + np.arange(ROWS) / 12),
    "days": DAYS,
    "seconds": DAYS.as_unit("s"),
    "zone": DAYS.tz_localize("Europe/Helsinki"),
    "offset": DAYS.tz_localize(datetime.timezone(datetime.timedelta(hours=-3.5))),
    "own week": pd.bdate_range(
        end="2020-12-23",
        periods=ROWS,
        freq="C",
        weekmask="Sun Mon Tue Wed Thu",
        holidays=["2020-12-24"],
    ),
    "quarters": pd.period_range("1990Q1", periods=ROWS, freq="Q-MAR"),
    "months": pd.period_range("1990-01", periods=ROWS, freq="M"),
    "durations": pd.timedelta_range(0, periods=ROWS, freq="h"),
    "text": pd.Index([f"wave {k}" for k in range(ROWS)]),
    "dates": pd.Index(DAYS.date),
    "levels": pd.MultiIndex.from_product(
        [range(1990, 2000), range(1, 5)], names=["year", "quarter"]
    ),
    "categories": pd.CategoricalIndex([f"c{k}" for k in range(ROWS)]),
    "intervals": pd.interval_range(0, ROWS),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_every_kind_of_index_comes_back(kind, macro, file):
    data = macro[:ROWS].set_axis(INDEXES[kind]).set_axis(["größe", "$x_1$"], axis=1)
    saved = gs.GSMAR(data, 1, gaussian=1).fit(seed=1)
    loaded = gs.load(saved.save(file))
    assert_frame_equal(
        loaded.model.data, saved.model.data, check_exact=True, check_index_type=kind != "levels"
    )
    assert_index_equal(
        *(one.forecast(2, n_paths=1).draws.indexes["time"] for one in (loaded, saved))
    )


def test_a_posterior_comes_back_exactly(macro, file):
    priors = gs.Priors(df_median=7, center=[0.8])
    saved = gs.GSMAR(macro["inflation"], 1, student=1).sample(
        40, tune=50, chains=2, priors=priors, seed=1, jobs=1
    )
    loaded = gs.load(saved.save(file))
    assert loaded.params.equals(saved.params)
    assert_frame_equal(loaded.modes, saved.modes, check_exact=True)
    assert (loaded.seed, loaded.warnings, repr(loaded.priors)) == (1, saved.warnings, repr(priors))
    for group in ("posterior", "sample_stats", "log_likelihood", "posterior_predictive"):
        for name, values in saved.idata[group].data_vars.items():
            assert_array_equal(loaded.idata[group][name], values, strict=True)


def test_there_is_a_released_file_of_each_version():
    wanted = [
        f"{kind}-{k}.gsmar" for kind in ("fit", "posterior") for k in range(1, archive.VERSION + 1)
    ]
    wanted += [
        f"{study}-{k}.checkpoint"
        for study in RELEASED_STUDIES
        for k in range(1, checkpoint.VERSION + 1)
    ]
    assert set(wanted) <= set(EXPECTED)


@pytest.mark.parametrize("name", [name for name in EXPECTED if name.endswith(".gsmar")])
def test_released_files_open_whole(name):
    loaded, expected = gs.load(RELEASED / name), EXPECTED[name]
    data = gs.example_data()[expected["variables"]].copy()
    data.iloc[expected.get("blank_rows", []), 0] = np.nan
    # Version 3 was given the first series' levels, whose differences it holds.
    assert_allclose(loaded.model.data, data, rtol=0, atol=1e-11 if "blank_rows" in expected else 0)
    assert loaded.model.data.index[0] == pd.Timestamp("1959-04-01")
    assert (loaded.seed, repr(loaded.model.constraints)) == (
        expected["seed"],
        expected["constraints"],
    )
    assert_allclose(loaded.modes["loglik"], expected["modes"], rtol=1e-12)
    assert getattr(loaded.priors, "shrinkage", 1) == expected.get("shrinkage", 1)
    if isinstance(loaded, gs.Results):
        assert_allclose([loaded.loglik, *loaded.params], expected["values"], rtol=1e-10)
    else:
        assert_allclose(loaded.summary()["mean"], expected["values"], rtol=1e-10)
        assert loaded.idata["posterior"]["df"].shape == (2, 50, 1)
        assert loaded.priors.df_median == 7


@pytest.mark.parametrize("name", ["fit-3.gsmar", "posterior-3.gsmar"])
def test_released_files_keep_their_gaps_regressors_and_levels(name, file):
    loaded, expected = gs.load(RELEASED / name), EXPECTED[name]
    assert loaded.model.excluded.year.tolist() == [1980] * 4
    assert list(loaded.model.exog) == ["tbill", "trend", "season_2", "season_3", "season_4"]
    for one in (loaded, gs.load(loaded.save(file))):
        forecast = one.forecast(2, exog=[0.2, 0.3], seed=1).levels()
        assert_allclose(forecast.median.y, expected["levels"], rtol=0.02)


@pytest.mark.parametrize("name", ["fit-4.gsmar", "posterior-4.gsmar"])
def test_released_files_keep_their_codes_and_the_ranges_past_their_data(name):
    loaded = gs.load(RELEASED / name)
    assert set(EXPECTED[name]["codes"]) <= {warning.code for warning in loaded.warnings}
    later = loaded.model.data.shift(8, "QS")
    assert loaded.with_data(later).model.excluded.year.tolist() == [2009] * 3 + [2010] * 4


@pytest.mark.parametrize("name", [name for name in EXPECTED if name.endswith(".checkpoint")])
def test_released_checkpoints_resume(name, file):
    file.write_bytes(kept := (RELEASED / name).read_bytes())
    found = RELEASED_STUDIES[name.partition("-")[0]](gs.load(RELEASED / "fit-1.gsmar"), file)
    assert_allclose(found, EXPECTED[name]["values"], rtol=1e-10)
    assert file.read_bytes() == kept


def test_loading_a_posterior_needs_no_pymc():
    code = (
        "import sys, gsmar_pp as gs; gs.load(sys.argv[1]).forecast(1); print('pymc' in sys.modules)"
    )
    run = subprocess.run(
        [sys.executable, "-c", code, RELEASED / "posterior-1.gsmar"], capture_output=True
    )
    assert run.stdout.strip() == b"False"


def test_a_failed_save_leaves_the_old_file(fit, file, monkeypatch):
    kept = fit.save(file).read_bytes()

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"model\.gsmar: No space"):
        fit.reparametrize("mean").save(file)
    assert (file.read_bytes(), list(file.parent.iterdir())) == (kept, [file])
