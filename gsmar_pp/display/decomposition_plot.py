"""The stacked bars of a historical decomposition."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gsmar_pp._util.dims import TIME, VARIABLE
from gsmar_pp.display.figures import (
    MAX_POINTS,
    format_time_axis,
    legend_below,
    literal,
    mark_excluded,
    panels,
    time_values,
)
from gsmar_pp.display.style import INK, line_marker, result_colour

_LARGEST_BASELINE = 3  # as a multiple of the tallest bar


def plot_decomposition(
    parts: xr.DataArray,
    baseline: xr.DataArray,
    excluded: np.ndarray,
    shocks: Sequence[str],
    title: str,
) -> Figure:
    """`parts` is (time, variable, shock). Positive parts stack upwards, and negative ones downwards."""
    variables = parts.indexes[VARIABLE]
    figure, axes = panels(len(variables), 1, (9, 2.1), sharex=True)
    times = time_values(parts.indexes[TIME])
    if (step := math.ceil(len(times) / MAX_POINTS)) > 1:
        parts, baseline = (
            one.drop_vars(TIME).coarsen({TIME: step}, boundary="pad").mean()
            for one in (parts, baseline)
        )
        times, excluded = times[::step], excluded[::step]
        title += f", in means of {step} dates"
    edges = _bar_edges(times)
    for panel, name, values in zip(
        axes[:, 0], variables, parts.to_numpy().swapaxes(0, 1), strict=True
    ):
        # One outline for each shock and sign: thousands of separate bars would take seconds.
        heights = np.nan_to_num(np.vstack([values, values[-1]]))
        for signed in (np.maximum(heights, 0), np.minimum(heights, 0)):
            tops = signed.cumsum(axis=1)
            for k, shock in enumerate(shocks):
                panel.fill_between(
                    edges,
                    tops[:, k] - signed[:, k],
                    tops[:, k],
                    step="post",
                    color=result_colour(k),
                    alpha=0.85,
                    linewidth=0,
                    label=literal(shock, 60),
                )
        panel.plot(
            times,
            values.sum(axis=1),
            color=INK,
            linewidth=0.8,
            marker=line_marker(len(times)),
            label="data less baseline",
        )
        own = np.where(np.isnan(values[:, 0]), np.nan, baseline.sel({VARIABLE: name}))
        _draw_baseline(panel, times, own, abs(heights).sum(axis=1).max())
        panel.axhline(0, color=INK, linewidth=0.6)
        mark_excluded(panel, times, excluded)
        panel.set_ylabel(literal(name))
    format_time_axis(axes[-1, 0], edges)
    figure.suptitle(title)
    legend_below(figure)
    figure.align_ylabels()
    return figure


def _draw_baseline(panel: Axes, times: np.ndarray, baseline: np.ndarray, tallest: float) -> None:
    """On an axis of its own where it would dwarf the bars, as that of a level does."""
    label = "baseline"
    if (abs(baseline) > _LARGEST_BASELINE * tallest).any():
        panel = panel.twinx()
        panel.spines["top"].set_visible(False)
        panel.set_ylabel(label)
    panel.plot(times, baseline, "--", color=INK, marker=line_marker(len(times)), label=label)


def _bar_edges(times: np.ndarray) -> np.ndarray:
    if len(times) == 1:
        half = np.timedelta64(1, "D") if times.dtype.kind == "M" else 0.5
        return np.array([times[0] - half, times[0] + half])
    halves = np.diff(times) / 2
    return np.concatenate([times[:1] - halves[0], times[:-1] + halves, times[-1:] + halves[-1]])
