"""The examples in the README and the docs run."""

import re
from pathlib import Path

import pytest
import typer
from matplotlib import pyplot as plt
from typer.testing import CliRunner

import gsmar_pp as gs
from gsmar_pp.cli import app

ROOT = Path(__file__).resolve().parents[2]
PAGES = {
    page.name: re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}

CHECKED = ["pymc.md"]  # by tests/bayes/test_manual.py

pytestmark = pytest.mark.usefixtures("blank_pictures", "draft_figures")


@pytest.fixture(autouse=True)
def brief_work(monkeypatch, patience):
    """These tests show that the examples run, and not what they find."""
    patience(16)
    monkeypatch.setattr("gsmar_pp.bayes.sampling.schedule._PILOT_DRAWS", (100,))
    monkeypatch.setattr("gsmar_pp.bayes.sampling.schedule._MAX_RUNS", 1)


@pytest.mark.filterwarnings("ignore::gsmar_pp.FitWarning")
@pytest.mark.parametrize("page", [name for name in PAGES if PAGES[name] and name not in CHECKED])
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gs.example_data().to_csv("macro.csv")
    names = {}
    exec("\n".join(PAGES[page]), names)
    plt.close("all")
    assert names["gs"] is gs


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("[de]*/*.md"))], ids=lambda page: page.stem
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        file = page.parent / target if target else page
        assert file.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings
            ]


@pytest.mark.filterwarnings("ignore::gsmar_pp.FitWarning")
def test_the_commands_of_the_readme(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = re.findall(
        r"^gsmar (.*)", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    for line in lines:
        brief = ["--draws", "50", "--tune", "50", "--chains", "2"] * line.startswith("sample")
        run = CliRunner().invoke(app, line.split() + brief, catch_exceptions=False)
        assert run.exit_code == 0, run.output
    plt.close("all")
    assert {line.split()[0] for line in lines} == set(typer.main.get_command(app).commands)
    assert (tmp_path / "report.html").exists()
