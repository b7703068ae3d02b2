"""All that follows from one sampled posterior."""

import pickle
import warnings

import arviz as az
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from scipy import stats

import gsmar_pp as gs
from tests.support.drafts import as_draft

pytestmark = pytest.mark.tolerates("unsettled_chains")


@pytest.fixture(scope="module")
def posterior():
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
        atol=0.125,  # 4.3 standard errors, for the worst of 201 dates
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


def test_the_log_prior_completes_the_log_posterior(posterior):
    idata = posterior.idata
    by_block = idata["log_prior"].data_vars
    assert set(by_block) == {"mean", "ar", "weights", "cov"}
    constant = posterior.params.shape[1] / 2 * np.log(2 * np.pi)
    total = sum(by_block.values()) + constant + idata["log_likelihood"]["y"].sum("time")
    assert_allclose(total, idata["sample_stats"]["lp"], atol=1e-7)


def test_loo_pit_is_the_weighted_share_of_lower_predictive_draws(posterior):
    idata = posterior.idata
    inverse = np.exp(-idata["log_likelihood"]["y"])
    weights = inverse / inverse.sum(["chain", "draw"])
    pit = posterior.loo_pit()
    assert pit.index.equals(posterior.model.data.index[1:])
    is_lower = idata["posterior_predictive"]["y"] < idata["observed_data"]["y"]
    assert abs(pit.to_numpy() - (weights * is_lower).sum(["chain", "draw"])).mean() < 0.025
    # The first series' quantile residuals come from the same distribution function.
    of_first = stats.norm.cdf(posterior.quantile_residuals.draws["y"][..., 0])
    expected = (np.concatenate(weights.to_numpy()) * of_first).sum(axis=0)
    assert abs(pit.iloc[:, 0] - expected).mean() < abs(of_first.mean(axis=0) - expected).mean() / 10


@pytest.mark.filterwarnings(
    "ignore::UserWarning", "ignore::FutureWarning", "ignore::DeprecationWarning"
)
def test_arviz_checks_predictions_and_the_prior(posterior):
    assert "log_prior" not in posterior.with_data(posterior.model.data[1:]).idata
    idata = posterior.idata.sel(series=["b"])
    if hasattr(az, "psense_summary"):
        assert len(az.plot_ppc_dist(idata, num_samples=5).viz["figure"].item().axes) == 1
        sensitivity = az.psense(idata, var_names="weights")
    else:
        assert len(az.plot_ppc(idata, num_pp_samples=5).lines) > 5
        sensitivity = az.psens(idata, var_names=["weights", "mean"])
    plt.close("all")
    assert ((sensitivity["weights"] > 0) & (sensitivity["weights"] < 1)).all()


QUARTERS = pd.date_range("1990", periods=60, freq="QS")


@pytest.mark.parametrize(
    "index",
    [QUARTERS, QUARTERS.to_period(), QUARTERS.tz_localize("Asia/Tokyo"), pd.Index(QUARTERS.date)],
    ids=["naive", "periods", "zoned", "dates"],
)
@pytest.mark.tolerates("poor_normal", "unit_root", "unsettled_chains")
@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_idata_goes_to_netcdf_and_keeps_its_own_dates(macro, index, tmp_path):
    model = gs.GSMAR(macro["inflation"][:60].set_axis(index), p=1, student=1)
    own = model.sample(100, chains=1, seed=1).idata
    others = [model.sample_prior(3, seed=1), model.fit(seed=1).to_idata(3, seed=1)]
    for k, idata in enumerate([own, pickle.loads(pickle.dumps(own)), own.copy(), *others]):
        idata.to_netcdf(tmp_path / f"{k}.nc")
        back = az.from_netcdf(tmp_path / f"{k}.nc")
        assert back["observed_data"].indexes["time"].equals(QUARTERS[1:])
        assert_allclose(back["observed_data"]["y"], idata["observed_data"]["y"])
        assert back.attrs == idata.attrs
    assert own["observed_data"].indexes["time"].equals(index[1:])
    assert own["log_likelihood"]["y"].sel(time=index[3]).shape == (1, 100)
    with warnings.catch_warnings(action="ignore"):  # that 100 draws are few
        if hasattr(az, "psense"):
            assert az.psense(own, group="likelihood")["df"] > 0
        else:
            assert az.psens(own, component="likelihood")["df"] > 0
    assert len(az.summary(own, var_names=["mean", "df"])) == 2
