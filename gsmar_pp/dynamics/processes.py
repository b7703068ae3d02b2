"""What the Monte Carlo methods work on: one process, or weighted draws of it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from gsmar_pp._util.arrays import Array, full_windows, history_windows
from gsmar_pp._util.caching import Caching
from gsmar_pp._util.caveats import Caveat
from gsmar_pp._util.errors import InputError
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.heavy_tails import covariance_warnings
from gsmar_pp.core.identification import Identification, own_identification
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data.sample import Sample
from gsmar_pp.dynamics.engine import Run

T = TypeVar("T")

# Finds the shocks of some regimes. It can be sent to another process.
Rule = Callable[[Regimes], Identification]

MOST_DRAWS_USED = 1000


@dataclass(frozen=True, eq=False)
class LabelledProcess(Caching):
    """Regimes with the names of their variables and shocks, and their data if they have any."""

    regimes: Regimes
    variables: tuple[str, ...]
    shocks: tuple[str | int, ...]  # as a structural model names them
    sample: Sample | None = None
    rule: Rule = own_identification

    @classmethod
    def on(cls, likelihood: Likelihood, regimes: Regimes) -> LabelledProcess:
        return cls(regimes, likelihood.variables, likelihood.spec.shocks, likelihood.sample)

    @property
    def data(self) -> Sample:
        if self.sample is None:
            raise InputError('A Process has no data, so history must be "stationary" or an array.')
        return self.sample

    @cached_property
    def identification(self) -> Identification:
        """Found when first needed, which for a draw is on the worker that simulates it."""
        return self.rule(self.regimes)

    def bare(self) -> LabelledProcess:
        """For a task: without the data, and without caches that would outlive it."""
        return replace(self, regimes=replace(self.regimes), sample=None)


class ProcessDraws(ABC):
    """Weighted processes of the same series, each with its identification."""

    weights: Array | None = None  # which sum to 1; None where they are equal
    estimate: Regimes | None = None  # that replicates lie around

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def process(self, draw: int) -> LabelledProcess: ...

    @property
    def thinned_draws(self) -> Sequence[int]:
        """Evenly spaced ones of equal weight, which are enough for a band."""
        if self.weights is None:
            return range(0, len(self), -(-len(self) // MOST_DRAWS_USED))
        return _resampled(self.weights, min(len(self), MOST_DRAWS_USED), 0.5)

    def thinned_processes(self) -> list[LabelledProcess]:
        return list(map(self.process, self.thinned_draws))

    def picked(self, count: int, random: np.random.Generator) -> Sequence[int]:
        """So many of equal weight, at random."""
        if self.weights is None:
            return random.choice(len(self), count, replace=False).tolist()
        return random.permutation(_resampled(self.weights, count, random.random())).tolist()

    @cached_property
    def likeliest_regimes(self) -> np.ndarray:
        """As the function has them, for all draws alike: by the estimate, or else by the draws' mean."""
        judges: Iterable[Regimes] = (self.process(draw).regimes for draw in self.thinned_draws)
        if self.estimate is not None:
            judges = [self.estimate]
        return likeliest_regimes(self.process(0).data, judges)


def _resampled(weights: Array, count: int, offset: float) -> list[int]:
    """Systematic resampling (Kitagawa 1996), which takes each draw about as often as is due."""
    return np.searchsorted(weights.cumsum()[:-1], (np.arange(count) + offset) / count).tolist()


@dataclass(frozen=True, eq=False)
class ParameterDraws(ProcessDraws):
    """Many parameter vectors of one likelihood: a posterior's draws or a bootstrap's replicates."""

    likelihood: Likelihood
    vectors: Array  # (draw, parameter)
    estimate: Regimes | None = None

    def __len__(self) -> int:
        return len(self.vectors)

    def process(self, draw: int) -> LabelledProcess:
        regimes = self.likelihood.parameters.unpack(self.vectors[draw])
        return LabelledProcess.on(self.likelihood, regimes)

    @cached_property
    def covariance_warnings(self) -> list[Caveat]:
        """For a table of the parameters, where draws of df near 2 swell the covariances."""
        spec = self.likelihood.spec
        if not spec.student:
            return []
        # Unpacking thousands of draws for their df alone would take a second.
        parameters = self.likelihood.parameters
        is_df = np.array([entry.kind == "df" for entry in parameters.full_entries])
        df = np.full((len(self.vectors), spec.regimes), np.inf)
        df[:, spec.gaussian :] = [parameters.map.expand(vector)[is_df] for vector in self.vectors]
        return covariance_warnings(
            df,
            "The means, deviations and outer bounds of cov, impact and lambdas rest on it.",
        )


