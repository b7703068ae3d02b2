"""What every plot shares: the grid of panels, literal labels and the time axis."""

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from ..core.dates import as_dates


def panels(
    rows: int, cols: int, size: tuple[float, float], *, sharex: bool | str = False
) -> tuple[Figure, np.ndarray]:
    """A grid of panels, each of the given size in inches."""
    figure, axes = plt.subplots(
        rows,
        cols,
        figsize=(size[0] * cols, size[1] * rows + 0.8),
        sharex=sharex,  # type: ignore[arg-type]
        squeeze=False,
        layout="constrained",
    )
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
    if "inline" in plt.get_backend():
        # A notebook shows the returned figure, and would show an open one a second time.
        plt.close(figure)
    return figure, axes


def literal(text: str) -> str:
    """Keeps Matplotlib from reading a name as mathematics."""
    return text.replace("$", r"\$")


def time_values(index: pd.Index) -> np.ndarray:
    if (dates := as_dates(index)) is not None:
        return dates.tz_localize(None).to_numpy()
    return index.to_numpy() if index.dtype.kind in "iuf" else np.arange(len(index))


def format_time_axis(panel: Axes, times: np.ndarray) -> None:
    panel.set_xlim(times[0], times[-1])
    if times.dtype.kind == "M":
        locator = AutoDateLocator(minticks=3)
        panel.xaxis.set_major_locator(locator)
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))
