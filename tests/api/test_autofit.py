"""The automatic pool, on series whose right forecasts are known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gsmar_pp as gs
from gsmar_pp.api.pool import record_of

NOISE = np.random.default_rng(1).standard_normal(360)
WALK = 100 + NOISE.cumsum()
GROWTH = 100 * np.exp((0.005 + 0.004 * NOISE).cumsum())
SEASONS = np.tile([4, 0, -3, 1, 0, 2, -5, 0, 3, 0, -2, 0], 30)


def monthly(values):
    return pd.Series(values, pd.date_range("1990", periods=len(values), freq="MS"), name="x")


def answers(pool):
    return {own.question: own.answer for own in record_of(pool).choices.decisions}


def fan(pool, horizon=12, shares=(0.1, 0.5, 0.9)):
    return pool.forecast(horizon, n_paths=4000, seed=1).quantile(shares).y[..., 0].to_numpy()


def test_a_growing_series_goes_on_at_its_rate():
    pool = gs.autofit(monthly(GROWTH), seed=1)
    assert answers(pool) == {"logs": "in most models", "differences": "yes", "seasons": "none"}
    expected = np.log(GROWTH[-1] / GROWTH[0]) / 30 + 0.004 * np.sqrt(12) * np.array(
        [-1.28, 0, 1.28]
    )
    assert_allclose(np.log(fan(pool)[:, -1] / GROWTH[-1]), expected, atol=0.013)


def test_noise_is_not_differenced():
    pool = gs.autofit(monthly(NOISE), seed=1)
    assert answers(pool) == {"logs": "no", "differences": "no", "seasons": "none"}
    assert_allclose(fan(pool)[:, -1], [-1.28, 0, 1.28], atol=0.25)
    assert answers(gs.autofit(monthly(np.exp(NOISE)), seed=1))["logs"] == "in most models"


@pytest.mark.parametrize("dated", [monthly, np.asarray])
def test_seasons_are_found_and_go_on_with_new_data(dated):
    values = WALK + SEASONS
    pool = gs.autofit(dated(values[:-5]), seed=1)
    assert answers(pool)["seasons"] == "12 dummies"
    later = pool.with_data(monthly(values)[101:] if dated is monthly else values)
    assert_allclose(np.diff(fan(later)[1]), np.diff(SEASONS[:12]), atol=1)


def test_a_collapse_and_its_rebound_are_not_carried_on():
    shock = np.zeros(360)
    shock[-4:] = [-0.05, -0.2, -0.14, -0.1]
    with pytest.warns(gs.DataWarning, match="last value of 'x'"):
        pool = gs.autofit(monthly(GROWTH * np.exp(shock)), seed=1)
    assert answers(pool)["outliers"] == "4 cut to 2 deviations"
    low, middle, high = fan(pool)[:, -1] / (GROWTH[-1] * np.exp(-0.1))
    assert 0.9 < low < middle < high < 1.3


def test_with_data_tames_a_new_outlier():
    pool = gs.autofit(monthly(GROWTH[:-1]), seed=1)
    with pytest.warns(gs.DataWarning, match="gross outlier"):
        later = pool.with_data(monthly(np.append(GROWTH[:-1], 0.8 * GROWTH[-1])))
    assert fan(later)[1, -1] == pytest.approx(0.8 * GROWTH[-1] * np.exp(0.06), rel=0.03)
    with pytest.raises(gs.InputError, match="Run autofit"):
        pool.with_data(monthly(GROWTH - 200))


def test_gaps_and_absent_dates_hardly_matter():
    whole = monthly(WALK)
    gaps = whole.mask(np.isin(np.arange(360), [0, 50, 358, *range(200, 230)]))
    expected = fan(gs.autofit(whole, seed=1))
    for data in (gaps, gaps.dropna()):
        pool = gs.autofit(data, seed=1)
        assert answers(pool)["gaps"] == "32 filled by straight lines"
        assert_allclose(fan(pool), expected, atol=0.6)


def test_several_series_move_together_and_use_their_last_rows():
    data = pd.DataFrame({"a": monthly(WALK), "b": monthly(WALK + 0.2 * NOISE[::-1].cumsum())})
    data.iloc[-1, 0] = np.nan
    pool = gs.autofit(data, seed=1)
    paths = pool.forecast(6, n_paths=2000, seed=1).draws.y.to_numpy()
    assert_allclose(paths[:, 0, 1], data["b"].iloc[-1])
    assert np.corrcoef(paths[:, -1].T)[0, 1] > 0.9
    given = pool.forecast(6, given={"b": [None] * 5 + [paths[0, 0, 1] + 4]}, n_paths=2000, seed=1)
    assert given.median.y[-1, 0] - np.median(paths[:, 0, 0]) == pytest.approx(4, abs=1)


@pytest.mark.parametrize(
    ("values", "expected"),
    [([5.0] * 40, 5), (np.arange(40.0), 42), (1.05 ** np.arange(40), 1.05**42), ([11, 13, 12], 12)],
)
def test_where_no_mixture_fits_it_is_a_random_walk(values, expected, tmp_path):
    with pytest.warns(gs.SearchWarning, match="random walk"):
        pool = gs.autofit(np.array(values), seed=1)
    loaded = gs.load(pool.save(tmp_path / "pool.gsmar"))
    assert [warning.code for warning in loaded.warnings] == ["fallback"]
    assert fan(loaded, 3)[1, -1] == pytest.approx(expected, rel=0.05)


@pytest.mark.tolerates("outliers")
def test_wild_growth_does_not_explode():
    changes = 0.1 * np.random.default_rng(2).standard_t(2, 200)
    changes[-3:] = [1.5, -1, 1.2]
    levels = monthly(np.exp(changes.cumsum()))
    paths = gs.autofit(levels, seed=1).forecast(60, seed=1).draws.y
    assert paths.max() <= 20 * max(levels.max(), paths.median("path").max())


def test_the_units_the_threads_and_a_file_change_nothing(tmp_path):
    pool = gs.autofit(monthly(WALK), seed=1, jobs=1)
    assert_allclose(
        fan(gs.autofit(monthly(1e6 * WALK), seed=1, jobs=2)), 1e6 * fan(pool), rtol=1e-4
    )
    loaded = gs.load(pool.save(tmp_path / "pool.gsmar"))
    assert repr(loaded) == repr(pool)
    assert_allclose(fan(loaded.with_data(monthly(WALK))), fan(pool), rtol=1e-12)


@pytest.mark.parametrize(
    ("data", "message"), [([1.0, 2.0], "at least 3"), (NOISE.reshape(40, 9), "forecast_each")]
)
def test_too_little_and_too_much_are_refused(data, message):
    with pytest.raises(gs.InputError, match=message):
        gs.autofit(data)
