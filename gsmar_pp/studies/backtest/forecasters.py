"""What a backtest estimates in each window: one model, a pool of them, or `autofit`'s choice.

None of them reads a row at or after the end of its window, but to forecast it. Rows count back from
the end of the data, where all the samples meet.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array, after_runs
from gsmar_pp._util.caveats import Code
from gsmar_pp.api.autofit import chosen
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors.settings import Priors, describe_priors
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.sample_size import rows_to_fit
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.repairs import filled
from gsmar_pp.data.sample import Sample
from gsmar_pp.dynamics.pooling import pooled, stacking_weights
from gsmar_pp.dynamics.predictor import Predictor, Term
from gsmar_pp.estimation.automatic.choice import FEWEST_VALUES
from gsmar_pp.estimation.shrinkage import with_settled_priors
from gsmar_pp.storage.checkpoint import data_digest
from gsmar_pp.storage.plain import plain_spec, prior_setting
from gsmar_pp.studies.failures import Outcome
from gsmar_pp.studies.fits import search, search_if_sound

_MAXIMA_CARRIED = 4  # several, since the next date may change which is the highest


class Window(NamedTuple):
    """The rows of an estimate, and what it may spend."""

    rows: slice
    seed: int
    rounds: int | None


@dataclass
class Memory:
    """What one model's estimate passes to the next, within a run of windows."""

    priors: Priors | None = None  # with any shrinkage settled
    starts: list[Regimes] = field(default_factory=list)
    regressors: tuple[str, ...] = ()


class Estimated(NamedTuple):
    """A forecaster after one window."""

    predictor: Predictor
    facts: Outcome  # its "params", "loglik", "reason" and "searched"
    likelihood: Likelihood | None = None  # of a single model


class Forecaster(ABC):
    """It can be sent to another process."""

    data: Sample  # in the units that it is scored in
    is_capped = False  # whether paths that run away are held at a ceiling

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def rows_needed(self) -> int: ...

    @property
    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """All that its outcomes depend on, for a checkpoint."""

    @abstractmethod
    def can_start(self, count: int) -> np.ndarray:
        """For each of the last so many rows, whether the rows before it allow a forecast."""

    @abstractmethod
    def estimate(self, window: Window, memory: dict[int, Memory]) -> Estimated:
        """`memory` is by member, and empty at the start of a run."""

    @abstractmethod
    def on(self, data: Sample) -> Forecaster:
        """To be scored on those levels."""

    @property
    def estimator(self) -> str:
        return ""

    def numbers_per_path(self, horizon: int) -> int:
        """About how many the scores hold at once. No model has more lags than it needs rows."""
        return 12 * (horizon + self.rows_needed) * self.data.frame.shape[1]


@dataclass(frozen=True, eq=False)
class OneModel(Forecaster):
    spec: Spec
    sample: Sample
    priors: Priors | None
    data: Sample
    in_levels: bool = False

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def rows_needed(self) -> int:
        return rows_to_fit(self.spec) + len(self.data.frame) - len(self.sample.frame)

    @property
    def settings(self) -> dict[str, Any]:
        own = {"data": data_digest(self.sample), "model": plain_spec(self.spec)}
        levels = {"levels": data_digest(self.data)} if self.in_levels else {}
        return own | levels | prior_setting(self.priors)

    @property
    def estimator(self) -> str:
        if self.priors is None:
            return ""
        return f"posterior modes, with the prior: {describe_priors(self.priors)}"

    def can_start(self, count: int) -> np.ndarray:
        has_lags = after_runs(self.sample.complete, self.spec.p, count)
        return has_lags & after_runs(~self.data.excluded, self.spec.p, count)

    def on(self, data: Sample) -> OneModel:
        return replace(self, data=data, in_levels=True)

    def estimate(self, window: Window, memory: dict[int, Memory], member: int = 0) -> Estimated:
        """The first of a run chooses any shrinkage and has a whole search. The others start from the last."""
        own = memory.setdefault(member, Memory(self.priors))
        sample = self.known_in(window.rows)
        if sample.regressor_names != own.regressors:
            own.starts, own.regressors = [], sample.regressor_names
        spec = replace(self.spec, regressors=len(own.regressors))
        likelihood = with_settled_priors(Likelihood(spec, sample.rows(window.rows)), own.priors)
        own.priors = likelihood.priors
        local = search_if_sound(likelihood, own.starts)
        record = local or search(likelihood, own.starts, window.seed, window.rounds)
        best = record.best
        regimes = likelihood.checked_regimes(best.params)
        carried = [maximum for maximum in record.maxima if maximum.sound][:_MAXIMA_CARRIED]
        own.starts = [likelihood.parameters.unpack(maximum.params) for maximum in carried]
        facts = {
            "params": self._with_all_regressors(likelihood, best.params),
            "loglik": best.loglik,
            "reason": best.reason,
            "searched": local is None,
        }
        return Estimated(
            Predictor([Term(1, regimes, sample)], self.data, self.in_levels), facts, likelihood
        )

    def restored(self, rows: slice, facts: Outcome) -> Estimated:
        """From the facts of an earlier estimate."""
        sample = self.known_in(rows)
        spec = replace(self.spec, regressors=len(sample.regressor_names))
        likelihood = Likelihood(spec, sample.rows(rows))
        params = np.array(facts["params"], float)
        regimes = likelihood.parameters.unpack(params[~np.isnan(params)])
        return Estimated(Predictor([Term(1, regimes, sample)], self.data), {}, likelihood)

    def known_in(self, rows: slice) -> Sample:
        """The whole sample, without the regressors that are constant in those rows.

        A dummy for a later event can then have no estimate, as it could not in real time.
        """
        sample = self.sample
        if not sample.exog_names:
            return sample
        window = sample.rows(rows)
        is_read = window.rows_read(window.counted(self.spec.p), self.spec.p)
        if not is_read.any():
            return sample
        varies = np.ptp(window.regressors[is_read], axis=0) > 0
        varies[len(sample.exog_names) :] = True
        names = tuple(compress(sample.exog_names, varies))
        return replace(sample, regressors=sample.regressors[:, varies], exog_names=names)

    def _with_all_regressors(self, likelihood: Likelihood, params: Array) -> Array:
        """With NaN for the coefficients that the window could not estimate."""
        own, estimated = np.split(params, [len(params) - likelihood.spec.exog_size])
        exog = np.full((self.spec.regressors, self.spec.d), np.nan)
        is_kept = np.isin(self.sample.regressor_names, likelihood.sample.regressor_names)
        exog[is_kept] = estimated.reshape(-1, self.spec.d)
        return np.append(own, exog)


