import json

import pytest
from numpy.testing import assert_allclose

import gsmar_pp as gs
from tests.support.command import gsmar

DATA = gs.example_data()["1990":"2006"]


@pytest.fixture
def folder(tmp_path):
    DATA.to_csv(tmp_path / "macro.csv")
    return tmp_path


def printed(line, folder):
    run = gsmar(*line.split(), "--json", folder=folder)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def test_a_forecast_without_a_model_is_automatic_and_can_be_kept(folder):
    found = printed(
        "forecast macro.csv --columns tbill --to 2005 --seed 1 --out pool.gsmar", folder
    )
    expected = gs.autofit(DATA["tbill"][:"2005"], seed=1).forecast(12, seed=1).to_frame()
    assert_allclose([row["upper"] for row in found["forecast"]], expected["upper"])
    assert found["choices"][0]["question"] == "logs"
    assert printed("forecast pool.gsmar", folder)["forecast"] == found["forecast"]
    assert "Automatic pool for tbill" in gsmar("forecast", "pool.gsmar", folder=folder).stdout
    for line, message in [
        ("girf pool.gsmar", "only forecast and backtest"),
        ("forecast pool.gsmar --diff", "leave out --diff"),
        ("forecast pool.gsmar --shocks 0", "takes no --shocks"),
        ("forecast macro.csv --log-diff", "leave out --log-diff"),
        ("forecast pool.gsmar --each", "needs a file of data"),
    ]:
        run = gsmar(*line.split(), folder=folder)
        assert (run.returncode, message in run.stderr) == (2, True), run.stderr


def test_each_forecasts_the_series_alone(folder):
    found = printed("forecast macro.csv --each --horizon 2 --seed 1 --level 0.8", folder)
    expected = gs.forecast_each(DATA, 2, quantiles=[0.1], seed=1).table
    assert_allclose([row["lower"] for row in found["forecast"]], expected["value"])


def test_a_backtest_takes_a_file_of_forecasts(folder):
    DATA["tbill"].shift().to_csv(folder / "own.csv")
    line = "backtest macro.csv --columns tbill --start 2005 --refit-every year --benchmark own.csv"
    found = printed(f"{line} --seed 1", folder)
    assert len(found["windows"]) == 2
    assert found["table"][1]["rmse"] == pytest.approx(
        (DATA["tbill"].diff()["2005":] ** 2).mean() ** 0.5
    )
