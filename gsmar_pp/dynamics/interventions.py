"""Structural shocks that are set to zero, or chosen so that some series take given values."""

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.data import dates
from gsmar_pp.dynamics.named_shocks import NamedShocks
from gsmar_pp.dynamics.paths import Intervention, Paths
from gsmar_pp.dynamics.processes import LabelledProcess

_LEAST_IMPACT = 1e-5  # as a share of the error's deviation; a sign constraint stops at less
_INCREDIBLE_SHOCK = 10


def check_can_meet(
    process: LabelledProcess, named: NamedShocks, given: Array, times: pd.Index
) -> None:
    """Refuses values that the shocks cannot bring about at their own date."""
    is_fixed = ~np.isnan(given)
    if not is_fixed.any():
        raise InputError("shocks are chosen to meet the values in given, and it has none.")
    roots = process.identification.roots
    shares = roots / np.linalg.norm(roots, axis=2, keepdims=True)
    for step in np.sort(np.unique(is_fixed, axis=0, return_index=True)[1]):
        fixed = np.flatnonzero(is_fixed[step])
        if not len(fixed):
            continue
        names = [repr(process.variables[i]) for i in fixed]
        date = dates.label(times[step])
        if len(fixed) > len(named.positions):
            raise InputError(
                f"There are more conditions than shocks: given fixes {join_words(names)} at {date}, "
                f"and shocks names {len(named.positions)}. Name a shock for each."
            )
        impacts = shares[:, fixed][:, :, named.positions]
        unmoved = abs(impacts).max(axis=(0, 2)) < _LEAST_IMPACT
        if unmoved.any():
            raise InputError(
                f"The {named.wording} cannot move {names[unmoved.argmax()]} within a date, since the "
                f"impact is zero, so it cannot meet the value given at {date}. Name another shock."
            )
        if np.linalg.svd(impacts, compute_uv=False)[:, -1].max() < _LEAST_IMPACT:
            raise InputError(
                f"The {named.wording} cannot move {join_words(names)} separately within a date, as "
                f"the values given at {date} need. Name other shocks."
            )


def intervention(
    process: LabelledProcess, named: NamedShocks | None, targets: Array | None
) -> Intervention | None:
    """`targets` are values of y - Gamma z. Without them the shocks become zero."""
    if named is None or not named.positions:
        return None
    frame, inverse, cores, columns = process.identification.factors
    if columns is not None:
        columns = columns.T
    if targets is not None:
        targets = targets - process.regimes.process_mean
    return Intervention(
        named.positions, frame, inverse, np.moveaxis(cores, 0, -1), columns, targets
    )


def check_outcome(named: NamedShocks, paths: Paths, given: Array, times: pd.Index) -> None:
    """A shock with a weak instant effect must overshoot, and can make the paths explode."""
    if not np.isfinite(paths.y[:, -1]).all():
        raise InputError(
            f"The paths explode: the {named.wording} cannot hold the series at the given values, "
            "since it moves them too little within a date. Name another shock, or fix fewer dates."
        )
    steps = np.flatnonzero(~np.isnan(given).all(axis=1))
    is_incredible = (abs(paths.shocks[:, steps]) > _INCREDIBLE_SHOCK).mean(axis=0) > 0.5
    if is_incredible.any():
        date = dates.label(times[steps[is_incredible.any(axis=1).argmax()]])
        warn(
            Code.INCREDIBLE_SHOCKS,
            f"To meet the given values at {date}, the {named.wording} must exceed "
            f"{_INCREDIBLE_SHOCK} standard deviations on most paths, where the model is no guide. "
            "See implied_shocks.",
        )