@dataclass(frozen=True, eq=False)
class Pooled(Forecaster):
    members: tuple[OneModel, ...]
    weights: Array | None  # None to stack them in each window
    data: Sample

    @property
    def name(self) -> str:
        return f"pool of {len(self.members)}"

    @property
    def rows_needed(self) -> int:
        return max(member.rows_needed for member in self.members)

    @property
    def settings(self) -> dict[str, Any]:
        return {"members": [member.settings for member in self.members], "weights": self.weights}

    @property
    def estimator(self) -> str:
        return "stacked anew in each" if self.weights is None else ""

    def can_start(self, count: int) -> np.ndarray:
        return np.logical_and.reduce([member.can_start(count) for member in self.members])

    def on(self, data: Sample) -> Pooled:
        return replace(self, members=tuple(member.on(data) for member in self.members), data=data)

    def estimate(self, window: Window, memory: dict[int, Memory]) -> Estimated:
        parts = [member.estimate(window, memory, k) for k, member in enumerate(self.members)]
        predictors = [part.predictor for part in parts]
        weights = self.weights
        if weights is None:
            sizes = [np.isfinite(part.facts["params"]).sum() for part in parts]
            weights = stacking_weights(predictors, sizes, self.data, window.rows)
        flaws = (
            f"member {k}: {why}" for k, part in enumerate(parts) if (why := part.facts["reason"])
        )
        searched = any(part.facts["searched"] for part in parts)
        labels = [f"member {k}" for k in range(len(parts))]
        facts = _pool_facts(labels, weights, "; ".join(flaws), searched)
        return Estimated(pooled(predictors, weights, self.data), facts)


@dataclass(frozen=True, eq=False)
class Automatic(Forecaster):
    """Every choice is made again in each window, since the pool's own have seen the future."""

    data: Sample
    is_capped = True

    @property
    def name(self) -> str:
        return "autofit"

    @property
    def rows_needed(self) -> int:
        return FEWEST_VALUES

    @property
    def settings(self) -> dict[str, Any]:
        return {"data": data_digest(self.data), "model": self.name}

    def can_start(self, count: int) -> np.ndarray:
        return after_runs(self.data.complete, 1, count)

    def on(self, data: Sample) -> Automatic:
        return replace(self, data=data)

    def estimate(self, window: Window, memory: dict[int, Memory]) -> Estimated:
        first = len(self.data.frame) + window.rows.start
        first += int(self.data.complete[first:].argmax())
        members, weights, choices, warnings = chosen(
            self.data.rows(slice(first, window.rows.stop)), window.seed
        )
        levels = filled(self.data.rows(slice(first, None)))
        terms = [
            Term(weight, member.estimate.regimes, member.treatment.sample(levels))
            for weight, member in zip(weights, members, strict=True)
        ]
        fell_back = any(warning.cause is Code.FALLBACK for warning in warnings)
        reason = "no mixture could be fitted" if fell_back else ""
        facts = _pool_facts(list(choices.purposes), weights, reason, True)
        return Estimated(Predictor(terms, self.data, in_levels=True), facts)


def _pool_facts(labels: list[str], weights: Array, reason: str, searched: bool) -> Outcome:
    params = dict(zip(labels, weights.tolist(), strict=True))
    return {"params": params, "loglik": np.nan, "reason": reason, "searched": searched}
