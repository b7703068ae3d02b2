"""Paths from the end of the data."""

from typing import Any

import numpy as np

from gsmar_pp._util.arrays import full_windows, history_windows
from gsmar_pp._util.errors import warn
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data.sample import Sample
from gsmar_pp.dynamics.conditioning import conditioned_paths
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.paths import Paths, check_size, join_paths, simulate_paths
from gsmar_pp.dynamics.processes import LabelledProcess, ParameterDraws, share_out

_FEW_EFFECTIVE_PATHS = 100


def forecast(
    process: LabelledProcess,
    draws: ParameterDraws | None,
    exog: Any,
    horizon: int,
    n_paths: int,
    run: Run,
) -> tuple[Paths, list[OneStepDistribution]]:
    """Paths from the last complete row, and the exact first step under each of the values used.

    There is no such step unless the last p rows are complete.
    """
    sample = process.data
    p = process.regimes.p
    last_full_window = int(np.flatnonzero(full_windows(sample.complete, p))[-1])
    recent = sample.rows(slice(last_full_window, None))
    check_size(process.regimes, max(horizon, len(recent.frame) - p), n_paths)
    regressors = sample.regressors_from(sample.forecast_start, horizon, exog)
    parts = []
    first_steps = []
    effective_paths = 0.0
    for drawn, count, part in share_out(process, draws, n_paths, run):
        regimes = drawn.regimes
        if len(recent.frame) == p:
            window = history_windows(recent.less_regressors(regimes.exog), p)
            paths, worth = simulate_paths(regimes, window, horizon, count, part), float(count)
            first_steps.append(OneStepDistribution.after(regimes, window).shifted(regressors[0]))
        else:
            paths, worth = _through_missing_values(regimes, recent, horizon, count, part)
        if regressors.size:
            paths.y[:] += regressors @ regimes.exog.T
        parts.append(paths)
        effective_paths += worth
    if effective_paths < min(_FEW_EFFECTIVE_PATHS, n_paths / 2):
        warn(
            "The last rows are so unlikely after the missing values before them that the forecast "
            f"rests on about {effective_paths:.0f} paths. Raise n_paths."
        )
    return join_paths(parts), first_steps


def _through_missing_values(
    regimes: Regimes, recent: Sample, horizon: int, count: int, run: Run
) -> tuple[Paths, float]:
    """Paths of y - Gamma z, and how many they are worth. `recent` starts with p complete rows."""
    rows = recent.less_regressors(regimes.exog)
    sums = recent.known_sums(regimes.exog)
    incomplete = len(rows) - recent.forecast_start
    found = conditioned_paths(regimes, rows, sums, incomplete, count, run.generator())
    if incomplete >= horizon:
        return found.paths.take(np.s_[:, :horizon]), found.effective_paths
    later = simulate_paths(regimes, found.windows, horizon - incomplete, count, run)
    return join_paths([found.paths, later], axis=1), found.effective_paths
