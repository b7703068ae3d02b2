"""In a real Jupyter kernel, each plot appears once, as those of pandas and statsmodels do."""

import base64
import io
import re
from pathlib import Path

import nbformat
import pytest
from matplotlib import image
from nbclient import NotebookClient

README = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
EXAMPLE = re.findall(r"```python\n(.*?)```", README, re.DOTALL)[0]
WITH_BAR = "gs._util.progress._DELAY_SECONDS = 0\nfit.model.fit(seed=1);"
# Each cell, with the number of pictures that it must show.
CELLS = {
    EXAMPLE: EXAMPLE.count(".plot("),
    "from matplotlib import pyplot as plt": 0,
    "fit.plot()": 1,
    "fit.plot();": 1,
    "figure = fit.plot()": 1,
    "figure": 1,
    "fit.plot()\nplt.show()": 1,
    "fit.plot()\nplt.close()": 0,
    "for horizon in (2, 4, 6):\n    fit.forecast(horizon, n_paths=50).plot()": 3,
    "fit.plot()\nplt.savefig('saved.png')": 1,
    "fit.report('report.html');": 0,
    WITH_BAR: 0,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("notebook")


@pytest.fixture(scope="module")
def outputs(folder):
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MPLBACKEND", raising=False)
        NotebookClient(notebook, timeout=300, kernel_name="python3").execute(cwd=folder)
    return {cell.source: cell.outputs for cell in notebook.cells}


def pictures(outputs):
    return [one.data["image/png"] for one in outputs if "image/png" in one.get("data", {})]


def is_drawn(file):
    return image.imread(file)[..., :3].std() > 0.05


def test_every_plot_is_shown_once(outputs):
    assert {cell: len(pictures(found)) for cell, found in outputs.items()} == CELLS


def test_the_example_of_the_readme(outputs):
    shown = pictures(outputs[EXAMPLE])
    assert len(set(shown)) == CELLS[EXAMPLE] >= 2
    assert all(is_drawn(io.BytesIO(base64.b64decode(picture))) for picture in shown)
    assert [one for one in outputs[EXAMPLE] if one.get("name") == "stderr"] == []


def test_a_progress_bar_is_shown_and_cleared_without_a_warning(outputs):
    assert [one.get("data") for one in outputs[WITH_BAR]] == [{"text/plain": "", "text/html": ""}]


def test_pyplot_saves_the_last_plot(outputs, folder):
    assert is_drawn(folder / "saved.png")
