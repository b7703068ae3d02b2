"""The automatic forecaster in sktime's interface. It needs the extra: pip install "gsmar_pp[sktime]"."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import resolve_seed
from gsmar_pp._util.arrays import Array, quantiles
from gsmar_pp.api.autofit import autofit

try:
    from sktime.forecasting.base import BaseForecaster, ForecastingHorizon
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        'gsmar_pp.sktime needs sktime: pip install "gsmar_pp[sktime]".', name=error.name
    ) from error

__all__ = ["MixtureForecaster"]


class MixtureForecaster(BaseForecaster):
    """An sktime forecaster that runs `gs.autofit` on each series.

    `predict` gives the median, and `predict_quantiles` and `predict_interval` the rest of the fan.
    `update` runs `autofit` again, or with ``update_params=False`` puts the same pool to the new data.
    It ignores regressors.

    Parameters
    ----------
    n_paths : int, default 10000
        The simulated paths of each forecast.
    random_state : int, optional
        The seed. Without one, each `fit` draws its own, and its forecasts all share that.

    Attributes
    ----------
    pool_ : Pool
        What `autofit` chose. With several series, each of `forecasters_` has its own.

    Examples
    --------
    >>> import gsmar_pp as gs
    >>> from gsmar_pp.sktime import MixtureForecaster
    >>> rate = gs.example_data()["tbill"].to_period("Q")
    >>> MixtureForecaster(random_state=1).fit(rate).predict_interval([1, 4], coverage=0.8).shape
    (2, 2)
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "gsmar_pp developers",
        "maintainers": "gsmar_pp developers",
        "y_inner_mtype": "pd.Series",
        "capability:multivariate": False,
        "capability:exogenous": False,
        "capability:insample": False,
        "capability:pred_int": True,
        "capability:pred_int:insample": False,
        "capability:missing_values": True,
        "capability:random_state": True,
        "property:randomness": "derandomized",
        "requires-fh-in-fit": False,
    }

    def __init__(self, n_paths: int = 10_000, random_state: Any = None) -> None:
        self.n_paths = n_paths
        self.random_state = random_state
        super().__init__()

    def _fit(self, y: pd.Series, X: Any = None, fh: Any = None) -> Self:
        state = self.random_state
        self._seed = resolve_seed(state.randint(2**31) if hasattr(state, "randint") else state)
        self._series = y
        self.pool_ = autofit(y, seed=self._seed)
        return self

    def _update(self, y: pd.Series, X: Any = None, update_params: bool = True) -> Self:
        self._series = y.combine_first(self._series).rename(self._series.name)
        known = self._series.loc[: self.cutoff[0]]
        self.pool_ = (
            autofit(known, seed=self._seed) if update_params else self.pool_.with_data(known)
        )
        return self

    def _quantiles(self, fh: ForecastingHorizon, shares: Any) -> Array:
        """(date, share). A pool starts after the last value, which missing ones may follow."""
        known = self._series.loc[: self.cutoff[0]]
        steps = fh.to_relative(self.cutoff).to_numpy() + known.notna().to_numpy()[::-1].argmax()
        forecast = self.pool_.forecast(int(steps.max()), n_paths=self.n_paths, seed=self._seed)
        return quantiles(forecast.draws["y"].to_numpy()[:, steps - 1, 0], np.array(shares)).T

    def _predict(self, fh: ForecastingHorizon, X: Any = None) -> pd.Series:
        medians = self._quantiles(fh, [0.5])[:, 0]
        return pd.Series(medians, fh.to_absolute_index(self.cutoff), name=self._series.name)

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: Any, alpha: list[float]
    ) -> pd.DataFrame:
        columns = self._get_columns(method="predict_quantiles", alpha=alpha)
        return pd.DataFrame(self._quantiles(fh, alpha), fh.to_absolute_index(self.cutoff), columns)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Give the settings for sktime's own checks.

        Parameters
        ----------
        parameter_set : str, default "default"
            It has no effect.

        Returns
        -------
        list of dict
            The arguments of two small forecasters.
        """
        return [{"n_paths": 50}, {"n_paths": 100, "random_state": 1}]
