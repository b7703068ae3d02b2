"""Plots of the studies."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import ROW, VARIABLE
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
    forecasts: pd.DataFrame, sample: Sample, names: dict[str, str], horizon: int, level: float
) -> Figure:
    """For each series: the intervals over time, the gain in log score, and the PITs.

    `forecasts` has the `row` of the sample that each is of.
    """
    every_time = time_values(sample.frame.index)
    d = forecasts[VARIABLE].nunique()
    size = (4.2, 2.8 if d == 1 else 2.1)
    figure, axes = panels(d, 3, size, width_ratios=[2.2, 1.4, 1])
    for row, (variable, part) in zip(axes, forecasts.groupby(VARIABLE, sort=False), strict=True):
        intervals, gain, pits = row
        mixture, benchmark = (part[part["model"] == label] for label in names)
        broken = _broken_at_gaps(mixture, sample), _broken_at_gaps(benchmark, sample)
        _draw_intervals(intervals, every_time, *broken, list(names.values()))
        mark_excluded(intervals, every_time, sample.excluded)
        intervals.set_ylabel(literal(str(variable)))
        _draw_gain(gain, every_time[mixture[ROW]], _gains(mixture, benchmark)[1])
        _draw_pits(pits, mixture, benchmark)
    titles = [
        f"{100 * level:g}% interval",
        f"summed gain in {_gains(mixture, benchmark)[0]}",
        "PIT: flat if right",
    ]
    for panel, title in zip(axes[0], titles, strict=True):
        panel.set_title(title, fontsize=10)
    figure.suptitle(f"Forecasts {horizon} ahead: {' against '.join(names.values())}")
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
    panel: Axes,
    every_time: np.ndarray,
    mixture: pd.DataFrame,
    benchmark: pd.DataFrame,
    names: list[str],
) -> None:
    times = every_time[mixture.index]
    panel.fill_between(
        times,
        mixture["lower"],
        mixture["upper"],
        color=NEUTRAL,
        alpha=0.25,
        linewidth=0,
        label=names[0],
    )
    for end in ("lower", "upper") if benchmark["lower"].notna().any() else ("mean",):
        panel.plot(times, benchmark[end], "--", color=ACCENT, linewidth=0.9, label=names[1])
    marker = line_marker(len(times))
    panel.plot(times, mixture["actual"], color=INK, linewidth=1, marker=marker, label="data")
    format_time_axis(panel, times, most_ticks=8)


def _gains(mixture: pd.DataFrame, benchmark: pd.DataFrame) -> tuple[str, np.ndarray]:
    """In the first score that the benchmark has."""
    for title, score, sign in [("log score", "log_score", 1), ("pinball loss", "pinball", -1)]:
        if benchmark[score].notna().any():
            return title, sign * (mixture[score].to_numpy() - benchmark[score].to_numpy())
    ours, theirs = ((own["actual"] - own["mean"]).to_numpy() ** 2 for own in (mixture, benchmark))
    return "squared error", theirs - ours


def _draw_gain(panel: Axes, times: np.ndarray, gains: np.ndarray) -> None:
    panel.axhline(0, color=INK, linewidth=0.6)
    panel.plot(times, gains.cumsum(), color=NEUTRAL, marker=line_marker(len(times)))
    format_time_axis(panel, times, most_ticks=5)


def _draw_pits(panel: Axes, mixture: pd.DataFrame, benchmark: pd.DataFrame) -> None:
    shape: dict[str, Any] = {"bins": _PIT_BINS, "range": (0, 1), "density": True}
    panel.hist(mixture["pit"], **shape, color=NEUTRAL, alpha=0.25)
    if benchmark["pit"].notna().any():
        panel.hist(benchmark["pit"], **shape, color=ACCENT, histtype="step", linestyle="--")
    panel.axhline(1, color=INK, linewidth=0.6)
