"""The command, from its arguments to what it prints and writes."""

import json
import shlex
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import gsmar_pp as gs
from gsmar_pp.cli import app
from tests.support.command import gsmar, gsmar_process
from tests.support.shared_files import shared


@pytest.fixture
def folder(tmp_path):
    gs.example_data().to_csv(tmp_path / "macro.csv")
    return tmp_path


def test_json_equals_the_library_and_warnings_go_to_stderr(folder):
    run = gsmar_process(
        *"fit macro.csv -p 2 --student 1 --exact --seed 1 --json".split(), folder=folder
    )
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


@pytest.mark.usefixtures("blank_pictures")
def test_demo_writes_its_files_and_ends_by_naming_the_report(folder):
    run = gsmar(*"demo --plot regimes.png --data us.csv --report demo.html".split(), folder=folder)
    assert "G-StMVAR(2, 1, 1) model of gdp_growth, inflation" in run.stdout
    assert (folder / "regimes.png").read_bytes().startswith(b"\x89PNG")
    assert (
        gs.read_series(folder / "us.csv").to_numpy().tolist()
        == gs.example_data().to_numpy().tolist()
    )
    assert run.stderr.splitlines()[-1] == "Wrote demo.html"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("fit absent.csv -p 1 --gaussian 1", "absent.csv"),
        ("fit macro.csv -p 1", "needs a regime"),
        ("fit macro.csv --gaussian 1", "-p"),
        ("fit macro.csv -p one --gaussian 1", "integer"),
        ("fit macro.csv -p 1 --gaussian 1 --columns jobs", "jobs"),
        ("fit macro.csv -p 1 --gaussian 1 --plot nowhere/a.png", "nowhere"),
        ("fit macro.csv -p 1 --gaussian 1 --table macro.csv", "overwrite the input"),
        ("select macro.csv --out a --checkpoint a", "overwrite the file of --out"),
        ("report macro.csv -p 1 --gaussian 1 --out fit.gsmar", "must end in .html"),
        ("fit macro.csv -p 1 --gaussian 1 --log-diff", "needs positive values"),
        ("fit macro.csv -p 1 --gaussian 1 --from 3/1/1990", "such as 1985"),
        ("fit macro.csv -p 1 --gaussian 1 --from 2020", "leave no rows"),
        ("select macro.csv -p 4-1", "1-4"),
    ],
)
def test_wrong_input_is_one_line_and_status_2(folder, arguments, cause):
    run = gsmar(*arguments.split(), folder=folder)
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1)
    assert cause in run.stderr


@pytest.mark.parametrize("kind", [AttributeError, KeyError, RuntimeError, EOFError])
def test_a_fault_of_ours_keeps_its_traceback(folder, monkeypatch, kind):
    monkeypatch.setattr(gs.GSMAR, "fit", mock.Mock(side_effect=kind("our bug")))
    with pytest.raises(kind, match="our bug"):
        gsmar(*"fit macro.csv -p 1 --gaussian 1".split(), folder=folder)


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
    content = json.loads(gsmar(*command.split(), "--jobs", "1", folder=folder).stdout)
    fit = gs.GSMAR(gs.example_data()["inflation"], p=1, gaussian=1).fit(seed=1)
    assert [row["mean"] for row in content["summary"]] == pytest.approx(
        fit.params.tolist(), abs=0.03
    )
    assert content["modes"][0]["mass"] == 1


@pytest.mark.tolerates("grid_edge")
def test_select_and_backtest_equal_the_library(folder, macro):
    data = "macro.csv --columns gdp_growth,inflation --seed 1 --json"
    command = f"select {data} -p 1-2 --student 1 --out best.gsmar --table grid.csv --plot grid.png"
    content, found = (
        json.loads(gsmar(*command.split(), folder=folder).stdout),
        gs.select(macro, [1, 2], student=1, seed=1),
    )
    assert [row["bic"] for row in content["table"]] == pytest.approx(found.table["bic"].tolist())
    assert gs.load(folder / "best.gsmar").loglik == pytest.approx(content["best"]["loglik"])
    command = "backtest best.gsmar --start 2008 --horizon 2 --seed 1 --json --checkpoint kept"
    content = json.loads(gsmar(*command.split(), folder=folder).stdout)
    expected = gs.backtest(found.best, "2008Q1", 2, seed=1).table
    assert [row["crps"] for row in content["table"]] == pytest.approx(expected["crps"].tolist())


