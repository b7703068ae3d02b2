"""Conditional forecasts, against reference values, the Kalman smoother and quadrature."""

import _thread
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import gsmar_pp as gs
from gsmar_pp._util.progress import ProgressBar
from gsmar_pp.api.results import estimate_of
from gsmar_pp.core.densities import OneStepDistribution
from tests.support.given_values import results_at
from tests.support.shared_files import SCENARIOS, scenario

pytestmark = pytest.mark.tolerates("few_replicates", "outliers")
PATHS = 100_000


@pytest.mark.parametrize("name", SCENARIOS)
def test_reference_values(name):
    expected, fit = scenario(name, "conditional_forecast")
    mean, sd = np.array(expected["mean"]), np.array(expected["sd"])
    found = fit.forecast(len(mean), given=expected["given"], n_paths=PATHS, seed=1)
    error = sd * np.sqrt(1 / found.effective_paths + 1 / expected["effective_paths"])
    assert found.effective_paths > PATHS / 2
    assert (abs(found.mean.y - mean) < 4 * error + 1e-9).all()
    assert_allclose(found.draws.y.std("path"), sd, rtol=0.025, atol=1e-9)


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("p", [1, 3])
def test_one_gaussian_regime_gives_the_kalman_smoothers_at_full_worth(p):
    data = gs.example_data().iloc[:, ::-1].diff().dropna()
    fit = gs.GSMAR(data, p, gaussian=1).fit(seed=1)
    given = np.full((14, 3), np.nan)
    given[:10, 0] = 2
    given[4] = [2, -1, 3]
    given[11, 1:] = [6, -8]
    found = fit.forecast(14, given=given, n_paths=PATHS, seed=1)

    process = fit.process
    centred = np.vstack([data, given]) - process.mean.to_numpy()
    root = np.linalg.cholesky(process.cov[0].to_numpy())[np.tril_indices(3)]
    peer = sm.tsa.VARMAX(centred, order=(p, 0), trend="n")
    smoothed = peer.smooth(np.append(np.hstack(list(process.ar[0].to_numpy())), root))
    mean = smoothed.smoothed_state[:3, -14:].T + process.mean.to_numpy()
    variance = np.einsum("iit->ti", smoothed.smoothed_state_cov[:3, :3, -14:])
    assert (abs(found.mean.y - mean) < 4 * np.sqrt(abs(variance) / PATHS) + 1e-8).all()
    assert_allclose(found.draws.y.var("path"), variance, rtol=0.02, atol=1e-9)
    assert found.effective_paths > 0.99 * PATHS


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize(
    ("df", "end"), [([np.inf, np.inf], 11), ([np.inf, 4], 25), ([2.5, 9], -14)]
)
@pytest.mark.tolerates("few_paths")
def test_an_unlikely_last_value_moves_the_earlier_dates_as_quadrature_says(df, end):
    fit = results_at(
        [*np.cos(np.arange(20.0) ** 2), -0.5],
        weights=[0.7, 0.3],
        means=[[0], [3]],
        ar=[[[[0.8]]], [[[0.6]]]],
        cov=[[[0.3]], [[1.5]]],
        df=df,
    )
    found = fit.forecast(8, given=[None] * 7 + [end], n_paths=40_000, seed=1)

    grid = np.arange(-60, 60, 0.1)
    one_step = OneStepDistribution.after(estimate_of(fit).regimes, grid[:, None, None])
    by_regime = np.exp([one_step.log_parts(np.array([y]), [0]) for y in grid]).transpose(1, 2, 0)
    moves = by_regime.sum(axis=0)
    ahead = [np.isclose(grid, end) * 1.0]
    for _ in range(7):
        ahead.insert(0, moves @ ahead[0])
    past = np.isclose(grid, -0.5) * 1.0
    for step in range(7):
        joint = past @ by_regime * ahead[step]
        joint /= joint.sum()
        mean = joint.sum(axis=0) @ grid
        sd = np.sqrt(joint.sum(axis=0) @ (grid - mean) ** 2)
        error = 4.5 / np.sqrt(found.effective_paths)
        assert abs(found.mean.y[step, 0] - mean) < error * sd
        assert abs(found.regimes[:, step].mean() - joint[1].sum()) < error / 2
        past = past @ moves
    assert found.effective_paths > 300


def test_long_and_unlikely_conditions_keep_their_paths_on_any_threads():
    _, fit = scenario("usamone_structural", "conditional_forecast")
    rate = fit.model.data["RATE"].iloc[-1] + 0.5 * np.arange(1, 13)
    given = {"RATE": rate, "GDPDEF": [None] * 11 + [0.5]}
    runs = [fit.forecast(12, given=given, seed=seed, jobs=2) for seed in range(10)]
    means = (
        np.array([run.mean.y[0, :3] for run in runs]) / runs[0].draws.y[:, 0, :3].std("path").data
    )
    assert abs(means - means.mean(axis=0)).max() < 0.05
    assert min(run.effective_paths for run in runs) > 5000
    assert_array_equal(fit.forecast(12, given=given, seed=0, jobs=1).draws.y, runs[0].draws.y)


