"""Cheap drawing, for tests that look at no pixel."""

from matplotlib.ticker import NullFormatter

_MOST_PANELS_IN_FULL = 2


def as_draft(figure):
    """Ticks and layout are most of the cost, so only small figures keep them. All else is drawn."""
    figure.set_dpi(30)
    if len(figure.axes) > _MOST_PANELS_IN_FULL:
        figure.set_layout_engine("none")
        for panel in figure.axes:
            panel.set(xticks=[], yticks=[])
            panel.xaxis.set_major_formatter(NullFormatter())  # that of dates needs a tick
    return figure
