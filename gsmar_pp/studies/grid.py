"""Fits a grid of models, each helped by the estimates of its neighbours."""

import zlib
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gsmar_pp._util.errors import InputError
from gsmar_pp.core.constraints import changed
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors.settings import Priors
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec, model_name
from gsmar_pp.data.sample import Sample
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.estimation.maximum_warnings import LARGE_DF
from gsmar_pp.estimation.neighbours import starts_near
from gsmar_pp.estimation.search.record import SAME_LOGLIK
from gsmar_pp.estimation.shrinkage import with_settled_priors
from gsmar_pp.storage.plain import plain_record, record_from
from gsmar_pp.studies.failures import Outcome
from gsmar_pp.studies.fits import search, search_if_sound
from gsmar_pp.studies.runner import Study

_MOST_EXCHANGES = 20


class Orders(NamedTuple):
    """What tells one model of a grid from the others."""

    p: int
    gaussian: int
    student: int

    @property
    def regimes(self) -> int:
        return self.gaussian + self.student


@dataclass(frozen=True, eq=False)
class ModelFamily:
    """What the models of a grid share. `spec` has the highest order."""

    spec: Spec
    sample: Sample
    rounds: int | None
    priors: Priors | None
    # With the shrinkage that each model's data chose, which need not be chosen twice.
    _settled: dict[Orders, Priors | None] = field(default_factory=dict)

    def name_of(self, orders: Orders) -> str:
        return model_name(self.spec.d, *orders)

    def spec_of(self, orders: Orders) -> Spec:
        constraints = changed(
            self.spec.constraints, lambda kind, value: kind.at_order(value, orders.p, self.spec.p)
        )
        return replace(self.spec, constraints=constraints, **orders._asdict())

    def _sample_for(self, p: int) -> Sample:
        """On which that order explains the same dates as the highest.

        It starts later if the likelihood is conditional, and excludes the rows after a gap that only
        a lower order could use.
        """
        sample = self.sample
        lags = p if self.spec.conditional else self.spec.p
        needed = sample.rows_read(sample.counted(self.spec.p), lags)
        surplus = sample.rows_read(sample.counted(p), p) & ~needed
        sample = replace(sample, excluded=sample.excluded | surplus)
        return sample.rows(slice(self.spec.p - lags, None))

    def likelihood_of(self, orders: Orders) -> Likelihood:
        likelihood = Likelihood(self.spec_of(orders), self._sample_for(orders.p))
        likelihood = with_settled_priors(likelihood, self._settled.get(orders, self.priors))
        self._settled[orders] = likelihood.priors
        return likelihood


def _fit_model(
    family: ModelFamily,
    seed: int,
    orders: Orders,
    neighbours: list[Regimes],
    own: Regimes | None,
    jobs: int,
) -> Outcome:
    """Given a sound maximum of its own, it searches again only if a neighbour leads higher."""
    likelihood = family.likelihood_of(orders)
    likelihood.check_estimable()
    starts = [start for regimes in neighbours for start in starts_near(likelihood, regimes)]
    if own is not None:
        local = search_if_sound(likelihood, starts)
        own_objective = likelihood.penalised.loglik(likelihood.parameters.pack(own))
        if local is None or local.best.objective < own_objective + SAME_LOGLIK:
            return {"record": None}
        starts = [likelihood.parameters.unpack(local.best.params), own]
    return {"record": plain_record(search(likelihood, starts, seed, family.rounds, jobs))}


