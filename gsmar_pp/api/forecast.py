"""What `forecast` and `counterfactual` return."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from gsmar_pp._util.arguments import flag, probabilities, whole_number
from gsmar_pp._util.arrays import Array, quantiles
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.dims import PATH, QUANTILE, TIME, VARIABLE, axis
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.memory import check_memory
from gsmar_pp._util.wording import join_words
from gsmar_pp.api.draws import Simulation
from gsmar_pp.data.columns import density_points
from gsmar_pp.data.labelled import dataset
from gsmar_pp.data.sample import Sample
from gsmar_pp.dynamics.explosions import capped
from gsmar_pp.dynamics.predictor import FirstDate

if TYPE_CHECKING:
    import xarray as xr

    from gsmar_pp.display.fan_plot import Backdrop


@dataclass(frozen=True, eq=False)
class Premises:
    """What the paths of a forecast or a counterfactual rest on."""

    data: Sample  # the rows before the paths, and any at their dates
    start: int  # the row of the first date
    is_given: np.ndarray  # (time, variable)
    effective_paths: float
    implied_shocks: xr.DataArray | None
    shock_titles: list[str]


class Forecast(Simulation):
    """Simulated paths that follow some data, as `forecast` and `counterfactual` return them."""

    _seed: int

    def __init__(
        self,
        draws: xr.Dataset,
        seed: int,
        regimes: xr.DataArray | None,
        gaussian: int,
        title: str,
        premises: Premises,
        first_date: FirstDate | None,
    ) -> None:
        super().__init__(draws, seed, regimes, gaussian, title)
        self._premises = premises
        self._first_date = first_date
        self._variables = tuple(premises.data.frame.columns)

    @property
    def effective_paths(self) -> float:
        """How many independent paths these are worth: fewer than `n_paths` if they were conditioned.

        The Monte Carlo error of a mean is at most about its deviation over the root of this.
        """
        return self._premises.effective_paths

    @property
    def std_error(self) -> xr.Dataset:
        """The Monte Carlo standard error of `mean`: the paths' deviation over the root of their worth."""
        count = self._draws.sizes[PATH]
        spread = self._draws.std(PATH, skipna=False)
        return spread * (
            np.sqrt(count / (count - 1) / self.effective_paths) if count > 1 else np.nan
        )

    @property
    def implied_shocks(self) -> xr.DataArray | None:
        """The sizes of the named `shocks` on each path, in standard deviations: (path, time, shock).

        It is None for a forecast without `shocks`.
        """
        shocks = self._premises.implied_shocks
        return None if shocks is None else shocks.copy(deep=False)

    def levels(self) -> Forecast:
        """Undo the model's `transform` on every path.

        Returns
        -------
        Forecast
            The same paths in the units of the data as they were given, from their last levels.

        Raises
        ------
        InputError
            If the model has no `transform`, or this is already a forecast of levels or of sums.

        Notes
        -----
        After a log, a Student regime gives the level no finite mean, so read the median.

        Examples
        --------
        >>> rate = gs.example_data()["tbill"]
        >>> fit = gs.GSMAR(rate, p=1, student=1, transform="diff").fit(seed=1)
        >>> changes = fit.forecast(4, seed=1)
        >>> last = rate.iloc[-1] + changes.mean.y.sum()
        >>> bool(abs(changes.levels().mean.y[-1, 0] - last) < 1e-9)
        True
        """
        levels, start = self._premises.data.levels, self._premises.start
        if levels is None:
            raise InputError(
                "There is no transform to undo. levels() takes the forecast, as it comes, of a model "
                "that was given the levels and transform= (--diff or --log-diff). Its history, if any, "
                "must be a date. A pool's forecast is of the levels already."
            )
        check_memory(2 * self._draws["y"].size, "Ask for fewer paths or dates.")
        paths = levels.restore(self._draws["y"].to_numpy(), start)
        if np.isnan(paths[0, 0]).any():
            raise InputError(
                "The paths have no levels, since one is missing at the date before they start. "
                "Start at another date."
            )
        title = "Forecast in levels" if self._title == "Forecast" else f"{self._title}, in levels"
        first_date = self._first_date and self._first_date.of_levels()
        return self._restated(paths, levels.values, levels.names, title, first_date)

    def rolling_sum(self, n: int) -> Forecast:
        """Sum each path over the last n dates, observed ones included.

        Parameters
        ----------
        n : int
            The dates in each sum. For monthly log differences, 12 gives growth year on year.

        Returns
        -------
        Forecast
            The sums that end at each future date. One that needs a missing value is NaN, with a
            warning.

        Examples
        --------
        >>> fit = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1).fit(seed=1)
        >>> fit.forecast(8, seed=1).rolling_sum(4).mean.y.shape
        (8, 1)
        """
        data = self._premises.data
        past = data.values[: self._premises.start]
        if whole_number("n", n, 1) > len(past):
            raise InputError(f"n is {n:,}, but the paths follow only {len(past):,} rows.")
        paths = self._draws["y"].to_numpy()
        check_memory(2 * paths.size, "Ask for fewer paths or dates.")
        # The observed part of each sum, in the past and then at each future date.
        padded = np.pad(past, [(0, paths.shape[1]), (0, 0)])
        padded = np.pad(padded, [(n - 1, 0), (0, 0)], constant_values=np.nan)
        observed = sliding_window_view(padded, n, axis=0).sum(axis=2)
        sums = paths.cumsum(axis=1)
        sums[:, n:] -= sums[:, :-n].copy()
        sums += observed[len(past) :]
        if np.isnan(observed[len(past)]).any():
            warn(
                Code.MISSING_IN_SUMS,
                f"The last {n - 1} rows have a missing value, so the sums that need it are NaN.",
            )
        title = f"{self._title}: sums over {n} dates"
        of_data = data.frame.rolling(n).sum().to_numpy()
        return self._restated(sums, of_data, self._variables, title, None)

    def _restated(
        self,
        paths: Array,
        data: Array,
        names: Sequence[str],
        title: str,
        first_date: FirstDate | None,
    ) -> Forecast:
        """The same regimes and weights, with a function of the series."""
        paths.flags.writeable = False
        draws = self._draws.assign(y=self._draws["y"].copy(data=paths))
        sample = self._premises.data
        frame = pd.DataFrame(data, sample.frame.index, list(names))
        return Forecast(
            draws.assign_coords({VARIABLE: list(names)}),
            self._seed,
            self._regimes,
            self._gaussian,
            title,
            replace(self._premises, data=sample.showing(frame)),
            first_date,
        )

    def _backdrop(self) -> Backdrop:
        from gsmar_pp.display.fan_plot import Backdrop

        premises = self._premises
        shocks = {}
        if premises.implied_shocks is not None and premises.is_given.any():
            ends = quantiles(premises.implied_shocks.to_numpy(), np.array([0.05, 0.5, 0.95]))
            shocks = dict(zip(premises.shock_titles, np.moveaxis(ends, -1, 0), strict=True))
        return Backdrop(premises.data, premises.start, premises.is_given, shocks)

    @property
    def _exact(self) -> FirstDate:
        if self._first_date is None:
            raise InputError(
                "The first date has an exact distribution only for the series or their levels, where "
                "the last p rows are complete and nothing is given. Use mean, quantile or draws."
            )
        return self._first_date

    @property
    def one_step_mean(self) -> pd.Series:
        """The exact mean of the first date. It is infinite for a level whose log is Student."""
        mean = self._exact.predictive.mean[0]
        return pd.Series(mean, axis(VARIABLE, self._variables), name="mean")

    def one_step_density(
        self, points: ArrayLike, *, variables: str | int | Sequence[str | int] | None = None
    ) -> Array:
        """Evaluate the exact density of the first date.

        Parameters
        ----------
        points : (n, k) array or DataFrame
            One row for each point and one column for each chosen variable. A flat array is n
            points of one variable, or one point of several.
        variables : name, position or a list of them, optional
            Gives their marginal density. The default is all of them.

        Returns
        -------
        ndarray
            The density at each point.
        """
        values, chosen = density_points(points, variables, self._variables)
        whole = np.ones((len(values), len(self._variables)))
        whole[:, chosen] = values
        return np.exp(self._exact.predictive.log_density(whole, chosen))

    def one_step_quantile(
        self, q: ArrayLike, *, calibrate: bool = False
    ) -> pd.Series | pd.DataFrame:
        """Give exact quantiles of the first date, such as a value at risk. No seed moves them.

        Parameters
        ----------
        q : float or list of float
            The probability of a lower value.
        calibrate : bool, default False
            Whether to take the model's quantile that a share `q` of the earlier dates fell below.

        Returns
        -------
        Series or DataFrame
            A value for each series. A list gives a row for each `q`.

        Examples
        --------
        >>> fit = gs.GSMAR(gs.example_data()["gdp_growth"], p=1, student=1).fit(seed=1)
        >>> fit.forecast(1).one_step_quantile([0.05, 0.95]).shape
        (2, 1)
        """
        asked = probabilities("q", q)
        found = self._exact.predictive.quantile(self._shares(asked, calibrate))
        return self._by_share(found, asked, "quantile")

    def one_step_shortfall(
        self, q: ArrayLike, *, calibrate: bool = False
    ) -> pd.Series | pd.DataFrame:
        """Give the exact expected shortfall of the first date: its mean beyond a quantile.

        Parameters
        ----------
        q : float or list of float
            The quantile. The mean is of the values below it if q < 0.5, and otherwise of those above.
        calibrate : bool, default False
            Whether that quantile is calibrated, as in `one_step_quantile`.

        Returns
        -------
        Series or DataFrame
            A value for each series. A list gives a row for each `q`.
        """
        asked = probabilities("q", q)
        shares = self._shares(asked, calibrate)
        found = self._exact.predictive.shortfall(shares, asked.reshape(-1, 1, 1))
        return self._by_share(found, asked, "shortfall")

    def _shares(self, asked: Array, calibrate: bool) -> Array:
        if not flag("calibrate", calibrate):
            return asked.reshape(-1, 1, 1)
        past = self._premises.data.rows(slice(self._premises.start))
        return self._exact.calibrated(asked.ravel(), past)

    def _by_share(self, values: Array, asked: Array, name: str) -> pd.Series | pd.DataFrame:
        variables = axis(VARIABLE, self._variables)
        if asked.ndim:
            return pd.DataFrame(values[:, 0], axis(QUANTILE, asked), variables)
        return pd.Series(values[0, 0], variables, name=name)


