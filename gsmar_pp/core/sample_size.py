"""How many rows a specification needs."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from gsmar_pp._util.errors import InputError
from gsmar_pp.core.constraint_map import build_map
from gsmar_pp.core.constraints import restricts_lags
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.sample import Sample

# A sound regime covers this multiple of the observations that its own regression needs.
_MIN_OBS_MULTIPLE = 2


@lru_cache(maxsize=64)
def _free_lags(spec: Spec) -> int:
    """The most independent combinations of the lags that the equations of one regime use."""
    n = spec.d * spec.p
    if not restricts_lags(spec.constraints):
        return n
    sparse = build_map(spec)
    most = 0
    for regime in range(spec.regimes):
        place = sparse.rows - regime * spec.regime_size - spec.d
        own = (place >= 0) & (place < n * spec.d)
        lagged, equation = np.divmod(place[own], spec.d)
        _, use = np.unique(sparse.columns[own] * spec.d + equation, return_inverse=True)
        combinations = np.zeros((use.max(initial=0) + 1, n))
        combinations[use, lagged] = sparse.values[own]
        sizes = abs(combinations).max(axis=1, keepdims=True)
        most = max(most, int(np.linalg.matrix_rank(combinations / np.where(sizes, sizes, 1))))
    return most


def regression_dates(spec: Spec, p: int | None = None) -> int:
    """What one regime's regression needs for a covariance of full rank. `p` replaces the spec's."""
    return min(_free_lags(spec), spec.d * (p or spec.p)) + spec.d + 1


def least_dates(spec: Spec, p: int | None = None) -> int:
    """What a sound regime must cover."""
    return _MIN_OBS_MULTIPLE * regression_dates(spec, p)


def rows_to_fit(spec: Spec, p: int | None = None) -> int:
    """With fewer rows, some regime is always too thin to be sound. `p` replaces the spec's."""
    p = p or spec.p
    for_regimes = p + spec.regimes * least_dates(spec, p) + spec.regressors
    return max(for_regimes, rows_to_evaluate(replace(spec, p=p)))


def rows_to_evaluate(spec: Spec) -> int:
    """With fewer rows, the data hold fewer numbers than the free model, or look collinear."""
    return spec.p + max(
        spec.regime_min_obs + spec.regressors, -(-spec.unconstrained_size // spec.d)
    )


def check_rows(spec: Spec, sample: Sample, needed: int) -> None:
    """With gaps, the sample counts as one without them that has as many terms."""

    def rows_for(p: int) -> int:
        return p + int(sample.counted(p).sum()) if sample.has_gaps else len(sample.frame)

    rows = rows_for(spec.p)
    if rows >= needed:
        return
    orders_that_fit = [p for p in range(1, spec.p) if rows_to_fit(spec, p) <= rows_for(p)]
    if orders_that_fit:
        remedy = f"The highest order that fits is p = {orders_that_fit[-1]}."
    else:
        remedy = (
            f"Even p = 1 needs {rows_to_fit(spec, 1)}: use more data, or fewer series or regimes."
        )
    model = f"a {spec.name} model of {spec.d} series"
    if spec.regressors:
        model += f" and {spec.regressors} regressors"
    if sample.has_gaps:
        raise InputError(
            f"Too few complete rows for p = {spec.p}: {model} needs {rows_to_fit(spec) - spec.p} "
            f"whose lags are complete too, and the gaps and excluded dates leave "
            f"{rows - spec.p}. {remedy}"
        )
    raise InputError(
        f"Too few rows for p = {spec.p}: {model} needs {rows_to_fit(spec)}, and there are {rows}. "
        f"{remedy}"
    )
