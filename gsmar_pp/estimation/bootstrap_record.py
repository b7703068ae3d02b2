"""The plain value behind a `Bootstrap`, which is also what its file holds."""

from dataclasses import dataclass

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Caveat
from gsmar_pp.estimation.estimate import Estimate


@dataclass(frozen=True, eq=False)
class BootstrapRecord:
    """An estimate, and those on samples that were drawn from it."""

    estimate: Estimate
    numbers: np.ndarray  # of the replicates that succeeded
    params: Array  # a row for each of them
    failures: dict[int, str]  # the reason, by the number of each of the others
    rounds: int | None
    seed: int
    warnings: tuple[Caveat, ...]
