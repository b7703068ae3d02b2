"""Generalized impulse responses, and their shares of the forecast error variance.

The responses are those of Koop, Pesaran and Potter (1996), to the structural shocks of Virolainen
(2020, appendix B), and the shares those of Lanne and Nyberg (2016). Unlike there, shocked and
baseline paths come in antithetic pairs and are averaged as conditional means, which lowers the Monte
Carlo error and leaves the expectation as it is.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.memory import check_memory
from gsmar_pp._util.pipeline import Task
from gsmar_pp.core._native import PATH_BLOCK, PathEngine
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.engine import Run, step_work
from gsmar_pp.dynamics.histories import (
    Histories,
    is_data,
    is_stationary,
    read_history,
    with_next_values,
)
from gsmar_pp.dynamics.processes import LabelledProcess, ParameterDraws, share_out
from gsmar_pp.dynamics.request import ResponseRequest, scale_factors

_TASK_NANOSECONDS = 4_000_000
_MAX_PATHS = 10**15


@dataclass(frozen=True, eq=False)
class ResponsesByHistory:
    """The mean over the paths of each history: (history, size, horizon, d + M, shock).

    The d variables are followed by the M mixing weights.
    """

    means: Array
    std_errors: Array  # from the paths
    labels: pd.Index | None  # None where the histories were drawn
    has_one_history: bool  # so that the responses differ only in their parameters, if at all

    @property
    def std_error_of_mean(self) -> Array:
        """The Monte Carlo error of the mean over the histories."""
        if self.labels is None and len(self.means) > 1:
            # The spread between drawn histories already holds the noise of their paths.
            variance = self.means.var(axis=0, ddof=1)
        else:
            variance = np.square(self.std_errors).mean(axis=0)
        return np.sqrt(variance / len(self.means))


def generalized_responses(
    process: LabelledProcess,
    draws: ParameterDraws | None,
    request: ResponseRequest,
    history: Any,
    regimes: Any,
    n_histories: int,
    n_paths: int,
    run: Run,
) -> ResponsesByHistory:
    """`history`, `regimes` and the two counts are as the user gave them."""
    n_histories = whole_number("n_histories", n_histories, 1)
    n_paths = whole_number("n_paths", n_paths, 1)
    if n_paths > _MAX_PATHS:
        raise InputError(f"n_paths is {n_paths:,}, and the limit is 1e15.")
    if draws is not None or is_stationary(history):
        _check_size(process.regimes, request, n_histories, run.workers.jobs)
    source = read_history(process, history, regimes)

    def histories_of(drawn: LabelledProcess, count: int, random: np.random.Generator) -> Histories:
        histories = source(drawn.regimes, count, random)
        if request.sizes is None:
            return with_next_values(drawn, histories, is_data(history))
        return histories

    if draws is None:
        histories = histories_of(process, n_histories, run.generator())
        _check_size(process.regimes, request, len(histories.windows), run.workers.jobs)
        means, errors = _after_histories(process.regimes, histories, request, n_paths, run)
        labels = None if histories.sampled else histories.labels
        return ResponsesByHistory(means, errors, labels, len(means) == 1)

    # Each draw has few histories, so the draws run side by side, each on one thread.
    tasks = []
    for drawn, count, part in share_out(process, draws, n_histories, Run(run.seed)):
        random = part.generator()
        histories = histories_of(drawn, count, random)
        tasks.append((drawn.regimes, histories.pick(count, random), part.seed))
    parts: list[tuple[Array, Array]] = []
    run.execute(_of_one_draw, (request, n_paths), iter(tasks), len(tasks), parts.append)
    means, errors = map(np.concatenate, zip(*parts, strict=True))
    has_one_history = len(histories.windows) == 1 and not histories.sampled
    return ResponsesByHistory(means, errors, None, has_one_history)


def variance_shares(responses: Array) -> Array:
    """Each shock's share of the summed squared responses, for each history; NaN while none responds."""
    squares = np.square(responses).cumsum(axis=-3)
    with np.errstate(invalid="ignore"):
        return squares / squares.sum(axis=-1, keepdims=True)


