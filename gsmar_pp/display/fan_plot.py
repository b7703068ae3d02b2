"""Fan charts of simulated paths."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from gsmar_pp._util.dims import REGIME, TIME, VARIABLE
from gsmar_pp.display.figures import format_time_axis, legend_below, literal, panels, time_values
from gsmar_pp.display.style import INK, NEUTRAL, regime_colour, regime_label

_PAST_ROWS_PER_STEP, _FEWEST_PAST_ROWS = 3, 24


def plot_fans(
    median: xr.Dataset, bands: dict[float, xr.Dataset], past: pd.DataFrame | None, gaussian: int
) -> Figure:
    variables, regimes = median.indexes[VARIABLE], median.sizes[REGIME]
    figure, axes = panels(len(variables) + (regimes > 1), 1, (9, 2.1), sharex=True)
    times = span = time_values(median.indexes[TIME])
    if past is not None:
        past = past.iloc[-max(_PAST_ROWS_PER_STEP * len(times), _FEWEST_PAST_ROWS) :]
        before = time_values(past.index)
        if before.dtype.kind != times.dtype.kind or before[-1] >= times[0]:
            before = pd.RangeIndex(1 - len(past), 1).to_numpy()  # the steps ahead count from 1
        span = pd.Index([before[0], times[-1]]).to_numpy()
    marker = "o" if len(times) == 1 else ""
    widest_first = sorted(bands, reverse=True)
    for i, panel in enumerate(axes[: len(variables), 0]):
        for k, level in enumerate(widest_first):
            shade = str(0.88 - 0.35 * k / len(bands))
            panel.fill_between(
                times,
                *bands[level]["y"][:, :, i].to_numpy(),
                color=shade,
                linewidth=8 * len(marker),
                label=f"{100 * level:g}%",
            )
        panel.plot(
            times,
            median["y"][:, i],
            color=INK if past is None else NEUTRAL,
            marker=marker,
            label="median" if bands else None,
        )
        if past is not None:
            panel.plot(before, past.iloc[:, i].to_numpy(), color=INK, linewidth=1, label="data")
        panel.set_ylabel(literal(variables[i]))
    for m in range(regimes if regimes > 1 else 0):
        bottom, colour = axes[-1, 0], regime_colour(m)
        bottom.plot(
            times,
            median["weights"][:, m],
            color=colour,
            marker=marker,
            label=regime_label(m, gaussian),
        )
        for level in widest_first[len(bands) // 2 :][:1]:
            bottom.fill_between(
                times,
                *bands[level]["weights"][:, :, m].to_numpy(),
                color=colour,
                alpha=0.2,
                linewidth=0,
            )
            bottom.set_title(f"median and {100 * level:g}% band", fontsize=9, loc="right")
        bottom.set(ylim=(-0.02, 1.02), ylabel="mixing weight")
    format_time_axis(axes[-1, 0], span)
    legend_below(figure)
    figure.suptitle("Simulation" if past is None else "Forecast")
    figure.align_ylabels()
    return figure
