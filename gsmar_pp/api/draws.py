"""What the Monte Carlo methods return."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gsmar_pp._util.arguments import flag, number_between, one_of, probabilities, several
from gsmar_pp._util.arrays import Array, quantiles, tail_means
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.dims import HISTORY, HORIZON, PATH, TIME, VARIABLE
from gsmar_pp._util.errors import AbsentAttributeError, InputError
from gsmar_pp._util.joint_bands import joint_bounds
from gsmar_pp._util.names import Choice, variable_positions
from gsmar_pp._util.wording import percentages

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from gsmar_pp.display.fan_plot import Backdrop


class Draws:
    """Draws of `y` and, where they apply, of the mixing `weights`, as xarray Datasets.

    It is the base of every Monte Carlo result. Nothing here simulates again.
    """

    def __init__(self, draws: xr.Dataset, seed: int | None) -> None:
        self._draws = draws
        self._seed = seed
        self._main = str(next(iter(draws)))
        self._across = PATH if PATH in draws.dims else HISTORY

    def __repr__(self) -> str:
        sizes = ", ".join(f"{dim} {size:,}" for dim, size in self._draws[self._main].sizes.items())
        return f"<{type(self).__name__}: {sizes}; see mean, quantile(q), to_frame() and plot()>"

    @property
    def seed(self) -> int | None:
        """The seed that repeats the draws."""
        return self._seed

    @property
    def draws(self) -> xr.Dataset:
        """Every draw, along a leading `path` or `history` dimension. The arrays are read-only."""
        return self._draws.copy()

    @cached_property
    def _mean(self) -> xr.Dataset:
        return self._draws.mean(self._across, skipna=False)

    @property
    def mean(self) -> xr.Dataset:
        """The mean over the draws."""
        return self._mean.copy(deep=True)

    @property
    def median(self) -> xr.Dataset:
        """The median over the draws."""
        return self.quantile(0.5)

    def quantile(self, q: ArrayLike) -> xr.Dataset:
        """Give quantiles over the draws.

        Parameters
        ----------
        q : float or list of float
            The shares of the draws that lie below, from 0 to 1.

        Returns
        -------
        xarray.Dataset
            Shaped as `mean`. A list gives it a leading `quantile` dimension.

        Examples
        --------
        >>> fit = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1).fit(seed=1)
        >>> fit.forecast(4, seed=1).quantile([0.1, 0.9]).y.dims
        ('quantile', 'time', 'variable')
        """
        return self._at_shares(self._quantiles, q)

    def _quantiles(self, values: Array, shares: Array) -> Array:
        return quantiles(values, shares)

    def shortfall(self, q: ArrayLike) -> xr.Dataset:
        """Give the expected shortfall: the mean of the draws beyond a quantile.

        Parameters
        ----------
        q : float or list of float
            The quantile. The mean is of the draws below it if q < 0.5, and otherwise of those above.

        Returns
        -------
        xarray.Dataset
            Shaped as `mean`. A list gives it a leading `quantile` dimension.

        Examples
        --------
        >>> fit = gs.GSMAR(gs.example_data()["gdp_growth"], p=1, student=1).fit(seed=1)
        >>> forecast = fit.forecast(4, seed=1)
        >>> bool((forecast.shortfall(0.05).y < forecast.quantile(0.05).y).all())
        True
        """
        return self._at_shares(tail_means, q)

    def _at_shares(self, statistic: Callable[[Array, Array], Array], q: ArrayLike) -> xr.Dataset:
        shares = probabilities("q", q, with_ends=True)
        each = np.atleast_1d(shares)
        values = {name: statistic(part.to_numpy(), each) for name, part in self._draws.items()}
        template = self._draws.isel({self._across: np.zeros(len(each), int)})
        found = template.drop_vars(self._across).copy(data=values)
        found = found.rename({self._across: "quantile"}).assign_coords(quantile=each)
        return found if shares.ndim else found.isel(quantile=0)

    def interval(
        self, level: float = 0.9, side: str = "both", *, joint: bool = False
    ) -> xr.Dataset:
        """Give the range that holds a share of the draws.

        Parameters
        ----------
        level : float, default 0.9
            That share.
        side : {"both", "lower", "upper"}, default "both"
            Which bounds are finite. With "both", each tail has half of the other draws.
        joint : bool, default False
            Whether the range holds that share of the whole paths, over all the horizons or dates, of
            each series. It is the narrowest pointwise range that does.

        Returns
        -------
        xarray.Dataset
            Shaped as `mean`, with a leading `bound` dimension of "lower" and "upper".

        References
        ----------
        Montiel Olea, J. L. and Plagborg-Møller, M. (2019). Simultaneous confidence bands: theory,
        implementation, and an application to SVARs. Journal of Applied Econometrics 34(1), 1-17.
        """
        rest = 1 - number_between("level", level, 0, 1)
        one_of("side", side, ("both", "lower", "upper"))
        below = {"both": rest / 2, "lower": rest, "upper": 0}[side]
        bounds = self.quantile([below, min(below + level, 1)]).rename(quantile="bound")
        bounds = bounds.assign_coords(bound=["lower", "upper"])
        if flag("joint", joint):
            bounds = self._widened(bounds, level, side)
        if side == "both":
            return bounds
        return bounds.where(bounds["bound"] == side, np.inf if side == "lower" else -np.inf)

    def _widened(self, pointwise: xr.Dataset, level: float, side: str) -> xr.Dataset:
        """Until those bounds hold whole paths."""
        values = {}
        for name, part in self._draws.items():
            axis = part.dims.index(HORIZON if HORIZON in part.dims else TIME)
            bounds, has_all = joint_bounds(part.to_numpy(), axis, level, side)
            lower, upper = pointwise[name].to_numpy()
            values[name] = np.array([np.minimum(lower, bounds[0]), np.maximum(upper, bounds[1])])
            if has_all and name == self._main:
                warn(
                    Code.FEW_REPLICATES,
                    f"The joint {100 * level:g}% band is the whole range of the {len(part):,} draws, "
                    "and a further draw would leave it more often than that. Take more draws or "
                    "replicates, or fewer horizons.",
                )
        return pointwise.copy(data=values)

    def _chosen(self, variables: Choice) -> list[str]:
        names = self._draws.indexes[VARIABLE].tolist()
        if not (chosen := variable_positions("variables", variables, names)):
            raise InputError("variables is empty; leave it out to show all.")
        return [names[i] for i in chosen]

    def _bands(self, levels: Any, joint: bool = False) -> dict[float, xr.Dataset]:
        """The interval at each level, from one sort. A single draw has none."""
        if levels is True:
            raise InputError(
                "levels lists the coverage of the bands, such as (0.5, 0.9). To undo a transform, "
                "use levels().plot()."
            )
        shares = [number_between("level", level, 0, 1) for level in several(levels)]
        if not shares or self._draws.sizes[self._across] == 1:
            return {}
        if joint:
            return {share: self.interval(share, joint=True) for share in shares}
        found = self.quantile([(1 + sign * share) / 2 for share in shares for sign in (-1, 1)])
        return {share: found.isel(quantile=[2 * k, 2 * k + 1]) for k, share in enumerate(shares)}

    def _columns(self, level: Any, joint: bool) -> dict[str, xr.Dataset]:
        columns = {"mean": self._mean, "median": self.median}
        if not several(level):
            raise InputError("level is empty; give a share of the draws, such as 0.9.")
        for share in several(level):
            bounds = self.interval(share, joint=joint)
            suffix = f"_{100 * share:.10g}" if np.ndim(level) else ""
            columns |= {end + suffix: bounds.sel(bound=end) for end in ("lower", "upper")}
        return columns

    def to_frame(
        self, part: str | None = None, *, level: float | Sequence[float] = 0.9, joint: bool = False
    ) -> pd.DataFrame:
        """Tabulate the draws.

        Parameters
        ----------
        part : {"y", "weights", "baseline"}, optional
            The series, the mixing weights, or the baseline of a decomposition. The default is the first.
        level : float or list of float, default 0.9
            The share of the draws between `lower` and `upper`. A list gives a pair of columns for
            each, such as `lower_80` and `upper_80`.
        joint : bool, default False
            Whether those hold whole paths, as in `interval`.

        Returns
        -------
        DataFrame
            A row for each entry of `part`, with its `mean`, `median`, `lower` and `upper`. Impulse
            responses have their `std_error` too, and those of a bootstrap its fit's `estimate`.
        """
        part = one_of("part", part or self._main, list(map(str, self._draws)))
        return pd.DataFrame(
            {name: data[part].to_series() for name, data in self._columns(level, joint).items()}
        )


class Simulation(Draws):
    """Simulated paths: `y` is (path, time, variable), and `weights` (path, time, regime)."""

    def __init__(
        self,
        draws: xr.Dataset,
        seed: int,
        regimes: xr.DataArray | None,
        gaussian: int,
        title: str = "Simulation",
    ) -> None:
        super().__init__(draws, seed)
        self._regimes = regimes
        self._gaussian = gaussian
        self._title = title

    @property
    def regimes(self) -> xr.DataArray:
        """The regime that each path was in: (path, time)."""
        if self._regimes is None:
            raise AbsentAttributeError(
                "A pool's paths have no regimes in common. Forecast with one of its members."
            )
        return self._regimes.copy(deep=False)

    def probability(self, event: Callable[[xr.DataArray], xr.DataArray]) -> xr.DataArray:
        """Give the share of the paths on which something happens.

        Parameters
        ----------
        event : callable
            It maps the draws of `y`, a DataArray, to true or false for each path. ``lambda y: y < 0``
            asks about each date and variable, and ``lambda y: (y < 0).any("time")`` about a negative
            value at some date.

        Returns
        -------
        xarray.DataArray
            The probability, with the dimensions that `event` leaves other than `path`.

        Examples
        --------
        >>> fit = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1).fit(seed=1)
        >>> fit.forecast(4, seed=1).probability(lambda y: (y < 0).any("time")).dims
        ('variable',)
        """
        happened: Any = event(self.draws["y"]) if callable(event) else None
        if PATH not in getattr(happened, "dims", ()) or happened.dtype != bool:
            raise InputError(
                "event must map the draws of y to true or false for each path, like lambda y: y < 0."
            )
        return happened.mean(PATH).rename("probability")

    def plot(
        self,
        *,
        levels: Sequence[float] = (0.5, 0.8, 0.95),
        variables: Choice = None,
        weights: bool = True,
    ) -> Figure:
        """Plot a fan chart of the paths.

        Parameters
        ----------
        levels : list of float, default (0.5, 0.8, 0.95)
            The share of the paths within each band.
        variables : name, position or a list of them, optional
            The series to show, in that order. The default is all.
        weights : bool, default True
            Whether the mixing weights have a panel.

        Returns
        -------
        matplotlib.figure.Figure
            The median and the bands of each series, above those of the mixing weights.
        """
        from gsmar_pp.display.fan_plot import plot_fans

        bands = self._bands(levels)
        shown = self._chosen(variables), flag("weights", weights) and "weights" in self._draws
        return plot_fans(self.median, bands, self._gaussian, self._title, self._backdrop(), *shown)

    def _backdrop(self) -> Backdrop | None:
        """What the plot shows beside the paths."""
        return None


class Bands(Draws):
    """A quantity at each date of the sample, with the draws of its parameters along `path`."""

    def __init__(self, draws: xr.Dataset, excluded: np.ndarray, title: str, gaussian: int) -> None:
        super().__init__(draws, None)
        self._excluded = excluded
        self._title = title
        self._gaussian = gaussian

    def plot(self, *, level: float = 0.9, levels: Sequence[float] | None = None) -> Figure:
        """Plot the mean over the draws, with its band.

        Parameters
        ----------
        level : float, default 0.9
            The share of the draws within the band.
        levels : list of float, optional
            In place of `level`, a band for each of these shares.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each regime or series.
        """
        from gsmar_pp.display.posterior_plots import plot_bands

        bands = self._bands(level if levels is None else levels)
        title = self._title
        if bands:
            title += f": the mean, and {percentages(bands)} of the draws of the parameters"
        bounds = [band[self._main] for band in bands.values()]
        return plot_bands(self._mean[self._main], bounds, self._excluded, title, self._gaussian)
