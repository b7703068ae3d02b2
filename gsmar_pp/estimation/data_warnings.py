"""Warnings about the data, which hold whatever the estimate is."""

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.data import dates

_DICKEY_FULLER_10_PERCENT = -2.57
_TREND_SHARE = 0.5


def data_warnings(likelihood: Likelihood) -> list[str]:
    return _trend_warnings(likelihood) + _constant_stretch_warnings(likelihood)


def _looks_nonstationary(column: Array) -> bool:
    """A trend explains much, or Dickey and Fuller's (1979) test with one lag keeps the unit root."""
    if np.corrcoef(column, np.arange(len(column)))[0, 1] ** 2 > _TREND_SHARE:
        return True
    changes = np.diff(column)
    moments = np.cov([column[1:-1], changes[:-1], changes[1:]])
    inverse = np.linalg.pinv(moments[:2, :2])
    coefficients = inverse @ moments[:2, 2]
    variance = (moments[2, 2] - coefficients @ moments[:2, 2]) * inverse[0, 0] / (len(column) - 5)
    return bool(coefficients[0] > _DICKEY_FULLER_10_PERCENT * np.sqrt(abs(variance)))


def _trend_warnings(likelihood: Likelihood) -> list[str]:
    columns = zip(likelihood.variables, likelihood.standard_series().T, strict=True)
    trending = [repr(name) for name, column in columns if _looks_nonstationary(column)]
    if not trending:
        return []
    return [
        f"{join_words(trending)} may have a trend or a unit root, and the model assumes stationarity. "
        "Consider differencing: data.diff() (--diff), or for levels that grow, "
        "100 * np.log(data).diff() (--log-diff)."
    ]


def _constant_stretch_warnings(likelihood: Likelihood) -> list[str]:
    """Names the stretches that are long enough to hold a regime with no variance."""
    index = likelihood.frame.index
    warnings = []
    for name, column in likelihood.frame.items():
        edges = np.flatnonzero(np.diff(column.to_numpy(), prepend=np.nan, append=np.nan) != 0)
        longest = int(np.argmax(np.diff(edges)))
        first, after = edges[longest], edges[longest + 1]
        if after - first >= max(likelihood.spec.p + 4, 8):
            warnings.append(
                f"{name!r} is constant from {dates.label(index[first])} to "
                f"{dates.label(index[after - 1])} ({after - first} rows). A regime can collapse "
                "onto such a stretch, where the likelihood is unbounded; consider leaving it out."
            )
    return warnings
