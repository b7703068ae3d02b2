"""Grids of impulse responses, and stacked variance shares."""

import math
from collections.abc import Sequence

import xarray as xr
from matplotlib.figure import Figure

from gsmar_pp._util.dims import HORIZON, REGIME, SHOCK, VARIABLE
from gsmar_pp.display.figures import legend_below, literal, panels
from gsmar_pp.display.style import INK, LINE_STYLES, result_colour, shock_label


def plot_responses(
    results: Sequence[tuple[xr.Dataset, xr.Dataset]], labels: Sequence[str] | None, level: float
) -> Figure:
    """Each result is its mean and its interval."""
    means = [mean for mean, _ in results]
    shocks = list(dict.fromkeys(shock for mean in means for shock in mean.indexes[SHOCK]))
    outputs = list(
        dict.fromkeys(("y", VARIABLE, name) for mean in means for name in mean.indexes[VARIABLE])
    )
    regimes = max(mean.sizes.get(REGIME, 0) for mean in means)
    # Of two regimes' weights, the second only mirrors the first.
    outputs += [("weights", REGIME, m) for m in range(regimes if regimes > 2 else regimes - 1)]
    figure, axes = panels(
        len(outputs), len(shocks), (6.5, 2) if len(shocks) == 1 else (3.3, 1.8), sharex=True
    )
    for row, (part, dim, name) in zip(axes, outputs, strict=True):
        row[0].set_ylabel(literal(name) if part == "y" else f"weight of regime {name}", fontsize=9)
        for panel, shock in zip(row, shocks, strict=True):
            panel.axhline(0, color=INK, linewidth=0.6)
            for k, (mean, bounds) in enumerate(results):
                if name not in mean.indexes.get(dim, ()) or shock not in mean.indexes[SHOCK]:
                    continue
                at, colour, horizons = {dim: name, SHOCK: shock}, result_colour(k), mean[HORIZON]
                label = (
                    literal(str(labels[k]), 60)
                    if labels
                    else f"result {k}"
                    if len(results) > 1
                    else None
                )
                style = {
                    "linestyle": LINE_STYLES[k % len(LINE_STYLES)],
                    "marker": "o" * (len(horizons) == 1),
                }
                panel.plot(horizons, mean[part].sel(at), color=colour, label=label, **style)
                panel.fill_between(
                    horizons,
                    *bounds[part].sel(at).to_numpy(),
                    color=colour,
                    alpha=0.18,
                    linewidth=0,
                )
    for top, bottom, shock in zip(axes[0], axes[-1], shocks, strict=True):
        top.set_title(literal(shock_label(shock)), fontsize=11)
        bottom.set_xlabel("horizon")
        bottom.locator_params(axis="x", integer=True)
    banded = any((bounds["y"][0] != bounds["y"][1]).any() for _, bounds in results)
    figure.suptitle("Impulse responses" + (f", with {100 * level:g}% bands" if banded else ""))
    legend_below(figure)
    figure.align_ylabels()
    return figure


def plot_shares(shares: xr.DataArray) -> Figure:
    variables, cols = shares.indexes[VARIABLE], min(shares.sizes[VARIABLE], 2)
    figure, axes = panels(math.ceil(len(variables) / cols), cols, (4.8, 2.6), sharey=True)
    for panel, name in zip(axes.flat, variables, strict=False):
        parts = shares.sel({VARIABLE: name}).to_numpy().T
        for k, (shock, part, top) in enumerate(
            zip(shares.indexes[SHOCK], parts, parts.cumsum(axis=0), strict=True)
        ):
            panel.bar(
                shares[HORIZON],
                part,
                1,
                top - part,
                color=result_colour(k),
                label=literal(shock_label(shock)),
            )
        panel.set(title=literal(name, 44), xlabel="horizon", ylim=(0, 1), xmargin=0)
        panel.locator_params(axis="x", integer=True)
    for panel in axes.flat[len(variables) :]:
        panel.remove()
    figure.suptitle("Shares of the forecast error variance")
    legend_below(figure)
    return figure