def pooled_forecast(
    parts: Sequence[Forecast],
    weights: Array,
    counts: np.ndarray,
    data: Sample,
    lead: int,
    seed: int,
    is_capped: bool,
) -> Forecast:
    """Of `data`, from so many paths of each part. They have `lead` more rows than the first's sample."""
    blocks, first_dates, premises = zip(*map(_in_levels, parts), strict=True)
    own = premises[0]
    data, start = data.rows(slice(len(own.data.frame) + lead)), own.start + lead
    paths = np.concatenate([block[:count] for block, count in zip(blocks, counts, strict=True)])
    if is_capped:
        paths = capped(paths, data.values[:start])
    # In random order, so that any few of them stand for the pool.
    paths = paths[np.random.default_rng(seed).permutation(len(paths))]
    coords = {
        PATH: range(len(paths)),
        TIME: parts[0].draws.indexes[TIME],
        VARIABLE: data.frame.columns,
    }
    worth = len(paths) ** 2 / (counts**2 / [one.effective_paths for one in premises]).sum()
    fixed = join_words(data.frame.columns[own.is_given.any(axis=0)])
    return Forecast(
        dataset(y=(paths, coords)),
        seed,
        None,
        0,
        f"Forecast given {fixed}" if fixed else "Forecast",
        replace(own, data=data, start=start, effective_paths=float(worth)),
        FirstDate.pooled(first_dates, weights.tolist()) if all(first_dates) else None,
    )


def _in_levels(forecast: Forecast) -> tuple[Array, FirstDate | None, Premises]:
    if forecast._premises.data.levels is not None:  # noqa: SLF001
        with np.errstate(over="ignore"):
            forecast = forecast.levels()
    return forecast.draws["y"].to_numpy(), forecast._first_date, forecast._premises  # noqa: SLF001
