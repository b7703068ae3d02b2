"""How many independent paths some conditioned ones are worth, over all draws of the parameters."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array

LEAST_PARTICLES = 200  # the filter's bias falls with this, however few paths are asked for
_FIXED_VALUE = 1e-9  # a smaller relative spread is the rounding of a value that is given


class Worth(NamedTuple):
    """In independent draws: of the paths that were kept, and of the filter's particles, if any."""

    paths: float
    particles: float | None = None
    is_doubtful: bool = False  # the filter fell far short, so it has missed rare heavy particles


def pooled_worth(parts: Sequence[Worth], values: Sequence[Array], used: float) -> Worth:
    """Of the paths of several draws, which are that share of all. `values` has each draw's y.

    The worths add up, but for two errors that more paths for each draw do not remove.
    """
    total = float(sum(part.paths for part in parts))
    is_doubtful = 2 * sum(part.is_doubtful for part in parts) > len(parts)
    if len(parts) == 1 or parts[0].particles is None:
        return Worth(total, is_doubtful=is_doubtful)
    relative_variance = 1 / total
    if used < 1:
        relative_variance = max(relative_variance, _with_choice_of_draws(values, used, total))
    # A filter that collapses errs in the same direction under every draw.
    particles = np.array([part.particles for part in parts])
    bias = np.mean((particles < LEAST_PARTICLES / 2) / np.sqrt(particles))
    return Worth(min(total, float(1 / max(relative_variance, bias**2))), is_doubtful=is_doubtful)


def _with_choice_of_draws(values: Sequence[Array], used: float, worth: float) -> float:
    """The largest variance of a mean, relative to that of its paths, by two-stage sampling.

    Unlikely conditions magnify the differences between the draws (Cochran 1977, section 10.4).
    """
    means = np.array([own.mean(axis=0) for own in values])
    within = np.mean([own.var(axis=0) for own in values], axis=0)
    spread = within + means.var(axis=0)
    is_free = spread > np.square(_FIXED_VALUE * means[0])
    variance = (1 - used) * means.var(axis=0, ddof=1) / len(means) + used * within / worth
    return float((variance[is_free] / spread[is_free]).max(initial=0))
