"""What `fit` finds, and that units, threads and interrupts do not change it."""

import _thread

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import gsmar_pp as gs
from gsmar_pp._util.progress import ProgressBar
from tests.support import twin
from tests.support.shared_files import best_loglik, reference_model, shared_data


@pytest.mark.tolerates("unit_root")
@pytest.mark.parametrize(
    "name",
    [
        *["m10_gstmar", "tbff_gstmar", "gdpdef_gstmvar", "usamone_gmvar", "euromone_stmvar"],
        *["us_macro_gmvar", "us_macro_one_regime", "us_macro_univariate"],
    ],
)
def test_default_fit_reaches_the_reference(name):
    case, model = reference_model(name)
    fit = model.fit(seed=1)
    assert fit.sound
    assert fit.loglik == pytest.approx(best_loglik(case), abs=1e-6)
    assert (abs(fit.params - case["params"]) < 1e-3 * np.array(case["std_errors"])).all()
    assert fit.hessian_eigenvalues.max() < 0
    assert abs(fit.gradient * fit.std_errors).max() < 1e-6


def test_one_gaussian_regime_is_least_squares(macro):
    fit, var = gs.GSMAR(macro, p=3, gaussian=1).fit(seed=0), VAR(macro.to_numpy()).fit(3)
    assert fit.loglik == pytest.approx(var.llf, abs=1e-8)
    assert_allclose(fit.process.ar[0], var.coefs, atol=1e-8)
    assert_allclose(fit.process.intercepts.loc[0], var.intercept, atol=1e-8)
    assert_allclose(fit.process.cov[0], var.sigma_u_mle, atol=1e-8)
    unbiased = np.sqrt(var.nobs / var.df_resid)
    assert_allclose(fit.std_errors[:14] * unbiased, var.stderr.ravel(), rtol=1e-6)


def test_true_values_are_recovered():
    truth = np.array([0.9, 0.4, 0.2, 0.5, -1.0, 0.5, -0.2, 0.7, 0.6, 6.0])
    y = twin.simulate(twin.split(truth, 1, 2, 1, 1), 2, 3000, np.random.default_rng(3))
    fit = gs.GSMAR(y, p=2, gaussian=1, student=1).fit(seed=0)
    assert (abs(fit.params - truth) < 3.5 * fit.std_errors).all()


def test_a_seed_gives_the_same_fit_for_any_jobs(macro):
    model = gs.GSMAR(macro, p=2, gaussian=1, student=1)
    first, *others = [model.fit(seed=5, jobs=jobs) for jobs in (1, 2, 7, 64)]
    for other in others:
        assert other.params.equals(first.params)
        assert other.modes.equals(first.modes)
    assert not model.fit(seed=6).modes.equals(first.modes)


def test_an_unseeded_fit_records_its_seed(fit):
    first = fit.model.fit(rounds=40)
    assert fit.model.fit(rounds=40, seed=first.seed).modes.equals(first.modes)
    assert first.rounds == 40


@pytest.mark.parametrize("parametrization", ["intercept", "mean"])
@pytest.mark.parametrize(
    ("scale", "shift"),
    [
        ([1e-6, 1e-6], [0, 0]),
        ([1e6, 1e6], [0, 0]),
        ([1e-6, 1e6], [1e-6, 1e6]),
        ([1, 1], [1e6, -1e6]),
        ([1e6, -1e-3], [3e6, 1e3]),
    ],
)
def test_units_do_not_matter(macro, scale, shift, parametrization):
    spec = {"p": 2, "gaussian": 1, "student": 1, "parametrization": parametrization}
    fit = gs.GSMAR(macro, **spec).fit(seed=2)
    moved = gs.GSMAR(macro * scale + shift, **spec).fit(seed=2)
    scale, old, new = np.array(scale), fit.process, moved.process
    assert moved.loglik + fit.nobs * np.log(abs(scale)).sum() == pytest.approx(fit.loglik, abs=1e-6)
    assert_allclose((new.regime_means - shift) / scale, old.regime_means, atol=1e-6)
    assert_allclose(new.ar / np.outer(scale, 1 / scale), old.ar, atol=1e-6)
    assert_allclose(new.cov / np.outer(scale, scale), old.cov, atol=1e-6)
    assert_allclose(moved.mixing_weights, fit.mixing_weights, atol=1e-6)
    assert moved.hessian_eigenvalues.max() < 0
    names = list(moved.params.index[:10])
    assert moved.wald_test(np.eye(28)[:10], moved.params[names] * 1.001).df == 10
    unshifted = ~fit.params.index.str.startswith(parametrization)
    ratios = [abs(f.params / f.std_errors)[unshifted] for f in (fit, moved)]
    assert_allclose(*ratios, rtol=1e-4)


def test_rescaling_leaves_the_whole_search_unchanged(macro):
    fits = [gs.GSMAR(y, p=2, gaussian=2).fit(seed=3) for y in (macro, macro * [1e-6, 1e6])]
    assert fits[0].modes.hits.equals(fits[1].modes.hits)


