"""The Monte Carlo methods that a Process, Results, a Posterior and a Bootstrap share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from gsmar_pp._util.arguments import Seed, whole_number
from gsmar_pp._util.dims import PATH, REGIME, TIME, VARIABLE
from gsmar_pp.api.draws import Simulation
from gsmar_pp.api.impulses import ImpulseMethods
from gsmar_pp.data.labelled import dataset
from gsmar_pp.dynamics import simulation
from gsmar_pp.dynamics.engine import running
from gsmar_pp.dynamics.paths import Paths

if TYPE_CHECKING:
    import xarray as xr


class MonteCarlo(ImpulseMethods):
    """The base of all that can be simulated.

    It has one process, or many `draws` of the parameters, of which `process` is then the first.
    With draws, each path or history has one of them.
    """

    def simulate(
        self,
        n: int,
        *,
        n_paths: int = 1,
        history: Any = "stationary",
        regimes: int | Sequence[int] | None = None,
        exog: Any = None,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Simulation:
        """Simulate paths of the process, with their regimes and mixing weights.

        Parameters
        ----------
        n : int
            The number of dates in each path.
        n_paths : int, default 1
            The number of paths. Where there are several histories, each path takes one at random.
        history : "stationary", "data", date, list of dates or array, default "stationary"
            What the paths follow: draws from the stationary distribution, every window of p rows of
            the data, the windows that end at some dates, or the last p rows of an array or frame,
            oldest first. A stack of arrays gives several.
        regimes : int or list of int, optional
            Draws stationary histories from these regimes alone, or keeps the windows of the data
            after which one of them is likeliest.
        exog : DataFrame, Series or array, optional
            The future values of the model's `exog`: under their dates, or with a row for each date
            ahead. A trend and seasons go on by themselves, from a history's date if it has one
            and otherwise from the end of the data.
        seed : int or Generator, optional
            The same seed gives the same result.
        jobs : int, optional
            The number of threads. The default is all the available cores.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        Simulation
            The paths, with ``draws.y`` by path, time and variable.

        Examples
        --------
        >>> process = gs.Process(weights=[1], means=[[0]], ar=[[[[0.5]]]], cov=[[[1]]])
        >>> process.simulate(100, n_paths=3, seed=1).draws.y.shape
        (3, 100, 1)
        """
        n = whole_number("n", n, 1)
        n_paths = whole_number("n_paths", n_paths, 1)
        with running("Simulating", seed, jobs, progress) as run:
            paths = simulation.simulate(
                self._process, self._draws, history, regimes, exog, n, n_paths, run
            )
        draws, visited = self._labelled_paths(paths, pd.RangeIndex(n))
        return Simulation(draws, run.seed, visited, self._process.regimes.gaussian)

    def _labelled_paths(self, paths: Paths, times: pd.Index) -> tuple[xr.Dataset, xr.DataArray]:
        """The values and weights, and the regimes that the paths were in."""
        leading = {PATH: range(len(paths.y)), TIME: times}
        everything = dataset(
            y=(paths.y, {**leading, VARIABLE: self._process.variables}),
            weights=(paths.weights, {**leading, REGIME: range(self._process.regimes.count)}),
            regimes=(paths.regimes, leading),
        )
        return everything[["y", "weights"]], everything["regimes"]
