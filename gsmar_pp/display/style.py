"""The names and colours that stay the same in every table and plot."""

# Okabe and Ito's palette, then Paul Tol's muted one: both safe for colour-blind readers.
_REGIME_COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#F0E442",
    "#332288",
    "#882255",
    "#999933",
    "#44AA99",
    "#777777",
)
_RESULT_COLOURS = (
    "#332288",
    "#CC6677",
    "#117733",
    "#AA4499",
    "#999933",
    "#88CCEE",
    "#DDCC77",
    "#777777",
)
_LINE_STYLES = ("-", "--", "-.", ":")
INK = "#222222"
NEUTRAL = "#332288"
ACCENT = "#CC6677"


def regime_colour(regime: int) -> str:
    return _REGIME_COLOURS[regime % len(_REGIME_COLOURS)]


def regime_label(regime: int, gaussian: int) -> str:
    kind = "Gaussian" if regime < gaussian else "Student"
    return f"Regime {regime} ({kind})"


def result_colour(position: int) -> str:
    """For shocks and overlaid results, which must not be mistaken for regimes."""
    return _RESULT_COLOURS[position % len(_RESULT_COLOURS)]


def line_style(position: int) -> str:
    return _LINE_STYLES[position % len(_LINE_STYLES)]


def line_marker(n_points: int) -> str:
    """A line through one point would not show."""
    return "o" if n_points == 1 else ""
