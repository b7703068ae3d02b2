"""The series with their regimes."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..core.spec import Spec
from .figures import format_time_axis, literal, panels, time_values
from .style import INK, regime_colour, regime_label

_MAX_POINTS = 4000


def plot_regimes(data: pd.DataFrame, weights: pd.DataFrame, spec: Spec) -> Figure:
    figure, axes = panels(spec.d + 1, 1, (9, 1.9), sharex=True)
    times = time_values(data.index)
    # More points than pixels cost minutes and show nothing more, so long samples are averaged.
    step = -(-len(weights) // _MAX_POINTS)
    shares = weights.groupby(np.arange(len(weights)) // step).mean().to_numpy()
    dates, likeliest = times[spec.p :: step], shares.argmax(axis=1)
    edges = np.concatenate([dates[:1], dates[:-1] + np.diff(dates) / 2, times[-1:]])
    colours = [regime_colour(regime) for regime in range(spec.regimes)]
    for panel, (name, column) in zip(axes[:-1, 0], data.items(), strict=True):
        panel.plot(times, column.to_numpy(), color=INK, linewidth=1)
        panel.set_ylabel(literal(str(name)))
        for regime, colour in enumerate(colours):
            panel.fill_between(
                edges,
                np.append(likeliest == regime, 0),
                step="post",
                transform=panel.get_xaxis_transform(),
                color=colour,
                alpha=0.2,
                linewidth=0,
            )
    bottom = axes[-1, 0]
    labels = [regime_label(regime, spec.gaussian) for regime in range(spec.regimes)]
    bottom.stackplot(dates, shares.T, colors=colours, labels=labels, linewidth=0)
    bottom.set(ylim=(0, 1), ylabel="mixing weight")
    format_time_axis(bottom, times)
    figure.legend(loc="outside lower center", ncols=min(spec.regimes, 4), frameon=False)
    figure.suptitle(f"{spec.name}: the series, shaded by the likeliest regime")
    figure.align_ylabels()
    return figure
