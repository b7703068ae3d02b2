"""The reference values, and the published cases with one regime."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.stats import ks_2samp

import gsmar_pp as gs
from gsmar_pp.core.densities import OneStepDistribution
from tests.support.shared_files import shared_data

pytestmark = pytest.mark.tolerates(gs.SearchWarning, "unit_root", "outliers")


def test_the_instrument_gives_the_reference_impacts_and_responses(published):
    case, results, z = published
    found = results.identify(gs.Instrument(z, case["variable"]))
    assert_allclose(found.impact[..., 0], case["instrument_impact"], atol=1e-8)
    expected, spread = np.array(case["girf"]), np.array(case["girf_path_sd"])
    responses = results.girf(
        len(expected) - 1,
        identification=found,
        impact=(case["variable"], case["impact"]),
        history=case["history"],
        n_paths=100_000,
        seed=1,
    )
    errors = np.hypot(spread / np.sqrt(400_000), responses.std_error.y[..., 0])
    assert abs((responses.mean.y[..., 0] - expected) / errors).max() < 4


def test_long_run_zeros_give_the_reference_impacts(published):
    case, results, _ = published
    assert_allclose(results.identify(gs.LongRun()).impact, case["long_run_impact"], atol=1e-8)
    instant = results.girf(0, identification=gs.LongRun(), history=case["history"], seed=1)
    assert_allclose(instant.mean.y[0], case["long_run_at_history"], atol=1e-8)


def test_signs_give_the_reference_shares_and_quantiles(published):
    case, results, _ = published
    summed = case["differenced"]
    signs = gs.Signs({"policy": case["signs"]}, horizons=case["horizons"], cumulative=summed)
    found = [results.identify(signs, seed=seed) for seed in range(5)]
    assert_allclose(
        np.mean([one.acceptance for one in found], axis=0), case["sign_share"], rtol=0.04
    )
    for regime, expected in enumerate(np.array(case["sign_quantiles"])):
        options = {"regime": regime, "cumulative": summed}
        draws = [
            results.irf(12, identification=one, **options).draws.y[:, 12, :, 0] for one in found
        ]
        quantiles = np.quantile(np.vstack(draws), [0.16, 0.5, 0.84], axis=0)
        assert (abs(quantiles - expected) < 0.04 * (expected[2] - expected[0])).all()


def test_the_next_date_has_the_reference_quantiles(published):
    case, results, _ = published
    window = results.model.data[: case["history"]].to_numpy()[None, :-4:-1]
    one_step = OneStepDistribution.after(results._estimate.regimes, window)
    for share, values in zip([0.01, 0.5, 0.95], case["one_step_quantiles"], strict=True):
        assert_allclose(one_step.cdf(np.array([values])), share, atol=1e-7)


def test_one_regime_has_the_first_stage_of_gertler_and_karadi():
    data = shared_data("gertler_karadi_levels")
    fit = gs.GSMAR(data[["ip", "cpi", "gs1", "ebp"]], 12, gaussian=1).fit(seed=1)
    found = fit.identify(gs.Instrument(data["ff4"]["1991":], "gs1"))
    impact = found.impact[0, :, 0]
    assert_allclose(impact / impact[2], [0.148, -0.168, 1, 0.578], atol=6e-4)
    assert_allclose(found.first_stage.loc[0], [21.55, 17.50, 258], atol=0.006)


def test_one_regime_has_the_long_run_impacts_of_a_linear_var():
    data = shared_data("blanchard_quah")
    var = sm.tsa.VAR(data.to_numpy()).fit(8)
    summed = var.long_run_effects()
    expected = np.linalg.solve(summed, np.linalg.cholesky(summed @ var.sigma_u_mle @ summed.T))
    fit = gs.GSMAR(data, 8, gaussian=1).fit(seed=1)
    responses = fit.irf(40, identification=gs.LongRun(["supply", "demand"])).mean.y
    assert_allclose(responses, var.ma_rep(40) @ expected, atol=1e-6)


def plain_accept_reject(var, signs, horizons, count):
    """The admissible impacts among so many uniform rotations of a statsmodels VAR."""
    d = var.neqs
    turns, upper = np.linalg.qr(np.random.default_rng(0).standard_normal((count, d, d)))
    turns *= np.sign(np.einsum("nii->ni", upper))[:, None]
    impacts = (np.linalg.cholesky(var.sigma_u_mle) @ turns)[..., : signs.shape[1]]
    responses = var.ma_rep(max(horizons))[horizons] @ impacts[:, None]
    return impacts[(responses * signs >= 0).all(axis=(1, 2, 3))]


@pytest.mark.parametrize(
    "narrative", [None, {"policy": {"1980Q4": "+"}, "supply": {"1974Q3": "-"}}]
)
def test_signs_agree_with_a_plain_accept_reject(narrative):
    data = gs.example_data()[["gdp_growth", "inflation", "tbill"]]
    var = sm.tsa.VAR(data.to_numpy()).fit(2)
    kept = plain_accept_reject(var, np.array([[0, 1], [-1, -1], [1, 0]]), [0, 1], 600_000)
    share = len(kept) / 600_000
    if narrative:
        rows = data.index[2:].get_indexer(["1980-10-01", "1974-07-01"])
        shocks = var.resid[rows] @ np.linalg.inv(var.sigma_u_mle) @ kept
        kept = kept[(shocks[:, 0, 0] > 0) & (shocks[:, 1, 1] < 0)]

    signs = {"policy": {"tbill": "+", "inflation": "-"}, "supply": {0: "+", "inflation": "-"}}
    fit = gs.GSMAR(data, 2, gaussian=1).fit(seed=1)
    found = fit.identify(gs.Signs(signs, horizons=[0, 1], narrative=narrative), seed=1)
    assert found.acceptance[0] == pytest.approx(share, rel=0.12)
    if narrative:
        assert found.narrative_share == pytest.approx(len(kept) / 600_000 / share, rel=0.12)
    assert ks_2samp(found.draws.impact[:, 0].to_numpy(), kept).pvalue.min() > 1e-3
