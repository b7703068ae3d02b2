"""What every plot shares: the grid of panels, literal labels and the time axis."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from gsmar_pp._util.arrays import runs
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import Choice, variable_positions
from gsmar_pp.data.dates import as_dates

MAX_POINTS = 4000  # more than there are pixels cost minutes, and show nothing more
_MOST_LINES = 3
_MOST_PARAMETER_PANELS = 200


class PlotFigure(Figure):
    """A notebook shows a figure that a cell returns, and then every open one. This is shown once."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        if "inline" in plt.get_backend():
            plt.close(self)
        return {}  # IPython adds the picture


def panels(
    rows: int, cols: int, size: tuple[float, float], **options: Any
) -> tuple[Figure, np.ndarray]:
    """A grid of panels, each of the given size in inches, in pyplot's current figure."""
    figure, axes = plt.subplots(
        rows,
        cols,
        figsize=(size[0] * cols, size[1] * rows + 0.8),
        squeeze=False,
        layout="constrained",
        FigureClass=PlotFigure,
        **options,
    )
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
        if cols > 2:  # ticks are most of the time that a large grid takes, and crowd it
            panel.locator_params(nbins=4)
    return figure, axes


def named_panels(names: list[str], title: str, **options: Any) -> tuple[Figure, np.ndarray]:
    """One panel for each name, in a flat array."""
    cols = min(math.ceil((len(names) / 2) ** 0.5), 6)
    size = (6, 2) if cols == 1 else (3.8, 1.6)
    figure, axes = panels(math.ceil(len(names) / cols), cols, size, **options)
    for panel, name in zip(axes.flat, names, strict=False):
        panel.set_title(literal(name, 46), fontsize=9)
    for panel in axes.flat[len(names) :]:
        panel.remove()
    figure.suptitle(title)
    return figure, axes.ravel()[: len(names)]


def parameter_panels(params: Choice, names: Sequence[str]) -> dict[str, int]:
    """The name and position of each parameter that a user has chosen to plot."""
    chosen = variable_positions("params", params, names)
    if not 0 < len(chosen) <= _MOST_PARAMETER_PANELS:
        raise InputError(f"Choose from 1 to {_MOST_PARAMETER_PANELS} params, not {len(chosen)}.")
    return {names[k]: k for k in chosen}


def literal(text: str, width: int = 22) -> str:
    """Keeps Matplotlib from reading a name as mathematics, and a long one within its panel."""
    if len(text) > width:
        half = width * _MOST_LINES // 2 - 4
        if len(text) > 2 * half + 1:
            text = f"{text[:half]}\N{HORIZONTAL ELLIPSIS}{text[-half:]}"
        text = textwrap.fill(text, width)
    if text.startswith("_"):  # which hides a label from the legend
        text = "\N{ZERO WIDTH SPACE}" + text
    return text.replace("$", r"\$")


def time_values(index: pd.Index) -> np.ndarray:
    """Positions along a time axis: the dates, else the numbers, else the rows."""
    if (dates := as_dates(index)) is not None:
        return dates.tz_localize(None).to_numpy()
    return index.to_numpy() if index.dtype.kind in "iuf" else np.arange(len(index))


def format_time_axis(panel: Axes, times: np.ndarray, most_ticks: int = 11) -> None:
    if times[0] < times[-1]:
        panel.set_xlim(times[0], times[-1])
    if times.dtype.kind == "M":
        locator = AutoDateLocator(minticks=min(3, most_ticks // 2), maxticks=most_ticks)
        panel.xaxis.set_major_locator(locator)
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def cell_edges(times: np.ndarray) -> np.ndarray:
    """Halfway between the times, and at the first and the last."""
    return np.concatenate([times[:1], times[:-1] + np.diff(times) / 2, times[-1:]])


def mark_excluded(panel: Axes, times: np.ndarray, excluded: np.ndarray) -> None:
    """Hatches the dates that the likelihood leaves out, which `excluded` flags."""
    edges = cell_edges(times)
    for first, after in runs(excluded):
        panel.axvspan(
            edges[first],
            edges[after],
            facecolor="0.93",
            edgecolor="0.55",
            hatch="////",
            linewidth=0,
            zorder=0,
            label="excluded from the fit",
        )


def legend_below(figure: Figure) -> None:
    """One legend for all panels, where anything is labelled."""
    handles: dict[str, Any] = {}
    for panel in figure.axes:
        found, labels = panel.get_legend_handles_labels()
        handles |= dict(zip(labels, found, strict=True))
    if handles:
        columns = min(len(handles), max(int(figure.get_figwidth() / 2), 2))
        figure.legend(
            handles.values(), handles, loc="outside lower center", ncols=columns, frameon=False
        )


def histogram(panel: Axes, values: np.ndarray) -> np.ndarray:
    """Draws it as a density, and returns a grid for curves over it."""
    panel.hist(values, bins=int(np.clip(2 * len(values) ** 0.5, 5, 80)), density=True, color="0.82")
    margin = np.ptp(values) / 20 or 1
    return np.linspace(values.min() - margin, values.max() + margin, 800)
