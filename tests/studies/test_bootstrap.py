"""The parametric bootstrap and the test of regimes. benchmarks/ measures their size and coverage."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gsmar_pp as gs
from gsmar_pp.api.model import likelihood_of
from gsmar_pp.api.results import estimate_of
from gsmar_pp.core import shocks
from gsmar_pp.core.relabelling import match_labels
from gsmar_pp.studies import bootstrapping, fits, regime_tests
from gsmar_pp.studies.corrections import _rivals, without_bias
from gsmar_pp.studies.replicate_spread import steady_errors

pytestmark = pytest.mark.tolerates(
    "failed_fits", "few_replicates", "not_nested", "traded_regimes", "unidentified_shocks"
)


def sample_of(process, rows, seed=0):
    return process.simulate(rows, seed=seed).draws["y"][0].to_pandas()


@pytest.fixture(scope="module")
def linear():
    process = gs.Process(weights=[1], means=[[0]], ar=[[[[0.5]]]], cov=[[[1]]])
    return gs.GSMAR(sample_of(process, 400), 1, gaussian=1).fit(seed=1)


@pytest.fixture(scope="module")
def linear_bootstrap(linear):
    return gs.bootstrap(linear, 399, rounds=0, seed=1)


def test_a_linear_model_has_the_errors_and_intervals_of_theory(linear, linear_bootstrap):
    assert_allclose(linear_bootstrap.std_errors, linear.std_errors, rtol=0.12)
    gaps = linear_bootstrap.conf_int(0.1) - linear.conf_int(0.1)
    assert (abs(gaps).max(axis=1) < 0.5 * linear.std_errors).all()
    ordered = np.sort(linear_bootstrap.params, axis=0)
    assert_allclose(linear_bootstrap.conf_int(0.1).T, ordered[[19, 379]])


def test_bands_include_estimation_uncertainty(linear, linear_bootstrap):
    _, ar, variance = linear_bootstrap.params.to_numpy().T
    responses = linear_bootstrap.girf(2, n_histories=399, n_paths=2, seed=1).draws["y"][:, 2, 0, 0]
    assert_allclose(np.sort(responses), np.sort(ar**2 * variance**0.5))
    assert_allclose(linear_bootstrap.irf(2).draws["y"][:, 2, 0, 0], ar**2 * variance**0.5)
    means = linear_bootstrap.params.iloc[:, 0] + ar * linear.model.data.iloc[-1, 0]
    forecast = linear_bootstrap.forecast(1, seed=1)
    assert forecast.one_step_mean.item() == pytest.approx(means.mean())
    expected = stats.norm.pdf(3, means, variance**0.5).mean()
    assert forecast.one_step_density([3]).item() == pytest.approx(expected)


def test_calibrated_tests_are_near_the_asymptotic_ones_in_a_long_linear_sample(linear):
    table = gs.bootstrap(linear, 99, rounds=0, seed=1).residual_tests((3,)).table
    assert_array_equal(table["asymptotic_p_value"], linear.residual_tests((3,)).table["p_value"])
    assert_allclose(table["p_value"], table["asymptotic_p_value"], atol=0.17)
    assert_allclose(table["p_value"] * 100, np.round(table["p_value"] * 100))
    assert (table["replicates"] == 99).all()


def test_calibrated_tests_reject_a_wrong_model():
    wrong = gs.GSMAR(gs.example_data()["inflation"], 1, gaussian=1).fit(seed=1)
    tests = gs.bootstrap(wrong, 39, rounds=0, seed=1).residual_tests((3,))
    assert tests.table.set_index("test")["p_value"]["autocorrelation"] <= 0.05
    assert "asymptotic" in str(tests)


@pytest.mark.parametrize("conditional", [True, False])
def test_samples_start_as_the_likelihood_assumes(macro, conditional):
    fit = gs.GSMAR(macro, 2, student=1, conditional=conditional).fit(seed=1)
    sample = fits.replicate_of(likelihood_of(fit.model), estimate_of(fit).regimes, 1).frame
    assert sample.shape == macro.shape
    assert np.array_equal(sample[:2], macro[:2]) == conditional


@pytest.fixture(scope="module")
def even_structural():
    """The regimes weigh the same and the lambdas are reciprocal, so no standard order is stable."""
    process = gs.Process(
        weights=[0.5, 0.5],
        means=[[0, 0], [2, 2]],
        ar=np.tile(0.3 * np.eye(2), (2, 1, 1, 1)),
        impact=[[1, 0.6], [-0.6, 1]],
        lambdas=[[4, 0.25]],
    )
    return gs.GSMAR(sample_of(process, 800), 1, gaussian=2).fit(seed=1).to_structural()


def test_regimes_and_shocks_are_aligned(even_structural):
    boot = gs.bootstrap(even_structural, 30, rounds=10, seed=1)
    assert 0 < (boot.params["weights[0]"] < 0.5).sum() < 30
    assert (abs(boot.params - even_structural.params).max() < 6 * even_structural.std_errors).all()


def test_alignment_undoes_any_relabelling(even_structural):
    likelihood = likelihood_of(even_structural.model)
    regimes = estimate_of(even_structural).regimes
    turned = shocks.rearranged(
        regimes.reordered(np.array([1, 0])), np.array([1, 0]), np.array([-1, 1])
    )
    found, _ = match_labels(
        likelihood, likelihood.parameters.pack(turned), even_structural.params.to_numpy()
    )
    assert_allclose(found, even_structural.params, atol=1e-9)


def test_alignment_respects_constraints(fit):
    likelihood = likelihood_of(fit.model).respecified(
        constraints=gs.Constraints(weights=[0.7, 0.3])
    )
    pack = likelihood.parameters.pack
    fixed = replace(estimate_of(fit).regimes, weights=np.array([0.7, 0.3]))
    swapped = pack(replace(fixed.reordered(np.array([1, 0])), weights=fixed.weights))
    found, matched = match_labels(likelihood, swapped, pack(fixed))
    assert_allclose(found, swapped)
    assert not matched


def test_regimes_that_trade_roles_and_too_few_replicates_draw_warnings(macro):
    model = gs.GSMAR(macro, 1, gaussian=2, constraints=gs.Constraints(weights=[0.55, 0.45]))
    few, traded = gs.bootstrap(model.fit(seed=1), 19, rounds=20, seed=1).warnings
    assert "needs 39 replicates. With 19 it is their whole range, which covers about 90%" in few
    assert "traded roles" in traded


def test_a_constraint_of_the_larger_model_alone_draws_a_warning(macro):
    small = gs.GSMAR(macro, 1, gaussian=1).fit(seed=1)
    for constraints, count in [
        ({"same_ar": True}, 0),
        ({"ar_zeros": [{"lagged": "inflation"}]}, 1),
    ]:
        large = gs.GSMAR(macro, 1, gaussian=2, constraints=gs.Constraints(**constraints)).fit(
            seed=1
        )
        assert (
            sum("may not nest" in note for note in gs.regime_test(small, large, 1, seed=1).warnings)
            == count
        )


def test_failed_replicates_are_counted_with_their_reason(linear, monkeypatch):
    whole = gs.bootstrap(linear, 20, rounds=0, seed=1)

    def sometimes(likelihood, regimes, seed):
        if seed % 3 == 0:
            raise FloatingPointError("bad luck")
        return fits.replicate_of(likelihood, regimes, seed)

    monkeypatch.setattr(bootstrapping, "replicate_of", sometimes)
    with pytest.warns(gs.FitWarning, match="of 20 replicates failed.*bad luck"):
        boot = gs.bootstrap(linear, 20, rounds=0, seed=1)
    assert set(boot.failures["reason"]) == {"FloatingPointError: bad luck"}
    assert boot.n_boot == 20
    assert boot.params.equals(whole.params.drop(boot.failures["replicate"]))
    assert (boot.residual_tests(2).table["replicates"] == len(boot.params)).all()


@pytest.fixture(scope="module")
def pair():
    y = gs.example_data()["gdp_growth"]
    return [gs.GSMAR(y, 1, **kind).fit(seed=1) for kind in ({"gaussian": 1}, {"student": 1})]


def test_gaussian_against_student_has_the_limit_of_a_boundary(pair):
    test = gs.regime_test(*pair, n_boot=199, seed=1)
    assert test.statistic == pytest.approx(2 * (pair[1].loglik - pair[0].loglik))
    replicated = test.replicates["statistic"]
    assert test.p_value == (1 + (replicated >= test.statistic).sum()) / 200 < 0.02
    # Half zeros and half chi-square with one degree of freedom; more zeros in a finite sample.
    assert 0.45 < (replicated == 0).mean() < 0.75
    assert stats.kstest(replicated[replicated > 0], stats.chi2(1).cdf).pvalue > 0.01


def test_the_data_and_the_replicates_get_the_same_search(pair, monkeypatch):
    calls = []

    def spy(likelihood, starts, seed, rounds, jobs):
        calls.append((likelihood.spec.name, len(starts), rounds))
        return fits.search(likelihood, starts, seed, rounds, jobs)

    monkeypatch.setattr(regime_tests, "search", spy)
    large = gs.GSMAR(pair[0].model.data, 1, gaussian=2).fit(seed=1)
    lower = large.mode(large.modes.query("sound").index[1])
    with pytest.warns(gs.FitWarning, match="own search found"):
        test = gs.regime_test(pair[0], lower, 3, rounds=40, seed=1, jobs=1)
    assert calls == calls[:2] * 4
    assert test.statistic == pytest.approx(2 * (large.loglik - pair[0].loglik))


def test_failures_bound_the_p_value(pair, monkeypatch):
    def sometimes(likelihood, regimes, seed):
        replicate = fits.replicate_of(likelihood, regimes, seed)
        return replicate.on_values(replicate.sample.values * (seed % 2))

    monkeypatch.setattr(regime_tests, "replicate_of", sometimes)
    test = gs.regime_test(*pair, 19, seed=1)
    failed = len(test.failures)
    assert 0 < failed == 19 - len(test.replicates)
    assert "constant" in test.failures["reason"][0]
    assert f"from 0.0500 to {(1 + failed) / 20:.4f}" in test.warnings[0]


def test_bad_requests(pair, fit):
    small, large = pair
    other = gs.GSMAR(small.model.data[1:], 1, student=1).fit(seed=1)
    longer = gs.GSMAR(small.model.data, 2, student=1).fit(seed=1)
    for call, cause in [
        (lambda: gs.regime_test(large, small), "smaller fit first"),
        (lambda: gs.regime_test(small, small), "lr_test"),
        (lambda: gs.regime_test(small, other), "different data"),
        (lambda: gs.regime_test(small, longer), "same order"),
        (lambda: gs.regime_test(small, large.model), r"fit\(\) first"),
        (lambda: gs.regime_test(small, large, 0), "n_boot"),
        (lambda: large.lr_test(small), "regime_test"),
        (lambda: gs.bootstrap(small, 10**13), "memory"),
        (lambda: gs.bootstrap(fit.model.at([*fit.params[:-1], 1e-9])), "unsound"),
    ]:
        with pytest.raises(gs.InputError, match=cause):
            call()


@pytest.mark.tolerates("unit_root")
def test_the_responses_of_a_persistent_series_lose_the_bias_of_its_estimate():
    truth = gs.Process(weights=[1], means=[[3]], ar=[[[[0.9]]]], cov=[[[1]]])
    fit = gs.GSMAR(truth.simulate(100, seed=3).draws.y[0], 1, gaussian=1).fit(seed=1)
    boot = gs.bootstrap(fit, 199, rounds=0, seed=1)
    responses = boot.irf(1)
    impact, later = responses.draws.y[:, :, 0, 0].to_numpy().T
    estimate, replicated = fit.params.iloc[1], boot.params.iloc[:, 1]
    bias = (1 + 3 * estimate) / 100  # Kendall's
    assert replicated.mean() == pytest.approx(estimate - bias, abs=0.015)
    assert np.median(later / impact) - estimate == pytest.approx(
        estimate - replicated.median(), abs=2e-3
    )
    assert (later < impact).all()
    assert_allclose(impact**2, boot.params.iloc[:, 2])
    assert_allclose(responses.interval(0.9).y[:, 1, 0, 0], np.sort(later)[[9, -10]])
    generalized = boot.girf(1, n_histories=199, n_paths=2, seed=1).draws.y[:, 1, 0, 0]
    assert_allclose(np.sort(generalized), np.sort(later))


@pytest.mark.tolerates("df_near_two", "few_replicates", "traded_regimes")
def test_rival_maxima_get_the_share_of_resamples_that_they_win(fit_of_many_modes):
    fit = fit_of_many_modes
    sound = np.flatnonzero(fit.modes["sound"])[:25]
    terms = np.array([fit.mode(i).loglik_terms for i in sound])
    times = np.random.default_rng(0).multinomial(fit.nobs, np.full(fit.nobs, 1 / fit.nobs), 20_000)
    wins = np.bincount((times @ terms.T).argmax(axis=1), minlength=len(sound)) / len(times)
    rivals, counts = _rivals(estimate_of(fit), 1000, np.random.default_rng(0))
    places = [abs(terms.sum(axis=1) - rival.loglik).argmin() for rival in rivals]
    assert_allclose(counts / 1000, wins[places], atol=0.03)
    assert counts.sum() / 1000 == pytest.approx(1 - wins[0], abs=0.03)
    assert counts.sum() > 100
    assert not _rivals(estimate_of(fit.mode(sound[1])), 1000, np.random.default_rng(0))[0]

    first, second = (gs.bootstrap(fit, 19, rounds=0, seed=1) for _ in range(2))
    assert_array_equal(first.irf(2, jobs=1).draws.y, second.irf(2, jobs=2, seed=5).draws.y)
    assert_array_equal(first.params, second.params)


@pytest.mark.tolerates("failed_fits", "unit_root")
def test_the_correction_keeps_the_constraints_and_the_means():
    constraints = gs.Constraints(ar_matrix=np.array([[1.0], [-0.25]]))
    fit = gs.GSMAR(gs.example_data()["tbill"][-60:], 2, gaussian=1, constraints=constraints).fit(
        seed=1
    )
    replicates = gs.bootstrap(fit, 99, rounds=0, seed=1).params.to_numpy()
    corrected = without_bias(estimate_of(fit).likelihood, fit.params.to_numpy(), replicates)
    assert (corrected[:, 1] >= replicates[:, 1]).all()
    assert np.median(corrected[:, 1]) > fit.params.iloc[1]
    for old, new in zip(replicates[:5], corrected, strict=False):
        assert_allclose(fit.model.at(new).process.mean, fit.model.at(old).process.mean)


@pytest.mark.parametrize("count", [19, 39])
def test_noise_is_seldom_taken_for_bias(fit, count):
    params, likelihood = fit.params.to_numpy(), estimate_of(fit).likelihood
    noisy = params * (1 + 0.01 * np.random.default_rng(0).normal(size=(60, count, len(params))))
    assert sum(without_bias(likelihood, params, one) is not one for one in noisy) <= 2


@pytest.mark.tolerates("unit_root")
def test_a_plot_has_the_fits_response_and_names_the_correction():
    fit = gs.GSMAR(gs.example_data()["tbill"][-80:], 1, gaussian=1).fit()
    boot = gs.bootstrap(fit, 199, seed=1)
    for method, options in [("irf", {}), ("girf", {"history": "2005Q1", "seed": 1})]:
        figure = getattr(boot, method)(4, **options).plot()
        expected = getattr(fit, method)(4, **options).mean.y[:, 0, 0]
        assert_allclose(figure.axes[0].lines[1].get_ydata(), expected)
        assert "(corrected for bias)" in " ".join(figure.get_suptitle().split())
    plain = boot.irf(1, correct=False)
    assert "corrected" not in plain.plot().get_suptitle()
    impact, later = plain.draws.y[:, :, 0, 0].to_numpy().T
    assert_allclose(later / impact, boot.params.iloc[:, 1])


@pytest.mark.tolerates(gs.FitWarning)
def test_the_table_has_ratios_of_lambdas_and_no_swollen_error(fit):
    boot = gs.bootstrap(fit.to_structural(), 39, rounds=0, seed=1)
    params, table = boot.params, boot.table
    ratios = params["lambdas[1,1]"] / params["lambdas[1,0]"]
    assert table.loc["lambdas[1,1]/lambdas[1,0]", "median"] == pytest.approx(ratios.median())
    assert_allclose(table["std_error"].iloc[2], params.iloc[:, 2].std())
    values = np.append(np.random.default_rng(0).normal(size=999), 1e5)[:, None]
    assert steady_errors(values) == pytest.approx(1, abs=0.1)


@pytest.mark.tolerates("df_near_two", "few_replicates", "traded_regimes")
def test_a_saved_bootstrap_comes_back_whole(fit_of_many_modes, tmp_path):
    boot = gs.bootstrap(fit_of_many_modes, 19, rounds=0, seed=1)
    loaded = gs.load(boot.save(tmp_path / "boot.gsmar"))
    assert str(loaded) == str(boot)
    assert loaded.params.equals(boot.params)
    assert loaded.failures.equals(boot.failures)
    assert (loaded.seed, loaded.n_boot) == (1, 19)
    assert [one.code for one in loaded.warnings] == [one.code for one in boot.warnings]
    assert not (loaded.irf(3) - boot.irf(3)).draws.y.any()