class ModelGrid:
    """The models of a selection, and the best estimate of each so far."""

    def __init__(self, family: ModelFamily, models: list[Orders], run: Study) -> None:
        self.family = family
        self.models = list(models)
        self.estimates: dict[Orders, Estimate] = {}
        self.failures: dict[Orders, str] = {}  # such a model may have an estimate from another step
        self._run = run
        self._sound: dict[Orders, Regimes] = {}  # those that can start a neighbour's search

    def fit(self) -> None:
        """By the number of regimes: all those searches at once, then exchanges until none gains."""
        for count in sorted({orders.regimes for orders in self.models}):
            level = [orders for orders in self.models if orders.regimes == count]
            improved = self._step(0, {orders: self._smaller(orders) for orders in level})
            for step in range(1, _MOST_EXCHANGES + 1):
                self.models += self._gaussian_forms(improved)
                helpers = {}
                for orders in self.models:
                    if near := [other for other in improved if self._adjoins(orders, other)]:
                        helpers[orders] = near
                if not helpers:
                    break
                improved = self._step(step, helpers)

    def _smaller(self, orders: Orders) -> list[Orders]:
        """The largest of the fitted models that this one nests."""
        nested = [
            other
            for other in self.models
            if other in self._sound and other.p == orders.p and other.student <= orders.student
        ]
        most = max((other.regimes for other in nested), default=0)
        return [other for other in nested if other.regimes == most]

    def _adjoins(self, orders: Orders, other: Orders) -> bool:
        """Whether they differ only in the kinds of their regimes, or by the next number of lags."""
        if orders.p == other.p:
            return orders != other and orders.regimes == other.regimes
        low, high = sorted((orders.p, other.p))
        same_regimes = (orders.gaussian, orders.student) == (other.gaussian, other.student)
        return same_regimes and not any(low < third.p < high for third in self.models)

    def _gaussian_forms(self, models: list[Orders]) -> list[Orders]:
        """The models, not yet in the grid, in which regimes with huge df are Gaussian."""
        forms = set()
        for orders in models:
            gaussian = int((self._sound[orders].df > LARGE_DF).sum())
            forms.add(Orders(orders.p, gaussian, orders.regimes - gaussian))
        return sorted(forms - set(self.models))

    def _digest(self, models: list[Orders]) -> str:
        """Of what a part starts from, which differs on resuming if a part was lost before."""
        known = [self.estimates[orders].params for orders in models if orders in self.estimates]
        return f"{zlib.crc32(b''.join(params.tobytes() for params in known)):08x}"

    def _step(self, step: int, helpers: dict[Orders, list[Orders]]) -> list[Orders]:
        """Fits each model from its helpers' estimates. Returns those with a new sound maximum."""
        models = sorted(helpers, reverse=True)  # the longest first
        cores = self._run.jobs_within
        jobs = min(cores, max(2, -(-2 * cores // len(models))))
        parts = []
        for orders in models:
            digest = self._digest([orders, *helpers[orders]])
            neighbours = [self._sound[other] for other in helpers[orders]]
            name = f"{self.family.name_of(orders)} step {step}#{digest}"
            parts.append((name, (orders, neighbours, self._sound.get(orders), jobs)))
        outcomes: dict[Orders, Outcome] = {}

        def keep(position: int, outcome: Outcome) -> None:
            outcomes[models[position]] = outcome

        status = f"{models[0].regimes} regimes"
        if step > 0:
            status += ", from their neighbours"
        self._run.run(_fit_model, self.family, parts, len(parts), keep, status)
        return [orders for orders in sorted(models) if self._take(orders, outcomes[orders])]

    def _take(self, orders: Orders, outcome: Outcome) -> bool:
        """Records an outcome, and says whether it brought a new sound maximum."""
        if "failure" in outcome:
            self.failures.setdefault(orders, outcome["failure"])
        if not outcome.get("record"):
            return False
        likelihood = self.family.likelihood_of(orders)
        record = record_from(outcome["record"], likelihood)
        if orders in self.estimates and not record.best.sound:
            return False
        estimate = Estimate.best_of(likelihood, record)
        self.estimates[orders] = estimate
        if not record.best.sound:
            return False
        try:
            self._sound[orders] = estimate.likelihood.checked_regimes(estimate.params)
        except InputError:  # on the very edge of the parameter space, and no use as a start
            return False
        return True
