"""What the Monte Carlo methods work on: one set of values, or many draws of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from gsmar_pp._util.arrays import Array, full_windows, history_windows
from gsmar_pp._util.caveats import Caveat
from gsmar_pp._util.errors import InputError
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.heavy_tails import covariance_warnings
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data.sample import Sample
from gsmar_pp.dynamics.engine import Run

T = TypeVar("T")

_MOST_DRAWS_USED = 1000


@dataclass(frozen=True, eq=False)
class LabelledProcess:
    """Regimes with the names of their variables and shocks, and their data if they have any."""

    regimes: Regimes
    variables: tuple[str, ...]
    shocks: tuple[str | int, ...]
    sample: Sample | None = None

    @classmethod
    def on(cls, likelihood: Likelihood, regimes: Regimes) -> LabelledProcess:
        return cls(regimes, likelihood.variables, likelihood.spec.shocks, likelihood.sample)

    @property
    def data(self) -> Sample:
        if self.sample is None:
            raise InputError('A Process has no data, so history must be "stationary" or an array.')
        return self.sample


@dataclass(frozen=True, eq=False)
class ParameterDraws:
    """Many parameter vectors of one likelihood: a posterior's draws or a bootstrap's replicates."""

    likelihood: Likelihood
    vectors: Array  # (draw, parameter)
    estimate: Regimes | None = None  # that replicates lie around

    def process(self, draw: int) -> LabelledProcess:
        regimes = self.likelihood.parameters.unpack(self.vectors[draw])
        return LabelledProcess.on(self.likelihood, regimes)

    @property
    def thinned(self) -> Array:
        """Evenly spaced vectors, which are enough for a band."""
        return self.vectors[:: -(-len(self.vectors) // _MOST_DRAWS_USED)]

    def thinned_regimes(self) -> list[Regimes]:
        return list(map(self.likelihood.parameters.unpack, self.thinned))

    @cached_property
    def likeliest_regimes(self) -> np.ndarray:
        """As the function has them, for all draws alike: by the estimate, or else by the draws' mean."""
        judges: Iterable[Regimes] = map(self.likelihood.parameters.unpack, self.thinned)
        if self.estimate is not None:
            judges = [self.estimate]
        return likeliest_regimes(self.likelihood.sample, judges)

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
    process: LabelledProcess, draws: ParameterDraws | None, count: int, run: Run
) -> Iterator[tuple[LabelledProcess, int, Run]]:
    """Divides `count` paths or histories evenly among some draws, each with a run of its own.

    Without draws, the one process takes them all.
    """
    if draws is None:
        yield process, count, run
        return
    used = min(count, len(draws.vectors), _MOST_DRAWS_USED)
    picked = run.generator().choice(len(draws.vectors), used, replace=False)
    each, left_over = divmod(count, used)
    for k, (draw, part) in enumerate(zip(picked, run.parts(used), strict=True)):
        yield draws.process(draw), each + 1 if k < left_over else each, part


def over_draws(
    work: Callable[[Regimes, int, Run], T],
    process: LabelledProcess,
    draws: ParameterDraws | None,
    count: int,
    run: Run,
    side_by_side: bool = False,
) -> list[T]:
    """`work` on each share of `count`. Threads take whole draws only if asked, as light ones gain nothing."""
    if draws is None or not side_by_side:
        shares = share_out(process, draws, count, run)
        return [work(drawn.regimes, share, part) for drawn, share, part in shares]

    def on_one_thread(_: None, drawn: LabelledProcess, share: int, part: Run) -> T:
        return work(drawn.regimes, share, part)

    tasks = list(share_out(process, draws, count, Run(run.seed)))
    results: list[T] = []
    run.execute(on_one_thread, None, iter(tasks), len(tasks), results.append)
    return results
