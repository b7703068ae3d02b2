"""A small call of each study, which gives a frame of all that it found."""

from functools import cache
from pathlib import Path

import gsmar_pp as gs


@cache
def example_fit(gaussian=2):
    return gs.GSMAR(gs.example_data()[["gdp_growth", "inflation"]], 1, gaussian=gaussian).fit(
        seed=1
    )


STUDIES = {
    "select": lambda **where: (
        gs.select(example_fit().model.data, [1, 2], rounds=10, seed=1, **where).table
    ),
    "regime_test": lambda **where: (
        gs.regime_test(example_fit(1), example_fit(), 16, rounds=10, seed=1, **where).replicates
    ),
    "bootstrap": lambda **where: gs.bootstrap(example_fit(), 12, rounds=5, seed=1, **where).params,
    "residual_tests": lambda **where: (
        gs.bootstrap(example_fit(), 6, rounds=0, seed=1).residual_tests(1, **where).table
    ),
    "backtest": lambda **where: (
        gs.backtest(
            example_fit(), -9, 2, n_paths=200, search_every=2, rounds=20, seed=1, **where
        ).forecasts
    ),
    "forecast_each": lambda **where: (
        gs.forecast_each(gs.example_data()[:30], 2, n_paths=100, seed=1, **where).table
    ),
}

# What releases wrote, and the calls that wrote the checkpoints. Neither is ever changed or removed.
RELEASED = Path(__file__).parents[1] / "released"
RELEASED_STUDIES = {
    "select": lambda fit, file: gs.select(
        fit.model.data, 1, student=1, seed=5, checkpoint=file
    ).table["loglik"],
    "regime_test": lambda fit, file: gs.regime_test(
        example_fit(1), example_fit(2), 2, seed=5, checkpoint=file
    ).replicates["statistic"],
    "bootstrap": lambda fit, file: gs.bootstrap(
        fit, 2, rounds=0, seed=5, checkpoint=file
    ).params.iloc[-1],
    "residual_tests": lambda fit, file: (
        gs.bootstrap(fit, 2, rounds=0, seed=5).residual_tests(1, checkpoint=file).table["p_value"]
    ),
    "backtest": lambda fit, file: gs.backtest(fit, -2, seed=5, checkpoint=file).forecasts["crps"],
}
