"""Simulated paths."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.memory import check_memory
from gsmar_pp.core._native import PATH_BLOCK, PathEngine
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.engine import Run, step_work

_TASK_NANOSECONDS = 2_000_000


class Intervention(NamedTuple):
    """Structural shocks to change at each date. See gsmar_intervention in csrc/gsmar_paths.h."""

    shocks: list[int]
    frame: Array
    inverse: Array
    cores: Array
    columns: Array | None
    targets: Array | None


class Replay(NamedTuple):
    """What the data say about their random numbers. See gsmar_replay in csrc/gsmar_paths.h."""

    weights: Array
    probabilities: Array
    squares: Array
    errors: Array
    ranks: Array


@dataclass(frozen=True, eq=False)
class Paths:
    """The values of simulated paths, with the mixing weights and the regime of each date."""

    y: Array  # (path, time, variable)
    weights: Array  # (path, time, regime)
    regimes: np.ndarray  # (path, time)
    shocks: Array  # (path, time, shock): those that an intervention names, if any

    @classmethod
    def empty(cls, regimes: Regimes, steps: int, count: int, shocks: int = 0) -> "Paths":
        return cls(
            np.empty((count, steps, regimes.d)),
            np.empty((count, steps, regimes.count)),
            np.empty((count, steps), np.int8),
            np.empty((count, steps, shocks)),
        )

    def take(self, key: Any) -> "Paths":
        """Indexed by path, or by path and time."""
        return Paths(self.y[key], self.weights[key], self.regimes[key], self.shocks[key])

    def with_unknown_shocks(self, count: int) -> "Paths":
        return replace(self, shocks=np.full((*self.regimes.shape, count), np.nan))


def join_paths(parts: list[Paths], axis: int = 0) -> Paths:
    """More paths, or along axis 1 longer ones."""
    if len(parts) == 1:
        return parts[0]
    return Paths(
        np.concatenate([part.y for part in parts], axis),
        np.concatenate([part.weights for part in parts], axis),
        np.concatenate([part.regimes for part in parts], axis),
        np.concatenate([part.shocks for part in parts], axis),
    )


def check_size(regimes: Regimes, steps: int, count: int) -> None:
    bytes_per_step = 8 * (regimes.d + regimes.count) + 1
    numbers = count * (steps * bytes_per_step // 8 + 3 * regimes.d * regimes.p)
    check_memory(numbers + steps, "Ask for fewer paths or dates.")


def simulate_paths(
    regimes: Regimes,
    windows: Array,
    steps: int,
    count: int,
    run: Run,
    intervention: Intervention | None = None,
    replay: Replay | None = None,
) -> Paths:
    """`windows` holds one history for all paths, or one for each."""
    paths = Paths.empty(regimes, steps, count, len(intervention.shocks) if intervention else 0)
    engine = run.engine(regimes)
    lags = windows - regimes.process_mean
    size = PATH_BLOCK * (1 + _TASK_NANOSECONDS // (PATH_BLOCK * steps * step_work(regimes)))

    def advance(engine: PathEngine, first: int) -> None:
        part = slice(first, first + size)
        start = lags if len(lags) == 1 else lags[part]
        out = paths.take(part)
        engine.simulate(
            first, start, out.y, out.weights, out.regimes, out.shocks, intervention, replay
        )

    firsts = range(0, count, size)
    run.execute(advance, engine, zip(firsts), len(firsts), lambda _: None, engine.stop)
    return paths
