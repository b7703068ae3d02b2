"""What `girf`, `irf` and `gfevd` return."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gsmar_pp._util.arrays import Array, quantiles
from gsmar_pp._util.dims import SIZE
from gsmar_pp._util.errors import InputError
from gsmar_pp.api.draws import Draws
from gsmar_pp.display.captions import ResponseCaption

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


class Responses(Draws):
    """Impulse responses: `y` is (history, horizon, variable, shock).

    With several sizes, `size` follows `history`. The result of `irf` has one history. With bands it has
    a `path` for each draw of a posterior or replicate of a bootstrap instead. `mean` is the mean of the
    draws, except after ``n_boot``, where it is the estimate itself.
    """

    def __init__(
        self,
        draws: xr.Dataset,
        seed: int | None,
        std_error: xr.Dataset,
        caption: ResponseCaption,
        mean: xr.Dataset | None = None,
        of_replicates: bool = False,
    ) -> None:
        super().__init__(draws, seed)
        self._of_replicates = of_replicates
        self._std_error = std_error
        self._caption = caption
        if mean is not None:
            self._mean = mean

    @property
    def std_error(self) -> xr.Dataset:
        """The Monte Carlo standard error of `mean`."""
        return self._std_error.copy(deep=True)

    def _quantiles(self, values: Array, shares: Array) -> Array:
        """The k-th of B replicates is their k / (B + 1) quantile, as in `conf_int`."""
        count = len(values)
        if self._of_replicates and count > 1:
            shares = np.clip((shares * (count + 1) - 1) / (count - 1), 0, 1)
        return quantiles(values, shares)

    def _columns(self, level: float) -> dict[str, xr.Dataset]:
        return super()._columns(level) | {"std_error": self._std_error}

    def plot(
        self,
        *others: Responses,
        labels: Sequence[str] | None = None,
        level: float | Sequence[float] = 0.9,
        levels: Sequence[float] | None = None,
    ) -> Figure:
        """Plot the mean responses with their bands, and say what the shocks and the bands are.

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

        Returns
        -------
        matplotlib.figure.Figure
            A row for each variable and mixing weight, and a column for each shock. Several sizes are
            overlaid.
        """
        from gsmar_pp.display.response_plots import Curve, plot_responses

        results = [self, *others]
        if not all(isinstance(other, Responses) for other in others):
            raise InputError("Only results of girf or irf can be overlaid; give labels by keyword.")
        if labels is not None and (isinstance(labels, str) or len(labels) != len(results)):
            raise InputError(f"labels needs one name for each of the {len(results)} results.")
        curves = []
        for k, one in enumerate(results):
            label = str(labels[k]) if labels is not None else f"result {k}" if others else ""
            bands = one._bands(level if levels is None else levels)  # noqa: SLF001
            mean, caption = one._mean, one._caption  # noqa: SLF001
            if SIZE not in mean.dims:
                curves.append(Curve(mean, bands, label, caption))
            for size in mean.indexes.get(SIZE, ()):
                own = {share: bounds.sel({SIZE: size}) for share, bounds in bands.items()}
                name = f"{label}, size {size:g}" if label else f"size {size:g}"
                curves.append(Curve(mean.sel({SIZE: size}), own, name, caption))
        return plot_responses(curves)


class VarianceShares(Draws):
    """Each shock's share of the forecast error variance: `y` is (history, horizon, variable, shock)."""

    def __init__(self, draws: xr.Dataset, seed: int | None, caption: ResponseCaption) -> None:
        super().__init__(draws, seed)
        self._caption = caption

    def plot(self) -> Figure:
        """Plot the mean shares, stacked, against the horizon.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each series.
        """
        from gsmar_pp.display.response_plots import plot_shares

        return plot_shares(self._mean["y"], self._caption)
