"""Historical decompositions, against reference values, statsmodels and the data."""

import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import gsmar_pp as gs
from tests.support.shared_files import SCENARIOS, scenario, shared_data

pytestmark = pytest.mark.tolerates("few_replicates", "undetermined_baseline", "unit_root")


@pytest.mark.parametrize("name", SCENARIOS)
def test_reference_values(name):
    expected, fit = scenario(name, "decomposition")
    parts = fit.historical_decomposition().mean
    assert parts.y.dims == ("time", "variable", "shock")
    assert_allclose(parts.y[expected["rows"]], expected["y"], atol=1e-7, rtol=0)


@pytest.mark.parametrize("identification", ["impact", "recursive"])
def test_the_baseline_follows_its_own_recursion(identification):
    _, fit = scenario("euromone_structural", "decomposition")
    process, data = fit.process, fit.model.data.to_numpy()
    baseline = list(data[:2])
    for chances in fit.regime_probabilities.to_numpy():
        lagged = np.einsum("mlij,lj->mi", process.ar, baseline[:-3:-1])
        baseline.append(chances @ (process.intercepts.to_numpy() + lagged))
    parts = fit.historical_decomposition(identification=identification).mean
    assert_allclose(parts.y.sum("shock") + baseline[2:], data[2:], atol=1e-9, rtol=0)
    assert_allclose(parts.baseline, baseline[2:], atol=1e-9, rtol=0)


def test_a_linear_models_parts_are_its_responses_times_its_shocks(macro):
    fit = gs.GSMAR(macro, 3, gaussian=1).fit(seed=1)
    peer = sm.tsa.VAR(macro.to_numpy()).fit(3)
    root = np.linalg.cholesky(peer.sigma_u_mle)
    shocks = np.linalg.solve(root, peer.resid.T).T
    expected = np.einsum("hij,hj->ij", peer.ma_rep(len(shocks) - 1) @ root, shocks[::-1])
    assert_allclose(fit.historical_decomposition().mean.y[-1], expected, atol=1e-5)


def test_it_goes_through_excluded_dates_and_starts_again_after_missing_ones(fit):
    data = fit.model.data.copy()
    whole = fit.historical_decomposition().mean
    excluded = fit.with_data(data, exclude=[("1980Q1", "1981Q4")]).historical_decomposition()
    assert_allclose(excluded.mean.y, whole.y)
    data.iloc[100, 0] = np.nan
    parts = fit.with_data(data, missing="skip").historical_decomposition().mean
    later = fit.with_data(data[101:]).historical_decomposition().mean
    assert_allclose(parts.y[:99], whole.y[:99])
    assert np.isnan(parts.y[99:101]).all()
    assert_allclose(parts.y[101:], later.y)
    assert_allclose(parts.y.sum("shock") + parts.baseline, data[1:])


def test_regressors_go_to_the_baseline(fit):
    effects = np.outer(np.arange(202.0), [0.01, -0.02])
    model = gs.GSMAR(fit.model.data + effects, 1, gaussian=2, trend=True)
    found = model.at([*fit.params, 0.01, -0.02]).historical_decomposition().mean
    plain = fit.historical_decomposition().mean
    assert_allclose(found.y, plain.y, atol=1e-9)
    assert_allclose(found.baseline, plain.baseline + effects[1:], atol=1e-9)


def test_levels_add_up_and_their_baseline_is_the_cumulated_one(fit):
    changes = fit.model.data
    levels = changes.cumsum().assign(gdp_growth=lambda sums: np.exp(sums["gdp_growth"] / 100))
    model = gs.GSMAR(levels, 1, gaussian=2, transform={0: "log_diff", 1: "diff"})
    found = model.at(fit.params).historical_decomposition()
    parts = found.levels().mean
    assert_allclose(parts.y.sum("shock") + parts.baseline, levels[2:])
    sums = found.mean.baseline.cumsum("time") + changes[:2].sum().to_numpy()
    assert_allclose(parts.baseline, np.column_stack([np.exp(sums[:, 0] / 100), sums[:, 1]]))
    assert_allclose(parts.y[:, 1], found.mean.y[:, 1].cumsum("time"))
    for done in (found.levels(), fit.historical_decomposition()):
        with pytest.raises(gs.InputError, match="no transform to undo"):
            done.levels()


def test_each_replicate_has_its_own_decomposition(fit, monkeypatch):
    monkeypatch.setattr("gsmar_pp.dynamics.decomposition._NUMBERS_AT_ONCE", 900)
    boot = gs.bootstrap(fit, 5, rounds=0, seed=1)
    found = boot.historical_decomposition()
    for params, parts in zip(boot.params.to_numpy(), found.draws.y, strict=True):
        assert_allclose(parts, fit.model.at(params).historical_decomposition().mean.y)
    assert found.to_frame("baseline").shape == (201 * 2, 4)


def test_a_baseline_that_heads_for_an_undetermined_mean_draws_a_warning():
    model = gs.GSMAR(shared_data("oil"), 3, student=2)
    fit, mode = model.fit(seed=1), model.fit_map(seed=1)
    with pytest.warns(gs.AccuracyWarning, match="baseline of .*'rea' and 'rpo'"):
        parts = fit.historical_decomposition()
    assert parts.mean.baseline.sel(time="1981-09-01", variable="rpo") == pytest.approx(103, abs=1)
    with warnings.catch_warnings(action="error"):
        mode.historical_decomposition()