def test_spikes_are_listed_and_passed_over():
    _, model = reference_model("gdpdef_gstmvar")
    fit = model.fit(seed=1, rounds=3000)
    modes = fit.modes
    higher = modes[modes.loglik > fit.loglik]
    assert modes.loglik.is_monotonic_decreasing
    assert modes.hits.sum() <= fit.rounds
    assert len(higher) > 0
    assert not higher.sound.any()
    assert higher.reason.str.contains("regime [01]").all()
    assert fit.mode(len(higher)) is fit
    with pytest.warns(gs.FitWarning) as caught:
        spike = fit.mode(0)
    assert "unsound" in str(caught[0].message)
    assert spike.loglik == pytest.approx(modes.loglik[0], abs=1e-5)
    assert spike.mixing_weights.sum().min() < 25


@pytest.mark.tolerates("at_bound")
def test_df_that_falls_to_two_is_reported():
    model = gs.GSMAR(shared_data("TBFF"), p=5, gaussian=1, student=1, conditional=False)
    with pytest.warns(gs.FitWarning, match="lower limit of 2"):
        fit = model.fit(seed=1)
    assert fit.loglik == pytest.approx(309.18, abs=0.01)
    with pytest.warns(gs.FitWarning, match=r"no standard error for df\[1\]"):
        assert fit.std_errors.isna().tolist() == [False] * 15 + [True]


@pytest.mark.tolerates("at_bound")
def test_df_that_runs_to_infinity_offers_the_gaussian_regime():
    y = np.random.default_rng(0).uniform(size=300)
    with pytest.warns(gs.FitWarning, match="to_gaussian"):
        fit = gs.GSMAR(y, p=1, student=1).fit(seed=1)
    gaussian = fit.to_gaussian()
    assert (gaussian.model.gaussian, gaussian.model.student) == (1, 0)
    assert gaussian.loglik == pytest.approx(gs.GSMAR(y, p=1, gaussian=1).fit(seed=1).loglik)
    assert gaussian.to_gaussian() is gaussian


def test_a_start_alone_climbs_to_its_own_maximum():
    fit = reference_model("gdpdef_gstmvar")[1].fit(seed=1)
    second = fit.mode(fit.modes.index[fit.modes.sound][1])
    for start in [second, second.params * 0.999, [second.params, second.params]]:
        assert fit.model.fit(start=start, rounds=0).loglik == pytest.approx(second.loglik)
    assert fit.model.fit(start=second, seed=1).loglik == pytest.approx(fit.loglik)


def test_ctrl_c_keeps_what_was_found(fit, monkeypatch):
    def interrupt_midway(bar, done, total, status):
        if done >= 200:
            _thread.interrupt_main()

    monkeypatch.setattr(ProgressBar, "update", interrupt_midway)
    with pytest.warns(gs.FitWarning, match="interrupted"):
        partial = fit.model.fit(seed=1, rounds=10**9)
    assert partial.interrupted
    assert partial.rounds >= 200
    assert partial.loglik == pytest.approx(fit.loglik, abs=1e-5)


def test_the_bar_shows_on_a_terminal_only(fit, monkeypatch, capsys):
    monkeypatch.setattr("gsmar_pp._util.progress._DELAY_SECONDS", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    fit.model.fit(seed=1)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    fit.model.fit(seed=1, progress=False)
    assert capsys.readouterr() == ("", "")
    fit.model.fit(seed=1)
    assert "Fitting GMVAR(1, 2)" in capsys.readouterr().err


def test_a_frame_of_starts_is_matched_by_name(fit):
    starts = fit.params.to_frame().T
    assert fit.model.fit(start=starts.iloc[:, ::-1], rounds=0).loglik == pytest.approx(fit.loglik)
    with pytest.warns(gs.FitWarning, match="by position"):
        renamed = fit.model.fit(start=starts.add_prefix("x"), rounds=0)
    assert renamed.loglik == pytest.approx(fit.loglik)


@pytest.mark.tolerates("unit_root")
def test_least_squares_is_reached_near_a_unit_root():
    y = shared_data("kanzig").iloc[:, :6]
    var = VAR(y.to_numpy()).fit(12)
    fit = gs.GSMAR(y, 12, gaussian=1).fit(seed=1)
    assert (fit.loglik, fit.rounds) == (pytest.approx(var.llf, abs=1e-6), 1)
    recursive = fit.to_structural()
    assert recursive.model.fit(seed=1).loglik == pytest.approx(var.llf, abs=1e-6)


@pytest.mark.tolerates("near_unit_root", "unit_root")
def test_one_regime_at_an_edge_is_never_below_its_value_at_least_squares():
    y = shared_data("kanzig").iloc[:, :6]
    start = gs.GSMAR(y, 4, gaussian=1).fit().params.to_numpy()
    model = gs.GSMAR(y, 4, gaussian=1, conditional=False)
    assert model.fit(seed=1, rounds=2).loglik >= model.loglik(start)
