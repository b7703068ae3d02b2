"""What the Monte Carlo methods return."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gsmar_pp._util.arguments import number_between, one_of, real_array
from gsmar_pp._util.arrays import quantiles
from gsmar_pp._util.dims import HISTORY, PATH
from gsmar_pp._util.errors import InputError
from gsmar_pp.data.sample import Sample

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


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
        shares = real_array("q", q)
        if shares.ndim > 1 or shares.size == 0 or not ((shares >= 0) & (shares <= 1)).all():
            raise InputError(f"q must be a number from 0 to 1, or a list of them, not {q!r}.")
        each = np.atleast_1d(shares)
        values = {name: quantiles(part.to_numpy(), each) for name, part in self._draws.items()}
        template = self._draws.isel({self._across: np.zeros(len(each), int)})
        found = template.drop_vars(self._across).copy(data=values)
        found = found.rename({self._across: "quantile"}).assign_coords(quantile=each)
        return found if shares.ndim else found.isel(quantile=0)

    def interval(self, level: float = 0.9, side: str = "both") -> xr.Dataset:
        """Give the range that holds a share of the draws.

        Parameters
        ----------
        level : float, default 0.9
            That share.
        side : {"both", "lower", "upper"}, default "both"
            Which bounds are finite. With "both", each tail has half of the other draws.

        Returns
        -------
        xarray.Dataset
            Shaped as `mean`, with a leading `bound` dimension of "lower" and "upper".
        """
        rest = 1 - number_between("level", level, 0, 1)
        one_of("side", side, ("both", "lower", "upper"))
        below = {"both": rest / 2, "lower": rest, "upper": 0}[side]
        bounds = self.quantile([below, min(below + level, 1)]).rename(quantile="bound")
        bounds = bounds.assign_coords(bound=["lower", "upper"])
        if side == "both":
            return bounds
        return bounds.where(bounds["bound"] == side, np.inf if side == "lower" else -np.inf)

    def _columns(self, level: float) -> dict[str, xr.Dataset]:
        bounds = self.interval(level)
        ends = {end: bounds.sel(bound=end) for end in ("lower", "upper")}
        return {"mean": self._mean, "median": self.median, **ends}

    def to_frame(self, part: str | None = None, *, level: float = 0.9) -> pd.DataFrame:
        """Tabulate the draws.

        Parameters
        ----------
        part : {"y", "weights"}, optional
            The series or the mixing weights. The default is the series, where there are both.
        level : float, default 0.9
            The share of the draws between `lower` and `upper`.

        Returns
        -------
        DataFrame
            A row for each entry of `part`, with its `mean`, `median`, `lower` and `upper`. Impulse
            responses have their `std_error` too.
        """
        part = one_of("part", part or self._main, list(map(str, self._draws)))
        return pd.DataFrame(
            {name: data[part].to_series() for name, data in self._columns(level).items()}
        )


class Simulation(Draws):
    """Simulated paths: `y` is (path, time, variable), and `weights` (path, time, regime)."""

    def __init__(
        self,
        draws: xr.Dataset,
        seed: int,
        regimes: xr.DataArray,
        gaussian: int,
        title: str = "Simulation",
        past: Sample | None = None,
    ) -> None:
        super().__init__(draws, seed)
        self._regimes = regimes
        self._gaussian = gaussian
        self._title = title
        self._past = past

    @property
    def regimes(self) -> xr.DataArray:
        """The regime that each path was in: (path, time)."""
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

    def plot(self, *, levels: Sequence[float] = (0.5, 0.8, 0.95)) -> Figure:
        """Plot a fan chart of the paths.

        Parameters
        ----------
        levels : list of float, default (0.5, 0.8, 0.95)
            The share of the paths within each band.

        Returns
        -------
        matplotlib.figure.Figure
            The median and the bands of each series, above those of the mixing weights.
        """
        from gsmar_pp.display.fan_plot import plot_fans

        if self._draws.sizes[PATH] == 1:
            levels = ()
        bands = {level: self.interval(level) for level in np.atleast_1d(levels).tolist()}
        return plot_fans(self.median, bands, self._gaussian, self._title, self._past)


class Responses(Draws):
    """Impulse responses: `y` is (history, horizon, variable, shock).

    The result of `irf` has one history. With bands it has a `path` for each draw of a posterior or
    replicate of a bootstrap instead. `mean` is the mean of the draws, except after ``n_boot``, where it
    is the estimate itself.
    """

    def __init__(
        self,
        draws: xr.Dataset,
        seed: int | None,
        std_error: xr.Dataset,
        mean: xr.Dataset | None = None,
    ) -> None:
        super().__init__(draws, seed)
        self._std_error = std_error
        if mean is not None:
            self._mean = mean

    @property
    def std_error(self) -> xr.Dataset:
        """The Monte Carlo standard error of `mean`."""
        return self._std_error.copy(deep=True)

    def _columns(self, level: float) -> dict[str, xr.Dataset]:
        return super()._columns(level) | {"std_error": self._std_error}

    def plot(
        self, *others: Responses, labels: Sequence[str] | None = None, level: float = 0.9
    ) -> Figure:
        """Plot the mean responses with their bands.

        Parameters
        ----------
        *others : Responses
            Further results of `girf` or `irf`, to overlay.
        labels : list of str, optional
            A name for this result and for each of the others.
        level : float, default 0.9
            The share of the draws within the bands.

        Returns
        -------
        matplotlib.figure.Figure
            A row for each variable and mixing weight, and a column for each shock.
        """
        from gsmar_pp.display.response_plots import plot_responses

        results = [self, *others]
        if not all(isinstance(other, Responses) for other in others):
            raise InputError("Only results of girf or irf can be overlaid; give labels by keyword.")
        if labels is not None and (isinstance(labels, str) or len(labels) != len(results)):
            raise InputError(f"labels needs one name for each of the {len(results)} results.")
        return plot_responses([(one.mean, one.interval(level)) for one in results], labels, level)


class VarianceShares(Draws):
    """Each shock's share of the forecast error variance: `y` is (history, horizon, variable, shock)."""

    def plot(self) -> Figure:
        """Plot the mean shares, stacked, against the horizon.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each series.
        """
        from gsmar_pp.display.response_plots import plot_shares

        return plot_shares(self._mean["y"])


class Bands(Draws):
    """A quantity at each date of the sample, with the draws of its parameters along `path`."""

    def __init__(self, draws: xr.Dataset, excluded: np.ndarray, title: str, gaussian: int) -> None:
        super().__init__(draws, None)
        self._excluded = excluded
        self._title = title
        self._gaussian = gaussian

    def plot(self, *, level: float = 0.9) -> Figure:
        """Plot the mean over the draws, with its band.

        Parameters
        ----------
        level : float, default 0.9
            The share of the draws within the band.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each regime or series.
        """
        from gsmar_pp.display.posterior_plots import plot_bands

        title = f"{self._title}, with {100 * level:g}% bands"
        bounds = self.interval(level)[self._main]
        return plot_bands(self._mean[self._main], bounds, self._excluded, title, self._gaussian)
