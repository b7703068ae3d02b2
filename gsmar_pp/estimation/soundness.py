"""Tells real maxima from the spikes and edges of the likelihood, whatever the data's units."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.sample_size import least_dates, regression_dates
from gsmar_pp.estimation.flaws import (
    Family,
    FarFromData,
    Flaw,
    NearlySingular,
    NotEstimable,
    OnTies,
    TooFewDates,
    TooQuiet,
    TooWide,
    families,
)

# A quiet regime needs this multiple of its regression's observations, not `least_dates`. Under a
# prior it does not, since it has then paid for being quiet.
_MIN_OBS_MULTIPLE_IF_QUIET = 5
# Smallest eigenvalues of a regime's scale matrix, relative to the linear VAR's errors.
QUIET = 0.01
SINGULAR = 1e-6

# The model expects a regime's weight to be its mean mixing weight, and the process to have the
# sample's mean and deviation. These are the least ratio of the former, the most deviations
# between the means, and the greatest ratio of the deviations.
LEAST_WEIGHT = 1 / 20
FARTHEST = 5
WIDEST = 10


def way_out(likelihood: Likelihood, found: Sequence[Flaw] = ()) -> str:
    """The cause of those flaws and what may help, leaving out what the model already does."""
    spec = likelihood.spec
    fit_map = ["fit_map() (--map)"] if likelihood.priors is None else []
    fewer_regimes = ["fewer regimes"] if spec.regimes > 1 else []
    min_df = ["Constraints(min_df=3)"] if spec.student and not spec.constraints.min_df else []
    if Family.TIES in families(found):
        cause = "Ties let a regime's variance shrink without limit. "
        # Heavy tails can stand in for a variance, which is all that a prior or a floor prevents.
        for_tails = [*fit_map, *min_df] if spec.student else []
        remedies = [*fewer_regimes, *for_tails, "data with more digits", "a lower frequency"]
    elif Family.EDGE in families(found):
        cause = (
            "The likelihood rises towards an edge of the parameter space, as it often does with "
            "persistent series, a lower bound or outliers. "
        )
        remedies = [*fit_map, *fewer_regimes, "the differences of any persistent series"]
    else:
        cause = ""
        fewer_lags = ["fewer lags"] if spec.p > 1 else []
        remedies = [*fit_map, *min_df, *fewer_regimes, *fewer_lags, "another sample"]
    return f"{cause}Try {', or '.join(remedies)}."


def find_flaws(likelihood: Likelihood, standard: Regimes, counts: Array) -> list[Flaw]:
    """Why standardised regimes with these summed mixing weights are unsound; empty if sound."""
    return [
        *_spike_flaws(likelihood, standard, counts),
        *_rounding_flaws(likelihood, standard),
        *_distance_flaws(likelihood, standard, counts),
    ]


def flaws_at(likelihood: Likelihood, params: Array) -> list[Flaw]:
    counts = likelihood.by_date(params).mixing_weights.sum(axis=0)
    try:
        return find_flaws(likelihood, likelihood.standard_regimes(params), counts)
    except InputError:  # the data have no linear VAR to compare with
        return [NotEstimable()]


def _spike_flaws(likelihood: Likelihood, standard: Regimes, counts: Array) -> list[Flaw]:
    whitener = np.linalg.inv(likelihood.linear_var.residual_root)
    ratios = np.linalg.eigvalsh(whitener @ standard.scale_matrices @ whitener.T)[:, 0]
    needed = least_dates(likelihood.spec)
    needed_if_quiet = _MIN_OBS_MULTIPLE_IF_QUIET * regression_dates(likelihood.spec)
    found: list[Flaw] = []
    for regime, (count, ratio) in enumerate(zip(counts.tolist(), ratios.tolist(), strict=True)):
        if count < needed:
            found.append(TooFewDates(regime, count, needed))
        elif ratio < SINGULAR:
            found.append(NearlySingular(regime, ratio))
        elif ratio < QUIET and count < needed_if_quiet and likelihood.priors is None:
            found.append(TooQuiet(regime, ratio, count, needed_if_quiet))
    return found


def _rounding_flaws(likelihood: Likelihood, standard: Regimes) -> list[Flaw]:
    """Rounding to steps of size h adds a variance of h^2 / 12, so no real error has less."""
    variances = np.einsum("mii->mi", standard.scale_matrices)
    steps = likelihood.rounding_steps
    scale = likelihood.scaling.scale
    return [
        OnTies(
            regime,
            likelihood.variables[i],
            variance=float(variances[regime, i] * scale[i] ** 2),
            step=float(steps[i] * scale[i]),
        )
        for regime, i in np.argwhere(variances < steps**2 / 12).tolist()
    ]


def _distance_flaws(likelihood: Likelihood, standard: Regimes, counts: Array) -> list[Flaw]:
    """At most one, as these come together. csrc/search/ending.c ends a round on the same rules."""
    flaw = None
    shares = counts / likelihood.n_obs
    regime = int(np.argmin(standard.weights - LEAST_WEIGHT * shares))
    if standard.weights[regime] < LEAST_WEIGHT * shares[regime]:
        flaw = FarFromData(regime, float(standard.weights[regime]), float(shares[regime]))
    mean = standard.process_mean
    i = int(np.argmax(abs(mean)))
    if abs(mean[i]) > FARTHEST:
        flaw = replace(
            flaw or FarFromData(),
            variable=likelihood.variables[i],
            mean=float(likelihood.scaling.center[i] + likelihood.scaling.scale[i] * mean[i]),
            deviations=float(abs(mean[i])),
        )
    if flaw:
        return [flaw]
    deviations = _deviations_by_scale(likelihood, standard)
    i = int(np.argmax(deviations))
    if deviations[i] > WIDEST:
        ratio = float(deviations[i]) if np.isfinite(deviations[i]) else None
        return [TooWide(likelihood.variables[i], ratio)]
    return []


def _deviations_by_scale(likelihood: Likelihood, standard: Regimes) -> Array:
    """The process's, with scale matrices for covariances so that heavy tails do not count."""
    values = standard.to_values(likelihood.spec.structural)
    variances = np.full(standard.means.shape, np.inf)  # where a root is 1 to within rounding
    for regime in range(standard.count):
        if (sigma := likelihood.kernel.lag_covariance(values, regime)) is not None:
            variances[regime] = sigma.diagonal()[: standard.d]
    within = variances * standard.scale_ratios[:, None]
    return np.sqrt(standard.weights @ (within + (standard.means - standard.process_mean) ** 2))
