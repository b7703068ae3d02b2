"""The first entries of the array in which a fold goes to C. `sampling/folding.py` writes the rest."""

from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array

_HEADER_LENGTH = 8


class FoldHeader(NamedTuple):
    """gsmar_fold_header in csrc/packed_headers.h."""

    n_modes: int
    n_copies: int  # of each mode, itself included
    rank: int  # the dimension of the Student densities behind the shares
    row_length: int  # the number of coordinates, rounded up
    df: float  # of those densities
    is_triangular: bool = False  # whether every root is

    def packed(self) -> Array:
        return np.pad(np.array(self, dtype=float), (0, _HEADER_LENGTH - len(self)))


# With this, C gives the posterior density itself.
NO_FOLD = FoldHeader(n_modes=0, n_copies=0, rank=0, row_length=0, df=0).packed()