def test_commands_take_a_saved_model(folder, fit):
    fit.save(folder / "fit.any")
    assert gsmar("fit", "fit.any", folder=folder).stdout.strip() == str(fit.summary())
    gsmar(*"forecast fit.any --horizon 2 --table fan.csv".split(), folder=folder)
    table = pd.read_csv(folder / "fan.csv")
    assert table["upper"].tolist() == pytest.approx(
        fit.forecast(2, seed=1).to_frame()["upper"].tolist(), rel=1e-12
    )
    other = gsmar(*"fit fit.any -p 2 --student 1 --columns inflation --json".split(), folder=folder)
    assert json.loads(other.stdout)["variables"] == ["inflation"]
    refused = gsmar(*"fit fit.any --student 1".split(), folder=folder)
    assert (refused.returncode, "--student would change" in refused.stderr) == (2, True)


@pytest.mark.usefixtures("blank_pictures")
def test_a_saved_posterior_and_a_model_from_r(folder):
    posterior = Path(__file__).parents[1] / "released" / "posterior-1.gsmar"
    content = json.loads(gsmar("girf", posterior, "--horizon", "1", "--json", folder=folder).stdout)
    expected = gs.load(posterior).girf(1, seed=content["seed"]).to_frame()
    assert [row["upper"] for row in content["girf"]] == pytest.approx(expected["upper"].tolist())
    run = gsmar("report", shared("r_objects", "m10_same_ar.rds"), folder=folder)
    assert "180.019" in (folder / "m10_same_ar.html").read_text(encoding="utf-8"), run.stderr


def test_transforms_and_the_hint_to_use_them(folder):
    data = gs.example_data()
    levels = data.assign(gdp_growth=np.exp(data["gdp_growth"].cumsum() / 100)).drop(
        columns="inflation"
    )
    levels.rename(columns={"gdp_growth": "Real GDP"}).to_csv(folder / "levels.csv")
    command = "fit levels.csv -p 1 --gaussian 1 --out fit.gsmar".split()
    assert "(--log-diff)" in gsmar(*command, folder=folder).stderr
    gsmar(
        *command,
        *"--diff --log-diff-columns real_gdp --from 1985 --to 2006Q2".split(),
        folder=folder,
    )
    expected = data.assign(tbill=data["tbill"].diff())["1985":"2006-04"][["gdp_growth", "tbill"]]
    found = gs.load(folder / "fit.gsmar").model.data
    assert found.index.tolist() == expected.index.tolist()
    assert list(found) == ["dlog_Real GDP", "d_tbill"]
    np.testing.assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize("name", ["", *typer.main.get_command(app).commands])
def test_each_help_has_an_example_that_parses(name):
    root = typer.main.get_command(app)
    text = CliRunner().invoke(app, [name, "--help"] if name else ["--help"]).output
    _, command, *arguments = shlex.split(text.split("Example:")[1].strip().splitlines()[0])
    assert command == (name or "demo")
    assert root.commands[command].make_context(command, arguments).params


def test_names_that_are_digits_or_hold_commas(folder):
    gs.example_data().set_axis(["1", "2", "Rate, bills"], axis=1).to_csv(folder / "odd.csv")
    model = ["odd.csv", "-p", "1", "--gaussian", "1", "--json"]
    content = json.loads(
        gsmar("girf", *model, "--shocks", "0", "--scale", "1,0.25", folder=folder).stdout
    )
    assert (content["girf"][0]["variable"], content["girf"][0]["mean"]) == (
        "1",
        pytest.approx(0.25),
    )
    content = json.loads(gsmar("fit", *model, "--columns", "rate, bills", folder=folder).stdout)
    assert content["variables"] == ["Rate, bills"]


def test_files_of_the_user_are_not_replaced_unasked(folder, fit, monkeypatch):
    monkeypatch.setenv("HOME", str(folder))
    fit.save(folder / "mine.gsmar")
    for name, command in [
        ("mine.html", "report mine.gsmar"),
        ("mine.csv", "demo --data mine.csv"),
        ("mine.csv", "fit ~/mine.csv -p 1 --gaussian 1 --table ~/mine.csv"),
    ]:
        (folder / name).write_text("mine")
        assert "Name another file" in gsmar(*command.split(), folder=folder).stderr
        assert (folder / name).read_text() == "mine"


@pytest.mark.parametrize("command", ["fit", "forecast", "sample --draws 20", "select"])
def test_another_model_of_a_saved_mode_keeps_its_prior(command, macro, tmp_path):
    gs.GSMAR(macro, 1, gaussian=1).fit_map(gs.Priors(shrinkage=0.3), seed=1).save(tmp_path / "mode")
    line = f"{command} mode -p 4 --gaussian 1 --seed 1 --json"
    content = json.loads(gsmar(*line.split(), folder=tmp_path).stdout)
    assert content.get("best", content)["priors"]["shrinkage"] == 0.3
