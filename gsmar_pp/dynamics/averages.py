"""For each draw of the parameters, the mean response over the same histories.

A draw's paths take the histories in turn, so the noise of the mean depends on their total number.
A pilot finds how many keep that noise small beside the spread between the draws.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import PATH
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.histories import HistorySource, response_histories
from gsmar_pp.dynamics.leverage import check_leverage, leverage_of
from gsmar_pp.dynamics.processes import LabelledProcess, ProcessDraws
from gsmar_pp.dynamics.request import HistoryRequest, ResponseRequest
from gsmar_pp.dynamics.rescaling import rescale, scale_factors
from gsmar_pp.dynamics.response_draws import Pairing, ResponseDraws
from gsmar_pp.dynamics.response_paths import Impulses, after_all, after_each, impulses_after

_PILOT_DRAWS = 24
# The noise may have this share of the draws' variance, over n_paths: 5% by default, which widens a
# band by 2.5%.
_NOISE_BY_PATHS = 12.5
_ROUNDING = 1e-20  # of a variance, relative to the squared response

_Summary = Callable[[LabelledProcess, Impulses, ResponseRequest, int, Run], Array]


@dataclass(frozen=True, eq=False)
class _Job:
    """What all the draws share."""

    summarise: _Summary
    request: ResponseRequest
    source: HistorySource
    n_histories: int  # of those that are drawn
    n_pairs: int  # for each history

    def run(self, draws: list[LabelledProcess], run: Run) -> tuple[Array, Array]:
        """A summary for each draw, and the extremes and the median of its leverage."""
        seeds = [part.seed for part in Run(run.seed).parts(len(draws))]
        parts: list[tuple[Array, Array]] = []
        tasks = ((drawn.bare(), seed) for drawn, seed in zip(draws, seeds, strict=True))
        run.execute(_of_one_draw, self, tasks, len(draws), parts.append)
        values, leverage = zip(*parts, strict=True)
        return np.array(values), np.concatenate(leverage)


def _of_one_draw(job: _Job, process: LabelledProcess, seed: int) -> tuple[Array, Array]:
    run = Run(seed)
    histories = job.source(process.regimes, job.n_histories, run.generator())
    impulses = impulses_after(process, histories, job.request)
    leverage = np.sort(leverage_of(impulses.impacts, job.request), axis=0)
    summary = job.summarise(process, impulses, job.request, job.n_pairs, run)
    return summary, leverage[[0, len(leverage) // 2, -1]]


def _job(
    summarise: _Summary,
    process: LabelledProcess,
    draws: ProcessDraws,
    request: ResponseRequest,
    start: HistoryRequest,
) -> _Job:
    with_next = request.sizes.values is None
    source = response_histories(process, start.history, start.regimes, with_next, draws)
    return _Job(summarise, request, source, start.n_histories, start.n_pairs)


def averaged_responses(
    process: LabelledProcess,
    draws: ProcessDraws,
    request: ResponseRequest,
    start: HistoryRequest,
    run: Run,
) -> ResponseDraws:
    job = _job(after_all, process, draws, request, start)
    drawn = draws.thinned_processes()
    job = replace(job, n_pairs=_enough_pairs(job, drawn, start.n_paths, run))
    values, leverage = job.run(drawn, run)
    check_leverage(request, leverage, "draws and histories", is_one_process=False)
    rescale(request.shocks, request.scale_rules, values, "draws")
    return ResponseDraws(values, Pairing.of(drawn), PATH)


def _enough_pairs(job: _Job, draws: list[LabelledProcess], n_paths: int, run: Run) -> int:
    """For each history, from some draws that are each simulated twice."""
    count = len(job.source(draws[0].regimes, job.n_histories, run.generator()).windows)
    fewest = min(-(-n_paths // count), job.n_pairs)
    if fewest == job.n_pairs or len(draws) == 1:
        return job.n_pairs
    pilot = replace(job, summarise=_twice, n_pairs=fewest)
    values, _ = pilot.run(draws[:: -(-len(draws) // _PILOT_DRAWS)], Run(run.seed + 1, run.workers))
    first, second = values.swapaxes(0, 1)[..., : draws[0].regimes.d, :]
    noise = np.square(first - second).mean(axis=0) / 2
    total = (first.var(axis=0, ddof=1) + second.var(axis=0, ddof=1)) / 2
    is_noisy = noise > _ROUNDING * np.square(first).max(axis=(0, 2))[:, None]
    shares = np.divide(noise, np.maximum(total, noise), out=np.zeros_like(noise), where=is_noisy)
    # Over the horizons, since the few draws leave each single share rough.
    share = shares.mean(axis=1).max()
    allowed = _NOISE_BY_PATHS / n_paths * (1 - share)
    wanted = fewest * share / allowed if allowed else np.inf
    return int(np.clip(np.ceil(wanted), fewest, job.n_pairs))


def _twice(
    process: LabelledProcess, impulses: Impulses, request: ResponseRequest, n_pairs: int, run: Run
) -> Array:
    return np.array([after_all(process, impulses, request, n_pairs, part) for part in run.parts(2)])


def averaged_shares(
    process: LabelledProcess,
    draws: ProcessDraws,
    request: ResponseRequest,
    start: HistoryRequest,
    run: Run,
) -> ResponseDraws:
    """Every history has all its paths, because noise would add to the squares of its responses."""
    drawn = draws.thinned_processes()
    values, _ = _job(_mean_shares, process, draws, request, start).run(drawn, run)
    return ResponseDraws(values, Pairing.of(drawn), PATH)


def _mean_shares(
    process: LabelledProcess, impulses: Impulses, request: ResponseRequest, n_pairs: int, run: Run
) -> Array:
    means, _ = after_each(process, impulses, request, n_pairs, run)
    means *= scale_factors(request.scale_rules, means.mean(axis=0))
    return variance_shares(means).mean(axis=0)


def variance_shares(responses: Array) -> Array:
    """Each shock's share of the summed squared responses, for each history; NaN while none responds."""
    squares = np.square(responses).cumsum(axis=-3)
    with np.errstate(invalid="ignore"):
        return squares / squares.sum(axis=-1, keepdims=True)
