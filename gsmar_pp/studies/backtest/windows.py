"""Fits and scores the windows of a backtest, a run of them at a time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gsmar_pp._util.workers import check_stopped
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors import Priors
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec
from gsmar_pp.estimation.shrinkage import with_settled_priors
from gsmar_pp.studies.backtest.scores import linear_scores, mixture_scores
from gsmar_pp.studies.failures import Outcome, failed, is_statistical
from gsmar_pp.studies.fits import search, search_locally

_MAXIMA_CARRIED = 4  # several, since the next date may change which is the highest


@dataclass(frozen=True, eq=False)
class BacktestPlan:
    """What all the windows share. A window is known by its end: the first row after it."""

    spec: Spec
    frame: pd.DataFrame
    priors: Priors | None
    window: int | None
    horizon: int
    level: float
    n_paths: int
    rounds: int | None

    def rows(self, end: int) -> slice:
        return slice(max(end - self.window, 0) if self.window else 0, end)


def run_windows(plan: BacktestPlan, seed: int, ends: range) -> Outcome:
    """The first chooses any shrinkage and has a whole search. The others start from the one before."""
    outcomes = []
    starts: list[Regimes] = []
    priors = plan.priors
    for end in ends:
        check_stopped()
        try:
            likelihood = Likelihood(plan.spec, plan.frame.iloc[plan.rows(end)])
            likelihood = with_settled_priors(likelihood, priors)
            priors = likelihood.priors
            outcome, starts = _one_window(plan, likelihood, end, seed + end, starts)
        except Exception as error:
            if not is_statistical(error):
                raise  # the runner tries the whole run again
            outcome = failed(error)
        outcomes.append(outcome)
    return {"windows": outcomes}


def _one_window(
    plan: BacktestPlan, likelihood: Likelihood, end: int, seed: int, starts: list[Regimes]
) -> tuple[Outcome, list[Regimes]]:
    """Its outcome, and the starts for the next window."""
    local = search_locally(likelihood, starts)
    record = local or search(likelihood, starts, seed, plan.rounds)
    best = record.best
    regimes = likelihood.checked_regimes(best.params)
    past = likelihood.frame.to_numpy()
    future = plan.frame.to_numpy()[end : end + plan.horizon]
    scores = [
        mixture_scores(regimes, past, future, plan.level, plan.n_paths, seed),
        linear_scores(likelihood, future, plan.level),
    ]
    outcome = {
        "params": best.params,
        "loglik": best.loglik,
        "reason": best.reason,
        "searched": local is None,
        "scores": np.array(scores),
    }
    carried = [maximum for maximum in record.maxima if maximum.sound][:_MAXIMA_CARRIED]
    return outcome, [likelihood.parameters.unpack(maximum.params) for maximum in carried]
