"""What a user should know about one maximum, given the others that the search found."""

from collections.abc import Sequence

import numpy as np

from gsmar_pp.core.constraint_map import fixed_df
from gsmar_pp.core.heavy_tails import covariance_warnings
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.estimation import soundness
from gsmar_pp.estimation.search.record import SAME_LOGLIK, LocalMaximum

NEAR_UNIT_ROOT = 0.998
LARGE_DF = 100
RIVAL_GAP = 3  # a likelihood ratio of 20


def unsoundness_warnings(
    likelihood: Likelihood, maxima: Sequence[LocalMaximum], mode: int, was_searched: bool
) -> list[str]:
    """Why this point is unsound, or why a higher one that may look better is."""
    own = maxima[mode]
    if not own.sound:
        sentences = [f"This point is unsound: {own.reason}."]
        if was_searched and not any(maximum.sound for maximum in maxima):
            sentences.append("No sound maximum was found.")
        return [" ".join([*sentences, soundness.way_out(likelihood, own.reason)])]
    # Spikes on a few dates lie above every fit, and are no news.
    for other in maxima[:mode]:
        is_notable = soundness.is_at_edge(other.reason) or soundness.ON_TIES in other.reason
        is_higher = other.objective > own.objective + SAME_LOGLIK
        if is_higher and is_notable and not soundness.is_thin(other.reason):
            return [
                f"A point that is higher by {other.objective - own.objective:.1f} was passed over as "
                f"unsound: {other.reason}. {soundness.way_out(likelihood, other.reason)}"
            ]
    return []


def rival_warnings(likelihood: Likelihood, maxima: Sequence[LocalMaximum], mode: int) -> list[str]:
    """In another sample such a rival is often the highest, which no Hessian can tell."""
    own = maxima[mode]
    gaps = [
        abs(other.objective - own.objective) for other in maxima if other.sound and other is not own
    ]
    gaps = [gap for gap in gaps if gap < RIVAL_GAP]
    if not (gaps and own.sound):
        return []
    rivals = (
        "1 rival sound maximum lies" if len(gaps) == 1 else f"{len(gaps)} rival sound maxima lie"
    )
    scale = "log-likelihood" if likelihood.priors is None else "log posterior density"
    return [
        f"{rivals} within {RIVAL_GAP} points of {scale} (the nearest within {min(gaps):.2f}), and "
        "the standard errors ignore that. See modes; gs.bootstrap gives intervals that allow for rivals."
    ]


def boundary_warnings(likelihood: Likelihood, regimes: Regimes) -> list[str]:
    """For an estimate near the edge of the parameter space."""
    is_df_fixed = np.append(np.zeros(regimes.gaussian), fixed_df(likelihood.spec)) > 0
    warnings = []
    for regime, (df, root) in enumerate(zip(regimes.df, abs(regimes.roots[:, 0]), strict=True)):
        if root > NEAR_UNIT_ROOT:
            warnings.append(
                f"Regime {regime} is close to a unit root (modulus {root:.5f}), so its mean and "
                "variance are poorly determined. If the data trend, consider differencing."
            )
        if LARGE_DF < df < np.inf and not is_df_fixed[regime]:
            warnings.append(
                f"Regime {regime} has {df:,.0f} degrees of freedom and is in effect Gaussian; "
                "to_gaussian() refits it as such."
            )
    # A df that the user fixed near 2 is no failure of the estimate.
    estimated_df = np.where(is_df_fixed, np.inf, regimes.df)
    return warnings + covariance_warnings(estimated_df)
