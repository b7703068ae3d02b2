"""Fits and scores the windows of a backtest, a run of them at a time."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.workers import check_stopped
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors.settings import Priors
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.sample import Sample
from gsmar_pp.estimation.shrinkage import with_settled_priors
from gsmar_pp.studies.backtest.scores import linear_scores, mixture_scores
from gsmar_pp.studies.failures import Outcome, failed, is_statistical
from gsmar_pp.studies.fits import search, search_if_sound

_MAXIMA_CARRIED = 4  # several, since the next date may change which is the highest


@dataclass(frozen=True, eq=False)
class BacktestPlan:
    """What all the windows share. A window is known by its end: the first row after it."""

    spec: Spec
    sample: Sample
    priors: Priors | None
    window: int | None
    horizon: int
    level: float
    n_paths: int
    rounds: int | None

    def rows(self, end: int) -> slice:
        return slice(max(end - self.window, 0) if self.window else 0, end)

    def is_scored(self, end: int) -> bool:
        """Whether that window ends in p usable rows, and has a usable one within the horizon."""
        usable = self.sample.usable
        return bool(
            usable[end - self.spec.p : end].all() and usable[end : end + self.horizon].any()
        )

    def known_at(self, end: int) -> Sample:
        """The whole sample, without the regressors that are constant in that window.

        A dummy for a later event can then have no estimate, as it could not in real time.
        """
        sample = self.sample
        window = sample.rows(self.rows(end))
        is_read = window.rows_read(window.counted(self.spec.p), self.spec.p)
        if not (sample.exog_names and is_read.any()):
            return sample
        varies = np.ptp(window.regressors[is_read], axis=0) > 0
        varies[len(sample.exog_names) :] = True
        names = tuple(compress(sample.exog_names, varies))
        return replace(sample, regressors=sample.regressors[:, varies], exog_names=names)


def run_windows(plan: BacktestPlan, seed: int, ends: list[int]) -> Outcome:
    """The first chooses any shrinkage and has a whole search. The others start from the one before."""
    outcomes = []
    starts: list[Regimes] = []
    regressors: tuple[str, ...] = ()
    priors = plan.priors
    for end in ends:
        check_stopped()
        try:
            sample = plan.known_at(end)
            if sample.regressor_names != regressors:
                starts = []
                regressors = sample.regressor_names
            spec = replace(plan.spec, regressors=len(regressors))
            likelihood = Likelihood(spec, sample.rows(plan.rows(end)))
            likelihood = with_settled_priors(likelihood, priors)
            priors = likelihood.priors
            future = sample.rows(slice(end, end + plan.horizon))
            outcome, starts = _one_window(plan, likelihood, future, seed + end, starts)
        except Exception as error:
            if not is_statistical(error):
                raise  # the runner tries the whole run again
            outcome = failed(error)
        outcomes.append(outcome)
    return {"windows": outcomes}


def _with_all_regressors(plan: BacktestPlan, likelihood: Likelihood, params: Array) -> Array:
    """With NaN for the coefficients that the window could not estimate."""
    own, estimated = np.split(params, [len(params) - likelihood.spec.exog_size])
    exog = np.full((plan.spec.regressors, plan.spec.d), np.nan)
    is_kept = np.isin(plan.sample.regressor_names, likelihood.sample.regressor_names)
    exog[is_kept] = estimated.reshape(-1, plan.spec.d)
    return np.append(own, exog)


def _one_window(
    plan: BacktestPlan, likelihood: Likelihood, future: Sample, seed: int, starts: list[Regimes]
) -> tuple[Outcome, list[Regimes]]:
    """Its outcome, and the starts for the next window."""
    local = search_if_sound(likelihood, starts)
    record = local or search(likelihood, starts, seed, plan.rounds)
    best = record.best
    regimes = likelihood.checked_regimes(best.params)
    scores = [
        mixture_scores(regimes, likelihood.sample, future, plan.level, plan.n_paths, seed),
        linear_scores(likelihood, future, plan.level),
    ]
    outcome = {
        "params": _with_all_regressors(plan, likelihood, best.params),
        "loglik": best.loglik,
        "reason": best.reason,
        "searched": local is None,
        "scores": np.array(scores),
    }
    carried = [maximum for maximum in record.maxima if maximum.sound][:_MAXIMA_CARRIED]
    return outcome, [likelihood.parameters.unpack(maximum.params) for maximum in carried]
