"""Fan charts of simulated paths."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gsmar_pp._util.dims import REGIME, TIME, VARIABLE
from gsmar_pp.data.sample import Sample
from gsmar_pp.display.figures import (
    format_time_axis,
    legend_below,
    literal,
    mark_excluded,
    panels,
    time_values,
)
from gsmar_pp.display.style import INK, NEUTRAL, line_marker, regime_colour, regime_label

_PAST_ROWS_PER_STEP = 3
_FEWEST_PAST_ROWS = 24
_MOST_EXTENSION = 2


def plot_fans(
    median: xr.Dataset,
    bands: dict[float, xr.Dataset],
    gaussian: int,
    title: str,
    past: Sample | None,
) -> Figure:
    """`bands` has the bounds for each level. A forecast has the data as its `past`."""
    variables = median.indexes[VARIABLE]
    has_weights = median.sizes[REGIME] > 1
    n_panels = len(variables) + 1 if has_weights else len(variables)
    figure, axes = panels(n_panels, 1, (9, 2.1), sharex=True)
    times = time_values(median.indexes[TIME])
    span = times
    if past is not None:
        past = past.rows(slice(-_past_rows(past, len(times)), None))
        past_times = _past_times(past.frame, times)
        span = pd.Index([past_times[0], times[-1]]).to_numpy()
    for i, panel in enumerate(axes[: len(variables), 0]):
        _draw_fan(panel, times, bands, i)
        panel.plot(
            times,
            median["y"][:, i],
            color=INK if past is None else NEUTRAL,
            marker=line_marker(len(times)),
            label="median" if bands else None,
        )
        if past is not None:
            panel.plot(past_times, past.values[:, i], color=INK, linewidth=1, label="data")
            mark_excluded(panel, past_times, past.excluded)
        panel.set_ylabel(literal(variables[i]))
    if has_weights:
        _draw_weights(axes[-1, 0], times, median, bands, gaussian)
    format_time_axis(axes[-1, 0], span)
    legend_below(figure)
    figure.suptitle(title)
    figure.align_ylabels()
    return figure


def _past_rows(past: Sample, steps: int) -> int:
    """How many to show: more than usual if that brings recent excluded dates into view."""
    usual = max(_PAST_ROWS_PER_STEP * steps, _FEWEST_PAST_ROWS)
    recent = past.excluded[-_MOST_EXTENSION * usual :]
    return max(usual, len(recent) - int(recent.argmax()) + usual // 6) if recent.any() else usual


def _past_times(past: pd.DataFrame, future: np.ndarray) -> np.ndarray:
    times = time_values(past.index)
    if times.dtype.kind != future.dtype.kind or times[-1] >= future[0]:
        return np.arange(1 - len(past), 1)  # the steps ahead count from 1
    return times


def _draw_fan(
    panel: Axes, times: np.ndarray, bands: dict[float, xr.Dataset], variable: int
) -> None:
    """The widest band first, and palest."""
    for k, level in enumerate(sorted(bands, reverse=True)):
        lower, upper = bands[level]["y"][:, :, variable].to_numpy()
        panel.fill_between(
            times,
            lower,
            upper,
            color=str(0.88 - 0.35 * k / len(bands)),
            linewidth=8 if len(times) == 1 else 0,  # one date has no area to fill
            label=f"{100 * level:g}%",
        )


def _draw_weights(
    panel: Axes,
    times: np.ndarray,
    median: xr.Dataset,
    bands: dict[float, xr.Dataset],
    gaussian: int,
) -> None:
    """Each regime's mixing weight, with only the middle one of the bands."""
    level = sorted(bands, reverse=True)[len(bands) // 2] if bands else None
    for m in range(median.sizes[REGIME]):
        colour = regime_colour(m)
        panel.plot(
            times,
            median["weights"][:, m],
            color=colour,
            marker=line_marker(len(times)),
            label=regime_label(m, gaussian),
        )
        if level is not None:
            lower, upper = bands[level]["weights"][:, :, m].to_numpy()
            panel.fill_between(times, lower, upper, color=colour, alpha=0.2, linewidth=0)
    if level is not None:
        panel.set_title(f"median and {100 * level:g}% band", fontsize=9, loc="right")
    panel.set(ylim=(-0.02, 1.02), ylabel="mixing weight")
