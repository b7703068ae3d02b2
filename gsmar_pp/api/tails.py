"""Exact quantiles and shortfalls of each date given its past, for all that has data and parameters."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gsmar_pp._util.arguments import flag, probabilities
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import QUANTILE, TIME, VARIABLE, axis
from gsmar_pp.core.predictive import Predictive
from gsmar_pp.data.labelled import labelled
from gsmar_pp.dynamics.predictor import Predictor

if TYPE_CHECKING:
    import xarray as xr


class Tails(ABC):
    """The members that Results, a Posterior, a Bootstrap and a Pool share."""

    @property
    @abstractmethod
    def _predictor(self) -> Predictor: ...

    def conditional_quantile(
        self, q: ArrayLike, *, calibrate: bool = False
    ) -> pd.DataFrame | xr.DataArray:
        """Give exact quantiles of each date given the past, such as a value at risk.

        Parameters
        ----------
        q : float or list of float
            The probability of a lower value.
        calibrate : bool, default False
            Whether each date takes the model's quantile that a share `q` of the dates before it fell
            below. It takes `q` itself until they are enough to expect one beyond it.

        Returns
        -------
        DataFrame or xarray.DataArray
            By date and series, with NaN where a value or its lags are missing or excluded. A list
            gives a leading `quantile` dimension.

        Notes
        -----
        The parameters have seen all the data that they were estimated on. For quantiles out of sample,
        put an earlier estimate to later data with `with_data`. A posterior or a bootstrap gives those
        of the mixture over up to 200 of its draws.

        References
        ----------
        Kuleshov, V., Fenner, N. and Ermon, S. (2018). Accurate uncertainties for deep learning using
        calibrated regression. Proceedings of Machine Learning Research 80, 2796-2804.

        Examples
        --------
        >>> fit = gs.GSMAR(gs.example_data()["gdp_growth"], p=1, student=1).fit(seed=1)
        >>> fit.conditional_quantile([0.05, 0.95]).dims
        ('quantile', 'time', 'variable')
        """
        asked = probabilities("q", q)
        return self._tails(Predictive.quantile, asked, calibrate)

    def conditional_shortfall(
        self, q: ArrayLike, *, calibrate: bool = False
    ) -> pd.DataFrame | xr.DataArray:
        """Give the exact expected shortfall of each date given the past: its mean beyond a quantile.

        Parameters
        ----------
        q : float or list of float
            The quantile. The mean is of the values below it if q < 0.5, and otherwise of those above.
        calibrate : bool, default False
            Whether that quantile is calibrated, as in `conditional_quantile`.

        Returns
        -------
        DataFrame or xarray.DataArray
            Shaped as that of `conditional_quantile`.
        """
        asked = probabilities("q", q)
        sides = asked.reshape(-1, 1, 1)
        return self._tails(lambda own, shares: own.shortfall(shares, sides), asked, calibrate)

    def _tails(
        self, statistic: Callable[[Predictive, Array], Array], asked: Array, calibrate: bool
    ) -> pd.DataFrame | xr.DataArray:
        predictor = self._predictor
        frame = predictor.data.frame
        rows = predictor.rows()
        shares = np.broadcast_to(asked.reshape(-1, 1, 1), (asked.size, len(rows), 1))
        if flag("calibrate", calibrate):
            shares = predictor.shares_by_row(asked.ravel(), rows)
        found = np.full((asked.size, -predictor.first_row, frame.shape[1]), np.nan)
        for block in predictor.blocks(len(rows), asked.size):
            found[:, rows[block]] = statistic(predictor.at(rows[block]), shares[:, block])
        dates = frame.index[len(frame) + predictor.first_row :]
        if asked.ndim:
            return labelled(found, {QUANTILE: asked, TIME: dates, VARIABLE: frame.columns})
        return pd.DataFrame(found[0], dates, axis(VARIABLE, frame.columns))


def predictor_of(source: Tails) -> Predictor:
    return source._predictor  # noqa: SLF001
