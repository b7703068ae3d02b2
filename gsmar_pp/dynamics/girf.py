"""Generalized impulse responses, and their shares of the forecast error variance.

The responses are those of Koop, Pesaran and Potter (1996), to the structural shocks of Virolainen
(2020, appendix B), and the shares those of Lanne and Nyberg (2016).
"""

from dataclasses import replace

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.memory import check_memory
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.averages import averaged_responses, averaged_shares, variance_shares
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.histories import Histories, is_stationary, response_histories
from gsmar_pp.dynamics.leverage import check_leverage, leverage_of
from gsmar_pp.dynamics.processes import LabelledProcess, ProcessDraws, share_out
from gsmar_pp.dynamics.request import HistoryRequest, ResponseRequest
from gsmar_pp.dynamics.rescaling import rescale, scale_factors
from gsmar_pp.dynamics.response_draws import Pairing, ResponseDraws
from gsmar_pp.dynamics.response_paths import after_each, impulses_after


def generalized_responses(
    process: LabelledProcess,
    draws: ProcessDraws | None,
    request: ResponseRequest,
    start: HistoryRequest,
    run: Run,
) -> ResponseDraws:
    _check_request(process, draws, request, start, run)
    if draws is None:
        found = _of_one_process(process, request, start, run)
        if not start.average:
            return found
        mean = _averaged(found)
        factors = scale_factors(request.scale_rules, mean.values)
        return replace(
            mean, values=mean.values * factors, path_error=mean.std_error * abs(factors[0])
        )
    if start.average:
        return averaged_responses(process, draws, request, start, run)
    return _of_draws_and_histories(process, draws, request, start, run)


def generalized_shares(
    process: LabelledProcess,
    draws: ProcessDraws | None,
    request: ResponseRequest,
    start: HistoryRequest,
    run: Run,
) -> ResponseDraws:
    """An average is that of the histories' own shares."""
    _check_request(process, draws, request, start, run)
    if draws is not None and start.average:
        return averaged_shares(process, draws, request, start, run)
    if draws is not None:
        found = _of_draws_and_histories(process, draws, request, start, run)
    else:
        found = _of_one_process(process, request, start, run)
    if not start.average:
        return replace(found, values=variance_shares(found.values))
    factors = scale_factors(request.scale_rules, found.values.mean(axis=0))
    return _averaged(replace(found, values=variance_shares(found.values * factors)))


def _check_request(
    process: LabelledProcess,
    draws: ProcessDraws | None,
    request: ResponseRequest,
    start: HistoryRequest,
    run: Run,
) -> None:
    """Before any histories are drawn."""
    if draws is not None and start.average:
        _check_size(process.regimes, request, len(draws.thinned_draws), run)
    if is_stationary(start.history) or (draws is not None and not start.average):
        _check_size(process.regimes, request, start.n_histories, run)


def _check_size(regimes: Regimes, request: ResponseRequest, count: int, run: Run) -> None:
    each = (request.horizon + 1) * (regimes.d + regimes.count) * request.n_shocks
    each *= request.sizes.count
    inputs = 3 * regimes.d * (regimes.p + regimes.d + regimes.count)
    check_memory(
        count * (2 * each + inputs) + 16 * run.workers.jobs * each,
        "Ask for fewer histories, shocks or horizons.",
    )


def _averaged(found: ResponseDraws) -> ResponseDraws:
    return replace(
        found,
        values=found.values.mean(axis=0, keepdims=True),
        pairing=found.pairing.averaged(),
        labels=None,
        path_error=found.std_error,
    )


def _of_one_process(
    process: LabelledProcess, request: ResponseRequest, start: HistoryRequest, run: Run
) -> ResponseDraws:
    """One for each history. They are not yet rescaled if they are to be averaged."""
    regimes = process.regimes
    source = response_histories(process, start.history, start.regimes, request.sizes.values is None)
    histories = source(regimes, start.n_histories, run.generator())
    count = len(histories.windows)
    _check_size(regimes, request, count, run)
    impulses = impulses_after(process, histories, request)
    check_leverage(
        request, leverage_of(impulses.impacts, request), "histories", is_one_process=True
    )
    means, errors = after_each(process, impulses, request, start.n_pairs, run)
    if not start.average:
        _rescale(request, means, errors, impulses.sizes, "histories")
    return ResponseDraws(
        means,
        Pairing.of([process], [histories.windows] if count > 1 else []),
        labels=None if histories.sampled else histories.labels,
        # The spread between drawn histories already holds the noise of their paths.
        path_error=None if histories.sampled and count > 1 else _error_of_mean(errors),
        has_one_history=count == 1,
        n_histories=count,
    )


def _of_draws_and_histories(
    process: LabelledProcess,
    draws: ProcessDraws,
    request: ResponseRequest,
    start: HistoryRequest,
    run: Run,
) -> ResponseDraws:
    """Each draw has few histories, so the draws run side by side, each on one thread."""
    source = response_histories(process, start.history, start.regimes, request.sizes.values is None)
    tasks = []
    for drawn, count, part in share_out(process, draws, start.n_histories, Run(run.seed)):
        random = part.generator()
        histories = source(drawn.regimes, count, random)
        tasks.append((drawn.bare(), histories.pick(count, random), part.seed))
    parts: list[tuple[Array, ...]] = []
    shared = (request, start.n_pairs)
    run.execute(_of_one_draw, shared, iter(tasks), len(tasks), parts.append)
    means, errors, impacts, sizes = map(np.concatenate, zip(*parts, strict=True))
    check_leverage(request, leverage_of(impacts, request), "draws", is_one_process=False)
    _rescale(request, means, errors, sizes, "draws")
    has_one_history = len(histories.windows) == 1 and not histories.sampled
    windows = [] if has_one_history else [picked.windows for _, picked, _ in tasks]
    return ResponseDraws(
        means,
        Pairing.of([drawn for drawn, *_ in tasks], windows),
        path_error=errors[0] if len(means) == 1 else None,
        has_one_history=has_one_history,
    )


def _of_one_draw(
    shared: tuple[ResponseRequest, int], process: LabelledProcess, histories: Histories, seed: int
) -> tuple[Array, ...]:
    request, n_pairs = shared
    impulses = impulses_after(process, histories, request)
    means, errors = after_each(process, impulses, request, n_pairs, Run(seed))
    return means, errors, impulses.impacts, impulses.sizes


def _rescale(
    request: ResponseRequest, means: Array, errors: Array, sizes: Array, among: str
) -> None:
    """In place, since the result may take much of the memory."""
    signs = np.sign(sizes)[:, None] if request.sizes.values is None else None
    errors *= abs(rescale(request.shocks, request.scale_rules, means, among, signs))


def _error_of_mean(errors: Array) -> Array:
    return np.sqrt(np.square(errors).mean(axis=0) / len(errors))
