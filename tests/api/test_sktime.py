"""The adapter, against the pool and a few of sktime's own checks. benchmarks/many_series.py runs them all."""

import pytest
from numpy.testing import assert_allclose
from sktime.utils.estimator_checks import check_estimator

import gsmar_pp as gs
from gsmar_pp.sktime import MixtureForecaster

RATE = gs.example_data()["tbill"].to_period("Q")


def test_it_forecasts_and_updates_as_the_pool_does():
    forecaster = MixtureForecaster(n_paths=500, random_state=1).fit(RATE[:-9])
    forecaster.update(RATE[-9:-6], update_params=False)
    pool = gs.autofit(RATE[:-9], seed=1).with_data(RATE[:-6])
    expected = pool.forecast(4, n_paths=500, seed=1).to_frame(level=0.8).iloc[[0, 3]]
    assert_allclose(forecaster.predict([1, 4]), expected["median"])
    interval = forecaster.predict_interval([1, 4], coverage=0.8)
    assert_allclose(interval, expected[["lower", "upper"]])
    assert interval.index.equals(RATE.index[[-6, -3]])


@pytest.mark.tolerates(gs.FitWarning)
def test_missing_last_values_count_as_steps():
    forecaster = MixtureForecaster(n_paths=500, random_state=1)
    short = forecaster.fit(RATE[:-9]).predict([3])
    assert (
        forecaster.fit(RATE[:-7].mask(RATE.index[:-7] > RATE.index[-10])).predict([1]).equals(short)
    )


@pytest.mark.filterwarnings("ignore")
def test_it_keeps_sktimes_contract():
    checks = [
        "test_constructor",
        "test_valid_estimator_tags",
        "test_doctest_examples",
        "test_inheritance",
    ]
    found = check_estimator(
        MixtureForecaster, tests_to_run=checks, raise_exceptions=True, verbose=False
    )
    assert set(found.values()) == {"PASSED"}
