"""Where the optimisation of the posterior density starts: mostly at the likelihood's maxima."""

from collections.abc import Sequence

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
_FARTHEST_START = 4.0  # prior standard deviations


def starting_regimes(record: SearchRecord, likelihood: Likelihood) -> list[Regimes]:
    """The search's highest and most often reached maxima, standardised."""
    sound = [maximum for maximum in record.maxima if not maximum.reason]
    by_hits = sorted(record.maxima, key=lambda maximum: -maximum.hits)
    unsound = [maximum for maximum in by_hits if maximum.reason]
    chosen = dict.fromkeys(
        [*sound[:_HIGHEST_STARTS], *by_hits[:_MOST_HIT_STARTS], *unsound[:_UNSOUND_STARTS]]
    )
    return [
        likelihood.standardised(likelihood.parameters.unpack(maximum.params)) for maximum in chosen
    ]


def starting_points(
    coordinates: Coordinates, starts: Sequence[Regimes], random: np.random.Generator
) -> list[Array]:
    """The search's maxima, drawn in from where the prior has no mass, and a few of its own draws."""
    points = []
    for regimes in starts:
        try:
            point = coordinates.locate(regimes)
        except (InputError, np.linalg.LinAlgError):  # too near the edge of the parameter space
            continue
        options = np.array([point, point.clip(-_FARTHEST_START, _FARTHEST_START)])
        log_densities, _ = coordinates.log_density(options)
        points.append(options[log_densities.argmax()])
    from_prior = 0.5 * random.standard_normal((_PRIOR_STARTS, coordinates.size))
    return [*points, *from_prior]
