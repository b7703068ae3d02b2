"""What `girf`, `irf` and `gfevd` return."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gsmar_pp._util.arguments import flag, position, several
from gsmar_pp._util.arrays import Array, quantiles
from gsmar_pp._util.dims import HORIZON, SIZE
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import Choice
from gsmar_pp.api.contrasts import Middle, ResponseValues, as_factor, scaled, summed
from gsmar_pp.api.draws import Draws
from gsmar_pp.display.captions import ResponseCaption, combined
from gsmar_pp.display.curves import Curve
from gsmar_pp.display.response_tables import summarise_responses
from gsmar_pp.display.summary import Summary

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_TABLE_HORIZONS = 5


class Responses(Draws):
    """Impulse responses: `y` is (history, horizon, variable, shock).

    With several sizes, `size` follows `history`. The result of `irf` has one history, and so has an
    average. Where they have bands, there is a `path` for each draw of a posterior or replicate of a
    bootstrap instead. `mean` is the mean of the draws, except after ``n_boot``, where it is the
    estimate itself.

    ``a - b``, ``a + b``, ``2 * a``, ``a / 2`` and ``-a`` work draw by draw, so the result has a band
    of its own. The draws of `a` and `b` must be paired: they come from one fit, posterior or
    bootstrap, and are averages or follow the same histories.
    """

    __array_ufunc__ = None  # NumPy then leaves `number * responses` to us

    def __init__(self, values: ResponseValues, seed: int | None) -> None:
        super().__init__(values.draws, seed)
        self._values = values
        self._caption = combined(values.terms)
        if values.middle is Middle.WILD_ESTIMATE and values.estimate is not None:
            self._mean = values.estimate

    def __add__(self, other: Responses) -> Responses:
        if not isinstance(other, Responses):
            return NotImplemented
        seed = self._seed if self._seed == other.seed else None
        return Responses(summed(self._values, other._values), seed)

    def __sub__(self, other: Responses) -> Responses:
        return self + -other if isinstance(other, Responses) else NotImplemented

    def __neg__(self) -> Responses:
        return self * -1

    def __mul__(self, factor: float) -> Responses:
        number = as_factor(factor)
        return (
            NotImplemented
            if number is None
            else Responses(scaled(self._values, number), self._seed)
        )

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Responses:
        if (number := as_factor(divisor)) == 0:
            raise InputError("Responses cannot be divided by 0.")
        return NotImplemented if number is None else self * (1 / number)

    @property
    def estimate(self) -> xr.Dataset:
        """The line of a plot: for a bootstrap the response of its fit, and otherwise `mean`.

        It is `median` under `Signs`, and for a posterior under an `Instrument`.
        """
        return self._line.copy(deep=True)

    @property
    def _line(self) -> xr.Dataset:
        if self._values.estimate is not None:
            return self._values.estimate
        return self.median if self._values.middle is Middle.MEDIAN else self._mean

    @property
    def std_error(self) -> xr.Dataset:
        """The Monte Carlo standard error of `mean`. For a contrast of one fit, it is an upper bound."""
        return self._values.std_error.copy(deep=True)

    def _quantiles(self, values: Array, shares: Array) -> Array:
        """The k-th of B replicates is their k / (B + 1) quantile, as in `conf_int`."""
        count = len(values)
        if self._values.middle is Middle.ESTIMATE and count > 1:
            shares = np.clip((shares * (count + 1) - 1) / (count - 1), 0, 1)
        return quantiles(values, shares)

    def _columns(self, level: Any, joint: bool) -> dict[str, xr.Dataset]:
        columns = super()._columns(level, joint) | {"std_error": self._values.std_error}
        if self._values.middle is Middle.ESTIMATE:
            columns["estimate"] = self._line
        return columns

    def _curves(self, label: str, levels: Any, joint: bool) -> list[Curve]:
        """One for each size."""
        bands = self._bands(levels, flag("joint", joint))
        middle = self._values.middle.name.lower() if self._values.estimate is None else "estimate"
        whole = Curve(self._line, bands, label, self._caption, joint, middle)
        if SIZE not in whole.line.dims:
            return [whole]
        return [
            whole._replace(
                line=whole.line.sel({SIZE: size}),
                bands={share: bounds.sel({SIZE: size}) for share, bounds in bands.items()},
                label=f"{label}{', ' if label else ''}{self._caption.size_name} {size:g}",
            )
            for size in whole.line.indexes[SIZE]
        ]

    def summary(
        self,
        horizons: int | Sequence[int] | None = None,
        *,
        variables: Choice = None,
        level: float = 0.9,
        joint: bool = False,
    ) -> Summary:
        """Tabulate the responses and their bands at some horizons.

        Parameters
        ----------
        horizons : int or list of int, optional
            The default is five that are evenly spaced.
        variables : name, position or a list of them, optional
            The series to show. The default is all.
        level : float, default 0.9
            The share of the draws within the bands.
        joint : bool, default False
            Whether the bands hold whole paths, over all the horizons and not only those shown.

        Returns
        -------
        Summary
            It prints as text, shows as HTML in a notebook, and exports to LaTeX and CSV.
        """
        count = self._draws.sizes[HORIZON]
        if horizons is None:
            horizons = np.unique(np.linspace(0, count - 1, _TABLE_HORIZONS).astype(int)).tolist()
        shown = [position("horizons", horizon, count) for horizon in several(horizons)]
        if not shown:
            raise InputError("horizons is empty; leave it out to use five that are evenly spaced.")
        curves = self._curves("", [level], joint)
        return Summary(summarise_responses(curves, self._chosen(variables), shown))

    def plot(
        self,
        *others: Responses,
        labels: Sequence[str] | None = None,
        level: float | Sequence[float] = 0.9,
        levels: Sequence[float] | None = None,
        joint: bool = False,
        variables: Choice = None,
        weights: bool = True,
        title: str | None = None,
    ) -> Figure:
        """Plot the responses with their bands, and say what the shocks and the bands are.

        Parameters
        ----------
        *others : Responses
            Further results of `girf` or `irf`, to overlay.
        labels : list of str, optional
            A name for this result and for each of the others.
        level : float, default 0.9
            The share of the draws within the bands.
        levels : list of float, optional
            In place of `level`, a band for each of these shares. An empty list gives none.
        joint : bool, default False
            Whether the bands hold whole paths, as in `interval`.
        variables : name, position or a list of them, optional
            The series to show, in that order. The default is all.
        weights : bool, default True
            Whether the mixing weights have panels.
        title : str, optional
            Replaces the words above the panels. With "", a paper's own caption can take their place.

        Returns
        -------
        matplotlib.figure.Figure
            A row for each variable and mixing weight, and a column for each shock. Several sizes are
            overlaid. The lines are `estimate`.
        """
        from gsmar_pp.display.response_plots import plot_responses

        results = [self, *others]
        if not all(isinstance(other, Responses) for other in others):
            raise InputError("Only results of girf or irf can be overlaid; give labels by keyword.")
        if labels is not None and (isinstance(labels, str) or len(labels) != len(results)):
            raise InputError(f"labels needs one name for each of the {len(results)} results.")
        curves = []
        for k, one in enumerate(results):
            label = str(labels[k]) if labels is not None else f"result {k}" if others else ""
            curves += one._curves(label, level if levels is None else levels, joint)  # noqa: SLF001
        shown = None if variables is None else self._chosen(variables)
        return plot_responses(curves, shown, flag("weights", weights), title)


class VarianceShares(Draws):
    """Each shock's share of the forecast error variance: `y` is (history, horizon, variable, shock).

    An average has one history, or a `path` for each draw of a posterior or replicate of a bootstrap.
    """

    def __init__(
        self,
        draws: xr.Dataset,
        seed: int | None,
        caption: ResponseCaption,
        estimate: xr.Dataset | None = None,
    ) -> None:
        super().__init__(draws, seed)
        self._caption = caption
        self._estimate = estimate

    def plot(self) -> Figure:
        """Plot the mean shares, stacked, against the horizon. A bootstrap shows those of its fit.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each series.
        """
        from gsmar_pp.display.response_plots import plot_shares

        shares = self._mean if self._estimate is None else self._estimate
        return plot_shares(shares["y"], self._caption)
