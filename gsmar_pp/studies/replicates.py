"""Runs the replicates of a bootstrap, and compares a statistic with theirs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Caveat
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.memory import check_memory
from gsmar_pp.studies.failures import Outcome, failure_warnings
from gsmar_pp.studies.runner import Study


def replicate_name(number: int) -> str:
    return f"replicate {number}"


@dataclass(frozen=True, eq=False)
class Replicates:
    """What the replicates of a bootstrap gave, and why the others gave nothing."""

    numbers: np.ndarray  # of those that succeeded
    values: Array  # a row for each of them
    failures: pd.DataFrame

    @property
    def total(self) -> int:
        return len(self.numbers) + len(self.failures)

    @property
    def warnings(self) -> list[Caveat]:
        return failure_warnings(self.failures["reason"].tolist(), self.total, "replicates")


def run_replicates(
    run: Study, work: Callable[[Any, int], Outcome], shared: Any, count: int, width: int
) -> Replicates:
    """`work(shared, seed)` gives the `width` "values" of one replicate."""
    check_memory(2 * count * width, "Lower n_boot.")
    values = np.empty((count, width))
    reasons: dict[int, str] = {}

    def keep(number: int, outcome: Outcome) -> None:
        if "failure" in outcome:
            reasons[number] = outcome["failure"]
        else:
            values[number] = outcome["values"]

    run.run(work, shared, ((replicate_name(number), ()) for number in range(count)), count, keep)
    if len(reasons) == count:
        raise InputError(f"All {count:,} replicates failed. The first: {reasons[0]}")
    failures = pd.DataFrame(sorted(reasons.items()), columns=["replicate", "reason"])
    numbers = np.delete(np.arange(count), list(reasons))
    return Replicates(numbers, values[numbers], failures)


def bootstrap_p_value(statistic: float, replicated: Array) -> float:
    """The data count as one more replicate, so that the test has its size with any number of them."""
    return float(1 + np.sum(replicated >= statistic)) / (1 + len(replicated))
