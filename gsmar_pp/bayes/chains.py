"""What sampling leaves behind. It needs neither PyMC nor ArviZ."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Caveat


@dataclass(frozen=True, eq=False)
class Chains:
    """The kept draws of the last run, with what the user is told about them."""

    params: Array  # (chain, draw, parameter) of the model's mean parametrization
    statistics: dict[str, np.ndarray]  # (chain, draw)
    modes: pd.DataFrame
    divergent: float  # the share of all transitions, the thinned ones too
    thinning: int
    warnings: tuple[Caveat, ...]
