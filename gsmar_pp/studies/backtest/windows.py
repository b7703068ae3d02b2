"""Fits and scores the windows of a backtest, a run of them at a time."""

from dataclasses import dataclass

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.workers import check_stopped
from gsmar_pp.data.sample import Sample
from gsmar_pp.studies.backtest.forecasters import Estimated, Forecaster, Memory, OneModel, Window
from gsmar_pp.studies.backtest.linear import linear_scores
from gsmar_pp.studies.backtest.scores import FIELDS, Scoring, mixture_scores
from gsmar_pp.studies.failures import Outcome, failed, is_statistical


@dataclass(frozen=True, eq=False)
class BacktestPlan:
    """What all the windows share. A forecast is known by its end: the first row after its origin.

    A block of forecasts shares the estimate of its first one's window.
    """

    forecasters: tuple[Forecaster, ...]  # the model, and any benchmark that is estimated like it
    adds_linear: bool  # whether the benchmark is the one model's own linear VAR
    window: int | None
    scoring: Scoring
    rounds: int | None

    @property
    def sample(self) -> Sample:
        return self.forecasters[0].data

    def rows(self, end: int) -> slice:
        """Those of the window, counted back from the end of the data."""
        count = len(self.sample.frame)
        return slice((max(end - self.window, 0) if self.window else 0) - count, end - count)

    def scored_ends(self, first: int, step: int) -> list[int]:
        """Those that every forecaster can start from, with a usable row within the horizon."""
        usable = self.sample.usable
        can_start = np.logical_and.reduce([own.can_start(len(usable)) for own in self.forecasters])
        ends = range(first, len(usable), step)
        return [
            end for end in ends if can_start[end] and usable[end : end + self.scoring.horizon].any()
        ]


def run_windows(plan: BacktestPlan, seed: int, blocks: list[list[int]]) -> Outcome:
    """An outcome for each forecast. That of a block's first also has the facts of its estimate."""
    outcomes = []
    memories: list[dict[int, Memory]] = [{} for _ in plan.forecasters]
    for ends in blocks:
        check_stopped()
        try:
            window = Window(plan.rows(ends[0]), seed + ends[0], plan.rounds)
            estimates = [
                own.estimate(window, memory)
                for own, memory in zip(plan.forecasters, memories, strict=True)
            ]
            outcomes += _scored(plan, estimates, ends, seed)
        except Exception as error:
            if not is_statistical(error):
                raise  # the runner tries the whole run again
            outcomes += [failed(error)] * len(ends)
    return {"windows": outcomes}


def _scored(
    plan: BacktestPlan, estimates: list[Estimated], ends: list[int], seed: int
) -> list[Outcome]:
    rows = np.array(ends) - len(plan.sample.frame)
    is_possible = np.logical_and.reduce(
        [np.isin(rows, own.predictor.origins()) for own in estimates]
    )
    rows = rows[is_possible]
    outcomes = [failed(InputError("The series have left the range of the model's logs."))] * len(
        ends
    )
    if not len(rows):
        return outcomes
    seeds = [seed + end for end in np.array(ends)[is_possible].tolist()]
    by_model = [
        mixture_scores(own.predictor, rows, plan.scoring, seeds, forecaster.is_capped)
        for own, forecaster in zip(estimates, plan.forecasters, strict=True)
    ]
    first = estimates[0]
    if plan.adds_linear and first.likelihood is not None:
        by_model.append(
            linear_scores(first.likelihood, first.predictor.terms[0].sample, rows, plan.scoring)
        )
    places = np.flatnonzero(is_possible)
    for place, scores in zip(places, zip(*by_model, strict=True), strict=True):
        outcomes[place] = {"scores": np.array(scores)}
    outcomes[places[0]] |= first.facts
    return outcomes


def with_all_fields(plan: BacktestPlan, end: int, outcome: Outcome, seed: int) -> Outcome:
    """An earlier release's checkpoint lacks the pinball loss, which follows from its estimate."""
    model = plan.forecasters[0]
    kept: Array = np.array(outcome.get("scores", np.empty(len(FIELDS))), float)
    if kept.shape[-1] == len(FIELDS) or not isinstance(model, OneModel):
        return outcome
    (again,) = _scored(plan, [model.restored(plan.rows(end), outcome)], [end], seed)
    added = again["scores"][..., kept.shape[-1] :]
    return outcome | {"scores": np.concatenate([kept, added], axis=-1)}
