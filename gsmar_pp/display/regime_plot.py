"""The series with their regimes: over time, in distribution and in their moments."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gsmar_pp.core.densities import OneStepDistribution, stationary_densities
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.sample import Sample
from gsmar_pp.display.figures import (
    MAX_POINTS,
    cell_edges,
    format_time_axis,
    histogram,
    legend_below,
    literal,
    mark_excluded,
    panels,
    time_values,
)
from gsmar_pp.display.style import INK, regime_colour, regime_label


def plot_regimes(sample: Sample, weights: pd.DataFrame, spec: Spec) -> Figure:
    """`weights` has a row for each date after the first p, with NaN where it has no term."""
    data = sample.frame
    figure, axes = panels(spec.d + 1, 1, (9, 1.9), sharex=True)
    times = time_values(data.index)
    step = math.ceil(len(weights) / MAX_POINTS)
    shares = weights.groupby(np.arange(len(weights)) // step).mean().to_numpy()
    dates = times[spec.p :: step]
    likeliest = np.where(np.isnan(shares[:, 0]), -1, shares.argmax(axis=1))
    edges = np.append(cell_edges(dates)[:-1], times[-1:])
    colours = [regime_colour(regime) for regime in range(spec.regimes)]
    for panel, (name, column) in zip(axes[:-1, 0], data.items(), strict=True):
        panel.plot(times, column.to_numpy(), color=INK, linewidth=1)
        panel.set_ylabel(literal(str(name)))
        _shade_by_regime(panel, edges, likeliest, colours)
    bottom = axes[-1, 0]
    labels = [regime_label(regime, spec.gaussian) for regime in range(spec.regimes)]
    bottom.stackplot(dates, shares.T, colors=colours, labels=labels, linewidth=0)
    bottom.set(ylim=(0, 1), ylabel="mixing weight")
    for panel in axes[:, 0]:
        mark_excluded(panel, times, sample.excluded)
    format_time_axis(bottom, times)
    legend_below(figure)
    figure.suptitle(f"{spec.name}: the series, shaded by the likeliest regime")
    figure.align_ylabels()
    return figure


def _shade_by_regime(
    panel: Axes, edges: np.ndarray, likeliest: np.ndarray, colours: list[str]
) -> None:
    """From top to bottom of the panel, between each edge and the next."""
    for regime, colour in enumerate(colours):
        panel.fill_between(
            edges,
            np.append(likeliest == regime, 0),
            step="post",
            transform=panel.get_xaxis_transform(),
            color=colour,
            alpha=0.2,
            linewidth=0,
        )


def plot_density(sample: Sample, regimes: Regimes) -> Figure:
    series = sample.less_regressors(regimes.exog)[sample.usable]
    cols = min(regimes.d, 2)
    figure, axes = panels(math.ceil(regimes.d / cols), cols, (7, 3.4) if cols == 1 else (4.8, 2.8))
    for i, (panel, name) in enumerate(zip(axes.flat, sample.frame, strict=False)):
        grid = histogram(panel, series[:, i])
        parts = stationary_densities(regimes, grid[:, None], [i])
        for m, part in enumerate(parts.T):
            panel.plot(
                grid, part, "--", color=regime_colour(m), label=regime_label(m, regimes.gaussian)
            )
        panel.plot(grid, parts.sum(axis=1), color=INK, label="model")
        panel.set_xlabel(literal(str(name), 50))
    for panel in axes.flat[regimes.d :]:
        panel.remove()
    net = ", net of the regressors" if regimes.exog.size else ""
    figure.suptitle(f"The stationary density against the data{net}")
    legend_below(figure)
    return figure


def plot_conditional(
    likelihood: Likelihood, conditional: OneStepDistribution, moment: str
) -> Figure:
    data = likelihood.frame
    regimes = conditional.regimes
    figure, axes = panels(regimes.d, 1, (9, 3.2 if regimes.d == 1 else 2.1), sharex=True)
    times = time_values(data.index)[regimes.p :]
    if moment == "mean":
        parts = conditional.means
        total = conditional.mean
    else:
        parts = conditional.variance_factors[..., None] * np.einsum("mii->mi", regimes.cov)
        total = np.einsum("tii->ti", conditional.cov)
    for i, (panel, name) in enumerate(zip(axes[:, 0], data, strict=True)):
        if moment == "mean":
            observed = data[name].to_numpy()[regimes.p :]
            panel.plot(times, observed, color="0.75", linewidth=1, label="data")
        panel.plot(times, likelihood.on_dates(total[:, i]), color=INK, linewidth=1.4, label="model")
        for m in range(regimes.count):
            weighted = likelihood.on_dates(conditional.weights[:, m] * parts[:, m, i])
            label = regime_label(m, regimes.gaussian)
            panel.plot(times, weighted, color=regime_colour(m), linewidth=1, label=label)
        mark_excluded(panel, times, likelihood.excluded_dates)
        panel.set_ylabel(literal(str(name)))
    format_time_axis(axes[-1, 0], times)
    figure.suptitle(f"The conditional {moment}, and each regime's own times its weight")
    legend_below(figure)
    figure.align_ylabels()
    return figure
