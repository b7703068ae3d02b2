"""The marginal likelihood, against quadrature and against plain averages over the prior."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import gsmar_pp as gs
from gsmar_pp.api.model import likelihood_of
from gsmar_pp.bayes.coordinates import Coordinates

pytestmark = pytest.mark.tolerates("divergences", "unit_root", "unsettled_chains")


def test_an_ar_1_matches_quadrature(macro, tmp_path):
    y = macro["gdp_growth"].to_numpy()[:40]
    priors = gs.Priors(center=[0], scale=[1], error_cov=[[0.5]])
    posterior = gs.GSMAR(y, p=1, gaussian=1).sample(500, priors=priors, seed=1)
    grid, step = np.linspace(-4, 4, 90, retstep=True)
    z = np.reshape(np.meshgrid(grid, grid, grid), (3, -1))
    ar, variance = np.tanh(0.5 + z[1]), 0.5 * np.exp(1.5 * z[2])
    terms = stats.norm.logpdf(y[1:, None], z[0] * (1 - ar) + ar * y[:-1, None], np.sqrt(variance))
    expected = logsumexp(terms.sum(axis=0) + stats.norm.logpdf(z).sum(axis=0)) + 3 * np.log(step)
    found = posterior.log_evidence(seed=1)
    assert found.value == pytest.approx(expected, abs=3 * found.std_error)
    assert found.std_error < 0.02
    assert gs.load(posterior.save(tmp_path / "x.gsmar")).log_evidence(seed=1, jobs=1) == found


NO_DYNAMICS = {"ar_zeros": [{}], "same_means": [[0, 1]]}


@pytest.mark.parametrize(
    ("d", "spec", "constraints"),
    [
        (1, {"gaussian": 3}, {}),
        (1, {"gaussian": 1, "student": 1, "conditional": False, "trend": True}, {}),
        (1, {"gaussian": 2}, {"weights": [0.3, 0.7]}),
        (1, {"gaussian": 2, "p": 2}, {"ar_zeros": {"lag": 2}}),
        (2, {"gaussian": 2}, NO_DYNAMICS | {"impact": ["* *", "* *"]}),
        (2, {"gaussian": 2}, NO_DYNAMICS | {"impact": ["+ *", "* +"]}),
        (2, {"gaussian": 2}, NO_DYNAMICS | {"impact": ["+ 0", "* *"]}),
        (2, {"gaussian": 2}, NO_DYNAMICS | {"impact": ["* *", "* *"], "lambdas": [[0.2, 5]]}),
    ],
    ids=["alike", "exact", "fixed_weights", "wall", "free", "signs", "zero", "fixed_lambdas"],
)
def test_every_labelling_counts_once(d, spec, constraints):
    """The sample is so short that the mean likelihood of the prior's draws is accurate."""
    options = {"p": 1, "parametrization": "mean", "constraints": gs.Constraints(**constraints)}
    priors = gs.Priors(mean_sd=0.3, volatility_sd=0.5)
    rows = 45 if d == 1 else 30
    model = gs.GSMAR(gs.example_data().iloc[:rows, :d], **options | spec)
    coordinates = Coordinates(likelihood_of(model).with_priors(priors), jobs=2)
    prior = np.random.default_rng(0).standard_normal((200_000, coordinates.size))
    logliks = coordinates.log_density(prior, False)[0] + np.square(prior).sum(axis=1) / 2
    stable = logliks[np.isfinite(logliks)]
    found = model.sample(400, tune=200, chains=2, priors=priors, seed=1).log_evidence(seed=1)
    assert found.value == pytest.approx(logsumexp(stable) - np.log(len(stable)), abs=0.17)
    assert found.std_error < 0.1


def test_what_has_no_evidence_is_refused(macro):
    posterior = gs.GSMAR(macro["inflation"], p=1, gaussian=1).sample(20, seed=1)
    for method in ("log_evidence", "loo_pit"):
        with pytest.raises(gs.InputError, match="other data"):
            getattr(posterior.with_data(macro["inflation"][1:]), method)()
    too_few = gs.GSMAR(macro, p=6, gaussian=1).sample(20, chains=1, seed=1)
    with pytest.raises(gs.InputError, match="20 draws are too few"):
        too_few.log_evidence()
