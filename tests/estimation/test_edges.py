"""The search on data whose likelihood rises towards an edge, and what it calls unsound there."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gsmar_pp as gs
from gsmar_pp.api.model import likelihood_of
from gsmar_pp.estimation.search.objective import Objective, Snapshot, Status
from gsmar_pp.storage.migration import typed_record
from gsmar_pp.storage.plain import record_from
from tests.support.shared_files import field_model, shared_data

pytestmark = pytest.mark.tolerates(
    "constant_stretch", "outliers", "unit_root", gs.AccuracyWarning, gs.SearchWarning
)

INPUTS = Path(__file__).parents[1] / "inputs"


def test_a_regime_on_rounded_values_is_unsound_and_the_ties_are_named():
    data = pd.read_csv(INPUTS / "rounded_steps.csv", index_col=0)
    model = gs.GSMAR(data, p=1, gaussian=2)
    collapsed = model.at([2.8392e-8, 0.9999999228, 3.9534e-8, 6.8587e-4, 0.72701, 0.08184, 0.64876])
    assert collapsed.loglik == pytest.approx(422.6, abs=0.1)
    assert not collapsed.sound
    assert "tied values" in collapsed.modes["reason"].item()

    fit = model.fit(seed=1)
    assert fit.sound
    assert fit.process.cov.min() > 0.25**2 / 12
    assert "tied values" in " ".join(fit.warnings)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-5, 3), (1e7, -1e9)])
def test_the_step_of_rounding_survives_arithmetic_and_units(scale, shift):
    levels = np.random.default_rng(0).integers(-3, 4, 200).cumsum() / 10
    likelihood = likelihood_of(gs.GSMAR(np.diff(levels) * scale + shift, p=1, gaussian=1))
    assert likelihood.rounding_steps * likelihood.scaling.scale == pytest.approx(0.1 * scale)


@pytest.mark.parametrize(
    ("params", "reason"),
    [
        ([0, 0.5, 1, 1, 0.5, 1, 0.5], ""),
        ([9, 0.5, 40, 0, 0.5, 1, 0.9], "the mean of 'y' is 8.1"),
        ([-1, 0.9, 0.1, 4, 0.5, 1, 0.001], "has a weight of 0.001"),
        ([0, 0.9999, 1, 0, 0.5, 1, 0.5], "the standard deviation of 'y'"),
    ],
)
def test_a_process_far_from_its_data_is_unsound(params, reason):
    y = pd.Series(np.random.default_rng(0).normal(size=4000), name="y")
    at = gs.GSMAR(y, p=1, gaussian=2, parametrization="mean").at(params)
    assert at.sound == (not reason)
    assert reason in at.modes["reason"].item()
    assert ("fit_map()" in " ".join(at.warnings)) == bool(reason)


def test_a_ridge_ends_early_is_listed_once_and_is_not_called_sound():
    model = field_model("zero_bound")
    seeds = np.arange(20, dtype=np.uint64)
    ends = Objective(likelihood_of(model)).breed_and_optimise(seeds, [False] * 20, Snapshot())
    at_edge = [end.evaluations for end in ends if end.status == Status.AT_EDGE]
    assert len(at_edge) > 10
    assert np.median(at_edge) < 250  # without the rule they take 2,500

    fit = model.fit(seed=1, rounds=100)
    assert not fit.sound
    assert (fit.modes["loglik"] > 450).sum() == 1
    assert "far from its data" in " ".join(fit.warnings)


@pytest.mark.parametrize("seed", range(3))
def test_a_unit_root_on_the_way_does_not_hide_a_sound_maximum(seed):
    fit = gs.GSMAR(shared_data("us_monthly")["unrate"], p=4, student=1).fit(seed=seed)
    assert fit.sound
    assert fit.loglik == pytest.approx(263.28, abs=0.01)


def test_one_regime_of_trending_levels_has_a_fit_that_says_what_is_wrong(macro):
    fit = gs.GSMAR(macro["inflation"].cumsum(), p=1, student=1).fit(seed=1)
    assert "differencing" in " ".join(fit.warnings)


def test_the_zeros_of_a_price_that_seldom_changes_count_as_ties():
    y = np.random.default_rng(0).normal(size=200)
    y[::5] = 0
    likelihood = likelihood_of(gs.GSMAR(y, p=1, gaussian=2))
    assert likelihood.rounding_steps * likelihood.scaling.scale == pytest.approx(
        abs(y[y != 0]).min()
    )


def test_select_does_not_rank_a_far_process_first():
    data = field_model("quarterly_one_lag").data
    best = gs.select(data, p=1, gaussian=1, student=1, rounds=30, seed=1).best
    assert (abs(best.process.mean - data.mean()) < 5 * data.std()).all()
    assert (best.process.weights > best.mixing_weights.mean() / 20).all()


def test_a_small_basin_beside_the_zero_lower_bound_is_found():
    fit = field_model("quarterly_two_lags").fit(seed=1)
    assert fit.sound
    assert fit.loglik == pytest.approx(-554.893, abs=1e-3)


def test_listed_structural_maxima_are_maxima_and_not_artefacts_of_their_signs(tmp_path):
    fit = field_model("gertler_karadi").fit(seed=1, rounds=40)
    loaded = gs.load(fit.save(tmp_path / "fit.gsmar"))
    assert fit.loglik == pytest.approx(-140.89, abs=1e-2)
    assert "identifies no shock" in " ".join(fit.warnings)
    for i, loglik in fit.modes.loc[fit.modes["sound"], "loglik"][:4].items():
        assert loaded.mode(i).loglik == pytest.approx(loglik, abs=1e-6)
        assert loaded.mode(i).refine().loglik == pytest.approx(loglik, abs=1e-3)


def test_the_maxima_of_an_earlier_release_are_judged_again():
    y = np.random.default_rng(0).normal(size=200)
    likelihood = likelihood_of(gs.GSMAR(y, p=1, gaussian=1, parametrization="mean"))
    plain = {"params": [[-96, 0.99, 1], [0, 0, 1]], "logliks": [-1, -2], "hits": [1, 1]}
    plain |= {"reasons": ["", ""], "rounds": 2, "seed": 1, "interrupted": False, "notes": []}
    plain["params"] = np.array(plain["params"], float)
    assert [maximum.sound for maximum in record_from(typed_record(plain), likelihood).maxima] == [
        False,
        True,
    ]


def test_work_counts_the_doublings_of_a_persistent_regime():
    noise = np.random.default_rng(0).normal(size=(300, 4))
    costs = []
    for y in (noise, noise.cumsum(axis=0)):
        end = Objective(likelihood_of(gs.GSMAR(y, p=6, gaussian=1))).optimise_from_data()
        costs.append(end.cost / end.evaluations)
    assert costs[1] > 1.3 * costs[0]


def test_a_step_back_from_a_unit_root_is_undone_if_it_loses():
    data = gs.example_data().loc["1972":, ["gdp_growth", "tbill"]]
    data["gdp_growth"] = 100 * np.exp(data["gdp_growth"].cumsum() / 100)
    model = gs.GSMAR(data, p=1, gaussian=1)
    fit = model.fit(seed=1)
    assert fit.loglik > -543  # another part of the wall has -586, and a long crawl gets to -541.8
    assert model.fit(start=fit, seed=1).loglik >= fit.loglik - 1e-6


def test_a_semicolon_in_a_name_does_not_make_an_edge_a_spike():
    y = pd.Series(np.random.default_rng(0).normal(size=200), name="Rate; percent")
    far = gs.GSMAR(y, p=1, gaussian=1, parametrization="mean").at([-96, 0.99, 1])
    with pytest.warns(gs.SearchWarning, match="The fit is unsound.*Rate; percent"):
        assert gs.bootstrap(far, 3, seed=1).n_boot == 3
