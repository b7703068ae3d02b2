"""The posterior of a model with gaps and regressors, and its draws on other data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import gsmar_pp as gs

LEVELS = np.exp(gs.example_data()["gdp_growth"].cumsum() / 100).rename("gdp")
X = pd.Series(
    1e4 + 100 * np.sin(np.arange(206.0) ** 2),
    pd.period_range("1959Q2", periods=206, freq="Q"),
    name="x",
)


@pytest.fixture(scope="module")
def model():
    data = LEVELS.mask(LEVELS.index == "1990-01-01")
    options = {"missing": "skip", "exclude": "1980", "exog": X, "seasonal": True}
    return gs.GSMAR(data, 1, gaussian=1, transform="log_diff", **options)


@pytest.fixture(scope="module")
def posterior(model):
    return model.sample(500, tune=200, chains=2, seed=1)


def test_the_coefficients_are_those_of_the_normal_approximation(model, posterior):
    fit = model.fit(seed=1)
    summary = posterior.summary()
    assert abs((summary["mean"] - fit.params) / fit.std_errors)[-4:].max() < 0.2
    assert_allclose(summary["sd"][-4:], fit.std_errors[-4:], rtol=0.12)


def test_arviz_gets_the_terms_that_count(model, posterior):
    idata = posterior.idata
    at_first = model.at(posterior.params.iloc[0])
    assert_allclose(idata["log_likelihood"]["y"][0, 0], at_first.loglik_terms.dropna())
    assert_allclose(
        idata["posterior"]["exog"][0, 0].sel(regressor="x"), at_first.params["exog[gdp,x]"]
    )
    replicated = idata["posterior_predictive"]["y"].mean(["chain", "draw"])
    assert_allclose(replicated, model.fit(seed=1).conditional_mean.dropna(), atol=0.2)
    prior = model.sample_prior(5, seed=1)["prior_predictive"]["y"]
    assert prior.notnull().sum() == 5 * at_first.nobs


@pytest.mark.usefixtures("python_mode")
def test_the_pymc_model_has_the_density_and_the_values_of_the_mode(model):
    mode = model.fit_map(seed=1)
    built = model.to_pymc()
    assert built.coords["coordinate"][-1] == "exog[gdp,season_4]"
    density, gradient = built.compile_logp(), built.compile_dlogp()
    found = minimize(lambda z: -density({"z": z}), np.zeros(7), jac=lambda z: -gradient({"z": z}))
    assert -found.fun == pytest.approx(mode.modes["log_posterior"][0], abs=1e-6)
    assert_allclose(built["exog"].eval({built["z"]: found.x})[0], mode.params[-4:], rtol=1e-3)


def test_the_draws_move_to_other_data(posterior, tmp_path):
    moved = posterior.with_data(LEVELS[:"2005"], exog=X)
    assert moved.params.equals(posterior.params)
    assert len(moved.model.excluded) == 4
    forecast = moved.forecast(2, exog=X, seed=1).levels()
    assert forecast.draws.time[0] == pd.Timestamp("2006-01-01")
    assert forecast.median.y[0, 0] == pytest.approx(LEVELS["2005-10-01"], rel=0.015)
    for one in (moved, gs.load(moved.save(tmp_path / "moved.gsmar"))):
        with pytest.raises(gs.InputError, match="made on other data"):
            one.loo()


@pytest.mark.usefixtures("blank_pictures")
def test_the_report_has_the_sample_and_forecasts_in_levels(posterior, tmp_path):
    page = posterior.report(tmp_path / "page.html", horizon=2, exog=X).read_text()
    for words in ("1980-01-01 to 1980-10-01", "log difference of gdp", "The same paths in levels"):
        assert words in page
    assert "could not be computed" not in page
