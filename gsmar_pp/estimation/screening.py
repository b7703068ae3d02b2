"""Checks of the data that come before any search."""

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.spec import Spec
from gsmar_pp.data import dates
from gsmar_pp.estimation.soundness import THIN

_DICKEY_FULLER_10_PERCENT = -2.57
_TREND_SHARE = 0.5


def rows_to_fit(spec: Spec, p: int) -> int:
    """With fewer rows, some regime is always too thin to be sound."""
    return p + THIN * spec.regimes * (spec.d * (p + 1) + 1)


def rows_to_evaluate(spec: Spec) -> int:
    """With fewer rows, the data hold fewer numbers than the free model, or look collinear."""
    return spec.p + max(spec.regime_min_obs, -(-spec.unconstrained_size // spec.d))


def check_rows(spec: Spec, rows: int, needed: int) -> None:
    if rows >= needed:
        return
    fitting = [p for p in range(1, spec.p) if rows_to_fit(spec, p) <= rows]
    remedy = (
        f"The highest order that fits is p = {fitting[-1]}."
        if fitting
        else f"Even p = 1 needs {rows_to_fit(spec, 1)}: use more data, or fewer series or regimes."
    )
    raise InputError(
        f"Too few rows for p = {spec.p}: a {spec.name} model of {spec.d} series needs "
        f"{rows_to_fit(spec, spec.p)}, and there are {rows}. {remedy}"
    )


def check_variation(likelihood: Likelihood) -> None:
    for name, constant in zip(likelihood.variables, likelihood.constant, strict=True):
        if constant:
            raise InputError(f"Column {name!r} is constant. Leave it out.")


def _looks_nonstationary(column: Array) -> bool:
    """A linear trend explains much, or a Dickey-Fuller test with one lag keeps the unit root."""
    if np.corrcoef(column, np.arange(len(column)))[0, 1] ** 2 > _TREND_SHARE:
        return True
    changes = np.diff(column)
    moments = np.cov([column[1:-1], changes[:-1], changes[1:]])
    inverse = np.linalg.pinv(moments[:2, :2])
    slopes = inverse @ moments[:2, 2]
    variance = (moments[2, 2] - slopes @ moments[:2, 2]) * inverse[0, 0] / (len(column) - 5)
    return bool(slopes[0] > _DICKEY_FULLER_10_PERCENT * np.sqrt(abs(variance)))


def trend_notes(likelihood: Likelihood) -> list[str]:
    columns = zip(likelihood.variables, likelihood.standard_series().T, strict=True)
    trending = [repr(name) for name, column in columns if _looks_nonstationary(column)]
    if not trending:
        return []
    return [
        f"{join_words(trending)} may have a trend or a unit root, and the model assumes stationarity. "
        "Consider differencing: data.diff() (--diff), or for levels that grow, "
        "100 * np.log(data).diff() (--log-diff)."
    ]


def constant_stretch_notes(likelihood: Likelihood) -> list[str]:
    """Names the stretches that are long enough to hold a regime with no variance."""
    notes, index = [], likelihood.frame.index
    for name, column in likelihood.frame.items():
        edges = np.flatnonzero(np.diff(column.to_numpy(), prepend=np.nan, append=np.nan) != 0)
        longest = int(np.argmax(np.diff(edges)))
        first, after = edges[longest], edges[longest + 1]
        if after - first >= max(likelihood.spec.p + 4, 8):
            notes.append(
                f"{name!r} is constant from {dates.label(index[first])} to "
                f"{dates.label(index[after - 1])} ({after - first} rows). A regime can collapse "
                "onto such a stretch, where the likelihood is unbounded; consider leaving it out."
            )
    return notes
