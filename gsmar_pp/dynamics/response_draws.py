"""Draws of impulse responses, and what says whether two sets of them are paired."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import HISTORY
from gsmar_pp.dynamics.processes import LabelledProcess


@dataclass(frozen=True)
class Pairing:
    """Digests of what the draws differ in. Responses with equal ones can be combined draw by draw."""

    parameters: bytes
    histories: bytes  # that of none where each draw has the same, or their mean
    rotations: bytes = b""  # empty unless the identification is drawn from a set

    @classmethod
    def of(cls, draws: Iterable[LabelledProcess], windows: Iterable[Array] = ()) -> "Pairing":
        parameters = (drawn.regimes for drawn in draws)
        parts = (part for one in parameters for part in (one.means, one.ar, one.cov, one.weights))
        return cls(digest_of(parts), digest_of(windows))

    def averaged(self) -> "Pairing":
        return replace(self, histories=digest_of(()))


def digest_of(arrays: Iterable[Array]) -> bytes:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(array.tobytes())
    return digest.digest()


@dataclass(frozen=True, eq=False)
class ResponseDraws:
    """`values` is (draw, size, horizon, output, shock): the d variables, then any M mixing weights."""

    values: Array
    pairing: Pairing
    dim: str = HISTORY  # of the draws
    labels: pd.Index | None = None  # of the draws, where they are given histories
    path_error: Array | None = None  # of the mean, unless the draws are a sample and so show it
    has_one_history: bool = False
    n_histories: int = 1  # that a fit has followed

    @property
    def std_error(self) -> Array:
        """The Monte Carlo error of the mean over the draws."""
        if self.path_error is not None:
            return self.path_error
        if len(self.values) == 1:
            return np.full(self.values.shape[1:], np.nan)
        return np.sqrt(self.values.var(axis=0, ddof=1) / len(self.values))
