"""The marginal likelihood, by the bridge sampling of Meng and Wong (1996).

The draws have one labelling of regimes and shocks. So the bridge finds the posterior's mass under
that labelling, which is then multiplied by the number of labellings. A mixture that is fitted to one
half of each chain serves as the proposal for the other half, and then the halves change places. The
variance is that of Frühwirth-Schnatter (2004), with the draws' effective number.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logsumexp

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.sampling.symmetries import OneLabelling, find_symmetries, has_too_many_orders
from gsmar_pp.bayes.student_mixture import StudentMixture
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.relabelling import align_shocks

_PROPOSALS_PER_DRAW = 4
_LEAST_OVERLAP = 10  # in draws
_PRIOR_DRAWS = 20_000
_LEAST_STABLE = 20  # of those


@dataclass(frozen=True)
class Evidence:
    """The log marginal likelihood of a model, as `Posterior.log_evidence` returns it.

    Attributes
    ----------
    value : float
        The log of the data's density under the prior. A difference of two is a log Bayes factor.
    std_error : float
        Its Monte Carlo standard error.
    """

    value: float
    std_error: float


@dataclass(frozen=True, eq=False)
class _LabelledPosterior:
    """The posterior density where regimes and shocks have one labelling, and 0 elsewhere."""

    coordinates: Coordinates
    labelling: OneLabelling
    like: Regimes  # gives the labels of any shocks

    def relabelled(self, points: Array) -> Array:
        points = self.labelling.relabelled(points)
        if not self.coordinates.likelihood.spec.structural:
            return points
        return np.array([self.coordinates.locate(self._aligned(point)[1]) for point in points])

    def log_density(self, points: Array) -> Array:
        logs, _ = self.coordinates.log_density(points, with_gradient=False)
        logs[~self.labelling.holds(points)] = -np.inf
        if self.coordinates.likelihood.spec.structural:
            for row in np.flatnonzero(np.isfinite(logs)):
                regimes, aligned = self._aligned(points[row])
                if not np.array_equal(regimes.structure, aligned.structure):
                    logs[row] = -np.inf
        return logs - self.coordinates.size / 2 * np.log(2 * np.pi)

    def _aligned(self, point: Array) -> tuple[Regimes, Regimes]:
        regimes = self.coordinates.regimes(point)
        return regimes, align_shocks(self.coordinates.likelihood.spec, regimes, self.like)


def log_evidence(
    coordinates: Coordinates, points: Array, modes: np.ndarray, random: np.random.Generator
) -> Evidence:
    """`points` is (chain, draw, coordinate), and `modes` numbers their modes by falling mass."""
    if has_too_many_orders(coordinates.likelihood.spec):
        raise InputError(
            "The evidence needs draws with relabelled regimes, and these regimes have too many orders "
            "for that. Use fewer regimes of one kind, or compare models by loo()."
        )
    center = points[modes == modes.min()].mean(axis=0)
    rotations = [symmetry.rotation for symmetry in find_symmetries(coordinates, center)]
    labelling = OneLabelling(coordinates, rotations, center)
    posterior = _LabelledPosterior(coordinates, labelling, coordinates.regimes(center))
    points = posterior.relabelled(np.concatenate(points)).reshape(points.shape)

    middle = modes.shape[1] // 2
    halves = np.s_[:, :middle], np.s_[:, middle:]
    estimates, variances = [], []
    for fitted, kept in (halves, halves[::-1]):
        proposal = StudentMixture.fitted(np.concatenate(points[fitted]), modes[fitted].ravel())
        estimate, variance = _bridge(posterior, proposal, points[kept], random)
        estimates.append(estimate)
        variances.append(variance)
    # Each half fits the other's proposal, so their errors may be alike, and are not divided by two.
    variance = max(float(np.mean(variances)), float(np.var(estimates)))

    labellings = len(rotations) * coordinates.prior_map.shock_labellings(np.concatenate(points))
    log_labellings, of_labellings = _log_mean(labellings.reshape(modes.shape))
    log_stable, of_stable = _log_stable_share(coordinates, random)
    return Evidence(
        float(np.mean(estimates) + log_labellings - log_stable),
        float(np.sqrt(variance + of_labellings + of_stable)),
    )


def _bridge(
    posterior: _LabelledPosterior,
    proposal: StudentMixture,
    draws: Array,
    random: np.random.Generator,
) -> tuple[float, float]:
    """The log of the posterior's integral, and its variance, from (chain, draw, coordinate)."""
    rows = np.concatenate(draws)
    proposed = proposal.draw(_PROPOSALS_PER_DRAW * len(rows), random)
    of_draws, of_proposed = (
        posterior.log_density(points) - proposal.log_density(points) for points in (rows, proposed)
    )
    of_draws = of_draws.reshape(draws.shape[:2])
    log_odds = np.log(_effective_draws(of_draws) / len(proposed))

    def terms(log_integral: float) -> tuple[Array, Array]:
        """The optimal bridge's, whose two means are equal at the estimate."""
        return (
            expit(log_integral - of_draws - log_odds),
            expit(of_proposed + log_odds - log_integral) / np.exp(log_odds),
        )

    def imbalance(log_integral: float) -> float:
        from_draws, from_proposed = terms(log_integral)
        return from_draws.mean() - from_proposed.mean()

    if np.isfinite(of_proposed).any():
        bounds = logsumexp(of_proposed) - 1e3, max(of_draws.max(), of_proposed.max()) + 1e3
        estimate = brentq(imbalance, *bounds)
        from_draws, from_proposed = terms(estimate)
        if from_draws.sum() >= _LEAST_OVERLAP:
            of_proposal = from_proposed.var() / from_proposed.mean() ** 2 / len(proposed)
            return estimate, _log_mean(from_draws)[1] + of_proposal
    raise InputError(
        f"{2 * len(rows):,} draws are too few for the evidence of a model with {rows.shape[1]} "
        "parameters. Sample more draws."
    )


def _effective_draws(values: Array) -> float:
    """Of (chain, draw)."""
    from gsmar_pp.bayes import compat  # ArviZ loads only when needed

    return float(np.fmin(compat.bulk_ess(values[..., None])[0], values.size))


def _log_mean(values: Array) -> tuple[float, float]:
    """The log of the mean of (chain, draw), and the variance of that."""
    spread = values.var() / values.mean() ** 2
    return np.log(values.mean()), spread / _effective_draws(values) if spread > 1e-12 else 0


def _log_stable_share(coordinates: Coordinates, random: np.random.Generator) -> tuple[float, float]:
    """The log of the mass that a prior keeps when it is cut off at a wall, and its variance."""
    if coordinates.always_stable:
        return 0, 0
    points = random.standard_normal((_PRIOR_DRAWS, coordinates.size))
    stable = np.isfinite(coordinates.log_density(points, with_gradient=False)[0]).sum()
    if stable < _LEAST_STABLE:
        raise InputError(
            "Nearly all of the prior is unstable under this ar_matrix, ar_zeros or har, so the evidence "
            "cannot be normalised. Tighten ar_sd and cross_ar_sd."
        )
    return np.log(stable / _PRIOR_DRAWS), 1 / stable - 1 / _PRIOR_DRAWS
