"""The labels of dates in a form that netCDF, PyMC and nutpie all take."""

import numpy as np
import pandas as pd

from gsmar_pp.data.dates.time_axis import as_dates


def is_plain(index: pd.Index) -> bool:
    has_numpy_type = isinstance(index.dtype, np.dtype) and index.dtype != object
    return has_numpy_type or (index.inferred_type == "string" and index.dtype != "category")


def plain_labels(index: pd.Index) -> pd.Index:
    """Periods become their first moments, and zoned times local ones, or UTC where those repeat."""
    if is_plain(index):
        return index.rename(None)
    if (dates := as_dates(index)) is not None:
        local = dates.tz_localize(None)
        return (local if local.is_unique or dates.tz is None else dates.tz_convert(None)).rename(
            None
        )
    unwrapped = pd.Index(index.tolist(), tupleize_cols=False)
    return unwrapped if is_plain(unwrapped) else pd.Index([str(label) for label in index])
