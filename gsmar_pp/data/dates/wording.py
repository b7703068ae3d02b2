"""The labels of an index as messages and summaries show them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import runs
from gsmar_pp._util.wording import join_words


def label(value: Any) -> str:
    if isinstance(value, int | np.integer):
        return f"row {value}"
    return _text(value)


def labels(values: Iterable[Any]) -> str:
    return join_words(map(label, values))


def spans(index: pd.Index, chosen: np.ndarray) -> str:
    """The runs of chosen rows, as "2008Q4 and 2020Q1 to 2020Q4"."""
    return join_words(
        label(index[first]) + (f" to {label(index[after - 1])}" if after - first > 1 else "")
        for first, after in runs(chosen)
    )


def sample_span(index: pd.Index) -> str:
    return f"{label(index[0])} to {label(index[-1])}, {len(index):,} rows"


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_text, value))})"
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return str(value.date())
    return str(value)
