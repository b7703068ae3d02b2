"""Fan charts of simulated paths."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gsmar_pp._util.dims import REGIME, TIME, VARIABLE
from gsmar_pp.display.figures import format_time_axis, legend_below, literal, panels, time_values
from gsmar_pp.display.style import INK, NEUTRAL, line_marker, regime_colour, regime_label

_PAST_ROWS_PER_STEP = 3
_FEWEST_PAST_ROWS = 24


def plot_fans(
    median: xr.Dataset, bands: dict[float, xr.Dataset], past: pd.DataFrame | None, gaussian: int
) -> Figure:
    """`bands` has the bounds for each level. A forecast has the data as its `past`."""
    variables = median.indexes[VARIABLE]
    has_weights = median.sizes[REGIME] > 1
    n_panels = len(variables) + 1 if has_weights else len(variables)
    figure, axes = panels(n_panels, 1, (9, 2.1), sharex=True)
    times = time_values(median.indexes[TIME])
    span = times
    if past is not None:
        past = past.iloc[-max(_PAST_ROWS_PER_STEP * len(times), _FEWEST_PAST_ROWS) :]
        past_times = _past_times(past, times)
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
            panel.plot(past_times, past.iloc[:, i].to_numpy(), color=INK, linewidth=1, label="data")
        panel.set_ylabel(literal(variables[i]))
    if has_weights:
        _draw_weights(axes[-1, 0], times, median, bands, gaussian)
    format_time_axis(axes[-1, 0], span)
    legend_below(figure)
    figure.suptitle("Simulation" if past is None else "Forecast")
    figure.align_ylabels()
    return figure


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
