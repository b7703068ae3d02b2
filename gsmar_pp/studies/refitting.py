"""What the studies share: samples from a fit, and quiet searches."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import whole_number
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.workers import Workers
from gsmar_pp.api.model import GSMAR
from gsmar_pp.api.results import Results
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.histories import Source, choose_histories, first_window
from gsmar_pp.dynamics.paths import simulate_paths
from gsmar_pp.estimation.search.maximise import SearchRecord
from gsmar_pp.estimation.search.objective import Maximum


def checked_fit(name: str, fit: Any) -> Results:
    if not isinstance(fit, Results):
        hint = " Call its fit() first." * isinstance(fit, GSMAR)
        raise InputError(f"{name} must be the Results of a fit, not {type(fit).__name__}.{hint}")
    fit.model._check_rows_to_fit()
    return fit


def checked_rounds(rounds: int | None, least: int) -> int | None:
    return None if rounds is None else whole_number("rounds", rounds, least)


def sample_like(likelihood: Likelihood, regimes: Regimes, seed: int) -> pd.DataFrame:
    """As long as the data. It starts with their first p rows where the likelihood takes those as given."""
    run, source = Run(seed), Source(regimes, likelihood.variables, (), likelihood.frame)
    start = (
        first_window(source)
        if likelihood.spec.conditional
        else choose_histories(source, "stationary", None, 1, run.generator()).windows
    )
    later = simulate_paths(regimes, start, likelihood.n_obs, 1, run).y[0]
    return pd.DataFrame(np.vstack([start[0, ::-1], later]), columns=likelihood.variables)


def search(
    model: GSMAR, starts: Sequence[Regimes], seed: int, rounds: int | None, jobs: int = 1
) -> SearchRecord:
    """Unlike `fit`, it never passes off an interrupted search as a result."""
    record = model._search(list(starts), seed, rounds, Workers(jobs), False)
    if record.interrupted:
        raise KeyboardInterrupt
    return record


def best_of(record: SearchRecord) -> Maximum:
    return record.maxima[record.best]


def sound_climb(model: GSMAR, starts: Sequence[Regimes]) -> SearchRecord | None:
    """Climbs from the starts alone; None unless one of them ends at a sound maximum."""
    try:
        record = search(model, starts, 0, 0)
    except InputError:
        return None
    return None if best_of(record).reason else record
