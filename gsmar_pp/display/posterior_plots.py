"""Plots of the chains, of predictive checks, and of bands over the dates of the sample."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import REGIME, TIME
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.display.figures import (
    format_time_axis,
    histogram,
    legend_below,
    literal,
    mark_excluded,
    named_panels,
    panels,
    time_values,
)
from gsmar_pp.display.style import ACCENT, INK, NEUTRAL, regime_colour, regime_label, result_colour

_RANK_BINS = 20
_PIT_BINS = 10
_PREDICTIVE_CURVES = 50


def plot_traces(draws: dict[str, Array]) -> Figure:
    """Each quantity is (chain, draw)."""
    figure, axes = named_panels(list(draws), "Traces", sharex=True)
    for panel, chains in zip(axes, draws.values(), strict=True):
        for k, chain in enumerate(chains):
            panel.plot(chain, color=result_colour(k), linewidth=0.5, alpha=0.7, label=f"chain {k}")
    legend_below(figure)
    return figure


def plot_ranks(draws: dict[str, Array]) -> Figure:
    figure, axes = named_panels(
        list(draws), "Ranks of each chain among all draws: flat where the chains agree", sharex=True
    )
    edges = np.linspace(0, 1, _RANK_BINS + 1)
    for panel, chains in zip(axes, draws.values(), strict=True):
        ranks = (chains.ravel().argsort().argsort().reshape(chains.shape) + 0.5) / chains.size
        for k, chain in enumerate(ranks):
            density, _ = np.histogram(chain, edges, density=True)
            panel.stairs(density, edges, baseline=None, color=result_colour(k), label=f"chain {k}")
        panel.axhline(1, color=INK, linewidth=0.6, linestyle="--")
        panel.set_ylim(0, max(2, panel.get_ylim()[1]))
    legend_below(figure)
    return figure


def plot_predictive(likelihood: Likelihood, replicated: Array) -> Figure:
    """`replicated` is (draw, observation, variable)."""
    observed = likelihood.frame.iloc[likelihood.spec.p :]
    figure, axes = panels(observed.shape[1], 2, (5.5, 2.3), width_ratios=[2, 1])
    times = time_values(observed.index)
    for i, (name, column) in enumerate(observed.items()):
        over_time, distribution = axes[i]
        band = likelihood.on_dates(np.quantile(replicated[..., i], [0.05, 0.95], axis=0).T)
        _draw_predictive_band(over_time, times, column.to_numpy(), band)
        mark_excluded(over_time, times, likelihood.excluded_dates)
        over_time.set_ylabel(literal(str(name)))
        _draw_replicated_densities(
            distribution, likelihood.of_observations(column.to_numpy()), replicated[..., i]
        )
    figure.suptitle("Posterior predictive check")
    legend_below(figure)
    return figure


def _draw_predictive_band(panel: Axes, times: np.ndarray, series: Array, band: Array) -> None:
    lower, upper = band.T
    panel.fill_between(
        times, lower, upper, color=NEUTRAL, alpha=0.3, linewidth=0, label="90% one step ahead"
    )
    panel.plot(times, series, color=INK, linewidth=0.8, label="data")
    format_time_axis(panel, times)


def _draw_replicated_densities(panel: Axes, series: Array, replicated: Array) -> None:
    edges = histogram(panel, series)[::32]
    middles = (edges[1:] + edges[:-1]) / 2
    step = max(len(replicated) // _PREDICTIVE_CURVES, 1)
    for draw in replicated[::step]:
        counts, _ = np.histogram(draw, edges)
        density = counts / len(draw) / np.diff(edges)
        panel.plot(middles, density, color=ACCENT, linewidth=0.6, alpha=0.3, label="replicated")


def plot_loo_pit(pit: pd.DataFrame) -> Figure:
    """A histogram of each column, with the range that a bar of uniform values has."""
    from scipy.stats import binom

    pit = pit.dropna()
    figure, axes = named_panels(list(pit.columns), "Leave-one-out PIT", sharex=True)
    edges = np.linspace(0, 1, _PIT_BINS + 1)
    low, high = binom.interval(0.9, len(pit), 1 / _PIT_BINS)
    for panel, (_, column) in zip(axes, pit.items(), strict=True):
        panel.axhspan(low, high, color=NEUTRAL, alpha=0.3, linewidth=0, label="90% if uniform")
        panel.stairs(np.histogram(column, edges)[0], edges, color=INK, label="dates")
        panel.set_xlim(0, 1)
    legend_below(figure)
    return figure


def plot_bands(
    mean: xr.DataArray, bands: list[xr.DataArray], excluded: np.ndarray, title: str, gaussian: int
) -> Figure:
    """`mean` is (time, regime or variable)."""
    figure, axes = panels(mean.shape[1], 1, (9, 1.9), sharex=True)
    times = time_values(mean.indexes[TIME])
    of_regimes = REGIME in mean.dims
    for k, (panel, label) in enumerate(zip(axes[:, 0], mean.indexes[mean.dims[1]], strict=True)):
        colour = regime_colour(k) if of_regimes else INK
        for bounds in bands:
            lower, upper = bounds[:, :, k].to_numpy()
            panel.fill_between(times, lower, upper, color=colour, alpha=0.3, linewidth=0)
        panel.plot(times, mean[:, k], color=colour, linewidth=1)
        mark_excluded(panel, times, excluded)
        panel.set_ylabel(regime_label(k, gaussian) if of_regimes else literal(label), fontsize=9)
    format_time_axis(axes[-1, 0], times)
    figure.suptitle(title)
    legend_below(figure)
    return figure
