"""The level at which a forecast quantile would have held so far.

This recalibrates by the earlier probability integral transforms (Kuleshov, Fenner and Ermon 2018).
The k-th smallest of n is their k / (n + 1) quantile, which a further exchangeable one falls below with
that probability.
"""

from bisect import insort

import numpy as np

from gsmar_pp._util.arrays import Array

_LEAST_TAIL = 1e-12  # a transform of 0 or 1 would give an infinite quantile


def calibrated_shares(pits: Array, shares: Array, known: np.ndarray) -> Array:
    """(share, date): each from as many of the first `pits` as are `known` at that date, a rising count.

    A share stays as it is until there are enough of them to expect one beyond it.
    """
    found = np.tile(shares[:, None], len(known))
    ordered: list[float] = []
    for date, count in enumerate(known.tolist()):
        for pit in pits[len(ordered) : count].tolist():
            insort(ordered, pit)
        for k, share in enumerate(shares.tolist()):
            place = round(share * (count + 1), 9)
            if 1 <= place <= count:
                low, high = ordered[int(place) - 1], ordered[min(int(place), count - 1)]
                found[k, date] = low + (high - low) * (place % 1)
    return np.where(found == shares[:, None], found, found.clip(_LEAST_TAIL, 1 - _LEAST_TAIL))
