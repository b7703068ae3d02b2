"""The maxima that the search found, and the results that are derived from these."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import number_between, position
from gsmar_pp._util.arrays import frozen
from gsmar_pp._util.errors import InputError, warn
from gsmar_pp.api.results.base import Point
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data.columns import matching_series
from gsmar_pp.estimation import soundness, transfer
from gsmar_pp.estimation.search.objective import Maximum

if TYPE_CHECKING:
    from gsmar_pp.api.model import GSMAR
    from gsmar_pp.api.results import Results


class SearchMembers(Point):
    @property
    def _results(self) -> Results:
        return cast("Results", self)

    @property
    def _structural_notes(self) -> list[str]:
        return []

    @cached_property
    def _maxima(self) -> tuple[Maximum, ...]:
        if self._record:
            return self._record.maxima
        likelihood = self._likelihood
        standard = likelihood.standardised(self._regimes)
        try:
            counts = self._by_date[1].sum(axis=0)
            flaws = soundness.flaws(likelihood.spec, self._model._linear, standard, counts)
        except InputError:
            flaws = ["the model could not be estimated on these data"]
        return (Maximum(self._params, self._loglik, 0, "; ".join(flaws)),)

    @property
    def modes(self) -> pd.DataFrame:
        """The distinct maxima, highest first: `loglik`, `hits`, `sound` and `reason` if not.

        Without a search, the one row describes the given point.
        """
        rows = [(m.loglik, m.hits, not m.reason, m.reason) for m in self._maxima]
        return pd.DataFrame(rows, columns=["loglik", "hits", "sound", "reason"]).rename_axis("mode")

    def mode(self, i: int) -> Results:
        """The results at row `i` of `modes`."""
        i = position("The mode", i, len(self._maxima))
        if i == self._mode or not self._record:
            return self._results
        record = self._record.polished(self._likelihood, i)
        return self._model._results(record.maxima[i].params, record, i)._announced()

    @property
    def sound(self) -> bool:
        """Whether every regime has enough dates and variance to be more than a spike."""
        return not self._maxima[self._mode].reason

    @property
    def hits(self) -> int:
        """How many rounds of the search ended at this maximum."""
        return self._maxima[self._mode].hits

    @property
    def rounds(self) -> int:
        """How many climbs the search made."""
        return self._record.rounds if self._record else 0

    @property
    def seed(self) -> int | None:
        """The seed that repeats the search."""
        return self._record.seed if self._record else None

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended the search."""
        return bool(self._record and self._record.interrupted)

    @property
    def warnings(self) -> list[str]:
        """The doubts about the data and the estimate, which `fit` raises as FitWarning."""
        notes = list(self._record.notes) if self._record else []
        if not self.sound:
            reason = self._maxima[self._mode].reason
            notes.append(f"This point is unsound: {reason}.")
            if self._record and all(maximum.reason for maximum in self._maxima):
                notes[-1] += " No sound maximum was found; try fewer regimes or lags."
        return notes + soundness.boundary_notes(self._regimes) + self._structural_notes

    def _announced(self) -> Results:
        for note in self.warnings:
            warn(note)
        return self._results

    def refine(self, *, progress: bool = True) -> Results:
        """Climb from this point to the nearest maximum."""
        return self._model._climb(self._regimes, progress)

    def to_gaussian(self, max_df: float = 100, *, progress: bool = True) -> Results:
        """Make Gaussian each regime with more than `max_df` degrees of freedom, and climb again."""
        df = self._regimes.df
        large = df > number_between("max_df", max_df, 0, np.inf)
        if large.sum() == self._regimes.gaussian:
            return self._results
        order = np.argsort(~large, kind="stable")
        constraints = transfer.reordered_constraints(self._likelihood.spec, order)
        if constraints is None:
            raise InputError(
                "A Gaussian regime would come first, and the constraints on the lambdas are "
                "relative to the first regime. Specify that model and fit it anew."
            )
        counts = {"gaussian": int(large.sum()), "student": int((~large).sum())}
        regimes = replace(self._regimes, df=np.where(large, np.inf, df)).reordered(order)
        return self._model._respecified(constraints=constraints, **counts)._climb(regimes, progress)

    def _restated(self, model: GSMAR, change: Callable[[Regimes], Regimes | None]) -> Results:
        """The same fit in another model's terms, with those of its maxima that have such a form."""
        maxima = {}
        for i, maximum in enumerate(self._maxima):
            params = self._params if i == self._mode else maximum.params
            if regimes := change(self._likelihood.parameters.unpack(params)):
                maxima[i] = replace(
                    maximum, params=frozen(model._likelihood.parameters.pack(regimes))
                )
        record = self._record and replace(self._record, maxima=tuple(maxima.values()))
        return model._results(maxima[self._mode].params, record, list(maxima).index(self._mode))

    def reparametrize(self, kind: str) -> Results:
        """The same fit with "intercept" or "mean" in its parameter vector."""
        if kind == self._model.parametrization:
            return self._results
        return self._restated(self._model._respecified(parametrization=kind), lambda same: same)

    def with_data(self, data: Any, *, missing: str = "raise") -> Results:
        """The same values on other data, without estimation. Named columns are matched by name."""
        frame = matching_series(data, self._likelihood.variables, missing)
        return self._model._of(self._likelihood.spec, frame).at(self._params)
