"""Grids of impulse responses, and stacked variance shares."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gsmar_pp._util.dims import HORIZON, REGIME, SHOCK, VARIABLE
from gsmar_pp.display.figures import legend_below, literal, panels
from gsmar_pp.display.style import INK, line_marker, line_style, result_colour, shock_label


class _Response(NamedTuple):
    """What one row of panels shows: a series, or the mixing weight of a regime."""

    part: str  # of a result's Dataset
    dim: str
    name: str | int
    title: str


def _responses_in(means: Sequence[xr.Dataset]) -> list[_Response]:
    variables = dict.fromkeys(name for mean in means for name in mean.indexes[VARIABLE])
    responses = [_Response("y", VARIABLE, name, literal(name)) for name in variables]
    n_regimes = max(mean.sizes.get(REGIME, 0) for mean in means)
    # Of two regimes' weights, the second only mirrors the first.
    n_weights = n_regimes if n_regimes > 2 else n_regimes - 1
    for m in range(n_weights):
        responses.append(_Response("weights", REGIME, m, f"weight of regime {m}"))
    return responses


def _legend_labels(labels: Sequence[str] | None, n_results: int) -> Sequence[str | None]:
    if labels:
        return [literal(str(label), 60) for label in labels]
    if n_results == 1:
        return [None]
    return [f"result {k}" for k in range(n_results)]


def _draw_responses(
    panel: Axes,
    results: Sequence[tuple[xr.Dataset, xr.Dataset]],
    labels: Sequence[str | None],
    response: _Response,
    shock: str | int,
) -> None:
    """A line and a band for each result that has this response to this shock."""
    panel.axhline(0, color=INK, linewidth=0.6)
    at = {response.dim: response.name, SHOCK: shock}
    for k, (mean, bounds) in enumerate(results):
        if any(name not in mean.indexes.get(dim, ()) for dim, name in at.items()):
            continue
        colour = result_colour(k)
        horizons = mean[HORIZON]
        panel.plot(
            horizons,
            mean[response.part].sel(at),
            color=colour,
            label=labels[k],
            linestyle=line_style(k),
            marker=line_marker(len(horizons)),
        )
        lower, upper = bounds[response.part].sel(at).to_numpy()
        panel.fill_between(horizons, lower, upper, color=colour, alpha=0.18, linewidth=0)


def plot_responses(
    results: Sequence[tuple[xr.Dataset, xr.Dataset]], labels: Sequence[str] | None, level: float
) -> Figure:
    """Each result is its mean and its interval. A column is a shock, and a row what responds."""
    means = [mean for mean, _ in results]
    shocks = list(dict.fromkeys(shock for mean in means for shock in mean.indexes[SHOCK]))
    responses = _responses_in(means)
    legend_labels = _legend_labels(labels, len(results))
    size = (6.5, 2) if len(shocks) == 1 else (3.3, 1.8)
    figure, axes = panels(len(responses), len(shocks), size, sharex=True)
    for row, response in zip(axes, responses, strict=True):
        row[0].set_ylabel(response.title, fontsize=9)
        for panel, shock in zip(row, shocks, strict=True):
            _draw_responses(panel, results, legend_labels, response, shock)
    for top, bottom, shock in zip(axes[0], axes[-1], shocks, strict=True):
        top.set_title(literal(shock_label(shock)), fontsize=11)
        bottom.set_xlabel("horizon")
        bottom.locator_params(axis="x", integer=True)
    title = "Impulse responses"
    if any((bounds["y"][0] != bounds["y"][1]).any() for _, bounds in results):
        title += f", with {100 * level:g}% bands"
    figure.suptitle(title)
    legend_below(figure)
    figure.align_ylabels()
    return figure


def plot_shares(shares: xr.DataArray) -> Figure:
    variables = shares.indexes[VARIABLE]
    cols = min(len(variables), 2)
    figure, axes = panels(math.ceil(len(variables) / cols), cols, (4.8, 2.6), sharey=True)
    for panel, name in zip(axes.flat, variables, strict=False):
        parts = shares.sel({VARIABLE: name}).to_numpy().T
        bottoms = parts.cumsum(axis=0) - parts
        for k, shock in enumerate(shares.indexes[SHOCK]):
            panel.bar(
                shares[HORIZON],
                parts[k],
                width=1,
                bottom=bottoms[k],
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
