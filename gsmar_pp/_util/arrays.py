"""The array type and a few helpers on it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.floating[Any]]


def frozen(values: ArrayLike) -> Array:
    """A private, read-only copy."""
    copy = np.array(values, dtype=np.float64, order="C")
    copy.flags.writeable = False
    return copy


def hashable(value: Any) -> Any:
    """Arrays, lists and dicts as nested tuples, so that they compare and hash by their values."""
    if isinstance(value, np.ndarray):
        return value.shape, tuple(value.ravel().tolist())
    if isinstance(value, Mapping):
        return tuple((key, hashable(value[key])) for key in sorted(value))
    if isinstance(value, list | tuple):
        return tuple(map(hashable, value))
    return value


def history_windows(series: Array, p: int) -> Array:
    """A (rows - p + 1, p, d) view of every p consecutive rows, newest first."""
    windows = np.lib.stride_tricks.sliding_window_view(series, p, axis=0)
    return windows[:, :, ::-1].swapaxes(1, 2)


def lag_windows(series: Array, p: int) -> Array:
    """An (n_obs, p, d) view: entry [t, l] is lag l + 1 of the row p + t."""
    return history_windows(series[:-1], p)


def full_windows(present: np.ndarray, length: int) -> np.ndarray:
    """For every `length` consecutive rows, whether all of them are present."""
    absent = np.append(0, np.cumsum(~present))
    return absent[length:] == absent[:-length]


def after_runs(present: np.ndarray, length: int, count: int) -> np.ndarray:
    """For each of the last `count` rows, whether so many rows before it are all present."""
    follows = full_windows(np.pad(present[:-1], (length + count, 0)), length)
    return follows[len(follows) - count :]


def runs(flags: np.ndarray) -> np.ndarray:
    """(runs, 2): the first position of each run of true flags, and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def row_blocks(rows: int, width: int) -> list[slice]:
    """Slices that keep a temporary of `width` columns within a few megabytes."""
    step = max(2**18 // width, 4 * width)
    return [slice(start, min(start + step, rows)) for start in range(0, rows, step)]


def _sorted_last(draws: Array) -> Array:
    ordered = np.array(np.moveaxis(draws, 0, -1), order="C")
    ordered.sort()
    return ordered


def quantiles(draws: Array, shares: Array) -> Array:
    """np.quantile along the first axis; a vectorised sort beats its selection several times over."""
    ordered = _sorted_last(draws)
    places = shares * (len(draws) - 1)
    low = ordered[..., np.floor(places).astype(int)]
    high = ordered[..., np.ceil(places).astype(int)]
    found = np.where(np.isnan(ordered[..., -1:]), np.nan, low + (high - low) * (places % 1))
    return np.moveaxis(found, -1, 0)


def tail_means(draws: Array, shares: Array) -> Array:
    """Along the first axis: the mean of that share of the lowest draws, or above 1/2 of the others.

    A draw that the share cuts through counts in part.
    """
    ordered = _sorted_last(draws)
    means = []
    for share in shares:
        length = max(min(share, 1 - share) * len(draws), 1)
        weights = np.minimum(length - np.arange(np.ceil(length)), 1) / length
        tail = ordered if share < 0.5 else ordered[..., ::-1]
        means.append(tail[..., : len(weights)] @ weights)
    return np.where(np.isnan(ordered[..., -1]), np.nan, means)


def draw_columns(probabilities: Array, random: np.random.Generator) -> np.ndarray:
    """A column for each row, drawn with that row's probabilities."""
    uniform = random.random((len(probabilities), 1))
    return (probabilities.cumsum(axis=1)[:, :-1] < uniform).sum(axis=1)
