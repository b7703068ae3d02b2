"""`fit_map` as an estimator: its standard errors, its shrinkage, and what keeps its prior."""

import json
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import gsmar_pp as gs
from tests.support.command import gsmar
from tests.support.shared_files import field_model, shared_data

pytestmark = pytest.mark.tolerates("at_bound", "few_replicates", "unit_root", gs.SearchWarning)

TIGHT = gs.Priors(shrinkage=0.05)
AUTO = gs.Priors(shrinkage="auto")


@pytest.fixture(scope="module")
def mode():
    data = gs.example_data()[["gdp_growth", "inflation"]]
    return gs.GSMAR(data, p=2, student=2).fit_map(TIGHT, seed=1, rounds=40)


def is_stationary_point(fit):
    return abs(fit.gradient * fit.std_errors).max() < 1e-3


def cross_effects(params):
    return params.filter(regex=r"ar\[.*(gdp_growth,inflation|inflation,gdp_growth)")


def test_an_ar1_has_the_mode_and_curvature_of_the_documented_prior(macro):
    y = macro["inflation"].to_numpy()[:30]
    error_sd = np.std(y[1:] - np.polyval(np.polyfit(y[:-1], y[1:], 1), y[:-1]))

    def negative_log_density(values):
        mean, ar, variance = values
        z = [
            (mean - y.mean()) / y.std(),
            np.arctanh(ar) - 0.5,
            np.log(np.sqrt(variance) / error_sd) / 0.75,
        ]
        errors = y[1:] - mean - ar * (y[:-1] - mean)
        return (
            -stats.norm.logpdf(errors, scale=np.sqrt(variance)).sum() - stats.norm.logpdf(z).sum()
        )

    start = [y.mean(), 0, error_sd**2]
    best = optimize.minimize(negative_log_density, start, method="Nelder-Mead", tol=1e-12)
    fit = gs.GSMAR(y, p=1, gaussian=1, parametrization="mean").fit_map(seed=1)
    assert_allclose(fit.params, best.x, atol=1e-6)
    assert fit.modes["log_posterior"][0] == pytest.approx(-best.fun)
    hessian = optimize.approx_fprime(
        best.x, lambda x: optimize.approx_fprime(x, negative_log_density, 1e-5), 1e-5
    )
    assert_allclose(fit.std_errors, np.sqrt(np.diag(np.linalg.inv(hessian))), rtol=1e-3)


def test_it_has_the_record_of_a_search(mode):
    assert (mode.priors, mode.rounds, mode.seed) == (TIGHT, 40, 1)
    assert mode.modes["log_posterior"].is_monotonic_decreasing
    assert mode.loglik == pytest.approx(mode.model.loglik(mode.params))
    assert is_stationary_point(mode)
    assert "posterior mode" in str(mode.summary())
    assert mode.model.fit(start=mode, rounds=0).priors is None


def test_threads_processes_and_units_change_nothing(mode):
    options = {"seed": 1, "rounds": 40}
    assert mode.model.fit_map(TIGHT, jobs=5, **options).modes.equals(mode.modes)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert mode.model.fit_map(TIGHT, executor=pool, **options).modes.equals(mode.modes)
    moved = gs.GSMAR(mode.model.data * [1e-4, 1e5] + 7, p=2, student=2).fit_map(TIGHT, **options)
    assert_allclose(moved.mixing_weights, mode.mixing_weights, atol=1e-5)


