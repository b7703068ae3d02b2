"""The HTML report, LaTeX and CSV. CI runs this under both generations of ArviZ."""

import base64
import csv
import io
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest
from matplotlib import pyplot as plt
from matplotlib.text import Text

import gsmar_pp as gs
from gsmar_pp.display.export import SafeFrame, latex_text

pytestmark = [
    pytest.mark.tolerates("few_replicates", "outliers", "unit_root"),
    pytest.mark.usefixtures("draft_figures"),
]

NAMES = ["<script>", "$x_1$", "50% & more", "=1+1"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def hostile():
    data = gs.example_data()
    data = data.assign(tbill=data["tbill"].diff(), lead=data["gdp_growth"].shift(-20)).dropna()
    return gs.GSMAR(data.set_axis(NAMES, axis=1), 1, student=1).fit(seed=1)


def test_the_page_is_whole_self_contained_and_keeps_names_as_text(hostile, tmp_path):
    figures = plt.get_fignums()
    page = Page(hostile.report(tmp_path / "report.html"))
    assert plt.get_fignums() == figures
    assert "script" not in page.tags
    assert set(NAMES) <= set(page.texts)
    assert all(link.startswith(("data:", "#")) for link in page.links)
    pictures = [link.partition("base64,")[2] for link in page.links if "image/png" in link]
    assert len(pictures) == 9
    assert all(base64.b64decode(picture).startswith(b"\x89PNG") for picture in pictures)
    assert "could not be computed" not in page.text
    assert f"{hostile.loglik:.3f}" in page.text
    assert f"{hostile.forecast(12, seed=1).to_frame()['upper'].iloc[-1]:.4f}" in page.texts


def test_warnings_are_on_the_page_and_a_part_that_fails_says_why(tmp_path):
    fit = gs.GSMAR(gs.example_data()["tbill"], 1, gaussian=1).fit(seed=1)
    page = Page(fit.report(tmp_path / "report.html", horizon=10**10))
    assert fit.warnings[0] in page.texts
    assert "could not be computed. The result would take" in page.text


def test_the_page_of_a_posterior_has_the_diagnostics_of_arviz(tmp_path):
    posterior = gs.load(Path(__file__).parents[1] / "released" / "posterior-1.gsmar")
    page = Page(posterior.report(tmp_path / "report.html", horizon=2))
    assert f"largest R-hat is {posterior.summary()['r_hat'].max():.3f}" in page.text
    assert "leave-one-out" in page.text
    assert "df_median = 7.0" in page.text
    assert "could not be computed" not in page.text


def test_plots_show_names_as_they_are(hostile):
    boot = gs.bootstrap(hostile, 5, rounds=0, seed=1)
    for draw in [
        hostile.plot,
        hostile.forecast(2, n_paths=10, seed=1).plot,
        lambda: boot.plot(range(4)),
        gs.backtest(hostile, -2, n_paths=10, seed=1).plot,
    ]:
        texts = [text for text in draw().findobj(Text) if "x_1" in text.get_text()]
        plt.close("all")
        assert texts
        for text in texts:
            shown, is_math = text._preprocess_math(text.get_text())
            assert ("$x_1$" in shown, is_math) == (True, False)


def test_latex_escapes_every_special_character(hostile, tmp_path):
    text = hostile.summary().to_latex(tmp_path / "table.tex")
    assert (tmp_path / "table.tex").read_text() == text
    assert r"\textless{}script\textgreater{} & \$x\_1\$ & 50\% \& more & =1+1 \\" in text
    assert latex_text("[a]\\b\n\n{c}~^#--") == (
        r"{[}a{]}\textbackslash{}b \{c\}\textasciitilde{}\textasciicircum{}\#-{}-"
    )
    assert r"50\% \& \$x\_1\$ & 1" in SafeFrame({"a_b": [1]}, ["50% & $x_1$"]).head().to_latex(
        columns=["a_b"]
    )


def test_csv_has_exact_numbers_and_no_formulas(hostile):
    text = hostile.summary().to_csv()
    cells = {cell for row in csv.reader(io.StringIO(text)) for cell in row}
    assert {*NAMES[:3], "'=1+1"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]
    table = pd.read_csv(io.StringIO(text)).set_index(["row", "column"])
    name, (cell,) = "ar[0,1,$x_1$,<script>]", table.loc[[("lag 1 <script>", "$x_1$")]].itertuples()
    assert (cell.value, cell.std_error) == pytest.approx(
        (hostile.params[name], hostile.std_errors[name]), rel=1e-12
    )


def test_a_bad_path_is_refused_before_the_work(fit, tmp_path):
    for path, cause in [(tmp_path, "folder"), (tmp_path / "absent" / "a.html", "no folder")]:
        with pytest.raises(gs.InputError, match=cause):
            fit.report(path)


def test_a_name_that_the_font_lacks_draws_one_warning(macro, tmp_path):
    fit = gs.GSMAR(macro["inflation"].rename("\u7269\u4fa1"), 1, gaussian=1).fit(seed=1)
    with pytest.warns(gs.FitWarning, match="font lacks") as caught:
        page = Page(fit.with_data(fit.model.data[:3]).report(tmp_path / "report.html", horizon=1))
    assert len(caught) == 1
    assert "Too few rows" in page.text
