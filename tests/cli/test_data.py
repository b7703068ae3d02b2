"""The command on levels, with gaps, excluded dates and regressors."""

import json
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import gsmar_pp as gs
from tests.support.command import gsmar
from tests.support.shared_files import shared_data

GDP = np.exp(gs.example_data()["gdp_growth"].cumsum() / 100).rename("gdp")
X = pd.Series(
    np.sin(np.arange(206.0) ** 2),
    pd.date_range("1959-04", periods=206, freq="QS", name="date"),
    name="x",
)
MODEL = "-p 1 --gaussian 1 --seed 1 --log-diff --exclude 1980 --exog x --trend --seasonal"


@pytest.fixture
def run(tmp_path):
    pd.concat([GDP, X], axis=1).to_csv(tmp_path / "gdp.csv")
    return lambda command: gsmar(*command.split(), folder=tmp_path)


@pytest.fixture(scope="module")
def expected():
    options = {"exclude": "1980", "exog": X, "trend": True, "seasonal": True}
    return gs.GSMAR(GDP, 1, gaussian=1, transform="log_diff", **options).fit(seed=1)


def medians(run):
    return [row["median"] for row in json.loads(run.stdout)["forecast"]]


def test_a_file_of_levels_with_2020_gives_a_fan_chart_in_levels(tmp_path):
    output = 100 * np.exp(shared_data("us_quarterly")["ip"].cumsum() / 100).rename("output")
    output.to_csv(tmp_path / "levels.csv")
    command = "forecast levels.csv -p 2 --student 1 --log-diff --exclude 2020Q1..2020Q4 --levels"
    with mock.patch.object(Figure, "savefig", autospec=True) as save:
        done = gsmar(
            *command.split(), "--seed", "1", "--plot", "fan.png", "--json", folder=tmp_path
        )
    content = json.loads(done.stdout)
    assert (content["variables"], content["forecast"][0]["variable"]) == (["dlog_output"], "output")
    assert [date[:7] for date in content["excluded"]] == [
        "2020-01",
        "2020-04",
        "2020-07",
        "2020-10",
    ]
    assert content["nobs"] == len(output) - 1 - 2 - 4 - 2
    assert medians(done)[0] == pytest.approx(output.iloc[-1], rel=0.01)
    figure = save.call_args.args[0]
    lines = {line.get_label(): line.get_ydata() for line in figure.axes[0].lines}
    assert_allclose(lines["median"], medians(done))
    assert_allclose(lines["data"], output[-len(lines["data"]) :])
    assert "excluded from the fit" in [text.get_text() for text in figure.legends[0].texts]


def test_the_flags_are_the_arguments_and_the_file_has_the_future_regressors(run, expected):
    done = run(f"forecast gdp.csv {MODEL} --horizon 4 --levels --json")
    content = json.loads(done.stdout)
    assert content["param_names"][3:5] == ["exog[dlog_gdp,x]", "exog[dlog_gdp,trend]"]
    assert_allclose(content["params"], expected.params, rtol=1e-6)
    assert_allclose(medians(done), expected.forecast(4, exog=X, seed=1).levels().median.y[:, 0])
    assert (
        "future values for the next 5 dates" in run(f"forecast gdp.csv {MODEL} --horizon 5").stderr
    )


def test_a_saved_model_keeps_it_all(run, expected, tmp_path):
    run(f"fit gdp.csv {MODEL} --out fit.gsmar")
    wanted = expected.forecast(4, exog=X, seed=1).levels().median.y[:, 0]
    for model in ("", "-p 1 --gaussian 1 --seed 1"):
        done = run(f"forecast fit.gsmar {model} --exog-file gdp.csv --horizon 4 --levels --json")
        assert_allclose(medians(done), wanted, rtol=1e-6)
    assert "(--exog-file)" in run("forecast fit.gsmar").stderr
    assert (
        "which --exclude and --trend would change"
        in run("fit fit.gsmar --exclude 1990 --trend").stderr
    )
    later = json.loads(
        run("fit fit.gsmar -p 2 --gaussian 1 --from 1975 --exclude 1990Q1 --json").stdout
    )
    assert (len(later["excluded"]), len(later["regressors"])) == (5, 5)
    best = json.loads(run("select fit.gsmar -p 1 --gaussian 1 --json").stdout)["best"]
    assert best["loglik"] == pytest.approx(expected.loglik)

    # Its series is named for the difference, so the names of other data say what they hold.
    loaded = gs.load(tmp_path / "fit.gsmar")
    for data in (GDP, loaded.model.data, loaded.model.data.rename(columns=lambda _: "y")):
        assert loaded.with_data(data, exog=X).loglik == pytest.approx(expected.loglik)


def test_an_excluded_range_may_reach_beyond_the_chosen_dates(run):
    command = (
        "fit gdp.csv --columns gdp -p 1 --gaussian 1 --log-diff --from 1990 --exclude 1989..1991"
    )
    assert len(json.loads(run(f"{command} --json --out plain.gsmar").stdout)["excluded"]) == 8
    assert "which --exog-file would change" in run("fit plain.gsmar --exog-file gdp.csv").stderr


def test_skip_and_a_period(run, tmp_path):
    GDP.drop(GDP.index[50:53]).to_csv(tmp_path / "holed.csv")
    command = "fit holed.csv -p 1 --gaussian 1 --diff --period 3 --json"
    assert "(--missing skip)" in run(command).stderr
    content = json.loads(run(f"{command} --missing skip").stdout)
    assert (content["nobs"], content["regressors"]) == (200 - 4 - 1, ["season_2", "season_3"])
    assert (
        "no transform to undo"
        in run("forecast gdp.csv -p 1 --gaussian 1 --columns x --levels").stderr
    )


@pytest.mark.usefixtures("blank_pictures")
def test_the_report_takes_the_future_regressors_or_says_that_it_lacks_them(run, tmp_path):
    run(f"report gdp.csv {MODEL} --horizon 4 --out with.html")
    run(f"fit gdp.csv {MODEL} --report without.html")
    pages = [(tmp_path / f"{name}.html").read_text() for name in ("with", "without")]
    assert ["The same paths in levels" in page for page in pages] == [True, False]
    assert ["future values" in page for page in pages] == [False, True]
    assert all("season_4" in page and "Impulse responses" in page for page in pages)
