"""Quantile residuals and their tests."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gsmar_pp as gs
from gsmar_pp.core import sequential
from tests.support.shared_files import reference_results


@pytest.mark.parametrize("name", ["gdpdef_gstmvar", "euromone_stmvar", "us_macro_one_regime"])
def test_every_variable_is_standard_normal_under_the_model(name):
    _, fit = reference_results(name)
    y = fit.simulate(60_000, seed=2).draws["y"][0].to_numpy()
    residuals = fit.with_data(y).quantile_residuals.to_numpy()
    assert_allclose(np.cov(residuals.T), np.eye(y.shape[1]), atol=0.022)
    assert stats.kstest(residuals, "norm").pvalue.min() > 0.001
    assert abs(np.corrcoef(residuals[1:, -1] ** 2, residuals[:-1, -1] ** 2)[0, 1]) < 0.016


@pytest.mark.parametrize("df", [None, 2.5, 50, 5000])
@pytest.mark.parametrize("outlier", [-1e9, -300, -45, -9, 9, 45, 300, 1e9])
def test_far_tails(macro, df, outlier):
    model = gs.GSMAR(macro["inflation"], p=1, **{"student" if df else "gaussian": 1})
    residual = (
        model.at([0, 0, 1] + [df] * bool(df))
        .with_data([0.0, outlier])
        .quantile_residuals.iloc[0, 0]
    )
    with mpmath.workdps(40):
        tail = mpmath.ncdf(-abs(outlier))
        if df:
            x = (df - 2) / (df - 2 + mpmath.mpf(outlier) ** 2)
            tail = mpmath.betainc((df + 1) / 2, 0.5, 0, x, regularized=True) / 2
        assert float(mpmath.log(mpmath.ncdf(-abs(residual))) / mpmath.log(tail)) == pytest.approx(
            1, rel=1e-10
        )
    assert np.sign(residual) == np.sign(outlier)


def test_blocks_do_not_change_the_tests(fit, monkeypatch):
    whole = fit.residual_tests((2, 5))
    monkeypatch.setattr(sequential, "_BLOCK_NUMBERS", 1)
    blocked = fit.residual_tests((2, 5))
    assert_allclose(blocked.table["statistic"], whole.table["statistic"])
    assert_allclose(blocked.individual["statistic"], whole.individual["statistic"])


def test_a_linear_fit_gives_jarque_bera_and_durbins_h():
    process = gs.Process(weights=[1], means=[[0]], ar=[[[[0.6]]]], cov=[[[1]]])
    fit = gs.GSMAR(process.simulate(2000, seed=4).draws["y"][0], p=1, gaussian=1).fit(seed=1)
    tests, r = fit.residual_tests(1, n_sim=400_000, seed=1), fit.quantile_residuals.to_numpy()[:, 0]
    assert tests.table["df"][0] == 2
    assert tests.table["statistic"][0] == pytest.approx(stats.jarque_bera(r).statistic, rel=0.08)
    h = np.mean(r[1:] * r[:-1]) * np.sqrt(len(r)) / fit.params.iloc[1]
    assert tests.individual["statistic"][0] == pytest.approx(h, rel=0.02)


def test_individual_statistics_name_the_variable_and_its_lag():
    y = np.random.default_rng(0).normal(size=(1500, 2))
    y[3:, 1] += 0.4 * y[:-3, 0]
    individual = gs.GSMAR(y, p=1, gaussian=1).fit(seed=1).residual_tests(4).individual
    largest = individual.loc[individual["statistic"].idxmax()]
    assert largest.tolist()[:4] == ["autocorrelation", 3, "y1", "y0"]


def test_singular_covariances_get_a_reason(fit):
    tests = fit.residual_tests((1, 60, 500))
    table = tests.table.set_index("lags")
    assert table["p_value"].isna().tolist() == [False, False, True, True, False, True, True]
    assert table.loc[60, "reason"].str.startswith("240 moments need more than the 141 dates").all()
    assert "240 moments" in str(tests)
    assert fit.residual_tests(60, n_sim=5000, seed=1).table["p_value"].notna().all()


def test_huge_df_gets_a_reason(fit):
    student = gs.GSMAR(fit.model.data, p=1, gaussian=1, student=1).at([*fit.params, 1e6])
    table = student.residual_tests().table
    assert table["p_value"].isna().all()
    assert table["reason"].str.contains("to_gaussian").all()


def test_simulated_covariances_repeat_with_the_seed(fit):
    first, again, other = (fit.residual_tests(n_sim=2000, seed=seed).table for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)
    with pytest.raises(gs.InputError, match="n_sim must be a whole number of at least 202"):
        fit.residual_tests(n_sim=10)


def test_a_linear_fit_loses_the_autocorrelations_that_least_squares_zeroes():
    process, tables = gs.Process(weights=[1], means=[[0]], ar=[[[[0.5]], [[0.2]]]], cov=[[[1]]]), []
    for seed in range(40):
        fit = gs.GSMAR(process.simulate(400, seed=seed).draws["y"][0], p=2, gaussian=1).fit(seed=1)
        tables += [
            fit.residual_tests(12, n_sim=n_sim, seed=seed).table.iloc[1] for n_sim in (None, 5000)
        ]
    assert np.median([row["df"] for row in tables]) == 12 - 2
    assert stats.kstest([row["p_value"] for row in tables[1::2]], "uniform").pvalue > 0.01
    assert min(row["p_value"] for row in tables) > 1e-4


def test_a_long_sample_in_pieces_gives_the_same_tests_on_any_threads(fit, monkeypatch):
    whole = fit.residual_tests(2, n_sim=64_000, seed=1).table["statistic"]
    monkeypatch.setattr("gsmar_pp.diagnostics.tests._SHORTEST_PIECE", 100)
    one, three = (fit.residual_tests(2, n_sim=64_001, seed=1, jobs=jobs) for jobs in (1, 3))
    assert one.table.equals(three.table)
    assert_allclose(one.table["statistic"], whole, rtol=0.15)
