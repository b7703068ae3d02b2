import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gsmar_pp as gs
from tests.support.command import gsmar
from tests.support.instrumented import instrumented

INSTRUMENT = ["--instrument", "z.csv", "--instrument-variable", "a"]
SIGNS = ["--signs", "s: a+, b-", "--signs", "t: c+", "--sign-horizons", "0..2"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("identification")
    y, z, _ = instrumented(400, seed=1)
    y.assign(z=z).to_csv(folder / "all.csv", index_label="date")
    z.to_timestamp(how="end").to_csv(folder / "z.csv", index_label="date", date_format="%Y-%m-%d")
    gs.GSMAR(y, 1, gaussian=2).fit(seed=1).save(folder / "fit.gsmar")
    return folder


def printed(*arguments, folder):
    run = gsmar(*arguments, "--json", folder=folder)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def test_identify_gives_the_first_stage_from_either_file(folder):
    z = instrumented(400, seed=1)[1]
    expected = gs.load(folder / "fit.gsmar").identify(gs.Instrument(z, "a")).first_stage
    own = ["all.csv", "-p", 1, "--gaussian", 2, "--columns", "a,b,c", "--seed", 1]
    own += ["--instrument", "all.csv", "--instrument-column", "z", "--instrument-variable", "a"]
    for arguments in (["fit.gsmar", *INSTRUMENT], own):
        found = printed("identify", *arguments, folder=folder)["identification"]
        assert_allclose(pd.DataFrame(found["first_stage"]).set_index("regime"), expected, rtol=1e-4)


def test_girf_has_the_responses_of_the_same_signs(folder):
    more = ["--narrative", "s: 1990-03+", "--sign-cumulative", "b", "--horizon", 2, "--paths", 4]
    found = printed("girf", "fit.gsmar", *SIGNS, *more, "--histories", 9, folder=folder)["girf"]
    signs = gs.Signs(
        {"s": {"a": "+", "b": "-"}, "t": {"c": "+"}},
        horizons=range(3),
        cumulative="b",
        narrative={"s": {"1990-03": "+"}},
    )
    fit = gs.load(folder / "fit.gsmar")
    expected = fit.girf(2, identification=signs, n_paths=4, n_histories=9, seed=1).to_frame()
    assert_allclose([row["mean"] for row in found], expected["mean"])


@pytest.mark.usefixtures("blank_pictures")
def test_the_other_commands_take_a_scheme(folder):
    options = ["--instrument", "z.csv", "--instant", "a,1", "--contrast", "regimes", "--horizon", 0]
    contrast = printed("girf", "fit.gsmar", *options, folder=folder)["girf"]
    assert [row["mean"] == 0 for row in contrast] == [True, False, False]
    parts = printed("decompose", "fit.gsmar", *INSTRUMENT, folder=folder)["decomposition"]
    assert list(parts[0])[-2:] == ["shock z", "shock other"]
    (folder / "given.csv").write_text("step,a\n1,2.5\n")
    options = ["--given", "given.csv", "--shocks", 0, "--long-run", "--horizon", 1]
    assert printed("forecast", "fit.gsmar", *options, folder=folder)["forecast"][0]["mean"] == 2.5
    assert gsmar("report", "fit.gsmar", *INSTRUMENT, "--horizon", 1, folder=folder).returncode == 0
    assert "First stage for a" in (folder / "fit.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--instrument", "z.csv"], "needs --instrument-variable"),
        (["--instrument", "all.csv", "--instrument-variable", "a"], "--instrument-column z"),
        ([*INSTRUMENT, "--table", "z.csv"], "would overwrite the input"),
        ([*INSTRUMENT, "--long-run"], "only one of"),
        (["--sign-horizons", "3"], "--sign-horizons needs --signs"),
        (["--signs", "s: a"], "--signs must be like"),
        (["--signs", "s: rate+"], "--signs names 'rate'"),
        (["--signs", "a+", "--sign-horizons", "5..1"], "must be like 0..5"),
        (["--signs", "a+", "--narrative", "1970-01+"], "narrative has the date '1970-01'"),
    ],
)
def test_mistakes_get_one_line(folder, arguments, message):
    run = gsmar("identify", "fit.gsmar", *arguments, folder=folder)
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert message in run.stderr
