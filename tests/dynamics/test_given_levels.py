"""Conditions in the levels of transformed series."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gsmar_pp as gs

PARAMS = [0.3, 0.1, 0.5, 0.1, -0.1, 0.3, 0.8, 0.2, 0.6]
OPTIONS = {"given_in_levels": True, "n_paths": 200, "seed": 1}


@pytest.fixture(scope="module")
def levels():
    macro = gs.example_data()
    return pd.DataFrame({"gdp": np.exp(macro["gdp_growth"].cumsum() / 100), "rate": macro["tbill"]})


def linear(levels, params=PARAMS, transform=None, **options):
    transform = transform or {"gdp": "log_diff", "rate": "diff"}
    return gs.GSMAR(levels, 1, gaussian=1, transform=transform, **options).at(params)


@pytest.mark.parametrize("shocks", [None, "rate"])
def test_consecutive_levels_are_their_differences(levels, shocks):
    fit = linear(levels)
    path = [0.5, 1.0, 2.0]
    changes = {"rate": np.diff(path, prepend=levels["rate"].iloc[-1])}
    expected = fit.forecast(4, given=changes, shocks=shocks, n_paths=200, seed=1)
    found = fit.forecast(4, given={"rate": path}, shocks=shocks, **OPTIONS)
    assert_allclose(found.draws.y, expected.draws.y)


def test_distant_levels_give_the_conditional_normal(levels):
    """With a trend, whose effect must leave each sum."""
    fit = linear(levels, [*PARAMS, 0.002, -0.003], trend=True)
    given = {"rate": [None, 2.0, None, None, 1.0], "gdp": [None, None, 5.1]}
    found = fit.forecast(6, given=given, given_in_levels=True, n_paths=40_000, seed=1)

    free = fit.forecast(6, n_paths=400_000, seed=2).draws.y.to_numpy().reshape(-1, 12)
    sums = np.zeros((3, 6, 2))
    sums[0, :2, 1] = sums[1, :5, 1] = sums[2, :3, 0] = 1
    sums = sums.reshape(3, 12)
    gdp, rate = levels.iloc[-1]
    targets = np.array([2.0 - rate, 1.0 - rate, 100 * np.log(5.1 / gdp)])
    mean, cov = free.mean(axis=0), np.cov(free.T)
    gain = cov @ sums.T @ np.linalg.inv(sums @ cov @ sums.T)
    paths = found.draws.y.to_numpy().reshape(-1, 12)
    assert_allclose(paths.mean(axis=0), mean + gain @ (targets - sums @ mean), atol=0.04)
    assert_allclose(np.cov(paths.T), cov - gain @ sums @ cov, atol=0.04)
    assert_allclose(
        found.levels().draws.y.to_numpy()[:, [1, 4, 2], [1, 1, 0]] - [2, 1, 5.1], 0, atol=1e-9
    )


@pytest.mark.tolerates("trimmed_rows")
def test_levels_follow_incomplete_last_rows(levels):
    ragged = levels.copy()
    ragged.iloc[-3:, 0] = ragged.iloc[-3, 1] = ragged.iloc[-1, 1] = np.nan
    fit = linear(ragged, [*PARAMS, 0.002, -0.003], trend=True, missing="skip")
    known = levels["rate"].iloc[-2]
    given = {"rate": [None, known, None, None, 3.0], "gdp": [None, None, None, 5.0]}
    paths = fit.forecast(5, given=given, **OPTIONS).levels().draws.y.to_numpy()
    assert_allclose(paths[:, [1, 4, 3], [1, 1, 0]] - [known, 3, 5], 0, atol=1e-9)
    with pytest.raises(gs.InputError, match="already reach that date"):
        fit.forecast(5, given={"rate": [None, known + 1]}, **OPTIONS)
    with pytest.warns(gs.FitWarning, match="Trimmed.*--missing skip"):
        linear(ragged)


@pytest.mark.tolerates("few_replicates", "outliers")
def test_logs_histories_counterfactuals_and_replicates(levels):
    logged = linear(levels, transform={"rate": "log", "gdp": "log_diff"})
    found = logged.forecast(3, given={"rate": [None, 2.0]}, **OPTIONS)
    assert_allclose(found.levels().draws.y[:, 1, 1], 2)

    fit = gs.GSMAR(levels, 1, gaussian=1, transform="diff").fit(seed=1)
    held = {"rate": [9.0] * 3}
    for found in (
        fit.forecast(3, given=held, history="1979Q4", **OPTIONS),
        fit.counterfactual("1980Q1", "1981Q4", shocks="rate", given=held, **OPTIONS),
        gs.bootstrap(fit, 3, rounds=0, seed=1).forecast(3, given=held, history="1979Q4", **OPTIONS),
    ):
        assert_allclose(found.levels().draws.y[:, :3, 1], 9)


def test_a_percentage_in_place_of_a_level_draws_a_warning(levels):
    with pytest.warns(gs.FitWarning, match="level of 'gdp' at 2.5 at 2010-01-01"):
        linear(levels).forecast(2, given={"gdp": [None, 2.5]}, **OPTIONS)


def test_refusals(levels, fit):
    own = linear(levels)
    with pytest.raises(gs.InputError, match=r"use levels\(\).plot"):
        own.forecast(3, n_paths=9).plot(levels=True)
    with pytest.raises(gs.InputError, match="not at the date before"):
        own.forecast(3, given={"rate": [None, 1]}, shocks="rate", **OPTIONS)
    with pytest.raises(gs.InputError, match="not at the date before"):
        own.counterfactual("2000Q1", given={"rate": [None, 1]}, shocks="rate", **OPTIONS)
    with pytest.raises(gs.InputError, match="cannot be -1 at 2009-10-01"):
        own.forecast(3, given={"gdp": [-1]}, **OPTIONS)
    with pytest.raises(gs.InputError, match="must be finite"):
        own.forecast(3, given={"rate": [np.inf]}, **OPTIONS)
    for results, given in ((own, None), (fit, {"inflation": [1]})):
        with pytest.raises(gs.InputError, match="given_in_levels needs"):
            results.forecast(3, given=given, **OPTIONS)
