"""The Monte Carlo methods that a Process, Results, a Posterior and a Bootstrap share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gsmar_pp._util.arguments import Seed, position, resolve_seed, whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import HISTORY, HORIZON, PATH, REGIME, SHOCK, TIME, VARIABLE, dataset
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.memory import check_memory
from gsmar_pp._util.names import Choice
from gsmar_pp._util.progress import ProgressBar
from gsmar_pp._util.workers import Workers
from gsmar_pp.api.draws import Forecast, Responses, Simulation, VarianceShares
from gsmar_pp.core.densities import Conditional
from gsmar_pp.data.dates import following
from gsmar_pp.dynamics import girf, linear, paths
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.histories import Source, choose_histories, is_stationary, last_window
from gsmar_pp.dynamics.request import Request, read_request, shock_labels, shock_positions

if TYPE_CHECKING:
    import xarray as xr


@contextmanager
def running(
    description: str, seed: Seed, jobs: int | None, progress: bool, executor: Any = None
) -> Iterator[Run]:
    with ProgressBar(description, progress) as bar:
        yield Run(resolve_seed(seed), Workers.of(jobs, executor), bar.update)


def _path_dataset(
    source: Source, parts: list[paths.Paths], times: pd.Index
) -> tuple[xr.Dataset, xr.DataArray]:
    simulated = paths.join_paths(parts)
    leading = {PATH: range(len(simulated.y)), TIME: times}
    everything = dataset(
        y=(simulated.y, {**leading, VARIABLE: source.variables}),
        weights=(simulated.weights, {**leading, REGIME: range(source.regimes.count)}),
        regimes=(simulated.regimes, leading),
    )
    return everything[["y", "weights"]], everything["regimes"]


def _response_dataset(
    source: Source, request: Request, values: Array, leading: dict[str, Any]
) -> xr.Dataset:
    """`values` ends with (horizon, variables and then any weights, shock)."""
    labels, d = shock_labels(source, request.recursive), source.regimes.d
    outputs = {"y": (values[..., :d, :], VARIABLE, source.variables)}
    if values.shape[-2] > d:
        outputs["weights"] = (values[..., d:, :], REGIME, range(source.regimes.count))  # type: ignore[assignment]
    horizons, shocks = (
        {HORIZON: range(request.horizon + 1)},
        {SHOCK: [labels[j] for j in request.shocks]},
    )
    return dataset(
        **{
            name: (part, leading | horizons | {dim: names} | shocks)
            for name, (part, dim, names) in outputs.items()
        }
    )


class MonteCarlo(ABC):
    _is_uncertain = False  # whether the parameters differ between the shares

    @property
    @abstractmethod
    def _source(self) -> Source: ...

    def _shares(self, count: int, run: Run) -> Iterator[tuple[Source, int, Run]]:
        """Divides some paths or histories among the values of the parameters."""
        yield self._source, count, run

    def simulate(
        self,
        n: int,
        *,
        n_paths: int = 1,
        history: Any = "stationary",
        regimes: int | Sequence[int] | None = None,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Simulation:
        """Simulate paths of `n` dates, with their regimes and mixing weights.

        Parameters
        ----------
        history : "stationary", "data", date or array
            What the paths follow: a draw from the stationary distribution for each, the window of
            the data that ends at a date, or the last p rows of an array, oldest first. Where it
            holds several ("data" is every window), each path takes one at random.
        regimes : int or list of int, optional
            Draws stationary histories from these regimes alone, or keeps the windows of the data
            after which one of them is likeliest.
        """
        source, n, n_paths = (
            self._source,
            whole_number("n", n, 1),
            whole_number("n_paths", n_paths, 1),
        )
        paths.check_size(source.regimes, n, n_paths)
        with running("Simulating", seed, jobs, progress) as run:
            parts = []
            for drawn, count, part in self._shares(n_paths, run):
                random = part.generator()
                histories = choose_histories(drawn, history, regimes, count, random)
                windows = (
                    histories.windows
                    if len(histories.windows) == 1
                    else histories.pick(count, random)
                )
                parts.append(paths.simulate_paths(drawn.regimes, windows, n, count, part))
        draws, visited = _path_dataset(source, parts, pd.RangeIndex(n))
        return Simulation(draws, run.seed, visited, source.regimes.gaussian)

    def _generalized(
        self, request: Request, history: Any, regimes: Any, n_histories: int, n_paths: int, run: Run
    ) -> tuple[pd.Index | None, Array, Array]:
        """The labels of the histories (None where they were drawn), the responses and their errors."""
        source, n_histories = self._source, whole_number("n_histories", n_histories, 1)
        if whole_number("n_paths", n_paths, 1) > 10**15:
            raise InputError(f"n_paths is {n_paths:,}, and the limit is 1e15.")
        sampled = is_stationary(history) or self._is_uncertain
        girf.check_size(source.regimes, request, n_histories if sampled else 1, run.workers.jobs)
        return self._responses(request, history, regimes, n_histories, n_paths, run)

    def _responses(
        self, request: Request, history: Any, regimes: Any, n_histories: int, n_paths: int, run: Run
    ) -> tuple[pd.Index | None, Array, Array]:
        source = self._source
        histories = choose_histories(source, history, regimes, n_histories, run.generator())
        girf.check_size(source.regimes, request, len(histories.windows), run.workers.jobs)
        return (
            None if histories.sampled else histories.labels,
            *girf.generalized_responses(source.regimes, histories.windows, request, n_paths, run),
        )

    def girf(
        self,
        horizon: int = 30,
        *,
        shocks: Choice = None,
        size: ArrayLike = 1.0,
        history: Any = "stationary",
        regimes: int | Sequence[int] | None = None,
        n_histories: int = 250,
        n_paths: int = 250,
        cumulative: Choice = (),
        scale: Any = None,
        identification: str | None = None,
        seed: Seed = None,
        jobs: int | None = None,
        executor: Any = None,
        progress: bool = True,
    ) -> Responses:
        """Generalized impulse responses of the series and the mixing weights, for each history.

        Parameters
        ----------
        shocks : name, position or a list of them, optional
            The default is all.
        size : float, or one for each shock
            In conditional standard deviations, of either sign.
        history, regimes
            As in `simulate`; a list of dates or a stack of arrays gives several histories.
        n_histories : int
            How many stationary histories to draw.
        n_paths : int
            Paths for each history, rounded up to whole antithetic pairs.
        cumulative : name, position or a list of them
            Variables whose responses are summed over the horizons.
        scale : tuple, or dict of tuples by shock, optional
            ``(variable, value)`` scales each history's responses so that the variable's instant
            response is `value`, and ``(variable, value, h)`` so that its peak up to horizon h is.
        identification : {"impact", "recursive"}, optional
            By W, the default of a structural model, or by the order of the variables.
        executor : concurrent.futures.Executor or Dask Client, optional
            Runs the paths in place of local threads, with the same result.
        """
        source = self._source
        request = read_request(source, horizon, shocks, size, cumulative, scale, identification)
        with running("Impulse responses", seed, jobs, progress, executor) as run:
            labels, means, errors = self._generalized(
                request, history, regimes, n_histories, n_paths, run
            )
        # The spread between sampled histories already holds the noise of their paths.
        between = labels is None and len(means) > 1
        variance = means.var(axis=0, ddof=1) if between else np.square(errors).mean(axis=0)
        return Responses(
            _response_dataset(
                source, request, means, {HISTORY: range(len(means)) if labels is None else labels}
            ),
            run.seed,
            _response_dataset(source, request, np.sqrt(variance / len(means)), {}),
        )

    def gfevd(
        self,
        horizon: int = 30,
        *,
        shocks: Choice = None,
        size: ArrayLike = 1.0,
        history: Any = "stationary",
        regimes: int | Sequence[int] | None = None,
        n_histories: int = 250,
        n_paths: int = 250,
        cumulative: Choice = (),
        scale: Any = None,
        identification: str | None = None,
        seed: Seed = None,
        jobs: int | None = None,
        executor: Any = None,
        progress: bool = True,
    ) -> VarianceShares:
        """The generalized forecast error variance decomposition, with the arguments of `girf`.

        Each history is decomposed among all the shocks; `shocks` only picks those to return, and
        `size` is one number or one for each of all. The weights do not respond at horizon 0, so
        their shares there are NaN.
        """
        source = self._source
        request = read_request(source, horizon, None, size, cumulative, scale, identification)
        shown = shock_positions(source, shocks, request.recursive)
        if not request.sizes.all():
            raise InputError("size must not be 0 in a variance decomposition.")
        with running("Variance shares", seed, jobs, progress, executor) as run:
            labels, means, _ = self._generalized(
                request, history, regimes, n_histories, n_paths, run
            )
        shares = girf.variance_shares(means if source.regimes.count > 1 else means[:, :, :-1])
        draws = _response_dataset(
            source,
            replace(request, shocks=shown),
            shares[..., shown],
            {HISTORY: range(len(means)) if labels is None else labels},
        )
        return VarianceShares(draws, run.seed)

    def _linear_draws(self, regime: int, request: Request, n_boot: int, run: Run) -> Array:
        raise InputError("A Process has no data to bootstrap; n_boot needs Results.")

    def irf(
        self,
        horizon: int = 30,
        *,
        regime: int = 0,
        shocks: Choice = None,
        size: ArrayLike = 1.0,
        cumulative: Choice = (),
        scale: Any = None,
        identification: str | None = None,
        n_boot: int = 0,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Responses:
        """The linear impulse responses of one regime, as if it never switched.

        The other arguments are those of `girf`. `n_boot` replicates of a wild bootstrap give
        bands, where the data are at hand and all regimes share their AR matrices and mean.
        """
        source, n_boot = self._source, whole_number("n_boot", n_boot, 0)
        regime = position("regime", regime, source.regimes.count)
        request = read_request(source, horizon, shocks, size, cumulative, scale, identification)
        check_memory(
            2 * (n_boot + 1) * (horizon + 1) * source.regimes.d * len(request.shocks),
            "Lower n_boot or horizon.",
        )
        estimate = linear.linear_responses(source.regimes, regime, request)
        exact = _response_dataset(source, request, np.zeros_like(estimate), {})
        if not (n_boot or self._is_uncertain):
            return Responses(
                _response_dataset(source, request, estimate[None], {HISTORY: [0]}), None, exact
            )
        with running("Bootstrap", seed, jobs, progress) as run:
            values = self._linear_draws(regime, request, n_boot, run)
        draws = _response_dataset(source, request, values, {PATH: range(len(values))})
        if self._is_uncertain:
            return Responses(draws, None, draws.std(PATH) / np.sqrt(len(values)))
        return Responses(draws, run.seed, exact, _response_dataset(source, request, estimate, {}))


class Forecasting(MonteCarlo):
    def forecast(
        self,
        horizon: int,
        *,
        n_paths: int = 10_000,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Forecast:
        """Simulate the `horizon` dates after the data."""
        horizon, n_paths = whole_number("horizon", horizon, 1), whole_number("n_paths", n_paths, 1)
        source, window = self._source, last_window(self._source)
        paths.check_size(source.regimes, horizon, n_paths)
        with running("Forecasting", seed, jobs, progress) as run:
            parts, first = [], []
            for drawn, count, part in self._shares(n_paths, run):
                parts.append(paths.simulate_paths(drawn.regimes, window, horizon, count, part))
                first.append(Conditional.after(drawn.regimes, window))
        draws, visited = _path_dataset(source, parts, following(source.data.index, horizon))
        return Forecast(draws, run.seed, visited, source.data, first)
