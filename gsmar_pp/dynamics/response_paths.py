"""Runs the path engine for the generalized responses of one set of parameters.

Unlike in Koop, Pesaran and Potter (1996), shocked and baseline paths come in antithetic pairs and are
averaged as conditional means, which lowers the Monte Carlo error and leaves the expectation as it is.
"""

from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.pipeline import Task
from gsmar_pp.core._native import PATH_BLOCK, PathEngine
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.observed import Observed
from gsmar_pp.dynamics.engine import Run, step_work
from gsmar_pp.dynamics.histories import Histories
from gsmar_pp.dynamics.processes import LabelledProcess
from gsmar_pp.dynamics.request import ResponseRequest
from gsmar_pp.dynamics.sizes import cannot_move

_TASK_NANOSECONDS = 4_000_000


class Impulses(NamedTuple):
    """What strikes after each history. To the engine, each size of each shock is one more shock."""

    lags: Array  # (history, p, d), less the process mean
    impacts: Array  # (history, shock, d): columns of B_t
    extractors: Array  # (history, shock, d): rows of its inverse
    sizes: Array  # (history, shock), in standard deviations

    def rows(self, rows: slice) -> "Impulses":
        return Impulses(*(part[rows] for part in self))


def impulses_after(
    process: LabelledProcess, histories: Histories, request: ResponseRequest
) -> Impulses:
    identification = process.identification
    if request.follows_all:
        identification = identification.completed()
    shocks = request.shocks.positions * request.sizes.count
    one_step = OneStepDistribution.after(process.regimes, histories.windows)
    matrices = identification.impacts(one_step)
    extractors = identification.extractors(one_step, matrices)[:, shocks]
    sizes: Array
    if request.sizes.values is not None:
        sizes = request.sizes.values / unit_effects(matrices, request)[:, None]
    elif (values := histories.next_values) is not None:
        sizes = extractors @ Observed.of(one_step, values).errors[..., None]
    return Impulses(
        histories.windows - process.regimes.process_mean,
        matrices[:, :, shocks].swapaxes(1, 2),
        extractors,
        sizes.reshape(len(matrices), -1),
    )


def unit_effects(matrices: Array, request: ResponseRequest) -> Array:
    """(matrix, shock): what one standard deviation is in the units of the request's sizes."""
    variables = request.sizes.variables
    if variables is None:
        return np.ones((len(matrices), request.n_shocks))
    effects = matrices[:, variables, request.shocks.positions]
    if (is_unmoved := (effects == 0).any(axis=0)).any():
        place = int(is_unmoved.argmax())
        raise cannot_move(request.shocks, variables[place], place)
    return effects


def after_each(
    process: LabelledProcess, impulses: Impulses, request: ResponseRequest, n_pairs: int, run: Run
) -> tuple[Array, Array]:
    """(history, size, horizon, d + M, shock): the responses, and their Monte Carlo errors."""
    means, errors = _moments(process, impulses, request, n_pairs, False, run)
    # In place, since the result may take much of the memory.
    errors -= means**2
    errors[:] = np.sqrt(np.maximum(errors, 0) / (n_pairs - 1)) if n_pairs > 1 else np.nan
    return means, errors


def after_all(
    process: LabelledProcess, impulses: Impulses, request: ResponseRequest, n_pairs: int, run: Run
) -> Array:
    """The mean of those responses, from so many pairs for each history, in memory for one."""
    means, _ = _moments(process, impulses, request, n_pairs * len(impulses.lags), True, run)
    return means[0]


def _sums_over_pairs(
    shared: tuple[PathEngine, int, np.ndarray], rows: range, pairs: range, impulses: Impulses
) -> tuple[range, Array]:
    engine, horizon, cumulative = shared
    return rows, engine.respond(rows, pairs, horizon, *impulses, cumulative)


def _moments(
    process: LabelledProcess,
    impulses: Impulses,
    request: ResponseRequest,
    n_pairs: int,
    together: bool,
    run: Run,
) -> Array:
    """The mean over the pairs of the responses and of their squares, by history or all `together`."""
    regimes = process.regimes
    engine = run.engine(regimes, process.identification.roots)
    n_rows = 1 if together else len(impulses.lags)
    n_shocks = impulses.sizes.shape[1]

    # A task has several histories, or some of the pairs of one.
    block_work = PATH_BLOCK * (request.horizon + 1) * (1 + n_shocks) * step_work(regimes)
    task_pairs = PATH_BLOCK // 2 * (1 + _TASK_NANOSECONDS // block_work)
    task_rows = max(1, task_pairs // max(n_pairs, PATH_BLOCK // 2))
    first_rows = range(0, n_rows, task_rows)
    first_pairs = range(0, n_pairs, task_pairs)

    def task(first_row: int, first_pair: int) -> Task:
        rows = range(first_row, min(first_row + task_rows, n_rows))
        pairs = range(first_pair, min(first_pair + task_pairs, n_pairs))
        return rows, pairs, impulses if together else impulses.rows(slice(rows.start, rows.stop))

    shape = (n_rows, request.horizon + 1, regimes.d + regimes.count)
    totals = np.zeros((2, *shape, n_shocks))

    def add(result: tuple[range, Array]) -> None:
        rows, sums = result
        totals[:, rows.start : rows.stop] += sums

    tasks = (task(row, pair) for row in first_rows for pair in first_pairs)
    shared = (engine, request.horizon, request.cumulative)
    n_tasks = len(first_rows) * len(first_pairs)
    if n_tasks == 1 and run.workers.executor is None:  # a thread would take as long to start
        add(_sums_over_pairs(shared, *next(tasks)))
    else:
        run.execute(_sums_over_pairs, shared, tasks, n_tasks, add, engine.stop)
    totals /= n_pairs
    return np.moveaxis(totals.reshape(2, *shape, request.sizes.count, -1), -2, 2)
