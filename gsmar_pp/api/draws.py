"""What the Monte Carlo methods return."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gsmar_pp._util.arguments import number_between, one_of, real_array
from gsmar_pp._util.arrays import Array, quantiles
from gsmar_pp._util.dims import HISTORY, PATH, VARIABLE, axis
from gsmar_pp._util.errors import InputError
from gsmar_pp.core.densities import Conditional
from gsmar_pp.data.columns import density_points

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


class Draws:
    """Draws of `y` and, where they apply, of the mixing `weights`, as xarray Datasets."""

    def __init__(self, draws: xr.Dataset, seed: int | None) -> None:
        self._draws, self._seed = draws, seed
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
        """Quantiles over the draws; a list gives a leading `quantile` dimension."""
        shares = real_array("q", q)
        if shares.ndim > 1 or shares.size == 0 or not ((shares >= 0) & (shares <= 1)).all():
            raise InputError(f"q must be a number from 0 to 1, or a list of them, not {q!r}.")
        listed = np.atleast_1d(shares)
        found = self._draws.isel({self._across: np.zeros(len(listed), int)}).drop_vars(self._across)
        found = found.copy(
            data={name: quantiles(part.to_numpy(), listed) for name, part in self._draws.items()}
        )
        found = found.rename({self._across: "quantile"}).assign_coords(quantile=listed)
        return found if shares.ndim else found.isel(quantile=0)

    def interval(self, level: float = 0.9, side: str = "both") -> xr.Dataset:
        """The range that holds `level` of the draws, along a leading `bound` dimension.

        With ``side="upper"`` only the upper bound is finite, and with ``"lower"`` only the lower.
        """
        rest = 1 - number_between("level", level, 0, 1)
        below = {"both": rest / 2, "lower": rest, "upper": 0}[
            one_of("side", side, ("both", "lower", "upper"))
        ]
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
        """One row for each entry of `part`, "y" (the default) or "weights": its mean, median and interval."""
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
        past: pd.DataFrame | None = None,
    ) -> None:
        super().__init__(draws, seed)
        self._regimes, self._gaussian, self._past = regimes, gaussian, past

    @property
    def regimes(self) -> xr.DataArray:
        """The regime that each path was in: (path, time)."""
        return self._regimes.copy(deep=False)

    def probability(self, event: Callable[[xr.DataArray], xr.DataArray]) -> xr.DataArray:
        """The share of the paths on which `event(y)` is true.

        ``lambda y: y < 0`` gives it for each date and variable, and
        ``lambda y: (y < 0).any("time")`` for a negative value at some date.
        """
        happened: Any = event(self.draws["y"]) if callable(event) else None
        if PATH not in getattr(happened, "dims", ()) or happened.dtype != bool:
            raise InputError(
                "event must map the draws of y to true or false for each path, like lambda y: y < 0."
            )
        return happened.mean(PATH).rename("probability")

    def plot(self, *, levels: Sequence[float] = (0.5, 0.8, 0.95)) -> Figure:
        """The median and a band for each level, for each series and the weights."""
        from gsmar_pp.display.fan_plot import plot_fans

        levels = levels if self._draws.sizes[PATH] > 1 else ()
        bands = {level: self.interval(level) for level in np.atleast_1d(levels).tolist()}
        return plot_fans(self.median, bands, self._past, self._gaussian)


class Forecast(Simulation):
    """Simulated paths on the dates after the data, and the exact distribution of the first."""

    def __init__(
        self,
        draws: xr.Dataset,
        seed: int,
        regimes: xr.DataArray,
        past: pd.DataFrame,
        first: list[Conditional],
    ) -> None:
        super().__init__(draws, seed, regimes, first[0].regimes.gaussian, past)
        self._first, self._variables = first, tuple(past.columns)

    @property
    def one_step_mean(self) -> pd.Series:
        """The exact mean of the first date."""
        mean = np.mean([first.mean[0] for first in self._first], axis=0)
        return pd.Series(mean, axis(VARIABLE, self._variables), name="mean")

    def one_step_density(
        self, points: ArrayLike, *, variables: str | int | Sequence[str | int] | None = None
    ) -> Array:
        """The exact density of the first date, with arguments as `Process.stationary_density`."""
        chosen = density_points(points, variables, self._variables)
        return np.mean([first.densities(0, *chosen).sum(axis=1) for first in self._first], axis=0)


class Responses(Draws):
    """Impulse responses: `y` is (history, horizon, variable, shock).

    A linear response has one history. It has a `path` for each draw of a posterior, or for each
    bootstrap replicate, and in that case `mean` is the estimate itself.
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
        """A grid of responses with their bands, overlaid with those of any `others`."""
        from gsmar_pp.display.response_plots import plot_responses

        results = [self, *others]
        if not all(isinstance(other, Responses) for other in others):
            raise InputError("Only results of girf or irf can be overlaid; give labels by keyword.")
        if labels is not None and (isinstance(labels, str) or len(labels) != len(results)):
            raise InputError(f"labels needs one name for each of the {len(results)} results.")
        return plot_responses([(r._mean, r.interval(level)) for r in results], labels, level)


class VarianceShares(Draws):
    """Each shock's share of the forecast error variance: `y` is (history, horizon, variable, shock)."""

    def plot(self) -> Figure:
        """The mean shares, stacked, for each series."""
        from gsmar_pp.display.response_plots import plot_shares

        return plot_shares(self._mean["y"])


class Bands(Draws):
    """A quantity at each date of the sample, over the draws of a posterior along `path`."""

    def __init__(self, draws: xr.Dataset, title: str, gaussian: int) -> None:
        super().__init__(draws, None)
        self._title, self._gaussian = title, gaussian

    def plot(self, *, level: float = 0.9) -> Figure:
        """The mean and its band."""
        from gsmar_pp.display.posterior_plots import plot_bands

        title = f"{self._title}, with {100 * level:g}% bands"
        return plot_bands(
            self._mean[self._main], self.interval(level)[self._main], title, self._gaussian
        )
