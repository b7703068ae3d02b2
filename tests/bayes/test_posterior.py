"""Posterior draws against quadrature and importance sampling. CI runs both PyMC generations."""

import pickle

import arviz as az
import numpy as np
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from scipy import stats

import gsmar_pp as gs
from gsmar_pp.api.model import likelihood_of
from gsmar_pp.bayes.coordinates import Coordinates

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not settled")


@pytest.fixture(scope="module")
def posterior():
    data = gs.example_data()[["gdp_growth", "inflation"]].set_axis(["$a_$", "b"], axis=1)
    return gs.GSMAR(data, p=1, gaussian=2).sample(150, tune=150, chains=2, seed=1)


@pytest.mark.parametrize("sampler", ["nutpie", "pymc"])
def test_a_linear_posterior_equals_quadrature(macro, sampler):
    y = macro["gdp_growth"].to_numpy()[:40]
    priors = gs.Priors(center=[0], scale=[1], error_cov=[[0.5]])
    draws = (
        gs.GSMAR(y, p=1, gaussian=1)
        .sample(1500, chains=1, priors=priors, sampler=sampler, seed=1)
        .params
    )
    z = np.meshgrid(*[np.linspace(-4, 4, 90)] * 3)
    ar, variance = np.tanh(0.5 + z[1]), 0.5 * np.exp(1.5 * z[2])
    grid = np.array([z[0] * (1 - ar), ar, variance]).reshape(3, -1)
    logs = stats.norm.logpdf(y[1:, None], grid[0] + grid[1] * y[:-1, None], np.sqrt(grid[2])).sum(
        axis=0
    )
    weights = np.exp(logs - logs.max()) * stats.norm.pdf(z).prod(axis=0).ravel()
    spread = np.sqrt(np.diag(np.cov(grid, aweights=weights)))
    assert (abs(draws.mean() - np.average(grid, axis=1, weights=weights)) < 0.12 * spread).all()
    assert_allclose(draws.std(), spread, rtol=0.1)


def test_separate_modes_get_their_mass():
    """Two far-apart clusters, either of which may be the Student regime. Each mode's integral is
    found by importance sampling from its own draws."""
    rng = np.random.default_rng(3)
    y = np.concatenate([rng.normal(-6, 1, 60), rng.standard_t(5, 60) * 0.7 + 6])
    priors = gs.Priors(error_cov=[[1]], df_median=6, df_sd=0.5)
    model = gs.GSMAR(y, p=1, gaussian=1, student=1, constraints=gs.Constraints(ar_zeros=[{}]))
    with pytest.warns(gs.FitWarning):
        found = model.sample(1000, chains=2, priors=priors, seed=1)
    likelihood = likelihood_of(model)
    coordinates = Coordinates(likelihood, priors)
    points = np.array(
        [coordinates.locate(likelihood.standardised(r)) for r in found._sample.regimes]
    )
    high, logs = found.params["intercept[0,y]"].to_numpy() > 0, []
    for side in (high, ~high):
        proposal = stats.multivariate_t(
            points[side].mean(axis=0), np.cov(points[side].T), df=6, seed=rng
        )
        sample = proposal.rvs(40_000)
        logs.append(coordinates.log_density(sample)[0] - proposal.logpdf(sample))
    masses = np.exp(logs - np.max(logs)).mean(axis=1)
    assert 0.05 < high.mean() < 0.95
    assert high.mean() == pytest.approx(masses[0] / masses.sum(), abs=0.05)
    assert found.modes["mass"].sum() == pytest.approx(1)


def test_overlapping_regimes_and_shocks_are_aligned():
    truth = gs.Process(
        weights=[0.6, 0.4],
        means=[[0, 0], [3, -3]],
        ar=np.full((2, 1, 2, 2), 0.1),
        impact=[[1, -0.5], [0.5, 1]],
        lambdas=[[0.3, 4]],
    )
    y = truth.simulate(600, seed=1).draws["y"][0]
    model = gs.GSMAR(
        y, p=1, gaussian=2, constraints=gs.Constraints(same_ar=True, impact=["* *", "* *"])
    )
    found = model.sample(200, tune=150, chains=3, seed=1)
    assert found.summary()["r_hat"].max() < 1.05
    values = found.idata["posterior"]
    assert (np.sign(values["impact"]).std(["chain", "draw"]) == 0).all()
    regime = abs(values["mean"].mean(["chain", "draw"])[:, 0]).to_numpy().argmin()
    assert_allclose(values["cov"].mean(["chain", "draw"])[regime], truth.cov[0], atol=0.4)


def test_a_seed_gives_the_same_draws_for_any_jobs(posterior):
    assert posterior.model.sample(150, tune=150, chains=2, seed=1, jobs=1).params.equals(
        posterior.params
    )
    assert pickle.loads(pickle.dumps(posterior)).params.equals(posterior.params)


def test_idata_holds_each_draws_own_results(posterior):
    idata, at = posterior.idata, posterior.model.at(posterior.params.loc[1, 7])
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
        figure.canvas.draw()
    plt.close("all")
    assert_allclose(figures[1].axes[1].lines[1].get_ydata(), posterior.params.loc[1].iloc[:, 5])
    assert_allclose(
        figures[4].axes[0].lines[0].get_ydata(), posterior.mixing_weights.mean["weights"][:, 0]
    )


def test_modes_that_do_not_fit_in_the_fold_draw_a_warning(monkeypatch):
    for module in ("folding", "sampling"):
        monkeypatch.setattr(f"gsmar_pp.bayes.{module}.MAX_MODES", 1)
    rng = np.random.default_rng(3)
    y = np.concatenate([rng.normal(-6, 1, 60), rng.normal(6, 1, 60)])
    model = gs.GSMAR(y, p=1, gaussian=1, student=1, constraints=gs.Constraints(ar_zeros=[{}]))
    with pytest.warns(gs.FitWarning) as caught:
        model.sample(50, tune=100, chains=1, seed=1, priors=gs.Priors(error_cov=[[1]]))
    assert any("the draws may miss" in str(warning.message) for warning in caught)
