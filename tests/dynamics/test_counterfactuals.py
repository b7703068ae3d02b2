"""Counterfactuals and structural scenarios, against reference values and plain NumPy."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gsmar_pp as gs
from gsmar_pp.api.results import estimate_of
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.identification import Recursive, Structural
from tests.support import twin
from tests.support.given_values import results_at
from tests.support.shared_files import SCENARIOS, scenario

pytestmark = pytest.mark.tolerates("few_replicates", "unit_root")


@pytest.mark.parametrize("name", SCENARIOS)
def test_reference_values(name):
    expected, fit = scenario(name, "counterfactual")
    end = fit.model.data.loc[expected["start"] :].index[11]
    count = expected["paths"]
    found = fit.counterfactual(
        expected["start"], end, shocks=expected["shock"], n_paths=count, seed=1
    )
    paths = found.draws.y.to_numpy()
    variance = paths.var(axis=0)
    assert (abs(found.mean.y - expected["mean"]) < 4.5 * np.sqrt(2 * variance / count) + 1e-4).all()
    error = np.square(paths - paths.mean(axis=0)).std(axis=0) * np.sqrt(2 / count)
    assert (abs(variance - np.square(expected["sd"])) < 5 * error + 1e-4).all()


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("name", SCENARIOS)
def test_with_nothing_changed_every_path_is_the_data(name):
    _, fit = scenario(name, "counterfactual")
    data = fit.model.data[fit.model.p :]
    for options in ({"shocks": []}, {"shocks": data.shape[1] - 1, "given": data.iloc[:, -1:]}):
        found = fit.counterfactual(data.index[0], n_paths=50, seed=1, **options)
        assert abs(found.draws.y - data.to_numpy()).max() < 1e-9
    assert_allclose(found.draws.weights[0], fit.mixing_weights, atol=1e-8)


def test_in_a_linear_model_it_is_the_data_less_the_shocks_parts():
    data = gs.example_data()
    fit = gs.GSMAR(data, 3, gaussian=1, seasonal=True).fit(seed=1)
    parts = fit.historical_decomposition().mean.y
    for shocks in ([1], [2, 0]):
        found = fit.counterfactual(data.index[3], shocks=shocks, n_paths=3, seed=1)
        assert_allclose(
            found.draws.y[2], data[3:].to_numpy() - parts.sel(shock=shocks).sum("shock"), atol=1e-9
        )
        assert_allclose(found.implied_shocks, 0, atol=1e-12)


def replayed_in_numpy(regimes, data, shock, count, random):
    """The definition, date by date, for p = 1 and recursive shocks."""
    df, every = regimes.df + regimes.d, np.arange(count)
    roots = np.linalg.cholesky(regimes.cov)
    y, paths = np.tile(data[0], (count, 1)), []
    for lags, value in pairwise(data):
        actual = OneStepDistribution.after(regimes, lags[None, None])
        source = random.choice(len(df), count, p=actual.regime_probabilities(value[None])[0])
        gumbels = actual.log_weights + random.gumbel(size=(count, len(df)))
        top = random.gumbel(size=count)
        gumbels = -np.logaddexp(-top[:, None], -gumbels)
        gumbels[every, source] = top
        z = np.linalg.solve(roots, (value - actual.means[0])[..., None])[..., 0]
        z = (z / np.sqrt(actual.variance_factors.T))[source]
        ranks = random.random(count)
        own = np.isfinite(df[source])
        nu = df[source[own]]
        squares = random.chisquare(nu + regimes.d) / (1 + np.square(z[own]).sum(axis=1) / (nu - 2))
        z[own] *= np.sqrt(squares / (nu - 2))[:, None]
        ranks[own] = stats.chi2.cdf(squares, nu)

        new = OneStepDistribution.after(regimes, y[:, None])
        picked = (gumbels - actual.log_weights + new.log_weights).argmax(axis=1)
        own = np.isfinite(df[picked])
        nu = df[picked[own]]
        z[own] *= np.sqrt((nu - 2) / stats.chi2.ppf(ranks[own], nu))[:, None]
        errors = np.einsum("tij,tj->ti", roots[picked], z)
        errors *= np.sqrt(new.variance_factors[every, picked])[:, None]
        impacts = np.linalg.cholesky(new.error_cov)
        errors -= impacts[:, :, shock] * np.linalg.solve(impacts, errors[..., None])[:, shock]
        y = new.means[every, picked] + errors
        paths.append(y)
    return np.stack(paths, axis=1)


@pytest.mark.usefixtures("each_instruction_set")
def test_three_regimes_of_both_kinds_replay_as_the_definition_says():
    data = np.array([[0, 0], [3, 1], [-1, 4], [-3, -1], [0.5, -3], [1, 1]])
    fit = results_at(
        np.vstack([data, np.random.default_rng(0).normal(size=(30, 2))]),
        weights=[0.3, 0.4, 0.3],
        means=[[0, 0], [1.5, 0.5], [-1.5, 0]],
        ar=[[[[0.5, 0.2], [0.3, 0.2]]], [[[0.2, 0], [-0.4, 0.5]]], [[[0.6, 0], [0.5, 0]]]],
        cov=[[[1, 0.3], [0.3, 1]], [[1, -0.4], [-0.4, 2]], [[0.6, 0], [0, 0.6]]],
        df=[np.inf, 2.3, 30],
    )
    expected = replayed_in_numpy(
        estimate_of(fit).regimes, data, 0, 20_000, np.random.default_rng(0)
    )
    found = fit.counterfactual(1, 5, shocks=0, n_paths=50_000, seed=1).draws.y
    tests = stats.ks_2samp(found.round(8), expected.round(8), method="asymp")
    assert tests.pvalue.min() > 1e-3


def test_missing_values_are_drawn_and_excluded_ones_replayed(fit_of_many_modes):
    fit = fit_of_many_modes
    data = fit.model.data.copy()
    options = {"shocks": 1, "n_paths": 2000, "seed": 1}
    whole = fit.counterfactual("1980Q1", "1983Q4", **options)
    found = fit.with_data(data, exclude="1981Q1").counterfactual("1980Q1", "1983Q4", **options)
    assert_array_equal(found.draws.y, whole.draws.y)

    data.loc["1979-10-01", "inflation"] = data.loc["1983-10-01", "gdp_growth"] = np.nan
    gappy = fit.with_data(data, missing="skip")
    same = gappy.counterfactual("1980Q1", "1983Q4", **options | {"shocks": []}).draws.y
    assert np.nanmax(abs(same - data["1980":"1983"].to_numpy())) < 1e-9
    later = fit.with_data(data["1981":"1984-04"], missing="skip")
    assert 0.3 < same[:, -1, 0].std() < 2 * later.forecast(1, seed=1).draws.y[:, 0, 0].std()
    assert_allclose(
        gappy.counterfactual("1980Q1", "1983Q4", **options).mean.y[:-1], whole.mean.y[:-1], atol=0.4
    )


def test_levels_start_from_the_date_before(fit):
    levels = fit.model.data.cumsum()
    results = gs.GSMAR(levels, 1, gaussian=2, transform="diff").at(fit.params)
    found = results.counterfactual("1990", "1992", shocks=[], n_paths=2, seed=1)
    assert_allclose(found.levels().mean.y, levels["1990":"1992"])
    assert_allclose(found.rolling_sum(4).mean.y, levels.diff(4)["1990":"1992"])


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("identification", ["impact", "recursive"])
@pytest.mark.parametrize("shocks", [[3, 1], [1, 2, 3]])
def test_a_scenario_changes_the_named_shocks_alone(identification, shocks):
    _, fit = scenario("euromone_structural", "counterfactual")
    regimes = estimate_of(fit).regimes
    options = {"n_paths": 70, "seed": 1}
    given = {"RATE": [-5.0, None, -4.0], "HCPI": [0.3]}
    found = fit.forecast(4, given=given, shocks=shocks, identification=identification, **options)
    free = fit.forecast(4, **options)
    assert (found.draws.y[:, [0, 2], 3] == [-5, -4]).all()

    def shocks_at(result, step):
        past = np.broadcast_to(fit.model.data[-2:], (70, 2, 4))
        rows = np.concatenate([past, result.draws.y], axis=1)[:, step : step + 3]
        one_step = OneStepDistribution.after(regimes, rows[:, 1::-1])
        errors = rows[:, 2] - one_step.means[np.arange(70), result.regimes[:, step]]
        impacts = (Recursive if identification == "recursive" else Structural)(regimes).impacts(
            one_step
        )
        return np.linalg.solve(impacts, errors[..., None])[..., 0], impacts

    for step in range(4):
        assert_allclose(
            found.implied_shocks[:, step], shocks_at(found, step)[0][:, shocks], atol=1e-8
        )
    before, impacts = shocks_at(free, 0)
    gaps = [0.3, -5] - free.draws.y.to_numpy()[:, 0, [1, 3]]
    before[:, shocks] += (np.linalg.pinv(impacts[:, [1, 3]][..., shocks]) @ gaps[..., None])[..., 0]
    assert_allclose(shocks_at(found, 0)[0], before, atol=1e-8)


def test_a_scenario_goes_on_from_a_nowcast(fit):
    data = fit.model.data.copy()
    data.iloc[-1, 0] = np.nan
    ragged = fit.with_data(data, missing="skip")
    found = ragged.forecast(3, given={1: [data.iloc[-1, 1], 1, 1]}, shocks=1, n_paths=99, seed=1)
    assert_allclose(found.mean.y[:, 1], [data.iloc[-1, 1], 1, 1])
    assert np.isnan(found.implied_shocks[0, :, 0]).to_numpy().tolist() == [True, False, False]
    with pytest.raises(gs.InputError, match="already hold a part"):
        ragged.forecast(3, given={0: [1]}, shocks=0)


def test_any_jobs_and_any_units_give_the_same_paths():
    params = twin.random_params(np.random.default_rng(1), 2, 2, 1, 1)
    data = gs.example_data().iloc[:, :2]
    fit = gs.GSMAR(data, 2, gaussian=1, student=1).at(params)
    units = np.array([1e8, 1e-8])
    regimes = estimate_of(fit).regimes.rescaled(0, units)
    values = {key: vars(regimes)[key] for key in "weights means ar cov df".split()}
    other = results_at(data * units, **values)

    def paths(results, unit, jobs):
        options = {"n_paths": 20_000, "seed": 1, "jobs": jobs}
        given = {1: [unit] * 12}
        return [
            results.counterfactual("2007", shocks=0, **options).draws.y,
            results.forecast(12, given=given, shocks=1, **options).draws.y,
            results.forecast(12, given=given, **options).draws.y,
        ]

    runs = zip(paths(fit, 1, 1), paths(fit, 1, 3), paths(other, 1e-8, 2), strict=True)
    for one, three, scaled in runs:
        assert_array_equal(one, three)
        assert_allclose(scaled / units, one, atol=1e-7)


def test_replicates_each_replay_the_data(fit):
    boot = gs.bootstrap(fit, 4, rounds=0, seed=1)
    same = boot.counterfactual("2005", shocks=[], n_paths=10, seed=1)
    assert abs(same.draws.y - fit.model.data["2005":].to_numpy()).max() < 1e-9
    steered = boot.forecast(2, given={1: [1, 2]}, shocks=1, n_paths=10, seed=1)
    assert steered.implied_shocks.shape == (10, 2, 1)


def test_what_the_shocks_cannot_do_is_refused(fit):
    _, structural = scenario("usamone_structural", "counterfactual")
    both = {"gdp_growth": [None, 1], "inflation": [1, 1]}
    for call, cause in [
        (lambda: fit.forecast(2, given=both, shocks=0), "more conditions than shocks.*2010-01"),
        (lambda: fit.forecast(2, given={0: [1]}, shocks=1), "cannot move 'gdp_growth'"),
        (lambda: structural.forecast(2, given={"GDPDEF": [1]}, shocks=3), "cannot move 'GDPDEF'"),
        (
            lambda: structural.forecast(
                1, given={0: [1], 1: [1]}, shocks=[0, 3], identification="recursive"
            ),
            "separately",
        ),
        (lambda: fit.forecast(2, shocks=1), "it has none"),
        (lambda: fit.forecast(2, given=both, shocks="wages"), "unknown name 'wages'"),
        (lambda: fit.forecast(2, identification="recursive"), "applies only to shocks"),
        (lambda: fit.counterfactual("2000", shocks=0, identification="impact"), "not structural"),
        (lambda: fit.counterfactual("2000", shocks=None), "must name the shocks"),
        (lambda: fit.counterfactual("1959Q2", shocks=0), "earliest start is 1959-07-01"),
        (lambda: fit.counterfactual("2015", shocks=0), "start must be a date of the data"),
        (lambda: fit.counterfactual("2005", "2004", shocks=0), "no date from start"),
        (
            lambda: fit.counterfactual("2005", shocks=1, given={1: {"2004Q4": 1}}),
            "not among the dates",
        ),
    ]:
        with pytest.raises(gs.InputError, match=cause):
            call()


def test_incredible_shocks_are_warned_of(fit):
    with pytest.warns(gs.FitWarning, match="must exceed 10 standard deviations"):
        fit.forecast(2, given=pd.DataFrame({"inflation": [30.0]}), shocks=1, seed=1)
