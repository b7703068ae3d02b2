"""The examples in the README, the docs and the docstrings run."""

import doctest
import re
from pathlib import Path

import pytest
from matplotlib import pyplot as plt

import gsmar_pp as gs

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    page.name: re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


@pytest.mark.filterwarnings("ignore::gsmar_pp.FitWarning")
@pytest.mark.parametrize("page", [name for name, blocks in PAGES.items() if blocks])
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gs.example_data().to_csv("macro.csv")
    names = {}
    exec("\n".join(PAGES[page]), names)
    plt.close("all")
    assert names["gs"] is gs


def test_docstrings():
    runner = doctest.DocTestRunner()
    for name in gs.__all__:
        for example in doctest.DocTestFinder().find(
            getattr(gs, name), name, globs=vars(gs) | {"gs": gs}
        ):
            runner.run(example)
    failed, attempted = runner.summarize(verbose=False)
    assert failed == 0 < attempted