def test_the_weights_are_those_of_each_paths_own_lags(fit_of_many_modes):
    fit = fit_of_many_modes
    found = fit.forecast(9, given={"inflation": [None] * 6 + [4]}, n_paths=5, seed=1)
    for path, weights in zip(found.draws.y, found.draws.weights, strict=True):
        continued = fit.with_data(np.vstack([fit.model.data, path]))
        assert_allclose(weights, continued.mixing_weights[-9:], atol=1e-9)


def test_every_form_of_given_means_the_same(fit):
    times = pd.date_range("2009-10", periods=3, freq="QS")
    values = pd.Series([1, np.nan, 2], times, name="inflation")
    options = {"n_paths": 9, "seed": 1}
    expected = fit.forecast(4, given={"inflation": [1, None, 2]}, **options).draws.y
    assert (expected[:, [0, 2], 1] == [1, 2]).all()
    for given in (
        values,
        values.to_frame(),
        values.dropna().to_period("Q").to_frame(),
        values.reset_index(drop=True).to_frame(),
        values.set_axis(pd.Index([1, 2, 3], name="step")).astype("Float64").to_frame(),
        {"inflation": {"2010Q2": 2, "2009Q4": 1}},
        {1: values.to_numpy(), 0: []},
        {1: [1, pd.NA, 2]},
        pd.DataFrame({"inflation": [1, None, 2, None]}, range(1, 5)),
        {1: {3: 2, 1: 1}},
        {1: expected[0, [2, 0], 1]},
        expected[0, [0, 2], 1:],
        [[None, 1], [None, None], [None, 2]],
    ):
        assert_array_equal(fit.forecast(4, given=given, **options).draws.y, expected)
    free = fit.forecast(4, given={0: [None]}, **options)
    assert_array_equal(free.draws.y, fit.forecast(4, **options).draws.y)
    assert (free.effective_paths, free.implied_shocks) == (9, None)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"wages": [1]}, "unknown name 'wages'"),
        ({"inflation": {"2015Q1": 1}}, "not among the dates 2009-10-01 to 2010-07-01"),
        ({"inflation": {"2009Q3": 1}}, "not among the dates"),
        ({"inflation": {"2010": 1}}, "not among the dates"),
        ({"inflation": {"2010Q1": 1, "2010-01-01": 2}}, "two values"),
        ({"inflation": [1] * 5}, "at step 5, but there are only 4"),
        (pd.DataFrame({"inflation": [None, 1, 2]}).dropna(), "not among the dates"),
        ({"inflation": {0: 1, 1: 2}}, "not among the dates"),
        ({"inflation": {pd.Period("2010", "Y"): 1}}, "not among the dates"),
        ({"inflation": 1}, "must be a sequence"),
        ({"inflation": ["high"]}, "real numbers"),
        ({"inflation": [np.inf]}, "must be finite"),
        ({"inflation": [1], 1: [2]}, "same one twice"),
        ([1, 2, 3], "must be a frame, or a dict"),
    ],
)
def test_wrong_conditions_are_refused(fit, given, cause):
    with pytest.raises(gs.InputError, match=cause):
        fit.forecast(4, given=given)


def test_given_values_are_as_good_as_incomplete_last_rows(fit):
    data = fit.model.data
    later = pd.DataFrame({"inflation": [1.0, 1.5]}, pd.date_range("2009-10", periods=2, freq="QS"))
    ragged = fit.with_data(pd.concat([data, later[:1]]), missing="skip")
    expected = fit.forecast(3, given=later, n_paths=50, seed=1).draws.y
    for given in (later, later[1:]):
        assert_array_equal(ragged.forecast(3, given=given, n_paths=50, seed=1).draws.y, expected)
    with pytest.raises(gs.InputError, match="already settle that value"):
        ragged.forecast(3, given={"inflation": [1.5]})


def test_conditions_are_net_of_regressors_and_in_the_models_units(fit):
    effects = np.outer(np.arange(205.0), [0.01, -0.02])
    levels = 500 + (fit.model.data + effects[:202]).cumsum()
    levels.loc[pd.Timestamp("1959-01-01")] = 500
    model = gs.GSMAR(levels.sort_index(), 1, gaussian=2, trend=True, transform="diff")
    shifted = model.at([*fit.params, 0.01, -0.02])
    options = {"n_paths": 50, "seed": 1}
    for shocks in (None, 1):
        plain = fit.forecast(3, given={1: [1, 2]}, shocks=shocks, **options)
        found = shifted.forecast(
            3, given={1: effects[202:204, 1] + [1, 2]}, shocks=shocks, **options
        )
        assert_allclose(found.draws.y, plain.draws.y + effects[202:], atol=1e-7)
    with pytest.warns(gs.FitWarning, match="seems to hold levels of 'inflation'"):
        shifted.forecast(1, given={1: [levels["inflation"].max()]}, **options)


