"""What rests on a covariance is never silently absurd where df is near 2."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gsmar_pp as gs
from gsmar_pp.api.ensemble import Ensemble
from gsmar_pp.api.results import estimate_of
from gsmar_pp.dynamics.processes import ParameterDraws
from tests.support.shared_files import CONSTRAINED, UNCONSTRAINED, reference_results

INPUTS = Path(__file__).parents[1] / "inputs"
MOMENTS = ["cov", "impact", "lambdas", "autocovariances", "regime_autocovariances"]
SCALE = np.array([[0.4407, 0.0496], [0.0496, 0.3750]]) / 2  # of the fit to df_at_two.csv
W = np.array([[1.0, 0.5], [-0.5, 2.0]])


def warns(consequence=""):
    return pytest.warns(gs.FitWarning, match=f"limit of 2.*{consequence}.*fit_map.*min_df=3")


@pytest.fixture(scope="module")
def at_two():
    data = pd.read_csv(INPUTS / "df_at_two.csv", index_col=0)
    with pytest.warns(gs.FitWarning):
        return gs.GSMAR(data, p=1, student=1).fit(seed=1, jobs=1)


def with_df(fit, df):
    """The parameters with the same scale matrices and other degrees of freedom."""
    estimate = estimate_of(fit)
    cov = estimate.regimes.scale_matrices * df / (df - 2)
    return estimate.likelihood.parameters.pack(replace(estimate.regimes, cov=cov, df=[df]))


def draws_with_df(fit, dfs):
    return ParameterDraws(estimate_of(fit).likelihood, np.array([with_df(fit, df) for df in dfs]))


def mixture(df):
    """Its Student regime has the scale matrix W diag(4, 9) W'."""
    return gs.Process(
        weights=[0.5, 0.5],
        means=np.zeros((2, 2)),
        ar=np.tile(0.5 * np.eye(2), (2, 1, 1, 1)),
        df=[np.inf, df],
        impact=W,
        lambdas=np.array([[4, 9]]) * df / (df - 2),
    )


def cells(fit):
    tables = fit.summary()._content.tables
    records = [record for table in tables for record in table.records()]
    return {(row, column): (value, error) for _, row, column, value, error in records}


def test_irf_is_sized_by_the_scale_matrix(at_two):
    with warns("sized by the scale matrix") as caught:
        impact = at_two.irf(0).mean.y[0]
    assert [warning.filename for warning in caught] == [__file__]
    assert_allclose(impact, np.linalg.cholesky(SCALE), atol=1e-3)


def test_irf_changes_only_for_the_regime_near_two_and_where_the_size_matters():
    process = mixture(2.05)
    assert_allclose(process.irf(0).mean.y[0], W)
    with warns():
        assert_allclose(process.irf(0, regime=1).mean.y[0], W * [2, 3])
    assert_allclose(process.irf(0, regime=1, scale=(0, 1)).mean.y[0], W / W[0])
    assert_allclose(mixture(2.2).irf(0, regime=1).mean.y[0], W * [2, 3] * np.sqrt(11))


def test_wild_bands_lie_around_the_estimate(at_two):
    with warns("sized by the scale matrix") as caught:
        responses = at_two.irf(0, n_boot=20, seed=1, jobs=1)
    assert len(caught) == 1
    assert_allclose(responses.draws.y[:, 0, 0, 0], SCALE[0, 0] ** 0.5, rtol=0.3)


@pytest.mark.parametrize(
    ("dfs", "ratios", "consequence"),
    [
        ([2.0001, 2.1, 4], [1, 1, 1], "sized by the scale matrix"),
        ([2.0001, 3, 4], [2.15 / 0.15, 3, 2], "1 of 3 draws.*sized as at 2.15"),
        ([2.0001] + [4] * 99, [2.15 / 0.15] + [2] * 99, "1 of 100 draws"),
    ],
)
def test_irf_of_draws_near_two(at_two, dfs, ratios, consequence):
    draws = draws_with_df(at_two, dfs)
    with warns(consequence):
        impacts = Ensemble(draws).irf(0).draws.y[:, 0, 0, 0]
    assert_allclose(impacts**2, SCALE[0, 0] * np.array(ratios), rtol=1e-3)
    assert len(draws.covariance_warnings) == 1


