import functools
import gc
import os
import signal
from pathlib import Path
from unittest import mock

# The matrices here are tiny, and BLAS threads only slow them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import hypothesis
import matplotlib
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import gsmar_pp as gs
from tests.support.drafts import as_draft
from tests.support.tolerance import tolerating

matplotlib.use("agg")
# A job in the background starts with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)
hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")


def pytest_collection_finish():
    """PyMC, SciPy and the tests themselves are a million objects that no collection need visit."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    with tolerating(item):
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    with tolerating(item):
        return (yield)


@pytest.fixture
def patience(monkeypatch):
    """Caps the rounds without gain after which a search ends, which are most of a long one.

    The search takes the default one's path until then. estimation/test_search.py runs it whole.
    """
    return functools.partial(
        monkeypatch.setattr, "gsmar_pp.estimation.search.stopping._MAX_PATIENCE"
    )


@pytest.fixture
def draft_figures(monkeypatch):
    """Every figure that is saved, or goes into a report, is drawn as a draft."""
    print_png = FigureCanvasAgg.print_png

    def print_draft(canvas, *arguments, **options):
        as_draft(canvas.figure)
        print_png(canvas, *arguments, **options)

    monkeypatch.setattr(FigureCanvasAgg, "print_png", functools.wraps(print_png)(print_draft))


@pytest.fixture(scope="session")
def inputs():
    """Made-up files in the layouts of real ones."""
    return Path(__file__).parent / "inputs"


@pytest.fixture
def macro():
    return gs.example_data()[["gdp_growth", "inflation"]]


@pytest.fixture(scope="session")
def fit():
    data = gs.example_data()[["gdp_growth", "inflation"]]
    return gs.GSMAR(data, p=1, gaussian=2).fit(seed=1)


@pytest.fixture(scope="session")
def fit_of_many_modes(fit):
    return gs.GSMAR(fit.model.data, p=2, gaussian=1, student=1).fit(seed=1)


@pytest.fixture
def blank_pictures(monkeypatch):
    """A report's figures are built but not rendered, which the tests of reports see to."""
    monkeypatch.setattr("gsmar_pp.display.page.FigureCanvasAgg", mock.Mock())
