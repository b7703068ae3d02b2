"""Structural forms of a fit, and their shocks."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import SHOCK, TIME, VARIABLE, axis, labelled
from gsmar_pp._util.errors import InputError, warn
from gsmar_pp._util.names import Choice, variable_positions
from gsmar_pp._util.wording import join_words
from gsmar_pp._util.workers import Workers
from gsmar_pp.api.results.search import SearchMembers
from gsmar_pp.core import shocks
from gsmar_pp.estimation import identification, transfer

if TYPE_CHECKING:
    import xarray as xr

    from gsmar_pp.api.model import GSMAR
    from gsmar_pp.api.results import Results


class StructuralMembers(SearchMembers):
    def to_structural(
        self, impact: Sequence[str] | None = None, *, jobs: int | None = None, progress: bool = True
    ) -> Results:
        """The structural form, with Omega_m = W Lambda_m W'.

        Without a pattern, W is free, or recursive for one regime. Where some order and signs of the
        shocks fit the pattern exactly, only those change. Otherwise, as with zeros or more than two
        regimes, the model is estimated again from this fit in each order of the shocks.

        Parameters
        ----------
        impact : list of str, optional
            The rows of W, as in `Constraints`. A new pattern drops any names of the shocks.
        """
        spec = self._likelihood.spec
        if impact is None and spec.structural:
            return self._results
        pattern = transfer.default_pattern(spec) if impact is None else impact
        model = self._model._respecified(
            constraints=replace(spec.constraints, impact=pattern, shocks=None)
        )
        new = model._likelihood.spec
        parameters = self._likelihood.parameters
        if (
            not transfer.is_free(parameters, self._regimes)
            or transfer.exact_structure(new, self._regimes) is None
        ):
            return self._estimated_as(model, Workers.of(jobs), progress)
        results = self._restated(model, partial(transfer.exact_structure, new))
        for note in results._structural_notes:
            warn(note)
        return results

    def _estimated_as(self, model: GSMAR, workers: Workers, progress: bool) -> Results:
        """By climbs from this fit, and by a whole search where those find nothing sound."""
        starts = transfer.structural_starts(model._likelihood.spec, self._regimes)
        with suppress(InputError):
            record = model._search(starts, None, 0, workers, progress)
            if record.interrupted or not (self.sound and record.maxima[record.best].reason):
                return model._best(record)
        return model._best(model._search(starts, self.seed or 0, None, workers, progress))

    def _rearranged(self, order: np.ndarray, flips: Array) -> Results:
        _ = self._regimes.decomposition
        constraints = transfer.rearranged_constraints(self._likelihood.spec, order, flips)
        model = self._model._respecified(constraints=constraints)
        return self._restated(model, lambda regimes: shocks.rearranged(regimes, order, flips))

    def reorder_shocks(self, order: Sequence[str | int]) -> Results:
        """The same fit with its shocks, and their constraints, in the given order."""
        d, chosen = (
            self._regimes.d,
            variable_positions("order", order, self._likelihood.spec.shocks),
        )
        if len(chosen) != d:
            raise InputError(f"order must list each of the {d} shocks once.")
        return self._rearranged(np.array(chosen), np.ones(d))

    def flip_shocks(self, shocks: Choice) -> Results:
        """The same fit with the signs of some shocks, and of their constraints, reversed."""
        flips = np.ones(self._regimes.d)
        flips[variable_positions("shocks", shocks, self._likelihood.spec.shocks)] = -1
        return self._rearranged(np.arange(self._regimes.d), flips)

    def name_shocks(self, names: Sequence[str]) -> Results:
        """The same fit with a name for each shock."""
        _ = self._regimes.decomposition
        constraints = replace(self._likelihood.spec.constraints, shocks=names)
        return self._restated(self._model._respecified(constraints=constraints), lambda same: same)

    @property
    def _impact_matrices(self) -> Array:
        return self._conditional.impact_matrices(recursive=not self._likelihood.spec.structural)

    @property
    def impact_matrices(self) -> xr.DataArray:
        """B_t: (time, variable, shock). It is recursive unless the model is structural."""
        likelihood = self._likelihood
        coords = {TIME: self._dates, VARIABLE: likelihood.variables, SHOCK: likelihood.spec.shocks}
        return labelled(self._impact_matrices, coords)

    @property
    def structural_shocks(self) -> pd.DataFrame:
        """B_t^-1 times each date's error, which is averaged over the regime probabilities."""
        values, units = (
            self._likelihood.frame.to_numpy()[self._regimes.p :],
            self._regimes.units[:, None],
        )
        errors = np.einsum(
            "tm,tmi->ti", self._by_date[2], values[:, None] - self._conditional.means
        )
        found = np.linalg.solve(self._impact_matrices / units, errors[..., None] / units)[..., 0]
        return pd.DataFrame(found, self._dates, axis(SHOCK, self._likelihood.spec.shocks))

    @cached_property
    def _close_pairs(self) -> list[tuple[int, int]]:
        if not self._likelihood.spec.structural or min(self._regimes.count, self._regimes.d) == 1:
            return []
        cov = self._inference.delta_cov(
            lambda regimes: np.log(regimes.decomposition[1][1:]).ravel()
        )
        return identification.close_pairs(self._regimes, cov)

    @property
    def identification(self) -> pd.DataFrame:
        """For each shock: whether the constraints leave it `identified`, and the `reason`.

        That presumes that lambdas which differ in the estimate differ in truth. `close_to` lists the
        shocks whose lambdas are within 1.96 standard errors of this one's in every regime.
        """
        spec, names = self._likelihood.spec, self._likelihood.spec.shocks
        verdicts = identification.identification(spec, self._regimes, names)
        frame = pd.DataFrame(verdicts, axis(SHOCK, names), ["identified", "reason"])
        close = [
            [names[sum(pair) - j] for pair in self._close_pairs if j in pair] for j in range(spec.d)
        ]
        return frame.assign(close_to=close)

    @property
    def _structural_notes(self) -> list[str]:
        spec = self._likelihood.spec
        notes: list[str] = []
        if not spec.structural or self.interrupted:
            return notes
        binding = np.argwhere(
            shocks.binding_signs(self._regimes, self._likelihood.parameters.map.signs)
        )
        if names := [
            f"impact[{self._likelihood.variables[i]},{spec.shocks[j]}]" for i, j in binding
        ]:
            notes.append(
                f"The sign constraint on {join_words(names)} binds: the data push it to zero."
            )
        if spare := len(self._params) - self._free_parameters:
            notes.append(
                f"W is not identified: {spare} of its rotations change nothing, and the criteria and "
                "tests do not count them. Add zeros to impact."
            )
        if pairs := [f"({spec.shocks[i]}, {spec.shocks[j]})" for i, j in self._close_pairs]:
            notes.append(
                f"The lambdas of the shocks {join_words(pairs)} are too close to tell apart, so only "
                "zeros in impact can separate them reliably; see identification."
            )
        return notes