def test_a_stray_draw_that_moves_nothing_is_left_alone(at_two):
    draws = draws_with_df(at_two, [2.1] + [4] * 99)
    impact = Ensemble(draws).irf(0).draws.y[0, 0, 0, 0]
    assert impact**2 == pytest.approx(21 * SCALE[0, 0], rel=1e-3)
    assert draws.covariance_warnings == []


def test_the_summary_shows_the_scale_matrix(at_two):
    shown = cells(at_two)
    assert_allclose(shown["scale matrix output", "output"], [0.2203, 0.0445], atol=1e-3)
    assert shown["scale in regime", "output"][0] == pytest.approx(0.4754, abs=1e-3)
    assert np.isnan(shown["output", "sd"][0])
    assert shown["output", "autocorrelation"][0] == pytest.approx(0.1208, abs=1e-3)
    assert "not determined" in str(at_two.summary())
    structural = cells(at_two.to_structural(jobs=1))
    assert_allclose(structural["impact on output", "Shock 0"], [0.4694, 0.0474], atol=1e-3)


def test_the_summary_of_a_structural_mixture(macro):
    values = estimate_of(gs.GSMAR(macro, p=1, gaussian=1).fit(seed=1, jobs=1)).regimes
    model = gs.GSMAR(
        macro, p=1, gaussian=1, student=1, constraints=gs.Constraints(impact=["* *", "* *"])
    )
    levels = [*values.intercepts[0], *values.ar[0, 0].T.ravel()]
    named = dict.fromkeys(model.param_names)
    kinds = {
        "intercept": levels[:2] * 2,
        "ar": levels[2:] * 2,
        "impact": W.T.ravel(),
        "lambdas": [4 * 41, 9 * 41],
        "weights": [0.5],
        "df": [2.05],
    }
    for kind, numbers in kinds.items():
        named |= zip([name for name in named if name.startswith(f"{kind}[")], numbers, strict=True)
    shown = cells(model.at(list(named.values())))
    assert_allclose([shown["lambda in regime 1", f"Shock {j}"][0] for j in (0, 1)], [4, 9])
    assert shown["impact on gdp_growth", "Shock 1"][0] == pytest.approx(0.5)
    assert np.isnan(shown["inflation", "autocorrelation"][0])


def test_the_moments_of_a_process_keep_their_values_and_warn(at_two):
    process = mixture(2.05)
    for name in ["cov", "autocovariances", "regime_autocovariances", "autocorrelations"]:
        with warns(f"Process.{name} rests") as caught:
            getattr(process, name)
        assert len(caught) == 1
    with warns():
        assert_allclose(process.lambdas, [[4 * 41, 9 * 41]])
    assert_allclose(process.impact, W)
    assert at_two.process.autocorrelations[1, 0, 0] == pytest.approx(0.1208, abs=1e-3)
    with warns():
        _ = at_two.to_structural(jobs=1).process.impact


def test_default_histories_and_residual_tests_warn(at_two):
    with pytest.warns(gs.FitWarning, match='history="data"'):
        at_two.girf(1, n_paths=4, n_histories=4, seed=1)
    with pytest.warns(gs.FitWarning, match="p-values"):
        at_two.residual_tests(1)


@pytest.mark.tolerates("df_near_two")
def test_what_rests_on_densities_has_a_limit_at_two(at_two):
    def outputs(fit):
        options = {"seed": 1, "jobs": 1}
        return [
            fit.girf(2, n_paths=20, **options).median.y,
            fit.simulate(1, n_paths=2000, **options).quantile(0.9).y,
            fit.conditional_cov.median("time"),
            fit.process.stationary_density([[0.0, 0.0]]),
            fit.residual_tests(1).table["statistic"],
        ]

    nearby = at_two.model.at(with_df(at_two, 2.002))
    for ours, theirs in zip(outputs(at_two), outputs(nearby), strict=True):
        assert_allclose(ours, theirs, rtol=0.1, atol=0.02)


@pytest.mark.parametrize("name", UNCONSTRAINED + CONSTRAINED)
def test_the_reference_cases_are_silent(name):
    _, fit = reference_results(name)
    for moment in MOMENTS:
        getattr(fit.process, moment)
    for regime in fit.process.df.index:
        fit.irf(0, regime=regime)
