"""Warnings about the data, which hold whatever the estimate is."""

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.data import dates
from gsmar_pp.estimation.outliers import Outlier, named_outliers, outliers

# Dickey and Fuller's critical values at 10%, without a trend and with one.
_CRITICAL_VALUES = {False: -2.57, True: -3.13}
_TREND_SHARE = 0.5
_FEWEST_TERMS = 3  # the coefficients of the test's regression


def data_warnings(likelihood: Likelihood) -> list[Caveat]:
    found = outliers(likelihood)
    return [
        *_trend_warnings(likelihood, found),
        *_constant_stretch_warnings(likelihood),
        *_outlier_warnings(likelihood, found),
    ]


def _looks_nonstationary(likelihood: Likelihood, column: Array, outlying_rows: list[int]) -> bool:
    """A trend explains much, or Dickey and Fuller's (1979) test with one lag keeps the unit root.

    Both leave out the dates whose regression holds an outlier, which can fake a unit root at the
    end of the sample and hide one elsewhere. They leave out gaps likewise.
    """
    kept = np.ones(len(column), dtype=bool)
    for row in [*outlying_rows, *np.flatnonzero(~likelihood.is_read)]:
        kept[row : row + 3] = False
    if kept[2:].sum() <= _FEWEST_TERMS:
        return False
    trend = _centred_products(np.array([column, np.arange(len(column))])[:, kept])
    if trend[0, 1] ** 2 > _TREND_SHARE * trend[0, 0] * trend[1, 1]:
        return True
    changes = np.diff(column)
    terms = np.array([column[1:-1], changes[:-1], changes[1:]])[:, kept[2:]]
    moments = _centred_products(terms)
    inverse = np.linalg.pinv(moments[:2, :2])
    coefficients = inverse @ moments[:2, 2]
    squares = moments[2, 2] - coefficients @ moments[:2, 2]
    variance = squares * inverse[0, 0] / (terms.shape[1] - 3)
    critical_value = _CRITICAL_VALUES[likelihood.sample.terms.trend]
    return bool(coefficients[0] > critical_value * np.sqrt(abs(variance)))


def _centred_products(rows: Array) -> Array:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return centred @ centred.T


def _trend_warnings(likelihood: Likelihood, found: list[Outlier]) -> list[Caveat]:
    trending = [
        repr(likelihood.variables[i])
        for i, column in enumerate(likelihood.standard_data().series.T)
        if _looks_nonstationary(likelihood, column, [one.row for one in found if one.column == i])
    ]
    if not trending:
        return []
    return [
        Caveat(
            Code.UNIT_ROOT,
            f"{join_words(trending)} may have a trend or a unit root, and the model assumes stationarity. "
            'Consider differencing: transform="diff" (--diff), or for levels that grow, '
            'transform="log_diff" (--log-diff).',
        )
    ]


def _constant_stretch_warnings(likelihood: Likelihood) -> list[Caveat]:
    """Names the stretches that are long enough to hold a regime with no variance."""
    index = likelihood.frame.index
    warnings = []
    series = np.where(likelihood.is_read, likelihood.sample.values.T, np.nan)
    for name, column in zip(likelihood.variables, series, strict=True):
        edges = np.flatnonzero(np.diff(column, prepend=np.nan, append=np.nan) != 0)
        longest = int(np.argmax(np.diff(edges)))
        first, after = edges[longest], edges[longest + 1]
        if after - first >= max(likelihood.spec.p + 4, 8):
            warnings.append(
                Caveat(
                    Code.CONSTANT_STRETCH,
                    f"{name!r} is constant from {dates.label(index[first])} to "
                    f"{dates.label(index[after - 1])} ({after - first} rows). A regime can collapse "
                    "onto such a stretch, where the likelihood is unbounded; consider leaving it out "
                    "with exclude= (--exclude).",
                )
            )
    return warnings


def _outlier_warnings(likelihood: Likelihood, found: list[Outlier]) -> list[Caveat]:
    if not found:
        return []
    if len(found) == 1:
        subject, effect = "There is an outlier", "It can dominate the estimates. Check the value"
    else:
        subject, effect = "There are outliers", "They can dominate the estimates. Check the values"
    student = "" if likelihood.spec.student else "Student regimes (student=), "
    fit_map = "fit_map(), " if likelihood.priors is None else ""
    others = f"{student}{fit_map}or " if student or fit_map else ""
    return [
        Caveat(
            Code.OUTLIERS,
            f"{subject} in {named_outliers(likelihood, found)}. {effect}, and consider {others}"
            "leaving those dates out with exclude= (--exclude).",
        )
    ]
