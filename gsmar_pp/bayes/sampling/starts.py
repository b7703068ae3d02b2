"""Where the sampler looks for modes: at those of the search, and at a few draws from the prior."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.estimation.search.record import SearchRecord

_HIGHEST_STARTS = 10
_MOST_HIT_STARTS = 8
_UNSOUND_STARTS = 2
_PRIOR_STARTS = 4


def starting_regimes(record: SearchRecord, likelihood: Likelihood) -> list[Regimes]:
    """The search's highest and most often reached maxima, standardised."""
    sound = [maximum for maximum in record.maxima if maximum.sound]
    by_hits = sorted(record.maxima, key=lambda maximum: -maximum.hits)
    unsound = [maximum for maximum in by_hits if not maximum.sound]
    chosen = dict.fromkeys(
        [*sound[:_HIGHEST_STARTS], *by_hits[:_MOST_HIT_STARTS], *unsound[:_UNSOUND_STARTS]]
    )
    return [
        likelihood.standardised(likelihood.parameters.unpack(maximum.params)) for maximum in chosen
    ]


def starting_points(
    coordinates: Coordinates, starts: Sequence[Regimes], random: np.random.Generator
) -> list[Array]:
    """The search's modes in the prior's coordinates, and a few of the prior's own draws."""
    points = []
    for regimes in starts:
        with suppress(InputError):  # too near the edge of the parameter space
            points.append(coordinates.locate(regimes))
    from_prior = 0.5 * random.standard_normal((_PRIOR_STARTS, coordinates.size))
    return [*points, *from_prior]


def initial_point(coordinates: Coordinates, starts: Sequence[Regimes]) -> Array:
    """The coordinates of the first of a user's starts that meets the constraints, or else zeros."""
    likelihood = coordinates.likelihood
    for regimes in starts:
        standard = likelihood.standardised(regimes)
        if likelihood.units.standard.holds(standard):
            point = coordinates.locate(standard)
            log_densities, _ = coordinates.log_density(point[None])
            if log_densities[0] > -np.inf:
                return point
    if starts:
        raise InputError(
            "start breaks this model's constraints, or is on the edge of its parameter space, where "
            "the prior has no density. Use start=model.fit_map(priors)."
        )
    return np.zeros(coordinates.size)
