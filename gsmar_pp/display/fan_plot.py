"""Fan charts of simulated paths."""

from typing import NamedTuple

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
from gsmar_pp.display.style import (
    ACCENT,
    INK,
    NEUTRAL,
    line_marker,
    regime_colour,
    regime_label,
    result_colour,
)

_PAST_ROWS_PER_STEP = 3
_FEWEST_PAST_ROWS = 24
_MOST_EXTENSION = 2


class Backdrop(NamedTuple):
    """What the paths of a forecast or a counterfactual are shown with."""

    data: Sample
    start: int  # the row of the paths' first date
    is_given: np.ndarray  # (time, variable)
    shocks: dict[
        str, np.ndarray
    ]  # by title: the 5%, 50% and 95% quantiles of those that were chosen


def plot_fans(
    median: xr.Dataset,
    bands: dict[float, xr.Dataset],
    gaussian: int,
    title: str,
    backdrop: Backdrop | None,
    variables: list[str],
    with_weights: bool,
) -> Figure:
    """`bands` has the bounds for each level."""
    has_weights = with_weights and median.sizes[REGIME] > 1
    has_shocks = bool(backdrop and backdrop.shocks)
    figure, axes = panels(len(variables) + has_weights + has_shocks, 1, (9, 2.1), sharex=True)
    times = time_values(median.indexes[TIME])
    span = times
    if backdrop is not None:
        data, data_times = _data_shown(backdrop, times)
        span = pd.Index([data_times[0], times[-1]]).to_numpy()
    for name, panel in zip(variables, axes[:, 0], strict=False):
        i = median.indexes[VARIABLE].get_loc(name)
        middle = median["y"].to_numpy()[:, i]
        _draw_fan(panel, times, bands, i)
        panel.plot(
            times,
            middle,
            color=INK if backdrop is None else NEUTRAL,
            marker=line_marker(len(times)),
            label="median" if bands or backdrop else None,
        )
        if backdrop is not None:
            panel.plot(data_times, data.values[:, i], color=INK, linewidth=1, label="data")
            mark_excluded(panel, data_times, data.excluded)
            _mark_given(panel, times, middle, backdrop.is_given[:, i], bands, i)
        panel.set_ylabel(literal(name))
    if backdrop is not None and has_shocks:
        _draw_shocks(axes[len(variables), 0], times, backdrop.shocks)
    if has_weights:
        _draw_weights(axes[-1, 0], times, median, bands, gaussian)
    format_time_axis(axes[-1, 0], span)
    legend_below(figure)
    figure.suptitle(literal(title, 90))
    figure.align_ylabels()
    return figure


def _data_shown(backdrop: Backdrop, future: np.ndarray) -> tuple[Sample, np.ndarray]:
    """The recent rows and any at the paths' own dates, with their places on the axis."""
    start = backdrop.start
    past = backdrop.data.rows(slice(start))
    steps_beyond = len(future) - (len(backdrop.data.frame) - start)
    first = max(start - _past_rows(past, steps_beyond), 0)
    data = backdrop.data.rows(slice(first, start + len(future)))
    times = time_values(data.frame.index)
    if times.dtype.kind != future.dtype.kind or times[start - first - 1] >= future[0]:
        times = np.arange(len(times)) + first + 1 - start  # the steps ahead count from 1
    return data, times


def _past_rows(past: Sample, steps: int) -> int:
    """How many to show: more than usual if that brings recent excluded dates into view."""
    usual = max(_PAST_ROWS_PER_STEP * steps, _FEWEST_PAST_ROWS)
    recent = past.excluded[-_MOST_EXTENSION * usual :]
    return max(usual, len(recent) - int(recent.argmax()) + usual // 6) if recent.any() else usual


def _mark_given(
    panel: Axes,
    times: np.ndarray,
    middle: np.ndarray,
    is_given: np.ndarray,
    bands: dict[float, xr.Dataset],
    variable: int,
) -> None:
    """A given change fixes no level or sum if an earlier one is free, and then it has no mark."""
    for bounds in bands.values():
        lower, upper = bounds["y"].to_numpy()[:, :, variable]
        is_given = is_given & np.isclose(lower, upper, rtol=1e-9, atol=0)
    if is_given.any():
        panel.plot(
            times[is_given],
            middle[is_given],
            "o",
            color=ACCENT,
            markersize=4,
            label="given",
            clip_on=False,
        )


def _draw_shocks(panel: Axes, times: np.ndarray, shocks: dict[str, np.ndarray]) -> None:
    panel.axhline(0, color=INK, linewidth=0.6)
    for k, (title, (lower, middle, upper)) in enumerate(shocks.items()):
        colour = result_colour(k + 2)  # the first two are those of the median and the marks
        panel.plot(times, middle, color=colour, marker=".", label=literal(title, 60))
        panel.fill_between(times, lower, upper, color=colour, alpha=0.2, linewidth=0)
    panel.set_title("median and 90% band", fontsize=9, loc="right")
    panel.set_ylabel("implied shock\n(s.d.)")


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
            label=f"{100 * level:g}% of paths",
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