def test_each_replicate_keeps_its_weight(fit):
    boot = gs.bootstrap(fit, 4, rounds=0, seed=1)
    given = {"inflation": [None, None, 4]}
    found = boot.forecast(3, given=given, n_paths=40_000, seed=1)
    each = [fit.model.at(row).forecast(3, given=given, seed=2) for row in boot.params.to_numpy()]
    assert_allclose(found.mean.y, np.mean([one.mean.y for one in each], axis=0), atol=0.05)
    again = boot.forecast(3, given=given, n_paths=40_000, seed=1, jobs=1)
    assert_array_equal(again.draws.y, found.draws.y)


def test_a_history_is_the_data_up_to_it(fit):
    data = fit.model.data
    options = {"given": {1: [None, 2]}, "n_paths": 20, "seed": 1}
    expected = fit.with_data(data[:"1999"]).forecast(6, **options).draws.y
    for history in ("1999Q4", data[:"1999"]):
        assert fit.forecast(6, history=history, **options).draws.y.equals(expected)
    plain = fit.forecast(6, history=data[:"1999"].to_numpy(), **options).draws.y
    assert_array_equal(plain, expected)
    assert plain.time.to_numpy().tolist() == [1, 2, 3, 4, 5, 6]
    assert fit.forecast(4, history="2009Q1", seed=1).draws.time[-1] == pd.Timestamp("2010-01-01")
    for history in ("data", "stationary", ["1980Q1", "1990Q1"]):
        with pytest.raises(gs.InputError, match="A forecast has one history"):
            fit.forecast(2, history=history)


def test_a_history_has_its_own_regressors_and_levels(fit):
    levels = fit.model.data.cumsum()
    x = pd.Series(np.cos(np.arange(202.0)), levels.index, name="x")
    model = gs.GSMAR(levels, 1, gaussian=2, exog=x, transform="diff")
    whole = model.at([*fit.params, 0.5, -1])
    beyond = whole.forecast(4, history="2009Q1", exog=[7, 8], n_paths=9, seed=1)
    everything = whole.forecast(4, history="2009Q1", exog=[*x[-2:], 7, 8], n_paths=9, seed=1)
    assert_array_equal(beyond.draws.y, everything.draws.y)
    cut = whole.with_data(levels[:"1999"], exog=x)
    for own, others in [(None, x), ([1, 2, 3], [1, 2, 3])]:
        found = whole.forecast(3, history="1999Q4", exog=own, n_paths=9, seed=1).levels()
        assert_allclose(
            found.draws.y, cut.forecast(3, exog=others, n_paths=9, seed=1).levels().draws.y
        )


def test_the_shortfall_of_a_normal_forecast(macro):
    forecast = gs.GSMAR(macro, 1, gaussian=1).fit(seed=1).forecast(1, n_paths=400_000, seed=1)
    y = forecast.draws.y
    scores = (forecast.shortfall([0.05, 0.5, 0.99]).y - y.mean("path")) / y.std("path")
    assert_allclose(scores[:, 0, 0], [-2.0627, 0.7979, 2.6652], atol=0.015)
    assert_array_equal(forecast.shortfall(0).y, y.min("path"))
    with pytest.raises(gs.InputError, match="q must be"):
        forecast.shortfall(5)


def test_ctrl_c_ends_a_long_filter(fit, monkeypatch):
    monkeypatch.setattr(ProgressBar, "update", lambda *progress: _thread.interrupt_main())
    with pytest.raises(KeyboardInterrupt):
        fit.forecast(40, given={0: [-1] * 40, 1: [None] * 39 + [3]}, n_paths=300_000, seed=1)


def test_labels_among_periods_and_row_numbers(fit):
    data = fit.model.data
    yearly = pd.Series([1.0], pd.period_range("2010", "2010", freq="Y"), name="inflation")
    with pytest.raises(gs.InputError, match="not among the dates 2009Q4 to 2011Q3"):
        fit.with_data(data.to_period("Q")).forecast(8, given=yearly)
    given = pd.DataFrame({"inflation": np.nan}, range(202))
    given.iloc[101] = 2
    numbered = fit.with_data(data.to_numpy())
    found = numbered.counterfactual(100, 103, shocks=1, given=given, n_paths=2, seed=1)
    assert found.mean.y.sel(time=101)[1] == 2


def test_a_rates_levels_are_not_taken_for_its_changes_in_silence():
    rate = gs.example_data()["tbill"]
    fit = gs.GSMAR(rate, 1, gaussian=1, transform="diff").fit(seed=1)
    with pytest.warns(gs.FitWarning, match="seems to hold levels of 'tbill'"):
        fit.forecast(8, history="2000Q4", given=rate["2001":"2002"], n_paths=2)
    with warnings.catch_warnings(action="error"):
        fit.forecast(8, history="2000Q4", given=rate.diff()["2001":"2002"], n_paths=2)
