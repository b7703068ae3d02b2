"""The modes of the posterior, each with a normal approximation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.estimation.search.record import SearchRecord

# Gives the log density and its gradient for each row.
LogDensity = Callable[[Array], tuple[Array, Array]]

_HIGHEST_STARTS, _MOST_HIT_STARTS, _UNSOUND_STARTS, _PRIOR_STARTS = 10, 8, 2, 4
_FARTHEST_START = 4.0  # prior standard deviations
_FLATTEST = 0.5  # a curvature; the prior's own is 1
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Mode:
    center: Array
    root: Array  # of the covariance
    log_mass: float  # by some approximation, up to a constant

    def rotated(self, rotation: Array) -> "Mode":
        return Mode(rotation @ self.center, rotation @ self.root, self.log_mass)


def starting_regimes(record: SearchRecord, likelihood: Likelihood) -> list[Regimes]:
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
    points = list(0.5 * random.standard_normal((_PRIOR_STARTS, coordinates.size)))
    for regimes in starts[::-1]:
        try:
            point = coordinates.locate(regimes)
        except (InputError, np.linalg.LinAlgError):
            continue
        options = np.array([point, point.clip(-_FARTHEST_START, _FARTHEST_START)])
        points.insert(0, options[coordinates.log_density(options)[0].argmax()])
    return points


def _normal_approximation(log_density: LogDensity, point: Array) -> Mode:
    steps = _STEP * np.eye(len(point))
    above, below = (log_density(point + change)[1] for change in (steps, -steps))
    curvatures, axes = np.linalg.eigh((below - above + (below - above).T) / (4 * _STEP))
    curvatures = np.maximum(abs(curvatures), _FLATTEST)
    height = log_density(point[None])[0][0]
    return Mode(point, axes / np.sqrt(curvatures) @ axes.T, height - np.log(curvatures).sum() / 2)


def _climb(log_density: LogDensity, start: Array) -> Mode | None:
    """Quasi-Newton steps, in units that are renewed from the curvature."""
    if log_density(start[None])[0][0] == -np.inf:
        return None
    mode = _normal_approximation(log_density, start)

    def depth(z: Array) -> tuple[float, Array]:
        density, gradient = log_density((mode.center + mode.root @ z)[None])
        return min(-density[0], 1e12), -gradient[0] @ mode.root

    for _ in range(8):
        found = minimize(
            depth,
            np.zeros(len(start)),
            jac=True,
            method="L-BFGS-B",
            options={"maxiter": 60, "gtol": 1e-5, "ftol": 1e-14},
        )
        mode = _normal_approximation(log_density, mode.center + mode.root @ found.x)
        if abs(depth(np.zeros(len(start)))[1]).max() < 1e-3:
            break
    return mode


def find_modes(log_density: LogDensity, points: Sequence[Array]) -> list[Mode]:
    """One for each start, repeats included, by falling approximate mass."""
    modes = [mode for point in points if (mode := _climb(log_density, point))]
    if not modes:
        raise InputError(
            "The posterior density is zero at every starting point. Loosen the constraints or the priors."
        )
    return sorted(modes, key=lambda mode: -mode.log_mass)
