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


def quantiles(draws: Array, shares: Array) -> Array:
    """np.quantile along the first axis; a vectorised sort beats its selection several times over."""
    ordered = np.array(np.moveaxis(draws, 0, -1), order="C")
    ordered.sort()
    places = shares * (len(draws) - 1)
    low, high = (ordered[..., rounded(places).astype(int)] for rounded in (np.floor, np.ceil))
    found = np.where(np.isnan(ordered[..., -1:]), np.nan, low + (high - low) * (places % 1))
    return np.moveaxis(found, -1, 0)


def draw_columns(probabilities: Array, random: np.random.Generator) -> np.ndarray:
    """A column for each row, drawn with that row's probabilities."""
    return (probabilities.cumsum(axis=1)[:, :-1] < random.random((len(probabilities), 1))).sum(
        axis=1
    )
