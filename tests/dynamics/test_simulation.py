"""Simulation and forecasts, against theory and statsmodels."""

import _thread

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from statsmodels.tsa.api import VAR

import gsmar_pp as gs
from gsmar_pp._util.progress import ProgressBar
from tests.support import twin

# Far from time-reversible, with a large Student mean: a reversed or doubled start would show.
AR = np.array([[[0.5, 0.6], [-0.3, 0.2]], [[-0.2, 0.0], [0.3, 0.3]]])
PROCESS = gs.Process(
    weights=[0.35, 0.65],
    means=[[9, 11], [10, 10]],
    ar=[AR, 0.8 * AR],
    cov=[[[1, 0.3], [0.3, 0.5]], [[2, -0.4], [-0.4, 1]]],
    df=[np.inf, 12],
)


def white_noise(d, df):
    return gs.Process(
        weights=[1], means=np.zeros((1, d)), ar=np.zeros((1, 1, d, d)), cov=[np.eye(d)], df=[df]
    )


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("df", [np.inf, 2.05, 6, 1e6, 1e15])
def test_random_numbers_have_their_distribution_and_tails(df):
    y = (
        white_noise(2, df)
        .simulate(1, n_paths=1_000_000, history=[[0, 0]], seed=1)
        .draws["y"]
        .to_numpy()[:, 0]
    )
    law = stats.norm() if df > 1e10 else stats.t(df + 2, scale=np.sqrt((df - 2) / (df + 2)))
    tails = np.array([1e-5, 1e-4, 1e-3, 1e-2])
    shares = np.concatenate([[0], tails, np.linspace(0.02, 0.98, 97), 1 - tails[::-1], [1]])
    for column in (y[:, 0], y[:, 1], y.sum(axis=1) / np.sqrt(2)):
        counts, expected = np.histogram(column, law.ppf(shares))[0], len(y) * np.diff(shares)
        assert stats.chisquare(counts, expected).pvalue > 1e-4
        assert (abs(counts - expected) < 4.5 * np.sqrt(expected)).all()


def test_streams_are_independent_across_dates_paths_and_seeds():
    y, other = (
        white_noise(3, np.inf).simulate(3000, n_paths=70, seed=s).draws["y"].to_numpy()
        for s in (0, 1)
    )
    assert len(np.unique([y, other])) == 2 * y.size
    columns = np.hstack([part.swapaxes(0, 1).reshape(2999, -1) for part in (y[:, 1:], y[:, :-1])])
    for values in (columns, columns**2):
        scores = np.corrcoef(values.T)[np.triu_indices(values.shape[1], 1)] * np.sqrt(2999)
        assert scores.std() == pytest.approx(1, abs=0.02)
        assert abs(scores).max() < 6


def assert_process_moments(y):
    """`y` is (sample, 3 consecutive dates, variable)."""
    assert_allclose(y.mean(axis=0), np.tile(PROCESS.mean, (3, 1)), atol=0.02)
    gaps = y - PROCESS.mean.to_numpy()
    for later, earlier in [(0, 0), (1, 0), (2, 0), (2, 2)]:
        assert_allclose(
            gaps[:, later].T @ gaps[:, earlier] / len(y),
            PROCESS.autocovariances[later - earlier],
            atol=0.05,
        )


def test_a_stationary_start_is_stationary():
    simulation = PROCESS.simulate(3, n_paths=400_000, seed=1)
    assert_process_moments(simulation.draws["y"].to_numpy())
    assert_allclose(simulation.regimes.mean("path"), 0.65, atol=0.004)
    assert_allclose(simulation.mean["weights"], [[0.35, 0.65]] * 3, atol=0.004)


def test_a_long_path_has_the_moments_of_the_process():
    y = PROCESS.simulate(900_000, seed=1).draws["y"].to_numpy()
    assert_process_moments(y.reshape(-1, 3, 2))


@pytest.mark.usefixtures("each_instruction_set")
def test_weights_along_a_path_match_the_twin():
    history = np.array([[0.0, 0], [8, 12], [11, 9]])
    draws = PROCESS.simulate(50, n_paths=35, history=history, seed=1).draws.isel(path=-1)
    parts = [
        PROCESS.weights,
        PROCESS.regime_means.to_numpy(),
        [np.hstack(list(a)) for a in PROCESS.ar.to_numpy()],
    ]
    regimes = list(zip(*parts, PROCESS.cov.to_numpy(), [None, 12], strict=True))
    assert_allclose(
        draws["weights"],
        twin.evaluate(np.vstack([history[1:], draws["y"]]), regimes, 2)[1],
        atol=1e-12,
    )


def test_starts_from_a_chosen_regime():
    apart = gs.Process(
        weights=[0.5, 0.5], means=[[-50], [50]], ar=[[[[0.5]]]] * 2, cov=[[[3]], [[0.75]]]
    )
    first = apart.simulate(1, n_paths=50_000, regimes=1, seed=1).draws["y"]
    assert (first.mean(), first.var()) == pytest.approx((50, 1), abs=0.03)


