"""The grid of models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR

import gsmar_pp as gs
from gsmar_pp.api.model import likelihood_of
from gsmar_pp.api.results import estimate_of
from gsmar_pp.estimation.neighbours import starts_near, with_order
from tests.support.shared_files import shared_data

pytestmark = pytest.mark.tolerates("at_bound", "df_near_two", "grid_edge", "unit_root")


@pytest.mark.parametrize(
    ("data", "grid", "published"),
    [
        (
            "usamone",
            {"p": range(1, 5), "gaussian": [1, 2]},
            {"GMVAR(1, 1)": -4.404, "GMVAR(2, 1)": -4.245, "GMVAR(3, 1)": -4.160}
            | {"GMVAR(1, 2)": -3.558, "GMVAR(2, 2)": -3.276, "GMVAR(3, 2)": -3.183}
            | {"GMVAR(4, 2)": -3.113},
        ),
        (
            "euromone",
            {"p": range(1, 4), "student": [1, 2]},
            {"StMVAR(1, 1)": -2.486, "StMVAR(2, 1)": -2.447, "StMVAR(3, 1)": -2.471}
            | {"StMVAR(1, 2)": -2.211, "StMVAR(2, 2)": -2.138},
        ),
    ],
)
def test_tables_4_1_and_5_1_of_the_dissertation(data, grid, published, patience):
    patience(400)
    series = shared_data(data)
    table = gs.select(series, conditional=False, seed=1, **grid).table.set_index("model")
    assert table["sound"].all()
    assert_allclose(
        table["loglik"][list(published)] / len(series), list(published.values()), atol=5e-4
    )


def test_all_models_explain_the_same_dates_and_the_linear_ones_are_least_squares(macro):
    found = gs.select(macro, p=[1, 3], student=1, criterion="aic", seed=1)
    table = found.table
    assert sorted(table["model"]) == ["GMVAR(1, 1)", "GMVAR(3, 1)", "StMVAR(1, 1)", "StMVAR(3, 1)"]
    assert table["aic"].is_monotonic_increasing
    assert found.best.aic == table["aic"][0]
    for p in (1, 3):
        linear = found.fit_of(p, gaussian=1)
        assert linear.nobs == len(macro) - 3
        assert linear.loglik == pytest.approx(VAR(macro.to_numpy()[3 - p :]).fit(p).llf)
    assert_allclose(table["bic"], -2 * table["loglik"] + table["n_params"] * np.log(len(macro) - 3))


def test_huge_degrees_of_freedom_are_tried_as_gaussian():
    table = gs.select(shared_data("M10Y1Y"), p=2, student=2, seed=1).table.set_index("model")
    assert "in effect Gaussian" in table["warnings"]["StMAR(2, 2)"]
    assert table["loglik"]["G-StMAR(2, 1, 1)"] == pytest.approx(
        table["loglik"]["StMAR(2, 2)"], abs=1e-3
    )


def test_neighbours_make_up_for_a_search_of_one_round(macro):
    grid = {"p": [1, 2, 3], "gaussian": 2, "seed": 1}
    brief, whole = (gs.select(macro, rounds=rounds, **grid) for rounds in (1, None))
    gaps = [
        whole.fit_of(p, gaussian=2).loglik - brief.fit_of(p, gaussian=2).loglik for p in grid["p"]
    ]
    assert min(gaps) > -1e-6
    assert np.median(gaps) < 1e-3


@pytest.mark.tolerates("higher_unsound")
def test_a_lower_order_keeps_the_first_autocovariances(macro):
    regimes = estimate_of(gs.GSMAR(macro, 3, gaussian=1, student=1).fit(seed=1)).regimes
    assert_allclose(
        with_order(regimes, 2).autocovariances, regimes.autocovariances[:, :3], atol=1e-10
    )
    larger = likelihood_of(gs.GSMAR(macro, 2, gaussian=2, student=2))
    starts = starts_near(larger, regimes)
    assert starts
    assert all(larger.kernel.loglik(larger.parameters.pack(start)) > -np.inf for start in starts)


def test_a_model_too_large_for_the_data_is_a_row_with_its_reason(macro):
    with pytest.warns(gs.FitWarning, match="1 of 4 models failed"):
        found = gs.select(macro[:40], p=[1, 4], gaussian=[1, 2], seed=1)
    last = found.table.iloc[-1]
    assert (last["model"], last["sound"], np.isnan(last["bic"])) == ("GMVAR(4, 2)", False, True)
    assert found.failures["reason"][0].startswith("Too few rows")
    assert "failed" in str(found)


def test_constraints_apply_to_every_model(macro):
    constraints = gs.Constraints(
        same_ar=True, ar_zeros=[{"variable": "inflation", "lagged": "gdp_growth"}]
    )
    found = gs.select(macro, p=1, gaussian=2, constraints=constraints, seed=1)
    alone = gs.GSMAR(macro, 1, gaussian=2, constraints=constraints).fit(seed=2)
    assert found.fit_of(1, gaussian=2).loglik == pytest.approx(alone.loglik)
    later = gs.Constraints(ar_zeros=[{"lag": 2, "lagged": "inflation"}])
    assert sorted(gs.select(macro, [1, 2], gaussian=1, constraints=later).table["n_params"]) == [
        9,
        11,
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"p": []}, "p is empty"),
        ({"p": [0, 1]}, "Each of p"),
        ({"p": 300}, "lagged values"),
        ({"gaussian": range(30)}, "limit is 24"),
        ({"gaussian": 3, "max_regimes": 2}, "no model"),
        ({"criterion": "sic"}, "criterion"),
        ({"constraints": gs.Constraints(weights=[0.5, 0.5])}, "one number of regimes"),
        ({"executor": "tcp://127.0.0.1:1"}, r"Client\(address\)"),
        ({"p": 150}, "Too few rows"),
    ],
)
def test_bad_requests(macro, options, cause):
    with pytest.raises(gs.InputError, match=cause):
        gs.select(macro, **options)


@pytest.mark.parametrize(
    ("orders", "end"), [([1, 2], "highest"), ([1, 2, 3], None), ([2], None), ([2, 3], "lowest")]
)
def test_a_best_order_at_an_end_of_the_grid_draws_a_warning(orders, end):
    y = lfilter([1], [1, -0.3, -0.4], np.random.default_rng(0).normal(size=600))
    found = gs.select(y, orders, gaussian=1)
    assert found.best.model.p == 2
    assert [end in one for one in found.warnings if one.code == "grid_edge"] == [True] * bool(end)
