"""The array type and a few helpers on it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.floating[Any]]


def frozen(values: ArrayLike) -> Array:
    """A private, read-only copy."""
    copy = np.array(values, dtype=np.float64, order="C")
    copy.flags.writeable = False
    return copy


def lag_windows(series: Array, p: int) -> Array:
    """A (dates, p, d) view: entry [t, l] is lag l + 1 of the row p + t."""
    windows = np.lib.stride_tricks.sliding_window_view(series[:-1], p, axis=0)
    return windows[:, :, ::-1].swapaxes(1, 2)


def row_blocks(rows: int, width: int) -> list[slice]:
    """Slices that keep a temporary of `width` columns within a few megabytes."""
    step = max(2**18 // width, 4 * width)
    return [slice(start, min(start + step, rows)) for start in range(0, rows, step)]
