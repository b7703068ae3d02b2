"""Fits and scores the windows of a backtest, a run of them at a time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gsmar_pp._util.workers import check_stopped
from gsmar_pp.api.model import GSMAR
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec
from gsmar_pp.estimation.search.maximise import SearchRecord
from gsmar_pp.studies.backtest.scores import linear_scores, mixture_scores
from gsmar_pp.studies.refitting import best_of, search, sound_climb
from gsmar_pp.studies.runner import Outcome, reason_of

_MAXIMA_CARRIED = 4


@dataclass(frozen=True, eq=False)
class Plan:
    spec: Spec
    frame: pd.DataFrame
    window: int | None
    horizon: int
    level: float
    n_paths: int
    rounds: int | None

    def rows(self, end: int) -> slice:
        return slice(max(end - self.window, 0) if self.window else 0, end)


def _carried(model: GSMAR, record: SearchRecord) -> list[Regimes]:
    """Several maxima, since the next date may change which is the highest."""
    sound = [maximum for maximum in record.maxima if not maximum.reason][:_MAXIMA_CARRIED]
    return [model._likelihood.parameters.unpack(maximum.params) for maximum in sound]


def _one_window(
    plan: Plan, end: int, seed: int, starts: list[Regimes]
) -> tuple[Outcome, list[Regimes]]:
    model = GSMAR._of(plan.spec, plan.frame.iloc[plan.rows(end)])
    likelihood, climbed = model._likelihood, sound_climb(model, starts) if starts else None
    best = best_of(record := climbed or search(model, starts, seed, plan.rounds))
    past, future = likelihood.frame.to_numpy(), plan.frame.to_numpy()[end : end + plan.horizon]
    regimes = likelihood.regimes(best.params)
    scores = [
        mixture_scores(regimes, past, future, plan.level, plan.n_paths, seed),
        linear_scores(likelihood, model._linear, future, plan.level),
    ]
    found = {"params": best.params, "loglik": best.loglik, "reason": best.reason}
    return found | {"searched": climbed is None, "scores": np.array(scores)}, _carried(
        model, record
    )


def run_windows(plan: Plan, seed: int, ends: range) -> Outcome:
    """The first has a whole search, and each of the others starts from the one before."""
    outcomes, starts = [], list[Regimes]()
    for end in ends:
        check_stopped()
        try:
            outcome, starts = _one_window(plan, end, seed + end, starts)
        except MemoryError:
            raise
        except Exception as error:
            outcome = {"failure": reason_of(error)}
        outcomes.append(outcome)
    return {"windows": outcomes}
