"""Simulations, forecasts and artificial samples: paths from their histories."""

from typing import Any

import numpy as np

from gsmar_pp._util.arrays import Array, history_windows
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.histories import choose_histories, stationary_windows
from gsmar_pp.dynamics.paths import Paths, check_size, join_paths, simulate_paths
from gsmar_pp.dynamics.processes import LabelledProcess, ParameterDraws, share_out


def simulate(
    process: LabelledProcess,
    draws: ParameterDraws | None,
    history: Any,
    regimes: Any,
    steps: int,
    n_paths: int,
    run: Run,
) -> Paths:
    """`history` and `regimes` are as the user gave them."""
    check_size(process.regimes, steps, n_paths)
    parts = []
    for drawn, count, part in share_out(process, draws, n_paths, run):
        random = part.generator()
        histories = choose_histories(drawn, history, regimes, count, random)
        windows = histories.windows
        if len(windows) > 1:
            windows = histories.pick(count, random)
        parts.append(simulate_paths(drawn.regimes, windows, steps, count, part))
    return join_paths(parts)


def forecast(
    process: LabelledProcess, draws: ParameterDraws | None, horizon: int, n_paths: int, run: Run
) -> tuple[Paths, list[OneStepDistribution]]:
    """Paths from the end of the data, and the exact first step under each of the values used."""
    check_size(process.regimes, horizon, n_paths)
    window = history_windows(process.data.to_numpy(), process.regimes.p)[-1:]
    parts = []
    first_steps = []
    for drawn, count, part in share_out(process, draws, n_paths, run):
        parts.append(simulate_paths(drawn.regimes, window, horizon, count, part))
        first_steps.append(OneStepDistribution.after(drawn.regimes, window))
    return join_paths(parts), first_steps


def simulate_sample(
    regimes: Regimes,
    n_obs: int,
    run: Run,
    initial: Array | None = None,
    random: np.random.Generator | None = None,
) -> Array:
    """(p + n_obs, d), oldest first. Its first p rows are `initial`, or else a stationary draw.

    `random` makes that draw, in place of the run's generator.
    """
    check_size(regimes, n_obs, 1)
    if initial is None:
        window = stationary_windows(regimes, 1, random or run.generator())
    else:
        window = history_windows(initial, regimes.p)
    later = simulate_paths(regimes, window, n_obs, 1, run).y[0]
    return np.vstack([window[0, ::-1], later])


def simulate_like(
    likelihood: Likelihood, regimes: Regimes, run: Run, random: np.random.Generator | None = None
) -> Array:
    """A sample as long as the data, which starts as they do if the likelihood is conditional."""
    spec = likelihood.spec
    initial = likelihood.frame.to_numpy()[: spec.p] if spec.conditional else None
    return simulate_sample(regimes, likelihood.n_obs, run, initial, random)