def test_a_seed_gives_the_same_paths_for_any_jobs():
    first, *others = (
        PROCESS.simulate(40, n_paths=20_000, seed=3, jobs=jobs).draws for jobs in (1, 2, 5)
    )
    assert all(first.equals(other) for other in others)
    assert len(np.unique(first["y"][:, 0, 0])) == 20_000


def test_one_gaussian_regime_forecasts_as_a_linear_var(macro):
    var, fit = VAR(macro.to_numpy()).fit(3), gs.GSMAR(macro, p=3, gaussian=1).fit(seed=1)
    forecast = fit.forecast(6, n_paths=300_000, seed=1)
    mean, spread = (
        var.forecast(macro.to_numpy()[-3:], 6),
        np.sqrt(np.einsum("hii->hi", var.mse(6)) * var.df_resid / var.nobs),
    )
    assert_allclose(forecast.one_step_mean, mean[0], atol=1e-8)
    assert_allclose(forecast.mean["y"], mean, atol=0.007)
    assert_allclose(
        forecast.interval(0.9)["y"], [mean - 1.6449 * spread, mean + 1.6449 * spread], atol=0.015
    )
    assert_allclose(
        forecast.interval(0.9, "upper")["y"], [mean - np.inf, mean + 1.2816 * spread], atol=0.015
    )
    assert_allclose(
        forecast.probability(lambda y: y < 0), stats.norm.cdf(-mean / spread), atol=0.003
    )
    assert_allclose(
        forecast.to_frame().loc[("2010-01-01", "inflation"), "median"], mean[1, 1], atol=0.007
    )


def test_the_one_step_density_is_the_next_term_of_the_likelihood(macro):
    params = twin.random_params(np.random.default_rng(2), 2, 2, 1, 1)
    whole = gs.GSMAR(macro, p=2, gaussian=1, student=1).at(params)
    forecast = whole.with_data(macro[:-1]).forecast(1, n_paths=200_000, seed=1)
    assert np.log(forecast.one_step_density(macro.iloc[-1])) == pytest.approx(
        [whole.loglik_terms.iloc[-1]]
    )
    assert_allclose(forecast.one_step_mean, whole.conditional_mean.iloc[-1])
    below, _ = integrate.quad(
        lambda x: forecast.one_step_density(x, variables="inflation")[0], -np.inf, 0
    )
    assert forecast.probability(lambda y: y < 0)[0, 1] == pytest.approx(below, abs=0.004)


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (
            pd.date_range("1959-04", periods=202, freq="QS").tolist(),
            pd.to_datetime(["2009-10-01", "2010-01-01"]),
        ),
        (
            pd.date_range(end="2020-01-31", periods=202, freq="ME").tolist(),
            pd.to_datetime(["2020-02-29", "2020-03-31"]),
        ),
        (
            pd.bdate_range(end="2020-01-03", periods=203).delete(-3),
            pd.to_datetime(["2020-01-06", "2020-01-07"]),
        ),
        (
            pd.period_range(end="2009Q4", periods=202, freq="Q"),
            pd.period_range("2010Q1", periods=2, freq="Q"),
        ),
        (range(202), [202, 203]),
        (pd.array(range(1800, 2002), dtype="Int64"), [2002, 2003]),
        (pd.to_timedelta(range(202), "h"), pd.to_timedelta([202, 203], "h")),
        (
            pd.period_range(end="2020-12", periods=202, freq="M").strftime("%Y%m").astype(int),
            pd.to_datetime(["2021-01-01", "2021-02-01"]),
        ),
        (
            pd.date_range(end="2020-07-01", periods=202, freq="QS").strftime("%d/%m/%Y"),
            pd.to_datetime(["2020-10-01", "2021-01-01"]),
        ),
        (
            pd.date_range(end="2020-07-01", periods=202, tz="Asia/Tokyo").tolist(),
            pd.date_range("2020-07-02", periods=2, tz="Asia/Tokyo"),
        ),
        pytest.param(
            [f"w{i}" for i in range(202)],
            [1, 2],
            marks=pytest.mark.tolerates("row_order"),
        ),
    ],
)
def test_future_dates(fit, macro, index, expected):
    forecast = fit.with_data(macro.set_axis(index)).forecast(2, n_paths=10)
    assert forecast.mean.indexes["time"].tolist() == list(expected)
    assert forecast.quantile([0.1, 0.9])["y"].dims == ("quantile", "time", "variable")
    assert_allclose(
        forecast.quantile([0, 0.37, 1])["y"], np.quantile(forecast.draws["y"], [0, 0.37, 1], axis=0)
    )
    assert forecast.draws["weights"].dims == ("path", "time", "regime")


def test_a_huge_request_is_refused_with_its_size(fit):
    for request in [
        lambda: fit.forecast(1000, n_paths=10**9),
        lambda: fit.simulate(10**13),
        lambda: fit.girf(n_histories=10**11),
        lambda: fit.residual_tests(n_sim=10**13),
    ]:
        with pytest.raises(gs.InputError, match=r"would take [\d,.]+ GB"):
            request()


def test_ctrl_c_ends_a_long_run(fit, monkeypatch):
    monkeypatch.setattr(ProgressBar, "update", lambda *progress: _thread.interrupt_main())
    with pytest.raises(KeyboardInterrupt):
        fit.girf(n_paths=10**12)
