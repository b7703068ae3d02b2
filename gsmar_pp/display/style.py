"""The names and colours that stay the same in every table and plot."""

# Okabe and Ito's palette, then Paul Tol's muted one: both safe for colour-blind readers.
_COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442"),
    *("#332288", "#882255", "#999933", "#44AA99", "#777777"),
)
INK = "#222222"


def regime_colour(regime: int) -> str:
    return _COLOURS[regime % len(_COLOURS)]


def regime_label(regime: int, gaussian: int) -> str:
    return f"Regime {regime} ({'Gaussian' if regime < gaussian else 'Student'})"
