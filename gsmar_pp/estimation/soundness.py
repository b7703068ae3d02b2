"""Tells real maxima from the spikes and edges of the likelihood, whatever the data's units."""

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.sample_size import MIN_OBS_MULTIPLE

# A quiet regime needs this multiple of its regression's observations, not MIN_OBS_MULTIPLE. Under
# a prior it does not, since it has then paid for being quiet.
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

# Saved files keep a flaw as text, so it is known by these words.
ON_TIES = "has collapsed onto tied values"
FAR_FROM_DATA = "the process is far from its data"
AT_UNIT_ROOT = "the climb was heading for a unit root"
_TOO_FEW_DATES = "dates and needs"


def is_at_edge(reason: str) -> bool:
    return FAR_FROM_DATA in reason or AT_UNIT_ROOT in reason


def is_thin(reason: str) -> bool:
    return _TOO_FEW_DATES in reason


def is_spike(reason: str) -> bool:
    """Whether it has a flaw other than being at an edge or on ties."""
    return any(not (is_at_edge(flaw) or ON_TIES in flaw) for flaw in reason.split("; "))


def way_out(likelihood: Likelihood, reason: str = "") -> str:
    """The cause of those flaws and what may help, leaving out what the model already does."""
    spec = likelihood.spec
    fit_map = ["fit_map() (--map)"] if likelihood.priors is None else []
    fewer_regimes = ["fewer regimes"] if spec.regimes > 1 else []
    min_df = ["Constraints(min_df=3)"] if spec.student and not spec.constraints.min_df else []
    if ON_TIES in reason:
        cause = "Ties let a regime's variance shrink without limit. "
        # Heavy tails can stand in for a variance, which is all that a prior or a floor prevents.
        for_tails = [*fit_map, *min_df] if spec.student else []
        remedies = [*fewer_regimes, *for_tails, "data with more digits", "a lower frequency"]
    elif is_at_edge(reason):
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


def flaws(likelihood: Likelihood, standard: Regimes, counts: Array) -> list[str]:
    """Why standardised regimes with these summed mixing weights are unsound; empty if sound."""
    return (
        _spike_flaws(likelihood, standard, counts)
        + _rounding_flaws(likelihood, standard)
        + _distance_flaws(likelihood, standard, counts)
    )


def flaws_at(likelihood: Likelihood, params: Array) -> list[str]:
    counts = likelihood.by_date(params).mixing_weights.sum(axis=0)
    try:
        return flaws(likelihood, likelihood.standard_regimes(params), counts)
    except InputError:  # the data have no linear VAR to compare with
        return ["the model could not be estimated on these data"]


def _spike_flaws(likelihood: Likelihood, standard: Regimes, counts: Array) -> list[str]:
    whitener = np.linalg.inv(likelihood.linear_var.residual_root)
    ratios = np.linalg.eigvalsh(whitener @ standard.scale_matrices @ whitener.T)[:, 0]
    needed = MIN_OBS_MULTIPLE * likelihood.spec.regime_min_obs
    needed_if_quiet = _MIN_OBS_MULTIPLE_IF_QUIET * likelihood.spec.regime_min_obs
    found = []
    for regime, (count, ratio) in enumerate(zip(counts, ratios, strict=True)):
        variance = f"{ratio:.2g} times the linear model's error variance"
        if count < needed:
            found.append(f"regime {regime} covers {count:.1f} {_TOO_FEW_DATES} {needed}")
        elif ratio < SINGULAR:
            found.append(f"regime {regime} is nearly singular, with {variance}")
        elif ratio < QUIET and count < needed_if_quiet and likelihood.priors is None:
            found.append(
                f"regime {regime} has {variance} on {count:.1f} dates, "
                f"and so needs {needed_if_quiet}"
            )
    return found


def _rounding_flaws(likelihood: Likelihood, standard: Regimes) -> list[str]:
    """Rounding to steps of size h adds a variance of h^2 / 12, so no real error has less."""
    variances = np.einsum("mii->mi", standard.scale_matrices)
    steps = likelihood.rounding_steps
    return [
        f"regime {regime} {ON_TIES} of {likelihood.variables[i]!r}, with an error variance of "
        f"{variances[regime, i] * likelihood.scaling.scale[i] ** 2:.2g} where the values are "
        f"apart by at least {steps[i] * likelihood.scaling.scale[i]:.3g}"
        for regime, i in np.argwhere(variances < steps**2 / 12)
    ]


def _distance_flaws(likelihood: Likelihood, standard: Regimes, counts: Array) -> list[str]:
    """At most one, as these come together. csrc/search/ending.c ends a round on the same rules."""
    causes = []
    shares = counts / likelihood.n_obs
    regime = int(np.argmin(standard.weights - LEAST_WEIGHT * shares))
    if standard.weights[regime] < LEAST_WEIGHT * shares[regime]:
        causes.append(
            f"regime {regime} has a weight of {standard.weights[regime]:.2g} but "
            f"{shares[regime]:.0%} of the dates"
        )
    mean = standard.process_mean
    i = int(np.argmax(abs(mean)))
    if abs(mean[i]) > FARTHEST:
        causes.append(
            f"the mean of {likelihood.variables[i]!r} is "
            f"{likelihood.scaling.center[i] + likelihood.scaling.scale[i] * mean[i]:.3g}, which is "
            f"{abs(mean[i]):.3g} standard deviations from the sample's"
        )
    deviations = _deviations_by_scale(likelihood, standard)
    i = int(np.argmax(deviations))
    if not causes and deviations[i] > WIDEST:
        causes.append(
            f"the standard deviation of {likelihood.variables[i]!r} is {deviations[i]:.3g} times "
            "the sample's"
        )
    return [f"{FAR_FROM_DATA}, as {' and '.join(causes)}"] if causes else []


def _deviations_by_scale(likelihood: Likelihood, standard: Regimes) -> Array:
    """The process's, with scale matrices for covariances so that heavy tails do not count."""
    values = standard.to_values(likelihood.spec.structural)
    variances = np.full(standard.means.shape, np.inf)  # where a root is 1 to within rounding
    for regime in range(standard.count):
        if (sigma := likelihood.kernel.lag_covariance(values, regime)) is not None:
            variances[regime] = sigma.diagonal()[: standard.d]
    within = variances * (1 - 2 / standard.df)[:, None]
    return np.sqrt(standard.weights @ (within + (standard.means - standard.process_mean) ** 2))
