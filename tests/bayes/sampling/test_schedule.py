"""Sampling across modes, against importance sampling and a known process."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gsmar_pp as gs
from gsmar_pp.api.model import likelihood_of
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.sampling import run
from tests.support.shared_files import reference_model

pytestmark = []


def test_separate_modes_get_their_mass():
    """Two far-apart clusters, either of which may be the Student regime. Each mode's integral is
    found by importance sampling from its own draws."""
    rng = np.random.default_rng(3)
    y = np.concatenate([rng.normal(-6, 1, 60), rng.standard_t(5, 60) * 0.7 + 6])
    priors = gs.Priors(error_cov=[[1]], df_median=6, df_sd=0.5)
    model = gs.GSMAR(y, p=1, gaussian=1, student=1, constraints=gs.Constraints(ar_zeros=[{}]))
    with pytest.warns(gs.FitWarning):
        found = model.sample(1000, tune=300, chains=2, priors=priors, seed=1, jobs=1)
    likelihood = likelihood_of(model)
    coordinates = Coordinates(likelihood.with_priors(priors))
    points = np.array(
        [coordinates.locate(likelihood.standardised(r)) for r in found._sample.regimes]
    )
    high = found.params["intercept[0,y]"].to_numpy() > 0
    logs = []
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
    found = model.sample(200, tune=150, chains=3, seed=1, jobs=1)
    assert found.summary()["r_hat"].max() < 1.05
    values = found.idata["posterior"]
    assert (np.sign(values["impact"]).std(["chain", "draw"]) == 0).all()
    regime = abs(values["mean"].mean(["chain", "draw"])[:, 0]).to_numpy().argmin()
    assert_allclose(values["cov"].mean(["chain", "draw"])[regime], truth.cov[0], atol=0.4)


def test_modes_that_do_not_fit_in_the_fold_draw_a_warning(monkeypatch):
    monkeypatch.setattr("gsmar_pp.bayes.sampling.schedule.MAX_MODES", 1)
    rng = np.random.default_rng(3)
    y = np.concatenate([rng.normal(-6, 1, 60), rng.normal(6, 1, 60)])
    model = gs.GSMAR(y, p=1, gaussian=1, student=1, constraints=gs.Constraints(ar_zeros=[{}]))
    with pytest.warns(gs.FitWarning) as caught:
        model.sample(50, tune=100, chains=1, seed=1, jobs=1, priors=gs.Priors(error_cov=[[1]]))
    assert any("the draws may miss" in str(warning.message) for warning in caught)


def test_the_region_of_a_vacant_regime_gets_its_mass():
    """Sequential Monte Carlo from the prior, as in benchmarks/bayes.py, gives it 0.17."""
    _, model = reference_model("m10_gstmar")
    found = model.sample(seed=1)
    likelihood = likelihood_of(model)
    shares = [
        likelihood.by_date(x).regime_probabilities[:, 0].mean() for x in found.params.to_numpy()
    ]
    assert np.mean(np.array(shares) < 0.005) == pytest.approx(0.17, abs=0.03)
    assert found.summary()["ess_bulk"].min() > 1000
    assert found.modes["laplace_mass"].isna().sum() == 1


def test_thinning_hides_no_divergence(macro, monkeypatch):
    run_nuts = run.run_nuts

    def diverging_once(*arguments):
        folded, statistics = run_nuts(*arguments)
        statistics["diverging"][:] = False
        statistics["diverging"][0, 7] = True
        return folded, statistics

    monkeypatch.setattr(run, "run_nuts", diverging_once)
    monkeypatch.setattr("gsmar_pp.bayes.sampling.schedule._lengthening", lambda *_, **__: 3)
    idata = gs.GSMAR(macro["inflation"], p=1, gaussian=1).sample(200, chains=2, seed=1).idata
    assert idata.attrs["thinning"] == 3
    assert np.argwhere(idata["sample_stats"]["diverging"].to_numpy()).tolist() == [[0, 2]]
