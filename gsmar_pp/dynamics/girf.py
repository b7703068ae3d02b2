"""Generalized impulse responses and their variance shares."""

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.memory import check_memory
from gsmar_pp._util.pipeline import Task
from gsmar_pp.core._native import PATH_BLOCK, PathEngine
from gsmar_pp.core.densities import Conditional
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.engine import Run, step_work
from gsmar_pp.dynamics.request import Request, scale_factors

_TASK_NANOSECONDS = 4_000_000


def check_size(regimes: Regimes, request: Request, histories: int, jobs: int) -> None:
    each = (request.horizon + 1) * (regimes.d + regimes.count) * len(request.shocks)
    inputs = 3 * regimes.d * (regimes.p + regimes.d + regimes.count)
    check_memory(
        histories * (2 * each + inputs) + 16 * jobs * each,
        "Ask for fewer histories, shocks or horizons.",
    )


def _respond(
    shared: tuple[PathEngine, Request], rows: slice, pairs: range, *by_history: Array
) -> tuple[slice, Array]:
    engine, request = shared
    lags, impacts, extractors = by_history
    return rows, engine.respond(
        range(rows.start, rows.stop),
        pairs,
        request.horizon,
        lags,
        impacts,
        extractors,
        request.sizes,
        request.cumulative,
    )


def generalized_responses(
    regimes: Regimes, windows: Array, request: Request, paths: int, run: Run
) -> tuple[Array, Array]:
    """The responses and their Monte Carlo standard errors: (history, horizon, d + M, shock) each."""
    matrices = Conditional.after(regimes, windows).impact_matrices(request.recursive)
    inverses = np.linalg.inv(matrices / regimes.units[:, None]) / regimes.units
    impacts, extractors = matrices[:, :, request.shocks].swapaxes(1, 2), inverses[:, request.shocks]
    engine, lags, pairs = (
        run.engine(regimes, request.recursive),
        windows - regimes.process_mean,
        (paths + 1) // 2,
    )
    totals = np.zeros(
        (2, len(windows), request.horizon + 1, regimes.d + regimes.count, len(request.shocks))
    )

    def add(result: tuple[slice, Array]) -> None:
        totals[:, result[0]] += result[1]

    block_work = PATH_BLOCK * (request.horizon + 1) * (1 + len(request.shocks)) * step_work(regimes)
    chunk = PATH_BLOCK // 2 * (1 + _TASK_NANOSECONDS // block_work)
    together = max(1, chunk // max(pairs, PATH_BLOCK // 2))
    firsts, starts = range(0, len(windows), together), range(0, pairs, chunk)

    def task(first: int, start: int) -> Task:
        rows = slice(first, min(first + together, len(windows)))
        pairs_here = range(start, min(start + chunk, pairs))
        return rows, pairs_here, lags[rows], impacts[rows], extractors[rows]

    tasks = (task(first, start) for first in firsts for start in starts)
    run.execute(_respond, (engine, request), tasks, len(firsts) * len(starts), add, engine.stop)
    totals /= pairs
    means, errors = totals
    errors -= means**2
    errors[:] = np.sqrt(np.maximum(errors, 0) / (pairs - 1)) if pairs > 1 else np.nan
    factors = scale_factors(request, means)
    means *= factors
    errors *= abs(factors)
    return means, errors


def variance_shares(responses: Array) -> Array:
    """Each shock's share of the summed squared responses, for each history; NaN while none responds."""
    squares = np.square(responses).cumsum(axis=1)
    with np.errstate(invalid="ignore"):
        return squares / squares.sum(axis=3, keepdims=True)
