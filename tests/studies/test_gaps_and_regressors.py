"""The four studies and the wild bootstrap on a sample with gaps, regressors and a transform."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gsmar_pp as gs
from gsmar_pp.api.results import estimate_of
from gsmar_pp.studies.fits import replicate_of

pytestmark = pytest.mark.tolerates("df_near_two", "grid_edge")

Y = gs.example_data()["gdp_growth"].copy()
Y.iloc[[1, 50, 53, 180]] = np.nan
X = pd.Series(np.sin(np.arange(202.0) ** 2), Y.index, name="x")
OPTIONS = {"missing": "skip", "exclude": ("2001Q1", "2001Q4"), "exog": X, "seasonal": True}
GAMMA = np.array([20, 5, -5, 10])


def fitted(shift=0, **options):
    """To the series, or to it with `shift` times GAMMA z added."""
    y = Y + shift * gs.GSMAR(Y, 1, gaussian=1, **OPTIONS).exog @ GAMMA
    model = gs.GSMAR(y.rename("y"), **{"p": 2, "student": 1} | OPTIONS | options)
    return model.fit(seed=1, rounds=8)


@pytest.mark.parametrize("conditional", [True, False])
def test_every_model_of_a_selection_explains_the_same_dates(conditional):
    found = gs.select(Y, [1, 3], student=1, conditional=conditional, rounds=4, seed=1, **OPTIONS)
    longest = fitted(p=3, conditional=conditional)
    assert found.fit_of(3, student=1).loglik == pytest.approx(longest.loglik)
    short = found.fit_of(1, gaussian=1)
    assert short.nobs == longest.nobs
    assert f"{longest.nobs} observations for every model" in str(found.summary())
    if conditional:
        assert short.loglik_terms.dropna().index.equals(longest.loglik_terms.dropna().index)
    assert found.fit_of(3, gaussian=1).lr_test(short).df == 2


@pytest.mark.parametrize("conditional", [True, False])
def test_a_replicate_keeps_the_gaps_and_the_regressors(conditional):
    estimate = estimate_of(fitted(1, conditional=conditional))
    data = estimate.likelihood
    replicate = replicate_of(data, estimate.regimes, 1)
    assert_array_equal(replicate.counted, data.counted)
    assert_array_equal(replicate.sample.regressors, data.sample.regressors)
    assert_allclose(replicate.scaling.exog_origin[0], GAMMA, atol=0.6)
    assert np.allclose(replicate.frame[2:4], data.frame[2:4]) == conditional


def test_a_bootstrap_moves_with_gamma_and_agrees_with_the_hessian():
    boot, moved = (gs.bootstrap(fitted(shift), 60, rounds=0, seed=1) for shift in (0, 1))
    assert_allclose(moved.params.iloc[:, -4:], boot.params.iloc[:, -4:] + GAMMA, atol=1e-5)
    assert_allclose(boot.std_errors[-4:], boot.fit.std_errors[-4:], rtol=0.35)
    assert boot.quantile_residuals.mean.y.count() == boot.fit.nobs
    assert (boot.residual_tests(2).table["replicates"] > 50).all()
    calm, shocked = (boot.forecast(1, exog=[x], seed=1).draws.y for x in (0, 1000))
    assert (shocked - calm).std() / 1000 == pytest.approx(boot.std_errors["exog[y,x]"], rel=0.05)


def test_wild_bands_and_a_regime_test_ignore_gamma():
    bands, tests = [], []
    for shift in (0, 1):
        large = fitted(shift)
        bands.append(large.irf(3, n_boot=20, seed=1).draws.y)
        tests.append(
            gs.regime_test(fitted(shift, gaussian=1, student=0), large, 9, rounds=2, seed=1)
        )
    assert_allclose(*bands, atol=1e-4)
    assert bands[0].std("path").min() > 1e-3
    assert_allclose(*(test.replicates for test in tests), atol=1e-3)
    with pytest.raises(gs.InputError, match="give both the same"):
        gs.regime_test(fitted(gaussian=1, student=0, seasonal=False), fitted())


def test_a_backtest_scores_the_usable_dates_in_the_units_of_the_data():
    plain, moved = (
        gs.backtest(fitted(shift), "2000Q1", 2, n_paths=500, seed=1) for shift in (0, 1)
    )
    first = plain.forecasts.query("horizon == 1 and model == 'mixture'").set_index("time")
    assert first.index.tolist() == fitted().loglik_terms["2000":].dropna().index.tolist()
    assert not plain.forecasts.isna().any(axis=None)
    assert_allclose(moved.table.iloc[:, 3:], plain.table.iloc[:, 3:], atol=1e-4)

    window = gs.GSMAR(Y[:"1999"], 2, student=1, **OPTIONS | {"exclude": None}).fit(seed=1)
    forecast = window.forecast(1, exog=X)
    assert first["mean"].iloc[0] == pytest.approx(forecast.one_step_mean.item(), abs=1e-5)
    density = forecast.one_step_density(Y["2000-01-01"]).item()
    assert first["log_score"].iloc[0] == pytest.approx(np.log(density), abs=1e-5)
    assert "excluded from the fit" in [text.get_text() for text in plain.plot().legends[0].texts]


def test_a_backtest_leaves_out_a_dummy_until_it_has_happened():
    model = fitted(exog=(Y.index.year >= 2008) * 1.0).model
    found = gs.backtest(model, "2007Q1", n_paths=100, seed=1)
    assert found.failures.empty
    assert_array_equal(found.params["exog[y,x]"].isna(), found.params.index.year < 2008)


@pytest.mark.parametrize("change", [{"exclude": "2002"}, {"exog": X**2}])
def test_a_checkpoint_knows_the_excluded_dates_and_the_regressors(tmp_path, change):
    options = {"p": 1, "gaussian": 1, "rounds": 2, "seed": 1, "checkpoint": tmp_path / "kept"}
    first = gs.select(Y, **options, **OPTIONS)
    assert gs.select(Y, **options, **OPTIONS).best.loglik == first.best.loglik
    with pytest.raises(gs.InputError, match="made with other data"):
        gs.select(Y, **options, **OPTIONS | change)
