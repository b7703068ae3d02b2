"""The command, run as a user runs it."""

import json
import subprocess
import sys

import pytest

import gsmar_pp as gs


def gsmar(*arguments, folder):
    command = [sys.executable, "-m", "gsmar_pp", *arguments]
    return subprocess.run(command, capture_output=True, text=True, cwd=folder)


@pytest.fixture
def folder(tmp_path):
    gs.example_data().to_csv(tmp_path / "macro.csv")
    return tmp_path


def test_json_equals_the_library_and_warnings_go_to_stderr(folder):
    run = gsmar(*"fit macro.csv -p 2 --student 1 --exact --seed 1 --json".split(), folder=folder)
    with pytest.warns(gs.FitWarning):
        fit = gs.GSMAR(gs.example_data(), p=2, student=1, conditional=False).fit(seed=1)
    content = json.loads(run.stdout)
    assert content["loglik"] == pytest.approx(fit.loglik)
    assert content["params"] == pytest.approx(fit.params.tolist())
    assert run.stderr.startswith("Warning: 'tbill' may have a trend")


def test_summary_of_chosen_columns(folder, fit):
    run = gsmar(
        *"fit macro.csv -p 1 --gaussian 2 --columns gdp_growth,inflation --seed 1".split(),
        folder=folder,
    )
    assert run.stdout.strip() == str(fit.summary())


def test_demo_writes_its_plot(folder):
    run = gsmar("demo", "--plot", "regimes.png", folder=folder)
    assert "G-StMVAR(2, 1, 1) model of gdp_growth, inflation" in run.stdout
    assert (folder / "regimes.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("fit absent.csv -p 1 --gaussian 1", "absent.csv"),
        ("fit macro.csv -p 1", "needs a regime"),
        ("fit macro.csv --gaussian 1", "-p"),
        ("fit macro.csv -p one --gaussian 1", "integer"),
        ("fit macro.csv -p 1 --gaussian 1 --columns jobs", "jobs"),
        ("fit macro.csv -p 1 --gaussian 1 --plot nowhere/a.png", "nowhere"),
    ],
)
def test_wrong_input_is_one_line_and_status_2(folder, arguments, cause):
    run = gsmar(*arguments.split(), folder=folder)
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1)
    assert cause in run.stderr


def test_forecast_and_girf_equal_the_library(folder, fit):
    model = "macro.csv -p 1 --gaussian 2 --columns gdp_growth,inflation --seed 1 --json"
    forecast = json.loads(gsmar(*f"forecast {model} --horizon 2".split(), folder=folder).stdout)[
        "forecast"
    ]
    assert forecast[0]["time"].startswith("2009-10-01")
    assert [row["upper"] for row in forecast] == pytest.approx(
        fit.forecast(2, seed=1).to_frame()["upper"].tolist()
    )
    command = (
        f"girf {model} --horizon 3 --shocks 1 --history 1980Q1 --scale inflation,-0.5 --plot g.svg"
    )
    girf = json.loads(gsmar(*command.split(), folder=folder).stdout)["girf"]
    expected = fit.girf(3, shocks=1, history="1980Q1", scale=("inflation", -0.5), seed=1).to_frame()
    assert [row["mean"] for row in girf] == pytest.approx(expected["mean"].tolist())
    assert "<svg" in (folder / "g.svg").read_text()


def test_sample_prints_a_posterior_near_the_fit(folder):
    command = "sample macro.csv -p 1 --gaussian 1 --columns inflation --draws 200 --chains 2 --seed 1 --json"
    content = json.loads(gsmar(*command.split(), folder=folder).stdout)
    fit = gs.GSMAR(gs.example_data()["inflation"], p=1, gaussian=1).fit(seed=1)
    assert [row["mean"] for row in content["summary"]] == pytest.approx(
        fit.params.tolist(), abs=0.03
    )
    assert content["modes"][0]["mass"] == 1
