"""The examples in the README and the docs run. `make docs` runs those of the guides."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from matplotlib import pyplot as plt
from typer.testing import CliRunner

import gsmar_pp as gs
from gsmar_pp.cli import app
from tests.support.public import RETURNED

ROOT = Path(__file__).resolve().parents[2]
PAGES = {
    page.name: re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}

MARKDOWN = [ROOT / "README.md", *sorted(ROOT.glob("[de]*/**/*.md"))]

pytestmark = pytest.mark.usefixtures("blank_pictures", "draft_figures")


@pytest.fixture(autouse=True)
def brief_work(monkeypatch, patience):
    """These tests show that the examples run, and not what they find."""
    patience(16)
    monkeypatch.setattr("gsmar_pp.bayes.sampling.schedule._PILOT_DRAWS", (100,))
    monkeypatch.setattr("gsmar_pp.bayes.sampling.schedule._MAX_RUNS", 1)


@pytest.mark.tolerates(
    "at_bound", "few_replicates", "outliers", "unit_root", "unsettled_chains", gs.SearchWarning
)
@pytest.mark.parametrize("page", [name for name in PAGES if PAGES[name]])
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gs.example_data().to_csv("macro.csv")
    names = {}
    exec("\n".join(PAGES[page]), names)
    plt.close("all")
    assert names["gs"] is gs


@pytest.mark.parametrize("page", MARKDOWN, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        file = page.parent / target if target else page
        assert file.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings
            ]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def run_commands(block):
    """Returns the names of the commands."""
    lines = re.findall(r"^gsmar (.*)", block, re.MULTILINE)
    for line in lines:
        brief = ["--draws", "50", "--tune", "50", "--chains", "2"] * line.startswith("sample")
        run = CliRunner().invoke(app, line.split() + brief, catch_exceptions=False)
        assert run.exit_code == 0, run.output
    plt.close("all")
    return {line.split()[0] for line in lines}


def test_the_commands_of_the_readme(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_commands(blocks("README.md", "sh")[-1])
    assert (tmp_path / "report.html").exists()


@pytest.mark.tolerates("grid_edge", "large_df", gs.AccuracyWarning)
def test_the_page_of_the_command_shows_each_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = run_commands(blocks("docs/command.md", "sh")[0])
    assert shown == set(typer.main.get_command(app).commands)


def test_the_model_of_the_readme_is_what_it_says():
    fit = gs.GSMAR(gs.example_data()["gdp_growth"], p=4, gaussian=2).fit(seed=1)
    assert (fit.residual_tests().table["p_value"] > 0.05).sum() == 9
    assert (fit.mixing_weights.mean() > 0.4).all()
    assert fit.mixing_weights.loc["1985":"2007", 0].mean() > 0.7


@pytest.mark.tolerates("outliers", "unit_root")
def test_the_recipe_for_a_download_from_fred(tmp_path, monkeypatch):
    """On the example data, made into levels that end in 2024 and partly into months."""
    monkeypatch.chdir(tmp_path)
    macro = gs.example_data()
    macro.index = (macro.index + pd.DateOffset(years=15)).rename("observation_date")
    gdp, prices = (np.exp(macro[name].cumsum() / 100) for name in ("gdp_growth", "inflation"))
    gdp["2020-04-01"] *= 0.9
    gdp.rename("GDPC1").to_csv("GDPC1.csv")
    for name, series in {"CPIAUCSL": prices, "FEDFUNDS": macro["tbill"] + 4}.items():
        series.resample("MS").ffill().rename(name).to_csv(f"{name}.csv")

    names = {}
    exec(blocks("docs/guides/outliers.md", "py")[0], names)
    plt.close("all")
    median = names["forecast"].median.y.to_pandas()
    assert median["FEDFUNDS"].iloc[:4].tolist() == names["path"]["FEDFUNDS"]
    assert median.loc["2024-10-01", "GDPC1"] == pytest.approx(gdp.iloc[-1], rel=0.02)

    monthly = pd.DataFrame({"INDPRO": gdp, "CPIAUCSL": prices, "FEDFUNDS": macro["tbill"] + 4})
    monthly.index = pd.date_range(end="2024-02", periods=len(monthly), freq="MS", name="date")
    monthly.iloc[-1, :2] = np.nan
    monthly.to_csv("fredgraph.csv")
    exec(blocks("docs/guides/outliers.md", "py")[1], names)
    median = names["forecast"].median.y.to_pandas()
    assert median["FEDFUNDS"].iloc[-1] == pytest.approx(monthly["FEDFUNDS"].iloc[-1] - 1)
    assert median["CPIAUCSL"].iloc[-2] == pytest.approx(1.025 * prices.iloc[-2])


def test_the_site_has_a_page_for_every_public_name():
    reference = (ROOT / "docs" / "site" / "reference.rst").read_text(encoding="utf-8")
    names = {*gs.__all__, *(kind.__name__ for kind in RETURNED)}
    assert names - set(re.findall(r"\w+", reference)) == set()


def test_the_citation_is_of_this_version():
    assert f"\nversion: {gs.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
