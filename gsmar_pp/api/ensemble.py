"""What follows from many draws of the parameters, whether of a posterior or of a bootstrap."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import PATH, REGIME, TIME, VARIABLE, dataset
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.memory import check_memory
from gsmar_pp._util.names import Choice, variable_positions
from gsmar_pp.api.draws import Bands
from gsmar_pp.api.montecarlo import Forecasting
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.girf import generalized_responses
from gsmar_pp.dynamics.histories import Source, choose_histories
from gsmar_pp.dynamics.linear import linear_responses
from gsmar_pp.dynamics.request import Request

if TYPE_CHECKING:
    from gsmar_pp.api.model import GSMAR

_MOST_DRAWS_USED = 1000
_MOST_PANELS = 200


def _respond(
    shared: tuple[Request, int], regimes: Regimes, windows: Array, seed: int
) -> tuple[Array, Array]:
    return generalized_responses(regimes, windows, *shared, Run(seed))


class Ensemble(Forecasting):
    _is_uncertain = True

    def __init__(self, model: GSMAR, likelihood: Likelihood, vectors: Array) -> None:
        """`vectors` has a row for each draw, in the parametrization of `likelihood`."""
        self._model, self._likelihood, self._vectors = model, likelihood, vectors

    @property
    def model(self) -> GSMAR:
        """The specification and the data."""
        return self._model

    def _chosen(self, params: Choice, draws: Array) -> dict[str, Array]:
        names = self._model.param_names
        chosen = variable_positions("params", params, names)
        if not 0 < len(chosen) <= _MOST_PANELS:
            raise InputError(f"Choose from 1 to {_MOST_PANELS} params, not {len(chosen)}.")
        return {names[k]: draws[..., k] for k in chosen}

    @property
    def _spread_out(self) -> range:
        return range(0, len(self._vectors), -(-len(self._vectors) // _MOST_DRAWS_USED))

    def _bands(self, title: str, part: str, by_date: Callable[[Array], Array]) -> Bands:
        likelihood, spec = self._likelihood, self._likelihood.spec
        last = {VARIABLE: likelihood.variables} if part == "y" else {REGIME: range(spec.regimes)}
        check_memory(
            2 * len(self._spread_out) * likelihood.n_obs * max(spec.d, spec.regimes),
            "Sample fewer draws.",
        )
        values = np.array([by_date(self._vectors[k]) for k in self._spread_out])
        axes: dict[str, Any] = {
            PATH: range(len(values)),
            TIME: likelihood.frame.index[spec.p :],
            **last,
        }
        return Bands(dataset(**{part: (values, axes)}), title, spec.gaussian)

    @cached_property
    def mixing_weights(self) -> Bands:
        """The probability of each regime given the past, over the draws."""
        return self._bands(
            "Mixing weights", "weights", lambda v: self._likelihood.kernel.by_date(v)[1]
        )

    @cached_property
    def regime_probabilities(self) -> Bands:
        """The probability of each regime given the date's value too, over the draws."""
        return self._bands(
            "Regime probabilities", "weights", lambda v: self._likelihood.kernel.by_date(v)[2]
        )

    @cached_property
    def quantile_residuals(self) -> Bands:
        """The quantile residuals, over the draws."""
        from gsmar_pp.diagnostics.residuals import quantile_residuals

        unpack, series = self._likelihood.parameters.unpack, self._likelihood.frame.to_numpy()
        return self._bands(
            "Quantile residuals", "y", lambda v: quantile_residuals(unpack(v), series)
        )

    def _source_at(self, draw: int) -> Source:
        likelihood = self._likelihood
        regimes = likelihood.parameters.unpack(self._vectors[draw])
        return Source(regimes, likelihood.variables, likelihood.spec.shocks, likelihood.frame)

    @property
    def _source(self) -> Source:
        return self._source_at(0)

    def _shares(self, count: int, run: Run) -> Iterator[tuple[Source, int, Run]]:
        used = min(count, len(self._vectors), _MOST_DRAWS_USED)
        draws = run.generator().choice(len(self._vectors), used, replace=False)
        for k, (draw, part) in enumerate(zip(draws, run.parts(used), strict=True)):
            yield self._source_at(draw), count // used + (k < count % used), part

    def _linear_draws(self, regime: int, request: Request, n_boot: int, run: Run) -> Array:
        if n_boot:
            raise InputError(
                f"The bands of a {type(self).__name__} come from its draws; leave out n_boot."
            )
        return np.array(
            [
                linear_responses(self._source_at(k).regimes, regime, request)
                for k in self._spread_out
            ]
        )

    def _responses(
        self, request: Request, history: Any, regimes: Any, n_histories: int, n_paths: int, run: Run
    ) -> tuple[None, Array, Array]:
        tasks, parts = [], list[tuple[Array, Array]]()
        for source, count, part in self._shares(n_histories, Run(run.seed)):
            random = part.generator()
            windows = choose_histories(source, history, regimes, count, random).pick(count, random)
            tasks.append((source.regimes, windows, part.seed))
        run.execute(_respond, (request, n_paths), iter(tasks), len(tasks), parts.append)
        means, errors = map(np.concatenate, zip(*parts, strict=True))
        return None, means, errors
