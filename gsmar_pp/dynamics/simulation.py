"""Simulations and artificial samples: paths from their histories."""

from typing import Any

import numpy as np

from gsmar_pp._util.arrays import Array, history_windows
from gsmar_pp._util.errors import InputError
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.histories import Histories, read_history, stationary_windows
from gsmar_pp.dynamics.paths import Paths, check_size, join_paths, simulate_paths
from gsmar_pp.dynamics.processes import LabelledProcess, ProcessDraws, share_out


def simulate(
    process: LabelledProcess,
    draws: ProcessDraws | None,
    history: Any,
    regimes: Any,
    exog: Any,
    steps: int,
    n_paths: int,
    run: Run,
) -> Paths:
    """`history`, `regimes` and `exog` are as the user gave them."""
    check_size(process.regimes, steps, n_paths)
    if process.sample is None and exog is not None:
        raise InputError("A Process has no regressors, so it takes no exog.")
    sample = process.sample
    ahead = (
        np.empty(0) if sample is None else sample.regressors_from(len(sample.frame), steps, exog)
    )
    source = read_history(process, history, regimes)
    parts = []
    for drawn, count, part in share_out(process, draws, n_paths, run):
        random = part.generator()
        histories = source(drawn.regimes, count, random)
        if len(histories.windows) > 1:
            histories = histories.pick(count, random)
        paths = simulate_paths(drawn.regimes, histories.windows, steps, count, part)
        if ahead.size:
            paths.y[:] += _effects_after(drawn, histories, ahead)
        parts.append(paths)
    return join_paths(parts)


def _effects_after(process: LabelledProcess, histories: Histories, ahead: Array) -> Array:
    """Gamma z, given the z `ahead` of the data. A trend and seasons go on from a history's date."""
    exog = process.regimes.exog
    if histories.next_rows is None:
        return ahead @ exog.T
    own = len(process.data.exog_names)
    of_terms = np.vstack([process.data.regressors, ahead])[:, own:] @ exog[:, own:].T
    rows = histories.next_rows[:, None] + np.arange(len(ahead))
    return of_terms[rows] + ahead[:, :own] @ exog[:, :own].T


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
    """Values for the rows of the data, with their regressors.

    If the likelihood is conditional, they are the data's up to the lags of its first term.
    """
    sample = likelihood.sample
    p = regimes.p
    first = int(likelihood.counted.argmax())
    values = np.array(sample.less_regressors(regimes.exog))
    initial = values[first : first + p] if likelihood.spec.conditional else None
    values[first:] = simulate_sample(regimes, len(values) - first - p, run, initial, random)
    return values + sample.regressors @ regimes.exog.T if regimes.exog.size else values
