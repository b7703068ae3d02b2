"""Outliers are named by their dates, and neither fake nor hide a unit root."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gsmar_pp as gs
from gsmar_pp.api.model import likelihood_of
from gsmar_pp.estimation.data_warnings import data_warnings
from gsmar_pp.estimation.outliers import outliers
from tests.support.shared_files import CONSTRAINED, UNCONSTRAINED, reference, shared_data

INPUTS = Path(__file__).parents[1] / "inputs"


def likelihood(data, **regimes):
    return likelihood_of(gs.GSMAR(data, p=1, **regimes or {"student": 1}))


def places(data):
    return [(row, column) for row, column, _ in outliers(likelihood(data))]


def advises_differencing(data):
    return "differencing" in " ".join(data_warnings(likelihood(data)))


def noise(*shape):
    return np.random.default_rng(1).normal(size=shape)


def test_an_outlier_at_the_end_is_named_and_not_taken_for_a_unit_root():
    data = pd.read_csv(INPUTS / "outlier_last.csv", index_col=0)
    with pytest.warns(gs.FitWarning):
        fit = gs.GSMAR(data, p=1, student=1).fit(seed=1, jobs=1)
    assert "outlier in 'jobs_growth' at 2020Q2" in fit.warnings[0]
    assert "differencing" not in " ".join(fit.warnings)


def test_student_regimes_are_advised_only_where_there_are_none():
    y = noise(200)
    y[50] = 30
    (gaussian,) = data_warnings(likelihood(y, gaussian=2))
    (student,) = data_warnings(likelihood(y, gaussian=1, student=1))
    assert "at row 50" in gaussian
    assert "Student" in gaussian
    assert "Student" not in student
    assert "fit_map()" in student


@pytest.mark.parametrize("row", [0, 1, 100, 198, 199])
@pytest.mark.parametrize("size", [-25, 1e3, 1e5])
@pytest.mark.parametrize("kind", ["noise", "walk", "trend"])
def test_an_outlier_anywhere_leaves_the_verdict_on_the_trend(kind, size, row):
    y = noise(200)
    y = {"noise": y, "walk": y.cumsum(), "trend": y + 0.05 * np.arange(200)}[kind]
    y[row] += size * (2 if kind == "trend" else 1)
    assert places(y) == [(row, 0)]
    assert advises_differencing(y) == (kind != "noise")


def test_outliers_do_not_mask_each_other_or_depend_on_the_units():
    y = noise(300, 2)
    y[[100, 101], 1] = -500, 20
    y[7, 0] = 40
    assert places(y) == places(y * [1e-9, -1e9] + [1, 0]) == [(100, 1), (7, 0), (101, 1)]
    assert outliers(likelihood(y))[1].deviations == pytest.approx(40, rel=0.2)


def test_a_volatile_regime_and_rare_steps_are_not_outliers():
    y = noise(300)
    y[100:130] *= 30
    assert places(y) == []
    assert places(np.repeat([1.0, 1.25, 1.5, 1.0], 50)) == []


@pytest.mark.parametrize(("df", "rows", "most"), [(5, 250, 6), (4, 5000, 2), (3, 5000, 10)])
def test_fat_tails_seldom_have_outliers(df, rows, most):
    samples = np.random.default_rng(1).standard_t(df, (100, rows))
    assert sum(bool(places(y)) for y in samples) <= most


@pytest.mark.parametrize(
    ("name", "series"), [("us_quarterly", {"ip"}), ("us_monthly", {"ip", "unrate", "payems"})]
)
def test_the_spring_of_2020_is_named(name, series):
    data = shared_data(name)
    named = {(data.columns[column], str(data.index[row].date())) for row, column in places(data)}
    assert named == {(variable, "2020-04-01") for variable in series}


@pytest.mark.parametrize("name", UNCONSTRAINED + CONSTRAINED)
def test_the_reference_data_have_none(name):
    assert places(reference(name)[1]) == []
