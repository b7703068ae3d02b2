"""Plots of the studies."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import ROW, VARIABLE
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.sample import Sample
from gsmar_pp.display.figures import (
    format_time_axis,
    legend_below,
    literal,
    mark_excluded,
    named_panels,
    panels,
    time_values,
)
from gsmar_pp.display.study_tables import linear_name
from gsmar_pp.display.style import ACCENT, INK, NEUTRAL, line_marker, line_style, result_colour

_PIT_BINS = 10
_WIDE_RANGE = 50


def _mix_label(gaussian: int, student: int) -> str:
    if (gaussian, student) == (1, 0):
        return "linear"
    kinds = [(gaussian, "Gaussian"), (student, "Student")]
    return " + ".join(f"{count} {kind}" for count, kind in kinds if count)


def plot_selection(table: pd.DataFrame, criterion: str) -> Figure:
    figure, ((panel,),) = panels(1, 1, (8, 4.2))
    table = table.assign(regimes=table["gaussian"] + table["student"]).sort_values("p")
    mixes = table.groupby(["regimes", "student", "gaussian"])
    for k, ((regimes, student, gaussian), line) in enumerate(mixes):
        colour = result_colour(k)
        panel.plot(
            line["p"],
            line[criterion].where(line["sound"]),
            marker="o",
            label=_mix_label(gaussian, student),
            color=colour,
            linestyle=line_style(regimes - 1),
        )
        panel.plot(line["p"], line[criterion].mask(line["sound"]), "x", color=colour)
    if (table[criterion].notna() & ~table["sound"]).any():
        panel.plot([], [], "x", color=INK, label="unsound")
    best = table.loc[table[criterion].where(table["sound"]).idxmin()]
    panel.plot(best["p"], best[criterion], "o", markersize=15, fillstyle="none", color=INK)
    panel.set(xlabel="lags", ylabel=criterion.upper())
    panel.locator_params(axis="x", integer=True, min_n_ticks=1)
    figure.suptitle(f"The least {criterion.upper()} is that of {best['model']}")
    legend_below(figure)
    return figure


def plot_regime_test(
    names: list[str], replicated: Array, statistic: float, p_value: float
) -> Figure:
    figure, ((panel,),) = panels(1, 1, (7.5, 3.4))
    bins = int(np.clip(2 * len(replicated) ** 0.5, 5, 60))
    panel.hist(replicated, bins, color="0.75", label=f"{len(replicated):,} samples from {names[0]}")
    panel.axvline(statistic, color=ACCENT, linewidth=2, label="data")
    panel.set(xlabel="likelihood ratio statistic", ylabel="replicates")
    figure.suptitle(f"{names[0]} against {names[1]}: p-value {p_value:.3g}")
    legend_below(figure)
    return figure


def plot_bootstrap(draws: dict[str, Array], table: pd.DataFrame) -> Figure:
    figure, axes = named_panels(list(draws), "Bootstrap replicates, without any far outliers")
    for panel, (name, values) in zip(axes, draws.items(), strict=True):
        bins = int(np.clip(1.5 * len(values) ** 0.5, 5, 50))
        lower, upper = table.loc[name, ["lower", "upper"]]
        # Degrees of freedom can run to a million, and a variance with them as they fall to 2.
        if name.startswith(("df[", "cov[")) and 0 < _WIDE_RANGE * values.min() < values.max():
            panel.set_xscale("log")
            edges = np.geomspace(values.min(), values.max(), bins + 1)
        else:
            left = max(values.min(), 2 * lower - upper)
            right = min(values.max(), 2 * upper - lower)
            edges = np.histogram_bin_edges(values, bins, (left, right))
            panel.locator_params(axis="x", nbins=4)
        panel.hist(values, edges, color="0.75")
        panel.axvline(table["estimate"][name], color=ACCENT, linewidth=1.6, label="estimate")
        for end in (lower, upper):
            panel.axvline(end, color=INK, linewidth=0.8, linestyle="--", label="95% interval")
        panel.set_yticks([])
    legend_below(figure)
    return figure


def plot_backtest(
    forecasts: pd.DataFrame, sample: Sample, spec: Spec, horizon: int, level: float
) -> Figure:
    """For each series: the intervals over time, the gain in log score, and the PITs.

    `forecasts` has the `row` of the sample that each is of.
    """
    every_time = time_values(sample.frame.index)
    size = (4.2, 2.8 if spec.d == 1 else 2.1)
    figure, axes = panels(spec.d, 3, size, width_ratios=[2.2, 1.4, 1])
    for row, (variable, part) in zip(axes, forecasts.groupby(VARIABLE, sort=False), strict=True):
        intervals, gain, pits = row
        mixture = part[part["model"] == "mixture"]
        linear = part[part["model"] == "linear"]
        broken = _broken_at_gaps(mixture, sample), _broken_at_gaps(linear, sample)
        _draw_intervals(intervals, every_time, *broken, spec)
        mark_excluded(intervals, every_time, sample.excluded)
        intervals.set_ylabel(literal(str(variable)))
        _draw_gain(gain, every_time[mixture[ROW]], mixture, linear)
        _draw_pits(pits, mixture, linear)
    titles = [f"{100 * level:g}% interval", "summed gain in log score", "PIT: flat if right"]
    for panel, title in zip(axes[0], titles, strict=True):
        panel.set_title(title, fontsize=10)
    figure.suptitle(f"Forecasts {horizon} ahead: {spec.name} against {linear_name(spec)}")
    legend_below(figure)
    figure.align_ylabels()
    return figure


def _broken_at_gaps(forecasts: pd.DataFrame, sample: Sample) -> pd.DataFrame:
    """By row, with NaN at the gaps between the first and the last, so that no line crosses one."""
    by_row = forecasts.set_index(ROW)
    gaps = np.flatnonzero(~sample.usable)
    return by_row.reindex(
        by_row.index.union(gaps[(gaps > by_row.index[0]) & (gaps < by_row.index[-1])].tolist())
    )


def _draw_intervals(
    panel: Axes, every_time: np.ndarray, mixture: pd.DataFrame, linear: pd.DataFrame, spec: Spec
) -> None:
    times = every_time[mixture.index]
    panel.fill_between(
        times,
        mixture["lower"],
        mixture["upper"],
        color=NEUTRAL,
        alpha=0.25,
        linewidth=0,
        label=spec.name,
    )
    for end in ("lower", "upper"):
        panel.plot(times, linear[end], "--", color=ACCENT, linewidth=0.9, label=linear_name(spec))
    marker = line_marker(len(times))
    panel.plot(times, mixture["actual"], color=INK, linewidth=1, marker=marker, label="data")
    format_time_axis(panel, times, most_ticks=8)


def _draw_gain(panel: Axes, times: np.ndarray, mixture: pd.DataFrame, linear: pd.DataFrame) -> None:
    panel.axhline(0, color=INK, linewidth=0.6)
    summed = np.cumsum(mixture["log_score"].to_numpy() - linear["log_score"].to_numpy())
    panel.plot(times, summed, color=NEUTRAL, marker=line_marker(len(times)))
    format_time_axis(panel, times, most_ticks=5)


def _draw_pits(panel: Axes, mixture: pd.DataFrame, linear: pd.DataFrame) -> None:
    shape: dict[str, Any] = {"bins": _PIT_BINS, "range": (0, 1), "density": True}
    panel.hist(mixture["pit"], **shape, color=NEUTRAL, alpha=0.25)
    panel.hist(linear["pit"], **shape, color=ACCENT, histtype="step", linestyle="--")
    panel.axhline(1, color=INK, linewidth=0.6)
