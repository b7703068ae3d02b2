"""Conditional forecasts and decompositions from the command."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gsmar_pp as gs
from tests.support.command import gsmar

pytestmark = pytest.mark.usefixtures("draft_figures")


@pytest.fixture
def folder(tmp_path, fit):
    fit.save(tmp_path / "fit.gsmar")
    return tmp_path


def printed(line, folder):
    run = gsmar(*line.split(), "--json", folder=folder)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("date,inflation\n2009Q4,1\n2010Q1,\n2010Q2,2\n", [1, None, 2]),
        ("date;inflation\n2010-04-01;2,5\n", [None, None, 2.5]),
        ("gdp_growth,inflation\n,\n,1\n,2\n", [None, 1, 2]),
        ("inflation\n\n1\n\n2\n", [None, 1, None, 2]),
        ("inflation\nNA\n1.5\n", [None, 1.5]),
        ("step,inflation\n2,1.5\n4,2.5\n", [None, 1.5, None, 2.5]),
        ("step,inflation\n1,1.5\n2,2.5\n", [1.5, 2.5]),
    ],
)
def test_a_file_of_conditions(folder, fit, text, values):
    (folder / "given.csv").write_text(text)
    content = printed("forecast fit.gsmar --horizon 4 --given given.csv --paths 99", folder)
    expected = fit.forecast(4, given={"inflation": values}, n_paths=99, seed=fit.seed)
    assert_allclose([row["mean"] for row in content["forecast"]], np.ravel(expected.mean.y))
    assert content["effective_paths"] == expected.effective_paths


def test_a_scenario_from_an_earlier_date(folder, fit):
    (folder / "given.csv").write_text("date,inflation\n2000Q1,1\n2000Q2,2\n")
    line = "forecast fit.gsmar --horizon 2 --given given.csv --shocks inflation --history 1999Q4"
    expected = fit.forecast(2, given={1: [1, 2]}, shocks=1, history="1999Q4", seed=fit.seed)
    sizes = [row["mean"] for row in printed(line, folder)["implied_shocks"]]
    assert_allclose(sizes, expected.implied_shocks.mean("path")[:, 0])
    assert (
        "mean sizes of the shocks" in gsmar(*line.split(), "--plot", "a.png", folder=folder).stdout
    )
    assert "would overwrite" in gsmar(*line.split(), "--table", "given.csv", folder=folder).stderr
    late = gsmar(*line.split()[:6], folder=folder)
    assert (late.returncode, "not among the dates" in late.stderr) == (2, True)


def test_conditions_in_levels(folder, fit):
    fit.model.data.cumsum().to_csv(folder / "levels.csv")
    (folder / "given.csv").write_text("date,inflation\n2009Q4,204\n2010Q2,205\n")
    line = "forecast levels.csv --diff -p 1 --gaussian 1 --horizon 3 --paths 99 --given given.csv"
    rows = printed(f"{line} --given-in-levels --levels", folder)["forecast"]
    assert_allclose([rows[1]["mean"], rows[5]["mean"]], [204, 205])
    assert "--given-in-levels" in gsmar(*line.split(), folder=folder).stderr


def test_decompose_writes_parts_that_add_up(folder, fit):
    fit.model.data.cumsum().to_csv(folder / "levels.csv")
    line = (
        "decompose levels.csv --diff -p 1 --gaussian 1 --levels --table parts.csv --plot parts.png"
    )
    assert len(printed(line, folder)["decomposition"]) == 200 * 2
    table = pd.read_csv(folder / "parts.csv", index_col=[0, 1])
    assert table.columns.tolist() == ["baseline", "shock 0", "shock 1"]
    assert_allclose(table.sum(axis=1), fit.model.data.cumsum()[2:].stack())


def test_sizes_of_a_girf(folder):
    line = "girf fit.gsmar --horizon 0 --histories 2 --paths 2 --size"
    assert {row["size"] for row in printed(f"{line} 1,-2", folder)["girf"]} == {1, -2}
    assert "size" not in printed(f"{line} -2", folder)["girf"][0]
    assert len(printed(f"{line} data --history data", folder)["girf"]) == 4
    assert "--size must be numbers" in gsmar(*line.split(), "big", folder=folder).stderr


@pytest.mark.tolerates("df_near_two", "few_replicates", "traded_regimes")
@pytest.mark.parametrize("kind", ["regimes", "sign", "size"])
def test_a_contrast_from_a_saved_bootstrap_equals_the_library(folder, fit, kind):
    boot = gs.bootstrap(fit, 19, rounds=0, seed=1)
    boot.save(folder / "boot.gsmar")

    def response(value, **more):
        options = {"shocks": 1, "history": "data", "average": True, "correct": False, "seed": 2}
        return boot.girf(3, impact=("inflation", value), **options, **more)

    expected = {
        "regimes": lambda: response(0.5, regimes=1) - response(0.5, regimes=0),
        "sign": lambda: response(0.5) + response(-0.5),
        "size": lambda: response(1.0) / 2 - response(0.5),
    }[kind]()
    line = "girf boot.gsmar --horizon 3 --shocks 1 --instant inflation,0.5 --history data --seed 2"
    line += f" --contrast {kind} --no-correct --joint --level 0.5 --variables gdp_growth"
    content = printed(f"{line} --at 1,3 --table t.tex --no-weights --plot p.png", folder)
    frame = expected.to_frame(level=0.5, joint=True).xs("gdp_growth", level="variable")
    assert_allclose([row["upper"] for row in content["girf"]], frame["upper"])
    table = expected.summary([1, 3], variables="gdp_growth", level=0.5, joint=True)
    assert (folder / "t.tex").read_text() == table.to_latex()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--instant inflation", "--instant must be variable,value"),
        ("--instant inflation,1 --size 2", "leave out --size"),
        ("--contrast regimes --regimes 1", "needs two --regimes"),
        ("--contrast sign --size 1,2", "needs one --size or --instant"),
        ("--variables wages", "wages"),
    ],
)
def test_a_contrast_that_cannot_be_made_is_refused(folder, flags, message):
    run = gsmar("girf", "fit.gsmar", *flags.split(), folder=folder)
    assert (run.returncode, message in run.stderr) == (2, True)
