"""All that follows from one sampled posterior."""

import pickle

import arviz as az
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from scipy import stats

import gsmar_pp as gs
from tests.support.drafts import as_draft

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not settled")


@pytest.fixture(scope="module")
def posterior(uncompiled_nutpie):
    data = gs.example_data()[["gdp_growth", "inflation"]].set_axis(["$a_$", "b"], axis=1)
    return gs.GSMAR(data, p=1, gaussian=2).sample(150, tune=150, chains=2, seed=1, jobs=2)


def test_a_seed_gives_the_same_draws_for_any_jobs(posterior):
    assert posterior.model.sample(150, tune=150, chains=2, seed=1, jobs=1).params.equals(
        posterior.params
    )
    assert pickle.loads(pickle.dumps(posterior)).params.equals(posterior.params)


def test_idata_holds_each_draws_own_results(posterior):
    idata = posterior.idata
    at = posterior.model.at(posterior.params.loc[1, 7])
    assert set(idata["posterior"].data_vars) == {"weights", "mean", "intercept", "ar", "cov"}
    assert_allclose(idata["posterior"]["ar"][1, 7], at.process.ar)
    assert_allclose(idata["log_likelihood"]["y"][1, 7], at.loglik_terms)
    assert_allclose(
        posterior.regime_probabilities.draws["weights"][157], at.regime_probabilities, atol=1e-9
    )
    assert_allclose(posterior.quantile_residuals.draws["y"][157], at.quantile_residuals, atol=1e-9)
    assert not idata["sample_stats"]["diverging"].any()
    below = (idata["posterior_predictive"]["y"] < idata["observed_data"]["y"]).mean(
        ["chain", "draw"]
    )[:, 0]
    assert_allclose(
        below,
        stats.norm.cdf(posterior.quantile_residuals.draws["y"][..., 0]).mean(axis=0),
        atol=0.11,
    )
    assert len(az.summary(idata)) == 26
    assert_allclose(
        idata["posterior"]["mean"].sel(variable="b")[1, 7], at.process.regime_means["b"]
    )


@pytest.mark.filterwarnings("ignore:Estimated shape parameter", "ignore:The inplace keyword")
def test_loo_prefers_the_mixture(posterior):
    linear = gs.GSMAR(posterior.model.data, p=1, gaussian=1).sample(150, tune=150, chains=2, seed=1)
    assert az.compare({"linear": linear.loo(), "mixture": posterior.loo()}).index[0] == "mixture"


def test_monte_carlo_includes_parameter_uncertainty(posterior, fit):
    fixed, uncertain = (
        results.girf(3, history="1980Q1", n_histories=40, n_paths=200, seed=1)
        for results in (fit, posterior)
    )
    assert type(uncertain) is type(fixed)
    assert uncertain.draws["y"].shape == (40, 4, 2, 2)
    low, high = uncertain.interval(0.99)["y"].to_numpy()
    assert ((low <= fixed.mean["y"].to_numpy()) & (fixed.mean["y"].to_numpy() <= high)).all()
    assert (high > low)[1:].all()
    linear = posterior.irf(2, regime=1)
    assert_allclose(
        linear.draws["y"][157],
        posterior.model.at(posterior.params.loc[1, 7]).irf(2, regime=1).mean["y"],
    )
    forecast = posterior.forecast(2, n_paths=30_000, seed=1)
    assert_allclose(forecast.mean["y"][0], forecast.one_step_mean, atol=0.025)
    assert_allclose(posterior.gfevd(2, n_histories=5, n_paths=8).mean["y"].sum("shock"), 1)
    assert posterior.simulate(5, n_paths=3, seed=1).draws["y"].shape == (3, 5, 2)


def test_plots(posterior):
    figures = [
        posterior.plot(),
        posterior.plot_trace([0, 5]),
        posterior.plot_rank(),
        posterior.plot_predictive(),
    ]
    figures += [posterior.mixing_weights.plot(), posterior.quantile_residuals.plot()]
    for figure in figures:
        as_draft(figure).canvas.draw()
    plt.close("all")
    assert_allclose(figures[1].axes[1].lines[1].get_ydata(), posterior.params.loc[1].iloc[:, 5])
    assert_allclose(
        figures[4].axes[0].lines[0].get_ydata(), posterior.mixing_weights.mean["weights"][:, 0]
    )
