"""What `historical_decomposition` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import PATH, SHOCK, TIME, VARIABLE
from gsmar_pp._util.errors import InputError
from gsmar_pp.api.draws import Draws
from gsmar_pp.data.labelled import dataset
from gsmar_pp.data.sample import Sample
from gsmar_pp.dynamics.named_shocks import NamedShocks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Decomposition(Draws):
    """The data as each shock's part, `y`, and a `baseline` that holds the rest.

    `y` is (path, time, variable, shock). A fit has one path, and a posterior or a bootstrap has one for
    each draw of the parameters. Under `Signs` there is one for each rotation.
    """

    def __init__(
        self,
        parts: Array,
        data: Sample,
        shocks: NamedShocks,
        among: str,
        title: str = "Historical decomposition",
    ) -> None:
        p = len(data.frame) - parts.shape[1]
        coords = {
            PATH: range(len(parts)),
            TIME: data.frame.index[p:],
            VARIABLE: list(data.frame.columns),
        }
        baseline = data.values[p:] - np.nansum(parts, axis=3)
        draws = dataset(y=(parts, {**coords, SHOCK: shocks.labels}), baseline=(baseline, coords))
        super().__init__(draws, None)
        self._data = data
        self._shocks = shocks
        self._among = among
        self._title = title

    def levels(self) -> Decomposition:
        """Undo the model's `transform`.

        Returns
        -------
        Decomposition
            Parts that add up, with the baseline, to the data as they were given.

        Raises
        ------
        InputError
            If the model has no `transform`, or this is already a decomposition of levels.

        Notes
        -----
        The parts of a difference are summed over the dates. After a log, the baseline is the level
        without any of the parts, and its gap to the data is shared out as the gap of the logs is.
        """
        levels = self._data.levels
        if levels is None:
            raise InputError(
                "There is no transform to undo. levels() takes the decomposition, as it comes, of a "
                "model that was given the levels and transform= (--diff or --log-diff)."
            )
        parts = levels.restore_parts(self._draws["y"].to_numpy())
        frame = pd.DataFrame(levels.values, self._data.frame.index, list(levels.names))
        title = f"{self._title} of the levels"
        return Decomposition(parts, self._data.showing(frame), self._shocks, self._among, title)

    def plot(self, *, start: object = None, end: object = None) -> Figure:
        """Plot the mean parts as stacked bars, with the baseline and the data less that.

        Parameters
        ----------
        start, end : date, optional
            The first and the last date to show. The default is all.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each series.
        """
        from gsmar_pp.data.dates.lookup import rows_between
        from gsmar_pp.display.decomposition_plot import plot_decomposition

        count = self._draws.sizes[TIME]
        shown = rows_between(self._data.axis.rows(slice(-count, None)), start, end)
        title = self._title
        if self._draws.sizes[PATH] > 1:
            title += f": the mean over {self._draws.sizes[PATH]:,} {self._among}"
        mean = self._mean.isel({TIME: shown})
        excluded = self._data.excluded[-count:][shown]
        return plot_decomposition(mean["y"], mean["baseline"], excluded, self._shocks.titles, title)
