"""Grids of impulse responses, and stacked variance shares."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gsmar_pp._util.dims import HORIZON, REGIME, SHOCK, VARIABLE
from gsmar_pp.display.captions import ResponseCaption
from gsmar_pp.display.curves import Curve, band_meaning
from gsmar_pp.display.figures import legend_below, literal, panels
from gsmar_pp.display.style import INK, line_marker, line_style, result_colour

_LETTERS_PER_INCH = 12


class _Response(NamedTuple):
    """What one row of panels shows: a series, or the mixing weight of a regime."""

    part: str  # of a result's Dataset
    dim: str
    name: str | int
    title: str


def _responses_in(
    curves: Sequence[Curve], variables: Sequence[str] | None, with_weights: bool
) -> list[_Response]:
    responses = []
    every = dict.fromkeys(name for curve in curves for name in curve.line.indexes[VARIABLE])
    for name in variables or every:
        summed = [curve for curve in curves if name in curve.caption.cumulated]
        title = literal(name)
        if summed:
            title += "\n(cumulated)" if len(summed) == len(curves) else "\n(cumulated in some)"
        responses.append(_Response("y", VARIABLE, name, title))
    n_regimes = max(curve.line.sizes.get(REGIME, 0) for curve in curves) if with_weights else 0
    # Of two regimes' weights, the second only mirrors the first.
    n_weights = n_regimes if n_regimes > 2 else n_regimes - 1
    for m in range(n_weights):
        responses.append(_Response("weights", REGIME, m, f"weight of regime {m}"))
    return responses


def _draw_responses(
    panel: Axes, curves: Sequence[Curve], response: _Response, shock: str | int
) -> None:
    """A line and its bands for each curve that has this response to this shock."""
    panel.axhline(0, color=INK, linewidth=0.6)
    for k, (line, bands, label, *_) in enumerate(curves):
        rows = line.indexes.get(response.dim, ())
        if response.name not in rows or shock not in line.indexes[SHOCK]:
            continue
        at = (..., rows.get_loc(response.name), line.indexes[SHOCK].get_loc(shock))
        colour = result_colour(k)
        horizons = line.indexes[HORIZON]
        panel.plot(
            horizons,
            line[response.part].to_numpy()[at],
            color=colour,
            label=literal(label, 60) or None,
            linestyle=line_style(k),
            marker=line_marker(len(horizons)),
        )
        for bounds in bands.values():
            lower, upper = bounds[response.part].to_numpy()[at]
            panel.fill_between(horizons, lower, upper, color=colour, alpha=0.18, linewidth=0)


def _distinct(phrases: Iterable[str | None]) -> list[str]:
    return [phrase for phrase in dict.fromkeys(phrases) if phrase]


def _wrapped(lines: Iterable[str], inches: float) -> str:
    width = int(_LETTERS_PER_INCH * inches)
    return "\n".join(textwrap.fill(line, width) for line in lines).replace("$", r"\$")


def _band_lines(curves: Sequence[Curve]) -> list[str]:
    """What the bands are. Where that differs between the curves, each is named."""
    banded = [
        curve
        for curve in curves
        if any((bounds["y"][0] != bounds["y"][1]).any() for bounds in curve.bands.values())
    ]
    meanings = list(map(band_meaning, banded))
    if len(set(meanings)) == 1:
        middles = _distinct(curve.middle for curve in curves)
        lines = f"The lines are the {middles[0]}. " if middles in (["estimate"], ["median"]) else ""
        return [f"{lines}The bands hold {meanings[0]}"]
    return [f"{curve.label}: {meaning}" for curve, meaning in zip(banded, meanings, strict=True)]


def plot_responses(
    curves: Sequence[Curve], variables: Sequence[str] | None, with_weights: bool, title: str | None
) -> Figure:
    """A column is a shock, and a row what responds."""
    captions = [curve.caption for curve in curves]
    shocks = list(dict.fromkeys(shock for caption in captions for shock in caption.shock_names))
    responses = _responses_in(curves, variables, with_weights)
    size = (6.5, 2) if len(shocks) == 1 else (3.3, 1.8)
    figure, axes = panels(len(responses), len(shocks), size, sharex=True)
    for row, response in zip(axes, responses, strict=True):
        row[0].set_ylabel(response.title, fontsize=9)
        for panel, shock in zip(row, shocks, strict=True):
            _draw_responses(panel, curves, response, shock)
    for top, bottom, shock in zip(axes[0], axes[-1], shocks, strict=True):
        names = _distinct(caption.shock_names.get(shock) for caption in captions)
        sizes = _distinct(caption.shock_sizes.get(shock) for caption in captions)
        top.set_title(
            _wrapped(filter(None, [" / ".join(names), " / ".join(sizes)]), size[0] - 0.6),
            fontsize=10,
        )
        bottom.set_xlabel("horizon")
        bottom.locator_params(axis="x", integer=True)
    titles = _distinct(caption.title for caption in captions)
    heading = [titles[0] if len(titles) == 1 else "Impulse responses", *_band_lines(curves)]
    if text := _wrapped(heading if title is None else [str(title)], figure.get_figwidth()):
        figure.suptitle(text, fontsize=10)
        figure.set_figheight(figure.get_figheight() + 0.2 * len(text.splitlines()))
    legend_below(figure)
    figure.align_ylabels()
    return figure


def plot_shares(shares: xr.DataArray, caption: ResponseCaption) -> Figure:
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
                label=literal(caption.shock_names[shock], 60),
            )
        title = literal(name, 44) + (" (cumulated)" if name in caption.cumulated else "")
        panel.set(title=title, xlabel="horizon", ylim=(0, 1), xmargin=0)
        panel.locator_params(axis="x", integer=True)
    for panel in axes.flat[len(variables) :]:
        panel.remove()
    figure.suptitle(caption.title)
    legend_below(figure)
    return figure
