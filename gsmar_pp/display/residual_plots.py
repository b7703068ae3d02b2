"""Plots of residuals and of their tests."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import LAG, LAGGED, VARIABLE
from gsmar_pp.display.figures import (
    format_time_axis,
    histogram,
    legend_below,
    literal,
    mark_excluded,
    panels,
    time_values,
)
from gsmar_pp.display.style import ACCENT, INK

_MAX_QQ_POINTS = 2000


def plot_residuals(residuals: pd.DataFrame, excluded: np.ndarray, kind: str) -> Figure:
    figure, axes = panels(residuals.shape[1], 3, (3.7, 2.2), width_ratios=[2, 1, 1])
    times = time_values(residuals.index)
    for (series, qq, spread), (name, column) in zip(axes, residuals.items(), strict=True):
        series.plot(times, column.to_numpy(), color=INK, linewidth=0.8)
        series.axhline(0, color=ACCENT, linewidth=0.8)
        series.set_ylabel(literal(str(name)))
        mark_excluded(series, times, excluded)
        format_time_axis(series, times)
        _draw_qq(qq, column.dropna().to_numpy())
        grid = histogram(spread, column.dropna().to_numpy())
        spread.plot(grid, np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), color=ACCENT)
    titles = [
        f"{kind.capitalize()} residuals",
        "Against normal quantiles",
        "Against the normal density",
    ]
    for panel, title in zip(axes[0], titles, strict=True):
        panel.set_title(title, fontsize=11)
    legend_below(figure)
    return figure


def _draw_qq(panel: Axes, residuals: Array) -> None:
    n_obs = len(residuals)
    normal = ndtri((np.arange(n_obs) + 0.5) / n_obs)
    shown = np.arange(n_obs)
    if n_obs > _MAX_QQ_POINTS:
        # Evenly spaced in value, so that a long sample keeps its tails.
        grid = np.linspace(normal[0], normal[-1], _MAX_QQ_POINTS)
        shown = np.unique(np.searchsorted(normal, grid))
    panel.plot(normal[shown], np.sort(residuals)[shown], ".", color=INK, markersize=3)
    panel.axline((0, 0), slope=1, color=ACCENT, linewidth=1)


def _stems(panel: Axes, by_lag: Array, bound: float) -> None:
    panel.bar(np.arange(1, len(by_lag) + 1), by_lag, width=0.4, color=INK)
    panel.axhline(0, color=INK, linewidth=0.6)
    for level in (-bound, bound):
        panel.axhline(level, color=ACCENT, linestyle="--", linewidth=1)
    panel.locator_params(axis="x", integer=True, min_n_ticks=1)


def _label_pairs(axes: np.ndarray, variables: list[str]) -> None:
    for panel, name in zip(axes[:, 0], variables, strict=True):
        panel.set_ylabel(literal(name))
    for k, panel in enumerate(axes[-1]):
        panel.set_xlabel(f"lag of {literal(variables[k % len(variables)])}")


def plot_correlations(series: pd.DataFrame, lags: int, title: str) -> Figure:
    d = series.shape[1]
    values = ((series - series.mean()) / series.std(ddof=0)).fillna(0).to_numpy()
    is_present = series.iloc[:, 0].notna().to_numpy()
    n_obs = is_present.sum()
    correlations = np.empty((lags, d, d))
    for k in range(1, lags + 1):
        # Gaps leave a lag fewer pairs. This keeps the spread that the bounds assume.
        pairs = max((is_present[k:] & is_present[:-k]).sum(), 1)
        correlations[k - 1] = values[k:].T @ values[:-k] / n_obs * np.sqrt((n_obs - k) / pairs)
    figure, axes = panels(d, d, (6.5, 3) if d == 1 else (3.2, 1.9), sharex=True, sharey=True)
    for (i, j), panel in np.ndenumerate(axes):
        _stems(panel, correlations[:, i, j], 1.96 / np.sqrt(n_obs))
    _label_pairs(axes, list(series.columns))
    figure.suptitle(f"{title}, with 95% bounds")
    return figure


def plot_individual(individual: pd.DataFrame) -> Figure:
    """A square of panels, series by lagged series, for each of the two tests."""
    variables = list(individual[VARIABLE].unique())
    tests = individual["test"].unique()
    d = len(variables)
    statistics = individual.set_index(["test", VARIABLE, LAGGED, LAG])["statistic"].sort_index()
    figure, axes = panels(d, 2 * d, (4, 3) if d == 1 else (2.3, 1.8), sharex=True, sharey=True)
    for (i, j), panel in np.ndenumerate(axes):
        test = tests[j // d]
        _stems(panel, statistics[test, variables[i], variables[j % d]].to_numpy(), 1.96)
        if i == 0:
            panel.set_title(test, fontsize=10)
    _label_pairs(axes, variables)
    figure.suptitle("Individual statistics of the residual tests, with 95% bounds")
    return figure
