"""Finds a regime that is one break in the calendar, and not a state that comes and goes."""

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.data import dates

# The dates on the wrong side of the break, as a share of those on its shorter side.
_MOST_STRAYS = 0.1
_SHORTEST_SIDE = 12


def break_warnings(likelihood: Likelihood, probabilities: Array) -> list[Caveat]:
    """For the regime that one date parts most cleanly from the others, given their probabilities."""
    count = len(probabilities)
    splits = np.arange(_SHORTEST_SIDE, count - _SHORTEST_SIDE + 1)
    if likelihood.spec.regimes == 1 or not len(splits):
        return []
    before = probabilities.cumsum(axis=0)[splits - 1]
    # Were the regime to hold all the dates before a split, and none after it; then the reverse.
    strays_if_early = (splits[:, None] - before) + (probabilities.sum(axis=0) - before)
    strays = np.stack([strays_if_early, count - strays_if_early])
    shares = strays / np.minimum(splits, count - splits)[:, None]
    is_late, split, regime = np.unravel_index(shares.argmin(), shares.shape)
    if not shares.min() <= _MOST_STRAYS:
        return []
    date = dates.label(likelihood.observations.index[splits[split]])
    own, other = (f"from {date} on", "before") if is_late else (f"before {date}", "later ones")
    text = (
        f"Regime {regime} has nearly all the dates {own} and hardly any {other}, so it may be a "
        "break that never recurs. The data say little about its weight or about switches, and a "
        "contrast between the regimes is one between eras. Consider a shorter sample, differences "
        "or a trend."
    )
    return [Caveat(Code.REGIME_BREAK, text)]