@dataclass(frozen=True, eq=False)
class ListedDraws(ProcessDraws):
    """Processes that are already at hand. None is left out of a band, since the user chose how many."""

    processes: Sequence[LabelledProcess]
    estimate: Regimes | None = None

    def __len__(self) -> int:
        return len(self.processes)

    def process(self, draw: int) -> LabelledProcess:
        return self.processes[draw]

    @property
    def thinned_draws(self) -> Sequence[int]:
        return range(len(self))


@dataclass(frozen=True, eq=False)
class IdentifiedDraws(ProcessDraws):
    """Draws of the parameters under rules of their own. One may come several times, or not at all."""

    parameters: ProcessDraws
    sources: Sequence[int]  # for each draw, its place among those
    rules: Sequence[Rule]
    estimate: Regimes | None = None
    weights: Array | None = None

    @classmethod
    def one_each(cls, parameters: ProcessDraws, rules: Sequence[Rule]) -> IdentifiedDraws:
        return cls(parameters, range(len(rules)), rules, parameters.estimate)

    def __len__(self) -> int:
        return len(self.rules)

    def process(self, draw: int) -> LabelledProcess:
        return replace(self.parameters.process(self.sources[draw]), rule=self.rules[draw])

    @property
    def thinned_draws(self) -> Sequence[int]:
        if self.sources == range(len(self.parameters)):
            return self.parameters.thinned_draws
        return super().thinned_draws

    @cached_property
    def likeliest_regimes(self) -> np.ndarray:
        """The dates of a regime do not depend on how the shocks are identified."""
        return self.parameters.likeliest_regimes


def likeliest_regimes(sample: Sample, judges: Iterable[Regimes]) -> np.ndarray:
    """The one with the largest mean mixing weight after each window of p rows; -1 after a gap."""
    total: Any = 0
    for regimes in judges:
        is_usable = full_windows(sample.usable, regimes.p)
        windows = history_windows(sample.less_regressors(regimes.exog), regimes.p)
        total += OneStepDistribution.after(regimes, windows[is_usable]).weights
    likeliest = np.full(len(is_usable), -1)
    likeliest[is_usable] = total.argmax(axis=1)
    return likeliest


def share_out(
    process: LabelledProcess, draws: ProcessDraws | None, count: int, run: Run
) -> Iterator[tuple[LabelledProcess, int, Run]]:
    """Divides `count` paths or histories evenly among some draws, each with a run of its own.

    Without draws, the one process takes them all.
    """
    if draws is None:
        yield process, count, run
        return
    used = min(count, len(draws), MOST_DRAWS_USED)
    picked = draws.picked(used, run.generator())
    each, left_over = divmod(count, used)
    for k, (draw, part) in enumerate(zip(picked, run.parts(used), strict=True)):
        yield draws.process(draw), each + 1 if k < left_over else each, part


def over_draws(
    work: Callable[[LabelledProcess, int, Run], T],
    process: LabelledProcess,
    draws: ProcessDraws | None,
    count: int,
    run: Run,
    side_by_side: bool = False,
) -> list[T]:
    """`work` on each share of `count`. Threads take whole draws only if asked, as light ones gain nothing."""
    if draws is None or not side_by_side:
        return [work(*share) for share in share_out(process, draws, count, run)]

    def on_one_thread(_: None, drawn: LabelledProcess, share: int, part: Run) -> T:
        return work(drawn, share, part)

    tasks = list(share_out(process, draws, count, Run(run.seed)))
    results: list[T] = []
    run.execute(on_one_thread, None, iter(tasks), len(tasks), results.append)
    return results