def test_it_needs_no_pymc():
    code = (
        "import sys, gsmar_pp as gs; gs.GSMAR(gs.example_data(), p=1, student=1).fit_map(); "
        "print('pytensor' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stdout == b"False\n"


@pytest.mark.parametrize(
    "refit",
    [
        lambda fit: fit.refine(),
        lambda fit: fit.reparametrize("mean"),
        lambda fit: fit.to_gaussian(float(fit.process.df.mean())),
        lambda fit: fit.to_structural(),
        lambda fit: fit.to_structural(["+ 0", "* +"]).flip_shocks(1).reorder_shocks([1, 0]),
        lambda fit: fit.with_data(fit.model.data[10:]).refine(),
    ],
)
def test_what_refits_it_keeps_the_prior(mode, refit):
    again = refit(mode)
    assert again.priors == TIGHT
    assert is_stationary_point(again)
    assert abs(again.model.score(again.params) * again.std_errors).max() > 0.1


def test_it_moves_to_a_sample_too_short_for_a_prior(mode):
    with pytest.warns(gs.FitWarning, match="not kept"):
        short = mode.with_data(mode.model.data[-3:])
    assert (short.nobs, short.priors) == (1, None)


def test_it_comes_back_from_a_file(mode, tmp_path):
    loaded = gs.load(mode.save(tmp_path / "mode.gsmar"))
    assert loaded.priors == TIGHT
    assert loaded.modes.equals(mode.modes)
    assert str(loaded.summary()) == str(mode.summary())


def test_its_bootstrap_shrinks_too_and_has_a_checkpoint_of_its_own(mode, tmp_path):
    options = {"n_boot": 8, "rounds": 0, "seed": 1, "checkpoint": tmp_path / "boot"}
    shrunk = gs.bootstrap(mode, **options)
    at_same_values = mode.model.at(mode.params)
    with pytest.raises(gs.InputError, match="other priors"):
        gs.bootstrap(at_same_values, **options)
    free = gs.bootstrap(at_same_values, 8, rounds=0, seed=1)
    assert cross_effects(shrunk.std_errors).mean() < cross_effects(free.std_errors).mean() / 3


def test_select_and_backtest_fit_as_fit_map_does(macro):
    found = gs.select(macro, p=3, student=1, priors=AUTO, seed=1)
    model = gs.GSMAR(macro, p=3, student=1)
    alone = model.fit_map(AUTO, seed=1)
    assert found.fit_of(3, student=1).priors == alone.priors
    assert_allclose(found.fit_of(3, student=1).params, alone.params, atol=1e-6)

    on_window = gs.GSMAR(macro[:-1], p=3, student=1)
    options = {"start": -1, "n_paths": 10, "seed": 1}
    for tested, priors, expected in [
        (model, AUTO, AUTO),
        (alone, None, alone.priors),
        (alone, "flat", "flat"),
    ]:
        params = gs.backtest(tested, priors=priors, **options).params.iloc[0]
        assert_allclose(params, on_window.fit_map(expected, seed=1).params, atol=1e-6)


def test_likelihood_tests_say_that_it_is_no_maximum(mode):
    same_ar = gs.GSMAR(mode.model.data, p=2, student=2, constraints=gs.Constraints(same_ar=True))
    with pytest.warns(gs.FitWarning, match="posterior mode is not one"):
        same_ar.fit_map(seed=1, rounds=8).score_test()


def test_the_data_choose_the_shrinkage_that_they_were_drawn_with():
    chosen = []
    for shrinkage in (0.05, 0.5):
        random = np.random.default_rng(1)
        sd = 0.5 * shrinkage / np.arange(1, 5)[:, None, None]
        ar = sd * random.normal(size=(4, 4, 4)) * 0.7
        ar[0] += 0.3 * np.eye(4)
        process = gs.Process(weights=[1], means=np.zeros((1, 4)), ar=ar[None], cov=np.eye(4)[None])
        y = process.simulate(3000, seed=1).draws.y.squeeze("path").to_numpy()
        chosen.append(gs.GSMAR(y, p=4, gaussian=1).fit_map(AUTO, seed=1).priors.shrinkage)
    assert_allclose(np.log2(chosen), np.log2([0.035, 0.35]), atol=1.2)


def test_shrinkage_forecasts_twelve_lags_as_well_as_a_minnesota_var():
    data = shared_data("us_monthly")[["ip", "infl", "unrate", "ffr"]].dropna().loc[:"2019"]
    fit = gs.GSMAR(data.loc[:"2004"], p=12, gaussian=1).fit_map(AUTO, seed=1)
    assert fit.with_data(data).loglik_terms.loc["2005":].mean() > -1.47


def test_at_the_zero_lower_bound_it_is_near_the_data():
    fit = field_model("zero_bound").fit_map(seed=1)
    rate = fit.model.data["ffr"]
    assert fit.sound
    assert np.isfinite(fit.std_errors).all()
    assert abs(fit.process.mean.item() - rate.mean()) < rate.std()


@pytest.mark.parametrize("shrinkage", [0, -1, "tight", np.nan, None])
def test_a_bad_shrinkage_is_named(shrinkage):
    with pytest.raises(gs.InputError, match="shrinkage must be"):
        gs.Priors(shrinkage=shrinkage)


def test_the_command(tmp_path, macro):
    macro.to_csv(tmp_path / "macro.csv")

    def run(line):
        done = gsmar(*line.split(), "--seed", 1, "--json", folder=tmp_path)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    model = gs.GSMAR(macro, p=3, student=1)
    expected = model.fit_map(AUTO, seed=1)
    for line in [
        "fit macro.csv -p 3 --student 1 --shrinkage auto --out m.gsmar",
        "fit m.gsmar --rounds 2",
    ]:
        content = run(line)
        assert content["priors"]["shrinkage"] == expected.priors.shrinkage
        assert_allclose(content["params"], expected.params, atol=1e-6)
    assert run("fit macro.csv -p 3 --student 1 --out ml.gsmar")["priors"] is None
    assert_allclose(run("fit ml.gsmar --map")["params"], model.fit_map(seed=1).params, atol=1e-6)
    assert run("select macro.csv -p 1 --student 1 --map")["best"]["priors"]["shrinkage"] == 1
    logliks = [
        pd.DataFrame(run(f"backtest {file} --start -1")["windows"])["loglik"].item()
        for file in ("m.gsmar", "ml.gsmar")
    ]
    assert logliks[0] < logliks[1]
