"""The likelihood along each parameter."""

import math

import numpy as np
from matplotlib.figure import Figure

from gsmar_pp._util.arrays import Array
from gsmar_pp.display.figures import literal, panels
from gsmar_pp.display.style import ACCENT, INK


def plot_profiles(curves: dict[str, tuple[Array, Array]], has_prior: bool) -> Figure:
    """Each curve is a parameter's values, with the estimate in the middle, and their logliks."""
    cols = min(math.ceil(len(curves) ** 0.5), 8)
    figure, axes = panels(math.ceil(len(curves) / cols), cols, (2.8, 1.9))
    for panel, (name, (values, logliks)) in zip(axes.flat, curves.items(), strict=False):
        middle = len(values) // 2
        changes = np.where(np.isfinite(logliks), logliks - logliks[middle], np.nan)
        panel.plot(values, changes, color=INK)
        panel.axvline(values[middle], color=ACCENT, linewidth=1)
        panel.set_title(literal(name, 34), fontsize=9)
        panel.locator_params(nbins=3)
        panel.tick_params(labelsize=8)
    for panel in axes.flat[len(curves) :]:
        panel.remove()
    measure = "log posterior density" if has_prior else "log-likelihood"
    figure.suptitle(f"Change in {measure} along each parameter")
    return figure