def _check_size(regimes: Regimes, request: ResponseRequest, histories: int, jobs: int) -> None:
    each = (request.horizon + 1) * (regimes.d + regimes.count) * len(request.shocks)
    each *= request.size_count
    inputs = 3 * regimes.d * (regimes.p + regimes.d + regimes.count)
    check_memory(
        histories * (2 * each + inputs) + 16 * jobs * each,
        "Ask for fewer histories, shocks or horizons.",
    )


def _of_one_draw(
    shared: tuple[ResponseRequest, int], regimes: Regimes, histories: Histories, seed: int
) -> tuple[Array, Array]:
    request, n_paths = shared
    return _after_histories(regimes, histories, request, n_paths, Run(seed))


def _sums_over_pairs(
    shared: tuple[PathEngine, ResponseRequest],
    rows: slice,
    pairs: range,
    lags: Array,
    impacts: Array,
    extractors: Array,
    sizes: Array,
) -> tuple[slice, Array]:
    """The sums of the responses and of their squares, for some histories and pairs of paths."""
    engine, request = shared
    histories = range(rows.start, rows.stop)
    sums = engine.respond(
        histories,
        pairs,
        request.horizon,
        lags,
        impacts,
        extractors,
        sizes,
        request.cumulative,
    )
    return rows, sums


def _after_histories(
    regimes: Regimes, histories: Histories, request: ResponseRequest, n_paths: int, run: Run
) -> tuple[Array, Array]:
    """The responses after each history, and their Monte Carlo standard errors."""
    windows = histories.windows
    # To the engine, each size of each shock is one more shock against the same baseline.
    shocks = request.shocks * request.size_count
    # A column of B_t is a shock's impact, and a row of its inverse extracts it from an error.
    one_step = OneStepDistribution.after(regimes, windows)
    matrices = one_step.impact_matrices(request.recursive)
    if (values := histories.next_values) is None:
        sizes = np.broadcast_to(np.ravel(request.sizes), (len(windows), len(shocks)))  # type: ignore[arg-type]
    else:
        probabilities = one_step.regime_probabilities(values)
        sizes = one_step.structural_shocks(values, probabilities, matrices)[:, shocks]
    inverses = regimes.inverse(matrices)
    impacts = matrices[:, :, shocks].swapaxes(1, 2)
    extractors = inverses[:, shocks]
    lags = windows - regimes.process_mean
    engine = run.engine(regimes, request.recursive)

    # A task has several histories, or some of the pairs of one.
    n_pairs = (n_paths + 1) // 2
    block_work = PATH_BLOCK * (request.horizon + 1) * (1 + len(shocks)) * step_work(regimes)
    task_pairs = PATH_BLOCK // 2 * (1 + _TASK_NANOSECONDS // block_work)
    task_histories = max(1, task_pairs // max(n_pairs, PATH_BLOCK // 2))
    first_histories = range(0, len(windows), task_histories)
    first_pairs = range(0, n_pairs, task_pairs)

    def task(first_history: int, first_pair: int) -> Task:
        rows = slice(first_history, min(first_history + task_histories, len(windows)))
        pairs = range(first_pair, min(first_pair + task_pairs, n_pairs))
        return rows, pairs, lags[rows], impacts[rows], extractors[rows], sizes[rows]

    shape = (len(windows), request.horizon + 1, regimes.d + regimes.count)
    totals = np.zeros((2, *shape, len(shocks)))

    def add(result: tuple[slice, Array]) -> None:
        rows, sums = result
        totals[:, rows] += sums

    tasks = (task(history, pair) for history in first_histories for pair in first_pairs)
    n_tasks = len(first_histories) * len(first_pairs)
    run.execute(_sums_over_pairs, (engine, request), tasks, n_tasks, add, engine.stop)

    # In place, since the result may take much of the memory.
    totals /= n_pairs
    means, errors = np.moveaxis(totals.reshape(2, *shape, request.size_count, -1), -2, 2)
    errors -= means**2
    errors[:] = np.sqrt(np.maximum(errors, 0) / (n_pairs - 1)) if n_pairs > 1 else np.nan
    factors = scale_factors(request, means)
    means *= factors
    errors *= abs(factors)
    return means, errors
