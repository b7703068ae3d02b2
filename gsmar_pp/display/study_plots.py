"""Plots of the studies."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import TIME, VARIABLE
from gsmar_pp.core.spec import Spec
from gsmar_pp.display.figures import (
    format_time_axis,
    legend_below,
    literal,
    named_panels,
    panels,
    time_values,
)
from gsmar_pp.display.study_tables import linear_name
from gsmar_pp.display.style import ACCENT, INK, LINE_STYLES, NEUTRAL, result_colour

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
    for k, ((regimes, student, gaussian), line) in enumerate(
        table.groupby(["regimes", "student", "gaussian"])
    ):
        style = {
            "color": result_colour(k),
            "linestyle": LINE_STYLES[(regimes - 1) % len(LINE_STYLES)],
        }
        values = line[criterion].where(line["sound"])
        panel.plot(line["p"], values, marker="o", label=_mix_label(gaussian, student), **style)
        panel.plot(line["p"], line[criterion].mask(line["sound"]), "x", color=style["color"])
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
            ends = max(values.min(), 2 * lower - upper), min(values.max(), 2 * upper - lower)
            edges = np.histogram_bin_edges(values, bins, ends)
            panel.locator_params(axis="x", nbins=4)
        panel.hist(values, edges, color="0.75")
        panel.axvline(table["estimate"][name], color=ACCENT, linewidth=1.6, label="estimate")
        for end in (lower, upper):
            panel.axvline(end, color=INK, linewidth=0.8, linestyle="--", label="95% interval")
        panel.set_yticks([])
    legend_below(figure)
    return figure


def plot_backtest(forecasts: pd.DataFrame, spec: Spec, horizon: int, level: float) -> Figure:
    figure, axes = panels(spec.d, 3, (4.2, 2.8 if spec.d == 1 else 2.1), width_ratios=[2.2, 1.4, 1])
    names = spec.name, linear_name(spec)
    for row, (variable, part) in zip(axes, forecasts.groupby(VARIABLE, sort=False), strict=True):
        ours, linear = (part[part["model"] == model] for model in ("mixture", "linear"))
        (series, gain, pits), times = row, time_values(pd.Index(ours[TIME].tolist()))
        marker, band = "o" * (len(times) == 1), f"{100 * level:g}% interval"
        series.fill_between(
            times,
            ours["lower"],
            ours["upper"],
            color=NEUTRAL,
            alpha=0.25,
            linewidth=0,
            label=names[0],
        )
        for end in ("lower", "upper"):
            series.plot(times, linear[end], "--", color=ACCENT, linewidth=0.9, label=names[1])
        series.plot(times, ours["actual"], color=INK, linewidth=1, marker=marker, label="data")
        series.set_ylabel(literal(str(variable)))
        gain.axhline(0, color=INK, linewidth=0.6)
        summed = np.cumsum(ours["log_score"].to_numpy() - linear["log_score"].to_numpy())
        gain.plot(times, summed, color=NEUTRAL, marker=marker)
        shape = {"bins": _PIT_BINS, "range": (0, 1), "density": True}
        pits.hist(ours["pit"], **shape, color=NEUTRAL, alpha=0.25)
        pits.hist(linear["pit"], **shape, color=ACCENT, histtype="step", linestyle="--")
        pits.axhline(1, color=INK, linewidth=0.6)
        for panel in (series, gain):
            format_time_axis(panel, times, most_ticks=8 if panel is series else 5)
    for panel, title in zip(
        axes[0], [band, "summed gain in log score", "PIT: flat if right"], strict=True
    ):
        panel.set_title(title, fontsize=10)
    figure.suptitle(f"Forecasts {horizon} ahead: {names[0]} against {names[1]}")
    legend_below(figure)
    figure.align_ylabels()
    return figure
